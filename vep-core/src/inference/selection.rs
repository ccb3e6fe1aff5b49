//! Choosing inducing points among the rows, by a pivoted Cholesky factorisation of the kernel.
//! Each new point goes where the earlier ones explain least.

use super::{Hyperparameters, Inference, Row, Setup, Shape};
use crate::arena::Arena;
use crate::dense::{Matrix, Workers, vectorised};
use crate::kernel::{Embedded, KernelStructure};
use crate::random::Random;
use crate::real::{Float, clamp, sqrt};
use core::ops::RangeInclusive;

/// Variance below this share of the prior's is rounding.
const ROUNDING: f64 = 1e-13;

/// The unexplained variance below which there are enough points.
#[derive(Clone, Copy)]
pub(crate) enum Enough {
    /// Points are drawn in proportion to the variance left, so they follow the data's density
    /// (Chen et al. 2022).
    OnAverage(f64),
    /// Points go to the largest variance left.
    Everywhere(f64),
}

impl Enough {
    pub const NEVER: Self = Self::OnAverage(0.0);
}

pub(super) struct Selection<'a> {
    kernel: Embedded<'a>,
    features: Matrix<'a>,
    points: Matrix<'a>,
    factor: Matrix<'a>,
    priors: &'a mut [f64],
    left: &'a mut [f64],
    /// The squared distance to the nearest point chosen, and to the latest.
    nearest: &'a mut [f64],
    distances: &'a mut [f64],
}

fn largest(values: &[f64]) -> Option<usize> {
    (0..values.len())
        .reduce(|best, i| if values[i] > values[best] { i } else { best })
        .filter(|&i| values[i] > 0.0)
}

impl<'a> Selection<'a> {
    /// `shape.batch` is the number of candidates.
    pub fn new(arena: &mut Arena<'a, f64>, structure: KernelStructure<'a>, shape: Shape) -> Self {
        let count = shape.batch;
        Self {
            kernel: Embedded::new(arena, structure, shape.coordinates, count),
            features: Matrix::tight(arena, count, shape.features),
            points: Matrix::tight(arena, count, shape.coordinates),
            factor: Matrix::padded(arena, shape.inducing, count),
            priors: arena.lines(count),
            left: arena.lines(count),
            nearest: arena.lines(count),
            distances: arena.lines(count),
        }
    }

    fn begin(&mut self, parameters: &[f64]) {
        self.kernel.set_parameters(parameters);
        self.kernel.embed(&self.features, &mut self.points);
        self.kernel.set_inducing(&self.points);
        self.nearest.fill(f64::MAX);
        for (i, prior) in self.priors.iter_mut().enumerate() {
            *prior = self.kernel.kernel().diagonal(self.points.row(i));
        }
        self.left.copy_from_slice(self.priors);
    }

    /// Makes `pivot` the point with this `rank`, and takes what it explains out of `left`.
    fn add(&mut self, rank: usize, pivot: usize) {
        self.kernel.cross(
            &self.points.block(pivot..pivot + 1, 0..self.points.columns),
            &mut self.factor.block(rank..rank + 1, 0..self.left.len()),
            false,
            Workers::ONE,
        );
        self.kernel.inducing.column_distances(pivot, self.distances);
        let (earlier, row) = self.factor.split_at_row(rank);
        let scale = match self.left[pivot] {
            0.0 => 0.0,
            variance => 1.0 / sqrt(variance),
        };
        vectorised(
            #[inline(always)]
            |cpu| {
                for other in 0..rank {
                    cpu.add_scaled(row, -earlier[(other, pivot)], earlier.row(other));
                }
                let places = self.nearest.iter_mut().zip(&*self.distances);
                let variances = self.left.iter_mut().zip(&*self.priors);
                for ((value, (left, prior)), (nearest, distance)) in
                    row.iter_mut().zip(variances).zip(places)
                {
                    let most = sqrt(*left);
                    *value = clamp(*value * scale, -most, most);
                    *nearest = nearest.at_most(*distance);
                    let rest = *left - value.squared();
                    let is_spent = (*nearest == 0.0) | (rest < ROUNDING * prior);
                    *left = if is_spent { 0.0 } else { rest };
                }
            },
        );
    }

    /// The next point, unless every distinct row is one; and whether there are enough without it.
    fn next(&self, enough: Enough, random: &mut Random) -> (Option<usize>, bool) {
        let left = self.left.iter().copied();
        let (pivot, satisfied) = match enough {
            Enough::OnAverage(most) => (
                random.choose(left.clone()),
                left.sum::<f64>() < most * self.left.len() as f64,
            ),
            Enough::Everywhere(most) => (largest(self.left), { left }.all(|left| left < most)),
        };
        // Once the kernel is exhausted, further points only need to be spread out.
        (pivot.or_else(|| largest(self.nearest)), satisfied)
    }
}

impl Inference<'_> {
    /// Adds inducing points from among the `rows` to the points of `hyper`, until there are
    /// `enough`, within a `range` of counts. The posterior is lost.
    pub fn add_inducing(
        &mut self,
        setup: Setup,
        hyper: &mut Hyperparameters,
        rows: &[Row],
        wanted: (RangeInclusive<usize>, Enough),
        random: &mut Random,
    ) {
        let load = |_: &Hyperparameters, place: usize, out: &mut [f64]| {
            setup.features.load(rows[place].index, out)
        };
        self.add_inducing_among(setup, hyper, (rows.len(), load), wanted, random);
    }

    /// The same from among so many `candidates`, whose features `load` writes.
    pub fn add_inducing_among(
        &mut self,
        setup: Setup,
        hyper: &mut Hyperparameters,
        (candidates, load): (usize, impl Fn(&Hyperparameters, usize, &mut [f64])),
        (range, enough): (RangeInclusive<usize>, Enough),
        random: &mut Random,
    ) {
        let kept = hyper.inducing.unwrap_or(0);
        let shape = setup.shape(*range.end(), kept + candidates);
        let mut selection = Selection::new(&mut Arena::new(self.memory.0), setup.structure, shape);
        hyper.load_inducing(&mut selection.features);
        let mut below = selection
            .features
            .block(kept..shape.batch, 0..shape.features);
        (0..candidates).for_each(|place| load(hyper, place, below.row_mut(place)));
        hyper.warp.bend(hyper.parts().warp, &mut below);
        selection.begin(hyper.parts().kernel);
        (0..kept).for_each(|rank| selection.add(rank, rank));
        for rank in kept..*range.end() {
            let (pivot, satisfied) = selection.next(enough, random);
            let Some(pivot) = pivot.filter(|_| !satisfied || rank < *range.start()) else {
                break;
            };
            // The features have been embedded, so their first row is free.
            let point = selection.features.row_mut(0);
            load(hyper, pivot - kept, point);
            hyper.inducing = Some(rank + 1);
            hyper.parts_mut().inducing[rank * shape.features..].copy_from_slice(point);
            selection.add(rank, pivot);
        }
    }
}
