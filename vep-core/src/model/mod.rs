//! A fitted model: a checked, read-only view of its bytes.

mod bends;
pub(crate) mod classes;
pub(crate) mod container;
pub(crate) mod declared;
mod describe;
mod diagnosis;
mod doubts;
mod dynamics;
pub(crate) mod equation;
pub(crate) mod export;
pub(crate) mod findings;
pub(crate) mod fleet;
pub(crate) mod lags;
pub(crate) mod layout;
mod medians;
mod notes;
mod origin;
pub(crate) mod record;
mod validate;

pub use bends::{Bend, BendShape};
pub use describe::{Input, Output, Summary};
pub use diagnosis::Diagnosis;
pub use doubts::Doubt;
pub use dynamics::{Dynamics, FreeRun, FreeRunStep};
pub use findings::{Contest, Feedback, Findings, PlantKind};
pub use layout::Header;

use crate::cast;
use crate::error::{Error, Result};
use crate::form::{AnyForm, Form, with_form};
use crate::kernel::{Coordinate, Factor};
use crate::real::Real;
use bytemuck::Pod;
use container::{PREAMBLE, Sections, Tag};
use core::ops::Range;
use layout::{bend, tag};

/// A fitted model, read in place from bytes that may lie in flash. Threads may share it.
#[derive(Clone, Copy)]
pub struct Model<'a> {
    bytes: &'a [u8],
    /// For each input: its kind, and its number of categories.
    pub(crate) columns: &'a [[u32; 2]],
    /// The kind and the categories of what is embedded: the inputs, or a lagged model's features.
    pub(crate) inputs: &'a [[u32; 2]],
    outputs: usize,
    pub(crate) is_lagged: bool,
}

impl core::fmt::Debug for Model<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Model")
            .field("inputs", &self.columns.len())
            .field("outputs", &self.outputs)
            .finish()
    }
}

impl<'a> Model<'a> {
    /// Checks the whole of a model, which takes time in proportion to its size. The bytes must be
    /// aligned to 8 (see [`Aligned`](crate::Aligned)); any that follow the model are ignored.
    ///
    /// # Errors
    /// [`Error::NotAModel`], [`Error::Misaligned`], [`Error::Truncated`], [`Error::ChecksumMismatch`],
    /// [`Error::Malformed`] or [`Error::NeedsNewerVersion`].
    pub fn open(bytes: &'a [u8]) -> Result<Self> {
        let model = Self::unchecked(container::unseal(bytes)?);
        model.validate()?;
        Ok(model)
    }

    pub(crate) fn unchecked(bytes: &'a [u8]) -> Self {
        let sections = Sections(&bytes[PREAMBLE..]);
        let outputs = sections
            .filter(|section| section.tag == tag::OUTPUT)
            .count();
        let columns = sections.payload(tag::INPUTS);
        let features = sections.payload(tag::FEATURES);
        let is_lagged = !features.is_empty();
        Self {
            bytes,
            columns,
            inputs: if is_lagged { features } else { columns },
            outputs,
            is_lagged,
        }
    }

    /// Where a section of an output lies in the bytes of a model; empty if it has none.
    pub(crate) fn place(bytes: &[u8], output: usize, tag: Tag) -> Result<Range<usize>> {
        let payload = Model::unchecked(bytes)
            .stored(output)?
            .sections
            .payload::<u8>(tag);
        let start = if payload.is_empty() {
            0
        } else {
            payload.as_ptr().addr() - bytes.as_ptr().addr()
        };
        Ok(start..start + payload.len())
    }

    /// The model's own bytes.
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// How many numbers a row of inputs holds.
    pub fn input_count(&self) -> usize {
        self.columns.len()
    }

    /// How many targets the model predicts.
    pub fn output_count(&self) -> usize {
        self.outputs
    }

    /// Whether the model can predict in `T`. A fitted model has both precisions, an export one.
    pub fn has_precision<T: Real>(&self) -> bool {
        self.stored_outputs()
            .all(|output| !output.payload::<T>(tag::numbers::<T>()).is_empty())
    }

    /// Fails for a lagged model, which cannot predict from one row.
    #[inline(always)]
    pub(crate) fn expect_static(&self) -> Result<()> {
        match self.is_lagged {
            true => Err(Error::NeedsFilter),
            false => Ok(()),
        }
    }

    pub(crate) fn sections(&self) -> Sections<'a> {
        Sections(self.bytes.get(PREAMBLE..).unwrap_or_default())
    }

    fn stored_outputs(&self) -> impl Iterator<Item = Sections<'a>> + use<'a> {
        self.sections()
            .filter(|section| section.tag == tag::OUTPUT)
            .map(|section| Sections(section.payload))
    }

    pub(crate) fn stored(&self, output: usize) -> Result<Stored<'a>> {
        // `nth` would give firmware the loop twice.
        let mut outputs = self.stored_outputs().enumerate();
        let (_, sections) = outputs
            .find(|&(index, _)| index == output)
            .ok_or(Error::NoSuchOutput)?;
        Stored::new(sections).ok_or(Error::Malformed)
    }
}

/// One output's sections, with its header read.
#[derive(Clone, Copy)]
pub(crate) struct Stored<'a> {
    pub sections: Sections<'a>,
    pub header: &'a Header,
    pub factors: &'a [Factor],
    pub coordinates: &'a [Coordinate],
    pub noise_coordinates: &'a [Coordinate],
    pub form: AnyForm<'a>,
}

impl<'a> Stored<'a> {
    fn new(sections: Sections<'a>) -> Option<Self> {
        let (header, rest) = sections
            .payload::<u8>(tag::HEADER)
            .split_at_checked(size_of::<Header>())?;
        let header: &Header = cast::view(header).first()?;
        let factors: &[Factor] = cast::view(rest).get(..header.factors as usize)?;
        let coordinates: &[Coordinate] = cast::view(rest.get(size_of_val(factors)..)?);
        let (coordinates, noise_coordinates) =
            coordinates.split_at_checked(header.coordinates as usize)?;
        Some(Self {
            sections,
            header,
            factors,
            coordinates,
            noise_coordinates,
            form: AnyForm::find(sections)?,
        })
    }

    /// The functions whose weighted sum is the mean, padding included.
    #[inline(always)]
    pub fn basis_len(&self) -> usize {
        with_form!(self.form, |form| form.room(self.header, 0).basis)
    }

    /// Whether the logarithm of the target is modelled.
    #[inline(always)]
    pub fn is_logarithmic(&self) -> bool {
        self.header.task == Header::LOGARITHM
    }

    /// For each bend: its source and its shape.
    #[inline(never)]
    pub fn bends(&self) -> &'a [[u32; 2]] {
        self.sections.payload(tag::BENDS)
    }

    /// The numbers of each bend; none if the output lacks this precision.
    pub fn bend_numbers<T: Pod>(&self) -> &'a [[T; bend::NUMBERS]] {
        self.sections.payload(tag::bends::<T>())
    }
}
