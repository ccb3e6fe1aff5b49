//! Keeping heavy tails from giving up the hard rows.
//!
//! Where the function is hard to fit in places, the ELBO gains by calling those rows outliers and
//! fitting the rest ever more closely. So while the function is learned, the noise variance is
//! kept above a share of the mean squared residual, gross glitches aside. A Gaussian would keep it
//! at all of that. Calibration lifts the floor again.

use super::fit::Fit;
use crate::flow::{LOCATION, LOG_SPREAD, NOISE_PARAMETERS};
use crate::likelihood::Observation;
use crate::real::Float;
use core::ops::Range;

/// A residual beyond this many deviations of the Gaussian start is a gross glitch.
const GROSS: f64 = 10.0;

#[derive(Clone, Copy)]
pub(super) struct Restraint {
    pub share: f64,
    /// The noise variance of the Gaussian start.
    pub gaussian_noise: f64,
}

impl Fit<'_> {
    /// Moves the floor by `rate` towards what the residuals of these rows call for. With a rate of
    /// 1, for exact steps, it only falls, so that the objective never does.
    pub fn restrain_tails(&mut self, rows: Range<usize>, rate: f64) {
        let (Some(restraint), Observation::Noise(law)) =
            (self.restraint, &mut self.hypothesis.likelihood.observation)
        else {
            return;
        };
        let count = rows.len() as f64;
        let squares = self.rows[rows]
            .iter()
            .filter(|row| !row.set_aside())
            .map(|row| (row.target - row.mean).squared());
        let mean: f64 = squares
            .filter(|&square| square < GROSS.squared() * restraint.gaussian_noise)
            .sum::<f64>()
            / count;
        let wanted = (restraint.share * mean).max(self.scaling.noise_floor);
        let is_first = law.floor == self.scaling.noise_floor;
        law.floor = if is_first {
            wanted
        } else if rate < 1.0 {
            law.floor + rate * (wanted - law.floor)
        } else {
            law.floor.min(wanted)
        };
    }

    /// Returns whether the floor had been holding the noise up. Its shape then means nothing, and is reset.
    pub fn lift_restraint(&mut self) -> bool {
        let (typical, Observation::Noise(law)) = (
            self.typical_noise(),
            &mut self.hypothesis.likelihood.observation,
        ) else {
            return false;
        };
        let was_held = core::mem::replace(&mut law.floor, self.scaling.noise_floor) - law.floor
            > 0.5 * typical;
        if was_held {
            let parameters = self.likelihood_parameters();
            parameters[LOCATION] = typical.logarithm();
            parameters[LOG_SPREAD..NOISE_PARAMETERS].fill(0.0);
        }
        was_held
    }
}
