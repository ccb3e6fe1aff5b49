//! Values and Jacobians of every output at many rows, as predictive control asks for them.

use super::derivatives::Wanted;
use crate::arena::Arena;
use crate::error::{Error, Result, expect_length};
use crate::model::Model;
use crate::real::Real;

/// Where the results over a horizon go. Leaving out either of the last two saves its cost.
#[derive(Debug)]
pub struct Horizon<'r, T> {
    /// `[step][output]`.
    pub medians: &'r mut [T],
    /// `[step][output][input]`: the gradients of the medians.
    pub jacobians: &'r mut [T],
    /// `[step][output]`: the latent variances.
    pub variances: Option<&'r mut [T]>,
    /// `[step][output][input]`: their gradients.
    pub variance_jacobians: Option<&'r mut [T]>,
}

impl Model<'_> {
    /// The length of each array of a [`Horizon`].
    fn result_lens(&self, steps: usize) -> [usize; 4] {
        let values = steps.saturating_mul(self.output_count());
        let slopes = values.saturating_mul(self.input_count());
        [values, slopes, values, slopes]
    }

    /// The scratch for a horizon of up to so many steps, in elements of either precision.
    ///
    /// # Errors
    /// [`Error::NeedsFilter`] for a lagged model, or [`Error::OverLimit`].
    pub fn horizon_len(&self, steps: usize) -> Result<usize> {
        const LIMIT: usize = isize::MAX as usize / size_of::<f64>();
        self.expect_static()?;
        let lens = self.result_lens(steps).into_iter();
        let total = lens.fold(self.scratch_len(), usize::saturating_add);
        (total <= LIMIT).then_some(total).ok_or(Error::OverLimit {
            what: "results in a horizon",
            limit: LIMIT,
        })
    }

    /// Predicts every output at one row for each step: `rows` is `[step][input]`. The kernel is
    /// evaluated once for each step and output. On failure the results are unchanged.
    ///
    /// # Errors
    /// Those of [`predictor`](Self::predictor) and of [`Predictor::median`](crate::Predictor::median),
    /// and [`Error::WrongLength`] for a result.
    pub fn predict_horizon<T: Real>(
        &self,
        rows: &[T],
        scratch: &mut [T],
        results: Horizon<T>,
    ) -> Result<()> {
        self.expect_static()?;
        let (inputs, outputs) = (self.input_count(), self.output_count());
        let steps = (rows.len() / inputs).max(1);
        expect_length(rows.len(), steps * inputs)?;
        let wanted = match (&results.variances, &results.variance_jacobians) {
            (None, None) => Wanted::Mean,
            (_, None) => Wanted::Variance,
            _ => Wanted::VarianceGradient,
        };
        let Horizon {
            medians,
            jacobians,
            variances,
            variance_jacobians,
        } = results;
        let results = [
            Some(medians),
            Some(jacobians),
            variances,
            variance_jacobians,
        ];
        let lens = self.result_lens(steps);
        for (result, len) in results.iter().zip(lens) {
            expect_length(result.as_deref().map_or(len, <[T]>::len), len)?;
        }

        let mut arena = Arena::new(scratch);
        let mut gathered = lens.map(|len| arena.take(len));
        let scratch = arena.take(self.scratch_len());
        arena.finish()?;
        let [medians, jacobians, variances, variance_jacobians] = &mut gathered;
        // One output at a time keeps its numbers in the cache.
        for output in 0..outputs {
            let mut predictor = self.predictor(output, &mut *scratch)?;
            for (step, row) in rows.chunks_exact(inputs).enumerate() {
                let place = step * outputs + output;
                let span = place * inputs..(place + 1) * inputs;
                let (of_median, of_variance) =
                    (&mut jacobians[span.clone()], &mut variance_jacobians[span]);
                (medians[place], variances[place]) =
                    predictor.gradients(row, wanted, of_median, of_variance)?;
            }
        }
        for (result, gathered) in results.into_iter().zip(gathered) {
            if let Some(result) = result {
                result.copy_from_slice(gathered);
            }
        }
        Ok(())
    }
}
