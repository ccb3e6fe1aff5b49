//! Every result at one row after another, with a count of what the user should hear of.

use anyhow::Result;
use vep_core::Status;

use super::columns::{Asked, Layout};
use super::health;
use super::ranges::RangeWatch;
use crate::model::ModelView;
use crate::replay::Replay;
use crate::rows::{Batch, Rows};
use crate::text::count;

/// One target's results at a row.
pub struct Results {
    /// Only for a classifier, at a row with every input.
    pub class: Option<usize>,
    /// NaN where there is none, as where the row lacks an input or only warms the lags up. A
    /// classifier's begin with the probability, and lack the class.
    pub numbers: Vec<f64>,
    /// Each only where it has a column.
    pub status: Option<Status>,
    pub valid_tail_probability: Option<f64>,
}

pub struct Predictions<'a> {
    model: &'a ModelView<'a>,
    layouts: Vec<Layout<'a>>,
    scratch: Vec<f64>,
    /// Only for a lagged model.
    replay: Option<Replay<'a>>,
    ranges: RangeWatch<'a>,
    incomplete: usize,
    predicted: usize,
    /// The rows within the ranges that a classifier finds unlike any in training.
    strange: usize,
}

impl<'a> Predictions<'a> {
    /// `memory` is a [`scratch`](ModelView::scratch) of the model.
    pub fn new(
        model: &'a ModelView<'a>,
        asked: &'a Asked,
        rows: &Rows,
        memory: &'a mut [f64],
    ) -> Result<Self> {
        let layout = |(output, target)| Layout {
            asked,
            inputs: &model.inputs,
            target,
            has_target: rows.has_target(output),
        };
        let replay = model.dynamics.map(|_| {
            Replay::new(model, asked.level, memory)?.with_policy(&asked.policy.for_model(model)?)
        });
        Ok(Self {
            model,
            layouts: model.targets.iter().enumerate().map(layout).collect(),
            scratch: model.scratch(),
            replay: replay.transpose()?,
            ranges: RangeWatch::new(model),
            incomplete: 0,
            predicted: 0,
            strange: 0,
        })
    }

    /// The names of the results, for one target after another.
    pub fn names(&self) -> Vec<String> {
        let names = |(output, layout): (usize, &Layout)| {
            let health = layout.health_names().iter().map(|&name| name.to_owned());
            (layout.names().into_iter().chain(health))
                .map(move |name| self.model.prefix(output) + &name)
        };
        self.layouts.iter().enumerate().flat_map(names).collect()
    }

    /// For each target.
    pub fn at(&mut self, batch: &Batch, row: usize) -> Result<Vec<Results>> {
        let mut is_warm = true;
        if let Some(replay) = &mut self.replay {
            is_warm = replay.step_in(batch, row)?;
            replay.note_row(batch, row, self.layouts.len())?;
        }
        self.incomplete += usize::from(batch.inputs(row).is_none());
        let inputs = batch.inputs(row).filter(|_| is_warm);
        self.predicted += usize::from(inputs.is_some());
        let is_in_range = inputs.is_some_and(|inputs| self.ranges.add(inputs));
        let (mut all, mut is_strange) = (Vec::new(), false);
        for output in 0..self.layouts.len() {
            let mut results = match self.model.targets[output].has_many_classes() {
                true => self.classes(output, inputs)?,
                false => self.results(output, inputs, batch, row)?,
            };
            is_strange |= is_in_range && results.status == Some(Status::Outside);
            results.status = results.status.filter(|_| self.layouts[output].asked.status);
            all.push(results);
        }
        self.strange += usize::from(is_strange && self.replay.is_none());
        Ok(all)
    }

    fn blank(&self, output: usize) -> Vec<f64> {
        let layout = &self.layouts[output];
        vec![f64::NAN; layout.names().len() - usize::from(layout.target.labels().is_some())]
    }

    fn classes(&mut self, output: usize, inputs: Option<&[f64]>) -> Result<Results> {
        let found = inputs.map(|inputs| self.model.classify(output, inputs, &mut self.scratch));
        let (found, numbers) = match found.transpose()? {
            Some((found, all)) => (Some(found), [&all[found.class..][..1], &all].concat()),
            None => (None, self.blank(output)),
        };
        Ok(Results {
            class: found.map(|own| own.class),
            numbers,
            status: Some(found.map_or(Status::BadInput, health::of_class)),
            valid_tail_probability: None,
        })
    }

    fn results(
        &mut self,
        output: usize,
        inputs: Option<&[f64]>,
        batch: &Batch,
        row: usize,
    ) -> Result<Results> {
        let (layout, observed) = (&self.layouts[output], batch.target(row, output));
        let (columns, is_classifier) = (
            layout.health_names().len(),
            layout.target.labels().is_some(),
        );
        let (numbers, health) = match &mut self.replay {
            Some(replay) => (
                inputs.map(|_| layout.step_results(replay, output, observed)),
                (columns > 0).then(|| replay.health(batch, row, output)),
            ),
            None => {
                let device = batch.device(row).map(AsRef::as_ref);
                let mut predictor = self.model.predictor_of(device, output, &mut self.scratch)?;
                batch.brief(&mut predictor, row)?;
                (
                    inputs.map(|inputs| layout.results(&mut predictor, inputs, observed)),
                    (columns > 0 || is_classifier).then(|| {
                        health::at_row(&mut predictor, layout.target, (batch, row), output)
                    }),
                )
            }
        };
        let numbers = numbers.transpose()?;
        let (status, tail) = health.transpose()?.unzip();
        Ok(Results {
            class: (numbers.as_ref().filter(|_| is_classifier))
                .map(|own| usize::from(own[0] > 0.5)),
            numbers: numbers.unwrap_or_else(|| self.blank(output)),
            status,
            valid_tail_probability: tail.filter(|_| columns > 1),
        })
    }

    /// Tells what was noticed in all the rows.
    pub fn finish(self) {
        if let Some(replay) = &self.replay {
            replay.alarms.tell(self.model);
        }
        let incomplete = (self.incomplete > 0).then(|| {
            let rows = count(self.incomplete, "row");
            format!("the results are empty in {rows} with a missing input")
        });
        let too_short = self
            .replay
            .filter(|_| self.predicted == 0)
            .map(|replay| replay.too_short());
        let strange = (self.strange > 0).then(|| {
            format!(
                "the class is a guess for {} of {}, unlike any in training though within its ranges; {} marks them",
                self.strange,
                count(self.predicted, "row"),
                self.model.front.option("status")
            )
        });
        let findings = [incomplete, too_short, self.ranges.finding(), strange];
        for finding in findings.into_iter().flatten() {
            self.model.front.remark(finding);
        }
    }
}
