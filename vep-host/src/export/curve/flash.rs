//! About how many bytes of flash one output takes on a Cortex-M4F.

use vep_core::curve::Unlink;

use super::Target;

/// The two public functions, and the frame of `evaluate`.
const FRAME: usize = 300;
const PER_INPUT: usize = 60;
const PER_AXIS: usize = 110;
const PER_GRID_AXIS: usize = 80;
const PER_BEND: usize = 50;
const PER_POLYNOMIAL_WEIGHT: usize = 13;
const PER_LIMIT: usize = 70;
const PLAIN_RESTORING: usize = 20;
const BENT_RESTORING: usize = 250;

impl Target<'_> {
    /// Its tables and its code, without the routines that outputs share.
    pub fn flash(&self) -> usize {
        let axes = self.curve.axes().len();
        let in_grids: usize = self.grids().map(|(_, grid)| grid.numbers.len()).sum();
        let numbers = self.curve.bumps().len() * self.bump_width() + in_grids;
        let polynomial = 1 + axes + self.curve.products().count();
        let restoring = match self.curve.restoring().unlink {
            Unlink::Sinh { .. } => BENT_RESTORING,
            Unlink::Identity | Unlink::Exponential => PLAIN_RESTORING,
        };
        let limits = self.output.single_limits().into_iter();
        size_of::<f32>() * numbers
            + FRAME
            + restoring
            + PER_LIMIT * limits.filter(|limit| limit.is_finite()).count()
            + PER_INPUT * self.model.input_count()
            + PER_AXIS * axes
            + PER_GRID_AXIS * axes * self.grids().count()
            + PER_BEND * self.input_bend_count()
            + PER_POLYNOMIAL_WEIGHT * self.sums.len() * polynomial
    }
}
