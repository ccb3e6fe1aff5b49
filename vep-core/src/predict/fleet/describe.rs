//! What a fleet says about itself.

use super::Fleet;
use crate::error::Result;
use crate::fleet::Device;
use crate::mixture::WIDEST_VALID;
use crate::model::fleet::SCORED_READINGS;

/// How well devices were predicted by a fit that did not see them.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct LeftOutDevices {
    /// Each was calibrated by so many of its rows, as [`Fleet::plan`] would choose them.
    pub readings: usize,
    /// The root mean square error on its other rows, outliers aside, in the target's unit.
    pub error: f64,
    /// The share of those rows that the 95% interval held.
    pub coverage: f64,
}

impl<'a> Fleet<'a> {
    /// How many devices the output was fitted on.
    pub fn device_count(&self) -> usize {
        self.stored.devices as usize
    }

    /// In how many ways the devices are taken to differ.
    pub fn mode_count(&self) -> usize {
        self.sizes.modes()
    }

    /// With 0, 1, 2, 3 and 5 readings, as far as the devices had more rows than that.
    pub fn left_out(&self) -> impl Iterator<Item = LeftOutDevices> + use<'a> {
        let scores = self.stored.errors.iter().zip(&self.stored.coverages);
        let all =
            (SCORED_READINGS.into_iter().zip(scores)).map(|(readings, (&error, &coverage))| {
                LeftOutDevices {
                    readings,
                    error: error.into(),
                    coverage: coverage.into(),
                }
            });
        all.filter(|own| own.coverage > 0.0 && (own.error + own.coverage).is_finite())
    }

    /// The numbers of each of the model's [own devices](crate::Model::device_names), from all its rows.
    pub fn devices(&self) -> impl Iterator<Item = &'a [f64]> + use<'a> {
        (self.model.device_numbers(self.output)).chunks_exact(self.device_len())
    }

    /// Whether a device is over three times as far from the mean as is typical. For vep's own front ends.
    #[doc(hidden)]
    pub fn is_odd(&self, device: &[f64]) -> bool {
        let device = Device::read(device, self.sizes.modes(), self.stamp());
        matches!(device, Ok(Some(own)) if own.belief.scale > WIDEST_VALID)
    }

    /// Writes what one deviation of each mode adds to the mean, in the target's unit. For vep's own
    /// front ends.
    #[doc(hidden)]
    pub fn modes_at(&self, inputs: &[f64], scratch: &mut [f64], out: &mut [f64]) -> Result<()> {
        let predictor = &mut self.model.predictor(self.output, scratch)?;
        let site = self.site(predictor, inputs)?;
        let (_, slope) = predictor.frozen.units.restore(-site.offset);
        (out.iter_mut().zip(site.modes)).for_each(|(out, mode)| *out = slope * mode);
        Ok(())
    }
}
