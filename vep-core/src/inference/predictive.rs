//! The posterior in the form that predicts fastest: `μ = kᵀα` and `σ² = k(x, x) − ‖C k‖²`.

use super::{Hyperparameters, Inference, Row, Setup, Sparse};
use crate::dense::{Factorisation, Matrix, Product, factorise, panels};
use crate::error::{Error, Result};
use crate::kernel::Embedded;
use crate::model::layout::Numbers;
use crate::real::sqrt;

impl Inference<'_> {
    /// `‖α‖` of a sparse posterior.
    pub fn weights_length(&mut self, setup: Setup, hyper: &Hyperparameters) -> f64 {
        self.memory
            .sparse(setup, hyper, 0, self.workers)
            .weights_length()
    }

    /// Hands over the points of the mean, one in each column, and their weights. The posterior is of so
    /// many `rows`, and `is_iterative` if conjugate gradients found it.
    pub fn lend_mean<R>(
        &mut self,
        (setup, hyper): (Setup, &Hyperparameters),
        (rows, is_iterative): (usize, bool),
        receive: impl FnOnce(&Matrix, &[f64]) -> R,
    ) -> R {
        if is_iterative {
            let solver = self.iterative(setup, hyper, rows);
            receive(&solver.kernel.inducing, &solver.weights[..rows])
        } else if hyper.inducing.is_none() {
            let posterior = self.memory.full(setup, rows, self.workers);
            receive(&posterior.kernel.inducing, posterior.weights)
        } else {
            let mut posterior = self.memory.sparse(setup, hyper, 0, self.workers);
            let weights = core::mem::take(&mut posterior.vectors[0]);
            posterior.weights(weights);
            receive(&posterior.kernel.inducing, weights)
        }
    }

    /// Sets the rows' marginals under the present sparse posterior, and lends their embedded points.
    pub fn predict_and_embed<'s>(
        &'s mut self,
        setup: Setup<'s>,
        hyper: &Hyperparameters,
        rows: &mut [Row],
    ) -> Matrix<'s> {
        self.predict(setup, hyper, rows);
        self.memory
            .sparse(setup, hyper, rows.len(), self.workers)
            .points
    }

    /// Writes the kernel and the posterior of a fit to so many rows. A sparse one has its latent
    /// variance multiplied by `scale`.
    pub fn write_posterior(
        &mut self,
        setup: Setup,
        hyper: &Hyperparameters,
        (rows, scale): (usize, f64),
        numbers: &mut Numbers<&mut [f64]>,
    ) -> Result<()> {
        let Some(size) = hyper.inducing else {
            // (K + Λ⁻¹)⁻¹ = Λ^½ B⁻¹ Λ^½.
            let posterior = self.memory.full(setup, rows, self.workers);
            write_kernel(&posterior.kernel, numbers);
            numbers.weights[..rows].copy_from_slice(posterior.weights);
            write_panels(rows, numbers.reduction, |i, j| {
                posterior.inverse[(i, j)] * posterior.roots[j]
            });
            return Ok(());
        };
        let mut posterior = self.memory.sparse(setup, hyper, 0, self.workers);
        write_kernel(&posterior.kernel, numbers);
        posterior.weights(&mut numbers.weights[..size]);
        if numbers.reduction.is_empty() {
            return Ok(());
        }
        let reduction = variance_reduction(&mut posterior)?;
        // Scaling the kernel scales every variance, and leaves the mean as it is if α makes up for it.
        write_panels(size, numbers.reduction, |i, j| {
            reduction[(i, j)] / sqrt(scale)
        });
        numbers
            .variances
            .iter_mut()
            .for_each(|variance| *variance *= scale);
        numbers
            .weights
            .iter_mut()
            .for_each(|weight| *weight /= scale);
        Ok(())
    }

    /// Writes what online updates of a sparse posterior need: `L⁻¹` in panels, then `Rᵀ`.
    pub fn write_update(
        &mut self,
        setup: Setup,
        hyper: &Hyperparameters,
        scale: f64,
        (whitening, mut triangle): (&mut [f64], &mut [f64]),
    ) -> Result<()> {
        let mut posterior = self.memory.sparse(setup, hyper, 0, self.workers);
        let size = posterior.mean.len();
        write_panels(size, whitening, |i, j| {
            posterior.prior_inverse[(i, j)] / sqrt(scale)
        });
        posterior.factorise_posterior()?;
        for j in 0..size {
            let row = triangle.split_off_mut(..size - j).unwrap_or_default();
            for (out, i) in row.iter_mut().zip(j..) {
                *out = posterior.spare[1][(i, j)];
            }
        }
        Ok(())
    }
}

fn write_kernel(kernel: &Embedded, numbers: &mut Numbers<&mut [f64]>) {
    numbers.variances.copy_from_slice(kernel.kernel().variances);
    let coordinates = numbers.inducing.chunks_exact_mut(numbers.weights.len());
    for (c, out) in coordinates.enumerate() {
        out[..kernel.inducing.columns].copy_from_slice(kernel.inducing.row(c));
    }
}

fn write_panels(size: usize, out: &mut [f64], element: impl Fn(usize, usize) -> f64) {
    for i in 0..size {
        (0..=i).for_each(|j| out[panels::index(i, j)] = element(i, j));
    }
}

/// The lower triangle `C = F L⁻¹`, where `FᵀF = I − S`. A Cholesky factorisation gives that `F` when
/// rows and columns are taken in reverse.
fn variance_reduction<'p, 'a>(posterior: &'p mut Sparse<'a>) -> Result<&'p Matrix<'a>> {
    let (workers, last) = (posterior.workers, posterior.mean.len() - 1);
    let (root, [first, second]) = (
        posterior.posterior_inverse.view().lower(),
        &mut posterior.spare,
    );
    // I − S is singular wherever the data says nothing.
    let factorised = [1e-14, 1e-12, 1e-10, 1e-8, 1e-6].into_iter().any(|jitter| {
        Product::of(root.transposed(), root)
            .lower_only()
            .write_to(second, workers);
        for i in 0..=last {
            (0..=i).for_each(|j| first[(i, j)] = -second[(last - j, last - i)]);
        }
        first.add_to_diagonal(1.0 + jitter);
        factorise(
            first,
            Factorisation {
                factor: second,
                inverse: &mut posterior.gram,
            },
            workers,
        )
        .is_ok()
    });
    if !factorised {
        return Err(Error::Numerical);
    }
    for i in 0..=last {
        (0..=last).for_each(|j| first[(i, j)] = second[(last - j, last - i)]);
    }
    Product::of(first.view().lower(), posterior.prior_inverse.view().lower())
        .write_to(second, workers);
    Ok(second)
}
