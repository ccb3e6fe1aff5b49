//! A fitted model, and its answers at many rows.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyType;
use vep_core::{Error, OwnedModel};

use crate::column::{Column, expect_rows, gather};
use crate::describe::{Description, describe};
use crate::error::exception;
use crate::patience::Watch;
use crate::query::Query;

/// Reading the clock takes a tenth of the quickest row, so it is done once in so many.
const ROWS_PER_CHECK: usize = 32;

#[pyclass(frozen, module = "vep._native")]
pub struct Model(pub OwnedModel);

/// Calls `answer` for each row, and stops on Ctrl-C.
fn each_row(rows: usize, mut answer: impl FnMut(usize) -> Result<(), Error>) -> PyResult<()> {
    let mut watch = Watch::new();
    for row in 0..rows {
        if row % ROWS_PER_CHECK == 0 {
            watch.check()?;
        }
        answer(row).map_err(|error| PyValueError::new_err(format!("row {row}: {error}")))?;
    }
    Ok(())
}

fn expect_columns(columns: &[Column], count: usize, rows: usize) -> PyResult<()> {
    match columns.len() == count {
        true => expect_rows(columns, rows),
        false => Err(PyValueError::new_err(format!("expected {count} columns"))),
    }
}

fn scatter(values: &[f64], row: usize, columns: &[Column]) {
    for (column, &value) in columns.iter().zip(values) {
        column.set(row, value);
    }
}

#[pymethods]
impl Model {
    #[new]
    fn open(bytes: &[u8]) -> PyResult<Self> {
        let owned = OwnedModel::open(bytes).map_err(exception)?;
        let model = owned.model();
        if !model.has_precision::<f64>() {
            let refusal = "this model was exported for f32 only; use the one that was fitted";
            return Err(PyValueError::new_err(refusal));
        }
        // The lags are only checked when they are first used.
        match model.filter_len() {
            Err(Error::Malformed) => Err(exception(Error::Malformed)),
            _ => Ok(Self(owned)),
        }
    }

    fn to_bytes(&self) -> &[u8] {
        self.0.bytes()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (&[u8],)) {
        (py.get_type::<Self>(), (self.0.bytes(),))
    }

    fn describe(&self) -> Description<'_> {
        describe(self.0.model())
    }

    fn ask(
        &self,
        py: Python<'_>,
        query: Query,
        output: usize,
        inputs: Vec<Column>,
        readings: Option<Column>,
        answers: Vec<Column>,
    ) -> PyResult<()> {
        let (model, rows) = (self.0.model(), inputs.first().map_or(0, Column::len));
        expect_columns(&inputs, model.input_count(), rows)?;
        expect_columns(&answers, query.width(inputs.len()), rows)?;
        expect_rows(readings.as_slice(), rows)?;
        py.detach(|| {
            let mut scratch = vec![0.0; model.scratch_len()];
            let mut predictor = model.predictor(output, &mut scratch).map_err(exception)?;
            let (mut values, mut found) = (vec![0.0; inputs.len()], vec![0.0; answers.len()]);
            each_row(rows, |row| {
                gather(&inputs, row, &mut values);
                let reading = readings.as_ref().map_or(f64::NAN, |own| own.get(row));
                query.ask(&mut predictor, &values, reading, &mut found)?;
                scatter(&found, row, &answers);
                Ok(())
            })
        })
    }

    fn follow(
        &self,
        py: Python<'_>,
        query: Query,
        inputs: Vec<Column>,
        readings: Vec<Column>,
        starts: Vec<usize>,
        answers: Vec<Vec<Column>>,
    ) -> PyResult<()> {
        let (model, rows) = (self.0.model(), readings.first().map_or(0, Column::len));
        let width = query.width(inputs.len());
        expect_columns(&inputs, model.input_count(), rows)?;
        expect_columns(&readings, model.output_count(), rows)?;
        answers
            .iter()
            .try_for_each(|own| expect_columns(own, width, rows))?;
        py.detach(|| {
            let mut memory = vec![0.0; model.filter_len().map_err(exception)?];
            let mut filter = model
                .filter(query.level(), &mut memory)
                .map_err(exception)?;
            let (mut values, mut seen) = (vec![0.0; inputs.len()], vec![0.0; readings.len()]);
            let mut found = vec![0.0; width];
            each_row(rows, |row| {
                if starts.binary_search(&row).is_ok() {
                    filter.reset();
                }
                gather(&inputs, row, &mut values);
                gather(&readings, row, &mut seen);
                filter.step(&values, &seen)?;
                for (output, (answers, &reading)) in answers.iter().zip(&seen).enumerate() {
                    match filter.estimate(output)?.is_warming_up {
                        true => found.fill(f64::NAN),
                        false => query.ask_filter(&mut filter, output, reading, &mut found)?,
                    }
                    scatter(&found, row, answers);
                }
                Ok(())
            })
        })
    }

    fn evaluate(&self, output: usize, arguments: Vec<f64>, order: u8) -> PyResult<Vec<f64>> {
        let (model, count) = (self.0.model(), self.0.model().argument_count());
        let mut scratch = vec![0.0; model.evaluate_len()];
        let mut gradient = vec![0.0; count];
        let mut hessian = vec![0.0; if order == 2 { count * count } else { 0 }];
        let median = model.evaluate(
            output,
            &arguments,
            &mut scratch,
            &mut gradient,
            &mut hessian,
        );
        Ok(match (order, median.map_err(exception)?) {
            (0, median) => vec![median],
            (1, _) => gradient,
            _ => hessian,
        })
    }
}
