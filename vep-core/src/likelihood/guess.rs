//! What every likelihood is asked about.

use crate::observation::Observation;
use crate::real::sqrt;

/// A row's observation, and a Gaussian belief about the function at that row.
#[derive(Clone, Copy)]
pub(crate) struct Guess {
    pub observation: Observation,
    pub mean: f64,
    pub variance: f64,
}

impl Guess {
    #[inline(always)]
    pub fn offset(&self) -> f64 {
        self.observation.value - self.mean
    }

    /// The observation less the mean. A mean beyond a limit agrees with a reading at that limit.
    #[inline(always)]
    pub fn residual(&self) -> f64 {
        let offset = self.offset();
        if offset * f64::from(self.observation.open_side) < 0.0 {
            0.0
        } else {
            offset
        }
    }

    /// The same guess in a unit in which the row's noise is the shared one, and the square of that unit.
    /// An uncertainty that adds to the noise has become a factor before the noise gets its tails.
    #[inline(always)]
    pub fn in_own_unit(self) -> (Self, f64) {
        let factor = f64::from(self.observation.noise_factor);
        if factor == 1.0 {
            return (self, factor);
        }
        let rescaled = Self {
            observation: Observation::plain(self.offset() / sqrt(factor)),
            mean: 0.0,
            variance: self.variance / factor,
        };
        (rescaled, factor)
    }

    /// The residual's variance, where the shared noise is Gaussian with this variance.
    #[inline(always)]
    pub fn variance_with(&self, noise: f64) -> f64 {
        self.variance + self.observation.noise(noise)
    }

    /// The residual in its own deviations, under Gaussian noise of this variance.
    pub fn deviations(&self, noise: f64) -> f64 {
        self.residual() / sqrt(self.variance_with(noise))
    }

    /// With a factor on the function's variance.
    #[inline(always)]
    pub fn widened(self, factor: f64) -> Self {
        Self {
            variance: factor * self.variance,
            ..self
        }
    }
}
