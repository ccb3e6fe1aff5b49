//! Rows as the numbers that a model takes.

use std::ops::Range;

pub struct Series {
    /// The user's number for each row.
    pub lines: Vec<usize>,
    /// Whether a recording starts at each row. It is empty unless this is a log.
    pub(crate) starts: Vec<bool>,
    /// Row by row, NaN where missing.
    pub(crate) inputs: Vec<f64>,
    pub(crate) targets: Vec<f64>,
    /// The rows, in order, in which an input was due and its last value stands in.
    pub(crate) overdue: Vec<usize>,
    pub(crate) input_count: usize,
    pub(crate) target_count: usize,
}

impl Series {
    pub fn rows(&self) -> usize {
        self.lines.len()
    }

    /// Every input, NaN where missing.
    pub fn given_inputs(&self, row: usize) -> &[f64] {
        &self.inputs[row * self.input_count..][..self.input_count]
    }

    /// `None` where the row lacks an input.
    pub fn inputs(&self, row: usize) -> Option<&[f64]> {
        Some(self.given_inputs(row)).filter(|inputs| !inputs.iter().any(|value| value.is_nan()))
    }

    /// Every target, NaN where missing.
    pub fn readings(&self, row: usize) -> &[f64] {
        &self.targets[row * self.target_count..][..self.target_count]
    }

    pub fn target(&self, row: usize, output: usize) -> Option<f64> {
        Some(self.readings(row)[output]).filter(|value| !value.is_nan())
    }

    pub(crate) fn has_reading(&self, row: usize) -> bool {
        self.readings(row).iter().any(|value| !value.is_nan())
    }

    /// Whether a recording starts at this row.
    pub fn starts(&self, row: usize) -> bool {
        self.starts.get(row) == Some(&true)
    }

    pub(crate) fn start_rows(&self) -> Vec<usize> {
        (0..self.rows()).filter(|&row| self.starts(row)).collect()
    }

    pub(crate) fn recordings(&self) -> impl Iterator<Item = Range<usize>> {
        runs(&self.starts, |_, &starts| !starts)
    }
}

/// The places of the chunks that `chunk_by` gives.
pub(super) fn runs<T>(
    items: &[T],
    goes_on: impl FnMut(&T, &T) -> bool,
) -> impl Iterator<Item = Range<usize>> {
    items.chunk_by(goes_on).scan(0, |end, run| {
        *end += run.len();
        Some(*end - run.len()..*end)
    })
}
