//! Copying a model so that one input is counted from an origin, which `f32` may need.

use super::container::{self, Texts, Writer};
use super::export::{checked_buffer, narrow};
use super::layout::{Numbers, bend, fact, tag};
use super::{Model, Stored};
use crate::cast;
use crate::data::ColumnKind;
use crate::error::{Error, Result};
use crate::kernel::Coordinate;

/// Lowers the centre of each coordinate that reads the input.
fn shift_centres(coordinates: &[Coordinate], numbers: &mut [f64], (input, origin): (usize, f64)) {
    for (coordinate, [centre, ..]) in coordinates.iter().zip(numbers.as_chunks_mut::<3>().0) {
        if coordinate.source as usize == input {
            *centre -= origin;
        }
    }
}

/// Makes the copy of an output read `x − origin` in place of `x`.
fn shift_output(
    stored: &Stored,
    file: &mut [u8],
    output: usize,
    shift: (usize, f64),
) -> Result<()> {
    let (input, origin) = shift;
    let facts = Model::place(file, output, tag::FACTS)?;
    let facts = &mut cast::view_mut::<u8, f64>(&mut file[facts])[fact::COUNT..];
    let [_, _, low, high] = &mut facts.as_chunks_mut::<{ fact::PER_INPUT }>().0[input];
    (*low, *high) = (*low - origin, *high - origin);

    let mut change = |[double, single]: [container::Tag; 2], change: &dyn Fn(&mut [f64])| {
        let places = [
            Model::place(file, output, double)?,
            Model::place(file, output, single)?,
        ];
        let [double, single] = file
            .get_disjoint_mut(places)
            .map_err(|_| Error::Malformed)?;
        change(cast::view_mut(double));
        narrow(cast::view(double), cast::view_mut(single));
        Ok(())
    };
    change([tag::numbers::<f64>(), tag::numbers::<f32>()], &|values| {
        let numbers = Numbers::write(stored.header, values);
        shift_centres(stored.coordinates, numbers.embedding, shift);
        shift_centres(stored.noise_coordinates, numbers.network_embedding, shift);
    })?;
    change([tag::bends::<f64>(), tag::bends::<f32>()], &|values| {
        let bends = stored
            .bends()
            .iter()
            .zip(values.as_chunks_mut::<{ bend::NUMBERS }>().0);
        for (_, [centre, ..]) in bends.filter(|([source, _], _)| *source as usize == input) {
            *centre -= origin;
        }
    })
}

/// The same for the copy of a classifier's parts.
fn shift_parts(parts: &Model, file: &mut [u8], shift: (usize, f64)) -> Result<()> {
    let (input, _) = shift;
    for class in 0..parts.outputs {
        shift_output(&parts.stored(class)?, file, class, shift)?;
    }
    let kind = parts.columns[input..].as_ptr().addr() - parts.bytes.as_ptr().addr();
    file[kind..][..size_of::<u32>()].copy_from_slice(&(ColumnKind::Number as u32).to_le_bytes());
    container::seal(file);
    Ok(())
}

impl Model<'_> {
    /// For `vep export`, and not part of the interface: writes a copy in which a date is a number of
    /// days since `origin`, under a new name. `out` is aligned to 8, and is longer than the model by
    /// that name and 8 bytes.
    #[doc(hidden)]
    pub fn count_from(
        &self,
        input: usize,
        origin: f64,
        name: &str,
        out: &mut [u8],
    ) -> Result<usize> {
        if self
            .input(input)
            .is_none_or(|input| input.kind() != ColumnKind::Date)
        {
            return Err(Error::Unsupported("only a date is counted from an origin"));
        }
        self.expect_static()?;
        if !self.has_precision::<f64>() {
            return Err(Error::MissingPrecision);
        }
        let mut writer = Writer::new(checked_buffer(out, self.bytes.len() + name.len() + 8)?);
        let renamed: usize = self.inputs[..input]
            .iter()
            .map(|&[_, categories]| 1 + categories as usize)
            .sum();
        for section in self.sections() {
            match section.tag {
                tag::INPUTS => writer.section(tag::INPUTS, true, |writer| {
                    let kinds = writer.zeroed::<[u32; 2]>(self.inputs.len());
                    kinds.copy_from_slice(self.inputs);
                    kinds[input] = [ColumnKind::Number as u32, 0];
                }),
                tag::TEXTS => writer.section(tag::TEXTS, true, |writer| {
                    for (index, text) in Texts(section.payload).enumerate() {
                        writer.text(if index == renamed { name } else { text });
                    }
                }),
                _ => writer.copy(section),
            }
        }
        let file = &mut writer.buffer[..writer.len];
        for output in 0..self.outputs {
            let stored = self.stored(output)?;
            shift_output(&stored, file, output, (input, origin))?;
            if stored.has_parts() {
                let place = Model::place(file, output, tag::PARTS)?;
                shift_parts(&self.parts(&stored)?, &mut file[place], (input, origin))?;
            }
        }
        container::seal(file);
        Ok(file.len())
    }
}
