//! An estimator's parameters as the host's request, and back.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyMapping, PyRange, PyRangeMethods, PyString};
use vep_host::choice::{Choice, Expected};
use vep_host::export;
use vep_host::request::{
    Columns, LagChoice, LimitChoice, Limits, Named, Pick, PolicyChoice, Resample, TableChoice,
    Task, Training, values,
};

/// A parameter that is absent or `None` has its default.
pub struct Parameters<'py>(pub Bound<'py, PyDict>);

fn refusal(key: &str, value: &Bound<PyAny>, expected: &str) -> PyErr {
    let shown = value.repr().map(|shown| shown.to_string());
    PyValueError::new_err(format!(
        "{key} must be {expected}, not {}",
        shown.unwrap_or_default()
    ))
}

/// Reads a value as the command reads its argument.
pub fn parse<T>(
    key: &str,
    value: &Bound<PyAny>,
    parser: impl Fn(&str) -> Result<T, Expected>,
) -> PyResult<T> {
    parser(value.str()?.to_str()?).map_err(|expected| refusal(key, value, &expected.0))
}

fn pick(key: &str, column: &Bound<PyAny>) -> PyResult<Pick> {
    let pick = (column.extract().map(Pick::Name)).or_else(|_| column.extract().map(Pick::Place));
    pick.map_err(|_| refusal(key, column, "a column's name, or its place from 0"))
}

/// A column's lags as the command takes them. A pair is the nearest and the farthest.
fn spell_lags(lags: &Bound<PyAny>) -> PyResult<String> {
    let ends = match lags.cast::<PyRange>() {
        Ok(range) if range.step()? == 1 => Some((range.start()?, range.stop()?.saturating_sub(1))),
        _ => lags.extract().ok(),
    };
    Ok(ends.map_or_else(
        || lags.to_string(),
        |(nearest, farthest)| format!("{nearest}..{farthest}"),
    ))
}

/// From a pair, of which either end may be `None`, or from the command's text.
fn limits(given: &Bound<PyAny>) -> PyResult<Limits> {
    let limits = match given.extract::<[Option<f64>; 2]>() {
        Ok([low, high]) => {
            let (low, high) = (
                low.unwrap_or(Limits::NONE.low),
                high.unwrap_or(Limits::NONE.high),
            );
            (low < high).then_some(Limits { low, high })
        }
        Err(_) => Limits::parse(given.str()?.to_str()?).ok(),
    };
    limits.ok_or_else(|| {
        refusal(
            "limits",
            given,
            "a low limit and a higher one, such as (0, 4095) or (0, None)",
        )
    })
}

impl<'py> Parameters<'py> {
    fn given(&self, key: &str) -> PyResult<Option<Bound<'py, PyAny>>> {
        Ok(self.0.get_item(key)?.filter(|value| !value.is_none()))
    }

    /// From a dict by column, whose values are numbers or sequences of them. A tolerance may also be one number.
    fn named(&self, key: &str) -> PyResult<Vec<Named>> {
        let named = |name, given: Bound<PyAny>| {
            let items = given
                .try_iter()
                .ok()
                .filter(|_| !given.is_instance_of::<PyString>());
            let items = items.map_or(Ok(vec![given]), Iterator::collect::<PyResult<Vec<_>>>)?;
            let values = items.iter().map(ToString::to_string).collect();
            Ok(Named { name, values })
        };
        let Some(given) = self.given(key)? else {
            return Ok(Vec::new());
        };
        match given.cast::<PyDict>() {
            Ok(by_column) => by_column
                .iter()
                .map(|(name, own)| named(Some(name.to_string()), own))
                .collect(),
            Err(_) if key == "tolerance" => Ok(vec![named(None, given)?]),
            Err(_) => Err(refusal(key, &given, "a dict by the name of a column")),
        }
    }

    fn parsed<T>(
        &self,
        key: &str,
        parser: impl Fn(&str) -> Result<T, Expected>,
    ) -> PyResult<Option<T>> {
        self.given(key)?
            .map(|value| parse(key, &value, parser))
            .transpose()
    }

    fn choice<T: Choice + Default>(&self, key: &str) -> PyResult<T> {
        Ok(self.parsed(key, T::parse)?.unwrap_or_default())
    }

    fn flag(&self, key: &str) -> PyResult<bool> {
        self.given(key)?
            .map_or(Ok(false), |value| value.is_truthy())
    }

    fn picks(&self, key: &str) -> PyResult<Vec<Pick>> {
        let Some(columns) = self.given(key)? else {
            return Ok(Vec::new());
        };
        columns
            .try_iter()?
            .map(|column| pick(key, &column?))
            .collect()
    }

    fn lags(&self) -> PyResult<Option<LagChoice>> {
        let Some(lags) = self.given("lags")? else {
            return Ok(None);
        };
        let Ok(by_column) = lags.cast::<PyMapping>() else {
            return self.parsed("lags", LagChoice::parse);
        };
        let pair = |item: Bound<PyAny>| {
            let (name, lag): (Bound<PyAny>, Bound<PyAny>) = item.extract()?;
            Ok((name.to_string(), spell_lags(&lag)?))
        };
        let pairs = by_column
            .items()?
            .iter()
            .map(pair)
            .collect::<PyResult<_>>()?;
        let choice =
            LagChoice::named(pairs).map_err(|expected| refusal("lags", &lags, &expected.0))?;
        Ok(Some(choice))
    }

    fn pick(&self, key: &str) -> PyResult<Option<Pick>> {
        self.given(key)?.map(|own| pick(key, &own)).transpose()
    }

    fn limits(&self) -> PyResult<Vec<LimitChoice>> {
        let Some(given) = self.given("limits")? else {
            return Ok(Vec::new());
        };
        if given.is_instance_of::<PyString>() {
            return parse("limits", &given, LimitChoice::parse_list);
        }
        let Ok(by_target) = given.cast::<PyMapping>() else {
            return Ok(vec![LimitChoice {
                target: None,
                limits: limits(&given)?,
            }]);
        };
        let choice = |item: Bound<PyAny>| {
            let (name, own): (Bound<PyAny>, Bound<PyAny>) = item.extract()?;
            Ok(LimitChoice {
                target: Some(name.to_string()),
                limits: limits(&own)?,
            })
        };
        by_target.items()?.iter().map(choice).collect()
    }

    pub fn columns(&self) -> PyResult<Columns> {
        Ok(Columns {
            inputs: self.picks("inputs")?,
            noise_inputs: self.picks("noise_inputs")?,
            categorical: self.picks("categorical")?,
            log: self.flag("log")?,
            task: self.parsed("task", Task::parse)?,
            lags: self.lags()?,
            run: self.pick("run")?,
            rising: self.picks("rising")?,
            falling: self.picks("falling")?,
            limits: self.limits()?,
            uncertainty: self.pick("uncertainty")?,
            fleet: self.pick("fleet")?,
            resample: self.parsed("resample", Resample::parse)?,
            ..Columns::default()
        })
    }

    pub fn training(&self) -> PyResult<Training> {
        let kernel =
            self.given("kernel")?
                .map(|kernel| match kernel.is_instance_of::<PyString>() {
                    true => Ok(kernel.to_string()),
                    false => Err(refusal("kernel", &kernel, "a string")),
                });
        Ok(Training {
            model: self.choice("model")?,
            prior: self.parsed("prior", Choice::parse)?,
            kernel: kernel.transpose()?,
            warp: self.choice("warp")?,
            inducing: self.parsed("inducing", values::inducing_points)?,
            mixing: self.choice("mixing")?,
            spline: self.choice("spline")?,
            output_map: self.choice("output_map")?,
            seed: self.parsed("seed", values::seed)?.unwrap_or_default(),
            threads: self.parsed("threads", values::threads)?,
            time_limit: self.parsed("time_limit", values::seconds)?,
        })
    }

    pub fn policy(&self) -> PyResult<PolicyChoice> {
        let bounds = |given: Bound<PyAny>| {
            let text = given.extract().map_or_else(
                |_| given.to_string(),
                |[low, high]: [f64; 2]| format!("{low}..{high}"),
            );
            PolicyChoice::parse_gain(&text).map_err(|expected| {
                refusal("gain", &given, &expected.0.replace("0.5..2", "(0.5, 2)"))
            })
        };
        Ok(PolicyChoice {
            follow: self.parsed("follow", PolicyChoice::parse_follow)?,
            gain: self.given("gain")?.map(bounds).transpose()?,
            false_alarms: self.parsed("false_alarms", PolicyChoice::parse_false_alarms)?,
        })
    }

    pub fn export(&self) -> PyResult<export::Request> {
        let required = |key| self.0.as_any().get_item(key);
        Ok(export::Request {
            name: parse("name", &required("name")?, export::parse_name)?,
            precision: self.parsed("precision", Choice::parse)?,
            casadi: self.flag("casadi")?,
            compact: self.flag("compact")?,
            standalone: self.flag("standalone")?,
            solve: self.parsed("solve", |name| Ok(name.to_owned()))?,
            table: TableChoice {
                is_asked: self.flag("table")?,
                tolerances: self.named("tolerance")?,
                steps: self.named("step")?,
                breakpoints: self.named("breakpoints")?,
            },
            level: parse("level", &required("level")?, values::probability)?,
            policy: self.policy()?,
        })
    }
}

/// Those parameters that a model can show.
pub fn to_parameters<'py>(
    py: Python<'py>,
    columns: Columns,
    training: Training,
) -> PyResult<Bound<'py, PyDict>> {
    let name = |pick: Pick| match pick {
        Pick::Name(name) | Pick::List(name) => name,
        Pick::Place(place) => place.to_string(),
    };
    let parameters = PyDict::new(py);
    parameters.set_item("model", training.model.name())?;
    parameters.set_item("prior", training.prior.map(Choice::name))?;
    parameters.set_item("kernel", training.kernel)?;
    parameters.set_item("warp", training.warp.name())?;
    parameters.set_item("mixing", training.mixing.name())?;
    parameters.set_item("log", columns.log)?;
    parameters.set_item("run", columns.run.map(name))?;
    parameters.set_item("spline", training.spline.name())?;
    parameters.set_item("output_map", training.output_map.name())?;
    parameters.set_item("seed", training.seed)?;
    let seconds = training.time_limit.map(|limit| limit.as_secs_f64());
    parameters.set_item("time_limit", seconds)?;
    match training.inducing {
        Some(usize::MAX) => parameters.set_item("inducing", "all")?,
        points => parameters.set_item("inducing", points)?,
    }
    for (key, picks) in [
        ("inputs", columns.inputs),
        ("noise_inputs", columns.noise_inputs),
        ("categorical", columns.categorical),
        ("rising", columns.rising),
        ("falling", columns.falling),
    ] {
        let names: Vec<_> = picks.into_iter().map(name).collect();
        parameters.set_item(key, Some(names).filter(|own| !own.is_empty()))?;
    }
    parameters.set_item("uncertainty", columns.uncertainty.map(name))?;
    parameters.set_item("fleet", columns.fleet.map(name))?;
    let by_target = PyDict::new(py);
    for LimitChoice { target, limits } in columns.limits {
        let ends: (Option<f64>, Option<f64>) = limits.ends().into();
        match target {
            None => parameters.set_item("limits", ends)?,
            Some(target) => {
                by_target.set_item(target, ends)?;
                parameters.set_item("limits", &by_target)?;
            }
        }
    }
    match columns.lags {
        None => {}
        Some(LagChoice::Auto) => parameters.set_item("lags", "auto")?,
        Some(LagChoice::All(lag)) => parameters.set_item("lags", lag)?,
        Some(LagChoice::Named(named)) => {
            let by_column = PyDict::new(py);
            for (name, reach) in named {
                match reach.nearest {
                    Some(nearest) => by_column.set_item(name, (nearest, reach.farthest))?,
                    None => by_column.set_item(name, reach.farthest)?,
                }
            }
            parameters.set_item("lags", by_column)?;
        }
    }
    if let Some(Resample::Step(step)) = columns.resample {
        parameters.set_item("resample", step)?;
    }
    Ok(parameters)
}
