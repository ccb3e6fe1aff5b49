//! Mending the weights of bumps, so that their sum rises and falls as the full model does.

use super::grow::Goal;
use super::memory::Memory;
use crate::compact::{self, head};
use crate::monotone::{Axis, Basis};
use crate::random::Random;
use crate::real::{exp, ln};

/// A straight line lifts away the falls that lose less than this share of a typical half-width.
const TOLERANCE: f64 = 0.02;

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
    /// After the mean is fitted by bumps.
    pub fn mend(&mut self, axes: &[Axis]) {
        let half_width = exp(self.mean(true, |probe| -ln(self.scales[probe])));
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
