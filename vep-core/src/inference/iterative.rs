//! The exact mean of more rows than a factorisation can hold: `(K + Λ⁻¹) α = y` by conjugate gradients.
//!
//! The kernel is computed afresh in tiles, so memory is linear in the rows. The preconditioner is the
//! sparse posterior's `Q = AᵀA`, with a diagonal `D` for the noise and for what `Q` leaves:
//! `(Q + D)⁻¹ = D⁻¹ − D⁻¹ Aᵀ S A D⁻¹`.

use super::sparse::Sparse;
use super::{Hyperparameters, Inference, Row, Setup, Shape, Site};
use crate::arena::Arena;
use crate::dense::panels::PANEL;
use crate::dense::{Cpu, Matrix, Workers, vectorised};
use crate::error::Result;
use crate::kernel::{Embedded, Inducing, KernelStructure};
use crate::real::sqrt;

/// The side of a tile of the kernel.
const TILE: usize = 256;
/// Sums are kept in a fixed number of parts, so that the number of threads changes none.
const PARTS: usize = 16;
/// `D` is at least this share of the kernel's trace. Below it the preconditioner's two terms cancel.
const LEAST_DIAGONAL: f64 = 1e-11;
/// A site's precision counts as at least this over the kernel's variance.
const LEAST_PRECISION: f64 = 1e-6;

/// Each vector has an element for each row, and zeros up to a whole tile.
pub(crate) struct Iterative<'a> {
    sparse: Sparse<'a>,
    batch: &'a mut [Row],
    /// The rows, as columns and as rows.
    pub(super) kernel: Embedded<'a>,
    points: Matrix<'a>,
    /// `α`.
    pub(super) weights: &'a mut [f64],
    /// `Λ⁻¹`, and `D⁻¹`. The second is 0 for a row that is left out.
    noises: &'a mut [f64],
    inverse_diagonal: &'a mut [f64],
    residuals: &'a mut [f64],
    direction: &'a mut [f64],
    product: &'a mut [f64],
    parts: &'a mut [f64],
    /// The residual's product with its preconditioned self.
    energy: &'a mut [f64],
}

impl<'a> Iterative<'a> {
    /// `shape.batch` is the number of rows, and `shape.inducing` the preconditioner's rank.
    pub(super) fn new(
        arena: &mut Arena<'a, f64>,
        structure: KernelStructure<'a>,
        shape: Shape,
        workers: Workers,
    ) -> Self {
        let (len, batch) = (shape.batch.next_multiple_of(TILE), 4 * TILE);
        Self {
            sparse: Sparse::new(arena, structure, Shape { batch, ..shape }, workers),
            batch: arena.lines(batch),
            kernel: Embedded::new(arena, structure, shape.coordinates, len),
            points: Matrix::tight(arena, shape.batch, shape.coordinates),
            weights: arena.lines(len),
            noises: arena.lines(len),
            inverse_diagonal: arena.lines(len),
            residuals: arena.lines(len),
            direction: arena.lines(len),
            product: arena.lines(len),
            parts: arena.lines(PARTS * len.max(shape.inducing.next_multiple_of(TILE))),
            energy: arena.lines(1),
        }
    }

    /// Sets out to solve for all `rows` but the first `left_out`. It goes on from the present weights
    /// unless it is `afresh`.
    pub fn begin(
        &mut self,
        (setup, hyper): (Setup, &Hyperparameters),
        rows: &[Row],
        left_out: usize,
        afresh: bool,
    ) -> Result<()> {
        let (parameters, signal) = (hyper.parts().kernel, hyper.signal_variance(setup));
        let least = LEAST_DIAGONAL * signal * rows.len() as f64;
        hyper.load_inducing(&mut self.sparse.inducing_features);
        self.sparse
            .set_prior(parameters, hyper.jitter(setup).max(least))?;
        self.sparse.mean.fill(0.0);
        for vector in [
            &mut self.noises,
            &mut self.inverse_diagonal,
            &mut self.residuals,
        ] {
            vector.fill(0.0);
        }
        for first in (0..rows.len()).step_by(self.batch.len()) {
            let own = &rows[first..rows.len().min(first + self.batch.len())];
            setup.load(hyper, own, &mut self.sparse.features);
            self.sparse.project(own.len());
            for (i, (place, row)) in (first..).zip(own).enumerate() {
                self.points
                    .row_mut(place)
                    .copy_from_slice(self.sparse.points.row(i));
                let noise = 1.0 / row.site.precision.max(LEAST_PRECISION / signal);
                let diagonal = (noise + self.sparse.unexplained(i)).max(least);
                let precision = f64::from(place >= left_out) / diagonal;
                (self.noises[place], self.inverse_diagonal[place]) = (noise, precision);
                self.residuals[place] = f64::from(place >= left_out) * noise * row.site.shift;
                self.batch[i] = Row::default();
                self.batch[i].site = Site {
                    precision,
                    shift: 0.0,
                };
            }
            self.sparse
                .absorb(&self.batch[..own.len()], 1.0, first == 0);
        }
        self.sparse.natural_step(1.0)?;
        self.kernel.set_parameters(parameters);
        self.kernel.set_inducing(&self.points);
        if afresh {
            self.weights.fill(0.0);
        } else {
            self.direction.copy_from_slice(self.weights);
            self.multiply();
            Cpu::PORTABLE.add_scaled(self.residuals, -1.0, self.product);
        }
        self.direction.fill(0.0);
        self.energy[0] = 1.0;
        Ok(())
    }

    /// One iteration. Returns the root mean square of the residuals, or `None` if rounding allows no more.
    pub fn step(&mut self) -> Option<f64> {
        let dot = |a: &[f64], b: &[f64]| Cpu::PORTABLE.dot(a, b);
        self.precondition();
        let energy = dot(self.residuals, self.product);
        let kept = energy / core::mem::replace(&mut self.energy[0], energy);
        for (direction, new) in self.direction.iter_mut().zip(&*self.product) {
            *direction = new + kept * *direction;
        }
        self.multiply();
        let length = energy / dot(self.direction, self.product);
        if !(energy > 0.0 && length > 0.0 && length.is_finite()) {
            return None;
        }
        Cpu::PORTABLE.add_scaled(self.weights, length, self.direction);
        Cpu::PORTABLE.add_scaled(self.residuals, -length, self.product);
        Some(sqrt(
            dot(self.residuals, self.residuals) / self.points.rows as f64,
        ))
    }

    /// Writes the mean at each of the first rows.
    pub fn means(&mut self, rows: &mut [Row]) {
        let (kernel, points, weights) = (&self.kernel, &self.points, &*self.weights);
        self.sparse
            .workers
            .each(rows.iter_mut().enumerate(), |(i, row)| {
                row.marginal.mean = 0.0;
                each_tile(
                    kernel,
                    points.row(i),
                    weights.len(),
                    #[inline(always)]
                    |cpu, first, values| {
                        row.marginal.mean += cpu.dot(values, &weights[first..]);
                    },
                );
            });
    }

    /// `product = (K + Λ⁻¹) direction`, and 0 at the rows that are left out.
    fn multiply(&mut self) {
        let (kernel, points, vector) = (&self.kernel, &self.points, &*self.direction);
        let parts = self.parts.chunks_exact_mut(vector.len()).take(PARTS);
        self.sparse.workers.each(parts.enumerate(), |(part, sums)| {
            sums.fill(0.0);
            for band in (part * TILE..points.rows).step_by(PARTS * TILE) {
                for first in (0..=band).step_by(TILE) {
                    let columns = columns_from(kernel, first);
                    vectorised(
                        #[inline(always)]
                        |cpu| {
                            let mut values = [0.0; TILE];
                            for i in band..points.rows.min(band + TILE) {
                                kernel
                                    .kernel()
                                    .row(points.row(i), columns, &mut values, cpu);
                                sums[i] += cpu.dot(&values, &vector[first..]);
                                // A tile below the diagonal serves for its mirror image too.
                                if first < band {
                                    cpu.add_scaled(&mut sums[first..], vector[i], &values);
                                }
                            }
                        },
                    );
                }
            }
        });
        for (i, out) in self.product.iter_mut().enumerate() {
            let sum: f64 = (0..PARTS)
                .map(|part| self.parts[part * vector.len() + i])
                .sum();
            *out = f64::from(self.inverse_diagonal[i] > 0.0) * (sum + self.noises[i] * vector[i]);
        }
    }

    /// `product = (Q + D)⁻¹ residuals`.
    fn precondition(&mut self) {
        let (points, scales, residuals) = (&self.points, &*self.inverse_diagonal, &*self.residuals);
        let (rank, sparse) = (self.sparse.mean.len(), &mut self.sparse);
        let (kernel, band) = (&sparse.kernel, points.rows.div_ceil(PARTS));
        let parts = self.parts.chunks_exact_mut(rank).take(PARTS);
        sparse.workers.each(parts.enumerate(), |(part, sums)| {
            sums.fill(0.0);
            for i in part * band..points.rows.min((part + 1) * band) {
                each_tile(
                    kernel,
                    points.row(i),
                    rank,
                    #[inline(always)]
                    |cpu, first, values| {
                        cpu.add_scaled(&mut sums[first..], scales[i] * residuals[i], values);
                    },
                );
            }
        });
        let [pull, half] = &mut sparse.vectors;
        for (j, out) in pull.iter_mut().enumerate() {
            *out = (0..PARTS).map(|part| self.parts[part * rank + j]).sum();
        }
        sparse.prior_inverse.times(pull, half);
        sparse.posterior_inverse.times(half, pull);
        sparse.posterior_inverse.transposed_times(pull, half);
        sparse.prior_inverse.transposed_times(half, pull);
        let pull = &**pull;
        self.product.fill(0.0);
        let bands = self.product[..points.rows].chunks_mut(band).enumerate();
        sparse.workers.each(bands, |(part, outs)| {
            for (i, out) in (part * band..).zip(outs) {
                let mut explained = 0.0;
                each_tile(
                    kernel,
                    points.row(i),
                    rank,
                    #[inline(always)]
                    |cpu, first, values| {
                        explained += cpu.dot(values, &pull[first..]);
                    },
                );
                *out = scales[i] * (residuals[i] - explained);
            }
        });
    }
}

#[inline(always)]
fn columns_from<'k>(kernel: &'k Embedded, first: usize) -> Inducing<'k, f64> {
    let all = kernel.inducing_values();
    Inducing {
        values: all.values.get(first..).unwrap_or_default(),
        ..all
    }
}

/// Hands `receive` the kernel between a point and the first `count` columns, a tile's width at a time.
#[inline(always)]
fn each_tile(
    kernel: &Embedded,
    point: &[f64],
    count: usize,
    mut receive: impl FnMut(Cpu, usize, &[f64]),
) {
    vectorised(
        #[inline(always)]
        |cpu| {
            let mut values = [0.0; TILE];
            for first in (0..count).step_by(TILE) {
                let len = TILE.min(count - first);
                let padded = &mut values[..len.next_multiple_of(PANEL)];
                (kernel.kernel()).row(point, columns_from(kernel, first), padded, cpu);
                receive(cpu, first, &values[..len]);
            }
        },
    );
}

impl Inference<'_> {
    /// The solver for so many rows, whose preconditioner has the inducing points of `hyper`.
    pub fn iterative<'s>(
        &'s mut self,
        setup: Setup<'s>,
        hyper: &Hyperparameters,
        rows: usize,
    ) -> Iterative<'s> {
        let shape = setup.shape(hyper.inducing.unwrap_or(0), rows);
        Iterative::new(
            &mut Arena::new(self.memory.0),
            setup.structure,
            shape,
            self.workers,
        )
    }
}
