//! Gaussian noise: one variance, and an expectation in closed form.

use super::noise::MixingLaw;
use super::{Expectation, Guess, Integrand, Nodes, NodesGradient, NoiseLaw};
use crate::dense::Cpu;
use crate::flow::LOCATION;
use crate::real::{NORMAL_PEAK, exp, ln, sqrt};

pub(super) struct Gaussian;

impl MixingLaw for Gaussian {
    fn nodes(&self, parameters: &[f64], floor: f64) -> Nodes {
        Nodes::single(floor + exp(parameters[LOCATION]))
    }

    fn backward(&self, parameters: &[f64], _: f64, _: &Nodes, by: &NodesGradient, out: &mut [f64]) {
        out[LOCATION] += by.by_variance[0] * exp(parameters[LOCATION]);
    }

    fn log_prior(&self, _: &[f64], _: &mut [f64]) -> f64 {
        0.0
    }
}

/// `E[log N(y; f, ω)] = −(log 2πω + ((y − μ)² + σ²) / ω) / 2`.
pub(super) struct ClosedForm {
    variance: f64,
    precision: f64,
    log_peak: f64,
    above_floor: f64,
    by_variance: f64,
}

impl ClosedForm {
    pub fn new(law: NoiseLaw, parameters: &[f64]) -> Self {
        let variance = law.median_variance(parameters);
        let precision = 1.0 / variance;
        Self {
            variance,
            precision,
            log_peak: ln(NORMAL_PEAK * sqrt(precision)),
            above_floor: exp(parameters[LOCATION]),
            by_variance: 0.0,
        }
    }
}

impl Integrand for ClosedForm {
    #[inline(always)]
    fn expect(&mut self, guess: Guess, weight: f64, _: Cpu) -> Expectation {
        let (mut precision, mut log_peak) = (self.precision, self.log_peak);
        if guess.observation.has_own_noise() {
            precision = 1.0 / guess.observation.noise(self.variance);
            log_peak = ln(NORMAL_PEAK * sqrt(precision));
        }
        let (residual, factor) = (guess.offset(), f64::from(guess.observation.noise_factor));
        let misfit = (residual * residual + guess.variance) * precision;
        self.by_variance += 0.5 * weight * precision * (misfit - 1.0) * factor;
        Expectation {
            value: log_peak - 0.5 * misfit,
            by_mean: residual * precision,
            by_variance: -0.5 * precision,
        }
    }

    fn backward(&self, out: &mut [f64], _: Cpu) {
        out[LOCATION] += self.by_variance * self.above_floor;
    }
}
