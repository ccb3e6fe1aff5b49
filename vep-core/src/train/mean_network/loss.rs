//! What the network is trained on.

use crate::inference::Row;
use crate::likelihood::{Guess, Likelihood, Nodes, NodesGradient};
use crate::observation::Observation;
use crate::real::{Float, exp, sqrt};
use crate::statistics::{quantile, root_mean_square, sorted};
use crate::train::policy::mean_network::{
    FLAT_DEVIATIONS, FLAT_KNEES, KNEE, KNEE_DEVIATIONS, LEAST_VARIANCE, ORDINARY_DEVIATIONS,
    ORDINARY_SHARE, ROOM_BEYOND_LIMIT, SUREST, TEMPERING_STEPS,
};

/// A class at even odds says as much as a reading with this deviation.
const CLASS_DEVIATION: f64 = 2.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Loss {
    Squared,
    Robust,
    /// Outputs are added to `offset`, which gives the log odds.
    Logistic {
        offset: f64,
    },
}

/// The probability of the other class than the one with this sign.
pub(super) fn probability_of_other(sign: f64, log_odds: f64) -> f64 {
    1.0 / (1.0 + exp((sign * log_odds).at_most(SUREST)))
}

/// The mean residual that a censored row would have had without its limit, which is `offset` from the
/// output, under Gaussian noise of this `deviation`.
fn expected_residual(offset: f64, row: &Row, deviation: f64) -> f64 {
    let variance = deviation.squared() + LEAST_VARIANCE;
    let observation = Observation {
        open_side: row.observation.open_side,
        ..Observation::plain(offset)
    };
    let guess = Guess {
        observation,
        mean: 0.0,
        variance: 0.0,
    };
    variance
        * Nodes::single(variance)
            .tail(guess, 0.0, &mut { NodesGradient::ZERO })
            .slope
}

impl Loss {
    pub fn of(likelihood: Likelihood, is_robust: bool) -> Self {
        match likelihood {
            Likelihood::Bernoulli { offset } => Self::Logistic { offset },
            Likelihood::Noise(_) if is_robust => Self::Robust,
            Likelihood::Noise(_) => Self::Squared,
        }
    }

    /// The outputs that the rows can call for. It always holds 0.
    pub fn range(self, rows: &[Row]) -> [f64; 2] {
        if let Self::Logistic { .. } = self {
            return [-SUREST, SUREST];
        }
        let judged = rows.iter().filter(|row| row.is_judged());
        let beyond =
            |row: &Row| row.target() + ROOM_BEYOND_LIMIT * f64::from(row.observation.open_side);
        judged
            .map(beyond)
            .fold([0.0; 2], |[low, high], own| [own.min(low), own.max(high)])
    }

    /// Replaces the rows' outputs with the slope of their log likelihood. Its size is about 1,
    /// however small the residuals become.
    pub fn differentiate(self, rows: &[Row], outputs: &mut [f64], spare: &mut [f64]) {
        let pairs = outputs.iter_mut().zip(rows);
        if let Self::Logistic { offset } = self {
            return pairs.for_each(|(out, row)| {
                *out = row.target() * probability_of_other(row.target(), *out + offset)
            });
        }
        let mut count = 0;
        for (out, row) in pairs {
            let unit = sqrt(f64::from(row.observation.noise_factor));
            *out = if row.is_judged() {
                (row.target() - *out) / unit
            } else {
                0.0
            };
            spare[count] = out.abs();
            count += usize::from(row.is_judged() && !row.observation.is_censored());
        }
        let place = (KNEE * count as f64) as usize;
        let knee = *spare[..count.max(1)]
            .select_nth_unstable_by(place, f64::total_cmp)
            .1;
        for (out, row) in outputs.iter_mut().zip(rows) {
            if row.is_judged() && row.observation.is_censored() {
                *out = expected_residual(*out, row, knee / KNEE_DEVIATIONS);
            }
        }
        self.soften(outputs, knee);
        for (out, row) in outputs.iter_mut().zip(rows) {
            *out /= sqrt(f64::from(row.observation.noise_factor));
        }
    }

    /// Replaces residuals with the slope of the loss.
    fn soften(self, outputs: &mut [f64], knee: f64) {
        if self == Self::Squared {
            let scale = sqrt(root_mean_square(outputs.iter().copied()).squared() + LEAST_VARIANCE);
            return outputs.iter_mut().for_each(|residual| *residual /= scale);
        }
        let flat = (FLAT_KNEES * knee).max(FLAT_DEVIATIONS);
        for residual in outputs {
            let linear = *residual / sqrt(residual.squared() + knee.squared() + LEAST_VARIANCE);
            *residual = linear / (1.0 + (*residual / flat).squared());
        }
    }

    /// The variance of the residuals apart from a share of glitches.
    pub fn variance(
        self,
        residuals: impl Iterator<Item = f64> + Clone,
        glitch_share: f64,
        scratch: &mut [f64],
    ) -> f64 {
        let deviation = match self {
            Self::Logistic { .. } => CLASS_DEVIATION,
            Self::Squared => root_mean_square(residuals),
            // By the median, the hard rows beside a plateau would all be glitches.
            Self::Robust => {
                let sizes = sorted(residuals.map(f64::abs), scratch);
                quantile(sizes, ORDINARY_SHARE * (1.0 - glitch_share)) / ORDINARY_DEVIATIONS
            }
        };
        deviation.squared().max(LEAST_VARIANCE)
    }

    /// The factor on a classifier's outputs under which each `[target, output]` is likeliest
    /// (Guo et al. 2017). A network's log odds are too large on rows that it has not seen.
    pub fn tempering(self, rows: impl Iterator<Item = [f64; 2]> + Clone) -> f64 {
        let Self::Logistic { offset } = self else {
            return 1.0;
        };
        let (mut low, mut high) = (0.0, 1.0);
        for _ in 0..TEMPERING_STEPS {
            let middle = 0.5 * (low + high);
            let slope = |[sign, output]: [f64; 2]| {
                sign * output * probability_of_other(sign, middle * output + offset)
            };
            *if rows.clone().map(slope).sum::<f64>() < 0.0 {
                &mut high
            } else {
                &mut low
            } = middle;
        }
        high
    }
}

#[test]
fn tempering_finds_the_true_odds() {
    // Three of four are right, at log odds of 4.
    let rows = [[1.0, 4.0], [1.0, 4.0], [-1.0, -4.0], [-1.0, 4.0]];
    let factor = Loss::Logistic { offset: 0.0 }.tempering(rows.into_iter());
    crate::testing::assert_close(4.0 * factor, crate::real::ln(3.0), 1e-3);
}
