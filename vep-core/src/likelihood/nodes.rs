//! A noise law as a table of weights and variances, with its density and that density's gradient.

use super::Guess;
use crate::dense::Cpu;
use crate::mixture::Mixture;
use crate::real::{Float, NORMAL_PEAK, exp, ln, sqrt};

pub(crate) const MAX_NODES: usize = 64;
type Lanes = [f64; MAX_NODES];

/// Nodes past `len` have no weight, so loops may run over all of them.
#[derive(Clone)]
pub(crate) struct Nodes {
    pub len: usize,
    /// The first so many are the law proper; the rest are the glitch rungs.
    pub core: usize,
    pub weights: Lanes,
    pub variances: Lanes,
}

pub(crate) struct NodesGradient {
    pub by_log_weight: Lanes,
    pub by_variance: Lanes,
}

impl NodesGradient {
    pub const ZERO: Self = Self {
        by_log_weight: [0.0; MAX_NODES],
        by_variance: [0.0; MAX_NODES],
    };
}

/// The law of noise plus a Gaussian, ready to be evaluated at many residuals.
pub(super) struct Blurred {
    peaks: Lanes,
    precisions: Lanes,
    least_precision: f64,
}

/// The log of the unit whose square is `factor`, which is nearly always 1.
#[inline(always)]
fn log_unit(factor: f64) -> f64 {
    if factor == 1.0 { 0.0 } else { 0.5 * ln(factor) }
}

impl Nodes {
    pub const EMPTY: Self = Self {
        len: 0,
        core: 0,
        weights: [0.0; MAX_NODES],
        variances: [0.0; MAX_NODES],
    };

    /// Gaussian noise.
    pub fn single(variance: f64) -> Self {
        let mut nodes = Self::EMPTY;
        nodes.push(1.0, variance);
        Self { core: 1, ..nodes }
    }

    pub fn push(&mut self, weight: f64, variance: f64) {
        self.weights[self.len] = weight;
        self.variances[self.len..].fill(variance);
        self.len += 1;
    }

    pub fn normalise(&mut self) {
        let total: f64 = self.weights.iter().sum();
        self.weights.iter_mut().for_each(|weight| *weight /= total);
    }

    /// The standard logistic law, which is a Gaussian scale mixture with twice a Kolmogorov
    /// variable as its deviation (Stefanski 1991).
    pub fn logistic() -> Self {
        let mut nodes = Self::EMPTY;
        for index in 0..16 {
            let x = exp(-1.2 + 0.15 * f64::from(index));
            let density_in_log: f64 = (1..40)
                .map(|k| {
                    let exponent = 2.0 * (f64::from(k) * x).squared();
                    f64::from(k % 2 * 2 - 1) * exponent * exp(-exponent)
                })
                .sum();
            nodes.push(density_in_log, 4.0 * x * x);
        }
        nodes.core = nodes.len;
        nodes.normalise();
        nodes
    }

    /// Merges neighbours of nearly equal variance, so that a prediction has fewer to sum. Nodes
    /// that carry little weight merge over a wider range.
    pub fn merged(&self) -> Self {
        let mut merged = Self::EMPTY;
        for part in [0..self.core, self.core..self.len] {
            merged.core = merged.len;
            let mut group_start = None;
            for index in part {
                let (weight, variance) = (self.weights[index], self.variances[index]);
                let last = merged.len.wrapping_sub(1);
                let joins = group_start.is_some_and(|first: f64| {
                    let together = merged.weights[last] + weight;
                    let widest_ratio = if together < 2e-5 {
                        100.0
                    } else if together < 1e-3 {
                        2.0
                    } else {
                        1.3
                    };
                    variance <= widest_ratio * first
                });
                if joins {
                    merged.weights[last] += weight;
                    merged.variances[last] +=
                        (variance - merged.variances[last]) * weight / merged.weights[last];
                } else {
                    merged.push(weight, variance);
                    group_start = Some(variance);
                }
            }
        }
        merged
    }

    /// The probability that an observation lies outside the interval that misses this `share` of all.
    /// It is 0 or 1, unless the observation is censored.
    pub fn probability_outside(&self, guess: Guess, share: f64) -> f64 {
        let mixture = Mixture {
            weights: &self.weights.map(|weight| weight as f32),
            inverse_deviations: &self
                .variances
                .map(|own| 1.0 / sqrt(guess.variance_with(own)) as f32),
        };
        if !guess.observation.is_censored() {
            return f64::from(mixture.tail(guess.offset().abs() as f32).0 < 0.5 * share as f32);
        }
        let beyond = mixture.cdf(-guess.observation.open_side * guess.offset() as f32);
        let (beyond, end) = (f64::from(beyond).max(f64::MIN_POSITIVE), 0.5 * share);
        (beyond.min(end) + (beyond + end - 1.0).max(0.0)) / beyond
    }

    /// The variance that the shared noise seems to have had in one row, in view of its residual.
    pub fn apparent_variance(&self, guess: Guess) -> f64 {
        let mixture = Mixture {
            weights: &self.weights,
            inverse_deviations: &self
                .variances
                .map(|own| 1.0 / sqrt(guess.variance_with(own))),
        };
        let (_, precision) = mixture.explain(guess.residual());
        (1.0 / precision - guess.variance) / f64::from(guess.observation.noise_factor)
    }

    /// The log density of an observation as the function plus this noise, or at a limit its log mass.
    #[inline(always)]
    pub fn log_density(&self, guess: Guess, cpu: Cpu) -> f64 {
        if guess.observation.is_censored() {
            return self.tail(guess, 0.0, &mut { NodesGradient::ZERO }).log_mass;
        }
        let (guess, factor) = guess.in_own_unit();
        self.blurred(guess.variance)
            .log_density(guess.offset(), cpu)
            - log_unit(factor)
    }

    /// Returns the [`log_density`](Self::log_density), and adds its gradient to `gradient`.
    #[inline(always)]
    pub fn backward(&self, guess: Guess, gradient: &mut NodesGradient, cpu: Cpu) -> f64 {
        if guess.observation.is_censored() {
            return self.tail(guess, 1.0, gradient).log_mass;
        }
        let (guess, factor) = guess.in_own_unit();
        self.blurred(guess.variance)
            .backward(guess.offset(), 1.0, gradient, cpu)
            - log_unit(factor)
    }

    /// The log probability that the function plus this noise has the sign of the target.
    pub fn log_probability_of_sign(&self, guess: Guess) -> f64 {
        let inverse_deviations = self
            .variances
            .map(|own| 1.0 / sqrt(guess.variance_with(own)));
        let mixture = Mixture {
            weights: &self.weights[..self.len],
            inverse_deviations: &inverse_deviations,
        };
        ln(mixture.cdf(guess.observation.value * guess.mean))
    }

    #[inline(always)]
    pub(super) fn blurred(&self, variance: f64) -> Blurred {
        let (mut peaks, mut precisions) = ([0.0; MAX_NODES], [0.0; MAX_NODES]);
        for k in 0..MAX_NODES {
            precisions[k] = 1.0 / (self.variances[k] + variance);
            peaks[k] = NORMAL_PEAK * self.weights[k] * sqrt(precisions[k]);
        }
        // Both parts are in ascending order.
        let least_precision = precisions[self.core - 1].min(precisions[self.len - 1]);
        Blurred {
            peaks,
            precisions,
            least_precision,
        }
    }
}

impl Blurred {
    /// Each node's density relative to the widest node's exponential, which never underflows.
    #[inline(always)]
    fn shares(&self, square: f64, cpu: Cpu) -> Lanes {
        let mut shares = self.peaks;
        for (share, precision) in shares.iter_mut().zip(&self.precisions) {
            *share *= (-0.5 * square * (precision - self.least_precision)).decay(-300.0, cpu);
        }
        shares
    }

    #[inline(always)]
    pub fn log_density(&self, residual: f64, cpu: Cpu) -> f64 {
        let square = residual * residual;
        ln(Cpu::total(self.shares(square, cpu))) - 0.5 * square * self.least_precision
    }

    /// Returns the log density, and adds `scale` times its gradient to `gradient`.
    #[inline(always)]
    pub fn backward(
        &self,
        residual: f64,
        scale: f64,
        gradient: &mut NodesGradient,
        cpu: Cpu,
    ) -> f64 {
        let square = residual * residual;
        let shares = self.shares(square, cpu);
        let total = Cpu::total(shares);
        let normaliser = scale / total;
        for (k, share) in shares.iter().enumerate() {
            // d log N(r; 0, v) / dv = (r² / v − 1) / 2v, weighted by the node's responsibility.
            let (responsibility, precision) = (share * normaliser, self.precisions[k]);
            gradient.by_log_weight[k] += responsibility;
            gradient.by_variance[k] +=
                0.5 * responsibility * precision * (square * precision - 1.0);
        }
        ln(total) - 0.5 * square * self.least_precision
    }
}
