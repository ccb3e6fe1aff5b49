//! Fitting, as a state machine that the caller steps. For each target:
//!
//! ```text
//! prepare → search → network → tails → grow ⇄ main run → monotone → noise → freeze
//! ```
//!
//! `docs/reference/method.md` says what each stage is for, and [`policy`] holds the tuned numbers.

mod ascent;
mod average;
mod blend;
mod calibrate;
mod capacity;
mod declarations;
mod draft;
mod fitting;
mod grow;
mod kernel_choice;
mod markers;
mod mean_network;
mod merit;
mod minibatch;
mod monotone;
mod noise;
mod noise_network;
mod plan;
mod policy;
mod precision;
mod prepare;
mod roughness;
mod search;
mod settle;
mod stepper;
mod tails;
mod tools;
pub(crate) mod wild;

pub(crate) use markers::Markers;
pub(crate) use plan::Plan;

use crate::arena::{Arena, LINE};
use crate::dense::Workers;
use crate::error::Result;
use crate::freeze;
use crate::inference::{Inference, Neighbours, Room};
use crate::kernel::period;
use crate::model::container::{self, Writer};
use crate::random::Random;
use crate::stepping::{Fit, Progress, Stepped};
use fitting::Fitting;
use prepare::Prepared;
use tools::Tools;

/// Fits a model without lags.
pub(crate) type TableTrainer<'a> = Stepped<'a, TableFit<'a>>;

pub(crate) struct TableFit<'a> {
    plan: Plan<'a>,
    fitter: TableFitter<'a>,
}

impl<'a> Fit<'a> for TableFit<'a> {
    type Plan = Plan<'a>;

    // Out of line for the reason that `Stepped::new` is.
    #[inline(never)]
    fn lay_out(arena: &mut Arena<'a, f64>, plan: &Plan<'a>) -> Self {
        Self {
            fitter: TableFitter::new(arena, plan),
            plan: plan.clone(),
        }
    }

    fn advance(&mut self, progress: &mut Progress, hurry: &mut bool) -> Result<()> {
        self.fitter.advance(&mut self.plan, progress, hurry)
    }

    fn model(&self) -> &[u8] {
        self.fitter.model()
    }
}

/// The memory and the state of a table's fit. It is shown the table anew at each step, so a lagged fit
/// can own a table and a fitter side by side, and use both again for each structure.
pub(crate) struct TableFitter<'a> {
    prepared: Prepared<'a>,
    fitting: Fitting<'a>,
    inference: Inference<'a>,
    random: Random,
    scratch: &'a mut [f64],
    writer: Writer<'a>,
    is_prepared: bool,
}

impl<'a> TableFitter<'a> {
    /// With room for the plan, and for any that is smaller.
    pub fn new(arena: &mut Arena<'a, f64>, plan: &Plan) -> Self {
        let rows = plan.largest(|rows| rows);
        let inducing = plan.largest(|rows| plan.stored_points(rows));
        let sample = Plan::search_rows(rows);
        let near = Arena::measure(|arena| {
            Neighbours::lay_out(arena, sample, plan.features, plan.coordinates)
        });
        let facts = freeze::scratch_len(&plan.largest_output(rows), plan.data.columns.len());
        let scratch = [
            near.saturating_add(4 * sample + LINE),
            rows,
            period::scratch_len(sample),
            facts,
            plan.parameter_count(0),
        ];
        let room = Room {
            posterior: plan.most_posterior_len(),
            gradient: plan.parameter_count(inducing),
            by_features: sample * plan.features * usize::from(plan.bends()),
        };
        Self {
            prepared: Prepared::new(arena, plan),
            fitting: Fitting::new(arena, plan, rows, inducing),
            inference: Inference::new(arena, Workers::new(plan.options.threads), room),
            random: Random::new(0, 0),
            scratch: arena.lines(scratch.into_iter().fold(0, usize::max)),
            writer: Writer::new(arena.lines(plan.model_capacity())),
            is_prepared: false,
        }
    }

    /// As [`Fit::advance`]. The first step starts a new fit, whatever came before.
    pub fn advance(
        &mut self,
        plan: &mut Plan,
        progress: &mut Progress,
        hurry: &mut bool,
    ) -> Result<()> {
        if progress.steps == 1 {
            self.is_prepared = false;
            self.writer = Writer::new(core::mem::take(&mut self.writer.buffer));
            freeze::write_inputs(plan.data.columns, &mut self.writer);
        }
        let workers = self.inference.workers;
        workers.enter(|| self.work(plan, progress, hurry))
    }

    pub fn model(&self) -> &[u8] {
        &self.writer.buffer[..self.writer.len]
    }

    fn work(&mut self, plan: &mut Plan, progress: &mut Progress, hurry: &mut bool) -> Result<()> {
        if !core::mem::replace(&mut self.is_prepared, true) {
            // Every target draws the same numbers, so each is fitted as it would be alone.
            self.random = Random::new(plan.options.seed, 0);
            let rows = self.fitting.restart();
            plan.turn_to(progress.output)?;
            self.prepared
                .describe(plan, progress.output, rows, &mut self.random, self.scratch);
            plan.wild_rows = self.prepared.wild_rows;
            return Ok(());
        }
        let features = self.prepared.features.over(plan.data);
        let tools = &mut Tools {
            plan,
            prepared: &self.prepared,
            setup: self.prepared.setup(&features),
            inference: &mut self.inference,
            random: &mut self.random,
            scratch: self.scratch,
            hurry: *hurry,
        };
        let fitted = self.fitting.step(tools)?;
        let is_fitted = fitted.is_some();
        if let Some(fitted) = fitted {
            freeze::write_output(fitted, tools.inference, &mut self.writer, tools.scratch)?;
        }
        let targets = plan.data.targets.len();
        progress.fraction = (progress.output as f64 + self.fitting.fraction()) / targets as f64;
        if is_fitted && progress.output + 1 < targets {
            progress.output += 1;
            self.is_prepared = false;
            *hurry = false;
        } else if is_fitted {
            // A lagged fit writes one record, of the whole log.
            if !plan.is_residual {
                freeze::record::write(&plan.data, &plan.options, &mut self.writer);
            }
            container::seal(&mut self.writer.buffer[..self.writer.len]);
            progress.done = true;
        }
        Ok(())
    }
}
