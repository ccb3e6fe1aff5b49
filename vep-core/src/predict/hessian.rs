//! The Hessian of the median in the inputs.

use super::derivatives::{Wanted, Work, all_finite};
use super::units::Link;
use super::{Frozen, Predictor, kernel_inputs};
use crate::arena::Arena;
use crate::dense::Cpu;
use crate::error::{Result, expect_length};
use crate::kernel::{Factor, MAX_FACTORS, Profile};
use crate::real::{Float, Real};

/// The first two derivatives of a factor's argument in one coordinate `x`, against an inducing
/// point's `z`.
#[inline(always)]
fn argument_slopes<T: Float>(factor: &Factor, x: T, z: T) -> (T, T) {
    if factor.profile() == Profile::Linear {
        (z, T::ZERO)
    } else {
        (T::of(2.0) * (x - z), T::of(2.0))
    }
}

impl<T: Float> Frozen<'_, T> {
    /// Adds one inducing point's share of the standardised mean's Hessian in the bent inputs.
    fn add_curvature(&self, inputs: &[T], point: &[T], index: usize, work: &mut Work<T>) {
        let inducing = self.inducing();
        let count = inputs.len();
        let embedding = self.embedding();
        for (variance, factors) in self.kernel().terms() {
            let mut profiles = [[T::ZERO; 3]; MAX_FACTORS];
            work.directions.fill(T::ZERO);
            work.curvatures.fill(T::ZERO);
            for (f, factor) in factors.iter().enumerate() {
                profiles[f] = factor.profile().at(
                    factor.separations::<T, 1>(point, inducing, index, Cpu::PORTABLE)[0],
                    Cpu::PORTABLE,
                );
                for c in factor.range() {
                    let (source, [_, slope, curvature]) = embedding.at(c, inputs);
                    let (first, second) =
                        argument_slopes(factor, point[c], inducing.chunk::<1>(c, index)[0]);
                    work.directions[f * count + source] += first * slope;
                    work.curvatures[f * count + source] +=
                        second * slope * slope + first * curvature;
                }
            }
            // The term's derivative in the arguments of the factors listed, by the product rule.
            let partial = |of: &[usize]| {
                let orders =
                    (0..factors.len()).map(|f| profiles[f][of.iter().filter(|&&g| g == f).count()]);
                orders.fold(variance * self.numbers.weights[index], |product, value| {
                    product * value
                })
            };
            for f in 0..factors.len() {
                let slope = partial(&[f]);
                (0..count).for_each(|i| {
                    work.hessian[i * count + i] += slope * work.curvatures[f * count + i]
                });
                for g in 0..factors.len() {
                    let [left, right] =
                        [f, g].map(|factor| &work.directions[factor * count..][..count]);
                    add_outer(work.hessian, partial(&[f, g]), left, right);
                }
            }
        }
    }
}

/// `matrix += scale · left rightᵀ`.
pub(super) fn add_outer<T: Float>(matrix: &mut [T], scale: T, left: &[T], right: &[T]) {
    for (row, &left) in matrix.chunks_exact_mut(right.len()).zip(left) {
        Cpu::PORTABLE.add_scaled(row, scale * left, right);
    }
}

impl<T: Real> Predictor<'_, T> {
    /// The Hessian of the median, one row after another.
    ///
    /// # Errors
    /// Those of [`Predictor::median`](crate::Predictor::median). The Hessian has the square of a row's
    /// length.
    pub fn hessian(&mut self, inputs: &[T], hessian: &mut [T]) -> Result<()> {
        let (frozen, mut scratch) = self.parts();
        let count = frozen.inputs.len();
        expect_length(hessian.len(), count * count)?;
        let shared = core::mem::take(&mut scratch.shared);
        let mut work = Work::new(&mut Arena::new(shared), frozen.stored.header, count);
        let latent = frozen.differentiate_bent(inputs, Wanted::Mean, &mut scratch, &mut work)?;
        let bent = kernel_inputs(inputs, scratch.bent);
        work.hessian.fill(T::ZERO);
        if let Some(form) = frozen.compact() {
            frozen.add_compact_curvature(form, bent, &scratch, (work.by_point, work.hessian));
        }
        if let Some(network) = frozen.network() {
            let embedding = frozen.embedding();
            network.add_curvature(
                scratch.network,
                |c| embedding.at(c, bent),
                (work.hessian, count),
            );
        }
        for index in 0..frozen.stored.header.inducing as usize {
            frozen.add_curvature(bent, scratch.point, index, &mut work);
        }
        frozen
            .bends
            .chain_hessian(inputs, work.by_mean, work.hessian);
        let units = frozen.units;
        if !matches!(units.link, Link::Identity) {
            frozen.bends.chain_gradient(inputs, work.by_mean);
            let curvature = units.relative_curvature(latent.mean);
            add_outer(work.hessian, curvature, work.by_mean, work.by_mean);
        }
        let slope = units.restore(latent.mean).1;
        work.hessian.iter_mut().for_each(|value| *value *= slope);
        all_finite(work.hessian)?;
        hessian.copy_from_slice(work.hessian);
        Ok(())
    }
}
