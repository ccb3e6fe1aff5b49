//! The devices of a fleet share a mean curve, and differ from it in a few **modes**:
//!
//! ```text
//! y = m(x) + φ(x)ᵀ w + r(x) + ε        w ~ N(0, ξ I)        r(x) ~ N(0, ξ ρ(x))
//! ```
//!
//! The **rest** `r` stands for all that the modes leave out, and is taken as independent from reading
//! to reading. The **scale** `ξ` says how far a device is from the mean, and has a learned [`Law`].
//! That makes the prior an elliptical process.

mod belief;
pub(crate) mod calibration;
mod device;
pub(crate) mod planning;
#[cfg(test)]
mod tests;

pub(crate) use belief::Belief;
pub(crate) use device::Device;

use crate::cast::made_of_numbers;
use bytemuck::{Pod, Zeroable};

/// With more, a device's numbers would not fit 256 bytes.
pub(crate) const MAX_MODES: usize = 9;

/// The scales at which a law is held, as multiples of the typical one.
pub(crate) const SCALE_RATIOS: [f64; SCALES] =
    [1.0 / 9.0, 1.0 / 3.0, 1.0, 3.0, 9.0, 27.0, 1e2, 1e3, 1e4];
pub(crate) const SCALES: usize = 9;
pub(crate) const TYPICAL_SCALE: usize = 2;
/// The first so many are those of a device that belongs to the fleet.
pub(crate) const ORDINARY_SCALES: usize = 4;

/// The law of the scale. The mean of its logarithm is 0.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Law {
    pub scales: [f32; SCALES],
    pub weights: [f32; SCALES],
}

/// A fleet at one input, standardised.
#[derive(Clone, Copy, Zeroable)]
#[repr(C)]
pub(crate) struct Site<T> {
    /// The reading less the fleet's mean.
    pub offset: T,
    /// The variances of the rest, and of valid noise.
    pub rest: T,
    pub noise: T,
    pub modes: [T; MAX_MODES],
}

made_of_numbers!(Site);

/// No offset counts as larger, so that its square over any variance fits `f32`.
pub(crate) const LARGEST_OFFSET: f64 = 1e6;
