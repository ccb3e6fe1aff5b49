//! What is asked at each row, of a predictor or of a filter.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use vep_core::{Error, Filter, Prediction, Predictor};

#[derive(Clone, Copy, PartialEq)]
enum Answer {
    Median,
    Probability,
    MedianGradient,
    ProbabilityGradient,
    Interval,
    LatentInterval,
    Quantiles,
    Weight,
    LogDensity,
    Cleaned,
}

pub struct Query {
    answer: Answer,
    /// One level, or the probabilities of the quantiles.
    levels: Vec<f64>,
    is_valid: bool,
}

impl<'py> FromPyObject<'_, 'py> for Query {
    type Error = PyErr;

    fn extract(query: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let (name, levels, is_valid): (String, _, _) = query.extract()?;
        let answer = match name.as_str() {
            "median" => Answer::Median,
            "probability" => Answer::Probability,
            "median_gradient" => Answer::MedianGradient,
            "probability_gradient" => Answer::ProbabilityGradient,
            "interval" => Answer::Interval,
            "latent_interval" => Answer::LatentInterval,
            "quantiles" => Answer::Quantiles,
            "weight" => Answer::Weight,
            "log_density" => Answer::LogDensity,
            "cleaned" => Answer::Cleaned,
            _ => return Err(PyValueError::new_err(format!("no query is called {name}"))),
        };
        Ok(Self {
            answer,
            levels,
            is_valid,
        })
    }
}

impl Query {
    pub fn level(&self) -> f64 {
        self.levels.first().copied().unwrap_or(0.95)
    }

    /// How many numbers answer it.
    pub fn width(&self, inputs: usize) -> usize {
        match self.answer {
            Answer::MedianGradient | Answer::ProbabilityGradient => inputs,
            Answer::Interval | Answer::LatentInterval => 2,
            Answer::Quantiles => self.levels.len(),
            Answer::Cleaned => 3,
            _ => 1,
        }
    }

    pub fn ask(
        &self,
        predictor: &mut Predictor<f64>,
        row: &[f64],
        reading: f64,
        out: &mut [f64],
    ) -> Result<(), Error> {
        match self.answer {
            Answer::Median => out[0] = predictor.median(row)?,
            Answer::Probability => out[0] = predictor.probability(row)?,
            Answer::MedianGradient => _ = predictor.median_gradient(row, out)?,
            Answer::ProbabilityGradient => _ = predictor.probability_gradient(row, out)?,
            _ if self.is_valid => self.read(&predictor.predict_valid(row)?, reading, out)?,
            _ => self.read(&predictor.predict(row)?, reading, out)?,
        }
        Ok(())
    }

    /// After the filter's step.
    pub fn ask_filter(
        &self,
        filter: &mut Filter<f64>,
        output: usize,
        reading: f64,
        out: &mut [f64],
    ) -> Result<(), Error> {
        match self.answer {
            Answer::Weight | Answer::LogDensity if reading.is_nan() => out[0] = f64::NAN,
            Answer::Weight => out[0] = filter.estimate(output)?.weight,
            Answer::Median => out[0] = filter.estimate(output)?.prediction,
            Answer::Cleaned => {
                let estimate = filter.estimate(output)?;
                out.copy_from_slice(&[estimate.value, estimate.interval.0, estimate.interval.1]);
            }
            _ if self.is_valid => self.read(&filter.valid_prediction(output)?, reading, out)?,
            _ => self.read(&filter.prediction(output)?, reading, out)?,
        }
        Ok(())
    }

    fn read(
        &self,
        prediction: &Prediction<f64>,
        reading: f64,
        out: &mut [f64],
    ) -> Result<(), Error> {
        // A model of the logarithm holds a reading of 0 or less to be impossible.
        let or_impossible = |judged, impossible| match judged {
            Err(Error::OutOfRange(_)) => Ok(impossible),
            judged => judged,
        };
        match self.answer {
            Answer::Interval => (out[0], out[1]) = prediction.interval(self.level())?,
            Answer::LatentInterval => {
                (out[0], out[1]) = prediction.latent_interval(self.level())?
            }
            Answer::Weight => out[0] = or_impossible(prediction.weight(reading), 0.0)?,
            Answer::LogDensity => {
                out[0] = or_impossible(prediction.log_density(reading), f64::NEG_INFINITY)?
            }
            Answer::Quantiles => {
                for (out, &level) in out.iter_mut().zip(&self.levels) {
                    *out = prediction.quantile(level)?;
                }
            }
            _ => return Err(Error::Unsupported("this model cannot answer that")),
        }
        Ok(())
    }
}
