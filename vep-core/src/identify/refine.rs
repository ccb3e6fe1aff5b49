//! Refining the slopes and the kernels' weights on the errors of a Kalman filter, by Gauss-Newton
//! steps with Levenberg-Marquardt damping. This is the prediction error method (Ljung 1999).
//!
//! The ratio of the process's variance to the sensor's sets how many steps the errors run over.
//! Where it is large the filter keeps to the readings, and the errors are one step's. As it falls they
//! become a free run's, which noise in the lags cannot bias. Each stage starts where the last ended.

use super::candidate::{Candidate, most_parameters};
use super::log::Log;
use super::plan::LogPlan;
use super::policy::{
    DESCENT, FIRST_RATIO, LEAST_GAIN_PER_READING, LOSS_DOF, MOST_STEPS, RATIO_FACTOR, STIFFENING,
};
use super::prior::{LogAmplitudes, Problem};
use super::runner::{Reweighted, Runner};
use super::tally::{Tally, student_loss};
use crate::arena::Arena;
use crate::dense::{Matrix, vectorised};
use crate::error::Result;
use crate::limits::MAX_LAGGED_TARGETS;
use crate::model::equation::Variances;
use crate::model::lags::Spans;
use crate::optimise::{Damping, Marquardt, NormalEquations};
use crate::predict::filter::{Difference, Outlook};
use crate::real::{Float, ln, sqrt};
use bytemuck::Zeroable;

/// What lives from one pass to the next, or only within one.
struct Work<'w> {
    /// The sums at the best parameters, and those of the latest pass without the priors.
    kept: Matrix<'w>,
    fresh: Matrix<'w>,
    normal: NormalEquations<'w>,
    /// The derivatives in the parameters: of the state, and of each target's change.
    by_state: &'w mut [f64],
    by_change: &'w mut [f64],
    /// A row of the kernel's matrix, the point that it is for, and a row of `by_state`.
    rows: [&'w mut [f64]; 3],
    tallies: &'w mut [Tally],
    runner: &'w mut [f64],
}

impl<'w> Work<'w> {
    fn new(arena: &mut Arena<'w, f64>, plan: &LogPlan, spans: Spans, count: usize) -> Self {
        Self {
            kept: Matrix::tight(arena, count + 1, count + 1),
            fresh: Matrix::tight(arena, count + 1, count + 1),
            normal: NormalEquations::new(arena, count),
            by_state: arena.lines((plan.targets() + spans.states) * count),
            by_change: arena.lines(plan.targets() * count),
            rows: [count, plan.scratch_len, count].map(|len| arena.lines(len)),
            tallies: arena.lines(plan.targets()),
            runner: arena.lines(Runner::memory_len(plan, spans, None)),
        }
    }
}

/// The refinement on one fold's rows, or without a fold on all.
pub(super) struct Refinement<'a> {
    pub fold: Option<usize>,
    /// The best parameters so far, and the next to try.
    pub best: &'a mut [f64],
    trial: &'a mut [f64],
    memory: &'a mut [f64],
    noise: [Variances<f64>; MAX_LAGGED_TARGETS],
    /// For each target: how many independent errors one error is worth.
    independence: [f64; MAX_LAGGED_TARGETS],
    pub amplitudes: LogAmplitudes,
    /// The share of a reading's error that the filter takes, at most over the targets.
    pub gain: f64,
    descent: Marquardt,
    passes: u32,
    pub is_done: bool,
}

impl<'a> Refinement<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &LogPlan, largest: Spans) -> Self {
        let count = most_parameters(plan, &largest);
        Self {
            fold: None,
            best: arena.lines(count),
            trial: arena.lines(count),
            memory: arena.lines(Arena::measure(|arena| {
                Work::new(arena, plan, largest, count)
            })),
            noise: Zeroable::zeroed(),
            independence: [1.0; _],
            amplitudes: [0.0; _],
            gain: 1.0,
            descent: Marquardt::new(&DESCENT),
            passes: 0,
            is_done: true,
        }
    }

    /// Starts on a candidate, whose parameters the caller then writes to `best`.
    pub fn restart(&mut self, candidate: &Candidate, fold: Option<usize>) {
        self.fold = fold;
        self.amplitudes.fill(0.0);
        for (noise, scalars) in self.noise.iter_mut().zip(&*candidate.scalars) {
            noise.sensor = scalars.noise.sensor;
        }
    }

    pub fn begin_stage(&mut self, stage: u32) {
        let ratio = FIRST_RATIO * libm::pow(RATIO_FACTOR, stage.into());
        for noise in &mut self.noise {
            noise.process = ratio * noise.sensor;
        }
        self.descent = Marquardt::new(&DESCENT);
        self.passes = 0;
        self.is_done = false;
    }

    /// Makes one pass over the rows. A stage that cannot go on keeps what it has.
    pub fn step(&mut self, log: &Log, candidate: &Candidate) {
        if !self.is_done {
            let memory = core::mem::take(&mut self.memory);
            let (spans, count) = (candidate.spans(), candidate.parameter_count());
            let work = &mut Work::new(&mut Arena::new(memory), &log.plan, spans, count);
            self.is_done = self.try_step(log, candidate, work).unwrap_or(true);
            self.memory = memory;
        }
    }

    /// Returns whether the stage is over.
    fn try_step(&mut self, log: &Log, candidate: &Candidate, work: &mut Work) -> Result<bool> {
        let count = candidate.parameter_count();
        if self.passes == 0 {
            self.trial[..count].copy_from_slice(&self.best[..count]);
            // The warm-up's variance does not scale with the others, so a large change needs a second look.
            if !(0.1..10.0).contains(&self.rescale(log, candidate, work)?) {
                self.rescale(log, candidate, work)?;
            }
        }
        self.passes += 1;
        let (loss, readings) = self
            .evaluate(log, candidate, work)
            .unwrap_or((f64::NAN, 0.0));
        let ([row, point, step], normal) = (&mut work.rows, &mut work.normal);
        normal.save(&mut work.fresh);
        let mut problem = Problem {
            candidate,
            sums: &work.fresh,
            parameters: self.trial,
            rows: [row, point],
        };
        if self.passes == 1 {
            problem.tune(&mut self.amplitudes, normal, step)?;
        }
        let loss = loss + problem.pose(&self.amplitudes, normal)?;
        match self.descent.judge(loss) {
            Some(step) => {
                self.best[..count].copy_from_slice(&self.trial[..count]);
                normal.save(&mut work.kept);
                if !step.follows_failure && step.gain < LEAST_GAIN_PER_READING * readings {
                    return Ok(true);
                }
            }
            None if self.passes == 1 => return Ok(true),
            None => normal.restore(&work.kept),
        }
        let trial = &mut self.trial[..count];
        if !self.descent.propose(normal, Damping::OfDiagonal, trial) {
            return Ok(true);
        }
        for (trial, best) in trial.iter_mut().zip(&*self.best) {
            *trial += best;
        }
        Ok(self.passes > MOST_STEPS)
    }

    fn runner<'r>(
        &'r self,
        log: &Log,
        candidate: &'r Candidate,
        memory: &'r mut [f64],
    ) -> Result<Runner<'r>> {
        Runner::with_noise(&log.plan, candidate, (self.trial, &self.noise), memory)
    }

    /// Brings the variances to the size of the errors. Returns the factor on the first target's.
    fn rescale(&mut self, log: &Log, candidate: &Candidate, work: &mut Work) -> Result<f64> {
        let mut runner = self.runner(log, candidate, work.runner)?;
        Tally::clear(work.tallies);
        let mut gains = [0.0; MAX_LAGGED_TARGETS];
        for (row, steps) in log
            .fitted_on(self.fold)
            .into_iter()
            .flat_map(|rows| log.steps(rows))
        {
            runner.advance(log, (row, steps))?;
            for (target, tally) in work.tallies.iter_mut().enumerate() {
                let Some(reading) = log.at(row, target).trusted() else {
                    continue;
                };
                let expected = runner.tracker.moments(target);
                if runner.tracker.is_warm() {
                    tally.add(reading - expected.mean, expected.variance);
                    gains[target] += expected.latent_variance / expected.variance;
                }
                runner.tracker.absorb(target, reading, 1.0);
            }
        }
        drop(runner);
        self.gain = 0.0;
        for (target, tally) in work.tallies.iter().enumerate() {
            let least_noise = log.signals[target].least_noise;
            let noise = self.noise[target];
            self.noise[target] = noise.times(tally.scale().max(least_noise / noise.total()));
            self.independence[target] = tally.independence().max(1.0 / tally.count.max(1.0));
            self.gain = self.gain.max(gains[target] / tally.count.max(1.0));
        }
        Ok(work.tallies[0].scale())
    }

    /// Sums the normal equations at the trial. Returns its loss, and the readings that the loss is worth.
    /// The gains count as fixed: at the optimum, what they multiply has a mean of zero.
    fn evaluate(&self, log: &Log, candidate: &Candidate, work: &mut Work) -> Result<(f64, f64)> {
        let mut runner = self.runner(log, candidate, work.runner)?;
        let (count, [_, _, by_level]) = (candidate.parameter_count(), &mut work.rows);
        let (mut loss, mut readings) = (0.0, 0.0);
        let stiffening = libm::pow(STIFFENING, candidate.structure.stiffness.into());
        work.normal.clear();
        for (row, steps) in log
            .fitted_on(self.fold)
            .into_iter()
            .flat_map(|rows| log.steps(rows))
        {
            if steps == 0 {
                work.by_state.fill(0.0);
            }
            runner.advance(log, (row, steps))?;
            if let Some(difference) = runner.difference().filter(|_| runner.tracker.is_warm()) {
                carry(difference, candidate, work.by_state, work.by_change);
            }
            for target in 0..log.plan.targets() {
                let Some(reading) = log.at(row, target).trusted() else {
                    continue;
                };
                let Outlook { mean, variance, .. } = runner.tracker.moments(target);
                runner.tracker.absorb(target, reading, 1.0);
                if !runner.tracker.is_warm() {
                    continue;
                }
                let (state, worth) = (
                    &runner.tracker.state,
                    stiffening * self.independence[target],
                );
                let square = (reading - mean).squared() / variance;
                loss += worth * (student_loss(square, LOSS_DOF) + 0.5 * ln(variance));
                readings += worth;
                let precision = worth * (LOSS_DOF + 1.0) / (LOSS_DOF + square) / variance;
                by_level.copy_from_slice(
                    &work.by_state[runner.tracker.level(target) * count..][..count],
                );
                vectorised(
                    #[inline(always)]
                    |cpu| {
                        work.normal.push(by_level, reading - mean, sqrt(precision));
                        let rows = work.by_state.chunks_exact_mut(count);
                        for (row, covariance) in rows.zip(state.last_column()) {
                            cpu.add_scaled(row, -covariance / variance, by_level);
                        }
                    },
                );
            }
        }
        work.normal.flush();
        Ok((loss, readings))
    }
}

/// After a step: moves the derivatives of the state along with it.
fn carry(
    difference: &Difference<f64, Reweighted>,
    candidate: &Candidate,
    by_state: &mut [f64],
    by_change: &mut [f64],
) {
    let (kernels, count) = (&difference.kernels, candidate.parameter_count());
    vectorised(
        #[inline(always)]
        |cpu| {
            difference.carry_with(
                [by_state, by_change],
                count,
                cpu,
                #[inline(always)]
                |by_change| {
                    for (target, kernel) in kernels.frozen.iter().enumerate() {
                        let block =
                            &mut by_change[target * (count + candidate.block)..][..candidate.block];
                        let (line, weights) = block.split_at_mut(1 + kernels.features.len());
                        candidate.add_terms(kernels.features, line);
                        let cross = &kernels.cross(target)[..candidate.free_weights(kernel)];
                        cpu.add_scaled(&mut weights[..cross.len()], kernel.units.scale, cross);
                    }
                },
            );
        },
    );
}
