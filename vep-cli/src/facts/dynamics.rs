//! What a lagged model reads, and how it did in free runs.

use std::ops::RangeInclusive;

use serde_json::{Value, json};
use vep_core::Dynamics;

use super::Fact;
use super::diagnosis::Warning;
use crate::field::Field;
use crate::model_file::ModelView;
use crate::text::{list, percent, printable, rounded};

/// A free run whose error is above this share of a constant's explains under half of the variance.
const POOR_RUN: f64 = 0.7;
/// More rejected readings than this are more likely the model's fault than the sensor's.
const MANY_OUTLIERS: f64 = 0.25;

/// Each target and each input, with its lags.
fn lags<'m>(
    model: &'m ModelView,
    dynamics: Dynamics<'m>,
) -> impl Iterator<Item = (&'m Field, RangeInclusive<usize>)> {
    let targets = (0..).map_while(move |output| dynamics.target_lags(output));
    let inputs = (0..).map_while(move |input| dynamics.input_lags(input));
    model
        .targets
        .iter()
        .zip(targets)
        .chain(model.inputs.iter().zip(inputs))
}

pub fn structure(model: &ModelView, output: usize) -> Vec<Fact> {
    let Some(dynamics) = model.dynamics else {
        return Vec::new();
    };
    let describe = |(field, lags): (&Field, RangeInclusive<usize>)| match lags.into_inner() {
        (first, last) if first == last => format!("{} {first}", printable(&field.name)),
        (first, last) => format!("{} {first} to {last}", printable(&field.name)),
    };
    let mut text = list(lags(model, dynamics).map(describe));
    if let Some((name, step)) = dynamics.clock() {
        text += &format!(", in steps of {} in {}", rounded(step), printable(name));
    }
    let form = dynamics.free_run(output).map(|run| {
        let linear = if run.has_linear_part {
            "with"
        } else {
            "without"
        };
        let errors = if run.is_refined {
            "many steps"
        } else {
            "one step"
        };
        (
            "Form",
            format!("{linear} a linear part, fitted to the error over {errors}"),
        )
    });
    [("Lags", text)].into_iter().chain(form).collect()
}

pub fn error(model: &ModelView, output: usize) -> Option<String> {
    let run = model.dynamics?.free_run(output)?;
    let [free, one_step, constant] =
        [run.error, run.one_step_error, run.constant_error].map(rounded);
    Some(format!(
        "{free} in a held-out free run and {one_step} one step ahead, against {constant} for a constant \
         (root mean square)"
    ))
}

pub fn warnings(model: &ModelView, output: usize) -> Vec<Warning> {
    let Some(run) = model.dynamics.and_then(|own| own.free_run(output)) else {
        return Vec::new();
    };
    let (summary, mut warnings) = (model.outputs[output].summary(), Vec::new());
    if run.error > POOR_RUN * run.constant_error && summary.repeated_share < 1.0 {
        warnings.push(Warning {
            key: "poor_free_run",
            text:
                "a free run is little better than a constant, so trust only short forecasts. Log \
                   whatever else drives the target, vary the inputs more, or give longer --lags."
                    .to_owned(),
        });
    }
    if summary.outlier_share > MANY_OUTLIERS {
        warnings.push(Warning {
            key: "many_outliers",
            text: format!(
                "{} of the readings were rejected. Look at them with vep report. If they are real, \
                 try --model svgp, which rejects nothing.",
                percent(summary.outlier_share)
            ),
        });
    }
    warnings
}

/// Null for a model without lags.
pub fn to_json(model: &ModelView, output: usize) -> Value {
    let Some(dynamics) = model.dynamics else {
        return Value::Null;
    };
    let lag = |(field, lags): (&Field, RangeInclusive<usize>)| json!({ "name": field.name, "first": lags.start(), "last": lags.end() });
    let (run, clock) = (dynamics.free_run(output), dynamics.clock());
    json!({
        "lags": lags(model, dynamics).map(lag).collect::<Vec<_>>(),
        "warmup": dynamics.warm_up(),
        "run_column": dynamics.run_column(),
        "time_column": clock.map(|clock| clock.0),
        "time_step": clock.map(|clock| clock.1),
        "linear_part": run.map(|run| run.has_linear_part),
        "refined": run.map(|run| run.is_refined),
        "free_run_error": run.map(|run| run.error),
        "one_step_error": run.map(|run| run.one_step_error),
        "constant_error": run.map(|run| run.constant_error),
    })
}
