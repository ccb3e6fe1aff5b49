//! The C program that replays recorded inputs on a device and compares with the host.

use anyhow::Result;

use super::{Export, Precision};
use crate::model_file::ModelView;

const CASES_PER_OUTPUT: usize = 8;
const LEVEL: f64 = 0.95;

/// A result in `f64`, and the spread against which an error in it is judged.
type Expectation = ([f64; 3], [f64; 3]);

impl Precision {
    /// As a share of the spread. A device rounds differently, so `f32` gets twice the export's limit.
    fn tolerance(self, value: f64, spread: f64) -> f64 {
        match self {
            Self::F32 => 0.02 * spread,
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
}

fn expect(model: &ModelView, output: usize, inputs: &[f64]) -> Result<Expectation> {
    let mut scratch = model.scratch();
    let mut predictor = model.predictor(output, &mut scratch)?;
    if model.targets[output].labels().is_some() {
        return Ok(([predictor.probability(inputs)?, 0.0, 0.0], [1.0; 3]));
    }
    let prediction = predictor.predict(inputs)?;
    let ((lower, upper), (first, third)) = (prediction.interval(LEVEL)?, prediction.interval(0.5)?);
    let half_width = 0.5 * (upper - lower);
    // Common glitches make the interval so wide that any median would pass against it.
    let narrow = half_width.min(5.0 * (third - first));
    Ok((
        [prediction.median()?, lower, upper],
        [narrow, half_width, half_width],
    ))
}

pub fn source(export: &Export, fitted: &ModelView) -> Result<String> {
    let (name, prefix, precision) = (export.name, export.macro_prefix(), export.precision);
    let mut cases = String::new();
    let mut inputs = vec![0.0; fitted.inputs.len()];
    for (output, target) in fitted.targets.iter().enumerate() {
        for index in 0..CASES_PER_OUTPUT {
            fitted.model.probe(output, index, &mut inputs)?;
            let (values, spreads) = expect(fitted, output, &inputs)?;
            let tolerances = values
                .iter()
                .zip(spreads)
                .map(|(&value, spread)| precision.tolerance(value, spread));
            cases += &format!(
                "    {{{output}, {},\n     {{{}}},\n     {{{}}},\n     {{{}}}}},\n",
                target.labels().is_some(),
                precision.literals(inputs.iter().copied()),
                precision.literals(values),
                precision.literals(tolerances),
            );
        }
    }
    Ok(include_str!("check.c.in")
        .replace("@name@", name)
        .replace("@NAME@", &prefix)
        .replace(
            "@precision@",
            if precision == Precision::F32 {
                "f32"
            } else {
                "f64"
            },
        )
        .replace("@level@", &precision.literals([LEVEL]))
        .replace("@cases@\n", &cases))
}
