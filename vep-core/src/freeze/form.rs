//! The forms that training can give an output. Nothing else in freezing tells them apart.

use crate::cast;
use crate::error::Result;
use crate::form::{
    AnyForm, Form, KernelForm, MonotoneForm, NetworkForm, RowsForm, SeriesForm, rows, series,
    with_form,
};
use crate::model::container::Writer;
use crate::model::export::both_precisions;
use crate::model::layout::Header;
use crate::network::mean::Sizes;
use crate::real::sqrt;

/// What carries the mean, with its sizes.
#[derive(Clone, Copy)]
pub(crate) enum TrainedForm {
    Kernel,
    Network(Sizes),
    /// With the number of coordinates.
    Monotone(u32),
    Rows(rows::Sizes),
    Series(series::Sizes),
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
            Self::Rows(sizes) => (AnyForm::Rows(RowsForm(sizes)), bytemuck::bytes_of(sizes)),
            Self::Series(sizes) => (
                AnyForm::Series(SeriesForm(sizes)),
                bytemuck::bytes_of(sizes),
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

    /// About how many operations the form adds to a prediction.
    pub(super) fn operations(&self) -> usize {
        match self {
            Self::Series(_) => 0,
            Self::Rows(_) => self.number_count(),
            _ => self.number_count() / 8,
        }
    }

    /// Multiplies the form's mean by the `gain`, and its variance by the `scale`.
    fn rescale(&self, header: &Header, (gain, scale): (f64, f64), numbers: &mut [f64]) {
        match self {
            // The kernel's own variance is scaled, and the weights make up for it.
            Self::Rows(_) => {
                let size = header.padded_inducing();
                let lines = numbers[rows::Share::<f64>::LEN..].chunks_exact_mut(size);
                let coordinates = header.coordinates as usize;
                let weights = lines.skip(coordinates).step_by(coordinates + 1).flatten();
                weights.for_each(|weight| *weight *= gain / scale);
            }
            Self::Series(sizes) => {
                let (prior, knots) = numbers.split_at_mut(series::PRIOR_LEN);
                let knots = core::iter::once(prior).chain(knots.chunks_exact_mut(sizes.knot_len()));
                knots.for_each(|knot| knot[1] *= sqrt(scale));
            }
            _ => {}
        }
    }

    /// Writes the form's own sections, if it has any. The `factors` are those of [`rescale`](Self::rescale).
    pub(super) fn write(
        &self,
        (header, factors): (&Header, (f64, f64)),
        numbers: &[f64],
        writer: &mut Writer,
    ) -> Result<()> {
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
                self.rescale(header, factors, values);
                Ok(())
            },
        )
    }
}
