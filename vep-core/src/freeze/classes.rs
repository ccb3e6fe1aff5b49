//! Writing what only a classifier has: its regions, its sample of rows, and the shell around the parts.

use super::capacity::description_len;
use super::facts;
use crate::classes::regions::Regions;
use crate::data::{Data, Target};
use crate::error::Result;
use crate::kernel::Factor;
use crate::model::classes::Coupling;
use crate::model::container::{Writer, section_len, text_len};
use crate::model::export::both_precisions;
use crate::model::layout::{Header, diagnosis, fact, tag};
use crate::model::{Model, Output};
use bytemuck::Zeroable;

/// The bytes that regions and a sample of so many numbers add to a model.
pub(crate) fn seen_len(axes: usize, region_numbers: usize, sample_numbers: usize) -> usize {
    let len = |numbers: usize| section_len((1 + numbers) * size_of::<f32>());
    len(axes + region_numbers) + len(sample_numbers)
}

pub(super) fn write_regions(regions: Regions, writer: &mut Writer) {
    writer.section(tag::REGIONS, false, |writer| {
        writer.bytes(&[regions.axes.len() as u32]);
        writer.bytes(regions.axes);
        writer.bytes(regions.numbers);
    });
}

pub(crate) fn write_sample(output: usize, rows: &[f32], writer: &mut Writer) {
    writer.section(tag::SAMPLE, false, |writer| {
        writer.bytes(&[output as u32]);
        writer.bytes(rows);
    });
}

/// The finished fit of a target of more than two classes.
pub(crate) struct Shell<'f> {
    pub target: &'f Target<'f>,
    pub parts: Model<'f>,
    pub coupling: Coupling,
    /// For each class, how many of its left-out rows are taken for each class.
    pub confusion: &'f [u32],
    /// The rows of each class.
    pub counts: &'f [usize],
    /// Each input's least and greatest value.
    pub ranges: &'f [[f64; 2]],
    pub regions: Regions<'f>,
}

impl Shell<'_> {
    /// The most bytes that the output takes, besides its regions, if its parts take so many.
    pub fn capacity(data: &Data, target: &Target, kernel: &str, parts: usize) -> usize {
        let (classes, header) = (target.class_names(), Header::shell(0, Header::SCORES));
        let payloads = [
            header.number_count() * size_of::<f64>(),
            header.number_count() * size_of::<f32>(),
            classes.iter().copied().map(text_len).sum(),
            size_of::<Coupling>(),
            classes.len() * classes.len() * size_of::<u32>(),
            parts,
        ];
        let own = payloads.map(section_len).into_iter();
        section_len(own.fold(
            description_len(data, target, kernel, &header),
            usize::saturating_add,
        ))
    }

    fn each_part(&self) -> impl Iterator<Item = Output<'_>> {
        (0..).map_while(|class| self.parts.output(class))
    }

    pub fn write(&self, writer: &mut Writer) -> Result<()> {
        let first = self.parts.stored(0)?;
        let header = Header::shell(first.header.kind, Header::SCORES);
        writer.section(tag::OUTPUT, true, |writer| {
            writer.section(tag::HEADER, true, |writer| {
                writer.bytes(&[header]);
                writer.bytes(&[Factor::zeroed()]);
            });
            writer.section(tag::TEXTS, true, |writer| {
                writer.bytes(first.sections.payload::<u8>(tag::TEXTS));
            });
            writer.section(tag::FACTS, true, |writer| {
                let out = writer.zeroed(facts::count(self.ranges.len(), 0));
                out[..fact::COUNT]
                    .copy_from_slice(&first.sections.payload(tag::FACTS)[..fact::COUNT]);
                self.state_facts(out);
            });
            writer.section(tag::DIAGNOSIS, false, |writer| {
                self.diagnose(writer.zeroed(diagnosis::COUNT));
            });
            let tags = [tag::numbers::<f64>(), tag::numbers::<f32>()];
            both_precisions(writer, tags, true, header.number_count(), |_| Ok(()))?;
            writer.section(tag::CLASS_NAMES, false, |writer| {
                (self.target.class_names().iter()).for_each(|name| writer.text(name));
            });
            writer.section(tag::COUPLING, false, |writer| {
                writer.bytes(&[self.coupling])
            });
            writer.section(tag::CONFUSION, false, |writer| writer.bytes(self.confusion));
            write_regions(self.regions, writer);
            writer.section(tag::PARTS, false, |writer| writer.bytes(self.parts.bytes()));
            Ok(())
        })
    }

    /// Those that are not the first part's.
    fn state_facts(&self, out: &mut [f64]) {
        let rows = self.counts.iter().sum::<usize>() as f64;
        let summaries = || self.each_part().map(|part| part.summary());
        out[fact::ROWS] = rows;
        out[fact::STEPS] = summaries().map(|own| own.steps as f64).sum();
        out[fact::CONVERGED] = summaries().all(|own| own.converged).into();
        out[fact::REPEATED_SHARE] = self.counts.iter().copied().fold(0, usize::max) as f64 / rows;
        let per_input = out[fact::COUNT..].as_chunks_mut().0.iter_mut();
        for (input, (out, &[low, high])) in per_input.zip(self.ranges).enumerate() {
            let is_used = self.each_part().any(|part| part.uses_input(input));
            let importance: f64 = self.each_part().map(|part| part.importance(input)).sum();
            let importance = importance / self.counts.len() as f64;
            *out = [is_used.into(), importance, low, high];
        }
    }

    fn diagnose(&self, out: &mut [f64]) {
        let by_class = self.confusion.chunks_exact(self.counts.len());
        let rows = self.confusion.iter().sum::<u32>().max(1);
        let right: u32 = by_class
            .clone()
            .enumerate()
            .map(|(class, own)| own[class])
            .sum();
        let commonest = by_class.map(|own| own.iter().sum()).fold(0, u32::max);
        let [error, constant] =
            [right, commonest].map(|own| 1.0 - f64::from(own) / f64::from(rows));
        out[diagnosis::LEFT_OUT_ERROR] = error;
        out[diagnosis::CONSTANT_ERROR] = constant;
        out[diagnosis::NEAR_CONSTANT] = (error > super::diagnosis::NEAR * constant).into();
    }
}
