//! Fitting a model to a table.

use anyhow::Result;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use vep_core::{Control, OwnedModel};
use vep_host::dataset::Dataset;
use vep_host::fit::Plan;
use vep_host::model::ModelView;
use vep_host::request::{Columns, Training};
use vep_host::summary;

use crate::error::exception;
use crate::model::Model;
use crate::options::Parameters;
use crate::patience::Watch;
use crate::table::Given;
use crate::voice::Voice;

/// Returns the model, and what to warn of.
#[pyfunction]
pub fn fit(
    py: Python<'_>,
    table: Given,
    parameters: Bound<PyDict>,
    weights: Option<Vec<f64>>,
) -> PyResult<(Model, Vec<String>)> {
    let parameters = Parameters(parameters);
    let columns = Columns {
        weights,
        ..parameters.columns()?
    };
    let training = parameters.training()?;
    let (voice, front) = Voice::with_front();
    let fitted = py.detach(|| {
        let dataset = Dataset::read(&mut table.open(&[], &front), &columns)?;
        let fitted = run(&dataset, &training)?;
        let model = ModelView::of(&fitted, &front);
        summary::mention_degenerate_columns(&model);
        summary::mention_undeclared(&model, &dataset);
        summary::mention_doubts(&model, Some(&dataset));
        anyhow::Ok(fitted)
    });
    Ok((Model(fitted.map_err(exception)?), voice.cautions()))
}

/// Ctrl-C abandons the fit.
fn run(dataset: &Dataset, training: &Training) -> Result<OwnedModel> {
    let (mut watch, mut interruption) = (Watch::new(), None);
    let fitted = Plan::new(dataset, training)?.run(|_| {
        interruption = watch.check().err();
        interruption
            .as_ref()
            .map_or(Control::Continue, |_| Control::Abandon)
    });
    interruption.map_or(fitted, |raised| Err(raised.into()))
}
