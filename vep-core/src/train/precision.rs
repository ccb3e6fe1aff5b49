//! Keeping a fit within the reach of `f32`, where that is affordable.
//!
//! On a smooth function the ELBO creeps up as the kernel's variance and length scales grow
//! together. Predictions then become small differences of large terms.

use super::estimate::Tools;
use crate::inference::Hyperparameters;
use crate::optimise::Bounds;
use crate::real::{Float, clamp, ln};

/// With a smaller noise variance than this, `f32` is given up.
const LEAST_NOISE: f64 = 1.5e-5;
/// The kernel's variance is held below so many noise variances, or so many of the target's.
const MOST_VARIANCE: (f64, f64) = (3000.0, 2.0);
/// Few inducing points are asked for with a device in mind. So the first of those is at most the square
/// of their number over this, but no less than that.
const FOR_FEW_POINTS: (f64, f64) = (32.0, 200.0);
/// The terms of `kᵀα` cancel too, and jitter shortens `α`. It is this times the square of the
/// kernel's variance over the noise's, up to this share of the noise's.
const STEADYING: (f64, f64) = (1e-8, 0.2);

/// How many noise variances the kernel's may be.
fn most_ratio(Tools { plan, .. }: &Tools) -> f64 {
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

/// Sets the least jitter for the present noise.
pub(super) fn steady(hyper: &mut Hyperparameters, tools: &Tools) {
    let noise = hyper.typical_noise();
    let signal =
        most_variance(noise, tools).map_or(0.0, |most| hyper.signal_variance(tools.task).min(most));
    // The jitter at the largest variance is the same share of the noise, however low that is held.
    let signal = signal * (MOST_VARIANCE.0 / most_ratio(tools));
    hyper.least_jitter = (STEADYING.0 * signal * signal / noise).min(STEADYING.1 * noise);
}
