//! Calibrating the devices of a [fleet](crate::fleet), and predicting for one of them.

mod describe;
mod plan;
pub mod recipe;

pub use describe::LeftOutDevices;

use super::{Frozen, Predictor, finite};
use crate::arena::Arena;
use crate::cast;
use crate::compact::{Compact, Parts, Sizes, head};
use crate::dense::Cpu;
use crate::error::{Error, Result, expect_length};
use crate::fleet::{Device, LARGEST_OFFSET, Site};
use crate::form::{AnyForm, CompactForm};
use crate::model::Model;
use crate::model::fleet::StoredFleet;
use crate::quadrature::HERMITE;
use crate::real::{Float, Real, clamp, exp, ln, sqrt};

/// One output of a model that was fitted [on a fleet](crate::Data::with_devices).
///
/// A device is a few numbers, which [`calibrate`](Self::calibrate) finds from its readings and which
/// may be kept in EEPROM. Zeros stand for a device without readings, which gets the fleet's mean and
/// spread. So does the model's own [`predictor`](Model::predictor).
#[derive(Clone, Copy)]
pub struct Fleet<'a> {
    model: Model<'a>,
    output: usize,
    sizes: &'a Sizes,
    pub(crate) stored: &'a StoredFleet,
}

/// What a calibration says of a device and its readings.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Calibration<T> {
    /// The probability that an ordinary device of the fleet gives readings at least so far out.
    pub tail_probability: T,
    /// How many readings were taken for glitches. They count for nothing.
    pub rejected: usize,
}

impl<'a> Model<'a> {
    /// The fleet behind an output.
    ///
    /// # Errors
    /// [`Error::NoSuchOutput`], [`Error::Unsupported`] unless the model was fitted on a fleet, or
    /// [`Error::Malformed`].
    pub fn fleet(&self, output: usize) -> Result<Fleet<'a>> {
        let own = self.stored(output)?;
        let (AnyForm::Compact(CompactForm(sizes)), Some(stored)) =
            (own.form, self.stored_fleet(output))
        else {
            return Err(Error::Unsupported("the model was not fitted on a fleet"));
        };
        let law = &stored.law;
        let mut numbers =
            (law.scales.iter().chain(&law.weights)).chain([&stored.noise, &stored.stamp]);
        let is_whole = sizes.modes() > 0
            && own.header.process_nodes as usize == HERMITE.len()
            && numbers.all(|&number| number.is_normal() && number > 0.0);
        let fleet = Fleet {
            model: *self,
            output,
            sizes,
            stored,
        };
        is_whole.then_some(fleet).ok_or(Error::Malformed)
    }
}

impl<'a> Fleet<'a> {
    /// How many numbers a device has: at most 58.
    pub fn device_len(&self) -> usize {
        Device::<f32>::len(self.sizes.modes())
    }

    /// The scratch that [`calibrate`](Self::calibrate) needs for so many readings, in elements of
    /// either precision.
    pub fn calibration_len(&self, readings: usize) -> usize {
        let sites = readings.saturating_mul(Site::<f64>::LEN);
        sites.saturating_add(self.model.scratch_len())
    }

    /// The memory that [`predictor`](Self::predictor) needs, in elements of either precision. It ends with
    /// the model's [scratch](Model::scratch_len).
    pub fn predictor_len(&self) -> usize {
        self.sizes.number_count() + HERMITE.len() + self.model.scratch_len()
    }

    fn stamp<T: Float>(&self) -> T {
        T::of(self.stored.stamp.into())
    }

    /// Its offset is that of a standardised reading of 0.
    fn site<T: Real>(&self, predictor: &mut Predictor<T>, inputs: &[T]) -> Result<Site<T>> {
        let (frozen, mut scratch) = predictor.parts();
        let mean = frozen.mean(inputs, &mut scratch)?;
        let mut site = Compact::new(self.sizes, frozen.form_values).site(&scratch);
        site.noise *= T::of(self.stored.noise.into());
        site.offset = -mean;
        finite(site.rest + site.noise).map(|_| site)
    }

    /// The share of its width that an interval keeps on a device whose weights are known.
    pub(super) fn narrowing(&self, predictor: &mut Predictor<f64>, inputs: &[f64]) -> Result<f64> {
        let site = self.site(predictor, inputs)?;
        let (kept, of_modes) = (site.rest + site.noise, site.modes.map(Float::squared));
        Ok(sqrt(kept / (kept + of_modes.iter().sum::<f64>())))
    }

    /// Finds a device's numbers from its `readings` of the target. `inputs` holds a row for each of
    /// them. A glitch is rejected where most of the other readings speak against it.
    ///
    /// # Errors
    /// Those of [`Model::predictor`] and [`Predictor::median`], [`Error::WrongLength`], and
    /// [`Error::NotFinite`] or [`Error::OutOfRange`] for a reading. `device` is then left as it was.
    pub fn calibrate<T: Real>(
        &self,
        inputs: &[T],
        readings: &[T],
        scratch: &mut [T],
        device: &mut [T],
    ) -> Result<Calibration<T>> {
        let width = self.model.input_count();
        expect_length(inputs.len(), readings.len().saturating_mul(width))?;
        expect_length(device.len(), self.device_len())?;
        let rows = inputs.chunks_exact(width).zip(readings.iter().copied());
        self.calibrate_rows(rows, scratch, device)
    }

    pub(crate) fn calibrate_rows<'r, T: Real>(
        &self,
        rows: impl ExactSizeIterator<Item = (&'r [T], T)>,
        scratch: &mut [T],
        device: &mut [T],
    ) -> Result<Calibration<T>> {
        let mut arena = Arena::new(scratch);
        let sites = arena.take(rows.len().saturating_mul(Site::<f64>::LEN));
        let scratch = arena.take(self.model.scratch_len());
        arena.finish()?;
        let sites: &mut [Site<T>] = cast::view_mut(sites);
        let predictor = &mut self.model.predictor(self.output, scratch)?;
        for (site, (inputs, reading)) in sites.iter_mut().zip(rows) {
            *site = self.site(predictor, inputs)?;
            let (standardised, _) = predictor.frozen.units.standardise(reading)?;
            let largest = T::of(LARGEST_OFFSET);
            site.offset = clamp(site.offset + standardised, -largest, largest);
        }
        let (found, rejected) = self.stored.law.calibrate(self.sizes.modes(), sites);
        finite(
            found
                .numbers()
                .fold(found.belief.distance, |sum, own| sum + own),
        )?;
        found.write(self.stamp(), device);
        Ok(Calibration {
            tail_probability: found.tail_probability,
            rejected,
        })
    }

    /// A predictor for one device, whose numbers it copies. It has all the calls of any other.
    ///
    /// # Errors
    /// Those of [`Model::predictor`], and [`Error::WrongLength`], [`Error::NotFinite`] or
    /// [`Error::ForeignDevice`] for the device.
    pub fn predictor<T: Real>(
        &self,
        device: &[T],
        memory: &'a mut [T],
    ) -> Result<Predictor<'a, T>> {
        let mut arena = Arena::new(memory);
        let (numbers, scales) = (
            arena.take(self.sizes.number_count()),
            arena.take(HERMITE.len()),
        );
        let scratch = arena.take(self.model.scratch_len());
        arena.finish()?;
        let mut frozen = Frozen::new(&self.model, self.output)?;
        if let Some(device) = Device::read(device, self.sizes.modes(), self.stamp())? {
            self.specialise(&device, frozen.form_values, numbers);
            for (scale, (node, _)) in scales.iter_mut().zip(HERMITE) {
                *scale = exp(device.spread * T::of(node));
            }
            (frozen.form_values, frozen.numbers.process_scales) = (numbers, scales);
        }
        Predictor::new(frozen, scratch)
    }

    /// A device is a compact form too: the weights move its mean, and the root mixes its modes.
    fn specialise<T: Float>(&self, device: &Device<T>, of_fleet: &[T], out: &mut [T]) {
        let (fleet, belief) = (Compact::new(self.sizes, of_fleet), &device.belief);
        out.copy_from_slice(of_fleet);
        let weights = Parts::write(self.sizes, out).weights;
        for (head, out) in weights.chunks_exact_mut(self.sizes.basis_len()).enumerate() {
            let mixed = match head {
                head::MEAN => &belief.weights[..belief.modes],
                head::LOG_VARIANCE => {
                    out[0] += ln(belief.scale);
                    continue;
                }
                head::LOG_NOISE_FACTOR => continue,
                _ => {
                    out.fill(T::ZERO);
                    belief.column(head - head::FIRST_MODE)
                }
            };
            for (mode, &share) in (head::FIRST_MODE..).zip(mixed) {
                Cpu::PORTABLE.add_scaled(out, share, fleet.weights(mode));
            }
        }
    }
}
