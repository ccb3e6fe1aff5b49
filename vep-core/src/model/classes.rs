//! The sections of a classifier. Opening a model checks none of them, which would cost firmware flash.
//!
//! An output of more than two classes is a shell. Its *parts* are a whole model within it, with one
//! output for each class, which scores that class against the rest.

use super::container::{Sections, Texts};
use super::layout::{Header, tag};
use super::{Model, Output, Stored};
use crate::cast;
use crate::classes::regions::Regions;
use crate::error::{Error, Result};
use crate::limits::MAX_CLASSES;
use bytemuck::{Pod, Zeroable};

/// How the parts' scores become probabilities.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Coupling {
    /// The share of the probability that is spread evenly over the classes.
    pub floor: f32,
    /// A class's log odds are `gain · score + offset`.
    pub gains: [f32; MAX_CLASSES],
    pub offsets: [f32; MAX_CLASSES],
}

/// A class of which most left-out rows were taken for others.
#[derive(Clone, Copy)]
pub(crate) struct Missed {
    pub class: usize,
    pub share: f64,
    /// The commonest of those others.
    pub taken_for: usize,
}

impl<'a> Stored<'a> {
    pub fn has_parts(&self) -> bool {
        self.header.task == Header::SCORES
    }

    /// `None` unless the output has regions, in inputs that there are.
    pub fn regions(&self, inputs: usize) -> Option<Regions<'a>> {
        let (&count, rest) = self.sections.payload::<u32>(tag::REGIONS).split_first()?;
        let (axes, numbers) = rest.split_at_checked(count as usize)?;
        let are_inputs = axes.iter().all(|&axis| (axis as usize) < inputs);
        (are_inputs && axes.len() <= inputs).then(|| Regions {
            axes,
            numbers: cast::view(numbers),
        })
    }
}

impl<'a> Model<'a> {
    /// Checks the parts of an output, which takes time in proportion to their size.
    pub(crate) fn parts(&self, stored: &Stored<'a>) -> Result<Model<'a>> {
        let parts =
            Model::open(stored.sections.payload(tag::PARTS)).map_err(|error| match error {
                Error::NeedsNewerVersion => error,
                _ => Error::Malformed,
            })?;
        let classes = Texts(stored.sections.payload(tag::CLASS_NAMES)).count();
        let fits = (2..=MAX_CLASSES).contains(&classes)
            && parts.output_count() == classes
            && parts.columns == self.columns
            && !parts.is_lagged;
        fits.then_some(parts).ok_or(Error::Malformed)
    }

    /// Some of a classifier's training rows: the inputs, with numbers as shares of their ranges, and
    /// then the class. An export keeps none.
    #[cfg(feature = "alloc")]
    pub(crate) fn sampled_rows(&self, output: usize) -> core::slice::ChunksExact<'a, f32> {
        let mut samples = (self.sections())
            .filter(|section| section.tag == tag::SAMPLE)
            .filter_map(|section| cast::view::<u8, u32>(section.payload).split_first());
        let own = samples.find(|&(&owner, _)| owner as usize == output);
        let numbers = own.map_or(&[][..], |(_, numbers)| cast::view(numbers));
        numbers.chunks_exact(self.input_count() + 1)
    }
}

impl<'a> Output<'a> {
    /// A classifier's classes, however many, in the order of their indices. A regression has none.
    pub fn class_names(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let (tag, before) = match self.stored.has_parts() {
            true => (tag::CLASS_NAMES, 0),
            false => (tag::TEXTS, 2),
        };
        let texts = Texts(self.stored.sections.payload(tag));
        texts.skip(before).take(MAX_CLASSES)
    }

    /// Whether the target is a class, of two or of more.
    pub fn is_classifier(&self) -> bool {
        self.stored.header.task >= Header::CLASSES
    }

    /// The inducing points of all parts together.
    pub(super) fn points_of_parts(&self) -> usize {
        let bytes = self.stored.sections.payload::<u8>(tag::PARTS);
        let sections = Sections(bytes.get(super::PREAMBLE..).unwrap_or_default());
        let headers = sections.filter_map(|part| Sections(part.payload).first(tag::HEADER));
        headers.fold(0, |sum: usize, header: &Header| {
            sum.saturating_add(header.inducing as usize)
        })
    }

    /// For each class, how many of its left-out rows were taken for each class. It is empty unless
    /// there are more than two. For vep's own front ends.
    #[doc(hidden)]
    pub fn left_out_confusion(&self) -> impl Iterator<Item = &'a [u32]> + use<'a> {
        let classes = self.class_names().count().max(1);
        let counts = self.stored.sections.payload::<u32>(tag::CONFUSION);
        counts.chunks_exact(classes).take(classes)
    }

    /// The class that is missed most, if more than half of its left-out rows are.
    pub(super) fn missed_class(&self) -> Option<Missed> {
        let missed = |(class, counts): (usize, &[u32])| {
            let others = (0..counts.len()).filter(|&other| other != class);
            let rows: f64 = counts.iter().copied().map(f64::from).sum();
            let share = 1.0 - f64::from(counts[class]) / rows;
            let taken_for = others.max_by_key(|&other| counts[other])?;
            (share > 0.5).then_some(Missed {
                class,
                share,
                taken_for,
            })
        };
        let all = self.left_out_confusion().enumerate().filter_map(missed);
        all.max_by(|a, b| a.share.total_cmp(&b.share))
    }
}
