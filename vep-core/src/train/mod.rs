//! Fitting, as a state machine that the caller steps. For each target it goes through a pilot, the
//! main run, the calibration of the noise, and perhaps a noise network.

mod ascent;
mod calibrate;
mod contest;
mod facts;
mod features;
mod fit;
mod freeze;
mod hypothesis;
mod inducing;
mod markers;
mod minibatch;
mod noise_network;
mod optimiser;
mod period;
mod pilot;
mod plan;
mod precision;
mod restraint;
mod review;
mod scaling;
mod screen;
mod settle;
mod statistics;
mod step;

#[cfg(test)]
pub(crate) use optimiser::climb;

use crate::arena::{Arena, LINE};
use crate::cast;
use crate::data::Data;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::model::container::{self, Writer};
use crate::model::layout::tag;
use crate::options::Options;
use ascent::Ascent;
use facts::Outcome;
use fit::Fit;
use freeze::Network;
use inducing::Enough;
use minibatch::Minibatches;
use noise_network::{Baseline, NoiseNetwork};
use pilot::Pilot;
use plan::{Plan, Setup};
use settle::Settling;
use step::Learn;

const MAIN_STEPS: usize = 250;
const MAIN_TOLERANCE_PER_ROW: f64 = 3e-4;
/// Unasked, inducing points are added until they leave this share of the noise variance
/// unexplained on average, and there are at least so many.
const SPARSE_TOLERANCE: f64 = 0.003;
const FEWEST_SITES: usize = 32;
/// A non-sparse fit is stored without the points that matter less than this.
const PRUNING_TOLERANCE: f64 = 1e-3;

/// How far a fit has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// Whether the model is ready.
    pub done: bool,
    /// The target being fitted.
    pub output: usize,
    /// The steps taken so far, for all targets.
    pub steps: u64,
    /// A rough share of the work done, from 0 to 1. It never falls.
    pub fraction: f64,
}

#[derive(Clone, Copy)]
enum Stage {
    Prepare,
    Pilot,
    Whole(Ascent),
    Minibatches(Minibatches),
    Settle(Settling),
    Network,
    Done,
    Failed(Error),
}

/// Fits a model in memory lent by the caller, one short step at a time.
pub struct Trainer<'a> {
    fit: Fit<'a>,
    pilot: Pilot<'a>,
    network: NoiseNetwork<'a>,
    writer: Writer<'a>,
    stage: Stage,
    outcome: Outcome,
    hurry: bool,
    progress: Progress,
}

impl<'a> Trainer<'a> {
    /// The workspace that a fit needs, in `f64` words. An impossible request is refused here.
    pub fn workspace_len(data: &Data, options: &Options) -> Result<usize> {
        let plan = Plan::new(*data, *options)?;
        let len = Arena::measure(|arena| Trainer::lay_out(arena, plan)).saturating_add(LINE);
        let limit = isize::MAX as usize / size_of::<f64>();
        if len <= limit {
            Ok(len)
        } else {
            Err(Error::OverLimit {
                what: "words of workspace",
                limit,
            })
        }
    }

    /// The workspace may hold anything to begin with.
    pub fn new(data: Data<'a>, options: Options<'a>, workspace: &'a mut [f64]) -> Result<Self> {
        let needed = Self::workspace_len(&data, &options)?;
        let workspace = workspace
            .get_mut(..needed)
            .ok_or(Error::BufferTooSmall { needed })?;
        let misalignment = workspace.as_ptr().addr() / size_of::<f64>() % LINE;
        let mut trainer = Self::lay_out(
            &mut Arena::new(&mut workspace[LINE - misalignment..]),
            Plan::new(data, options)?,
        );
        freeze::write_inputs(&trainer.fit.plan, &mut trainer.writer);
        Ok(trainer)
    }

    fn lay_out(arena: &mut Arena<'a, f64>, plan: Plan<'a>) -> Self {
        Self {
            pilot: Pilot::new(arena, &plan),
            network: NoiseNetwork::new(arena, &plan),
            writer: Writer::new(arena.lines(freeze::model_capacity(&plan))),
            fit: Fit::new(arena, plan),
            stage: Stage::Prepare,
            outcome: Outcome {
                setup: Setup::full(0),
                steps: 0,
                converged: false,
                trusted_variance: 0.0,
                latent_scale: 1.0,
            },
            hurry: false,
            progress: Progress {
                done: false,
                output: 0,
                steps: 0,
                fraction: 0.0,
            },
        }
    }

    /// Does a little of the work. Call it until [`Progress::done`]; an error is final.
    pub fn step(&mut self) -> Result<Progress> {
        if !self.progress.done {
            self.outcome.steps += 1;
            self.progress.steps += 1;
            self.stage = self
                .fit
                .workers
                .enter(|| self.advance())
                .unwrap_or_else(Stage::Failed);
        }
        let within = match &self.stage {
            Stage::Failed(error) => return Err(*error),
            Stage::Prepare => 0.0,
            Stage::Pilot => 0.1 * self.pilot.fraction(),
            Stage::Whole(run) => 0.1 + 0.7 * run.fraction(),
            Stage::Minibatches(run) => 0.1 + 0.7 * run.fraction(),
            Stage::Settle(run) => 0.8 + 0.1 * run.fraction(),
            Stage::Network => 0.9 + 0.1 * self.network.fraction(),
            Stage::Done => 1.0,
        };
        self.progress.done = matches!(self.stage, Stage::Done);
        let fraction =
            (self.progress.output as f64 + within) / self.fit.plan.data.targets.len() as f64;
        self.progress.fraction = self.progress.fraction.max(fraction);
        Ok(self.progress)
    }

    /// Makes the target being fitted wrap up within a few more steps, marked as not converged. To
    /// stop a fit of several targets, call it before every step.
    pub fn cut_short(&mut self) {
        self.hurry = true;
    }

    /// The fitted model, aligned for [`Model::open`].
    pub fn model_bytes(&self) -> Result<&[u8]> {
        if self.progress.done {
            Ok(&self.writer.buffer[..self.writer.len])
        } else {
            Err(Error::NotFinished)
        }
    }

    fn advance(&mut self) -> Result<Stage> {
        let (fit, hurry) = (&mut self.fit, self.hurry);
        let over = match &mut self.stage {
            Stage::Pilot => self.pilot.step(fit, hurry)?,
            Stage::Whole(run) => run.step(fit, hurry)?,
            Stage::Minibatches(run) => run.step(fit, hurry)?,
            Stage::Settle(run) => run.step(fit, hurry)?,
            Stage::Network => {
                hurry
                    || Self::baseline(fit).is_none_or(|baseline| self.network.step(fit, &baseline))
            }
            Stage::Prepare | Stage::Done | Stage::Failed(_) => true,
        };
        match self.stage {
            stage if !over => Ok(stage),
            Stage::Prepare => {
                fit.prepare(self.progress.output);
                self.pilot.begin(fit);
                Ok(Stage::Pilot)
            }
            Stage::Pilot => Ok(self.begin_main()),
            Stage::Whole(run) => {
                self.outcome.converged = run.converged;
                let setup = self.settle_whole(run.setup)?;
                self.begin_noise(setup, setup.rows)
            }
            Stage::Minibatches(run) => {
                self.outcome.converged = run.converged;
                Ok(Stage::Settle(Settling::new(run.setup)))
            }
            Stage::Settle(run) => self.begin_noise(run.setup, run.next_row),
            Stage::Network => self.finish_output(),
            Stage::Done => Ok(Stage::Done),
            Stage::Failed(error) => Err(error),
        }
    }

    /// Chooses the inducing points for the kernel that the pilot found.
    fn begin_main(&mut self) -> Stage {
        let (rows, fit) = (self.fit.count, &mut self.fit);
        fit.add_process();
        fit.weights_length = 0.0;
        let mut setup = Setup::full(rows);
        if !fit.plan.is_full(rows) {
            let most = fit.plan.most_sites(rows);
            if fit.plan.sparse(rows, most).batch < rows {
                // With this many rows, a feature is worth its cost to the ELBO too.
                fit.restraint.anchored = false;
                fit.hypothesis.revive_inputs(fit.parameters);
            }
            let enough = if fit.plan.options.inducing.is_some() {
                Enough::Never
            } else {
                Enough::OnAverage(SPARSE_TOLERANCE)
            };
            let sites = fit.choose_inducing(fit.plan.sparse(rows, most), FEWEST_SITES, enough);
            if sites < most || !fit.plan.may_be_full(rows) {
                setup = fit.plan.sparse(rows, sites);
            }
        }
        if setup.batch < rows {
            return Stage::Minibatches(Minibatches::new(fit, setup));
        }
        let learn = if setup.sites.is_some() {
            Learn::Everything
        } else {
            Learn::Parameters
        };
        Stage::Whole(
            Ascent::new(fit, setup, learn, MAIN_STEPS, MAIN_TOLERANCE_PER_ROW)
                .warmed_up(3)
                .restrained(),
        )
    }

    /// Leaves the final posterior in the scratch. A non-sparse variational one is rewritten as a
    /// sparse one, which drops the rows that add nothing and can be updated online.
    fn settle_whole(&mut self, mut setup: Setup) -> Result<Setup> {
        let fit = &mut self.fit;
        if setup.sites.is_none() && !fit.plan.options.model.is_exact() {
            let every_row = Setup {
                sites: Some(setup.rows),
                ..setup
            };
            setup.sites =
                Some(fit.choose_inducing(every_row, 1, Enough::Everywhere(PRUNING_TOLERANCE)));
        }
        fit.mark();
        loop {
            if fit.evaluate_whole(setup, Learn::Nothing).is_err() {
                fit.step_back()?;
            } else if setup.sites.is_none() || !fit.steady_for_single_precision() {
                return Ok(setup);
            }
        }
    }

    fn baseline(fit: &Fit) -> Option<Baseline> {
        let law = fit
            .hypothesis
            .likelihood
            .noise()
            .filter(|_| fit.plan.options.model.may_vary_noise())?;
        Some(Baseline::new(law, fit.noise_parameters()))
    }

    /// The first `rows` rows have their marginals.
    fn begin_noise(&mut self, setup: Setup, rows: usize) -> Result<Stage> {
        (self.outcome.setup, self.outcome.trusted_variance) = (setup, self.fit.typical_noise());
        if !self.fit.plan.options.model.is_exact() {
            self.outcome.latent_scale = self.fit.calibrate(rows);
        }
        let Some(baseline) = Self::baseline(&self.fit) else {
            return self.finish_output();
        };
        self.network.begin(&self.fit, &baseline, rows);
        Ok(Stage::Network)
    }

    fn finish_output(&mut self) -> Result<Stage> {
        let (fit, writer) = (&mut self.fit, &mut self.writer);
        self.outcome.converged &= !self.hurry;
        let network = Self::baseline(fit).and_then(|baseline| {
            let (layers, weights) = self.network.result(fit.plan.options.model)?;
            Some(Network {
                inputs: &self.network.inputs,
                baseline,
                layers,
                weights,
            })
        });
        fit.write_output(&self.outcome, network.as_ref(), writer)?;
        let (target, file) = (fit.target, &mut writer.buffer[..writer.len]);
        let (facts, place) = (
            fit.measure_facts(&Model::unchecked(file), &self.outcome)?,
            Model::place(file, target, tag::FACTS)?,
        );
        file[place].copy_from_slice(cast::view(facts));

        if target + 1 < fit.plan.data.targets.len() {
            (self.progress.output, self.outcome.steps, self.hurry) = (target + 1, 0, false);
            return Ok(Stage::Prepare);
        }
        container::seal(file);
        Ok(Stage::Done)
    }
}
