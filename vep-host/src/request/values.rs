//! The numbers that options take.

use std::time::Duration;

use vep_core::limits::MAX_INDUCING;

use crate::choice::Expected;

const MAX_THREADS: usize = 1024;

pub fn inducing_points(text: &str) -> Result<usize, Expected> {
    match text.parse() {
        Ok(points) if (1..=MAX_INDUCING).contains(&points) => Ok(points),
        _ if text == "all" => Ok(usize::MAX),
        _ => Err(Expected(format!(
            "a whole number from 1 to the limit of {MAX_INDUCING}, or \"all\""
        ))),
    }
}

pub fn threads(text: &str) -> Result<usize, Expected> {
    match text.parse() {
        Ok(threads @ 1..=MAX_THREADS) => Ok(threads),
        _ => Err(Expected(format!("a whole number from 1 to {MAX_THREADS}"))),
    }
}

pub fn seed(text: &str) -> Result<u64, Expected> {
    (text.parse()).map_err(|_| Expected(format!("a whole number from 0 to {}", u64::MAX)))
}

pub fn seconds(text: &str) -> Result<Duration, Expected> {
    match text.parse() {
        // What no `Duration` can hold is as good as no limit.
        Ok(seconds @ 0.0..) => Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)),
        _ => Err(Expected("a number of seconds, such as 30".to_owned())),
    }
}

pub fn tolerance(text: &str) -> Result<f64, Expected> {
    match text.trim().parse::<f64>() {
        Ok(value) if value > 0.0 && value.is_finite() => Ok(value),
        _ => Err(Expected(
            "a number above 0, in the target's unit".to_owned(),
        )),
    }
}

pub fn probability(text: &str) -> Result<f64, Expected> {
    match text.trim().parse() {
        Ok(value) if value > 0.0 && value < 1.0 => Ok(value),
        _ => Err(Expected(
            "a number between 0 and 1, such as 0.95".to_owned(),
        )),
    }
}
