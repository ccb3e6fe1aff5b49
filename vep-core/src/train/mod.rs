//! Fitting, as a state machine that the caller steps. For each target:
//!
//! ```text
//! prepare → search → network → tails → grow ⇄ main run → monotone or slim → noise → freeze
//! ```
//!
//! A target of more than two classes goes through them once for each class.
//! `docs/reference/method.md` says what each stage is for, and [`policy`] holds the tuned numbers.

mod ascent;
mod average;
mod blend;
mod calibrate;
mod capacity;
mod classes;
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
mod roughening;
mod roughness;
mod search;
mod series;
mod settle;
mod sizes;
mod slim;
mod solve;
mod stepper;
mod tails;
mod tools;
pub(crate) mod wild;

pub(crate) use markers::Markers;
pub(crate) use plan::Plan;

use crate::arena::{Arena, LINE};
use crate::dense::Workers;
use crate::error::Result;
use crate::freeze::{self, TrainedForm};
use crate::inference::{Inference, Neighbours, Room};
use crate::kernel::period;
use crate::model::container::{self, Writer};
use crate::random::Random;
use crate::stepping::{Fit, Progress, Stepped};
use crate::task::Task;
use classes::{Parts, Survey};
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
    survey: Survey<'a>,
    parts: Parts<'a>,
    /// The class being fitted, if the target has parts; else 0.
    class: usize,
    is_prepared: bool,
}

impl<'a> TableFitter<'a> {
    /// With room for the plan, and for any that is smaller.
    pub fn new(arena: &mut Arena<'a, f64>, plan: &Plan) -> Self {
        let rows = plan.largest(|rows| rows);
        let inducing = plan.largest(|rows| plan.held_points(rows));
        let sample = Plan::search_rows(rows);
        let near = Arena::measure(|arena| {
            Neighbours::lay_out(arena, sample, plan.features, plan.coordinates)
        });
        let facts_len = |extent| freeze::scratch_len(&extent, plan.data.columns.len());
        let facts = plan.largest(|rows| {
            plan.largest_outputs(rows)
                .map(facts_len)
                .fold(0, usize::max)
        });
        let scratch = [
            near.saturating_add(4 * sample + LINE),
            rows,
            Survey::scratch_len(&plan.data),
            period::scratch_len(sample),
            facts,
            plan.parameter_count(0),
        ];
        let room = Room {
            posterior: plan.most_posterior_len(),
            gradient: plan.parameter_count(inducing),
            by_features: sample * plan.features * usize::from(plan.bends()),
        };
        let parts = (0..plan.data.targets.len()).map(|target| plan.parts_capacity(target));
        Self {
            prepared: Prepared::new(arena, plan),
            fitting: Fitting::new(arena, plan, rows, inducing),
            inference: Inference::new(arena, Workers::new(plan.options.threads), room),
            random: Random::new(0, 0),
            scratch: arena.lines(scratch.into_iter().fold(0, usize::max)),
            writer: Writer::new(arena.lines(plan.model_capacity())),
            survey: Survey::new(arena, &plan.data),
            parts: Parts::new(arena, &plan.data, parts.fold(0, usize::max)),
            class: 0,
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
            (self.class, self.is_prepared) = (0, false);
            self.writer = Writer::new(core::mem::take(&mut self.writer.buffer));
            freeze::write_inputs(plan.data.columns, &mut self.writer);
        }
        let workers = self.inference.workers;
        workers.enter(|| self.work(plan, progress, hurry))
    }

    pub fn model(&self) -> &[u8] {
        &self.writer.buffer[..self.writer.len]
    }

    fn prepare(&mut self, plan: &mut Plan, output: usize) -> Result<()> {
        plan.turn_to(output)?;
        let (data, seed) = (&plan.data, plan.options.seed);
        let target = &data.targets[output];
        let sampling = &mut Random::new(seed, 1 + self.class as u64);
        if target.task() == Task::Classification && self.class == 0 {
            let is_read = |column| plan.kernel_reads(column);
            (self.survey).run((data, output), is_read, sampling, self.scratch)?;
        }
        let class = target.has_parts().then_some(self.class);
        {
            let taken: &mut dyn Iterator<Item = usize> = match class {
                Some(class) => &mut self
                    .parts
                    .begin((data, output), class, &self.survey, sampling),
                None => &mut data.rows_with(output),
            };
            // Every target draws the same numbers, so each is fitted as it would be alone.
            self.random = Random::new(seed, 0);
            let (rows, random) = (self.fitting.restart(), &mut self.random);
            (self.prepared).describe(plan, (output, class), taken, rows, random, self.scratch);
            (self.prepared).survey_series(plan, rows, random, self.scratch);
        }
        plan.wild_rows = self.prepared.wild_rows;
        Ok(())
    }

    /// Takes a step of the present fit. Returns whether that is finished and written.
    fn step(&mut self, plan: &Plan, hurry: bool, spent: f64) -> Result<bool> {
        let features = self.prepared.features.over(plan.data);
        let tools = &mut Tools {
            plan,
            prepared: &self.prepared,
            setup: self.prepared.setup(&features),
            inference: &mut self.inference,
            random: &mut self.random,
            scratch: self.scratch,
            hurry,
            spent,
        };
        let Some(mut fitted) = self.fitting.step(tools)? else {
            return Ok(false);
        };
        if let Some(class) = features.class {
            (self.parts).add((fitted, class), tools.inference, tools.scratch)?;
            return Ok(true);
        }
        if fitted.setup.task() == Task::Classification {
            fitted.regions = Some(self.survey.regions());
            // A network's own training calibrates it.
            if !matches!(fitted.form, TrainedForm::Network(_)) {
                fitted.gain = classes::gain_of_two(&fitted);
            }
        }
        freeze::write_output(fitted, tools.inference, &mut self.writer, tools.scratch)?;
        Ok(true)
    }

    fn work(&mut self, plan: &mut Plan, progress: &mut Progress, hurry: &mut bool) -> Result<()> {
        let output = progress.output;
        if !core::mem::replace(&mut self.is_prepared, true) {
            return self.prepare(plan, output);
        }
        let (target, targets) = (&plan.data.targets[output], plan.data.targets.len());
        let fits = if target.has_parts() {
            target.class_names().len()
        } else {
            1
        };
        // The classes share the target's time equally.
        let spent = f64::from(progress.spent) * fits as f64 - self.class as f64;
        let is_fitted = self.step(plan, *hurry, spent)?;
        let of_target = (self.class as f64 + self.fitting.fraction()) / fits as f64;
        progress.fraction = (output as f64 + of_target) / targets as f64;
        if !is_fitted {
            return Ok(());
        }
        (self.class, self.is_prepared) = ((self.class + 1) % fits, false);
        if self.class > 0 {
            return Ok(());
        }
        if target.has_parts() {
            (self.parts).finish((&plan.data, output), &self.survey, &mut self.writer)?;
        }
        if target.task() == Task::Classification {
            freeze::classes::write_sample(output, self.survey.sampled_rows(), &mut self.writer);
        }
        if output + 1 < targets {
            progress.output += 1;
            *hurry = false;
            return Ok(());
        }
        // A lagged fit writes one record, of the whole log.
        if !plan.is_residual {
            freeze::record::write(&plan.data, &plan.options, &mut self.writer);
        }
        container::seal(&mut self.writer.buffer[..self.writer.len]);
        progress.done = true;
        Ok(())
    }
}
