//! The Hessian of the median in the inputs.

use super::derivatives::{Wanted, all_finite};
use super::units::Link;
use super::{Predictor, kernel_inputs};
use crate::error::{Result, expect_length};
use crate::form::{Form, add_outer, with_form};
use crate::real::Real;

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
        let mut work = frozen.derivatives(&mut scratch);
        let latent = frozen.differentiate_bent(inputs, Wanted::Mean, &mut scratch, &mut work)?;
        let bent = kernel_inputs(inputs, &*core::mem::take(&mut scratch.bent));
        work.hessian.fill(T::ZERO);
        let (source, embedding) = (frozen.source(), frozen.embedding());
        with_form!(frozen.stored.form, |form| {
            form.add_hessian(source, embedding, bent, &mut scratch, &mut work)
        });
        // A kernel may read a category's index as a number, in which it has a curvature.
        for input in (0..count).filter(|&input| frozen.is_category(input)) {
            work.hessian[input * (count + 1)] = T::ZERO;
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
        let slope = units.limited_slope(latent.mean);
        work.hessian.iter_mut().for_each(|value| *value *= slope);
        all_finite(work.hessian)?;
        hessian.copy_from_slice(work.hessian);
        Ok(())
    }
}
