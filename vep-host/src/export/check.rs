//! The C program that replays recorded inputs on a device and compares with the host.

use anyhow::Result;
use vep_core::Dynamics;
use vep_core::limits::MAX_CLASSES;
use vep_core::tabulate::Inverse;

use super::c::guarded;
use super::curve::Standalone;
use super::{Export, Precision, form};
use crate::model::ModelView;
use crate::replay::Replay;
use crate::schema::field::Field;

const CASES_PER_OUTPUT: usize = 8;

/// A result in `f64`, and the spread against which an error in it is judged.
type Expectation = ([f64; 3], [f64; 3]);

/// A function of a standalone export's check. It returns as the program does.
pub struct Check {
    pub function: String,
    pub text: String,
}

/// The program that calls each of them, until one fails.
pub fn program(export: &Export, checks: &[Check]) -> String {
    let call = |check: &Check| guarded("status == 0", &format!("status = {}()", check.function));
    fill(export, include_str!("standalone_check.c.in"), "")
        .replace("@calls@\n", &checks.iter().map(call).collect::<String>())
        .replace(
            "@checks@",
            &checks.iter().map(|check| &*check.text).collect::<String>(),
        )
}

fn of_predictions(text: String) -> Check {
    Check {
        function: "check_predictions".to_owned(),
        text,
    }
}

impl Precision {
    /// `share` is for `f32`.
    fn tolerance(self, value: f64, spread: f64, share: f64) -> f64 {
        match self {
            Self::F32 => share * spread,
            Self::F64 => 1e-6 * spread + 16.0 * f64::EPSILON * value.abs(),
        }
    }

    fn literals(self, values: impl IntoIterator<Item = f64>) -> String {
        let literal = |value: f64| match self {
            Self::F32 => format!("{:e}f", value as f32),
            Self::F64 => format!("{value:e}"),
        };
        values
            .into_iter()
            .map(literal)
            .collect::<Vec<_>>()
            .join(", ")
    }

    pub(super) fn case(
        self,
        start: &str,
        row: &[f64],
        expected: &[f64],
        tolerances: &[f64],
    ) -> String {
        let [row, expected, tolerances] =
            [row, expected, tolerances].map(|values| self.literals(values.iter().copied()));
        format!("    {{{start},\n     {{{row}}},\n     {{{expected}}},\n     {{{tolerances}}}}},\n")
    }
}

fn expect(model: &ModelView, output: usize, inputs: &[f64], level: f64) -> Result<Expectation> {
    let mut scratch = model.scratch();
    if model.outputs[output].is_classifier() {
        let (_, probabilities) = model.classify(output, inputs, &mut scratch)?;
        let shown = std::array::from_fn(|class| probabilities.get(class).copied().unwrap_or(0.0));
        return Ok((shown, [1.0; 3]));
    }
    let mut predictor = model.predictor(output, &mut scratch)?;
    let limited = predictor.predict(inputs)?;
    let (lower, upper) = limited.interval(level)?;
    let values = [limited.median()?, lower, upper];
    // At a limit the interval shrinks to nothing, but a device's rounding does not.
    let mut predictor = predictor.without_limits();
    let prediction = predictor.predict(inputs)?;
    let width = |level| {
        prediction
            .interval(level)
            .map(|(lower, upper)| upper - lower)
    };
    let half_width = 0.5 * width(0.95)?;
    // Common glitches make the interval so wide that any median would pass against it.
    let narrow = half_width.min(5.0 * width(0.5)?);
    let wide = half_width.max(0.5 * width(level)?);
    Ok((values, [narrow, wide, wide]))
}

/// Fills in a template. `case` gives, for an output and a row, how its case begins and what it expects.
fn source(
    export: &Export,
    template: &str,
    outputs: impl IntoIterator<Item = usize>,
    case: impl Fn(usize, &[f64]) -> Result<(String, Expectation)>,
) -> Result<String> {
    let (model, precision) = (export.prepared, export.precision);
    let mut cases = String::new();
    let mut inputs = vec![0.0; model.inputs.len()];
    for output in outputs {
        // A device rounds differently from the host. A compact form may be as fine as that rounding.
        let mut share: f64 = 0.02;
        if precision == Precision::F32 && model.outputs[output].bumps().is_some() {
            share = share.max(4.0 * form::check_f32(model, output)?.error);
        }
        for index in 0..CASES_PER_OUTPUT {
            model.model.probe(output, index, &mut inputs)?;
            let (start, (values, spreads)) = case(output, &inputs)?;
            let tolerance = |part: usize| precision.tolerance(values[part], spreads[part], share);
            cases += &precision.case(&start, &inputs, &values, &[0, 1, 2].map(tolerance));
        }
    }
    Ok(fill(export, template, &cases))
}

pub fn fill(export: &Export, template: &str, cases: &str) -> String {
    let precision = export.precision;
    template
        .replace("@bad_inputs@", include_str!("bad_inputs.c.in"))
        .replace("@name@", export.name)
        .replace("@NAME@", &export.macro_prefix())
        .replace(
            "@precision@",
            if precision == Precision::F32 {
                "f32"
            } else {
                "f64"
            },
        )
        .replace("@level@", &precision.literals([export.level]))
        .replace("@cases@\n", cases)
}

fn middle((low, high): (f64, f64)) -> f64 {
    f64::from((0.5 * low + 0.5 * high) as f32)
}

/// A row in the middle of the inputs' ranges.
pub fn middle_inputs(model: &ModelView) -> Vec<f64> {
    let input = |(input, field): (usize, &Field)| {
        let value = middle(model.outputs[0].input_range(input));
        field.labels().map_or(value, |_| value.floor())
    };
    model.inputs.iter().enumerate().map(input).collect()
}

/// A plant that rests in the middle of its ranges through the warm-up, and then runs freely.
fn filter_source(export: &Export, dynamics: Dynamics) -> Result<String> {
    let (model, precision) = (export.prepared, export.precision);
    let inputs = middle_inputs(model);
    let reading = |output| {
        dynamics
            .free_run(output)
            .map_or(1.0, |run| middle(run.range))
    };
    let readings: Vec<_> = (0..model.outputs.len()).map(reading).collect();
    let (mut memory, mut cases) = (model.scratch(), String::new());
    let mut replay = Replay::new(model, export.level, &mut memory)?;
    for _ in 0..dynamics.warm_up() + CASES_PER_OUTPUT {
        let is_free = replay.step_freely(false, Some(&inputs), &readings)?;
        let (mut expected, mut tolerances) = (Vec::new(), Vec::new());
        for output in 0..readings.len() {
            let estimate = replay.estimate(output)?;
            let (lower, upper) = estimate.prediction_interval;
            expected.extend([estimate.prediction, lower, upper]);
            tolerances.push(precision.tolerance(estimate.prediction, 0.5 * (upper - lower), 0.3));
        }
        let row = [&inputs[..], &readings].concat();
        cases += &precision.case(&(!is_free).to_string(), &row, &expected, &tolerances);
    }
    Ok(fill(export, include_str!("filter_check.c.in"), &cases))
}

pub fn library_source(export: &Export) -> Result<String> {
    if let Some(dynamics) = export.prepared.dynamics {
        return filter_source(export, dynamics);
    }
    let model = export.prepared;
    let template = include_str!("check.c.in").replace("@most_classes@", &MAX_CLASSES.to_string());
    source(
        export,
        &template,
        0..model.outputs.len(),
        |output, inputs| {
            let classes = model.outputs[output].class_names().count();
            Ok((
                format!("{output}, {classes}"),
                expect(model, output, inputs, export.level)?,
            ))
        },
    )
}

/// Each curve is an output, with what its names begin with.
pub fn of_curves(
    export: &Export,
    standalone: &Standalone,
    curves: &[(usize, &str)],
) -> Result<Check> {
    let case = |output, inputs: &[f64]| {
        let values = standalone.predict(output, inputs, &mut export.prepared.scratch())?;
        let (_, spreads) = expect(export.prepared, output, inputs, export.level)?;
        let (_, prefix) = curves[curves.partition_point(|&(own, _)| own < output)];
        Ok((
            format!("{prefix}_median, {prefix}_predict"),
            (values, [spreads[0]; 3]),
        ))
    };
    let outputs = curves.iter().map(|&(output, _)| output);
    source(export, include_str!("curve/check.c.in"), outputs, case).map(of_predictions)
}

/// The readings are the model's own medians.
pub fn inverse_source(
    export: &Export,
    inverses: &[Option<Inverse>],
    prefixes: &[String],
) -> Result<String> {
    let (model, mut cases) = (export.prepared, String::new());
    let (mut row, mut scratch) = (vec![0.0; model.inputs.len()], model.scratch());
    for (output, (inverse, prefix)) in inverses.iter().zip(prefixes).enumerate() {
        let Some(inverse) = inverse else { continue };
        for index in 0..CASES_PER_OUTPUT {
            model.model.probe(output, index, &mut row)?;
            row[inverse.input] = model.predictor(output, &mut scratch)?.median(&row)?;
            row.iter_mut()
                .for_each(|value| *value = f64::from(*value as f32));
            let start = format!("{prefix}_median, {prefix}_predict");
            cases += &Precision::F32.case(
                &start,
                &row,
                &inverse.solve(&row),
                &inverse.tolerances(&row),
            );
        }
    }
    let check = of_predictions(fill(export, include_str!("curve/check.c.in"), &cases));
    Ok(program(export, &[check]))
}
