//! What the trainer found when it checked its own fit.

use super::Output;
use super::layout::{diagnosis, tag};

/// How far a fit can be trusted, judged on its training rows.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Diagnosis {
    /// The root mean square error for rows that were left out of the fit one at a time, outliers
    /// aside, in the target's unit. For a classifier, the share of wrong classes.
    pub left_out_error: f64,
    /// The largest left-out error in size. `None` for a classifier, or if the file does not say.
    pub worst_error: Option<f64>,
    /// The rows that were left out because an input lay far beyond all others, as −9999 does. Such
    /// a value is outside the [`input_range`](Output::input_range).
    pub wild_rows: u64,
    /// The root mean square error for the best constant.
    pub constant_error: f64,
    /// Whether the fit is little better than that constant.
    pub near_constant: bool,
    /// Whether the rejected rows lie together, so that they may be a real feature and no glitches.
    pub outliers_together: bool,
    /// The correlation between the residuals of consecutive rows.
    pub serial_correlation: f64,
    /// Whether that is so strong that the intervals and the left-out error are too optimistic.
    pub serial_residuals: bool,
}

impl Output<'_> {
    /// How far the fit can be trusted; `None` if the file does not say.
    pub fn diagnosis(&self) -> Option<Diagnosis> {
        let values = self.diagnosis_values()?;
        Some(Diagnosis {
            worst_error: self.worst_row().map(|_| values[diagnosis::WORST_ERROR]),
            wild_rows: values[diagnosis::WILD_ROWS] as u64,
            left_out_error: values[diagnosis::LEFT_OUT_ERROR],
            constant_error: values[diagnosis::CONSTANT_ERROR],
            near_constant: values[diagnosis::NEAR_CONSTANT] != 0.0,
            outliers_together: values[diagnosis::OUTLIERS_TOGETHER] != 0.0,
            serial_correlation: values[diagnosis::SERIAL_CORRELATION],
            serial_residuals: values[diagnosis::SERIAL_RESIDUALS] != 0.0,
        })
    }

    /// The row of the data that has the worst error. For vep's own front ends.
    #[doc(hidden)]
    pub fn worst_row(&self) -> Option<usize> {
        self.diagnosed_index(diagnosis::WORST_ROW)
    }

    /// The row or the input that a place of the diagnosis names.
    pub(super) fn diagnosed_index(&self, place: usize) -> Option<usize> {
        (self.diagnosis_values()?[place] as usize).checked_sub(1)
    }

    /// What the file lacks is 0.
    pub(super) fn diagnosis_values(&self) -> Option<[f64; diagnosis::COUNT]> {
        let payload = self.stored.sections.payload::<f64>(tag::DIAGNOSIS);
        let values = core::array::from_fn(|place| payload.get(place).copied().unwrap_or(0.0));
        // The section is optional, so a model opens whatever it holds.
        let usable = values.iter().all(|value| value.is_finite());
        (usable && payload.len() >= diagnosis::LEAST_COUNT).then_some(values)
    }
}
