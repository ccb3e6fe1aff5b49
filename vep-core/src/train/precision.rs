//! Keeping a fit within the reach of `f32`, where that is affordable.
//!
//! On a smooth function the ELBO creeps up as the kernel's variance and length scales grow
//! together. Predictions then become small differences of large terms.

use super::policy::{
    AFFORDABLE_ROUNDING, ALLOWED_VARIANCE, FEW_POINTS_DIVISOR, FEW_POINTS_VARIANCE_RATIO,
    LEAST_F32_NOISE, MOST_JITTER_SHARE, MOST_VARIANCE_RATIO, RESIDUAL_VARIANCE_RATIO,
    STEADYING_JITTER, WORTHWHILE_JITTER_FACTOR,
};
use super::tools::Tools;
use crate::inference::Hyperparameters;
use crate::kernel::Smoothness;
use crate::optimise::Bounds;
use crate::real::{Float, clamp, ln, sqrt};

/// How many noise variances the kernel's may be.
fn most_ratio(Tools { plan, .. }: &Tools) -> f64 {
    if plan.is_residual {
        return RESIDUAL_VARIANCE_RATIO;
    }
    let asked = plan
        .options
        .inducing
        .filter(|&count| count < plan.data.rows);
    asked.map_or(MOST_VARIANCE_RATIO, |count| {
        let ratio = (count as f64).squared() / FEW_POINTS_DIVISOR;
        clamp(ratio, FEW_POINTS_VARIANCE_RATIO, MOST_VARIANCE_RATIO)
    })
}

/// The largest variance that the kernel may have under this noise.
fn most_variance(noise: f64, tools: &Tools) -> Option<f64> {
    (noise >= LEAST_F32_NOISE).then(|| (most_ratio(tools) * noise).max(ALLOWED_VARIANCE))
}

/// Narrows the bounds of the kernel's parameters.
pub(super) fn restrain(hyper: &Hyperparameters, tools: &Tools, kernel: &mut [Bounds]) {
    // A series is stored as knots, in which nothing cancels.
    let most = most_variance(hyper.finest_noise(), tools).filter(|_| {
        !tools.prepared.is_long_series && hyper.chain().is_none_or(|own| own == Smoothness::Smooth)
    });
    let most = most.map_or(f64::MAX, ln);
    for [_, high] in &mut kernel[..tools.setup.structure.terms()] {
        *high = high.min(most);
    }
}

fn least_jitter(hyper: &Hyperparameters, steadying: f64, tools: &Tools) -> f64 {
    let noise = hyper.finest_noise();
    let signal = most_variance(noise, tools)
        .map_or(0.0, |most| hyper.signal_variance(tools.setup).min(most));
    (steadying * STEADYING_JITTER * signal * signal / noise).min(MOST_JITTER_SHARE * noise)
}

/// Sets the least jitter for the present noise.
pub(super) fn steady(hyper: &mut Hyperparameters, tools: &Tools) {
    hyper.least_jitter = least_jitter(hyper, hyper.steadying, tools);
}

/// After a run on few inducing points: raises the jitter, once, if `f32` would round the mean too much.
/// Returns whether that calls for another run.
pub(super) fn steady_more(hyper: &mut Hyperparameters, tools: &mut Tools) -> bool {
    // With this, the largest variance gets the share of the noise that it has with many points.
    let most = (MOST_VARIANCE_RATIO / most_ratio(tools)).squared();
    if most <= 1.0 || hyper.steadying > 1.0 || hyper.inducing.is_none() || tools.hurry {
        return false;
    }
    let terms =
        hyper.signal_variance(tools.setup) * tools.inference.weights_length(tools.setup, hyper);
    let rounding = 0.5 * f64::from(f32::EPSILON) * terms / sqrt(hyper.finest_noise());
    let steadying = (rounding / AFFORDABLE_ROUNDING)
        .squared()
        .squared()
        .min(most);
    let helps = least_jitter(hyper, steadying, tools)
        > WORTHWHILE_JITTER_FACTOR * hyper.jitter(tools.setup);
    if helps && steadying > 1.0 {
        hyper.steadying = steadying;
    }
    hyper.steadying > 1.0
}
