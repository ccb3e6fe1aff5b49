//! What the user declared of an output: its limits, its directions and its rows' own uncertainty.
//!
//! Opening a model checks none of these sections, which would cost firmware flash. Whatever they hold
//! is harmless.

use super::layout::tag;
use super::{Output, Stored};
use crate::real::Float;

/// A valid reading's noise is the stored one, with its variances times
/// `shared + (rate · standardised uncertainty)²`.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct OwnNoise {
    pub shared: f32,
    pub rate: f32,
}

/// The limits in each precision. Those in `f32` are rounded inwards.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct StoredLimits {
    double: [f64; 2],
    single: [f32; 2],
}

impl StoredLimits {
    pub fn new([low, high]: [f64; 2]) -> Self {
        let not_below = |limit: f64| match f64::from(limit as f32) < limit {
            true => (limit as f32).next_up(),
            false => limit as f32,
        };
        Self {
            double: [low, high],
            single: [not_below(low), -not_below(-high)],
        }
    }
}

#[inline(always)]
pub(crate) fn no_limits<T: Float>() -> [T; 2] {
    [T::of(f64::NEG_INFINITY), T::of(f64::INFINITY)]
}

impl<'a> Stored<'a> {
    #[inline(always)]
    pub fn limits<T: Float>(&self) -> [T; 2] {
        let place = if size_of::<T>() == size_of::<f32>() {
            2
        } else {
            0
        };
        let pairs = self.sections.payload::<[T; 2]>(tag::LIMITS);
        pairs.get(place).copied().unwrap_or(no_limits())
    }

    /// For each input: 1 if the output rises with it, −1 if it falls, and else 0. Empty if none is declared.
    pub fn directions(&self) -> &'a [i32] {
        self.sections.payload(tag::DIRECTIONS)
    }

    pub fn direction(&self, input: usize) -> i32 {
        self.directions().get(input).map_or(0, |own| own.signum())
    }

    pub fn own_noise(&self) -> Option<&'a OwnNoise> {
        let own: &OwnNoise = self.sections.first(tag::OWN_NOISE)?;
        (own.shared.is_finite() && own.rate.is_finite()).then_some(own)
    }
}

impl Output<'_> {
    /// The least and the greatest result, as [declared](crate::Target::within). Either may be infinite.
    pub fn limits(&self) -> (f64, f64) {
        // A NaN limits no result.
        let [low, high] = self.stored.limits::<f64>();
        (low.max(f64::NEG_INFINITY), high.min(f64::INFINITY))
    }

    /// Whether the input was declared [rising](crate::Column::rising).
    pub fn rises_with(&self, input: usize) -> bool {
        self.stored.direction(input) > 0
    }

    /// Whether the input was declared [falling](crate::Column::falling).
    pub fn falls_with(&self, input: usize) -> bool {
        self.stored.direction(input) < 0
    }

    /// The share of a typical row's noise variance that is its own uncertainty; `None` unless the
    /// rows had [uncertainties](crate::Data::with_uncertainties).
    pub fn own_noise_share(&self) -> Option<f64> {
        Some(1.0 - f64::from(self.stored.own_noise()?.shared))
    }

    /// The limits as `f32` predicts with them. For vep's own front ends.
    #[doc(hidden)]
    pub fn single_limits(&self) -> [f32; 2] {
        let [low, high] = self.stored.limits::<f32>();
        [low.max(f32::NEG_INFINITY), high.min(f32::INFINITY)]
    }
}
