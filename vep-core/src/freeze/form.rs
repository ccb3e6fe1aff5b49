//! The forms that training can give an output. Nothing else in freezing tells them apart.

use crate::cast;
use crate::error::Result;
use crate::form::{AnyForm, Form, KernelForm, MonotoneForm, NetworkForm, with_form};
use crate::model::container::Writer;
use crate::model::export::both_precisions;
use crate::network::mean::Sizes;

/// What carries the mean, with its sizes.
#[derive(Clone, Copy)]
pub(crate) enum TrainedForm {
    Kernel,
    Network(Sizes),
    /// With the number of coordinates.
    Monotone(u32),
}

impl TrainedForm {
    /// The most bytes that the sizes of any trained form take.
    pub(super) const MOST_SIZE_BYTES: usize = size_of::<Sizes>();

    /// The form as a model will have it, and the bytes of its sizes.
    fn stored(&self) -> (AnyForm<'_>, &[u8]) {
        match self {
            Self::Kernel => (AnyForm::Kernel(KernelForm), &[]),
            Self::Monotone(count) => (
                AnyForm::Monotone(MonotoneForm(count)),
                cast::view(core::slice::from_ref(count)),
            ),
            Self::Network(sizes) => (
                AnyForm::Network(NetworkForm(sizes)),
                cast::view(core::slice::from_ref(sizes)),
            ),
        }
    }

    pub(super) fn any(&self) -> AnyForm<'_> {
        let (form, _) = self.stored();
        form
    }

    /// How many numbers the form adds to the kernel's.
    pub fn number_count(&self) -> usize {
        with_form!(self.any(), |form| form.number_count())
    }

    /// Writes the form's own sections, if it has any.
    pub(super) fn write(&self, numbers: &[f64], writer: &mut Writer) -> Result<()> {
        let (form, sizes) = self.stored();
        let Some(tags) = form.tags() else {
            return Ok(());
        };
        writer.section(tags.sizes, true, |writer| writer.bytes(sizes));
        both_precisions(
            writer,
            [tags.double, tags.single],
            true,
            numbers.len(),
            |values| {
                values.copy_from_slice(numbers);
                Ok(())
            },
        )
    }
}
