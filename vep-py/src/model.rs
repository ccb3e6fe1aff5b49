//! A fitted model, and its answers at many rows.

use anyhow::{Context, Result, anyhow, ensure};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyType};
use vep_core::{Error, OwnedModel};
use vep_host::fleet::{self, Calibrated};
use vep_host::linear::{Linear, Point};
use vep_host::model::ModelView;
use vep_host::replay::simulation::{RESULTS, Simulation, Start};
use vep_host::report::{self, Titles};
use vep_host::request::{implied_by, values};
use vep_host::results::solutions::{self, Solver};
use vep_host::rows::{NoReadings, Rows, Targets};

use crate::column::{Answers, Column};
use crate::describe::{Description, describe};
use crate::error::exception;
use crate::options::{Parameters, parse, to_parameters};
use crate::query::{Worded, to_query};
use crate::table::Given;
use crate::voice::Voice;

const SCORER_ADVICE: &str = "scikit-learn's named scorers call predict(X) without y, so score a \
    lagged model with vep.make_scorer";

#[pyclass(frozen, module = "vep._native")]
pub struct Model(pub OwnedModel);

/// A result, and what to warn of.
pub type Cautioned<T> = PyResult<(T, Vec<String>)>;

/// A value with its interval, and the word for how many there are.
type Solved = ([f64; 3], &'static str);

/// Its name, and for each output its tail probability and its numbers.
type Device = (String, Vec<f64>, Vec<Vec<f64>>);

impl Model {
    pub fn with_view<T>(&self, action: impl FnOnce(&ModelView) -> Result<T>) -> Cautioned<T> {
        let (voice, front) = Voice::with_front();
        let result = action(&ModelView::of(&self.0, &front)).map_err(exception)?;
        Ok((result, voice.cautions()))
    }
}

fn open_rows(mut table: Given, model: &ModelView, targets: Targets) -> Result<Rows<'static>> {
    let points = table.points.pop();
    let mut rows = Rows::new(table.open(&model.markers(), &model.front), model, targets)?;
    if let Some(points) = points {
        let option = model.front.option("given");
        model.require_fleet(&option)?;
        let points = open_rows(points, model, Targets::AtLeastOne).context(option)?;
        fleet::give(model, points, &mut rows)?;
    }
    Ok(rows)
}

/// The outputs whose readings are needed to judge these: a lagged model steps with them all.
fn outputs_to_read(model: &ModelView, outputs: &[usize]) -> Result<Vec<usize>> {
    let all = 0..model.outputs.len();
    ensure!(
        outputs.iter().all(|own| all.contains(own)),
        Error::NoSuchOutput
    );
    Ok(model.dynamics.map_or(outputs.to_vec(), |_| all.collect()))
}

#[pymethods]
impl Model {
    #[new]
    fn open(bytes: &[u8]) -> PyResult<Self> {
        let opened = Self(OwnedModel::open(bytes).map_err(exception)?);
        opened.with_view(|model| {
            // The lags are only checked when they are first used.
            ensure!(
                model.model.filter_len() != Err(Error::Malformed),
                Error::Malformed
            );
            model.require_f64()
        })?;
        Ok(opened)
    }

    fn to_bytes(&self) -> &[u8] {
        self.0.bytes()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (&[u8],)) {
        (py.get_type::<Self>(), (self.0.bytes(),))
    }

    fn describe(&self) -> PyResult<Description> {
        Ok(self.with_view(|model| Ok(describe(model)))?.0)
    }

    fn implied_parameters<'py>(
        &self,
        py: Python<'py>,
        output: usize,
    ) -> PyResult<Bound<'py, PyDict>> {
        let ((columns, training), _) = self.with_view(|model| {
            outputs_to_read(model, &[output])?;
            Ok(implied_by(model, output))
        })?;
        to_parameters(py, columns, training)
    }

    fn ask(
        &self,
        py: Python<'_>,
        query: Worded,
        outputs: Vec<usize>,
        table: Given,
        answers: Vec<Column>,
        policy: Bound<PyDict>,
    ) -> Cautioned<()> {
        let query = to_query(query, Parameters(policy).policy()?)?;
        py.detach(|| {
            self.with_view(|model| {
                query.check(model, &outputs)?;
                let mut answers =
                    Answers::new(answers, outputs.len() * query.width(model, &outputs))?;
                let read = outputs_to_read(model, &outputs)?;
                let targets = match query.needs_readings(model) {
                    true => Targets::Each(&read),
                    false => Targets::Ignored,
                };
                let mut rows = open_rows(table, model, targets).map_err(|error| match error
                    .is::<NoReadings>(
                ) {
                    true => anyhow!("{error}. {SCORER_ADVICE}"),
                    false => error,
                })?;
                query.answer(model, &outputs, &mut rows, |found| Ok(answers.add(found)?))
            })
        })
    }

    fn simulate(
        &self,
        py: Python<'_>,
        table: Given,
        level: Bound<PyAny>,
        start: (Option<i64>, bool),
        answers: Vec<Column>,
    ) -> Cautioned<()> {
        let level = parse("level", &level, values::probability)?;
        let (warm_up, from_rest) = start;
        let asked = warm_up.map(|rows| usize::try_from(rows).unwrap_or(0));
        py.detach(|| {
            self.with_view(|model| {
                let start = Start::new(model, asked, from_rest)?;
                let mut answers = Answers::new(answers, model.outputs.len() * RESULTS.len())?;
                let mut rows = open_rows(table, model, start.targets())?;
                let mut memory = model.scratch();
                let mut run = Simulation::new(model, start, level, &mut memory)?;
                while let Some((_, results)) = run.next_batch(&mut rows)? {
                    answers.add(&results.concat())?;
                }
                run.finish();
                Ok(())
            })
        })
    }

    fn solve(
        &self,
        py: Python<'_>,
        input: &str,
        table: Given,
        level: Bound<PyAny>,
    ) -> Cautioned<Vec<Vec<Solved>>> {
        let level = parse("level", &level, values::probability)?;
        py.detach(|| {
            self.with_view(|model| {
                let input = solutions::unknown(model, input)?;
                let mut rows = open_rows(table, model, Targets::ToSolveFor(input))?;
                let mut solver = Solver::new(model, input, level, &rows)?;
                let mut by_output = vec![Vec::new(); solver.outputs.len()];
                while let Some(batch) = rows.next_batch()? {
                    for row in 0..batch.frame.rows() {
                        let found = (solver.at(&batch, row))
                            .map_err(|error| rows.blame_row(&batch, row, error))?;
                        // A program's table has no gaps.
                        for (out, own) in by_output.iter_mut().zip(found.into_iter().flatten()) {
                            out.push((solutions::numbers(own), solutions::word(own.solutions)));
                        }
                    }
                }
                solver.finish();
                Ok(by_output)
            })
        })
    }

    fn plan(
        &self,
        py: Python<'_>,
        points: i64,
        candidates: Option<Given>,
    ) -> Cautioned<(Vec<Vec<f64>>, Vec<f64>)> {
        py.detach(|| {
            self.with_view(|model| {
                model.require_fleet(&model.front.action("plan"))?;
                let rows = candidates.map(|table| open_rows(table, model, Targets::Ignored));
                let planned =
                    fleet::plan(model, points.try_into().unwrap_or(0), rows.transpose()?)?;
                Ok((planned.points, planned.errors))
            })
        })
    }

    fn calibrate(&self, py: Python<'_>, points: Given) -> Cautioned<Vec<Device>> {
        let describe =
            |own: Calibrated| (own.device.name, own.tail_probabilities, own.device.numbers);
        py.detach(|| {
            self.with_view(|model| {
                model.require_fleet(&model.front.action("calibrate"))?;
                let devices =
                    fleet::calibrate(model, open_rows(points, model, Targets::AtLeastOne)?)?;
                Ok(devices.into_iter().map(describe).collect())
            })
        })
    }

    fn linearize(&self, py: Python<'_>, at: Vec<(String, String)>) -> Cautioned<String> {
        py.detach(|| {
            self.with_view(|model| {
                let mut memory = Vec::new();
                let linear = Linear::new(model, &Point(at), &mut memory)?;
                vep_host::summary::mention_doubts(model, None);
                linear.mention_doubts();
                Ok(linear.to_json()?.to_string())
            })
        })
    }

    fn report(
        &self,
        py: Python<'_>,
        outputs: Vec<usize>,
        table: Given,
        tolerance: Option<Bound<PyAny>>,
    ) -> Cautioned<String> {
        let tolerance = tolerance
            .map(|given| parse("tolerance", &given, values::tolerance))
            .transpose()?;
        let titles = Titles {
            model: "The model".to_owned(),
            data: "the given table".to_owned(),
        };
        py.detach(|| {
            self.with_view(|model| {
                let read = outputs_to_read(model, &outputs)?;
                let mut rows = open_rows(table, model, Targets::Each(&read))?;
                Ok(report::page(model, &mut rows, &titles, tolerance)?.html)
            })
        })
    }

    fn export(
        &self,
        py: Python<'_>,
        parameters: Bound<PyDict>,
        folder: std::path::PathBuf,
    ) -> Cautioned<Vec<(String, Vec<u8>)>> {
        let request = Parameters(parameters).export()?;
        let export = |model: &ModelView| {
            let exported = vep_host::export::export(model, &request)?;
            exported.spare_data(&folder).map(|()| exported)
        };
        let (exported, _) = py.detach(|| self.with_view(export))?;
        Ok((exported.files, exported.cautions))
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
