//! Fitting a model to columns.

use std::time::Instant;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use vep_core::{
    Control, Data, Error, Lags, Mixing, ModelKind, Options, OutputMap, OwnedModel, Prior, Progress,
    Recordings, Spline, Target, Warp,
};

use crate::column::{Column, expect_rows, gather};
use crate::error::exception;
use crate::model::Model;
use crate::patience::Watch;

#[derive(FromPyObject)]
pub struct Field {
    name: String,
    kind: String,
    labels: Vec<String>,
}

#[derive(FromPyObject)]
struct Log {
    /// `None` leaves a column's lags to be chosen.
    lags: Vec<Option<usize>>,
    starts: Vec<usize>,
    run: Option<String>,
    clock: Option<(String, f64)>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request {
    model: String,
    kernel: Option<String>,
    warp: String,
    inducing: Option<usize>,
    mixing: String,
    prior: Option<String>,
    spline: String,
    output_map: String,
    log: bool,
    seed: u64,
    threads: Option<usize>,
    time_limit: Option<f64>,
    kernel_inputs: Option<Vec<usize>>,
    noise_inputs: Option<Vec<usize>>,
    dynamics: Option<Log>,
    notes: Vec<[String; 3]>,
}

fn choose<T: Copy>(option: &str, name: &str, choices: &[(&str, T)]) -> PyResult<T> {
    let found = choices.iter().find(|(own, _)| *own == name);
    found.map(|&(_, choice)| choice).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|(own, _)| own).collect();
        PyValueError::new_err(format!("{option} must be one of {names:?}, not {name:?}"))
    })
}

impl Request {
    fn options(&self) -> PyResult<Options<'_>> {
        use ModelKind::{EpEp, EpGp, ExactEp, ExactGp, HetEp, HetGp, Svgp};
        let kinds = [
            ModelKind::Auto,
            EpGp,
            EpEp,
            HetEp,
            HetGp,
            Svgp,
            ExactGp,
            ExactEp,
        ];
        let warps = [
            ("auto", Warp::Auto),
            ("none", Warp::None),
            ("bends", Warp::Bends),
            ("network", Warp::Network),
        ];
        let mixings = [("flow", Mixing::Flow), ("student-t", Mixing::StudentT)];
        let priors = [
            ("gaussian", Prior::Gaussian),
            ("student-t", Prior::StudentT),
            ("flow", Prior::Flow),
        ];
        let splines = [("quadratic", Spline::Quadratic), ("linear", Spline::Linear)];
        let maps = [
            ("exp", OutputMap::Exp),
            ("softplus", OutputMap::Softplus),
            ("sigmoid", OutputMap::Sigmoid),
        ];
        let prior = self
            .prior
            .as_ref()
            .map(|name| choose("prior", name, &priors));

        let mut options = Options::default();
        options.model = choose("model", &self.model, &kinds.map(|kind| (kind.name(), kind)))?;
        options.warp = choose("warp", &self.warp, &warps)?;
        options.mixing = choose("mixing", &self.mixing, &mixings)?;
        options.prior = prior.transpose()?;
        options.spline = choose("spline", &self.spline, &splines)?;
        options.output_map = choose("output_map", &self.output_map, &maps)?;
        options.kernel = self.kernel.as_deref();
        options.inducing = self.inducing;
        options.kernel_inputs = self.kernel_inputs.as_deref();
        options.noise_inputs = self.noise_inputs.as_deref();
        options.seed = self.seed;
        options.threads = self.threads.unwrap_or(0);
        Ok(options)
    }

    fn run(&self, data: Data, options: Options, targets: &[Field]) -> PyResult<OwnedModel> {
        let (start, mut watch, mut interruption) = (Instant::now(), Watch::new(), None);
        let control = |progress: Progress| {
            interruption = watch.check().err();
            // Each target has an equal share of the time.
            let share = (progress.output + 1) as f64 / targets.len() as f64;
            match self.time_limit {
                _ if interruption.is_some() => Control::Abandon,
                Some(limit) if start.elapsed().as_secs_f64() >= limit * share => Control::WrapUp,
                _ => Control::Continue,
            }
        };
        let fitted = OwnedModel::fit(data, options, control);
        fitted.map_err(|error| interruption.unwrap_or_else(|| explain(error, targets)))
    }
}

/// Calls a target by its name.
fn explain(error: Error, targets: &[Field]) -> PyErr {
    match error {
        Error::BadTarget { target, .. }
        | Error::TooFewRows { target, .. }
        | Error::TooShortForLags { target, .. } => {
            let name = format!("the target {:?}", targets[target].name);
            PyValueError::new_err(
                error
                    .to_string()
                    .replacen(&format!("target {target}"), &name, 1),
            )
        }
        _ => exception(error),
    }
}

fn row_by_row(columns: &[Column], rows: usize) -> PyResult<Vec<f64>> {
    expect_rows(columns, rows)?;
    let mut values = vep_core::zeroed(rows.saturating_mul(columns.len())).map_err(exception)?;
    gather(columns, 0..rows, &mut values);
    Ok(values)
}

#[pyfunction]
pub fn fit(
    py: Python<'_>,
    inputs: Vec<Field>,
    columns: Vec<Column>,
    targets: Vec<Field>,
    readings: Vec<Column>,
    request: Request,
) -> PyResult<Model> {
    let rows = readings.first().map_or(0, Column::len);
    let (values, readings) = (row_by_row(&columns, rows)?, row_by_row(&readings, rows)?);

    let labels: Vec<Vec<&str>> = inputs
        .iter()
        .map(|input| input.labels.iter().map(String::as_str).collect())
        .collect();
    let columns: Vec<_> = (inputs.iter().zip(&labels))
        .map(|(input, labels)| match input.kind.as_str() {
            "category" => vep_core::Column::category(&input.name, labels),
            "date" => vep_core::Column::date(&input.name),
            _ => vep_core::Column::number(&input.name),
        })
        .collect();
    let described: Vec<_> = (targets.iter())
        .map(|target| match &target.labels[..] {
            [first, second] => Target::classes(&target.name, [first, second]),
            _ if request.log => Target::logarithmic(&target.name),
            _ => Target::number(&target.name),
        })
        .collect();

    let mut options = request.options()?;
    let lags = request.dynamics.iter().flat_map(|log| &log.lags);
    let lags: Vec<_> = lags.map(|lag| lag.unwrap_or(Lags::CHOSEN)).collect();
    let data = match &request.dynamics {
        None => Data::new(&columns, &values, &described, &readings),
        Some(log) => {
            let mut recordings = Recordings::default();
            recordings.starts = &log.starts;
            recordings.run_column = log.run.as_deref();
            recordings.clock = log
                .clock
                .as_ref()
                .map(|(name, step)| (name.as_str(), *step));
            options.lags = Some(Lags::Each(&lags));
            Data::log(&columns, &values, &described, &readings, recordings)
        }
    };
    let data = data.map_err(|error| explain(error, &targets))?;
    let fitted = py.detach(|| request.run(data, options, &targets))?;
    let notes: Vec<_> = (request.notes.iter())
        .map(|note| note.each_ref().map(String::as_str))
        .collect();
    Ok(Model(fitted.annotated(&notes).map_err(exception)?))
}
