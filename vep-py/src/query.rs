//! What is asked at each row, as the package words it.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use vep_core::Status;
use vep_host::request::PolicyChoice;
use vep_host::request::values::probability;
use vep_host::results::query::{Query, Question};

use crate::options::parse;

/// The question's name, its levels, and whether it concerns a valid reading.
pub type Worded<'py> = (String, Vec<Bound<'py, PyAny>>, bool);

pub fn to_query((name, levels, is_valid): Worded, policy: PolicyChoice) -> PyResult<Query> {
    let question = match name.as_str() {
        "median" => Question::Median,
        "median_and_deviation" => Question::MedianAndDeviation,
        "probabilities" => Question::Probabilities,
        "median_gradient" => Question::MedianGradient,
        "probability_gradient" => Question::ProbabilityGradient,
        "interval" => Question::Interval,
        "latent_interval" => Question::LatentInterval,
        "quantiles" => Question::Quantiles,
        "reading" => Question::Reading,
        "weight" => Question::Weight,
        "log_density" => Question::LogDensity,
        "cleaned" => Question::Cleaned,
        "health" => Question::Health {
            with_readings: true,
        },
        "input_health" => Question::Health {
            with_readings: false,
        },
        _ => return Err(PyValueError::new_err(format!("no query is called {name}"))),
    };
    let key = if question == Question::Quantiles {
        "a quantile"
    } else {
        "level"
    };
    let levels = levels.iter().map(|level| parse(key, level, probability));
    Ok(Query {
        question,
        levels: levels.collect::<PyResult<_>>()?,
        is_valid,
        policy,
    })
}

/// The word for each number that answers the question of health.
#[pyfunction]
pub fn statuses() -> [&'static str; Status::ALL.len()] {
    Status::ALL.map(Status::name)
}
