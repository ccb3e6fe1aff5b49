//! Fits by gprx, with a scaled squared exponential kernel and a length for each input.

use crate::{INPUTS, Result, Row};
use gprx::kernel::{ConstantKernel, KernelSpec, RbfArdKernel};
use gprx::{Adam, GaussianLikelihood, Gpr, KernelExp, Lbfgs, Sgpr, Svgp};
use std::f64::consts::TAU;
use std::time::Instant;

fn by_column(rows: &[Row]) -> Vec<f64> {
    let column = |input| rows.iter().map(move |row| row[input]);
    (0..INPUTS).flat_map(column).collect()
}

/// The seconds of a fit and its test NLL. `effort` counts epochs of Adam or iterations of L-BFGS.
pub fn trial(
    model: &str,
    train: &[Row],
    test: &[Row],
    inducing: usize,
    effort: u64,
) -> Result<[f64; 2]> {
    let (x, z) = (by_column(train), by_column(&train[..inducing]));
    let y: Vec<f64> = train.iter().map(|row| row[INPUTS]).collect();
    let kernel = KernelSpec::from(ConstantKernel::new(1.0)?)
        * KernelSpec::from(RbfArdKernel::new(&[2.0; INPUTS])?);
    let noise = GaussianLikelihood::new(0.1)?;
    let lbfgs = Lbfgs::new().with_max_iterations(effort);
    let adam = Adam::new()
        .with_learning_rate(0.05)?
        .with_batch_size(1024.try_into()?)
        .with_epochs(effort.try_into()?);

    // The three models have the same methods but no common trait.
    macro_rules! timed {
        ($trainer:expr $(, $points:expr)*) => {{
            let start = Instant::now();
            let fitted = $trainer
                .with_math(KernelExp::FastApprox)
                .fit(&x, y.len(), INPUTS, &y $(, $points)*)
                .map_err(|(_, error)| error)?;
            (start.elapsed(), fitted.predict(&by_column(test), test.len(), INPUTS)?)
        }};
    }
    let (elapsed, prediction) = match model {
        "svgp" => timed!(Svgp::new(kernel, noise).with_optimizer(adam), &z, inducing),
        "sgpr" => timed!(Sgpr::new(kernel, noise).with_optimizer(lbfgs), &z, inducing),
        "gpr" => timed!(Gpr::new(kernel, noise).with_optimizer(lbfgs)),
        _ => return Err(format!("gprx has no model {model}").into()),
    };
    let moments = prediction.mean.iter().zip(&prediction.variance);
    let deviance: f64 = moments
        .zip(test)
        .map(|((mean, variance), row)| {
            (TAU * variance).ln() + (row[INPUTS] - mean).powi(2) / variance
        })
        .sum();
    Ok([elapsed.as_secs_f64(), 0.5 * deviance / test.len() as f64])
}
