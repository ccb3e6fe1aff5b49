//! What a row says about one target.
//!
//! An observation goes from [`Data`](crate::Data) through the target's maps to the likelihood, and
//! travels whole. So whatever else is known of a reading is a field here, which
//! [`through`](Observation::through) keeps in the value's unit and which only a likelihood reads.

use crate::real::{Float, exp};
use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Observation {
    pub value: f64,
    /// The reading's own standard deviation, which adds to the noise.
    pub uncertainty: f64,
    /// The factor on the variance of the noise that all rows share.
    pub noise_factor: f32,
    /// 1 if the reading is only known to be at least `value`, −1 if at most, and else 0.
    pub open_side: f32,
}

impl Default for Observation {
    fn default() -> Self {
        Self::plain(0.0)
    }
}

impl Observation {
    /// A reading of which only the value is known.
    pub fn plain(value: f64) -> Self {
        Self {
            value,
            uncertainty: 0.0,
            noise_factor: 1.0,
            open_side: 0.0,
        }
    }

    /// Whether the reading stopped at a limit.
    #[inline(always)]
    pub fn is_censored(&self) -> bool {
        self.open_side != 0.0
    }

    /// Whether its noise is not just the one that all rows share.
    #[inline(always)]
    pub fn has_own_noise(&self) -> bool {
        self.uncertainty != 0.0 || self.noise_factor != 1.0
    }

    /// The variance of this reading's noise, given that of the shared noise.
    #[inline(always)]
    pub fn noise(&self, shared: f64) -> f64 {
        shared * f64::from(self.noise_factor) + self.uncertainty.squared()
    }

    /// The observation on another scale. `map` rises, and gives a value's image and the log of its
    /// slope there, which is returned too.
    pub fn through(mut self, map: impl FnOnce(f64) -> (f64, f64)) -> (Self, f64) {
        let (value, log_slope) = map(self.value);
        if self.uncertainty > 0.0 {
            self.uncertainty = (self.uncertainty * exp(log_slope)).at_most(1e100);
        }
        (self.moved_to(value), log_slope)
    }

    /// The same kind of reading, in the same unit, had it given this `value`.
    pub fn moved_to(mut self, value: f64) -> Self {
        self.value = value;
        self
    }
}

/// How the rows' own noise relates to the shared noise, once the search has weighed the two. From
/// then on the noise law is that of a typical row, and each row has a factor on it, tails included.
#[derive(Clone, Copy)]
pub(crate) struct Blend {
    /// The variance that the search found besides the rows' own.
    pub shared: f64,
    /// The median over the rows of both together.
    pub typical: f64,
    /// The rows' harmonic mean, as a share of `typical`. The precise rows decide it.
    pub finest_share: f64,
}

impl Blend {
    /// The factors that `f32` holds with ease.
    pub const FACTORS: [f64; 2] = [1e-12, 1e12];

    pub fn apply(&self, observation: Observation) -> Observation {
        let [least, most] = Self::FACTORS;
        let factor = observation.noise(self.shared) / self.typical;
        Observation {
            uncertainty: 0.0,
            noise_factor: factor.clamp(least, most) as f32,
            ..observation
        }
    }
}
