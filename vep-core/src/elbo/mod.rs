//! The Gaussian part of the ELBO: marginals, the KL divergence and the kernel's gradient.
//!
//! The likelihood speaks to it through each row's *evidence*: a Gaussian factor
//! `exp(shift · f − precision · f² / 2)` whose expectation has the same derivatives in the row's
//! mean and variance as the expected log likelihood.

mod full;
mod sparse;
#[cfg(test)]
mod tests;

pub(crate) use full::Full;
pub(crate) use sparse::Sparse;

use bytemuck::{Pod, Zeroable};

/// One training row, in standardised units.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Row {
    /// Where the row is in the data.
    pub(crate) index: u32,

    pub(crate) flags: u32,
    pub(crate) target: f64,
    pub(crate) precision: f64,
    pub(crate) shift: f64,
    pub(crate) mean: f64,
    pub(crate) variance: f64,
    /// The part of `variance` that is uncertainty about the inducing values.
    pub(crate) reducible: f64,
}

impl Row {
    /// The row is far from its neighbours, and has no say in the function.
    pub(crate) const SUSPECT: u32 = 1;
    /// The row lies on a feature that heavy tails would write off, so its noise is taken as Gaussian.
    pub(crate) const VOUCHED_FOR: u32 = 2;

    /// The row holds the marker value with this index, and has no say in the function.
    pub(crate) fn marker_flag(index: usize) -> u32 {
        4 << index
    }

    pub(crate) fn is_marker(&self) -> bool {
        self.flags >= Self::marker_flag(0)
    }

    #[inline(always)]
    pub(crate) fn set_aside(&self) -> bool {
        self.flags & !Self::VOUCHED_FOR != 0
    }

    /// The derivative of the expected log evidence in the mean.
    #[inline(always)]
    pub(crate) fn pull(&self) -> f64 {
        self.shift - self.precision * self.mean
    }

    #[inline(always)]
    pub(crate) fn set_evidence(&mut self, pull: f64, precision: f64) {
        (self.precision, self.shift) = (precision, pull + precision * self.mean);
    }

    /// The mean and variance that the row would have without its own evidence.
    pub(crate) fn left_out(&self) -> (f64, f64) {
        // A leverage of 1 or more is rounding, or evidence that the posterior has not taken in.
        let others_say = 1.0 - self.precision * self.reducible;
        let widened = self.reducible / if others_say > 1e-14 { others_say } else { 1.0 };
        (
            self.mean - self.pull() * widened,
            self.variance - self.reducible + widened,
        )
    }
}

/// Sizes that a workspace depends on.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub features: usize,
    pub coordinates: usize,
    pub sites: usize,
    /// The most rows handled at once.
    pub batch: usize,
}
