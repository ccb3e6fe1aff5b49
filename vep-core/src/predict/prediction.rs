//! The predictive distribution at one input.

use super::nodes::NoiseNodes;
use super::units::{Link, Units};
use super::{Latent, finite, half_widths};
use crate::error::{Error, Result};
use crate::mixture::Mixture;
use crate::model::declared::no_limits;
use crate::model::layout::half_width::LATENT_RATIO;
use crate::real::{Float, NORMAL_PEAK, Real, abs, exp, ln, sqrt};

/// A row whose [`weight`](Prediction::weight) is lower counts as an outlier.
pub const OUTLIER_WEIGHT: f64 = 0.2;

/// The squared residual, in variances of the widest node, past which a glitch's weight keeps falling.
const FARTHEST_GLITCH: f64 = 16.0;
/// Levels over which the score of a logarithmic or a bent target is averaged.
const CRPS_LEVELS: u32 = 100;

/// The predictive distribution of a regression target at one input. All is in the user's unit.
#[derive(Clone, Copy)]
pub struct Prediction<'a, T> {
    pub(super) units: &'a Units<T>,
    pub(crate) latent: Latent<T>,
    pub(super) weights: &'a [T],
    pub(super) inverse_deviations: &'a [T],
    pub(super) process_weights: &'a [T],
    pub(super) process_inverse_deviations: &'a [T],
    pub(crate) noise: NoiseNodes<'a, T>,
    pub(super) markers: &'a [T],
    /// Tables of half-widths; empty unless they were made for this mixture.
    pub(super) half_widths: &'a [T],
}

pub(super) fn proper<T: Float>(probability: T) -> Result<T> {
    if probability > T::ZERO && probability < T::ONE {
        Ok(probability)
    } else {
        Err(Error::OutOfRange(
            "a level or a probability must lie strictly between 0 and 1",
        ))
    }
}

/// The loss of the quantile at `level`, for an observation that exceeds it by `excess`.
fn pinball<T: Float>(excess: T, level: T) -> T {
    (excess * level).at_least(excess * (level - T::ONE))
}

impl<T: Real> Prediction<'_, T> {
    pub(super) fn mixture(&self) -> Mixture<'_, T> {
        Mixture {
            weights: self.weights,
            inverse_deviations: self.inverse_deviations,
        }
    }

    /// The standardised variance of an observation that is no outlier.
    pub(super) fn typical_variance(&self) -> T {
        self.latent.variance + self.noise.typical
    }

    /// An observation held within the limits. For vep's own front ends.
    #[doc(hidden)]
    pub fn limited(&self, observation: T) -> T {
        self.units.limited(observation)
    }

    /// The standardised observation less the mean, with the observation held within the limits.
    pub(super) fn offset(&self, observation: T) -> Result<T> {
        Ok(self.units.standardise(observation)?.0 - self.latent.mean)
    }

    /// How far the observation is from what the mean would read as, standardised.
    #[inline(never)]
    pub(super) fn residual(&self, observation: T) -> Result<T> {
        let offset = self.offset(observation)?;
        let agrees_at_limit = self.units.side(observation) * offset < T::ZERO;
        Ok(if agrees_at_limit { T::ZERO } else { offset })
    }

    fn restore(&self, residual: T) -> Result<T> {
        finite(self.units.restore(self.latent.mean + residual).0)
    }

    #[inline(never)]
    fn central(&self, half_width: T) -> Result<(T, T)> {
        Ok((self.restore(-half_width)?, self.restore(half_width)?))
    }

    /// Standardised, as is `latent_half_width`.
    pub(crate) fn half_width(&self, level: T) -> T {
        let variance = self.typical_variance();
        let table = half_widths::find(self.half_widths, level);
        match table.and_then(|table| half_widths::ratio(table, variance)) {
            Some(ratio) => ratio * sqrt(variance),
            None => self.mixture().half_width(level, sqrt(variance)),
        }
    }

    pub(crate) fn latent_half_width(&self, level: T) -> T {
        let deviation = sqrt(self.latent.variance);
        if let Some(table) = half_widths::find(self.half_widths, level) {
            return table[LATENT_RATIO] * deviation;
        }
        let mixture = Mixture {
            weights: self.process_weights,
            inverse_deviations: self.process_inverse_deviations,
        };
        mixture.half_width(level, deviation)
    }

    /// The median; also the mean, unless the target is logarithmic or bent.
    ///
    /// # Errors
    /// [`Error::Numerical`] if it overflows.
    pub fn median(&self) -> Result<T> {
        self.restore(T::ZERO)
    }

    /// As in [`Predictor::latent`](crate::Predictor::latent).
    ///
    /// # Errors
    /// [`Error::Numerical`] if it overflows.
    pub fn latent_variance(&self) -> Result<T> {
        Ok(self.units.restore_latent(self.latent)?.1)
    }

    /// The central interval that holds a new observation with probability `level`. Glitches count
    /// as observations: where they are commoner than `1 − level`, the interval spans them.
    /// [`predict_valid`](crate::Predictor::predict_valid) leaves them out.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] unless the level lies strictly between 0 and 1, or [`Error::Numerical`].
    pub fn interval(&self, level: T) -> Result<(T, T)> {
        self.central(self.half_width(proper(level)?))
    }

    /// The central interval that holds the noise-free function with probability `level`.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] unless the level lies strictly between 0 and 1, or [`Error::Numerical`].
    pub fn latent_interval(&self, level: T) -> Result<(T, T)> {
        self.central(self.latent_half_width(proper(level)?))
    }

    /// The value that a new observation stays below with this probability.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] unless the probability lies strictly between 0 and 1, or
    /// [`Error::Numerical`].
    pub fn quantile(&self, probability: T) -> Result<T> {
        let tail = proper(probability)?.at_most(T::ONE - probability);
        let distance = self
            .mixture()
            .distance_for_tail(tail, sqrt(self.typical_variance()));
        self.restore(if probability < T::of(0.5) {
            -distance
        } else {
            distance
        })
    }

    /// The probability that a new observation is at most this one.
    ///
    /// # Errors
    /// [`Error::NotFinite`] for such an observation, [`Error::OutOfRange`] if it is 0 or less though
    /// logarithmic, or [`Error::Numerical`].
    pub fn cdf(&self, observation: T) -> Result<T> {
        let ([low, high], offset) = (self.units.limits, self.offset(observation)?);
        match observation < low || observation >= high {
            true => Ok(T::of_count((observation >= high).into())),
            false => finite(self.mixture().cdf(offset)),
        }
    }

    /// The natural logarithm of the density at an observation, or at a limit of its probability.
    ///
    /// # Errors
    /// Those of [`cdf`](Self::cdf).
    pub fn log_density(&self, observation: T) -> Result<T> {
        let (standardised, slope) = self.units.standardise(observation)?;
        let (offset, side) = (
            standardised - self.latent.mean,
            self.units.side(observation),
        );
        if side != T::ZERO {
            return finite(ln(self.mixture().cdf(-side * offset)).at_least(T::LOG_TINY));
        }
        finite(self.mixture().explain(offset).0 - ln(slope))
    }

    /// The probability of an observation at least this far out, on either side.
    ///
    /// # Errors
    /// Those of [`cdf`](Self::cdf).
    pub fn tail_probability(&self, observation: T) -> Result<T> {
        finite(T::of(2.0) * self.mixture().tail(abs(self.residual(observation)?)).0)
    }

    /// How far the model trusts an observation: its expected precision over that of a typical one,
    /// so 1 for an ordinary row and near 0 for an outlier. A value that training found to
    /// mark a missing reading has weight 0. Gaussian noise trusts every row.
    ///
    /// # Errors
    /// Those of [`cdf`](Self::cdf).
    pub fn weight(&self, observation: T) -> Result<T> {
        finite(self.weight_of(observation, self.residual(observation)?))
    }

    /// The weight of an observation whose noise has this factor on its variance.
    pub(crate) fn weight_with_factor(&self, observation: T, factor: T) -> Result<T> {
        let own = self.latent.variance + factor * self.noise.typical;
        let residual = self.residual(observation)? * sqrt(self.typical_variance() / own);
        finite(self.weight_of(observation, residual))
    }

    pub(super) fn weight_of(&self, observation: T, residual: T) -> T {
        if self.markers.contains(&observation) {
            return T::ZERO;
        }
        let typical = sqrt(self.typical_variance());
        let weight = self
            .mixture()
            .precision_ratio(residual, typical)
            .at_most(T::ONE);
        // Past the widest glitch node the precision stops falling, and its influence would grow again.
        match *self.noise.variances {
            [_, .., last] => {
                let widest = last.at_most(self.noise.selection.widest);
                weight / (residual.squared() / (T::of(FARTHEST_GLITCH) * widest)).at_least(T::ONE)
            }
            _ => weight,
        }
    }

    /// The continuous ranked probability score of an observation; lower is better.
    ///
    /// # Errors
    /// Those of [`cdf`](Self::cdf).
    pub fn crps(&self, observation: T) -> Result<T> {
        let residual = self.residual(observation)?;
        if matches!(self.units.link, Link::Identity) && self.units.limits == no_limits() {
            return finite(self.units.scale * self.mixture().crps(residual));
        }
        // The closed form is for a linear map without limits. The score is also twice the mean pinball
        // loss of the quantiles, and one search finds the two at `tail` and `1 − tail`.
        let step = T::ONE / T::of_count(CRPS_LEVELS);
        let (typical, observation) = (sqrt(self.typical_variance()), self.limited(observation));
        let mut sum = T::ZERO;
        for index in 0..CRPS_LEVELS / 2 {
            let tail = (T::of_count(index) + T::of(0.5)) * step;
            let distance = self.mixture().distance_for_tail(tail, typical);
            sum += pinball(observation - self.restore(-distance)?, tail);
            sum += pinball(self.restore(distance)? - observation, tail);
        }
        finite(T::of(2.0) * step * sum)
    }

    /// The noise here as a mixture of Gaussians: each one's weight and standard deviation. For a
    /// logarithmic target these are of its logarithm. For a bent one they are in the user's unit,
    /// by the slope at the median.
    pub fn noise_mixture(&self) -> impl Iterator<Item = (T, T)> {
        let slope = match self.units.link {
            Link::Identity | Link::Logarithm => self.units.scale,
            Link::Bend(_) => self.units.restore(self.latent.mean).1,
        };
        let nodes = self.noise.iter();
        nodes.map(move |(weight, variance)| (weight, slope * sqrt(variance)))
    }

    /// The density of that mixture.
    pub fn noise_density(&self, noise: T) -> T {
        self.noise_mixture()
            .fold(T::ZERO, |sum, (weight, deviation)| {
                sum + weight * T::of(NORMAL_PEAK) / deviation
                    * exp(T::of(-0.5) * (noise / deviation).squared())
            })
    }
}
