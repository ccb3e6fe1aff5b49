//! The signs that a fit has gone wrong, whatever its ELBO says.

use super::Fitted;
use crate::arena::Arena;
use crate::inference::{LeftOut, NEIGHBOUR_ROWS, Neighbours, Standing};
use crate::likelihood::Likelihood;
use crate::model::Output;
use crate::model::layout::diagnosis::*;
use crate::real::{clamp, exp, sqrt};
use crate::statistics::{correlation, mean, root_mean_square};
use crate::task::Task;

/// A fit whose left-out error is above this share of a constant's is little better than one.
pub(super) const NEAR: f64 = 0.9;
/// A group of outliers is reported if chance gives fewer of its kind than this.
const RARE: f64 = 0.01;
/// A burst of more rows than this may as well be a pulse of the function.
const LONGEST_SURE_BURST: usize = 6;
/// With a noise variance below this share of the target's, the rows show a clear curve.
const CLEAR_NOISE: f64 = 0.09;
/// A correlation is reported if it is above this, and beyond chance by so many deviations.
const NOTABLE_CORRELATION: f64 = 0.35;
const NOTABLE_DEVIATIONS: f64 = 3.0;
/// In the correlation, a residual counts as at most so many deviations.
const RESIDUAL_CLIP: f64 = 3.0;

impl Fitted<'_> {
    /// The outliers among the first `weighed` left-out rows are marked. Reorders the rows.
    pub(super) fn diagnose(
        &mut self,
        written: &Output,
        weighed: usize,
        scratch: &mut [f64],
    ) -> [f64; COUNT] {
        let mut out = [0.0; COUNT];
        let [error, constant] = self
            .errors(&self.left_out[..weighed])
            .map(|error| error.min(f64::MAX));
        out[LEFT_OUT_ERROR] = error;
        out[CONSTANT_ERROR] = constant;
        let varies = self.outcome.repeated_share < 1.0;
        let mut near_constant = varies && error > NEAR * constant;
        out[WILD_ROWS] = self.outcome.wild_rows as f64;
        if self.setup.task() == Task::Regression {
            let rows = &self.left_out[..weighed];
            self.diagnose_declared(rows, &mut out);
            let trusted = rows.iter().filter(|row| row.standing == Standing::TRUSTED);
            let sizes = trusted.map(|row| (self.error_of(row).abs(), row.index));
            let worst = sizes.max_by(|(a, _), (b, _)| a.total_cmp(b));
            out[WORST_ERROR] = worst.map_or(0.0, |(size, _)| size.min(f64::MAX));
            out[WORST_ROW] = stored(worst.map(|(_, row)| row));
            // Few rows that lie on a clear curve are hard to predict only because they are few.
            let is_clear = self.hyper.typical_noise() < CLEAR_NOISE;
            let is_sparse = near_constant && is_clear && self.outcome.scale_spread.is_some();
            let lone = worst.filter(|&(size, row)| is_sparse || self.is_lone(row, size, rows));
            out[LONE_ROW] = stored(self.outcome.followed_row.or(lone.map(|(_, row)| row)));
            near_constant &= !is_sparse;
            out[UNWITNESSED_ROW] = stored(self.unwitnessed_row(rows, written));
            out[TWO_LEVEL_INPUT] = stored(self.two_level_input(written));
            let together = self.outliers_together(weighed.min(NEIGHBOUR_ROWS), scratch);
            out[OUTLIERS_TOGETHER] = together.is_some().into();
            out[TOGETHER_ROW] = stored(together);
            let (correlation, pairs) = self.serial_correlation();
            out[SERIAL_CORRELATION] = correlation;
            let least = NOTABLE_CORRELATION.max(NOTABLE_DEVIATIONS / sqrt(pairs));
            out[SERIAL_RESIDUALS] = f64::from(varies && correlation > least);
        }
        out[NEAR_CONSTANT] = near_constant.into();
        out
    }

    /// A classifier's left-out rows, each with its log odds.
    pub fn left_out_log_odds(&self) -> impl Iterator<Item = (&LeftOut, f64)> + Clone {
        let offset = match self.hyper.model.likelihood {
            Likelihood::Bernoulli { offset } => offset,
            Likelihood::Noise(_) => 0.0,
        };
        self.left_out
            .iter()
            .map(move |row| (row, row.mean + offset))
    }

    /// The left-out error and a constant's, outliers aside.
    fn errors(&self, rows: &[LeftOut]) -> [f64; 2] {
        let features = self.setup.features;
        let rows = rows.iter().filter(|row| row.standing == Standing::TRUSTED);
        if let Likelihood::Bernoulli { offset } = self.hyper.model.likelihood {
            let wrong = |log_odds: &dyn Fn(&LeftOut) -> f64| {
                let signs = (rows.clone()).map(|row| features.target(row.index) * log_odds(row));
                mean(signs.map(|sign| f64::from(sign <= 0.0)))
            };
            let of_first_class = wrong(&|_| 1.0);
            return [
                wrong(&|row| row.mean + offset),
                of_first_class.min(1.0 - of_first_class),
            ];
        }
        let observed = |row: &LeftOut| features.given(row.index);
        let centre = mean(rows.clone().map(observed));
        [
            root_mean_square(rows.clone().map(|row| self.error_of(row))),
            root_mean_square(rows.map(|row| observed(row) - centre)),
        ]
    }

    /// A row's left-out error, in the user's unit.
    pub(super) fn error_of(&self, row: &LeftOut) -> f64 {
        let features = self.setup.features;
        let value = features.limited(self.hyper.target_map().restore(row.mean));
        let is_logarithmic = features.description().logarithmic;
        features.given(row.index) - if is_logarithmic { exp(value) } else { value }
    }

    /// A row of the group of outliers that chance explains least, if the group is rare.
    fn outliers_together(&self, sample: usize, scratch: &mut [f64]) -> Option<u32> {
        let (rows, mut arena) = (&self.left_out[..sample], Arena::new(scratch));
        let mut near = Neighbours::new(&mut arena, self.setup, self.hyper, &self.rows[..sample]);
        let sides = arena.take(sample);
        for (side, row) in sides.iter_mut().zip(rows) {
            let is_outlier = matches!(row.standing, Standing::GLITCH | Standing::ABSURD);
            *side = f64::from(is_outlier) * row.error.value.signum();
        }
        let rarest = near.rarest_group(sides, |other| rows[other].standing != Standing::MARKER);
        let (_, group) = rarest.filter(|(by_chance, _)| *by_chance < RARE)?;
        let outliers = group.iter().filter(|&&row| sides[row] == sides[group[0]]);
        let is_burst = self.outcome.has_bursts && outliers.count() <= LONGEST_SURE_BURST;
        (!is_burst).then(|| rows[group[0]].index)
    }

    /// The correlation of the clipped residuals of consecutive rows, and the number of pairs.
    fn serial_correlation(&mut self) -> (f64, f64) {
        self.left_out.sort_unstable_by_key(|row| row.index);
        let noise = self.hyper.typical_noise();
        let size =
            |row: &LeftOut| clamp(row.guess().deviations(noise), -RESIDUAL_CLIP, RESIDUAL_CLIP);
        let is_pair = |pair: &&[LeftOut]| {
            pair[0].index + 1 == pair[1].index
                && pair
                    .iter()
                    .all(|row| row.standing == Standing::TRUSTED && !row.error.is_censored())
        };
        let pairs = self.left_out.windows(2).filter(is_pair);
        let sizes = pairs.clone().map(|pair| (size(&pair[0]), size(&pair[1])));
        (correlation(sizes), pairs.count() as f64)
    }
}
