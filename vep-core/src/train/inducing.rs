//! Choosing inducing points among the rows, by a pivoted Cholesky factorisation of the kernel.
//! Each new point goes where the earlier ones explain least.

use super::fit::Fit;
use super::plan::Setup;
use crate::arena::Arena;
use crate::dense::{Matrix, vectorised};
use crate::elbo::Shape;
use crate::kernel::{Embedded, Structure};
use crate::real::{Float, clamp, sqrt};

/// Variance below this share of the prior's is rounding.
const ROUNDING: f64 = 1e-13;

/// When there are enough points. The tolerances are unexplained variance over noise variance.
#[derive(Clone, Copy)]
pub(super) enum Enough {
    /// Only when the setup's number is reached, or the distinct rows run out.
    Never,
    /// Points are drawn in proportion to the variance left, so they follow the data's density.
    OnAverage(f64),
    /// Points go to the largest variance left.
    Everywhere(f64),
}

pub(super) struct Selection<'a> {
    kernel: Embedded<'a>,
    features: Matrix<'a>,
    points: Matrix<'a>,
    factor: Matrix<'a>,
    left: &'a mut [f64],
    /// The squared distance to the nearest point chosen.
    distances: &'a mut [f64],
}

impl<'a> Selection<'a> {
    /// `shape.batch` is the number of candidates.
    pub fn new(arena: &mut Arena<'a, f64>, structure: Structure<'a>, shape: Shape) -> Self {
        let Shape {
            features,
            coordinates,
            sites,
            batch,
        } = shape;
        Self {
            kernel: Embedded::new(arena, structure, coordinates, batch),
            features: Matrix::tight(arena, batch, features),
            points: Matrix::tight(arena, batch, coordinates),
            factor: Matrix::padded(arena, sites, batch),
            left: arena.lines(batch),
            distances: arena.lines(batch),
        }
    }

    /// Makes `pivot` the point with this `rank`, and takes what it explains out of `left`.
    fn add(&mut self, rank: usize, pivot: usize) {
        let count = self.left.len();
        self.kernel.cross(
            &self.points.block(pivot..pivot + 1, 0..self.points.columns),
            &mut self.factor.block(rank..rank + 1, 0..count),
            false,
            crate::dense::Workers::ONE,
        );
        let (earlier, row) = self.factor.split_at_row(rank);
        let scale = if self.left[pivot] > 0.0 {
            1.0 / sqrt(self.left[pivot])
        } else {
            0.0
        };
        vectorised(
            #[inline(always)]
            |cpu| {
                for other in 0..rank {
                    cpu.add_scaled(row, -earlier[(other, pivot)], earlier.row(other));
                }
                for (i, value) in row.iter_mut().enumerate() {
                    let most = sqrt(self.left[i]);
                    *value = clamp(*value * scale, -most, most);
                    self.left[i] -= value.squared();
                    let distance = self.features.squared_distance(i, pivot);
                    self.distances[i] = self.distances[i].min(distance);
                }
            },
        );
        for i in 0..count {
            if self.distances[i] == 0.0
                || self.left[i] < ROUNDING * self.kernel.kernel().diagonal(self.points.row(i))
            {
                self.left[i] = 0.0;
            }
        }
    }
}

impl Fit<'_> {
    /// Puts up to `setup`'s number of inducing points among the parameters, and returns how many.
    /// There are at least `fewest` if the rows allow it.
    pub fn choose_inducing(&mut self, setup: Setup, fewest: usize, enough: Enough) -> usize {
        let (most, rows) = (setup.site_count(), &self.rows[..setup.candidates()]);
        let (noise, shape) = (
            self.typical_noise(),
            Shape {
                batch: rows.len(),
                ..self.shape(setup)
            },
        );
        let mut selection = Selection::new(
            &mut Arena::new(self.scratch),
            self.hypothesis.structure(),
            shape,
        );
        let mut parameters = self.hypothesis.parts(self.parameters, most);
        self.features.load(rows, &mut selection.features);
        selection.kernel.set_parameters(parameters.kernel);
        selection
            .kernel
            .embed(&selection.features, &mut selection.points);
        selection.kernel.set_sites(&selection.points);
        selection.distances.fill(f64::MAX);
        (0..rows.len()).for_each(|i| {
            selection.left[i] = selection.kernel.kernel().diagonal(selection.points.row(i))
        });

        for rank in 0..most {
            let left = &*selection.left;
            let largest = |values: &[f64]| {
                (0..values.len())
                    .reduce(|best, i| if values[i] > values[best] { i } else { best })
                    .filter(|&i| values[i] > 0.0)
            };
            let (pivot, satisfied) = match enough {
                Enough::Never => (self.random.choose(left.iter().copied()), false),
                Enough::OnAverage(tolerance) => (
                    self.random.choose(left.iter().copied()),
                    left.iter().sum::<f64>() < tolerance * noise * left.len() as f64,
                ),
                Enough::Everywhere(tolerance) => (
                    largest(left),
                    left.iter().all(|&variance| variance < tolerance * noise),
                ),
            };
            // Once the kernel is exhausted, further points only need to be spread out.
            let pivot = pivot.or_else(|| largest(selection.distances));
            let Some(pivot) = pivot.filter(|_| !satisfied || rank < fewest.max(1)) else {
                return rank;
            };
            parameters
                .inducing
                .row_mut(rank)
                .copy_from_slice(selection.features.row(pivot));
            selection.add(rank, pivot);
        }
        most
    }
}
