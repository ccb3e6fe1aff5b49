//! Running a lagged model on the inputs alone, after a warm-up.

use anyhow::{Result, anyhow, bail, ensure};

use super::{Replay, rest};
use crate::model::ModelView;
use crate::results::ranges::RangeWatch;
use crate::rows::{Batch, Rows, Targets};
use crate::text::{count, quote};
use crate::timeline::series::Series;

/// For each target.
pub const RESULTS: [&str; 3] = ["prediction", "lower", "upper"];

/// How a simulation finds the state that each recording starts in.
#[derive(Clone, Copy, PartialEq)]
pub enum Start {
    /// From the readings of so many rows.
    WarmUp(usize),
    /// As the steady state of the first inputs.
    Rest,
}

impl Start {
    /// A warm-up takes as many rows as were asked for, or the longest lag.
    pub fn new(model: &ModelView, asked: Option<usize>, from_rest: bool) -> Result<Self> {
        let front = &model.front;
        ensure!(
            model.dynamics.is_some(),
            "this model has no lags, so there is nothing to simulate; use {}, or fit with {}",
            front.action("predict"),
            front.setting("lags", "auto")
        );
        ensure!(
            !from_rest || asked.is_none(),
            "{} reads no warm-up, so leave out {}",
            front.option("from_rest"),
            front.option("warmup")
        );
        // A plain plant allows for inputs from before the recording that it has not seen.
        let own_past = (0..model.targets.len()).map(|output| {
            let lags = model
                .model
                .plant_kind(output)
                .and(model.dynamics?.target_lags(output));
            Some(lags.map_or(model.warm_up(), |lags| *lags.end()))
        });
        let least = own_past.flatten().max().unwrap_or(0);
        ensure!(
            asked.is_none_or(|rows| rows >= least),
            "this model looks {} back, so its warm-up takes at least as many rows; raise {} to {least}",
            count(least, "step"),
            front.option("warmup")
        );
        Ok(match from_rest {
            true => Self::Rest,
            false => Self::WarmUp(asked.unwrap_or(model.warm_up())),
        })
    }

    /// The targets that a table must have.
    pub fn targets(self) -> Targets<'static> {
        match self {
            Self::WarmUp(rows) => Targets::ForWarmUp(rows),
            Self::Rest => Targets::FromRest,
        }
    }
}

pub struct Simulation<'a> {
    model: &'a ModelView<'a>,
    replay: Replay<'a>,
    start: Start,
    /// For each target: its readings in this recording's warm-up.
    readings: Vec<usize>,
    /// An input that has had no value in this recording.
    lacking: Option<usize>,
    simulated: usize,
    ranges: RangeWatch<'a>,
}

impl<'a> Simulation<'a> {
    /// `memory` is a [`scratch`](ModelView::scratch) of the model.
    pub fn new(
        model: &'a ModelView<'a>,
        start: Start,
        level: f64,
        memory: &'a mut [f64],
    ) -> Result<Self> {
        let mut replay = Replay::new(model, level, memory)?;
        replay.warm_up = match start {
            Start::WarmUp(rows) => rows,
            Start::Rest => 0,
        };
        Ok(Self {
            model,
            replay,
            start,
            readings: vec![0; model.targets.len()],
            lacking: None,
            simulated: 0,
            ranges: RangeWatch::of_simulation(model),
        })
    }

    /// The next rows, and the [`RESULTS`] of each.
    pub fn next_batch(&mut self, rows: &mut Rows) -> Result<Option<(Batch, Vec<Vec<f64>>)>> {
        rows.hold_endlessly();
        let Some(batch) = rows.next_batch()? else {
            return Ok(None);
        };
        let steps = &batch.steps;
        let step =
            |row| (self.step(steps, row)).map_err(|error| rows.blame_line(steps.lines[row], error));
        let results = batch.at_rows((0..steps.rows()).map(step).collect::<Result<_>>()?);
        if self.simulated == 0 && !rows.has_more() {
            return Err(rows.blame(match self.lacking {
                Some(input) => anyhow!(
                    "the input {} has no value in the recording, so there is none to hold",
                    quote(&self.model.inputs[input].name)
                ),
                None => anyhow!(
                    "the warm-up takes {} of a recording, which leaves none to simulate",
                    self.warm_up_length()
                ),
            }));
        }
        Ok(Some((batch, results)))
    }

    fn warm_up_length(&self) -> String {
        let resampled = self.model.log_notes().resampled;
        count(
            self.replay.warm_up,
            resampled.map_or("row", |_| "resampled row"),
        )
    }

    /// The results of a step, which are NaN in the warm-up.
    fn step(&mut self, steps: &Series, row: usize) -> Result<Vec<f64>> {
        let inputs = steps.given_inputs(row);
        let follows_gap = self.lacking.is_some();
        self.lacking = inputs.iter().position(|value| value.is_nan());
        let (mut starts, readings) = (steps.starts(row), steps.readings(row));
        if starts || follows_gap {
            self.readings.fill(0);
        }
        let is_first = starts || self.replay.steps == 0;
        if self.start == Start::Rest && is_first && self.lacking.is_none() {
            let targets = rest::targets(self.model, inputs, readings)?;
            self.replay.start_at_rest(inputs, &targets)?;
            starts = false;
        }
        if !self
            .replay
            .step_freely(starts, steps.inputs(row), readings)?
        {
            for (count, reading) in self.readings.iter_mut().zip(readings) {
                *count += usize::from(!reading.is_nan());
            }
            return Ok(vec![f64::NAN; RESULTS.len() * self.readings.len()]);
        }
        if self.start != Start::Rest {
            self.check_warm_up()?;
        }
        let (mut results, mut watched) = (Vec::new(), inputs.to_vec());
        for output in 0..self.readings.len() {
            let estimate = self.replay.estimate(output)?;
            let (lower, upper) = estimate.prediction_interval;
            results.extend([estimate.prediction, lower, upper]);
            watched.push(estimate.prediction);
        }
        self.ranges.add(&watched);
        self.replay
            .note_alarms(steps.lines[row], [false].into_iter())?;
        self.simulated += 1;
        Ok(results)
    }

    /// A few gaps only widen the first intervals. With fewer readings than half its lags, a target's
    /// state is a guess.
    fn check_warm_up(&self) -> Result<()> {
        for (output, &found) in self.readings.iter().enumerate() {
            let lags = self.model.dynamics.and_then(|own| own.target_lags(output));
            if 2 * found < lags.map_or(0, |lags| *lags.end()) {
                bail!(
                    "the warm-up is missing: the {} before this one hold {} of {}. Give its readings \
                     in the first {0} of each recording, or start with {}",
                    self.warm_up_length(),
                    count(found, "reading"),
                    quote(&self.model.targets[output].name),
                    self.model.front.option("from_rest"),
                );
            }
        }
        Ok(())
    }

    /// Tells what was noticed in all the rows.
    pub fn finish(self) {
        self.replay.alarms.tell(self.model);
        if let Some(finding) = self.ranges.finding() {
            self.model.front.remark(finding);
        }
    }
}
