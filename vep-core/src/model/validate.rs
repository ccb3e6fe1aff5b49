//! The checks that let everything else index a model without fear. They use no floating point,
//! so that opening a model links none.

use super::container::{Section, Sections, Tag, Texts};
use super::equation;
use super::export::{part, precision_tags};
use super::layout::{Header, bend, fact, tag};
use super::{Model, Stored};
use crate::arena::rolled;
use crate::cast;
use crate::data::ColumnKind;
use crate::error::{Error, Result};
use crate::form::{self, Form, with_form};
use crate::kernel::{Coordinate, MAX_FACTORS, Profile};
use crate::likelihood::MAX_NODES;
use crate::limits::{MAX_CATEGORIES, MAX_FEATURES, MAX_INPUTS, MAX_TARGETS};
use crate::network::MAX_HIDDEN;
use crate::options::{ModelKind, OutputMap, Spline};
use crate::quadrature::NODES;
use crate::task::Task;

fn consistent(holds: bool) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Malformed) }
}

fn known(holds: bool) -> Result<()> {
    if holds {
        Ok(())
    } else {
        Err(Error::NeedsNewerVersion)
    }
}

fn counts(count: u32, most: usize) -> bool {
    (1..=most).contains(&(count as usize))
}

/// A float type, as its bits are checked: by the 32 that hold its sign and its exponent.
struct Format {
    words: usize,
    exponent: u32,
    tags: &'static [Tag],
}

impl Format {
    const SINGLE: Self = Self {
        words: 1,
        exponent: 0xFF << 23,
        tags: &precision_tags::<f32>(),
    };
    const DOUBLE: Self = Self {
        words: 2,
        exponent: 0x7FF << 20,
        tags: &precision_tags::<f64>(),
    };

    fn high_words(&self, payload: &[u8]) -> impl Iterator<Item = u32> {
        let numbers = cast::view::<u8, u32>(payload).chunks_exact(self.words);
        numbers.filter_map(|words| words.last().copied())
    }

    #[inline(never)]
    fn is_finite(&self, payload: &[u8]) -> bool {
        self.high_words(payload)
            .all(|word| word & self.exponent != self.exponent)
    }

    /// Whether there is a section with this tag; `None` if there are several, or if it does not hold
    /// `count` finite numbers.
    #[inline(never)]
    fn is_present(&self, sections: Sections, tag: Tag, count: usize) -> Option<bool> {
        let mut found = false;
        for Section { payload, .. } in sections.filter(|section| section.tag == tag) {
            let has_length = count.checked_mul(self.words * size_of::<u32>())? == payload.len();
            if found || !has_length || !self.is_finite(payload) {
                return None;
            }
            found = true;
        }
        Some(found)
    }
}

impl Model<'_> {
    pub(super) fn validate(&self) -> Result<()> {
        self.sections().check(&[
            tag::INPUTS,
            tag::TEXTS,
            tag::OUTPUT,
            tag::FEATURES,
            tag::LAGS,
        ])?;
        consistent(
            (1..=MAX_INPUTS).contains(&self.inputs.len())
                && (1..=MAX_TARGETS).contains(&self.outputs),
        )?;
        let mut texts = 0;
        for &[kind, categories] in self.columns {
            known(kind <= ColumnKind::Category as u32)?;
            consistent(if kind == ColumnKind::Category as u32 {
                counts(categories, MAX_CATEGORIES)
            } else {
                categories == 0
            })?;
            texts += 1 + categories as usize;
        }
        consistent(Texts(self.sections().payload(tag::TEXTS)).count() == texts)?;
        let equation_len = match self.is_lagged {
            true => equation::len(self.inputs.len()),
            false => 0,
        };
        for sections in self.stored_outputs() {
            sections.check(form::REQUIRED_TAGS.as_slice())?;
            let stored = Stored::new(sections).ok_or(Error::Malformed)?;
            stored.validate_header()?;
            stored.validate_kernel(self.inputs.len())?;
            stored.validate_bends(self.inputs)?;
            stored.validate_description(self.columns.len())?;
            // The first of its sizes. Read as bytes, it takes the least flash.
            let plant_len = sections.payload::<u8>(tag::PLANT).first_chunk();
            let plant_len = plant_len.map_or(0, |&own| u32::from_le_bytes(own));
            stored.validate_numbers(equation_len.wrapping_add(plant_len as usize))?;
        }
        Ok(())
    }
}

impl Stored<'_> {
    fn validate_header(&self) -> Result<()> {
        let header = self.header;
        known(
            (header.kind as usize) < ModelKind::ALL.len()
                && header.task <= Header::SCORES
                && header.shared_scale <= 1
                && header.noise_form <= Header::FLOW_NOISE
                && header.spline <= Spline::Linear as u32
                && header.output_map <= OutputMap::Sigmoid as u32,
        )?;
        consistent(with_form!(self.form, |form| form.is_valid(header)))?;
        consistent(
            self.coordinates.len() <= 2 * MAX_FACTORS * MAX_FEATURES
                && counts(header.process_nodes, MAX_NODES)
                && counts(header.noise_nodes, MAX_NODES)
                && counts(header.core_nodes, header.noise_nodes as usize)
                && header.noise_coordinates as usize == self.noise_coordinates.len()
                && self.noise_coordinates.len() <= 3 * MAX_FEATURES
                && (header.noise_form == Header::CONSTANT_NOISE
                    || counts(header.hidden, MAX_HIDDEN))
                && (header.noise_form != Header::FLOW_NOISE || header.core_nodes as usize == NODES),
        )
    }

    fn validate_kernel(&self, inputs: usize) -> Result<()> {
        let mut terms = 0;
        for factor in self.factors {
            known(factor.profile < Profile::COUNT)?;
            consistent(factor.start <= factor.end && factor.end <= self.header.coordinates)?;
            consistent(factor.term == terms || Some(factor.term) == terms.checked_sub(1))?;
            terms = factor.term + 1;
        }
        consistent(terms == self.header.terms)?;
        for coordinate in self.coordinates.iter().chain(self.noise_coordinates) {
            known(coordinate.form < Coordinate::FORMS)?;
            consistent((coordinate.source as usize) < inputs)?;
        }
        Ok(())
    }

    fn validate_bends(&self, inputs: &[[u32; 2]]) -> Result<()> {
        let bytes = self.sections.payload::<u8>(tag::BENDS);
        consistent(self.bends().len() <= bend::MOST && size_of_val(self.bends()) == bytes.len())?;
        let mut may_bend_target = self.header.task == Header::NUMBER;
        for &[source, shape] in self.bends() {
            known(shape <= bend::RANKS)?;
            consistent(if source == bend::TARGET {
                core::mem::take(&mut may_bend_target)
            } else {
                let input = inputs.get(source as usize);
                input.is_some_and(|&[kind, _]| kind == ColumnKind::Number as u32)
            })?;
        }
        Ok(())
    }

    fn validate_description(&self, inputs: usize) -> Result<()> {
        // A name, the kernel, and a classifier's two classes.
        let texts = match self.header.task() {
            Task::Regression => 2,
            Task::Classification => 4,
        };
        let facts = self.sections.payload::<u64>(tag::FACTS);
        consistent(
            Texts(self.sections.payload(tag::TEXTS)).count() == texts
                && facts.len() >= fact::COUNT + fact::PER_INPUT * inputs
                && Format::DOUBLE.is_finite(cast::view(facts)),
        )
    }

    fn validate_numbers(&self, equation_len: usize) -> Result<()> {
        let mut counts = [0; part::COUNT];
        counts[part::NUMBERS] = self.header.number_count();
        counts[part::UPDATE] = with_form!(self.form, |form| form.update_count(self.header));
        counts[part::BENDS] = bend::NUMBERS * self.bends().len();
        counts[part::EQUATION] = equation_len;
        if let Some(count) = counts.get_mut(part::FORMS + self.form.place()) {
            *count = with_form!(self.form, |form| form.number_count());
        }
        let single = self.present_parts(&Format::SINGLE, &counts);
        let double = self.present_parts(&Format::DOUBLE, &counts);
        // Copies in both precisions hold the same parts, so that either can stand for the other.
        consistent(match (single, double) {
            (Some(0), Some(other)) | (Some(other), Some(0)) => other != 0,
            _ => single.is_some() && single == double,
        })
    }

    /// A bit for each part of the numbers that is there in a format: none, or each that has a count,
    /// perhaps apart from what updates read.
    #[inline(never)]
    fn present_parts(&self, format: &Format, counts: &[usize]) -> Option<u32> {
        const UPDATE: u32 = 1 << part::UPDATE;
        let (mut present, mut expected) = (0, 0);
        for (part, (&tag, &count)) in format.tags.iter().zip(rolled(counts)).enumerate() {
            present |= u32::from(format.is_present(self.sections, tag, count)?) << part;
            expected |= u32::from(count > 0) << part;
        }
        // A falling bend of the target would swap the ends of an interval. A rate may have been
        // rounded to 0.
        let bends_tag = *format.tags.get(part::BENDS)?;
        let mut words = format
            .high_words(self.sections.payload(bends_tag))
            .enumerate();
        let bends = self.bends();
        let may_fall = |index: usize| matches!(bends.get(index), Some(&[source, bend::RANKS]) if source != bend::TARGET);
        let is_rate_or_gain = |index: usize| {
            matches!(index % bend::NUMBERS, 1 | 2) && !may_fall(index / bend::NUMBERS)
        };
        let rises = words.all(|(index, word)| word >> 31 == 0 || !is_rate_or_gain(index));
        (rises && (present == 0 || present | UPDATE == expected | UPDATE)).then_some(present)
    }
}
