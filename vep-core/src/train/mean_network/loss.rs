//! What the network is trained on, and how two predictors of the same rows are compared.

use crate::inference::Row;
use crate::likelihood::{NoiseLaw, Observation};
use crate::real::{Float, exp, ln, sqrt};
use crate::statistics::{mean, root_mean_square};

/// The robust loss is quadratic up to this quantile of a batch's residuals, and then linear.
const KNEE: f64 = 0.6;
/// It flattens beyond so many times the knee, but not within so many of the target's deviations,
/// where a residual may be a part of the function that is not learned yet.
const FLAT: (f64, f64) = (6.0, 2.0);
/// Predictors are compared under Student's t with these degrees of freedom. A row that is more than
/// so many scales off counts as a glitch, whose size says nothing.
const JUDGING: (f64, f64) = (4.0, 20.0);
/// The largest log odds.
const SUREST: f64 = 40.0;

#[derive(Clone, Copy)]
pub(super) enum Loss {
    /// `floor` is the least variance that the noise can have.
    Residual { is_robust: bool, floor: f64 },
    /// Outputs are added to `offset`, which gives the log odds.
    Logistic { offset: f64 },
}

/// A mean difference in log density for each row, and its standard error.
#[derive(Clone, Copy)]
pub(super) struct Gain {
    pub mean: f64,
    pub error: f64,
}

impl Gain {
    pub fn exceeds(&self, least: f64) -> bool {
        self.mean > least && self.mean > 2.0 * self.error
    }
}

/// The probability of the other class than the one with this sign.
fn doubt(sign: f64, log_odds: f64) -> f64 {
    1.0 / (1.0 + exp((sign * log_odds).at_most(SUREST)))
}

impl Loss {
    pub fn of(observation: Observation, is_robust: bool) -> Self {
        match observation {
            Observation::Bernoulli { offset } => Self::Logistic { offset },
            Observation::Noise(NoiseLaw { floor, .. }) => Self::Residual { is_robust, floor },
        }
    }

    /// The outputs that the rows can call for. It always holds 0.
    pub fn range(self, rows: &[Row]) -> [f64; 2] {
        if let Self::Logistic { .. } = self {
            return [-SUREST, SUREST];
        }
        let targets = rows
            .iter()
            .filter(|row| row.is_judged())
            .map(|row| row.target);
        targets.fold([0.0; 2], |[low, high], own| [own.min(low), own.max(high)])
    }

    /// Replaces the rows' outputs with the slope of their log likelihood. Its size is about 1,
    /// however small the residuals become.
    pub fn differentiate(self, rows: &[Row], outputs: &mut [f64], spare: &mut [f64]) {
        let pairs = outputs.iter_mut().zip(rows);
        let (is_robust, floor) = match self {
            Self::Residual { is_robust, floor } => (is_robust, floor),
            Self::Logistic { offset } => {
                return pairs
                    .for_each(|(out, row)| *out = row.target * doubt(row.target, *out + offset));
            }
        };
        let mut count = 0;
        for (out, row) in pairs {
            *out = if row.is_judged() {
                row.target - *out
            } else {
                0.0
            };
            spare[count] = out.abs();
            count += usize::from(row.is_judged());
        }
        if !is_robust {
            let scale = sqrt(root_mean_square(outputs.iter().copied()).squared() + floor);
            return outputs.iter_mut().for_each(|residual| *residual /= scale);
        }
        let place = (KNEE * count as f64) as usize;
        let knee = *spare[..count.max(1)]
            .select_nth_unstable_by(place, f64::total_cmp)
            .1;
        let flat = (FLAT.0 * knee).max(FLAT.1);
        for residual in outputs {
            let linear = *residual / sqrt(residual.squared() + knee.squared() + floor);
            *residual = linear / (1.0 + (*residual / flat).squared());
        }
    }

    /// How much better the first mean of each `[target, mean, other mean]` predicts than the other.
    pub fn compare(self, rows: impl Iterator<Item = [f64; 3]> + Clone) -> Gain {
        let [first, second] = [1, 2].map(|side| {
            let scale = self.scale(rows.clone().map(|row| row[0] - row[side]));
            move |row: [f64; 3]| self.log_density(row[0], row[side], scale)
        });
        let gains = rows.map(|row| first(row) - second(row));
        let (centre, count) = (mean(gains.clone()), gains.clone().count().max(1));
        Gain {
            mean: centre,
            error: root_mean_square(gains.map(|gain| gain - centre)) / sqrt(count as f64),
        }
    }

    /// The variance of a typical residual. A class at even odds says as much as a reading with 4.
    pub fn variance(self, residuals: impl Iterator<Item = f64> + Clone) -> f64 {
        match self {
            Self::Logistic { .. } => 4.0,
            Self::Residual {
                is_robust: true, ..
            } => self.scale(residuals).squared(),
            Self::Residual { floor, .. } => root_mean_square(residuals).squared().max(floor),
        }
    }

    /// The scale of the t law that suits these residuals, by expectation maximisation.
    fn scale(self, residuals: impl Iterator<Item = f64> + Clone) -> f64 {
        let Self::Residual { floor, .. } = self else {
            return 1.0;
        };
        let (dof, farthest) = JUDGING;
        // From the geometric mean, which glitches hardly move.
        let mut variance = exp(mean(residuals.clone().map(|own| ln(own * own + floor))));
        for _ in 0..20 {
            let sizes = residuals.clone().map(|own| own * own / variance);
            let ordinary = sizes.filter(|&size| size < farthest * farthest);
            let weighted = ordinary.map(|size| (dof + 1.0) * size / (dof + size));
            variance = (variance * mean(weighted)).max(floor);
        }
        sqrt(variance)
    }

    /// Up to a constant.
    fn log_density(self, target: f64, mean: f64, scale: f64) -> f64 {
        match self {
            Self::Logistic { offset } => ln(doubt(-target, mean + offset)),
            Self::Residual { .. } => {
                let (dof, farthest) = JUDGING;
                let size = ((target - mean) / scale).abs().at_most(farthest);
                -ln(scale) - 0.5 * (dof + 1.0) * ln(1.0 + size * size / dof)
            }
        }
    }

    /// The factor on a classifier's outputs under which each `[target, output]` is likeliest
    /// (Guo et al. 2017). A network's log odds are too large on rows that it has not seen.
    pub fn tempering(self, rows: impl Iterator<Item = [f64; 2]> + Clone) -> f64 {
        let Self::Logistic { offset } = self else {
            return 1.0;
        };
        let (mut low, mut high) = (0.0, 1.0);
        for _ in 0..12 {
            let middle = 0.5 * (low + high);
            let slope =
                |[sign, output]: [f64; 2]| sign * output * doubt(sign, middle * output + offset);
            *if rows.clone().map(slope).sum::<f64>() < 0.0 {
                &mut high
            } else {
                &mut low
            } = middle;
        }
        high
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use crate::testing::assert_close;
    use std::vec::Vec;

    #[test]
    fn half_the_error_gains_the_log_of_two_among_glitches() {
        let mut random = Random::new(6, 0);
        let row = |index: usize| {
            let error = 0.01 * random.normal::<f64>();
            [
                if index.is_multiple_of(4) { 50.0 } else { 0.0 },
                error,
                2.0 * error,
            ]
        };
        let rows: Vec<_> = (0..400).map(row).collect();
        let loss = Loss::Residual {
            is_robust: true,
            floor: 1e-12,
        };
        assert_close(loss.compare(rows.into_iter()).mean, ln(2.0), 1e-4);
    }

    #[test]
    fn tempering_finds_the_true_odds() {
        // Three of four are right, at log odds of 4.
        let rows = [[1.0, 4.0], [1.0, 4.0], [-1.0, -4.0], [-1.0, 4.0]];
        let factor = Loss::Logistic { offset: 0.0 }.tempering(rows.into_iter());
        assert_close(4.0 * factor, ln(3.0), 1e-3);
    }
}
