//! Scoring a candidate on its held-out stretches, and calibrating its intervals there.

use super::candidate::Candidate;
use super::log::{Log, Reading};
use super::plan::LogPlan;
use super::policy::{ONE_STEP_SHARE, STRETCHES, TUNING_ROWS};
use super::runner::Runner;
use super::score::Score;
use super::tally::Tally;
use crate::arena::Arena;
use crate::error::Result;
use crate::limits::MAX_LAGGED_TARGETS;
use crate::model::lags::Spans;
use crate::model::lags::equation::*;
use crate::predict::LEVEL;
use crate::predict::filter::{Law, track};
use crate::real::{Float, clamp, exp, ln};
use crate::statistics::mean;

/// The search for the log of the ratio of the two variances: its range, its first and its least step.
const LOG_RATIO: ([f64; 2], f64, f64) = ([-30.0, 7.0], 2.5, 0.5);
const MOST_TUNINGS: usize = 12;
/// Squared errors below this, in variances of the target, are all as good.
const LEAST_SQUARE: f64 = 1e-12;
/// The share of the log's rows at which the kernel's variance counts as usual.
const USUAL_SHARE: f64 = 0.95;
/// The most that the fit's own error is taken to be, in variances of the sensor.
const MOST_FITTING_VARIANCE: f64 = 0.25;
/// A knot of the widening needs so many errors, and is at least this.
const WIDENING: (f64, f64) = (30.0, 0.25);

/// Which readings a held-out run sees, and which it is scored on.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Run {
    /// All trusted ones, on the first rows of each stretch.
    Tuning,
    /// All trusted ones.
    OneStep,
    /// As that, but glitches are scored too.
    WithGlitches,
    /// None after the warm-up.
    Free,
    /// None for twice so many steps after each new warm-up. It is scored from half so many on.
    Ahead(u32),
}

pub(super) struct Judge<'a> {
    pub tallies: &'a mut [Tally],
    /// For each fold: the mean over the targets of the log of the error.
    pub fold_errors: heapless::Vec<f64, STRETCHES>,
    /// The sum of each target's squared errors in the user's unit.
    pub restored_squares: [f64; MAX_LAGGED_TARGETS],
    /// Of the kernels' variances.
    variances: &'a mut [Tally],
    pub memory: &'a mut [f64],
}

/// The rows of a held-out run, and how many of them warm it up.
pub(super) fn held_out_rows(
    log: &Log,
    spans: &Spans,
    fold: usize,
) -> (core::ops::Range<usize>, u32) {
    let (rows, warm_up) = (log.held_out(fold), log.plan.warm_up.max(spans.warm_up));
    (
        rows.start.saturating_sub(warm_up as usize)..rows.end,
        warm_up,
    )
}

impl<'a> Judge<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &LogPlan, largest: Spans) -> Self {
        Self {
            tallies: arena.lines(plan.targets()),
            fold_errors: heapless::Vec::new(),
            restored_squares: [0.0; _],
            variances: arena.lines(plan.targets()),
            memory: arena.lines(Runner::memory_len(plan, largest)),
        }
    }

    /// Fills the tallies with the errors of a run over each fold's held-out stretch.
    pub fn run<'p>(
        &mut self,
        log: &Log,
        candidate: &Candidate,
        parameters: impl Fn(usize) -> &'p [f64],
        (run, with_variance): (Run, bool),
    ) -> Result<()> {
        Tally::clear(self.tallies);
        Tally::clear(self.variances);
        self.restored_squares.fill(0.0);
        self.fold_errors.clear();
        for fold in 0..Log::fold_count(&log.plan) {
            // For each target: the count and the sum of the squared errors.
            let mut sums = [[0.0; 2]; MAX_LAGGED_TARGETS];
            let mut runner = Runner::new(&log.plan, candidate, parameters(fold), self.memory)?;
            runner.with_variance = with_variance;
            let (rows, warm_up) = held_out_rows(log, &candidate.spans(), fold);
            let most = if run == Run::Tuning {
                TUNING_ROWS
            } else {
                usize::MAX
            };
            for (row, steps) in log.steps(rows).take(most) {
                runner.advance(log, (row, steps))?;
                let (is_scored, is_seen) = match (steps.checked_sub(warm_up), run) {
                    (None, _) => (false, true),
                    (Some(_), Run::Free) => (true, false),
                    (Some(steps), Run::Ahead(far)) => {
                        let ahead = steps % (2 * far + warm_up);
                        ((far / 2..2 * far).contains(&ahead), ahead >= 2 * far)
                    }
                    _ => (true, true),
                };
                for target in (0..log.plan.targets()).filter(|_| is_scored) {
                    let Reading { value, verdict, .. } = *log.at(row, target);
                    let is_glitch = verdict == Reading::GLITCH && run == Run::WithGlitches;
                    if verdict == Reading::TRUSTED || is_glitch {
                        let [mean, _, variance] = runner.tracker.moments(target);
                        self.tallies[target].add(value - mean, variance);
                        sums[target][0] += 1.0;
                        sums[target][1] += (value - mean).squared();
                        let restore = |value| log.units(target).restore(value).0;
                        self.restored_squares[target] += (restore(value) - restore(mean)).squared();
                    }
                    if with_variance {
                        let variance = runner.tracker.track(target)[track::KERNEL_VARIANCE];
                        self.variances[target].add(1.0, 1.0 / variance.max(1e-100));
                    }
                }
                if is_seen {
                    runner.absorb(log, row);
                }
            }
            let scored = sums.iter().filter(|[count, _]| *count > 0.0);
            let errors = scored.map(|[count, squares]| 0.5 * ln(squares / count + LEAST_SQUARE));
            self.fold_errors.extend([mean(errors)]);
        }
        Ok(())
    }

    /// Sets each target's two variances to the likeliest. Returns the mean loss one step ahead.
    pub fn tune<'p>(
        &mut self,
        log: &Log,
        candidate: &mut Candidate,
        parameters: impl Fn(usize) -> &'p [f64],
    ) -> Result<f64> {
        let targets = log.plan.targets();
        let ([lowest, highest], first_step, least_step) = LOG_RATIO;
        // For each target: the least loss so far, its variances, and the next step from them.
        let mut climbs = [(f64::INFINITY, [0.0; 2], -first_step); MAX_LAGGED_TARGETS];
        for round in 0..MOST_TUNINGS {
            self.run(log, candidate, &parameters, (Run::Tuning, false))?;
            for (target, (least, best, step)) in climbs[..targets].iter_mut().enumerate() {
                let (tally, equation) = (&self.tallies[target], candidate.equation_mut(target));
                let tried = [equation[PROCESS], equation[SENSOR]];
                let scale = tally
                    .scale()
                    .max(log.signals[target].least_noise / (tried[0] + tried[1]));
                // A gain that is this slight is no reason to go on towards a limit.
                if round == 0 || tally.loss(scale) < *least - 1e-4 {
                    (*least, *best) = (tally.loss(scale), tried.map(|variance| scale * variance));
                } else {
                    *step *= if round == 1 { -1.0 } else { -0.5 };
                }
                let ratio = exp(clamp(ln(best[0] / best[1]) + *step, lowest, highest));
                let sensor = (best[0] + best[1]) / (1.0 + ratio);
                (equation[PROCESS], equation[SENSOR]) = (ratio * sensor, sensor);
            }
            if climbs[..targets]
                .iter()
                .all(|climb| climb.2.abs() < least_step)
            {
                break;
            }
        }
        for (target, (_, best, _)) in climbs[..targets].iter().enumerate() {
            let equation = candidate.equation_mut(target);
            [equation[PROCESS], equation[SENSOR]] = *best;
        }
        Ok(climbs[..targets].iter().map(|climb| climb.0).sum::<f64>() / targets as f64)
    }

    /// Tunes the variances, and returns the score.
    pub fn score<'p>(
        &mut self,
        log: &Log,
        candidate: &mut Candidate,
        parameters: impl Fn(usize) -> &'p [f64],
    ) -> Score {
        let errors = self.tune(log, candidate, &parameters).and_then(|one_step| {
            self.run(log, candidate, &parameters, (Run::Free, false))?;
            Ok(self
                .fold_errors
                .iter()
                .map(|free| free + ONE_STEP_SHARE * one_step)
                .collect())
        });
        let is_finite = |score: &Score| score.0.iter().all(|error| error.is_finite());
        errors
            .map(Score)
            .ok()
            .filter(is_finite)
            .unwrap_or(Score::NONE)
    }

    /// After tuning: sets the rest of each equation's scalars, from the folds' `parameters`.
    pub fn calibrate<'p>(
        &mut self,
        log: &Log,
        candidate: &mut Candidate,
        parameters: impl Fn(usize) -> &'p [f64],
    ) -> Result<()> {
        let targets = 0..log.plan.targets();
        for target in targets.clone() {
            candidate.equation_mut(target)[USUAL_VARIANCE] = f64::MAX;
        }
        self.run(log, candidate, &parameters, (Run::Tuning, true))?;
        for target in targets.clone() {
            let share = candidate.block as f64 / log.trusted(target).count().max(1) as f64;
            let equation = candidate.equation_mut(target);
            equation[USUAL_VARIANCE] = self.variances[target].quantile(USUAL_SHARE);
            equation[FITTING_VARIANCE] = equation[SENSOR] * share.min(MOST_FITTING_VARIANCE);
            equation[WIDENINGS] = 1.0;
        }
        self.run(log, candidate, &parameters, (Run::WithGlitches, true))?;
        for target in targets.clone() {
            let equation = candidate.equation_mut(target);
            if log.plan.is_robust() {
                self.tallies[target].fit_law(equation);
            } else {
                equation[INVERSE_DEVIATIONS..][..NODES].fill(1.0);
                equation[WEIGHTS..][..VALID_NODES].fill(1.0 / VALID_NODES as f64);
            }
        }
        for knot in 1..KNOTS {
            let far = 1 << (2 * knot);
            self.run(log, candidate, &parameters, (Run::Ahead(far), true))?;
            for (target, tally) in self.tallies.iter().enumerate() {
                let equation = candidate.equation_mut(target);
                let half_width = Law(equation).valid_half_width(LEVEL);
                equation[WIDENINGS + knot] = match tally.count >= WIDENING.0.max(far.into()) {
                    true => (tally.quantile(LEVEL) / half_width.squared()).max(WIDENING.1),
                    false => equation[WIDENINGS + knot - 1],
                };
            }
        }
        Ok(())
    }
}
