//! The status of a row, for a model with lags or without.

use anyhow::Result;
use vep_core::{Classification, Predictor, Status};

use crate::rows::Batch;
use crate::schema::field::Field;

/// Its place in `Status::ALL`.
pub fn number(status: Status) -> f64 {
    let place = Status::ALL.iter().position(|&own| own == status);
    place.map_or(f64::NAN, |place| place as f64)
}

pub fn of_class(found: Classification) -> Status {
    match found.is_outside {
        true => Status::Outside,
        false => Status::Ok,
    }
}

/// The status, and the valid tail probability of the row's reading, or NaN.
pub fn at_row(
    predictor: &mut Predictor<f64>,
    target: &Field,
    (batch, row): (&Batch, usize),
    output: usize,
) -> Result<(Status, f64)> {
    let reading = batch
        .target(row, output)
        .filter(|_| target.labels().is_none());
    let health = predictor.health(batch.given_inputs(row), reading)?;
    let is_judged = reading.is_some() && health.status != Status::BadInput;
    let tail = if is_judged {
        health.valid_tail_probability
    } else {
        f64::NAN
    };
    Ok((health.status, tail))
}
