//! Judging a set of inducing points.

use super::plan::Plan;
use super::policy::{
    CELLS_PER_POINT, DETAIL_CLIP, DETAIL_ROWS, EXCESSIVE, LEAST_RESIDUAL_SHARE, WORTHWHILE_GAIN,
};
use super::tools::Tools;
use crate::arena::Arena;
use crate::inference::{Hyperparameters, Neighbours, Row};
use crate::real::{clamp, sqrt};
use crate::statistics::{Cell, chi_squared, mean};
use crate::task::Task;

/// How good a set of inducing points is, by rows that have their marginals.
#[derive(Clone, Copy)]
pub(super) struct Merit {
    /// The mean log density of the rows, each under the posterior without it.
    density: f64,
    /// What the points leave unexplained, as a share of the noise variance.
    pub unexplained: f64,
}

impl Merit {
    pub fn of(hyper: &Hyperparameters, rows: &[Row]) -> Self {
        let guesses = rows
            .iter()
            .filter(|row| row.is_trusted())
            .map(Row::left_out);
        let (likelihood, parameters) = (hyper.model.likelihood, hyper.parts().likelihood);
        Self {
            density: likelihood.log_predictive_density(parameters, guesses) / rows.len() as f64,
            unexplained: mean(rows.iter().map(Row::unexplained)) / hyper.finest_noise(),
        }
    }

    /// Points that leave more unexplained than the noise are too few, even if twice as many are
    /// still too few to gain.
    pub fn beats(&self, fewer: &Self) -> bool {
        self.density - fewer.density > WORTHWHILE_GAIN || fewer.unexplained > EXCESSIVE
    }

    /// Past the lean points, only a large gain is worth the size.
    pub fn beats_by(&self, fewer: &Self, gain: f64) -> bool {
        self.density - fewer.density > gain || self.unexplained > EXCESSIVE
    }
}

/// Whether the residuals hold detail that is worth more points: their means in small cells of the
/// inputs explain more of their variance than chance does. A cell is the rows nearest to one row.
pub(super) fn misses_detail(hyper: &Hyperparameters, rows: &[Row], tools: &mut Tools) -> bool {
    let count = CELLS_PER_POINT * hyper.inducing.unwrap_or(rows.len());
    let centres = &rows[..count.min(Plan::search_rows(rows.len()))];
    let mut arena = Arena::new(tools.scratch);
    let mut near = Neighbours::new(&mut arena, tools.setup, hyper, centres);
    let cells: &mut [Cell] = arena.lines(centres.len());
    cells.fill(Cell::default());
    for row in rows {
        cells[near.nearest_to(tools.setup, hyper, row)].add(row.slope());
    }
    let (statistic, freedom) = chi_squared(cells);
    0.5 * (statistic - freedom) > WORTHWHILE_GAIN * rows.len() as f64
}

/// The correlation between the residuals of nearest `rows`. Noise is independent between rows, so this
/// share of the error is a part of the function that the points miss.
pub(super) fn shared_error(hyper: &Hyperparameters, rows: &[Row], tools: &mut Tools) -> f64 {
    if tools.setup.task() == Task::Classification {
        return 0.0;
    }
    let mut near = Neighbours::new(&mut Arena::new(tools.scratch), tools.setup, hyper, rows);
    let noise = hyper.typical_noise();
    let size = |row: usize| {
        let deviation = sqrt(rows[row].observation.noise(noise));
        clamp(rows[row].residual() / deviation, -DETAIL_CLIP, DETAIL_CLIP)
    };
    let sample = (0..rows.len())
        .filter(|&row| rows[row].is_reading())
        .take(DETAIL_ROWS);
    let usual = mean(sample.clone().map(|row| size(row) * size(row))).max(LEAST_RESIDUAL_SHARE);
    let agreement = mean(sample.map(|row| {
        let nearest = near.nearest::<1>(row, |other| rows[other].is_reading());
        size(row) * nearest.first().map_or(0.0, |&other| size(other))
    }));
    agreement / usual
}

#[test]
fn past_the_lean_points_only_a_large_gain_or_a_large_remainder_counts() {
    let merit = |density, unexplained| Merit {
        density,
        unexplained,
    };
    let fewer = merit(0.0, 2.0);
    assert!(merit(0.05, 0.1).beats(&fewer) && !merit(0.05, 0.1).beats_by(&fewer, 0.1));
    assert!(merit(0.2, 0.1).beats_by(&fewer, 0.1) && merit(0.0, 1.5).beats_by(&fewer, 0.1));
}
