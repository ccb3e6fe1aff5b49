//! Keeping a fit within what floating point can hold: `f64` while it is trained, and where it is
//! affordable, `f32` when it predicts.
//!
//! On a smooth function the likelihood creeps up as the kernel's variance and length scales grow
//! together. Predictions then become small differences of large terms.

use super::fit::Fit;
use crate::real::{clamp, exp, ln, sqrt};

/// The jitter on `K_zz` is this share of the noise variance, so it costs no accuracy,
const JITTER: f64 = 1e-4;
/// but within these shares of the kernel's variance.
const JITTER_BOUNDS: (f64, f64) = (1e-12, 1e-5);
/// Up to this ratio of the kernel's variance to the noise's, rounding a product to `f32` is far
/// below the noise of a minibatch's gradient.
const SINGLE_PRECISION_RATIO: f64 = 1e4;
/// How far the kernel's variance is held down so that `f32` predicts well.
struct Limit {
    /// The most that it may be, in noise variances,
    ratio: f64,
    /// unless that is less than this, in variances of the target.
    least: f64,
    /// With less noise than this, `f32` is given up.
    least_noise: f64,
    /// The rounding of the mean that is aimed at, in deviations of the noise.
    rounding: f64,
}

const USUAL: Limit = Limit {
    ratio: 3000.0,
    least: 6.0,
    least_noise: 6e-4,
    rounding: 1.5e-3,
};
/// A model that is asked to have few inducing points is meant for a device, where `f32` comes first.
const DEVICE: Limit = Limit {
    ratio: 200.0,
    least: 1.5,
    least_noise: 1.5e-5,
    rounding: 4e-4,
};
const DEVICE_POINTS: usize = 128;
/// Whatever the noise: a few rows cannot show that the function varies far more than they do.
const VARIANCE_PER_ROW: f64 = 3.0;
/// The most jitter that is spent on the mean's rounding, as a share of the noise variance.
const MOST_STEADYING: f64 = 0.2;

impl Fit<'_> {
    pub fn signal_variance(&self) -> f64 {
        self.parameters[..self.hypothesis.structure().terms()]
            .iter()
            .map(|log| exp(*log))
            .sum()
    }

    fn limit(&self) -> Limit {
        let for_device = self
            .plan
            .options
            .inducing
            .is_some_and(|count| count <= DEVICE_POINTS && count < self.count);
        if for_device { DEVICE } else { USUAL }
    }

    pub fn jitter(&self) -> f64 {
        let (signal, noise) = (self.signal_variance(), self.typical_noise());
        let jitter = clamp(
            JITTER * noise,
            JITTER_BOUNDS.0 * signal,
            JITTER_BOUNDS.1 * signal,
        );
        jitter.max(self.steadying.min(MOST_STEADYING * noise))
            * libm::pow(10.0, self.failures.into())
    }

    pub fn tolerates_single_precision(&self) -> bool {
        self.failures == 0 && self.signal_variance() < SINGLE_PRECISION_RATIO * self.typical_noise()
    }

    /// Holds each term's variance where `f32` can still resolve the noise beside it.
    pub fn limit_variance(&mut self) {
        let noise = self.typical_noise();
        let Limit {
            ratio,
            least,
            least_noise,
            ..
        } = self.limit();
        let for_noise = if noise > least_noise {
            (ratio * noise).max(least)
        } else {
            f64::MAX
        };
        let most = ln(for_noise.min(VARIANCE_PER_ROW * self.count as f64));
        let terms = self.hypothesis.structure().terms();
        self.parameters[..terms]
            .iter_mut()
            .for_each(|log| *log = log.min(most));
    }

    /// The terms of `kᵀα` cancel too. Where that would spoil a model that `f32` could otherwise
    /// hold, this raises the jitter, which shortens `α`. Returns whether it did.
    pub fn steady_for_single_precision(&mut self) -> bool {
        let (signal, noise, jitter) = (self.signal_variance(), self.typical_noise(), self.jitter());
        let rounding = 0.5 * f64::from(f32::EPSILON) * signal * self.weights_length / sqrt(noise);
        let helps = rounding > self.limit().rounding
            && signal < 3.0 * SINGLE_PRECISION_RATIO * noise
            && jitter < 0.9 * MOST_STEADYING * noise;
        if helps {
            self.steadying = 3.0 * jitter;
        }
        helps
    }
}
