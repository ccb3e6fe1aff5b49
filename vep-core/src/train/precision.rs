//! Keeping a fit within what floating point can hold: `f64` while it is trained, and where it is
//! affordable, `f32` when it predicts.
//!
//! On a smooth function the likelihood creeps up as the kernel's variance and length scales grow
//! together. Predictions then become small differences of large terms.

use super::fit::Fit;
use crate::real::Float;

/// The jitter on `K_zz` is this share of the noise variance, so it costs no accuracy,
const JITTER: f64 = 1e-4;
/// but within these shares of the kernel's variance.
const JITTER_BOUNDS: (f64, f64) = (1e-12, 1e-5);
/// Up to this ratio of the kernel's variance to the noise's, rounding a product to `f32` is far
/// below the noise of a minibatch's gradient.
const SINGLE_PRECISION_RATIO: f64 = 1e4;
/// The same ratio up to which `f32` predicts well, and the least kernel variance, in variances of
/// the target, that is accepted for its sake.
const PREDICTION_RATIO: f64 = 3000.0;
const AFFORDABLE_VARIANCE: f64 = 6.0;
/// A model that is asked to have at most so many inducing points is meant for a device. There `f32`
/// comes first: the ratio is tighter, and the variance may go as low as the last number.
const DEVICE: (usize, f64, f64) = (128, 300.0, 1.5);
/// The rounding of the mean in `f32` that is aimed at, in deviations of the noise, and the most
/// jitter that is spent on it, as a share of the noise variance.
const ROUNDING_AIM: f64 = 0.0015;
const MOST_STEADYING: f64 = 0.2;

impl Fit<'_> {
    fn signal_variance(&self) -> f64 {
        self.parameters[..self.hypothesis.structure().terms()]
            .iter()
            .map(|log| log.exponential())
            .sum()
    }

    pub fn jitter(&self) -> f64 {
        let (signal, noise) = (self.signal_variance(), self.typical_noise());
        let jitter = (JITTER * noise).within(JITTER_BOUNDS.0 * signal, JITTER_BOUNDS.1 * signal);
        jitter.max(self.steadying.min(MOST_STEADYING * noise))
            * libm::pow(10.0, self.failures.into())
    }

    pub fn tolerates_single_precision(&self) -> bool {
        self.failures == 0 && self.signal_variance() < SINGLE_PRECISION_RATIO * self.typical_noise()
    }

    /// Holds each term's variance where `f32` can still resolve the noise beside it.
    pub fn limit_variance(&mut self) {
        let noise = self.typical_noise();
        let most = if self
            .plan
            .options
            .inducing
            .is_some_and(|count| count <= DEVICE.0.min(self.count - 1))
        {
            (DEVICE.1 * noise).max(DEVICE.2)
        } else if SINGLE_PRECISION_RATIO * noise >= AFFORDABLE_VARIANCE {
            (PREDICTION_RATIO * noise).max(AFFORDABLE_VARIANCE)
        } else {
            return;
        };
        // With noise this small, `f32` is out of reach whatever the variance.
        if most < 10.0 * SINGLE_PRECISION_RATIO * noise {
            let terms = self.hypothesis.structure().terms();
            self.parameters[..terms]
                .iter_mut()
                .for_each(|log| *log = log.min(most.logarithm()));
        }
    }

    /// The terms of `kᵀα` cancel too. Where that would spoil a model that `f32` could otherwise
    /// hold, this raises the jitter, which shortens `α`. Returns whether it did.
    pub fn steady_for_single_precision(&mut self) -> bool {
        let (signal, noise, jitter) = (self.signal_variance(), self.typical_noise(), self.jitter());
        let rounding = 0.5 * f64::from(f32::EPSILON) * signal * self.weights_length / noise.root();
        let helps = rounding > ROUNDING_AIM
            && signal < 3.0 * SINGLE_PRECISION_RATIO * noise
            && jitter < 0.9 * MOST_STEADYING * noise;
        if helps {
            self.steadying = 3.0 * jitter;
        }
        helps
    }
}
