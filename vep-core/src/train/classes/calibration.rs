//! Making the probabilities honest: a gain and an offset for each class's score, and a floor for wrong
//! labels, under which the classes of left-out rows are likeliest.

use super::policy::{
    CALIBRATION_STEPS, LOG_GAIN_PRIOR, MOST_FLOOR, OFFSET_DEVIATION, OWN_LOG_GAIN_DEVIATION,
    WRONG_LABEL_ROWS,
};
use crate::classes::{likeliest, to_probabilities};
use crate::freeze::Fitted;
use crate::limits::MAX_CLASSES;
use crate::model::classes::Coupling;
use crate::optimise::{climb, normal_penalty};
use crate::real::{exp, ln, sqrt};
use crate::train::policy::WHOLE_BATCH_ROWS;
use core::f64::consts::FRAC_PI_8;

// Places among the parameters. Each class has a place after the last two.
const LOG_FLOOR: usize = 0;
const LOG_GAIN: usize = 1;
const OWN_LOG_GAINS: usize = 2;
const OFFSETS: usize = OWN_LOG_GAINS + MAX_CLASSES;
const PARAMETERS: usize = OFFSETS + MAX_CLASSES;

/// A left-out row's class, and the score that it got for each class.
pub(super) type Scored<'s> = (usize, &'s [f32]);

fn gain(parameters: &[f64], class: usize) -> f64 {
    exp(parameters[LOG_GAIN] + parameters[OWN_LOG_GAINS + class])
}

/// The log probability of the rows' classes, with the priors. Adds its gradient to `out`.
fn log_posterior(
    parameters: &[f64],
    rows: impl Iterator<Item = (usize, impl AsRef<[f32]>)>,
    out: &mut [f64],
) -> f64 {
    let gains: [f64; MAX_CLASSES] = core::array::from_fn(|class| gain(parameters, class));
    let (floor, mut shares) = (exp(parameters[LOG_FLOOR]), [0.0; MAX_CLASSES]);
    let mut sum = WRONG_LABEL_ROWS * parameters[LOG_FLOOR];
    out[LOG_FLOOR] += WRONG_LABEL_ROWS;
    for (label, scores) in rows {
        let scores = scores.as_ref();
        let (shares, even) = (&mut shares[..scores.len()], 1.0 / scores.len() as f64);
        let scaled = |class: usize| gains[class] * f64::from(scores[class]);
        for (class, share) in shares.iter_mut().enumerate() {
            *share = scaled(class) + parameters[OFFSETS + class];
        }
        to_probabilities(shares, 0.0);
        let probability = (1.0 - floor) * shares[label] + floor * even;
        sum += ln(probability);
        out[LOG_FLOOR] += floor * (even - shares[label]) / probability;
        let belief = (1.0 - floor) * shares[label] / probability;
        for (class, share) in shares.iter().enumerate() {
            let slope = belief * (f64::from(class == label) - share);
            out[OFFSETS + class] += slope;
            out[OWN_LOG_GAINS + class] += slope * scaled(class);
            out[LOG_GAIN] += slope * scaled(class);
        }
    }
    for place in LOG_GAIN..PARAMETERS {
        let prior = match place {
            LOG_GAIN => LOG_GAIN_PRIOR,
            ..OFFSETS => (0.0, OWN_LOG_GAIN_DEVIATION),
            _ => (0.0, OFFSET_DEVIATION),
        };
        sum += normal_penalty(parameters[place], prior, &mut out[place]);
    }
    sum
}

/// The best of the first `N` parameters, with the rest at 0.
fn best<const N: usize>(
    rows: impl Iterator<Item = (usize, impl AsRef<[f32]>)> + Clone,
) -> [f64; PARAMETERS] {
    let (mut free, mut all) = ([0.0; N], [0.0; PARAMETERS]);
    free[LOG_FLOOR] = -ln(1.0 + rows.clone().count() as f64);
    climb(
        &mut free,
        &[[f64::MIN, ln(MOST_FLOOR)]],
        CALIBRATION_STEPS,
        |free, out| {
            let mut gradient = [0.0; PARAMETERS];
            all[..N].copy_from_slice(free);
            log_posterior(&all, rows.clone(), &mut gradient);
            out.copy_from_slice(&gradient[..N]);
        },
    );
    all[..N].copy_from_slice(&free);
    all
}

/// The factor on the log odds of a fit of two classes. Its variance alone makes it too timid.
#[inline(never)]
pub(crate) fn gain_of_two(fitted: &Fitted) -> f64 {
    let rows = fitted
        .left_out_log_odds()
        .take(WHOLE_BATCH_ROWS)
        .map(|(row, log_odds)| {
            // MacKay's (1992) approximation of the log odds after averaging over the variance.
            let averaged = log_odds / sqrt(1.0 + FRAC_PI_8 * row.variance);
            (
                fitted.setup.features.given(row.index) as usize,
                [0.0, averaged as f32],
            )
        });
    exp(best::<OWN_LOG_GAINS>(rows.filter(|(_, [_, score])| score.is_finite()))[LOG_GAIN])
}

#[inline(never)]
pub(super) fn calibrate<'s>(rows: impl Iterator<Item = Scored<'s>> + Clone) -> Coupling {
    let parameters = best::<PARAMETERS>(rows);
    Coupling {
        floor: exp(parameters[LOG_FLOOR]) as f32,
        gains: core::array::from_fn(|class| gain(&parameters, class) as f32),
        offsets: core::array::from_fn(|class| parameters[OFFSETS + class] as f32),
    }
}

/// Counts, for each class, how many of its rows are taken for each class.
pub(super) fn confuse<'s>(
    rows: impl Iterator<Item = Scored<'s>>,
    coupling: &Coupling,
    counts: &mut [u32],
) {
    counts.fill(0);
    for (label, scores) in rows {
        let log_odds: heapless::Vec<f32, MAX_CLASSES> = (scores.iter().enumerate())
            .map(|(class, score)| coupling.gains[class] * score + coupling.offsets[class])
            .collect();
        counts[label * scores.len() + likeliest(&log_odds)] += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use crate::testing::{assert_close, assert_gradient};
    use std::vec::Vec;

    /// Rows whose true log odds are `gain` times their scores, with a share of labels drawn blindly.
    fn drawn(rows: usize, gain: f64, floor: f64) -> Vec<(usize, [f32; 4])> {
        let mut random = Random::new(5, 0);
        let mut row = |_| {
            let scores = [(); 4].map(|()| 3.0 * random.normal::<f32>());
            let mut chances = scores.map(|score| gain * f64::from(score));
            to_probabilities(&mut chances, floor);
            (random.choose(chances.into_iter()).unwrap(), scores)
        };
        (0..rows).map(&mut row).collect()
    }

    #[test]
    fn gradient_matches_finite_differences() {
        let (rows, mut random) = (drawn(20, 1.0, 0.1), Random::new(6, 0));
        let mut point = [(); PARAMETERS].map(|()| 0.3 * random.normal::<f64>());
        point[LOG_FLOOR] = -2.0;
        assert_gradient(&point, 1e-6, |point, out| {
            log_posterior(point, rows.iter().map(|row| (row.0, &row.1[..])), out)
        });
    }

    #[test]
    fn finds_the_gain_and_the_floor_that_drew_the_labels() {
        let rows = drawn(5000, 2.0, 0.1);
        let found = calibrate(rows.iter().map(|row| (row.0, &row.1[..])));
        assert_close(found.floor.into(), 0.1, 0.02);
        for class in 0..4 {
            assert_close(found.gains[class].into(), 2.0, 0.15);
            assert_close(found.offsets[class].into(), 0.0, 0.25);
        }
    }
}
