//! Keeping a fit within the reach of `f32`, where that is affordable.
//!
//! On a smooth function the ELBO creeps up as the kernel's variance and length scales grow
//! together. Predictions then become small differences of large terms.

use super::estimate::Tools;
use crate::inference::Hyperparameters;
use crate::optimise::Bounds;
use crate::real::{Float, clamp, ln, sqrt};

/// With a smaller noise variance than this, `f32` is given up.
const LEAST_NOISE: f64 = 1.5e-5;
/// The kernel's variance is held below so many noise variances, or so many of the target's.
const MOST_VARIANCE: (f64, f64) = (3000.0, 2.0);
/// Few inducing points are asked for with a device in mind. So the first of those is at most the square
/// of their number over this, but no less than that.
const FOR_FEW_POINTS: (f64, f64) = (32.0, 200.0);
/// A lagged model tolerates more rounding, and the steep growth of a plant at its limits needs the room.
const FOR_RESIDUALS: f64 = 1e5;
/// The terms of `kᵀα` cancel too, and jitter shortens `α`. It is this times the square of the
/// kernel's variance over the noise's, up to this share of the noise's.
const STEADYING: (f64, f64) = (1e-8, 0.2);
/// The rounding of the mean that a device can afford, in deviations of the noise.
const ROUNDING: f64 = 2e-4;

/// How many noise variances the kernel's may be.
fn most_ratio(Tools { plan, .. }: &Tools) -> f64 {
    if plan.is_residual {
        return FOR_RESIDUALS;
    }
    let asked = plan
        .options
        .inducing
        .filter(|&count| count < plan.data.rows);
    asked.map_or(MOST_VARIANCE.0, |count| {
        let (divisor, least) = FOR_FEW_POINTS;
        clamp((count as f64).squared() / divisor, least, MOST_VARIANCE.0)
    })
}

/// The largest variance that the kernel may have under this noise.
fn most_variance(noise: f64, tools: &Tools) -> Option<f64> {
    (noise >= LEAST_NOISE).then(|| (most_ratio(tools) * noise).max(MOST_VARIANCE.1))
}

/// Narrows the bounds of the kernel's parameters.
pub(super) fn restrain(hyper: &Hyperparameters, tools: &Tools, kernel: &mut [Bounds]) {
    let most = most_variance(hyper.typical_noise(), tools).map_or(f64::MAX, ln);
    for [_, high] in &mut kernel[..tools.task.structure.terms()] {
        *high = high.min(most);
    }
}

fn least_jitter(hyper: &Hyperparameters, steadying: f64, tools: &Tools) -> f64 {
    let noise = hyper.typical_noise();
    let signal =
        most_variance(noise, tools).map_or(0.0, |most| hyper.signal_variance(tools.task).min(most));
    (steadying * STEADYING.0 * signal * signal / noise).min(STEADYING.1 * noise)
}

/// Sets the least jitter for the present noise.
pub(super) fn steady(hyper: &mut Hyperparameters, tools: &Tools) {
    hyper.least_jitter = least_jitter(hyper, hyper.steadying, tools);
}

/// After a run on few inducing points: raises the jitter, once, if `f32` would round the mean too much.
/// Returns whether that calls for another run.
pub(super) fn steady_more(hyper: &mut Hyperparameters, tools: &mut Tools) -> bool {
    // With this, the largest variance gets the share of the noise that it has with many points.
    let most = (MOST_VARIANCE.0 / most_ratio(tools)).squared();
    if most <= 1.0 || hyper.steadying > 1.0 || hyper.inducing.is_none() || tools.hurry {
        return false;
    }
    let terms =
        hyper.signal_variance(tools.task) * tools.inference.weights_length(tools.task, hyper);
    let rounding = 0.5 * f64::from(f32::EPSILON) * terms / sqrt(hyper.typical_noise());
    let steadying = (rounding / ROUNDING).squared().squared().min(most);
    let helps = least_jitter(hyper, steadying, tools) > 2.0 * hyper.jitter(tools.task);
    if helps && steadying > 1.0 {
        hyper.steadying = steadying;
    }
    hyper.steadying > 1.0
}
