//! What the mending of a function means for its rows.

use super::confine::Mean;
use crate::dense::Matrix;
use crate::flow::LOCATION;
use crate::inference::{Hyperparameters, Marginal, Row, Setup, Site};
use crate::real::{Float, exp, ln};

/// The row that the mending moved farthest from, and by how much.
#[derive(Default)]
pub(super) struct Shift {
    pub row: u32,
    pub size: f64,
    /// The mean square of the left-out errors before the mending.
    pub free_error: f64,
}

/// A row that is left out is predicted no better than with its own help. So where the mended `mean`
/// is farther from a row than the others' guess, that distance becomes its left-out error. Gaussian
/// noise, which is not refitted to those errors, grows by the shifts there.
pub(super) fn apply(
    mean: &mut Mean,
    setup: Setup,
    hyper: &mut Hyperparameters,
    rows: &mut [Row],
) -> Shift {
    let (mut worst, mut squares, count) = (Shift::default(), 0.0, rows.len());
    for row in rows.iter_mut().filter(|row| row.is_trusted()) {
        let width = mean.point.len();
        setup.load(hyper, &[*row], &mut Matrix::over(mean.point, 1, width));
        let (others, mut mended) = (row.left_out(), row.guess());
        mended.mean = mean.at_point();
        let size = mended.residual().abs() - row.residual().abs();
        if size > worst.size {
            (worst.row, worst.size) = (row.index, size);
        }
        worst.free_error += others.residual().squared() / count as f64;
        if mended.residual().abs() > others.residual().abs() {
            squares += size.squared() / f64::from(row.observation.noise_factor);
            row.site = Site::default();
            row.marginal = Marginal {
                mean: mended.mean,
                variance: others.variance,
                reducible: others.variance - row.unexplained(),
            };
        }
    }
    if hyper.model.likelihood.is_gaussian() {
        let location = &mut hyper.parts_mut().likelihood[LOCATION];
        *location = ln(exp(*location) + squares / count as f64);
    }
    worst
}
