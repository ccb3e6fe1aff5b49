//! Learning a factor on the effect of the inputs, beside the state (Friedland 1969).

use crate::cast::made_of_numbers;
use crate::real::{Float, clamp};
use bytemuck::Zeroable;

/// The readings over which what was learned of a gain is forgotten.
const MEMORY: f64 = 500.0;

#[derive(Clone, Copy, Zeroable)]
#[repr(C)]
pub(crate) struct Gain<T> {
    /// The factor less 1.
    pub extra: T,
    pub variance: T,
    /// What one more unit of the factor would have added to the driven places in the latest step.
    pub push: T,
}

/// The least and the greatest [`Gain::extra`].
#[derive(Clone, Copy, Zeroable)]
#[repr(C)]
pub(super) struct GainBounds<T> {
    pub low: T,
    pub high: T,
}

made_of_numbers!(Gain, GainBounds);

impl<T: Float> GainBounds<T> {
    pub fn is_open(self) -> bool {
        self.low < self.high
    }

    /// That of an even spread between the bounds.
    pub fn variance(self) -> T {
        (self.high - self.low).squared() / T::of(12.0)
    }
}

impl<T: Float> Gain<T> {
    /// Takes a reading's error, given the prediction's `slope` in the factor, and the reading's trust
    /// over its variance for a known factor. Returns the change in the factor.
    pub(super) fn learn(&mut self, bounds: GainBounds<T>, error: T, slope: T, precision: T) -> T {
        let variance = self.variance / (T::ONE + precision * slope.squared() * self.variance);
        let before = self.extra;
        self.extra = clamp(
            before + variance * precision * slope * error,
            bounds.low,
            bounds.high,
        );
        let least = T::EPSILON.squared();
        self.variance = clamp(
            variance * T::of(1.0 + 1.0 / MEMORY),
            least,
            bounds.variance(),
        );
        self.extra - before
    }
}
