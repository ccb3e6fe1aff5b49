//! A lagged model's filter, stepped by the caller.

use anyhow::{Context, Result, ensure};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use self_cell::{MutBorrow, self_cell};
use vep_core::{Forecast, OwnedModel};
use vep_host::model::ModelView;
use vep_host::replay::rest;
use vep_host::request::values;
use vep_host::text::quote;

use crate::error::exception;
use crate::model::{Cautioned, Model};
use crate::options::{Parameters, parse};
use crate::voice::Voice;

type Running<'a> = vep_core::Filter<'a, f64>;

self_cell!(
    struct Owning {
        owner: (OwnedModel, MutBorrow<Vec<f64>>),
        #[not_covariant]
        dependent: Running,
    }
);

#[pyclass(module = "vep._native")]
pub struct Filter {
    owning: Owning,
    /// For each input: its name, and the labels of a category.
    inputs: Vec<(String, Option<Vec<String>>)>,
}

/// An input as the package passes it: a category's label, or else a number.
#[derive(FromPyObject)]
enum Value {
    Number(f64),
    Label(String),
}

/// The numbers of an `Estimate`, and the word for its status.
type Stepped = ([f64; 10], &'static str);

impl Filter {
    fn model(&self) -> vep_core::Model<'_> {
        self.owning.borrow_owner().0.model()
    }

    /// An unknown label becomes NaN, which is a bad input.
    fn numbers(&self, rows: &[Value]) -> Result<Vec<f64>> {
        let number = |(value, (name, labels)): (&Value, &(String, Option<Vec<String>>))| match value
        {
            Value::Number(number) => Ok(*number),
            Value::Label(label) => {
                let labels = labels.as_ref();
                let labels = labels.with_context(|| format!("{} must be a number", quote(name)))?;
                let place = labels.iter().position(|own| own == label);
                Ok(place.map_or(f64::NAN, |place| place as f64))
            }
        };
        rows.iter()
            .zip(self.inputs.iter().cycle())
            .map(number)
            .collect()
    }
}

#[pymethods]
impl Filter {
    #[new]
    fn new(model: &Model, level: Bound<PyAny>, parameters: Bound<PyDict>) -> PyResult<Self> {
        let (level, choice) = (
            parse("level", &level, values::probability)?,
            Parameters(parameters).policy()?,
        );
        let open = |view: &ModelView| {
            view.require_lags("has a filter", None)?;
            let mut policy = choice.for_model(view)?;
            policy.accepts_bad_inputs = true;
            let owner = (model.0.clone(), MutBorrow::new(view.scratch()));
            let owning = Owning::try_new(owner, |(model, memory)| {
                let mut filter = model.model().filter(level, memory.borrow_mut())?;
                filter.set_policy(&policy).map(|()| filter)
            })?;
            let inputs = view.inputs.iter();
            let inputs = inputs.map(|own| (own.name.clone(), own.labels().map(<[_]>::to_vec)));
            Ok(Self {
                owning,
                inputs: inputs.collect(),
            })
        };
        Ok(model.with_view(open)?.0)
    }

    fn categories(&self) -> Vec<bool> {
        self.inputs.iter().map(|own| own.1.is_some()).collect()
    }

    fn reset(&mut self) {
        self.owning.with_dependent_mut(|_, filter| filter.reset());
    }

    fn start_at_rest(&mut self, inputs: Vec<Value>) -> Cautioned<()> {
        let (voice, front) = Voice::with_front();
        let mut start = || -> Result<()> {
            let inputs = self.numbers(&inputs)?;
            ensure!(
                inputs.iter().all(|own| own.is_finite()),
                "a start at rest needs a good value of every input"
            );
            let targets = rest::targets(
                &ModelView::of(&self.owning.borrow_owner().0, &front),
                &inputs,
                &[],
            )?;
            Ok(self
                .owning
                .with_dependent_mut(|_, filter| filter.start_at_rest(&inputs, &targets))?)
        };
        start().map_err(exception)?;
        Ok(((), voice.cautions()))
    }

    fn step(&mut self, inputs: Vec<Value>, readings: Vec<f64>) -> PyResult<Vec<Stepped>> {
        let (inputs, outputs) = (
            self.numbers(&inputs).map_err(exception)?,
            self.model().output_count(),
        );
        let stepped = self.owning.with_dependent_mut(|_, filter| {
            filter.step(&inputs, &readings)?;
            let result = |output| {
                let (own, health) = (filter.estimate(output)?, filter.health(output)?);
                let numbers = [
                    own.value,
                    own.interval.0,
                    own.interval.1,
                    own.prediction,
                    own.prediction_interval.0,
                    own.prediction_interval.1,
                    own.weight,
                    health.valid_tail_probability,
                    own.offset,
                    own.gain,
                ];
                Ok((numbers, own.status.name()))
            };
            (0..outputs)
                .map(result)
                .collect::<Result<_, vep_core::Error>>()
        });
        stepped.map_err(exception)
    }

    fn forecast(&mut self, inputs: Vec<Value>, steps: usize) -> PyResult<[Vec<f64>; 3]> {
        let mut look_ahead = || -> Result<_> {
            let (inputs, values) = (self.numbers(&inputs)?, steps * self.model().output_count());
            let mut scratch = vep_core::zeroed(self.model().forecast_len(steps)?)?;
            let mut results = [
                vep_core::zeroed(values)?,
                vep_core::zeroed(values)?,
                vep_core::zeroed(values * inputs.len())?,
            ];
            let [medians, variances, jacobians] = &mut results;
            let places = Forecast {
                medians,
                variances: Some(variances),
                jacobians: Some(jacobians),
            };
            self.owning
                .with_dependent_mut(|_, filter| filter.forecast(&inputs, &mut scratch, places))?;
            Ok(results)
        };
        look_ahead().map_err(exception)
    }
}
