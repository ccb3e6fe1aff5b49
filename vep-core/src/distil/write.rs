//! Writing a model in which one output has become compact.

use super::coordinates::Coordinates;
use super::interpolate::Interpolator;
use crate::compact::{Edge, MAX_BUMPS, Parts, Sizes};
use crate::error::Result;
use crate::kernel::Coordinate;
use crate::likelihood::{MAX_NODES, Nodes};
use crate::model::Model;
use crate::model::container::{self, Writer, section_len};
use crate::model::export::both_precisions;
use crate::model::layout::{Header, Numbers, packed_len, scalar, tag};
use crate::predict::Frozen;

/// All that the new sections hold.
pub(super) struct Student<'s> {
    pub sizes: Sizes,
    pub coordinates: &'s Coordinates,
    /// For each head, at least the weights of the present basis.
    pub weights: [&'s [f64]; 3],
    pub bumps: &'s [[f64; 2]],
    pub edges: &'s [Edge<f64>],
    pub grids: [&'s [f64]; 2],
    pub noise: &'s Nodes,
    /// No observation is trusted to less than this variance.
    pub least_noise: f64,
    /// The packed triangle for online updates.
    pub triangle: &'s [f64],
}

/// The most bytes that the copy can take.
pub(super) fn capacity(model: &Model, sizes: Sizes) -> usize {
    let largest = Sizes {
        bumps: MAX_BUMPS as u32,
        ..sizes
    };
    let coordinates = sizes.coordinates as usize;
    let counts = [
        scalar::COUNT + 3 * coordinates + 4 * MAX_NODES,
        largest.number_count() + 2 * Interpolator::MOST_NUMBERS,
        packed_len(largest.updated_len()),
    ];
    let both =
        |count| section_len(count * size_of::<f64>()) + section_len(count * size_of::<f32>());
    // The copy may gain the `f32` twin of the bends, which is smaller than the whole model.
    2 * model.bytes().len()
        + section_len(size_of::<Header>() + coordinates * size_of::<Coordinate>())
        + section_len(size_of::<Sizes>())
        + counts.into_iter().map(both).sum::<usize>()
}

impl Student<'_> {
    fn header(&self, full: &Header) -> Header {
        Header {
            inducing: 0,
            terms: 0,
            factors: 0,
            coordinates: self.sizes.coordinates,
            noise_nodes: self.noise.len as u32,
            core_nodes: self.noise.core as u32,
            noise_form: Header::CONSTANT_NOISE,
            noise_coordinates: 0,
            hidden: 0,
            ..*full
        }
    }

    fn write_laws(&self, full: &Numbers<&[f64]>, numbers: Numbers<&mut [f64]>) {
        numbers.scalars.copy_from_slice(full.scalars);
        let trusted = &mut numbers.scalars[scalar::TRUSTED_VARIANCE];
        *trusted = trusted.max(self.least_noise);
        let (embedding, noise) = (self.coordinates.numbers.as_flattened(), self.noise);
        numbers.embedding.copy_from_slice(embedding);
        numbers
            .process_weights
            .copy_from_slice(full.process_weights);
        numbers.process_scales.copy_from_slice(full.process_scales);
        numbers
            .noise_weights
            .copy_from_slice(&noise.weights[..noise.len]);
        numbers
            .noise_variances
            .copy_from_slice(&noise.variances[..noise.len]);
    }

    fn write_form(&self, parts: Parts<&mut [f64]>) {
        let len = self.sizes.basis_len();
        for (out, weights) in parts.weights.chunks_exact_mut(len).zip(self.weights) {
            out.copy_from_slice(&weights[..len]);
        }
        parts.bumps.copy_from_slice(self.bumps.as_flattened());
        parts.edges.copy_from_slice(self.edges.as_flattened());
        for (out, grid) in parts.grids.into_iter().zip(self.grids) {
            out.copy_from_slice(grid);
        }
    }

    fn write_output(&self, full: &Frozen<f64>, writer: &mut Writer) -> Result<()> {
        let header = self.header(full.stored.header);
        writer.section(tag::HEADER, true, |writer| {
            writer.bytes(&[header]);
            writer.bytes(&self.coordinates.list);
        });
        let kept = [
            tag::TEXTS,
            tag::FACTS,
            tag::DIAGNOSIS,
            tag::BENDS,
            tag::HALF_WIDTHS,
            tag::LIMITS,
            tag::DIRECTIONS,
            tag::OWN_NOISE,
        ];
        for section in full
            .stored
            .sections
            .filter(|section| kept.contains(&section.tag))
        {
            writer.copy(section);
        }
        let bends = full.stored.bend_numbers::<f64>().as_flattened();
        let copy_of = |from| {
            move |values: &mut [f64]| {
                values.copy_from_slice(from);
                Ok(())
            }
        };
        if !bends.is_empty() {
            let tags = [tag::bends::<f64>(), tag::bends::<f32>()];
            both_precisions(writer, tags, true, bends.len(), copy_of(bends))?;
        }
        let tags = [tag::numbers::<f64>(), tag::numbers::<f32>()];
        both_precisions(writer, tags, true, header.number_count(), |values| {
            self.write_laws(&full.numbers, Numbers::write(&header, values));
            Ok(())
        })?;
        writer.section(tag::COMPACT, true, |writer| writer.bytes(&[self.sizes]));
        let tags = [tag::compact::<f64>(), tag::compact::<f32>()];
        both_precisions(writer, tags, true, self.sizes.number_count(), |values| {
            self.write_form(Parts::write(&self.sizes, values));
            Ok(())
        })?;
        // An update could make a monotone function fall.
        if !full.stored.directions().is_empty() {
            return Ok(());
        }
        let tags = [tag::update::<f64>(), tag::update::<f32>()];
        both_precisions(
            writer,
            tags,
            false,
            self.triangle.len(),
            copy_of(self.triangle),
        )
    }

    /// `buffer` has the [`capacity`].
    pub fn write<'b>(
        &self,
        model: &Model,
        output: usize,
        buffer: &'b mut [u8],
    ) -> Result<Model<'b>> {
        let full = Frozen::new(model, output)?;
        let (mut writer, mut outputs) = (Writer::new(buffer), 0..);
        for section in model.sections() {
            if section.tag == tag::OUTPUT && outputs.next() == Some(output) {
                writer.section(tag::OUTPUT, true, |writer| self.write_output(&full, writer))?;
            } else {
                writer.copy(section);
            }
        }
        let file = &mut writer.buffer[..writer.len];
        container::seal(file);
        Model::open(file)
    }
}
