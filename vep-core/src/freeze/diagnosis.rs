//! The signs that a fit has gone wrong, whatever its ELBO says.

use super::Fitted;
use crate::arena::Arena;
use crate::inference::{LeftOut, NEIGHBOUR_ROWS, Neighbours, Standing};
use crate::likelihood::Observation;
use crate::model::layout::diagnosis::*;
use crate::real::{clamp, exp, sqrt};
use crate::statistics::{correlation, mean, root_mean_square};

/// A fit whose left-out error is above this share of a constant's is little better than one.
const NEAR: f64 = 0.9;
/// A group of outliers is reported if chance gives fewer of its kind than this.
const RARE: f64 = 0.01;
/// A correlation is reported if it is above this, and beyond chance by so many deviations.
const NOTABLE: (f64, f64) = (0.35, 3.0);

impl Fitted<'_> {
    /// The outliers among the first `weighed` left-out rows are marked. Reorders the rows.
    pub(super) fn diagnose(&mut self, weighed: usize, scratch: &mut [f64]) -> [f64; COUNT] {
        let mut out = [0.0; COUNT];
        let [error, constant] = self
            .errors(&self.left_out[..weighed])
            .map(|error| error.min(f64::MAX));
        out[LEFT_OUT_ERROR] = error;
        out[CONSTANT_ERROR] = constant;
        let varies = self.outcome.repeated_share < 1.0;
        out[NEAR_CONSTANT] = f64::from(varies && error > NEAR * constant);
        if self.hyper.model.noise().is_some() {
            let sample = weighed.min(NEIGHBOUR_ROWS);
            out[OUTLIERS_TOGETHER] = self.outliers_lie_together(sample, scratch).into();
            let (correlation, pairs) = self.serial_correlation();
            out[SERIAL_CORRELATION] = correlation;
            let least = NOTABLE.0.max(NOTABLE.1 / sqrt(pairs));
            out[SERIAL_RESIDUALS] = f64::from(varies && correlation > least);
        }
        out
    }

    /// The left-out error and a constant's, outliers aside.
    fn errors(&self, rows: &[LeftOut]) -> [f64; 2] {
        let features = self.task.features;
        let rows = rows.iter().filter(|row| row.standing == Standing::TRUSTED);
        if let Observation::Bernoulli { offset } = self.hyper.model.observation {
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
        let map = self.hyper.target_map();
        let is_logarithmic = features.data.targets[features.output].logarithmic;
        let restore = |row: &LeftOut| match map.restore(row.mean) {
            value if is_logarithmic => exp(value),
            value => value,
        };
        let observed = |row: &LeftOut| features.observation(row.index);
        let centre = mean(rows.clone().map(observed));
        [
            root_mean_square(rows.clone().map(|row| observed(row) - restore(row))),
            root_mean_square(rows.map(|row| observed(row) - centre)),
        ]
    }

    fn outliers_lie_together(&self, sample: usize, scratch: &mut [f64]) -> bool {
        let (rows, mut arena) = (&self.left_out[..sample], Arena::new(scratch));
        let mut near = Neighbours::new(&mut arena, self.task, self.hyper, &self.rows[..sample]);
        let sides = arena.take(sample);
        for (side, row) in sides.iter_mut().zip(rows) {
            let is_outlier = matches!(row.standing, Standing::GLITCH | Standing::ABSURD);
            *side = f64::from(is_outlier) * row.residual.signum();
        }
        let rarest = near.rarest_group(sides, |other| rows[other].standing != Standing::MARKER);
        rarest.is_some_and(|(by_chance, _)| by_chance < RARE)
    }

    /// That of the clipped residuals of consecutive rows, and how many pairs of those there are.
    fn serial_correlation(&mut self) -> (f64, f64) {
        self.left_out.sort_unstable_by_key(|row| row.index);
        let noise = self.hyper.typical_noise();
        let size = |row: &LeftOut| clamp(row.residual / sqrt(row.variance + noise), -3.0, 3.0);
        let is_pair = |pair: &&[LeftOut]| {
            pair[0].index + 1 == pair[1].index
                && pair.iter().all(|row| row.standing == Standing::TRUSTED)
        };
        let pairs = self.left_out.windows(2).filter(is_pair);
        let sizes = pairs.clone().map(|pair| (size(&pair[0]), size(&pair[1])));
        (correlation(sizes), pairs.count() as f64)
    }
}
