//! Predicting a reading that has its own uncertainty.

use super::frozen::Extras;
use super::{Frozen, Latent, half_widths, noise};
use crate::error::{Error, Result};
use crate::real::Float;

/// Stands for the uncertainty of a typical training row, which the stored noise already holds.
pub(super) const TYPICAL: f64 = -1.0;

/// The noise as the output varies it, and then as the reading's uncertainty does.
pub(super) fn vary<T: Float>(
    frozen: &Frozen<T>,
    inputs: &[T],
    latent: Latent<T>,
    network: &mut [&mut [T]; 3],
    variances: &mut [T],
) {
    noise::vary(frozen, inputs, latent, network, variances);
    let factor = frozen.own_noise_factor(latent.mean);
    variances.iter_mut().for_each(|own| *own *= factor);
}

impl<T: Float> Frozen<'_, T> {
    pub(super) fn set_uncertainty(&mut self, deviation: Option<T>) -> Result<()> {
        let Some(deviation) = deviation else {
            self.uncertainty = T::of(TYPICAL);
            self.half_widths = half_widths::tables(&self.stored);
            return Ok(());
        };
        if self.stored.own_noise().is_none() {
            return Err(Error::Unsupported(
                "the model was fitted without uncertainties",
            ));
        }
        if !deviation.finite() {
            return Err(Error::NotFinite);
        }
        if deviation < T::ZERO {
            return Err(Error::OutOfRange("an uncertainty must be at least 0"));
        }
        self.uncertainty = deviation;
        self.half_widths = &[];
        self.extras = Some(Extras::WITH_UNCERTAINTY);
        Ok(())
    }

    /// The factor on the noise's variances, where the standardised function has this `mean`.
    #[inline(always)]
    pub(super) fn own_noise_factor(&self, mean: T) -> T {
        if self.uncertainty < T::ZERO {
            return T::ONE;
        }
        let (_, slope) = self.units.restore(mean);
        self.stored.own_noise().map_or(T::ONE, |own| {
            let [shared, rate] = [own.shared, own.rate].map(|number| T::of(number.into()));
            (shared + (rate * self.uncertainty / slope).squared()).at_most(T::HUGE)
        })
    }
}
