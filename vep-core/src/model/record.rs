//! What made a model: vep's version, the options, and a digest of the training values.
//!
//! Opening a model does not check the section, which would cost firmware flash. So nothing here
//! trusts it.

use super::Model;
use super::container::{Sections, Tag, Texts};
use super::layout::tag;
use crate::cast;
use crate::options::{Mixing, ModelKind, OutputMap, Prior, Spline, Warp};
use bytemuck::{Pod, Zeroable};
use core::mem::offset_of;
use core::ops::RangeInclusive;

/// The record's own sections, besides its `HEAD`, `TEXT` and `LAGS`.
pub(crate) const KERNEL_INPUTS: Tag = *b"KINP";
pub(crate) const NOISE_INPUTS: Tag = *b"NINP";

/// The farthest lag of a column whose lags were left to the search.
pub(crate) const CHOSEN_LAGS: u32 = u32::MAX;

/// It may grow at its end. A code is the place of a variant in its enum.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct StoredRecord {
    pub data_sha256: [u8; 32],
    pub seed: u64,
    pub updated: u32,
    pub rows: u32,
    /// These two are 0 where they were left to the trainer.
    pub inducing: u32,
    pub batch: u32,
    pub model: u32,
    pub mixing: u32,
    /// One more than its code, or 0.
    pub prior: u32,
    pub warp: u32,
    pub spline: u32,
    pub output_map: u32,
    pub has_lag_ranges: u32,
    pub has_weights: u32,
}

/// What made a model. It holds no clock time or path, so one seed still gives the same bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record<'a> {
    /// The version of vep that fitted the model.
    pub version: &'a str,
    /// The rows of the training data.
    pub rows: usize,
    /// The SHA-256 of the training values as little-endian `f64`: row by row, the inputs, the targets,
    /// and any uncertainty or weight. Every NaN counts as `0x7FF8_0000_0000_0000`.
    pub data_sha256: [u8; 32],
    /// Whether an [`Updater`](crate::Updater) wrote the model, which has then seen other data too.
    pub updated: bool,
}

/// The [`Options`](crate::Options) of a fit. For vep's own front ends.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct RecordedOptions<'a> {
    pub model: ModelKind,
    pub mixing: Mixing,
    pub prior: Option<Prior>,
    pub kernel: Option<&'a str>,
    pub warp: Warp,
    /// At most the rows.
    pub inducing: Option<usize>,
    /// Each is one of the model's inputs.
    pub kernel_inputs: Option<&'a [u32]>,
    pub noise_inputs: Option<&'a [u32]>,
    pub spline: Spline,
    pub output_map: OutputMap,
    pub batch: Option<usize>,
    pub seed: u64,
    /// Whether the lags were given as [`Lags::Ranges`](crate::Lags::Ranges).
    pub has_lag_ranges: bool,
    pub has_weights: bool,
    lags: &'a [[u32; 2]],
}

impl RecordedOptions<'_> {
    /// For each input and then each target of a lagged model. `None` was left to the search.
    pub fn lags(&self) -> impl Iterator<Item = Option<RangeInclusive<usize>>> {
        self.lags.iter().map(|&[nearest, farthest]| {
            (farthest != CHOSEN_LAGS).then_some(nearest as usize..=farthest as usize)
        })
    }
}

fn variant<T: Copy>(all: &[T], code: u32) -> Option<T> {
    all.get(code as usize).copied()
}

impl<'a> Model<'a> {
    fn record_sections(&self) -> Sections<'a> {
        Sections(self.sections().payload(tag::RECORD))
    }

    /// What made the model; `None` if the file does not say.
    pub fn record(&self) -> Option<Record<'a>> {
        let sections = self.record_sections();
        let stored: &StoredRecord = sections.first(tag::HEADER)?;
        Some(Record {
            version: Texts(sections.payload(tag::TEXTS)).next()?,
            rows: stored.rows as usize,
            data_sha256: stored.data_sha256,
            updated: stored.updated != 0,
        })
    }

    /// `None` without a record, or if the record has an option that this version does not know.
    #[doc(hidden)]
    pub fn recorded_options(&self) -> Option<RecordedOptions<'a>> {
        let sections = self.record_sections();
        let stored: &StoredRecord = sections.first(tag::HEADER)?;
        let [kernel_inputs, noise_inputs] = [KERNEL_INPUTS, NOISE_INPUTS].map(|tag| {
            let section = { sections }.find(|section| section.tag == tag)?;
            Some(cast::view::<u8, u32>(section.payload))
        });
        let mut listed = kernel_inputs.into_iter().chain(noise_inputs).flatten();
        let lags: &[[u32; 2]] = sections.payload(tag::LAGS);
        let lagged = usize::from(self.is_lagged) * (self.input_count() + self.output_count());
        if listed.any(|&input| input as usize >= self.input_count()) || lags.len() != lagged {
            return None;
        }
        let given = |count: u32| (count > 0).then_some(count as usize);
        let priors = [Prior::Gaussian, Prior::StudentT, Prior::Flow].map(Some);
        let warps = [Warp::Auto, Warp::None, Warp::Bends, Warp::Network];
        let maps = [OutputMap::Exp, OutputMap::Softplus, OutputMap::Sigmoid];
        Some(RecordedOptions {
            model: variant(&ModelKind::ALL, stored.model)?,
            mixing: variant(&[Mixing::Flow, Mixing::StudentT], stored.mixing)?,
            prior: (stored.prior.checked_sub(1))
                .map_or(Some(None), |code| variant(&priors, code))?,
            kernel: Texts(sections.payload(tag::TEXTS)).nth(1),
            warp: variant(&warps, stored.warp)?,
            inducing: given(stored.inducing),
            kernel_inputs,
            noise_inputs,
            spline: variant(&[Spline::Quadratic, Spline::Linear], stored.spline)?,
            output_map: variant(&maps, stored.output_map)?,
            batch: given(stored.batch),
            seed: stored.seed,
            has_lag_ranges: stored.has_lag_ranges != 0,
            has_weights: stored.has_weights != 0,
            lags,
        })
    }
}

/// Has the record of a model, if it has one, say that it was updated. The file needs a new seal.
pub(crate) fn mark_updated(file: &mut [u8]) {
    let sections = Model::unchecked(file).record_sections();
    let Some(stored) = sections.first::<StoredRecord>(tag::HEADER) else {
        return;
    };
    let start = core::ptr::from_ref(stored).addr() - file.as_ptr().addr();
    if let Some(low_byte) = file.get_mut(start + offset_of!(StoredRecord, updated)) {
        *low_byte = 1;
    }
}
