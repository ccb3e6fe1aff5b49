//! Keeping heavy tails from giving up the hard rows.
//!
//! Where the function is hard to fit in places, the ELBO gains by calling those rows outliers, and
//! fitting the rest more closely or more smoothly. Three restraints prevent that while the function
//! is learned. A floor keeps the noise variance above a share of the mean squared residual, gross
//! glitches aside; a Gaussian would keep it at all of that. An anchor keeps the kernel from
//! growing smoother than the pilot's. And rows on a feature that the pilot saw written off keep
//! Gaussian noise.

use super::fit::Fit;
use super::plan::Plan;
use crate::arena::Arena;
use crate::flow::{LOCATION, LOG_SPREAD, NOISE_PARAMETERS};
use crate::kernel::{MAX_FACTORS, Structure};
use crate::likelihood::Observation;
use crate::real::{Float, ln, sqrt};
use core::ops::Range;

/// A residual beyond this many deviations of the Gaussian start is a gross glitch.
const GROSS: f64 = 10.0;
const FLOOR_SHARE: f64 = 0.15;
/// How far an anchored log variance may fall, and a log length scale rise.
const SLACK: f64 = 0.2;

pub(super) struct Restraint<'a> {
    /// Where gross glitches begin, if the noise has a floor.
    pub gross_residual: Option<f64>,
    pub anchored: bool,
    /// The noise variance of the rows that are vouched for.
    pub vouched_noise: f64,
    anchor: &'a mut [f64],
}

impl<'a> Restraint<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &Plan) -> Self {
        Self {
            gross_residual: None,
            anchored: false,
            vouched_noise: 1.0,
            anchor: arena.lines(MAX_FACTORS + 2 * plan.coordinates),
        }
    }

    pub fn hold(&self, structure: Structure, kernel: &mut [f64]) {
        if self.anchored {
            (0..structure.terms())
                .for_each(|term| kernel[term] = kernel[term].max(self.anchor[term] - SLACK));
            for index in (0..structure.coordinates.len()).map(|c| structure.length_scale_index(c)) {
                kernel[index] = kernel[index].min(self.anchor[index] + SLACK);
            }
        }
    }
}

impl Fit<'_> {
    pub fn anchor_kernel(&mut self) {
        let count = self.hypothesis.structure().parameter_count();
        self.restraint.anchor[..count].copy_from_slice(&self.parameters[..count]);
        self.restraint.anchored = true;
    }

    /// After a heavy-tailed fit of the first `rows`: gives the main run a floor, unless the lesser
    /// outliers are noise, which a floor would only let in.
    pub fn plan_floor(&mut self, rows: usize, gaussian_noise: f64) {
        let gross = GROSS * sqrt(gaussian_noise);
        self.restraint.gross_residual =
            (!self.has_scattered_outliers(rows, gross)).then_some(gross);
    }

    /// Moves the floor by `rate` towards what the residuals of these rows call for. With a rate of
    /// 1, for exact steps, it only falls, so that the objective never does.
    pub fn restrain_tails(&mut self, rows: Range<usize>, rate: f64) {
        let (Some(gross), Observation::Noise(law)) = (
            self.restraint.gross_residual,
            &mut self.hypothesis.likelihood.observation,
        ) else {
            return;
        };
        let count = rows.len() as f64;
        let squares = self.rows[rows]
            .iter()
            .filter(|row| !row.set_aside())
            .map(|row| (row.target - row.mean).squared());
        let mean: f64 = squares
            .filter(|&square| square < gross * gross)
            .sum::<f64>()
            / count;
        let wanted = (FLOOR_SHARE * mean).max(self.scaling.noise_floor);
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
            parameters[LOCATION] = ln(typical);
            parameters[LOG_SPREAD..NOISE_PARAMETERS].fill(0.0);
        }
        was_held
    }
}
