//! What a front end keeps in a model about how its table was written. Prediction does not read it.

use super::Model;
use super::container::Texts;
use super::layout::tag;

impl<'a> Model<'a> {
    /// For vep's own front ends, and not part of the interface. A note is a kind, a column and a text.
    #[doc(hidden)]
    pub fn notes(&self) -> impl Iterator<Item = [&'a str; 3]> + use<'a> {
        let mut texts = Texts(self.sections().payload(tag::NOTES));
        core::iter::from_fn(move || Some([texts.next()?, texts.next()?, texts.next()?]))
    }
}
