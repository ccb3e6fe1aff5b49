//! A fitted model, and its answers at many rows.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyType;
use vep_core::{Error, OwnedModel};

use crate::column::{Column, expect_rows, gather, scatter};
use crate::describe::{Description, describe};
use crate::error::exception;
use crate::patience::Watch;
use crate::query::Query;

/// Rows are copied, and the clock is read, for so many at once: alone, either would cost a tenth of
/// the quickest prediction.
const BLOCK: usize = 64;

#[pyclass(frozen, module = "vep._native")]
pub struct Model(pub OwnedModel);

/// Has `answer` turn each row's inputs and readings into its answers. Stops on Ctrl-C.
fn each_row(
    rows: usize,
    columns @ [inputs, readings, answers]: [&[Column]; 3],
    mut answer: impl FnMut(usize, &[f64], &[f64], &mut [f64]) -> Result<(), Error>,
) -> PyResult<()> {
    let mut watch = Watch::new();
    let [mut values, mut seen, mut found] = columns.map(|own| vec![0.0; BLOCK * own.len()]);
    for start in (0..rows).step_by(BLOCK) {
        watch.check()?;
        let block = start..rows.min(start + BLOCK);
        gather(inputs, block.clone(), &mut values);
        gather(readings, block.clone(), &mut seen);
        for (index, row) in block.clone().enumerate() {
            let own = |columns: &[Column]| index * columns.len()..(index + 1) * columns.len();
            answer(
                row,
                &values[own(inputs)],
                &seen[own(readings)],
                &mut found[own(answers)],
            )
            .map_err(|error| PyValueError::new_err(format!("row {row}: {error}")))?;
        }
        scatter(&found, block, answers);
    }
    Ok(())
}

fn expect_columns(columns: &[Column], count: usize, rows: usize) -> PyResult<()> {
    match columns.len() == count {
        true => expect_rows(columns, rows),
        false => Err(PyValueError::new_err(format!("expected {count} columns"))),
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
            each_row(
                rows,
                [&inputs, readings.as_slice(), &answers],
                |_, row, seen, found| {
                    let reading = seen.first().copied().unwrap_or(f64::NAN);
                    query.ask(&mut predictor, row, reading, found)
                },
            )
        })
    }

    fn follow(
        &self,
        py: Python<'_>,
        query: Query,
        inputs: Vec<Column>,
        readings: Vec<Column>,
        starts: Vec<usize>,
        answers: Vec<Column>,
    ) -> PyResult<()> {
        let (model, rows) = (self.0.model(), readings.first().map_or(0, Column::len));
        let width = query.width(inputs.len());
        expect_columns(&inputs, model.input_count(), rows)?;
        expect_columns(&readings, model.output_count(), rows)?;
        expect_columns(&answers, width * readings.len(), rows)?;
        py.detach(|| {
            let mut memory = vec![0.0; model.filter_len().map_err(exception)?];
            let mut filter = model
                .filter(query.level(), &mut memory)
                .map_err(exception)?;
            each_row(
                rows,
                [&inputs, &readings, &answers],
                |row, values, seen, found| {
                    if starts.binary_search(&row).is_ok() {
                        filter.reset();
                    }
                    filter.step(values, seen)?;
                    for (output, &reading) in seen.iter().enumerate() {
                        let found = &mut found[output * width..][..width];
                        match filter.estimate(output)?.is_warming_up {
                            true => found.fill(f64::NAN),
                            false => query.ask_filter(&mut filter, output, reading, found)?,
                        }
                    }
                    Ok(())
                },
            )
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
