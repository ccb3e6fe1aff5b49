//! Gradients of a prediction in its inputs.

use super::{Frozen, Latent, Predictor, Scratch, finite, kernel_inputs};
use crate::arena::Arena;
use crate::compact::head;
use crate::dense::panels::{self, PANEL};
use crate::dense::{Cpu, vectorised};
use crate::error::{Result, expect_length};
use crate::kernel::Profile;
use crate::model::Header;
use crate::real::{Float, NORMAL_PEAK, Real, exp};

/// What to work out besides the mean and its gradient. Each includes the one before.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wanted {
    Mean,
    Variance,
    VarianceGradient,
}

/// Results are built here and copied out once they are known to be finite.
pub(super) struct Work<'a, T> {
    pub by_mean: &'a mut [T],
    by_variance: &'a mut [T],
    pub by_point: &'a mut [T],
    /// For each factor and inducing point: the kernel's derivative in that factor's argument.
    slopes: &'a mut [T],
    inducing_weights: &'a mut [T],
    /// For each factor: the gradient of its argument in the inputs, and the diagonal that is its Hessian.
    pub directions: &'a mut [T],
    pub curvatures: &'a mut [T],
    pub hessian: &'a mut [T],
}

impl<'a, T: Float> Work<'a, T> {
    #[inline(always)]
    pub fn new(arena: &mut Arena<'a, T>, header: &Header, inputs: usize) -> Self {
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

pub(super) fn all_finite<T: Float>(values: &[T]) -> Result<()> {
    values.iter().try_for_each(|&value| finite(value).map(drop))
}

impl<T: Float> Frozen<'_, T> {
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
                    for lane in 0..PANEL {
                        sums[lane] =
                            cpu.mul_add(slopes[lane] * weights[lane], z[lane] - origin, sums[lane]);
                    }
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

    /// The standardised latent, with the gradients asked for in the work area.
    pub(super) fn differentiate<'s>(
        &self,
        inputs: &[T],
        wanted: Wanted,
        mut scratch: Scratch<'s, T>,
    ) -> Result<(Latent<T>, Work<'s, T>)> {
        let shared = core::mem::take(&mut scratch.shared);
        let mut work = Work::new(&mut Arena::new(shared), self.stored.header, inputs.len());
        let latent = self.differentiate_bent(inputs, wanted, &mut scratch, &mut work)?;
        self.bends.chain_gradient(inputs, work.by_mean);
        if wanted == Wanted::VarianceGradient {
            self.bends.chain_gradient(inputs, work.by_variance);
        }
        Ok((latent, work))
    }

    /// The same, with the gradients in the bent inputs.
    pub(super) fn differentiate_bent(
        &self,
        inputs: &[T],
        wanted: Wanted,
        scratch: &mut Scratch<T>,
        work: &mut Work<T>,
    ) -> Result<Latent<T>> {
        self.embed(inputs, scratch)?;
        let mean = finite(self.pull_mean(scratch, work))?;
        let bent = kernel_inputs(inputs, scratch.bent);
        self.pull_to_inputs(bent, work.by_point, work.by_mean);
        if wanted == Wanted::Mean {
            return Ok(Latent::new(mean, T::ZERO));
        }
        let latent = self.add_variance(mean, scratch)?;
        if wanted == Wanted::VarianceGradient {
            self.pull_variance(scratch, work);
            let bent = kernel_inputs(inputs, scratch.bent);
            self.pull_to_inputs(bent, work.by_point, work.by_variance);
        }
        Ok(latent)
    }

    /// Returns the mean, and sets `by_point` to its gradient.
    fn pull_mean(&self, scratch: &mut Scratch<T>, work: &mut Work<T>) -> T {
        if let Some(form) = self.compact() {
            let mean = form.mean(scratch);
            form.gradient(head::MEAN, scratch, work.by_point);
            return mean;
        }
        let (point, weights) = (&*scratch.point, self.numbers.weights);
        let mut mean = vectorised(
            #[inline(always)]
            |cpu| {
                let slopes = Some(&mut *work.slopes);
                self.kernel()
                    .row_and_slopes(point, self.inducing(), scratch.cross, slopes, cpu);
                self.pull_to_point(point, work.slopes, weights, work.by_point, cpu);
                cpu.dot(scratch.cross, weights)
            },
        );
        if let Some(network) = self.network() {
            mean += network.mean(scratch);
            network.add_gradient(scratch, work.by_point);
        }
        mean
    }

    /// Sets `by_point` to the gradient of the variance, once that is known.
    fn pull_variance(&self, scratch: &Scratch<T>, work: &mut Work<T>) {
        if let Some(form) = self.compact() {
            return form.gradient(head::LOG_VARIANCE, scratch, work.by_point);
        }
        // σ² = k(x, x) − ‖C k‖², so dσ² = dk(x, x) − 2 (Cᵀ C k)ᵀ dk.
        let (point, weights) = (&*scratch.point, &mut *work.inducing_weights);
        vectorised(
            #[inline(always)]
            |cpu| {
                panels::multiply_transposed(self.numbers.reduction, scratch.reduced, weights, cpu);
                self.pull_to_point(point, work.slopes, weights, work.by_point, cpu);
            },
        );
        work.by_point.iter_mut().for_each(|by| *by *= T::of(-2.0));
        self.kernel()
            .diagonal_slopes(point, |c, slope| work.by_point[c] += slope);
        if let Some(network) = self.network() {
            network.add_variance_gradient(scratch, work.by_point);
        }
    }
}

impl<T: Real> Predictor<'_, T> {
    /// The median and its gradient, at a cost linear in the number of inducing points. The
    /// derivative in a category is 0.
    ///
    /// # Errors
    /// Those of [`Predictor::median`](crate::Predictor::median). The gradient is as long as a row.
    pub fn median_gradient(&mut self, inputs: &[T], gradient: &mut [T]) -> Result<T> {
        Ok(self.gradients(inputs, Wanted::Mean, gradient, &mut [])?.0)
    }

    /// What [`latent`](Self::latent) gives, and the gradient of each of the two.
    ///
    /// # Errors
    /// Those of [`Predictor::median`](crate::Predictor::median). Each gradient is as long as a row.
    pub fn latent_gradients(
        &mut self,
        inputs: &[T],
        of_median: &mut [T],
        of_variance: &mut [T],
    ) -> Result<(T, T)> {
        expect_length(of_variance.len(), self.frozen.inputs.len())?;
        self.gradients(inputs, Wanted::VarianceGradient, of_median, of_variance)
    }

    /// The median and the variance, which is 0 unless it is wanted.
    pub(super) fn gradients(
        &mut self,
        inputs: &[T],
        wanted: Wanted,
        of_median: &mut [T],
        of_variance: &mut [T],
    ) -> Result<(T, T)> {
        expect_length(of_median.len(), self.frozen.inputs.len())?;
        let (frozen, scratch) = self.parts();
        let (latent, work) = frozen.differentiate(inputs, wanted, scratch)?;
        let (median, slope) = frozen.units.restore(latent.mean);
        let mut variance = T::ZERO;
        if wanted != Wanted::Mean {
            variance = frozen.restore_latent(latent)?.1;
        }
        if wanted == Wanted::VarianceGradient {
            let scale = slope * slope * frozen.mean_scale();
            // Under a logarithm or a bend the slope itself changes with the mean.
            let growth = T::of(2.0) * frozen.units.relative_curvature(latent.mean) * variance;
            for (by_variance, &by_mean) in work.by_variance.iter_mut().zip(&*work.by_mean) {
                *by_variance = scale * *by_variance + growth * by_mean;
            }
            all_finite(work.by_variance)?;
        }
        work.by_mean.iter_mut().for_each(|by| *by *= slope);
        all_finite(work.by_mean).and(finite(median))?;
        of_median.copy_from_slice(work.by_mean);
        if wanted == Wanted::VarianceGradient {
            of_variance.copy_from_slice(work.by_variance);
        }
        Ok((median, variance))
    }

    /// The probability of a classifier's second class, and its gradient.
    ///
    /// # Errors
    /// Those of [`probability`](Self::probability). The gradient is as long as a row.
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
        let (frozen, scratch) = self.parts();
        let (_, work) = frozen.differentiate(inputs, Wanted::VarianceGradient, scratch)?;
        work.by_mean
            .iter_mut()
            .zip(&*work.by_variance)
            .for_each(|(out, &other)| *out = by_mean * *out + by_variance * other);
        all_finite(work.by_mean)?;
        gradient.copy_from_slice(work.by_mean);
        Ok(probability)
    }
}
