//! What a model says about itself, as dictionaries.

use std::collections::BTreeMap;

use pyo3::prelude::*;
use vep_core::{ColumnKind, Doubt, Model};

/// A column's name, its kind, its labels, and its least and greatest lag.
type Field<'a> = (&'a str, &'static str, Vec<&'a str>, Option<(usize, usize)>);

#[derive(IntoPyObject)]
pub struct Description<'a> {
    inputs: Vec<Field<'a>>,
    targets: Vec<Field<'a>>,
    summaries: Vec<Summary<'a>>,
    notes: Vec<[&'a str; 3]>,
    run: Option<&'a str>,
    clock: Option<(&'a str, f64)>,
}

/// The keys are those of `vep info --json`.
#[derive(IntoPyObject)]
struct Summary<'a> {
    target: &'a str,
    log: bool,
    model: &'static str,
    kernel: &'a str,
    inducing_points: usize,
    network_weights: Option<usize>,
    rows: u64,
    converged: bool,
    noise_scale: Option<f64>,
    tail_dof: Option<f64>,
    outlier_share: Option<f64>,
    left_out_error: Option<f64>,
    worst_error: Option<f64>,
    wild_rows: u64,
    free_run_error: Option<f64>,
    constant_error: Option<f64>,
    importances: Vec<f64>,
    warnings: Vec<&'static str>,
    /// For each warning that is about one row, its place in the table that was fitted.
    warning_rows: BTreeMap<&'static str, usize>,
}

pub fn describe(model: Model<'_>) -> Description<'_> {
    let dynamics = model.dynamics();
    let ends = |lags: std::ops::RangeInclusive<usize>| lags.into_inner();
    let input = |index| {
        let input = model.input(index)?;
        let kind = match input.kind() {
            ColumnKind::Date => "date",
            ColumnKind::Category => "category",
            _ => "number",
        };
        let lags = dynamics.and_then(|own| own.input_lags(index)).map(ends);
        Some((input.name(), kind, input.categories().collect(), lags))
    };
    let target = |index| {
        let output = model.output(index)?;
        let kind = output.classes().map_or("number", |_| "category");
        let classes = output.classes().map(Vec::from).unwrap_or_default();
        let lags = dynamics.and_then(|own| own.target_lags(index)).map(ends);
        Some((output.name(), kind, classes, lags))
    };
    let outputs = || 0..model.output_count();
    Description {
        inputs: (0..model.input_count()).filter_map(input).collect(),
        targets: outputs().filter_map(target).collect(),
        summaries: outputs()
            .filter_map(|index| summary(model, index))
            .collect(),
        notes: model.notes().collect(),
        run: dynamics.and_then(|own| own.run_column()),
        clock: dynamics.and_then(|own| own.clock()),
    }
}

fn summary(model: Model<'_>, index: usize) -> Option<Summary<'_>> {
    let output = model.output(index)?;
    let (fit, diagnosis) = (output.summary(), output.diagnosis());
    let run = model.dynamics().and_then(|own| own.free_run(index));
    let of_noise = |value| output.classes().is_none().then_some(value);
    let constant_error = diagnosis.map(|found| found.constant_error);
    Some(Summary {
        target: output.name(),
        log: output.is_logarithmic(),
        model: output.kind().name(),
        kernel: output.kernel(),
        inducing_points: output.inducing_points(),
        network_weights: output.network_weights(),
        rows: fit.rows,
        converged: fit.converged,
        noise_scale: of_noise(fit.noise_scale),
        tail_dof: fit.tail_dof,
        outlier_share: of_noise(fit.outlier_share),
        left_out_error: diagnosis.map(|found| found.left_out_error),
        worst_error: diagnosis.and_then(|found| found.worst_error),
        wild_rows: diagnosis.map_or(0, |found| found.wild_rows),
        free_run_error: run.map(|run| run.error),
        constant_error: constant_error.or(run.map(|run| run.constant_error)),
        importances: (0..model.input_count())
            .map(|input| output.importance(input))
            .collect(),
        warnings: model.doubts(index).map(Doubt::key).collect(),
        warning_rows: (model.doubts(index))
            .filter_map(|doubt| Some((doubt.key(), doubt.row()?)))
            .collect(),
    })
}
