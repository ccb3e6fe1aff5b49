//! A fleet's calibration as plain numbers, for a host that writes it as source code. It is not part of
//! the interface.

use super::Fleet;
use crate::error::Result;
use crate::fleet::calibration::{
    FEW_READINGS, GLITCH_DENSITY, MOST_SPARE_READINGS, SMALLEST_GLITCH,
};
use crate::fleet::{Device, LARGEST_OFFSET, ORDINARY_SCALES, SCALES, TYPICAL_SCALE};
use crate::mixture::Mixture;
use crate::predict::curve::Curve;
use crate::predict::{Frozen, Latent};
use crate::real::Float;

/// The names are those of the core's own calibration. The square of a device's half-width is
/// `by_latent · (1 + by_spread · spread²) · latent + by_noise · noise`.
#[allow(
    missing_docs,
    reason = "the core's constants are explained where they stand"
)]
pub struct Recipe<'a> {
    /// Its sums give the variances of the rest and of the noise themselves.
    pub curve: Curve<'a>,
    pub stamp: f64,
    pub scales: [f32; SCALES],
    pub weights: [f32; SCALES],
    pub typical_scale: usize,
    pub ordinary_scales: usize,
    /// That of a device without readings.
    pub fleet_spread: f64,
    pub most_readings: usize,
    pub most_spare_readings: usize,
    pub glitch_density: f64,
    pub smallest_glitch: f64,
    pub largest_offset: f64,
    pub by_latent: f64,
    pub by_spread: f64,
    pub by_noise: f64,
}

impl<'a> Recipe<'a> {
    /// For the interval of a valid reading at this level. `scratch` has the model's `scratch_len`.
    ///
    /// # Errors
    /// Those of [`Model::predictor`](crate::Model::predictor).
    pub fn new(fleet: &Fleet<'a>, level: f64, scratch: &mut [f64]) -> Result<Self> {
        let (stored, frozen) = (
            fleet.stored,
            Frozen::<f64>::new(&fleet.model, fleet.output)?,
        );
        let noise = frozen
            .prediction(&[], Latent::new(0.0, 1.0), scratch)
            .noise
            .valid_half_width(level);
        let normal = Mixture {
            weights: &[1.0],
            inverse_deviations: &[1.0],
        };
        let deviations = normal.half_width(level, 1.0);
        let (unread, _) = stored.law.calibrate::<f64>(fleet.mode_count(), &mut []);
        let with_unit_spread = Device {
            spread: 1.0,
            ..unread
        };
        Ok(Self {
            curve: Curve::new(fleet.model, fleet.output, level, scratch)?
                .with_factors(1.0, stored.noise.into()),
            stamp: fleet.stamp(),
            scales: stored.law.scales,
            weights: stored.law.weights,
            typical_scale: TYPICAL_SCALE,
            ordinary_scales: ORDINARY_SCALES,
            fleet_spread: unread.spread,
            most_readings: FEW_READINGS,
            most_spare_readings: MOST_SPARE_READINGS,
            glitch_density: GLITCH_DENSITY,
            smallest_glitch: SMALLEST_GLITCH,
            largest_offset: LARGEST_OFFSET,
            by_latent: deviations.squared(),
            by_spread: (with_unit_spread.widening(deviations) - 1.0).max(0.0),
            by_noise: noise.squared() / f64::from(stored.noise),
        })
    }
}
