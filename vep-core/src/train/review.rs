//! Judging outliers once there is a fit: a glitch stands alone, while the rows of a feature that the
//! fit missed err together.

use super::fit::Fit;
use super::statistics::{DEVIATIONS_PER_MAD, quantile, sorted};
use crate::arena::Arena;
use crate::dense::Matrix;
use crate::elbo::Row;
use crate::kernel::{Embedded, Structure};
use crate::real::{Float, sqrt};

/// A suspect within this many predictive deviations of a Gaussian fit is let back in, if its latent
/// variance is this many times the noise's. With less, the tails take it back by themselves.
const READMISSION: (f64, f64) = (4.0, 25.0);
/// A row is expelled this many robust deviations from what the other rows predict,
const EXPULSION: f64 = 5.0;
/// unless its nearest row errs the same way by this share as much.
const COMPANY: f64 = 0.25;
/// Expulsions are worth a new fit if they hold this share of the squared error.
const WORTH_A_REFIT: f64 = 0.4;
/// A residual beyond this many of its own deviations is an outlier.
const OUTLYING: f64 = 3.0;
/// Outliers are clustered if their nearest rows are outliers on the same side this much more often
/// than by chance.
const CLUSTERED: f64 = 0.4;
/// Rows that are enough to tell whether all residuals are clustered so.
const DETAIL_SAMPLE: usize = 400;

/// Rows as the kernel sees them, so that inputs that do not matter do not count in a distance.
pub(super) struct Neighbourhood<'a> {
    kernel: Embedded<'a>,
    features: Matrix<'a>,
    points: Matrix<'a>,
    spare: &'a mut [f64],
}

impl<'a> Neighbourhood<'a> {
    pub fn new(
        arena: &mut Arena<'a, f64>,
        structure: Structure<'a>,
        [rows, features, coordinates]: [usize; 3],
    ) -> Self {
        Self {
            kernel: Embedded::new(arena, structure, coordinates, 1),
            features: Matrix::tight(arena, rows, features),
            points: Matrix::tight(arena, rows, coordinates),
            spare: arena.lines(rows),
        }
    }

    /// The nearest other row that is not set aside.
    fn nearest<'r>(&self, index: usize, rows: &'r [Row]) -> Option<&'r Row> {
        let others = rows
            .iter()
            .enumerate()
            .filter(|&(other, row)| other != index && !row.set_aside());
        others
            .map(|(other, row)| (self.points.squared_distance(index, other), row))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, row)| row)
    }
}

impl Fit<'_> {
    /// Uses the scratch, so the posterior is lost.
    fn neighbourhood(&mut self, rows: usize) -> (Neighbourhood<'_>, &mut [Row]) {
        let structure = self.hypothesis.structure();
        let mut near = Neighbourhood::new(
            &mut Arena::new(self.scratch),
            structure,
            [rows, self.hypothesis.features, structure.coordinates.len()],
        );
        self.features.load(&self.rows[..rows], &mut near.features);
        near.kernel.set_parameters(self.parameters);
        near.kernel.embed(&near.features, &mut near.points);
        (near, &mut self.rows[..rows])
    }

    /// After a Gaussian fit of the first `rows`: corrects what the screen got wrong, either way.
    /// Returns whether that is worth a new fit.
    pub fn review_suspects(&mut self, rows: usize) -> bool {
        let noise = self.typical_noise();
        let surprise = |row: &Row| {
            let (mean, variance) = row.left_out();
            (row.target - mean) / sqrt(variance + noise)
        };
        let (near, judged) = self.neighbourhood(rows);
        let sizes = sorted(
            judged
                .iter()
                .filter(|row| !row.set_aside())
                .map(|row| surprise(row).abs()),
            near.spare,
        );
        let (limit, total) = (
            EXPULSION * DEVIATIONS_PER_MAD * quantile(sizes, 0.5),
            sizes.iter().map(|size| size * size).sum::<f64>(),
        );
        let is_lonely = |index: usize, rows: &[Row]| {
            let own = surprise(&rows[index]);
            !rows[index].set_aside()
                && own.abs() > limit.max(OUTLYING)
                && near
                    .nearest(index, rows)
                    .is_some_and(|other| surprise(other) / own < COMPANY)
        };
        let lonely: f64 = (0..rows)
            .filter(|&index| is_lonely(index, judged))
            .map(|index| surprise(&judged[index]).squared())
            .sum();
        let mut changed = lonely > WORTH_A_REFIT * total;
        let expelling = changed;
        for index in 0..rows {
            let row = judged[index];
            if expelling && is_lonely(index, judged) {
                judged[index].flags = Row::SUSPECT;
            } else if row.flags == Row::SUSPECT
                && row.reducible > READMISSION.1 * noise
                && surprise(&row).abs() < READMISSION.0
                && !expelling
            {
                (judged[index].flags, changed) = (0, true);
            }
        }
        self.scaling
            .markers
            .release_real(&mut self.rows[..self.count], rows, noise)
            || changed
    }

    /// After a fit of the first `rows`: whether nearest rows err together, which noise does not.
    pub fn misses_detail(&mut self, rows: usize) -> bool {
        let (near, rows) = self.neighbourhood(rows);
        let side = |row: &Row| (row.target - row.mean).signum();
        let sample = rows
            .iter()
            .enumerate()
            .filter(|(_, row)| !row.set_aside())
            .take(DETAIL_SAMPLE);
        let by_chance = (sample.clone().map(|(_, row)| side(row)).sum::<f64>()
            / DETAIL_SAMPLE as f64)
            .squared();
        sample
            .map(|(index, row)| {
                side(row) * near.nearest(index, rows).map_or(0.0, side) - by_chance - CLUSTERED
            })
            .sum::<f64>()
            > 0.0
    }

    /// After a heavy-tailed fit of the first `rows`: whether its outliers with residuals below
    /// `largest` are scattered, as noise is.
    pub fn has_scattered_outliers(&mut self, rows: usize, largest: f64) -> bool {
        let noise = self.typical_noise();
        let side = |row: &Row| {
            let residual = row.target - row.mean;
            let counts = !row.set_aside()
                && residual.abs() < largest
                && residual.squared() > OUTLYING.squared() * (noise + row.variance);
            if counts { residual.signum() } else { 0.0 }
        };
        let (near, rows) = self.neighbourhood(rows);
        let by_chance = rows.iter().map(side).sum::<f64>() / rows.len() as f64;
        let outliers = rows.iter().enumerate().filter(|(_, row)| side(row) != 0.0);
        outliers
            .map(|(index, row)| {
                side(row) * (near.nearest(index, rows).map_or(0.0, side) - by_chance) - CLUSTERED
            })
            .sum::<f64>()
            < 0.0
    }
}
