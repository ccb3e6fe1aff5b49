//! The small kernel that goes around a slim form's mean.

use crate::error::Result;
use crate::inference::{Marginal, Row, Site};
use crate::statistics::{quantile, sorted};
use crate::train::draft::Draft;
use crate::train::tools::Tools;

/// Makes each row's marginal what the other rows predict, so that it needs the posterior no more.
pub(super) fn leave_out(rows: &mut [Row]) {
    for row in rows {
        let guess = row.left_out();
        row.marginal = Marginal {
            mean: guess.mean,
            variance: guess.variance,
            reducible: guess.variance,
        };
        row.site = Site::default();
    }
}

/// Fills the `sample` with the last rows, as if each had said that the kernel adds nothing to the mean.
pub(super) fn agree(draft: &Draft, sample: &mut [Row]) {
    sample.copy_from_slice(&draft.rows()[draft.len - sample.len()..]);
    for row in sample {
        (row.observation.value, row.observation.open_side) = (0.0, 0.0);
        row.site.shift = 0.0;
    }
}

/// Finds the kernel's posterior from a `sample` that stands for all rows. Returns the quantile at this
/// `level` of what its inducing points leave unexplained.
pub(super) fn condition(
    draft: &Draft,
    sample: &mut [Row],
    level: f64,
    tools: &mut Tools,
) -> Result<f64> {
    let weight = draft.len as f64 / sample.len() as f64;
    (tools.inference).start_minibatches(tools.setup, &draft.hyper, sample, weight)?;
    Ok(quantile(
        sorted(sample.iter().map(Row::unexplained), tools.scratch),
        level,
    ))
}
