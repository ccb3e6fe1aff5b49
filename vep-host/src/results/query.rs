//! One thing that is asked at every row, for a caller that wants no other result.

use anyhow::{Result, bail};
use vep_core::{Classification, Error, Prediction, Predictor};

use super::expectation::{AtRow, Expectation, or_impossible};
use super::health;
use crate::model::ModelView;
use crate::replay::Replay;
use crate::request::PolicyChoice;
use crate::rows::{Batch, Rows};
use crate::schema::field::Field;
use crate::scores::DEFAULT_LEVEL;

/// How many standard deviations wide a Gaussian's central interval is, at the default level.
const GAUSSIAN_WIDTH: f64 = 2.0 * 1.959_963_984_540_054;

#[derive(Clone, Copy, PartialEq)]
pub enum Question {
    Median,
    /// The median, then the deviation of a Gaussian whose interval is as wide as a valid reading's.
    /// The true deviation of heavy-tailed noise may be infinite.
    MedianAndDeviation,
    /// That of each class.
    Probabilities,
    MedianGradient,
    ProbabilityGradient,
    Interval,
    LatentInterval,
    Quantiles,
    /// The reading itself, as it was matched and read.
    Reading,
    Weight,
    LogDensity,
    /// A filter's estimate of the true value, then its interval.
    Cleaned,
    /// The [number](health::number) of the status, then the valid tail probability.
    Health {
        with_readings: bool,
    },
}

pub struct Query {
    pub question: Question,
    /// One level, or the probabilities of the quantiles.
    pub levels: Vec<f64>,
    /// Whether it concerns a reading that is no glitch.
    pub is_valid: bool,
    pub policy: PolicyChoice,
}

impl Query {
    fn level(&self) -> f64 {
        self.levels.first().copied().unwrap_or(DEFAULT_LEVEL)
    }

    fn asks_health(&self) -> bool {
        matches!(self.question, Question::Health { .. })
    }

    /// How many numbers answer it.
    pub fn width(&self, model: &ModelView, outputs: &[usize]) -> usize {
        match self.question {
            Question::Probabilities => {
                let classes = outputs
                    .iter()
                    .filter_map(|&own| model.targets.get(own)?.labels());
                classes.map(<[_]>::len).fold(0, usize::max)
            }
            Question::MedianGradient | Question::ProbabilityGradient => model.inputs.len(),
            Question::MedianAndDeviation
            | Question::Interval
            | Question::LatentInterval
            | Question::Health { .. } => 2,
            Question::Quantiles => self.levels.len(),
            Question::Cleaned => 3,
            _ => 1,
        }
    }

    pub fn needs_readings(&self, model: &ModelView) -> bool {
        model.dynamics.is_some()
            || matches!(
                self.question,
                Question::Reading
                    | Question::Weight
                    | Question::LogDensity
                    | Question::Health {
                        with_readings: true
                    }
            )
    }

    pub fn check(&self, model: &ModelView, outputs: &[usize]) -> Result<()> {
        self.policy.for_model(model)?;
        let mut targets = outputs.iter().filter_map(|&own| model.targets.get(own));
        match self.question {
            Question::ProbabilityGradient if targets.any(Field::has_many_classes) => {
                model.refuse_many_classes("gradients", "take differences of its probabilities")
            }
            Question::Cleaned => model.require_lags("cleans readings", None),
            Question::MedianGradient => model.refuse_gradients(),
            _ => Ok(()),
        }
    }

    /// Gives `take` the answers for a few rows at a time: row by row, and within a row output by
    /// output. A row that only warms the lags up gets NaN.
    pub fn answer(
        &self,
        model: &ModelView,
        outputs: &[usize],
        rows: &mut Rows,
        mut take: impl FnMut(&[f64]) -> Result<()>,
    ) -> Result<()> {
        /// Few enough for `take` to notice an interruption soon, with the slowest model too.
        const ROWS_AT_ONCE: usize = 64;
        let (width, mut memory) = (self.width(model, outputs), model.scratch());
        let mut asker = match model.dynamics {
            Some(_) => Asker::Filter(
                Replay::new(model, self.level(), &mut memory)?
                    .with_policy(&self.policy.for_model(model)?)?,
            ),
            None => Asker::Predictors(&mut memory),
        };
        let mut answers = Vec::new();
        while let Some(batch) = rows.next_batch()? {
            for first in (0..batch.frame.rows()).step_by(ROWS_AT_ONCE) {
                let some = first..batch.frame.rows().min(first + ROWS_AT_ONCE);
                answers.resize(some.len() * outputs.len() * width, 0.0);
                let start =
                    |row: usize, place: usize| ((row - first) * outputs.len() + place) * width;
                match &mut asker {
                    Asker::Filter(replay) => {
                        for row in some {
                            let out = &mut answers[start(row, 0)..start(row + 1, 0)];
                            (self.ask_filter(replay, outputs, &batch, row, out))
                                .and_then(|()| replay.note_row(&batch, row, model.targets.len()))
                                .map_err(|error| rows.blame_row(&batch, row, error))?;
                        }
                    }
                    Asker::Predictors(scratch) => {
                        let stretches = |own| {
                            batch
                                .by_device(some.clone())
                                .map(move |stretch| (own, stretch))
                        };
                        for ((place, &output), (device, own)) in
                            outputs.iter().enumerate().flat_map(stretches)
                        {
                            if self.needs_classifier(&model.targets[output]) {
                                for row in own {
                                    let out = &mut answers[start(row, place)..][..width];
                                    (model.classify(output, batch.given_inputs(row), scratch))
                                        .and_then(|found| self.read_class(found, out))
                                        .map_err(|error| rows.blame_row(&batch, row, error))?;
                                }
                                continue;
                            }
                            let mut predictor = model.predictor_of(device, output, scratch)?;
                            for row in own {
                                let out = &mut answers[start(row, place)..][..width];
                                (self.ask(&mut predictor, (model, output), &batch, row, out))
                                    .map_err(|error| rows.blame_row(&batch, row, error))?;
                            }
                        }
                    }
                }
                take(&answers)?;
            }
        }
        if let (Asker::Filter(replay), false) = (asker, self.asks_health()) {
            replay.alarms.tell(model);
        }
        Ok(())
    }

    fn needs_classifier(&self, target: &Field) -> bool {
        self.question == Question::Probabilities || target.has_many_classes()
    }

    fn read_class(
        &self,
        (found, probabilities): (Classification, Vec<f64>),
        out: &mut [f64],
    ) -> Result<()> {
        match self.question {
            Question::Probabilities => out[..probabilities.len()].copy_from_slice(&probabilities),
            Question::Health { .. } => {
                out.copy_from_slice(&[health::number(health::of_class(found)), f64::NAN])
            }
            _ => bail!("this model cannot answer that"),
        }
        Ok(())
    }

    fn ask(
        &self,
        predictor: &mut Predictor<f64>,
        (model, output): (&ModelView, usize),
        batch: &Batch,
        row: usize,
        out: &mut [f64],
    ) -> Result<()> {
        let (inputs, reading) = (batch.given_inputs(row), batch.readings(row)[output]);
        batch.brief(predictor, row)?;
        match self.question {
            Question::Reading => out[0] = reading,
            Question::Median => out[0] = predictor.median(inputs)?,
            Question::Health { .. } => {
                let (status, tail) =
                    health::at_row(predictor, &model.targets[output], (batch, row), output)?;
                out.copy_from_slice(&[health::number(status), tail]);
            }
            Question::MedianGradient => _ = predictor.median_gradient(inputs, out)?,
            Question::ProbabilityGradient => _ = predictor.probability_gradient(inputs, out)?,
            _ => self.read(&mut AtRow(predictor, inputs), reading, out)?,
        }
        Ok(())
    }

    fn ask_filter(
        &self,
        replay: &mut Replay,
        outputs: &[usize],
        batch: &Batch,
        row: usize,
        out: &mut [f64],
    ) -> Result<()> {
        out.fill(f64::NAN);
        let is_warm = replay.step_in(batch, row)?;
        if out.is_empty() || !(is_warm || self.asks_health()) {
            return Ok(());
        }
        let width = out.len() / outputs.len();
        for (&output, out) in outputs.iter().zip(out.chunks_exact_mut(width)) {
            let reading = batch.readings(row)[output];
            match self.question {
                Question::Reading => out[0] = reading,
                Question::Weight | Question::LogDensity if reading.is_nan() => {}
                Question::Weight => out[0] = replay.estimate(output)?.weight,
                Question::Median => out[0] = replay.estimate(output)?.prediction,
                Question::Cleaned => out.copy_from_slice(&replay.cleaned(output)?),
                Question::Health { .. } => {
                    let (status, tail) = replay.health(batch, row, output)?;
                    out.copy_from_slice(&[health::number(status), tail]);
                }
                _ => self.read(&mut replay.expectation(output), reading, out)?,
            }
        }
        Ok(())
    }

    fn read(
        &self,
        expectation: &mut impl Expectation,
        reading: f64,
        out: &mut [f64],
    ) -> Result<()> {
        let prediction = match self.is_valid || self.question == Question::MedianAndDeviation {
            true => expectation.valid()?,
            false => expectation.whole()?,
        };
        match self.question {
            Question::MedianAndDeviation => (out[0], out[1]) = median_and_deviation(&prediction)?,
            Question::Interval => (out[0], out[1]) = prediction.interval(self.level())?,
            Question::LatentInterval => {
                (out[0], out[1]) = prediction.latent_interval(self.level())?
            }
            Question::Weight => out[0] = or_impossible(prediction.weight(reading), 0.0)?,
            Question::LogDensity => {
                out[0] = or_impossible(prediction.log_density(reading), f64::NEG_INFINITY)?
            }
            Question::Quantiles => {
                for (out, &level) in out.iter_mut().zip(&self.levels) {
                    *out = prediction.quantile(level)?;
                }
            }
            _ => bail!("this model cannot answer that"),
        }
        Ok(())
    }
}

#[allow(clippy::large_enum_variant, reason = "there is one for a whole table")]
enum Asker<'a> {
    Filter(Replay<'a>),
    /// The scratch that they take turns at.
    Predictors(&'a mut [f64]),
}

fn median_and_deviation(prediction: &Prediction<f64>) -> Result<(f64, f64), Error> {
    let (lower, upper) = prediction.interval(DEFAULT_LEVEL)?;
    Ok((prediction.median()?, (upper - lower) / GAUSSIAN_WIDTH))
}
