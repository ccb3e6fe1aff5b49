//! Upper bounds on the size of a model, known before it is fitted.

use super::form::TrainedForm;
use super::{declared, facts};
use crate::data::{Data, Target};
use crate::kernel::{Coordinate, Factor};
use crate::model::container::{PREAMBLE, section_len, text_len};
use crate::model::layout::{Header, bend, diagnosis, half_width};
use crate::options::ModelKind;
use crate::predict;

/// The sizes that an output can have at most.
pub(crate) struct Extent {
    pub header: Header,
    pub form: TrainedForm,
}

impl Extent {
    /// Scratch that is enough for a prediction.
    pub fn prediction_len(&self, inputs: usize) -> usize {
        predict::scratch_len(&self.header, self.form.any(), inputs)
    }
}

/// The scratch for measuring the facts of an output.
pub(crate) fn scratch_len(extent: &Extent, inputs: usize) -> usize {
    facts::count(inputs, extent.header.coordinates as usize)
        + inputs
        + extent.prediction_len(inputs)
}

/// The bytes of the preamble and of the inputs' sections.
pub(crate) fn start_len(data: &Data) -> usize {
    let names = data.columns.iter().map(|column| {
        text_len(column.name)
            + column
                .categories
                .iter()
                .copied()
                .map(text_len)
                .sum::<usize>()
    });
    PREAMBLE + section_len(data.columns.len() * size_of::<[u32; 2]>()) + section_len(names.sum())
}

/// The most bytes in the sections that describe an output with this header.
pub(super) fn description_len(
    data: &Data,
    target: &Target,
    kernel: &str,
    header: &Header,
) -> usize {
    let coordinates = header.coordinates as usize;
    let classes = target.class_names().iter().take(2).copied();
    let payloads = [
        size_of::<Header>()
            + header.factors as usize * size_of::<Factor>()
            + (coordinates + header.noise_coordinates as usize) * size_of::<Coordinate>(),
        text_len(target.name) + text_len(kernel) + classes.map(text_len).sum::<usize>(),
        facts::count(data.columns.len(), coordinates) * size_of::<f64>(),
        diagnosis::COUNT * size_of::<f64>(),
    ];
    payloads.map(section_len).iter().sum()
}

/// The most bytes that an output of this extent can take.
pub(crate) fn output_capacity(data: &Data, target: &Target, kernel: &str, extent: Extent) -> usize {
    let header = extent.header;
    let declarations = [
        bend::MOST * size_of::<[u32; 2]>(),
        TrainedForm::MOST_SIZE_BYTES,
        declared::capacity(data.columns.len()),
        half_width::LEVELS.len() * half_width::COUNT * size_of::<f32>(),
    ];
    let is_final =
        ModelKind::ALL[header.kind as usize].is_exact() || header.task >= Header::CLASSES;
    let counts = [
        header.number_count(),
        if is_final { 0 } else { header.update_count() },
        bend::MOST * bend::NUMBERS,
        extent.form.number_count(),
    ];
    let numbers = counts
        .map(|count| [size_of::<f64>(), size_of::<f32>()].map(|size| count.saturating_mul(size)));
    let payloads = declarations
        .into_iter()
        .chain(numbers.into_iter().flatten());
    let described = description_len(data, target, kernel, &header);
    section_len(
        payloads
            .map(section_len)
            .fold(described, usize::saturating_add),
    )
}
