//! Keeping a fit within the reach of `f32`, where that is affordable.
//!
//! On a smooth function the ELBO creeps up as the kernel's variance and length scales grow
//! together. Predictions then become small differences of large terms.

use crate::inference::{Hyperparameters, Task};
use crate::optimise::Bounds;
use crate::real::ln;

/// With a smaller noise variance than this, `f32` is given up.
const LEAST_NOISE: f64 = 1.5e-5;
/// The kernel's variance is held below so many noise variances, or so many of the target's.
const MOST_VARIANCE: (f64, f64) = (3000.0, 2.0);
/// The terms of `kᵀα` cancel too, and jitter shortens `α`. It is this times the square of the
/// kernel's variance over the noise's, up to this share of the noise's.
const STEADYING: (f64, f64) = (1e-8, 0.2);

/// The largest variance that the kernel may have under this noise.
fn most_variance(noise: f64) -> Option<f64> {
    (noise >= LEAST_NOISE).then(|| (MOST_VARIANCE.0 * noise).max(MOST_VARIANCE.1))
}

/// Narrows the bounds of the kernel's parameters.
pub(super) fn restrain(hyper: &Hyperparameters, task: Task, kernel: &mut [Bounds]) {
    let most = most_variance(hyper.typical_noise()).map_or(f64::MAX, ln);
    for [_, high] in &mut kernel[..task.structure.terms()] {
        *high = high.min(most);
    }
}

/// Sets the least jitter for the present noise.
pub(super) fn steady(hyper: &mut Hyperparameters, task: Task) {
    let noise = hyper.typical_noise();
    let signal = most_variance(noise).map_or(0.0, |most| hyper.signal_variance(task).min(most));
    hyper.least_jitter = (STEADYING.0 * signal * signal / noise).min(STEADYING.1 * noise);
}
