//! What a compact form starts its online updates from: a precision for changes to the weights of its
//! mean. Each has a standard normal prior, and the probes stand in for the training rows.

use crate::arena::Arena;
use crate::compact::{Basis, MAX_BUMPS, Sizes};
use crate::dense::Matrix;
use crate::model::layout::packed_len;
use crate::predict::Information;
use crate::real::sqrt;

/// Probes for each weight.
const PROBES: usize = 16;
/// The variance of the changes at a probe averages this share of the latent variance there.
const SHARE: f64 = 0.5;

pub(super) struct Precision<'a> {
    memory: &'a mut [f64],
    point: &'a mut [f64],
    values: &'a mut [f64],
}

impl<'a> Precision<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, sizes: Sizes) -> Self {
        let bumps = MAX_BUMPS as u32;
        let most = Sizes { bumps, ..sizes }.updated_len();
        Self {
            memory: arena.lines(Arena::<f64>::measure(|arena| Information::new(arena, most))),
            point: arena.lines(sizes.coordinates as usize),
            values: arena.lines(most),
        }
    }

    /// The packed upper triangle `U`, with `UᵀU = I + c Σ φ φᵀ / variance` over the probes.
    pub fn triangle(
        &mut self,
        basis: Basis<f64>,
        len: usize,
        points: &Matrix,
        variances: &[f64],
    ) -> &[f64] {
        let mut information = Information::new(&mut Arena::new(self.memory), len);
        information.start_from_prior();
        let (values, probes) = (&mut self.values[..len], (PROBES * len).min(variances.len()));
        // The leverages of the probes add up to the number of weights.
        let weight = len as f64 / (SHARE * probes as f64);
        for (probe, variance) in variances[..probes].iter().enumerate() {
            (0..points.rows).for_each(|c| self.point[c] = points[(c, probe)]);
            basis.evaluate(self.point, values);
            let scale = sqrt(weight / variance);
            values.iter_mut().for_each(|value| *value *= scale);
            information.observe(values, 0, 0.0, 1.0);
        }
        &information.triangle[..packed_len(len)]
    }
}
