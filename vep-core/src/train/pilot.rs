//! The pilot: a small fit that finds where the main one should start.
//!
//! Heavy tails can write a real, sharp feature off as outliers, and a Gaussian is ruined by
//! glitches. So a robust fit tries two starts. The trusting one is Gaussian on the rows that
//! passed the screen, and lets the tails out afterwards. The wary one is heavy-tailed throughout.
//! The one that predicts left-out rows better is kept.

use super::ascent::Ascent;
use super::fit::Fit;
use super::hypothesis::Hypothesis;
use super::inducing::Enough;
use super::plan::{Plan, Setup};
use super::step::Learn;
use crate::arena::Arena;
use crate::elbo::Row;
use crate::error::Result;
use crate::real::Float;

/// Length scales tried first, relative to the natural one: the likelihood can peak at several.
const SHORTENINGS: [f64; 4] = [1.0, 0.3, 0.08, 0.02];
const STEPS: usize = 40;
const TOLERANCE_PER_ROW: f64 = 4e-3;
/// The spread of the noise's log variance when the tails are let out, and in the wary start.
const TRUSTING_SPREAD: f64 = 0.5;
const WARY_SPREAD: f64 = 1.5;
/// Beyond this many deviations of the bulk, the wary start begins by taking a target for a glitch.
const WARY_LIMIT: f64 = 5.0;

#[derive(Clone, Copy, PartialEq)]
enum Start {
    Trusting,
    Wary,
}

#[derive(Clone, Copy)]
enum Phase {
    /// Trying the length scale with this index; the best so far, with its objective.
    Scan(usize, (f64, f64)),
    Gaussian(Ascent),
    Tails(Ascent),
}

pub(super) struct Pilot<'a> {
    start: Start,
    phase: Phase,
    /// What the trusting start came to.
    kept_rows: &'a mut [Row],
    kept_parameters: &'a mut [f64],
}

/// The sum of absolute errors on left-out rows, less that of `others`. A glitch adds at most the
/// difference between the two predictions, however large it is.
fn excess_error(rows: &[Row], others: &[Row]) -> f64 {
    let differences = rows.iter().zip(others).map(|(row, other)| {
        let (own, other) = (row.left_out().0, other.left_out().0);
        let target = row.target.within(own.min(other), own.max(other));
        (target - own).abs() - (target - other).abs()
    });
    differences.sum()
}

impl<'a> Pilot<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &Plan) -> Self {
        Self {
            start: Start::Trusting,
            phase: Phase::Scan(0, (1.0, f64::MIN)),
            kept_rows: arena.lines(plan.pilot(plan.data.rows).rows),
            kept_parameters: arena.lines(Hypothesis::capacity(plan, 0)),
        }
    }

    pub fn begin(&mut self, fit: &mut Fit) {
        (self.start, self.phase) = (Start::Trusting, Phase::Scan(0, (1.0, f64::MIN)));
        fit.set_likelihood(false);
        if let Some(law) = fit.hypothesis.likelihood.noise() {
            law.start(
                fit.scaling.noise_guess,
                1.0,
                core::iter::empty(),
                0,
                fit.likelihood_parameters(),
            );
        } else {
            // The logistic likelihood's curvature and slope at even odds.
            let rows = fit.plan.pilot(fit.count).rows;
            fit.rows[..rows]
                .iter_mut()
                .for_each(|row| (row.precision, row.shift) = (0.25, 0.5 * row.target));
        }
    }

    pub fn fraction(&self) -> f64 {
        match (self.start, &self.phase) {
            (Start::Trusting, Phase::Scan(..)) => 0.0,
            (_, Phase::Gaussian(ascent)) => ascent.fraction() / 3.0,
            (Start::Trusting, Phase::Tails(ascent)) => (1.0 + ascent.fraction()) / 3.0,
            (Start::Wary, Phase::Scan(..)) => 2.0 / 3.0,
            (Start::Wary, Phase::Tails(ascent)) => (2.0 + ascent.fraction()) / 3.0,
        }
    }

    /// Places the pilot's inducing points for the present kernel.
    fn setup(fit: &mut Fit) -> Setup {
        let setup = fit.plan.pilot(fit.count);
        Setup {
            sites: setup
                .sites
                .map(|_| fit.choose_inducing(setup, 0, Enough::Never)),
            ..setup
        }
    }

    fn ascent(fit: &mut Fit) -> Ascent {
        let setup = Self::setup(fit);
        Ascent::new(fit, setup, Learn::Parameters, STEPS, TOLERANCE_PER_ROW)
    }

    /// Returns whether the pilot is over.
    pub fn step(&mut self, fit: &mut Fit, hurry: bool) -> Result<bool> {
        match &mut self.phase {
            &mut Phase::Scan(index, best) => self.scan(fit, index, best),
            Phase::Gaussian(ascent) => {
                if ascent.step(fit, hurry)? {
                    crate::trace!(
                        "gaussian {:.2} noise {:.3e} k {:.2?}",
                        ascent.fraction(),
                        fit.typical_noise(),
                        &fit.parameters[..6]
                    );
                    if !fit.is_robust() {
                        return Ok(true);
                    }
                    let rows = ascent.setup.rows;
                    Self::let_tails_out(fit, rows);
                    self.phase = Phase::Tails(Self::ascent(fit).warmed_up(2));
                }
            }
            Phase::Tails(ascent) => {
                if ascent.step(fit, hurry)? {
                    crate::trace!(
                        "tails {:.2} noise {:.3e} k {:.2?} {:.2?}",
                        ascent.fraction(),
                        fit.typical_noise(),
                        &fit.parameters[..6],
                        &fit.noise_parameters()[..2]
                    );
                    let setup = ascent.setup;
                    // Left-out predictions need the evidence that the posterior was made from.
                    let measured = fit.evaluate_whole(setup, Learn::Nothing).is_ok();
                    return Ok(self.conclude(fit, setup.rows, measured, hurry));
                }
            }
        }
        Ok(false)
    }

    fn scan(&mut self, fit: &mut Fit, index: usize, mut best: (f64, f64)) {
        let variance = if self.start == Start::Wary {
            fit.scaling.robust_variance
        } else {
            1.0
        };
        let shortening = SHORTENINGS.get(index).copied().unwrap_or(best.0);
        fit.hypothesis
            .reset_kernel(fit.parameters, variance, shortening);
        if index >= SHORTENINGS.len() {
            self.phase = if self.start == Start::Wary {
                Phase::Tails(Self::ascent(fit).warmed_up(4))
            } else {
                Phase::Gaussian(Self::ascent(fit))
            };
            return;
        }
        let setup = Self::setup(fit);
        match fit.evaluate_whole(setup, Learn::Nothing) {
            Ok(objective) if objective > best.1 => best = (shortening, objective),
            _ => {}
        }
        self.phase = Phase::Scan(index + 1, best);
    }

    fn let_tails_out(fit: &mut Fit, rows: usize) {
        let variance = fit.likelihood_parameters()[crate::flow::LOCATION].exponential();
        fit.set_likelihood(true);
        let (Some(law), rows) = (fit.hypothesis.likelihood.noise(), &mut fit.rows[..rows]) else {
            return;
        };
        let glitches = rows
            .iter()
            .filter(|row| row.set_aside())
            .map(|row| row.target - row.mean);
        law.start(
            variance,
            TRUSTING_SPREAD,
            glitches,
            rows.len(),
            fit.hypothesis.parts(fit.parameters, 0).likelihood,
        );
        rows.iter_mut().for_each(|row| row.suspect = 0);
    }

    /// Ends a start. Returns whether the pilot is over.
    fn conclude(&mut self, fit: &mut Fit, rows: usize, measured: bool, hurry: bool) -> bool {
        let (len, typical) = (fit.hypothesis.len(0), fit.typical_noise());
        let rows = &mut fit.rows[..rows];
        if self.start == Start::Wary {
            crate::trace!("excess {}", excess_error(rows, self.kept_rows));
            if !(measured && excess_error(rows, self.kept_rows) < 0.0) {
                rows.copy_from_slice(&self.kept_rows[..rows.len()]);
                fit.parameters[..len].copy_from_slice(&self.kept_parameters[..len]);
            }
            return true;
        }
        let is_far = |row: &Row| {
            (row.target - row.mean).squared() > WARY_LIMIT.squared() * (typical + row.variance)
        };
        let (variance, Some(law)) = (
            fit.scaling.robust_variance,
            fit.hypothesis.likelihood.noise(),
        ) else {
            return true;
        };
        let is_extreme = |row: &&Row| row.target.squared() > WARY_LIMIT.squared() * variance;
        if hurry || !rows.iter().any(|row| is_far(row) || is_extreme(&row)) {
            return true;
        }
        self.kept_rows[..rows.len()].copy_from_slice(rows);
        self.kept_parameters[..len].copy_from_slice(&fit.parameters[..len]);
        let noise = fit.scaling.noise_guess.min(0.25 * variance);
        let glitches = rows.iter().filter(is_extreme).map(|row| row.target);
        law.start(
            noise,
            WARY_SPREAD,
            glitches,
            rows.len(),
            fit.hypothesis.parts(fit.parameters, 0).likelihood,
        );
        for row in rows {
            row.precision =
                1.0 / (noise * (1.0 + (row.target.squared() / (4.0 * variance)).squared()));
            (row.shift, row.mean) = (row.precision * row.target, 0.0);
        }
        (self.start, self.phase) = (Start::Wary, Phase::Scan(0, (1.0, f64::MIN)));
        false
    }
}
