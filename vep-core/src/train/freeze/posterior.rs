//! The posterior in the form that predicts fastest: `μ = kᵀα` and `σ² = k(x, x) − ‖C k‖²`.

use crate::arena::Arena;
use crate::dense::{Factorisation, Matrix, Product, factorise, panels};
use crate::elbo::{Full, Sparse};
use crate::error::{Error, Result};
use crate::kernel::Embedded;
use crate::model::layout::{Numbers, scalar};
use crate::real::sqrt;
use crate::train::facts::Outcome;
use crate::train::fit::Fit;

impl Fit<'_> {
    pub(super) fn write_posterior(
        &mut self,
        outcome: &Outcome,
        mut numbers: Numbers<&mut [f64]>,
    ) -> Result<()> {
        let (shape, arena) = (self.shape(outcome.setup), &mut Arena::new(self.scratch));
        if outcome.setup.sites.is_none() {
            // (K + Λ⁻¹)⁻¹ = Λ^½ B⁻¹ Λ^½.
            let posterior = Full::new(arena, self.hypothesis.structure(), shape, self.workers);
            write_kernel(&posterior.kernel, &mut numbers);
            numbers.weights[..shape.sites].copy_from_slice(posterior.weights);
            write_panels(shape.sites, numbers.reduction, |i, j| {
                posterior.inverse[(i, j)] * posterior.roots[j]
            });
            return Ok(());
        }
        let mut posterior = Sparse::new(arena, self.hypothesis.structure(), shape, self.workers);
        write_kernel(&posterior.kernel, &mut numbers);
        posterior.weights(&mut numbers.weights[..shape.sites]);
        let reduction = variance_reduction(&mut posterior)?;
        // Scaling the kernel scales every variance, and leaves the mean as it is if α makes up for it.
        let scale = outcome.latent_scale;
        write_panels(shape.sites, numbers.reduction, |i, j| {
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
        numbers.scalars[scalar::TRUSTED_VARIANCE] = scale * outcome.trusted_variance;
        Ok(())
    }

    pub(super) fn write_update(
        &mut self,
        outcome: &Outcome,
        (whitening, mut triangle): (&mut [f64], &mut [f64]),
    ) -> Result<()> {
        let shape = self.shape(outcome.setup);
        let mut posterior = Sparse::new(
            &mut Arena::new(self.scratch),
            self.hypothesis.structure(),
            shape,
            self.workers,
        );
        write_panels(shape.sites, whitening, |i, j| {
            posterior.prior_inverse[(i, j)] / sqrt(outcome.latent_scale)
        });
        posterior.factorise_posterior()?;
        for j in 0..shape.sites {
            let row = triangle
                .split_off_mut(..shape.sites - j)
                .unwrap_or_default();
            row.iter_mut()
                .zip(j..)
                .for_each(|(out, i)| *out = posterior.spare[1][(i, j)]);
        }
        Ok(())
    }
}

fn write_kernel(kernel: &Embedded, numbers: &mut Numbers<&mut [f64]>) {
    numbers.variances.copy_from_slice(kernel.kernel().variances);
    for (c, out) in numbers
        .inducing
        .chunks_exact_mut(numbers.weights.len())
        .enumerate()
    {
        out[..kernel.sites.columns].copy_from_slice(kernel.sites.row(c));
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
