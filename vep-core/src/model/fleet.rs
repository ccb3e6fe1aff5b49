//! The sections of a fleet. Its mean and its modes are the heads of a compact form.

use super::Model;
use super::container::{Sections, Texts};
use super::layout::tag;
use crate::fleet::{Law, MAX_MODES};
use bytemuck::{Pod, Zeroable};

/// The numbers of readings at which left-out devices are scored.
pub(crate) const SCORED_READINGS: [usize; 5] = [0, 1, 2, 3, 5];

/// What an output holds of its fleet. It is standardised, unless it says otherwise.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct StoredFleet {
    /// How many devices had a reading.
    pub devices: u32,
    /// A whole number that tells this fit's devices from another's.
    pub stamp: f32,
    /// The variance of valid noise, where the factor on the noise is 1.
    pub noise: f32,
    /// The mean over the rows of the variances of the rest and of the noise.
    pub remainder: f32,
    /// The deviation of the rest between the rows, in the target's unit.
    pub between: f32,
    pub law: Law,
    /// The mean square of each mode over the rows.
    pub sizes: [f32; MAX_MODES],
    /// For each of [`SCORED_READINGS`], with the errors in the target's unit. All are 0 if no device had more rows.
    pub errors: [f32; SCORED_READINGS.len()],
    pub coverages: [f32; SCORED_READINGS.len()],
    /// What a plan expects the error to be at the same points.
    pub expected: [f32; SCORED_READINGS.len()],
}

/// A mode is large if its mean square is above so many times the remainder.
const LARGE_MODE: f32 = 4.0;

impl StoredFleet {
    pub fn large_modes(&self) -> usize {
        self.sizes
            .iter()
            .filter(|&&size| size > LARGE_MODE * self.remainder)
            .count()
    }

    /// How many times the least left-out error the curves are in doubt between the rows.
    pub fn coarseness(&self) -> f64 {
        let least =
            (self.errors.iter()).fold(
                f32::MAX,
                |least, &own| if own > 0.0 { least.min(own) } else { least },
            );
        f64::from(self.between / least)
    }
}

impl<'a> Model<'a> {
    /// The name of the column that told the devices apart, if the model is of a [fleet](Self::fleet).
    pub fn device_column(&self) -> Option<&'a str> {
        Texts(self.sections().payload(tag::FLEET)).next()
    }

    pub(crate) fn stored_fleet(&self, output: usize) -> Option<&'a StoredFleet> {
        self.stored(output).ok()?.sections.first(tag::FLEET)
    }

    fn device_sections(&self) -> Sections<'a> {
        Sections(self.sections().payload(tag::DEVICES))
    }

    /// The names of the devices that the model was fitted on. An export keeps none.
    pub fn device_names(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        Texts(self.device_sections().payload(tag::TEXTS))
    }

    /// The numbers of those devices for an output, one device after another.
    pub(crate) fn device_numbers(&self, output: usize) -> &'a [f64] {
        let mut outputs = self.device_sections().filter(|own| own.tag == tag::OUTPUT);
        (outputs.nth(output)).map_or(&[], |own| crate::cast::view(own.payload))
    }
}
