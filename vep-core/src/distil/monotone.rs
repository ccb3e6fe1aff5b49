//! Fitting bumps whose sum rises and falls as the full model does.

use super::grow::{Goal, Misfit};
use super::least_squares::RIDGE;
use super::memory::Memory;
use crate::compact::{self, head};
use crate::error::Result;
use crate::monotone::{Axis, Basis};
use crate::random::Random;
use crate::real::{Float, exp, ln};

/// A straight line lifts away the falls that lose less than this share of a typical half-width.
const TOLERANCE: f64 = 0.02;
/// A term as large as the target's spread costs as much as an error of so many half-widths. Large terms
/// that cancel would leave a flat stretch jagged in `f32`.
const COST_OF_A_TERM: f64 = 0.003;

struct Bumps<'b> {
    basis: compact::Basis<'b, f64>,
    axes: &'b [Axis],
}

impl Basis for Bumps<'_> {
    fn axes(&self) -> &[Axis] {
        self.axes
    }

    fn evaluate(&mut self, point: &[f64], out: &mut [f64]) {
        self.basis.evaluate(point, out);
    }

    fn line(&self, axis: usize) -> usize {
        1 + axis
    }

    fn landmark(&self, random: &mut Random, point: &mut [f64]) -> bool {
        let mut bumps = self.basis.bumps.chunks_exact(point.len());
        let bump = bumps.nth(random.below(bumps.len())).unwrap_or_default();
        (point.iter_mut().zip(bump)).for_each(|(out, [rate, offset])| *out = -offset / rate);
        !bump.is_empty()
    }
}

impl Memory<'_> {
    /// Fits the mean by bumps until `is_enough`, and then mends their weights.
    pub fn grow_monotone(
        &mut self,
        axes: &[Axis],
        is_enough: impl Fn(Misfit, usize) -> bool,
    ) -> Result<()> {
        let half_width = exp(self.mean(true, |probe| -ln(self.scales[probe])));
        self.grower.fit.ridge = RIDGE.max((COST_OF_A_TERM * half_width).squared());
        self.grow(head::MEAN, is_enough)?;
        self.mend(axes, half_width);
        self.grower.fit.ridge = RIDGE;
        Ok(())
    }

    fn mend(&mut self, axes: &[Axis], half_width: f64) {
        let (fit, random) = (&mut self.grower.fit, &mut Random::new(0, 2));
        let len = fit.sizes.basis_len();
        let (weights, mut directions) = self.mender.begin(len);
        weights.copy_from_slice(&fit.weights[..len]);
        fit.write_directions(&mut directions);
        let bumps = &mut Bumps {
            basis: fit.basis(),
            axes,
        };
        while !self.mender.sweep(bumps, TOLERANCE * half_width, random) {}
        for out in [&mut *fit.weights, self.weights[head::MEAN]] {
            out[..len].copy_from_slice(&self.mender.weights[..len]);
        }
        self.grower.measure(&Goal {
            targets: self.targets,
            scales: self.scales,
        });
    }
}
