//! Stepping a lagged model's filter along the rows of a log.

pub mod rest;
pub mod simulation;

use anyhow::Result;
use vep_core::{Estimate, Filter, Health, Policy, Status};

use crate::model::ModelView;
use crate::results::alarms::Alarms;
use crate::results::expectation::AtStep;
use crate::rows::Batch;
use crate::text::count;

pub struct Replay<'a> {
    filter: Filter<'a, f64>,
    /// The longest lag.
    pub warm_up: usize,
    /// Since the recording began, or since a row that lacked an input.
    pub steps: usize,
    pub(crate) alarms: Alarms,
}

impl<'a> Replay<'a> {
    /// `memory` is a [`scratch`](ModelView::scratch) of the model.
    pub fn new(model: &ModelView<'a>, level: f64, memory: &'a mut [f64]) -> Result<Self> {
        Ok(Self {
            filter: model.model.filter(level, memory)?,
            warm_up: model.warm_up(),
            steps: 0,
            alarms: Alarms::new(model),
        })
    }

    pub fn with_policy(mut self, policy: &Policy) -> Result<Self> {
        self.filter.set_policy(policy)?;
        Ok(self)
    }

    fn restart(&mut self) {
        self.filter.reset();
        self.steps = 0;
    }

    /// Starts a recording with no warm-up.
    fn start_at_rest(&mut self, inputs: &[f64], targets: &[f64]) -> Result<()> {
        self.steps = 0;
        Ok(self.filter.start_at_rest(inputs, targets)?)
    }

    /// Takes a row, whose `readings` are NaN where there is none. Returns whether it has a prediction.
    pub fn step(&mut self, starts: bool, inputs: Option<&[f64]>, readings: &[f64]) -> Result<bool> {
        if starts || inputs.is_none() {
            self.restart();
        }
        if let Some(inputs) = inputs {
            self.filter.step(inputs, readings)?;
            self.steps += 1;
        }
        Ok(self.steps > self.warm_up)
    }

    /// Takes the steps that lead up to a row. Returns whether the row has a prediction.
    pub fn step_in(&mut self, batch: &Batch, row: usize) -> Result<bool> {
        let steps = &batch.steps;
        batch.steps_to(row).try_fold(false, |_, step| {
            self.step(steps.starts(step), steps.inputs(step), steps.readings(step))
        })
    }

    /// Counts what the latest step found amiss, for [`Alarms::tell`].
    fn note_alarms(&mut self, line: usize, has_readings: impl Iterator<Item = bool>) -> Result<()> {
        for (output, has_reading) in has_readings.enumerate().filter(|_| self.steps > 0) {
            self.alarms
                .add(output, &self.filter.estimate(output)?, has_reading, line);
        }
        Ok(())
    }

    /// As [`note_alarms`](Self::note_alarms), for a step that took a row's readings.
    pub(crate) fn note_row(&mut self, batch: &Batch, row: usize, outputs: usize) -> Result<()> {
        let has_reading = |output| batch.target(row, output).is_some();
        self.note_alarms(batch.frame.lines[row], (0..outputs).map(has_reading))
    }

    /// The status after a row, and the valid tail probability of its reading, or NaN.
    pub fn health(&mut self, batch: &Batch, row: usize, output: usize) -> Result<(Status, f64)> {
        if self.steps == 0 {
            return Ok((Status::BadInput, f64::NAN));
        }
        let Health {
            status,
            valid_tail_probability,
            ..
        } = self.filter.health(output)?;
        let is_judged = self.steps > self.warm_up && batch.target(row, output).is_some();
        Ok((
            if batch.misses_input(row) {
                Status::BadInput
            } else {
                status
            },
            if is_judged {
                valid_tail_probability
            } else {
                f64::NAN
            },
        ))
    }

    /// Why no row had a prediction.
    pub fn too_short(&self) -> String {
        let rows = count(self.warm_up, "row");
        format!("the lags take a warm-up of {rows} with every input, and no recording is longer")
    }

    /// As [`step`](Self::step), but only the readings of the warm-up are seen.
    pub fn step_freely(
        &mut self,
        starts: bool,
        inputs: Option<&[f64]>,
        readings: &[f64],
    ) -> Result<bool> {
        let is_seen = starts || self.steps < self.warm_up;
        self.step(starts, inputs, if is_seen { readings } else { &[] })
    }

    pub fn estimate(&mut self, output: usize) -> Result<Estimate<f64>> {
        Ok(self.filter.estimate(output)?)
    }

    /// The estimate of the true value, and the ends of its interval.
    pub fn cleaned(&mut self, output: usize) -> Result<[f64; 3]> {
        let Estimate {
            value,
            interval: (lower, upper),
            ..
        } = self.estimate(output)?;
        Ok([value, lower, upper])
    }

    pub fn expectation(&mut self, output: usize) -> AtStep<'_, 'a> {
        AtStep(&mut self.filter, output)
    }
}
