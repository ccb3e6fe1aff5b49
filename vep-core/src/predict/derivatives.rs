//! Gradients of a prediction in its inputs.

use super::{Frozen, Latent, Predictor, Scratch, finite, kernel_inputs};
use crate::arena::Arena;
use crate::error::{Result, expect_length};
use crate::form::{Derivatives, Form, with_form};
use crate::real::{Float, NORMAL_PEAK, Real, exp};

/// What to work out besides the mean and its gradient. Each includes the one before.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wanted {
    Mean,
    Variance,
    VarianceGradient,
}

pub(super) fn all_finite<T: Float>(values: &[T]) -> Result<()> {
    values.iter().try_for_each(|&value| finite(value).map(drop))
}

impl<T: Float> Frozen<'_, T> {
    /// Takes the scratch's shared part for derivatives.
    #[inline(always)]
    pub(super) fn derivatives<'s>(&self, scratch: &mut Scratch<'s, T>) -> Derivatives<'s, T> {
        let (header, inputs) = (self.stored.header, self.inputs.len());
        let own = with_form!(self.stored.form, |form| form
            .room(header, inputs)
            .derivatives);
        let arena = &mut Arena::new(core::mem::take(&mut scratch.shared));
        Derivatives::cut(arena, inputs, scratch.point.len(), own)
    }

    fn pull_to_inputs(&self, inputs: &[T], by_point: &[T], out: &mut [T]) {
        out.fill(T::ZERO);
        let embedding = self.embedding();
        for (coordinate, &by) in (0..embedding.coordinates.len()).zip(by_point) {
            let (source, [_, slope, _]) = embedding.at(coordinate, inputs);
            out[source] += by * slope;
        }
    }

    /// The standardised latent, with the gradients asked for in the work area.
    pub(super) fn differentiate<'s>(
        &self,
        inputs: &[T],
        wanted: Wanted,
        mut scratch: Scratch<'s, T>,
    ) -> Result<(Latent<T>, Derivatives<'s, T>)> {
        let mut work = self.derivatives(&mut scratch);
        let latent = self.differentiate_bent(inputs, wanted, &mut scratch, &mut work)?;
        self.bends.chain_gradient(inputs, work.by_mean);
        if wanted == Wanted::VarianceGradient {
            self.bends.chain_gradient(inputs, work.by_variance);
        }
        Ok((latent, work))
    }

    /// As [`differentiate`](Self::differentiate), with the gradients in the bent inputs.
    pub(super) fn differentiate_bent(
        &self,
        inputs: &[T],
        wanted: Wanted,
        scratch: &mut Scratch<T>,
        work: &mut Derivatives<T>,
    ) -> Result<Latent<T>> {
        self.embed(inputs, scratch)?;
        let (form, source) = (self.stored.form, self.source());
        let mean = finite(with_form!(form, |form| form.mean_gradient(source, scratch, work)))?;
        let bent = kernel_inputs(inputs, scratch.bent);
        self.pull_to_inputs(bent, work.by_point, work.by_mean);
        if wanted == Wanted::Mean {
            return Ok(Latent::new(mean, T::ZERO));
        }
        let latent = self.add_variance(mean, scratch)?;
        if wanted == Wanted::VarianceGradient {
            with_form!(form, |form| form.variance_gradient(source, scratch, work));
            let bent = kernel_inputs(inputs, scratch.bent);
            self.pull_to_inputs(bent, work.by_point, work.by_variance);
        }
        Ok(latent)
    }
}

impl<T: Real> Predictor<'_, T> {
    /// The median and its gradient, at a cost linear in the number of inducing points. The
    /// derivative in a category is 0, and so is every derivative at a limit.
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
        let slope = frozen.units.limited_slope(latent.mean);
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
