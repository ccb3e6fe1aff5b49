//! Writing an updated posterior out as a model. The output buffer doubles as scratch.

use super::{Memory, Updater};
use crate::cast;
use crate::error::{Error, Result};
use crate::form::{self, Form, Learned, with_form};
use crate::model::Model;
use crate::model::container::{self, Tag};
use crate::model::export::{Copier, checked_buffer, narrow};
use crate::model::layout::tag;
use crate::model::record::mark_updated;
use crate::real::Real;
use core::ops::Range;

fn both(bytes: &mut [u8], places: [Range<usize>; 2]) -> Result<[&mut [u8]; 2]> {
    bytes.get_disjoint_mut(places).map_err(|_| Error::Malformed)
}

impl<T: Real> Updater<'_, T> {
    /// Updates in `f64` keep the model's `f32` numbers too; updates in `f32` drop its `f64` ones.
    const KEEPS_BOTH: bool = size_of::<T>() == size_of::<f64>();

    /// The bytes that [`write_model`](Self::write_model) writes.
    pub fn model_len(&self) -> usize {
        if Self::KEEPS_BOTH {
            self.model.bytes().len()
        } else {
            self.model.copy_len::<T>(Copier::PLAIN)
        }
    }

    /// Writes the model with this output updated, to a buffer aligned to 8, and returns its length.
    /// It costs O(M³). Updating can go on afterwards. The [`Record`](crate::Record) says that it was updated.
    ///
    /// # Errors
    /// [`Error::BufferTooSmall`], [`Error::Misaligned`], [`Error::MissingPrecision`] or
    /// [`Error::Numerical`].
    pub fn write_model(&mut self, out: &mut [u8]) -> Result<usize> {
        let out = checked_buffer(out, self.model_len())?;
        if Self::KEEPS_BOTH {
            out.copy_from_slice(self.model.bytes());
        } else if self.model.has_precision::<T>() {
            self.model.copy_sections::<T>(out, Copier::PLAIN)?;
        } else {
            return Err(Error::MissingPrecision);
        }
        self.overwrite_output(out)?;
        Ok(out.len())
    }

    /// Puts this output into a model that the updater of another output of the same model wrote.
    ///
    /// # Errors
    /// Those of [`Model::open`](crate::Model::open), [`Error::Unsupported`] for bytes of another model,
    /// or [`Error::Numerical`].
    pub fn merge_into(&mut self, written: &mut [u8]) -> Result<()> {
        let other = Model::open(written)?;
        let (len, sections) = (other.bytes().len(), other.stored(self.output)?.sections);
        let own = self.frozen.stored.sections;
        let is_equal = |tag| sections.payload::<u8>(tag) == own.payload::<u8>(tag);
        let unmoved = &self.frozen.form_values[self.own_updated_len()..];
        let same = len == self.model_len()
            && [tag::HEADER, tag::BENDS, tag::bends::<T>()]
                .into_iter()
                .all(is_equal)
            && form::SECTIONS.iter().all(|tags| is_equal(tags.sizes))
            && sections.payload::<u8>(tag::numbers::<T>()).len()
                == own.payload::<u8>(tag::numbers::<T>()).len()
            && sections
                .payload::<T>(tag::update::<T>())
                .starts_with(self.whitening)
            && (self.frozen.stored.form.tags())
                .is_none_or(|tags| sections.payload(tags.numbers::<T>()).ends_with(unmoved));
        if !same {
            return Err(Error::Unsupported(
                "the bytes were not written by an updater of the same model",
            ));
        }
        self.overwrite_output(&mut written[..len])
    }

    fn own_updated_len(&self) -> usize {
        with_form!(self.frozen.stored.form, |form| form.own_updated_len())
    }

    /// The section whose numbers updates move, in precision `P`.
    fn moved_tag<P>(&self) -> Tag {
        match self.frozen.stored.form.tags() {
            Some(tags) if self.own_updated_len() > 0 => tags.numbers::<P>(),
            _ => tag::numbers::<P>(),
        }
    }

    fn overwrite_output(&mut self, file: &mut [u8]) -> Result<()> {
        let places = [
            Model::place(file, self.output, self.moved_tag::<T>())?,
            Model::place(file, self.output, tag::update::<T>())?,
        ];
        let [numbers, update] = both(file, places.clone())?.map(cast::view_mut::<u8, T>);
        let triangle = &mut update[self.whitening.len()..];
        let Memory {
            scratch,
            information,
            spare,
            ..
        } = &mut self.memory;
        for direction in 0..information.shift.len() {
            information.restore(direction, spare);
        }
        spare.fill(T::ZERO);
        information.solve(spare);
        let learned = Learned {
            whitening: self.whitening,
            triangle: information.triangle,
            change: spare,
            spare: triangle,
        };
        let source = self.frozen.source();
        with_form!(self.frozen.stored.form, |form| {
            form.write_update(source, learned, scratch, numbers)
        });
        triangle.copy_from_slice(information.triangle);
        if !numbers.iter().chain(&*triangle).all(|value| value.finite()) {
            return Err(Error::Numerical);
        }
        if Self::KEEPS_BOTH {
            let single_tags = [self.moved_tag::<f32>(), tag::update::<f32>()];
            for (double, tag) in places.into_iter().zip(single_tags) {
                let single = Model::place(file, self.output, tag)?;
                let [double, single] = both(file, [double, single])?;
                narrow(cast::view(double), cast::view_mut(single));
            }
        }
        mark_updated(file);
        container::seal(file);
        Ok(())
    }
}
