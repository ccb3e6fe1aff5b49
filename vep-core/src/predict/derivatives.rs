//! Derivatives of a prediction in its inputs.

use super::units::Link;
use super::{Frozen, Latent, Predictor, Scratch, finite, kernel_inputs};
use crate::arena::Arena;
use crate::dense::panels::{self, PANEL};
use crate::dense::{Cpu, vectorised};
use crate::error::{Result, expect_length};
use crate::kernel::{Factor, MAX_FACTORS, Profile};
use crate::model::Header;
use crate::real::{Float, NORMAL_PEAK, Real, exp};

/// Results are built here and copied out once they are known to be finite.
struct Work<'a, T> {
    by_mean: &'a mut [T],
    by_variance: &'a mut [T],
    by_point: &'a mut [T],
    /// For each factor and inducing point: the kernel's derivative in that factor's argument.
    slopes: &'a mut [T],
    inducing_weights: &'a mut [T],
    /// For each factor: the gradient of its argument in the inputs, and the diagonal that is its Hessian.
    directions: &'a mut [T],
    curvatures: &'a mut [T],
    hessian: &'a mut [T],
}

impl<'a, T: Float> Work<'a, T> {
    #[inline(always)]
    fn new(arena: &mut Arena<'a, T>, header: &Header, inputs: usize) -> Self {
        let factors = header.factors as usize;
        Self {
            by_mean: arena.take(inputs),
            by_variance: arena.take(inputs),
            by_point: arena.take(header.coordinates as usize),
            slopes: arena.take(factors * header.padded_inducing()),
            inducing_weights: arena.take(header.padded_inducing()),
            directions: arena.take(factors * inputs),
            curvatures: arena.take(factors * inputs),
            hessian: arena.take(inputs * inputs),
        }
    }
}

#[inline(always)]
pub(super) fn scratch_len(header: &Header, inputs: usize) -> usize {
    Arena::<f32>::measure(|arena| Work::new(arena, header, inputs))
}

fn all_finite<T: Float>(values: &[T]) -> Result<()> {
    values.iter().try_for_each(|&value| finite(value).map(drop))
}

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
    #[inline(always)]
    fn fill_slopes(&self, point: &[T], slopes: &mut [T], cpu: Cpu) {
        let inducing = self.inducing();
        let mut rows = slopes.chunks_exact_mut(inducing.stride);
        for (variance, factors) in self.kernel().terms() {
            for (own, row) in (0..factors.len()).zip(&mut rows) {
                for (chunk, out) in row.as_chunks_mut::<PANEL>().0.iter_mut().enumerate() {
                    let mut product = [variance; PANEL];
                    for (other, factor) in factors.iter().enumerate() {
                        let (values, slopes) = factor.profile().over(
                            &factor.separations::<T, PANEL>(point, inducing, chunk * PANEL, cpu),
                            cpu,
                        );
                        let chosen = if other == own { slopes } else { values };
                        (0..PANEL).for_each(|lane| product[lane] *= chosen[lane]);
                    }
                    *out = product;
                }
            }
        }
    }

    /// Sets `by_point` to the gradient of `Σ weights[j] · k(point, zⱼ)`.
    #[inline(always)]
    fn pull_to_point(
        &self,
        point: &[T],
        slopes: &[T],
        weights: &[T],
        by_point: &mut [T],
        cpu: Cpu,
    ) {
        let inducing = self.inducing();
        by_point.fill(T::ZERO);
        for (factor, slopes) in self
            .stored
            .factors
            .iter()
            .zip(slopes.chunks_exact(inducing.stride))
        {
            let linear = factor.profile() == Profile::Linear;
            for c in factor.range() {
                let (origin, gain) = if linear {
                    (T::ZERO, T::ONE)
                } else {
                    (point[c], T::of(-2.0))
                };
                let mut sums = [T::ZERO; PANEL];
                for (chunk, (slopes, weights)) in slopes
                    .as_chunks::<PANEL>()
                    .0
                    .iter()
                    .zip(weights.as_chunks::<PANEL>().0)
                    .enumerate()
                {
                    let z = inducing.chunk::<PANEL>(c, chunk * PANEL);
                    (0..PANEL).for_each(|lane| {
                        sums[lane] =
                            cpu.mul_add(slopes[lane] * weights[lane], z[lane] - origin, sums[lane])
                    });
                }
                by_point[c] += gain * Cpu::total(sums);
            }
        }
    }

    fn pull_to_inputs(&self, inputs: &[T], by_point: &[T], out: &mut [T]) {
        out.fill(T::ZERO);
        for ((source, [_, slope, _]), &by) in self.embedding().expand(inputs).zip(by_point) {
            out[source] += by * slope;
        }
    }

    /// The standardised mean, and the variance if asked for, with their gradients in the work area.
    fn differentiate<'s>(
        &self,
        inputs: &[T],
        with_variance: bool,
        scratch: &'s mut Scratch<T>,
    ) -> Result<(Latent<T>, Work<'s, T>)> {
        let (latent, work) = self.differentiate_bent(inputs, with_variance, scratch)?;
        self.bends.chain_gradient(inputs, work.by_mean);
        if with_variance {
            self.bends.chain_gradient(inputs, work.by_variance);
        }
        Ok((latent, work))
    }

    /// The same, with the gradients in the bent inputs.
    fn differentiate_bent<'s>(
        &self,
        inputs: &[T],
        with_variance: bool,
        scratch: &'s mut Scratch<T>,
    ) -> Result<(Latent<T>, Work<'s, T>)> {
        let latent = if with_variance {
            self.latent(inputs, scratch)?
        } else {
            Latent {
                mean: self.mean(inputs, scratch)?,
                variance: T::ZERO,
            }
        };
        let work = Work::new(
            &mut Arena::new(scratch.shared),
            self.stored.header,
            inputs.len(),
        );
        let point = &*scratch.point;
        let bent = kernel_inputs(inputs, scratch.bent);
        vectorised(
            #[inline(always)]
            |cpu| {
                self.fill_slopes(point, work.slopes, cpu);
                self.pull_to_point(point, work.slopes, self.numbers.weights, work.by_point, cpu);
                self.pull_to_inputs(bent, work.by_point, work.by_mean);
                if with_variance {
                    // σ² = k(x, x) − ‖C k‖², so dσ² = dk(x, x) − 2 (Cᵀ C k)ᵀ dk.
                    panels::multiply_transposed(
                        self.numbers.reduction,
                        scratch.reduced,
                        work.inducing_weights,
                        cpu,
                    );
                    self.pull_to_point(
                        point,
                        work.slopes,
                        work.inducing_weights,
                        work.by_point,
                        cpu,
                    );
                    work.by_point.iter_mut().for_each(|by| *by *= T::of(-2.0));
                    self.kernel()
                        .diagonal_slopes(point, |c, slope| work.by_point[c] += slope);
                    self.pull_to_inputs(bent, work.by_point, work.by_variance);
                }
            },
        );
        Ok((latent, work))
    }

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
                    let source = embedding.coordinates[c].source as usize;
                    let [_, slope, curvature] =
                        embedding.coordinates[c].at(embedding.numbers[c], inputs[source]);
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
fn add_outer<T: Float>(matrix: &mut [T], scale: T, left: &[T], right: &[T]) {
    for (row, &left) in matrix.chunks_exact_mut(right.len()).zip(left) {
        Cpu::PORTABLE.add_scaled(row, scale * left, right);
    }
}

impl<T: Real> Predictor<'_, T> {
    /// The median and its gradient, at a cost linear in the number of inducing points. The
    /// derivative in a category is 0.
    pub fn median_gradient(&mut self, inputs: &[T], gradient: &mut [T]) -> Result<T> {
        expect_length(gradient.len(), self.frozen.inputs.len())?;
        let (latent, work) = self
            .frozen
            .differentiate(inputs, false, &mut self.scratch)?;
        let (median, slope) = self.frozen.units.restore(latent.mean);
        work.by_mean.iter_mut().for_each(|by| *by *= slope);
        all_finite(work.by_mean).and(finite(median))?;
        gradient.copy_from_slice(work.by_mean);
        Ok(median)
    }

    /// What [`latent`](Self::latent) gives, and the gradient of each of the two.
    pub fn latent_gradients(
        &mut self,
        inputs: &[T],
        of_median: &mut [T],
        of_variance: &mut [T],
    ) -> Result<(T, T)> {
        expect_length(of_median.len(), self.frozen.inputs.len())?;
        expect_length(of_variance.len(), self.frozen.inputs.len())?;
        let (latent, work) = self.frozen.differentiate(inputs, true, &mut self.scratch)?;
        let (units, mean_scale) = (self.frozen.units, self.frozen.mean_scale());
        let (median, variance) = self.frozen.restore_latent(latent)?;
        let slope = units.restore(latent.mean).1;
        // Under a logarithm or a bend the slope itself changes with the mean.
        let growth = T::of(2.0) * units.relative_curvature(latent.mean) * variance;
        for (by_mean, by_variance) in work.by_mean.iter_mut().zip(&mut *work.by_variance) {
            *by_variance = slope * slope * mean_scale * *by_variance + growth * *by_mean;
            *by_mean *= slope;
        }
        all_finite(work.by_mean).and(all_finite(work.by_variance))?;
        of_median.copy_from_slice(work.by_mean);
        of_variance.copy_from_slice(work.by_variance);
        Ok((median, variance))
    }

    /// The Hessian of the median, one row after another.
    pub fn hessian(&mut self, inputs: &[T], hessian: &mut [T]) -> Result<()> {
        let (frozen, count) = (self.frozen, self.frozen.inputs.len());
        expect_length(hessian.len(), count * count)?;
        let (latent, _) = frozen.differentiate_bent(inputs, false, &mut self.scratch)?;
        let bent = kernel_inputs(inputs, self.scratch.bent);
        let mut work = Work::new(
            &mut Arena::new(self.scratch.shared),
            frozen.stored.header,
            count,
        );
        work.hessian.fill(T::ZERO);
        for index in 0..frozen.stored.header.inducing as usize {
            frozen.add_curvature(bent, self.scratch.point, index, &mut work);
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

    /// The probability of a classifier's second class, and its gradient.
    pub fn probability_gradient(&mut self, inputs: &[T], gradient: &mut [T]) -> Result<T> {
        expect_length(gradient.len(), self.frozen.inputs.len())?;
        let numbers = self.frozen.numbers;
        let (log_odds, prediction) = self.log_odds(inputs)?;
        let probability = finite(prediction.mixture().cdf(log_odds))?;
        // P = Σ w Φ(μ / s) with s² = ξ σ² + ω.
        let (mut by_mean, mut by_variance) = (T::ZERO, T::ZERO);
        for (index, (&weight, &inverse)) in prediction
            .weights
            .iter()
            .zip(prediction.inverse_deviations)
            .enumerate()
        {
            let density = weight
                * T::of(NORMAL_PEAK)
                * inverse
                * exp(T::of(-0.5) * (log_odds * inverse).squared());
            by_mean += density;
            by_variance -= T::of(0.5)
                * density
                * log_odds
                * inverse
                * inverse
                * numbers.process_scales[index / numbers.noise_weights.len()];
        }
        let (_, work) = self.frozen.differentiate(inputs, true, &mut self.scratch)?;
        work.by_mean
            .iter_mut()
            .zip(&*work.by_variance)
            .for_each(|(out, &other)| *out = by_mean * *out + by_variance * other);
        all_finite(work.by_mean)?;
        gradient.copy_from_slice(work.by_mean);
        Ok(probability)
    }
}
