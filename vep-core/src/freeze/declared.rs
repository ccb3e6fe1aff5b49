//! What the user declared: its sections, and whether the rows contradict it.

use super::Fitted;
use crate::inference::{LeftOut, Standing};
use crate::limits::MIN_ROWS;
use crate::model::container::{Writer, section_len};
use crate::model::declared::{OwnNoise, StoredLimits};
use crate::model::layout::{diagnosis, tag};
use crate::real::sqrt;
use crate::statistics::{DEVIATIONS_PER_MAD, range, root_mean_square};

/// A reading contradicts a limit if it lies beyond it by this share of the range of the readings.
const PLAINLY_BEYOND: f64 = 0.01;
/// The rows contradict their uncertainties if they scatter so many times more, or less.
const PLAIN_RATIO: f64 = 3.0;
/// Fewer rows may scatter that little by chance.
const FEWEST_JUDGING_ROWS: usize = 10;

/// The rows go against the direction of an input, and most of all this one.
#[derive(Clone, Copy)]
pub(crate) struct Contradiction {
    pub input: u32,
    pub row: u32,
}

/// What a monotone fit has in place of its posterior's mean.
#[derive(Clone, Copy)]
pub(crate) struct Mended<'m> {
    pub weights: &'m [f64],
    pub contradiction: Option<Contradiction>,
}

/// The most bytes that the sections take, in a model of so many inputs.
pub(super) fn capacity(inputs: usize) -> usize {
    let payloads = [
        size_of::<StoredLimits>(),
        size_of::<OwnNoise>(),
        inputs * size_of::<i32>(),
    ];
    payloads.into_iter().map(section_len).sum()
}

impl Fitted<'_> {
    pub(super) fn write_declared(&self, writer: &mut Writer) {
        let (data, target) = (self.setup.features.data, self.setup.features.description());
        if target.has_limits() {
            let limits = [StoredLimits::new(target.limits)];
            writer.section(tag::LIMITS, true, |writer| writer.bytes(&limits));
        }
        if data.is_monotone() {
            writer.section(tag::DIRECTIONS, false, |writer| {
                (data.columns.iter()).for_each(|own| writer.bytes(&[i32::from(own.direction)]))
            });
        }
        if let Some(blend) = self.hyper.blend.filter(|_| !data.uncertainties.is_empty()) {
            let own = OwnNoise {
                shared: (blend.shared / blend.typical) as f32,
                rate: (1.0 / sqrt(blend.typical)) as f32,
            };
            writer.section(tag::OWN_NOISE, false, |writer| writer.bytes(&[own]));
        }
    }

    /// Fills in the places of the diagnosis that concern declarations.
    pub(super) fn diagnose_declared(&self, rows: &[LeftOut], out: &mut [f64]) {
        if let Some(found) = self.mended.and_then(|own| own.contradiction) {
            out[diagnosis::CONTRADICTED_INPUT] = diagnosis::stored(Some(found.input));
            out[diagnosis::CONTRADICTING_ROW] = diagnosis::stored(Some(found.row));
        }
        out[diagnosis::BEYOND_ROW] = diagnosis::stored(self.row_beyond_limits());
        out[diagnosis::SCATTER_RATIO] = self.scatter_ratio(rows).unwrap_or(0.0);
    }

    /// The reading that lies farthest beyond a limit, if it does so plainly.
    fn row_beyond_limits(&self) -> Option<u32> {
        let features = self.setup.features;
        let [low, high] = features.description().limits;
        let given = self
            .rows
            .iter()
            .map(|row| (features.given(row.index), row.index));
        let (least, most) = range(given.clone().map(|(value, _)| value.clamp(low, high)));
        // On a logarithmic scale, 0 is how an instrument says that it detected nothing.
        let is_undetected = |value: f64| features.description().logarithmic && value <= 0.0;
        let excesses = given
            .filter(|&(value, _)| !is_undetected(value))
            .map(|(value, row)| ((low - value).max(value - high), row));
        let (excess, row) = excesses.max_by(|a, b| a.0.total_cmp(&b.0))?;
        (excess > PLAINLY_BEYOND * (most - least)).then_some(row)
    }

    /// A bound on the rows' scatter over their stated uncertainty, if the two plainly differ.
    fn scatter_ratio(&self, rows: &[LeftOut]) -> Option<f64> {
        let stated = self.setup.features.data.uncertainties;
        let blend = self.hyper.blend.filter(|_| !stated.is_empty())?;
        let is_stated =
            |row: &&LeftOut| stated[row.index as usize] > 0.0 && !row.error.is_censored();
        let rows = rows.iter().filter(is_stated);
        let deviations = |row: &LeftOut| row.guess().deviations(blend.typical).abs();
        // Rejected rows count here, since too small an uncertainty makes glitches of them.
        let is_understated = |row: &&LeftOut| {
            let own_share = (1.0 - blend.shared / row.error.noise(blend.typical)).max(0.0);
            (DEVIATIONS_PER_MAD * deviations(row)).max(1.0) > PLAIN_RATIO * sqrt(own_share)
        };
        let count = rows.clone().count();
        if count >= MIN_ROWS && 2 * rows.clone().filter(is_understated).count() > count + 1 {
            return Some(PLAIN_RATIO);
        }
        let trusted = rows.filter(|row| row.standing == Standing::TRUSTED);
        let ratio = root_mean_square(trusted.clone().map(deviations));
        (trusted.count() >= FEWEST_JUDGING_ROWS && ratio * PLAIN_RATIO < 1.0)
            .then_some(1.0 / PLAIN_RATIO)
    }
}
