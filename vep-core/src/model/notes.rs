//! What a front end keeps in a model about how its table was written. Prediction does not read it.

use super::Model;
use super::container::{self, Texts, Writer, section_len};
use super::export::checked_buffer;
use super::layout::tag;
use crate::error::Result;

/// For vep's own front ends, and not part of the interface. A note is a kind, a column and a text.
#[doc(hidden)]
impl<'a> Model<'a> {
    pub fn notes(&self) -> impl Iterator<Item = [&'a str; 3]> + use<'a> {
        let mut texts = Texts(self.sections().payload(tag::NOTES));
        core::iter::from_fn(move || Some([texts.next()?, texts.next()?, texts.next()?]))
    }

    /// Enough bytes for [`annotate`](Self::annotate).
    pub fn annotated_len(&self, notes: &[[&str; 3]]) -> usize {
        let texts = notes.as_flattened().iter();
        self.bytes.len() + section_len(texts.map(|text| size_of::<u32>() + text.len()).sum())
    }

    /// Writes a copy with these notes in place of any others, and returns its length.
    pub fn annotate(&self, notes: &[[&str; 3]], out: &mut [u8]) -> Result<usize> {
        let mut writer = Writer::new(checked_buffer(out, self.annotated_len(notes))?);
        for section in self.sections().filter(|section| section.tag != tag::NOTES) {
            writer.copy(section);
        }
        if !notes.is_empty() {
            writer.section(tag::NOTES, false, |writer| {
                notes
                    .as_flattened()
                    .iter()
                    .for_each(|text| writer.text(text));
            });
        }
        container::seal(&mut writer.buffer[..writer.len]);
        Ok(writer.len)
    }
}
