//! Predicting many rows in one call.

use super::zeroed;
use crate::data::is_category;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::predict::Predictor;
use alloc::vec::Vec;

/// With the `alloc` feature. `rows` holds one row after another, each with a number for every input.
impl Model<'_> {
    /// The median at each row, or a classifier's log odds.
    ///
    /// # Errors
    /// As for [`map_rows`](Self::map_rows).
    pub fn medians(&self, output: usize, rows: &[f64]) -> Result<Vec<f64>> {
        self.map_rows(output, rows, |predictor, row| predictor.median(row))
    }

    /// At each row, the interval that holds a new observation with probability `level`.
    ///
    /// # Errors
    /// As for [`map_rows`](Self::map_rows), [`Error::OutOfRange`] for the level, and
    /// [`Error::Unsupported`] for a classifier.
    pub fn intervals(&self, output: usize, rows: &[f64], level: f64) -> Result<Vec<(f64, f64)>> {
        self.map_rows(output, rows, |predictor, row| {
            predictor.predict(row)?.interval(level)
        })
    }

    /// Whatever `ask` makes of a [`Predictor`] at each row.
    ///
    /// # Errors
    /// [`Error::BadInput`] names the row and the column of an input that is not finite, or is no known
    /// category. [`Error::WrongLength`] if the last row is cut short. Also those of
    /// [`predictor`](Self::predictor) and of `ask`, and [`Error::OutOfMemory`].
    pub fn map_rows<R>(
        &self,
        output: usize,
        rows: &[f64],
        mut ask: impl FnMut(&mut Predictor<f64>, &[f64]) -> Result<R>,
    ) -> Result<Vec<R>> {
        let mut scratch = zeroed(self.scratch_len())?;
        let mut predictor = self.predictor(output, &mut scratch)?;
        let width = self.input_count();
        if !rows.len().is_multiple_of(width) {
            let expected = rows.len().next_multiple_of(width);
            return Err(Error::WrongLength { expected });
        }
        let ask_at = |(row, inputs)| {
            ask(&mut predictor, inputs).map_err(|error| self.blame(row, inputs).unwrap_or(error))
        };
        rows.chunks_exact(width).enumerate().map(ask_at).collect()
    }

    fn blame(&self, row: usize, inputs: &[f64]) -> Option<Error> {
        let is_bad = |(&value, &[_, categories]): (&f64, &[u32; 2])| {
            !value.is_finite() || categories > 0 && !is_category(value, categories)
        };
        let column = inputs.iter().zip(self.columns).position(is_bad)?;
        Some(Error::BadInput { row, column })
    }
}
