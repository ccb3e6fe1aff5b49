//! The checks that let everything else index a model without fear. They use no floating point,
//! so that opening a model links none.

use super::container::{Section, Texts};
use super::layout::{Header, bend, fact, tag};
use super::{Model, Stored};
use crate::cast;
use crate::data::ColumnKind;
use crate::error::{Error, Result};
use crate::kernel::{Coordinate, MAX_FACTORS, Profile};
use crate::likelihood::MAX_NODES;
use crate::limits::{MAX_CATEGORIES, MAX_FEATURES, MAX_INDUCING, MAX_INPUTS, MAX_TARGETS};
use crate::network::MAX_HIDDEN;
use crate::options::{ModelKind, OutputMap, Spline};
use crate::quadrature::NODES;
use bytemuck::Pod;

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

/// A float, read as its bits.
trait Bits: Pod {
    fn is_finite(self) -> bool;
    fn is_negative(self) -> bool;
}

impl Bits for u32 {
    fn is_finite(self) -> bool {
        (self >> 23) & 0xFF != 0xFF
    }

    fn is_negative(self) -> bool {
        self >> 31 != 0
    }
}

impl Bits for u64 {
    fn is_finite(self) -> bool {
        (self >> 52) & 0x7FF != 0x7FF
    }

    fn is_negative(self) -> bool {
        self >> 63 != 0
    }
}

impl Model<'_> {
    pub(super) fn validate(&self) -> Result<()> {
        self.sections()
            .check(&[tag::INPUTS, tag::TEXTS, tag::OUTPUT])?;
        consistent(
            (1..=MAX_INPUTS).contains(&self.inputs.len())
                && (1..=MAX_TARGETS).contains(&self.outputs),
        )?;
        let mut texts = 0;
        for &[kind, categories] in self.inputs {
            known(kind <= ColumnKind::Category as u32)?;
            consistent(if kind == ColumnKind::Category as u32 {
                counts(categories, MAX_CATEGORIES)
            } else {
                categories == 0
            })?;
            texts += 1 + categories as usize;
        }
        consistent(Texts(self.sections().payload(tag::TEXTS)).count() == texts)?;
        for sections in self.stored_outputs() {
            sections.check(&[
                tag::HEADER,
                tag::TEXTS,
                tag::FACTS,
                tag::numbers::<f32>(),
                tag::numbers::<f64>(),
                tag::BENDS,
                tag::bends::<f32>(),
                tag::bends::<f64>(),
            ])?;
            let stored = Stored::new(sections).ok_or(Error::Malformed)?;
            stored.validate_header()?;
            stored.validate_kernel(self.inputs.len())?;
            stored.validate_bends(self.inputs)?;
            stored.validate_description(self.inputs.len())?;
            // Copies in both precisions hold the same parts, so that either can stand for the other.
            consistent(
                match (
                    stored.validate_numbers::<u32>()?,
                    stored.validate_numbers::<u64>()?,
                ) {
                    (Some(single), Some(double)) => single == double,
                    (single, double) => single.or(double).is_some(),
                },
            )?;
        }
        Ok(())
    }
}

impl Stored<'_> {
    fn validate_header(&self) -> Result<()> {
        let header = self.header;
        known(
            (header.kind as usize) < ModelKind::ALL.len()
                && header.task <= Header::CLASSES
                && header.shared_scale <= 1
                && header.noise_form <= Header::FLOW_NOISE
                && header.spline <= Spline::Linear as u32
                && header.output_map <= OutputMap::Sigmoid as u32,
        )?;
        consistent(
            counts(header.inducing, MAX_INDUCING)
                && counts(header.factors, MAX_FACTORS)
                && self.coordinates.len() <= 2 * MAX_FACTORS * MAX_FEATURES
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
        consistent(self.bends.len() <= bend::MOST && size_of_val(self.bends) == bytes.len())?;
        let mut may_bend_target = self.header.task == Header::NUMBER;
        for &[source, shape] in self.bends {
            known(shape <= bend::INSIDE)?;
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
        let texts = if self.header.task == Header::CLASSES {
            4
        } else {
            2
        };
        let facts = self.sections.payload::<u64>(tag::FACTS);
        consistent(
            Texts(self.sections.payload(tag::TEXTS)).count() == texts
                && facts.len() >= fact::COUNT + fact::PER_INPUT * inputs
                && facts.iter().all(|bits| bits.is_finite()),
        )
    }

    /// Returns whether this precision can be updated, or `None` if it is absent.
    fn validate_numbers<B: Bits>(&self) -> Result<Option<bool>> {
        let present = |tag, expected| {
            let mut sections = self.sections.filter(|section| section.tag == tag);
            let Some(Section { payload, .. }) = sections.next() else {
                return Ok(false);
            };
            let values: &[B] = cast::view(payload);
            consistent(
                sections.next().is_none()
                    && values.len() == expected
                    && size_of_val(values) == payload.len()
                    && values.iter().all(|bits| bits.is_finite()),
            )
            .map(|()| true)
        };
        let numbers = present(tag::numbers::<B>(), self.header.number_count())?;
        let update = present(tag::update::<B>(), self.header.update_count())?;
        consistent(numbers || !update)?;
        let bends = present(tag::bends::<B>(), bend::NUMBERS * self.bends.len())?;
        consistent(bends == (numbers && !self.bends.is_empty()))?;
        // A falling bend would swap the ends of an interval. A rate may have been rounded to 0.
        for &[_, rate, gain_or_limit, _] in self.bend_numbers::<B>() {
            consistent(!rate.is_negative() && !gain_or_limit.is_negative())?;
        }
        Ok(numbers.then_some(update))
    }
}
