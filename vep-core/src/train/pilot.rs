//! The pilot: a small fit that finds where the main one should start.
//!
//! Heavy tails can write a real, sharp feature off as outliers, and a Gaussian is ruined by
//! glitches. So a robust fit tries up to three starts, and keeps the one that predicts left-out rows
//! best: a Gaussian on the rows that passed the screen; the same with its tails let out; and a wary
//! one that is heavy-tailed throughout.

use super::ascent::Ascent;
use super::contest::{Verdict, judge, vouch};
use super::fit::Fit;
use super::hypothesis::Hypothesis;
use super::inducing::Enough;
use super::plan::{Plan, Setup};
use super::step::Learn;
use crate::arena::Arena;
use crate::elbo::Row;
use crate::error::Result;
use crate::flow::LOCATION;
use crate::real::{Float, exp, ln};

/// Length scales tried first, relative to the natural one: the likelihood can peak at several.
const SHORTENINGS: [f64; 5] = [1.0, 0.3, 0.08, 0.02, 0.006];
const STEPS: usize = 40;
const TOLERANCE_PER_ROW: f64 = 4e-3;
/// The spread of the noise's log variance when the tails are let out, and in the wary start.
const TRUSTING_SPREAD: f64 = 0.5;
const WARY_SPREAD: f64 = 1.5;
/// Beyond this many deviations, a residual is reason to try the wary start, and that start begins
/// by taking a target for a glitch.
const WARY_LIMIT: f64 = 5.0;
/// Gaussian fits after which the suspects are reviewed.
const REVIEWS: usize = 3;

#[derive(Clone, Copy, PartialEq)]
enum Start {
    Gaussian,
    Tails,
    Wary,
}

#[derive(Clone, Copy)]
enum Phase {
    /// Trying the length scale with this index; the best so far, with its objective.
    Scan(usize, (f64, f64)),
    Climb(Ascent),
}

pub(super) struct Pilot<'a> {
    start: Start,
    phase: Phase,
    /// The best start so far, and what it came to.
    kept: Start,
    kept_noise: f64,
    gaussian_noise: f64,
    reviews: usize,
    /// The rows, and the most inducing points.
    size: Setup,
    /// Whether some start with heavy tails was clearly worse than an earlier one.
    tails_hid_signal: bool,
    kept_rows: &'a mut [Row],
    kept_parameters: &'a mut [f64],
}

impl<'a> Pilot<'a> {
    const FIRST_SCAN: Phase = Phase::Scan(0, (1.0, f64::MIN));

    pub fn new(arena: &mut Arena<'a, f64>, plan: &Plan) -> Self {
        Self {
            start: Start::Gaussian,
            gaussian_noise: 0.0,
            reviews: 0,
            size: Setup::full(0),
            tails_hid_signal: false,
            phase: Self::FIRST_SCAN,
            kept: Start::Gaussian,
            kept_noise: 0.0,
            kept_rows: arena.lines(plan.pilot(plan.data.rows).rows),
            kept_parameters: arena.lines(Hypothesis::capacity(plan, 0)),
        }
    }

    pub fn begin(&mut self, fit: &mut Fit) {
        (self.start, self.phase, self.tails_hid_signal, self.reviews) =
            (Start::Gaussian, Self::FIRST_SCAN, false, 0);
        self.size = fit.plan.pilot(fit.count);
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
            fit.rows[..self.size.rows]
                .iter_mut()
                .for_each(|row| (row.precision, row.shift) = (0.25, 0.5 * row.target));
        }
    }

    pub fn fraction(&self) -> f64 {
        let within = if let Phase::Climb(ascent) = &self.phase {
            ascent.fraction()
        } else {
            0.0
        };
        (f64::from(self.start as u8) + within) / 3.0
    }

    /// Places the pilot's inducing points for the present kernel.
    fn setup(&self, fit: &mut Fit) -> Setup {
        let setup = self.size;
        Setup {
            sites: setup
                .sites
                .map(|_| fit.choose_inducing(setup, 0, Enough::Never)),
            ..setup
        }
    }

    fn climb(&mut self, fit: &mut Fit) {
        let (setup, warm_up) = (self.setup(fit), 2 * self.start as usize);
        self.phase = Phase::Climb(
            Ascent::new(fit, setup, Learn::Parameters, STEPS, TOLERANCE_PER_ROW).warmed_up(warm_up),
        );
    }

    /// Returns whether the pilot is over.
    pub fn step(&mut self, fit: &mut Fit, hurry: bool) -> Result<bool> {
        let setup = match &mut self.phase {
            &mut Phase::Scan(index, best) => {
                self.scan(fit, index, best);
                return Ok(false);
            }
            Phase::Climb(ascent) => {
                if !ascent.step(fit, hurry)? {
                    return Ok(false);
                }
                ascent.setup
            }
        };
        let finer = fit.plan.fine_pilot(fit.count);
        let may_refine =
            self.start == Start::Gaussian && self.size != finer && !hurry && !fit.classifies();
        if may_refine && fit.misses_detail(setup.rows) {
            (self.size, self.phase) = (finer, Self::FIRST_SCAN);
            fit.likelihood_parameters()[LOCATION] = ln(fit.scaling.noise_guess.min(0.1));
            return Ok(false);
        }
        if !fit.is_robust() {
            return Ok(true);
        }
        // Left-out predictions need the evidence that the posterior was made from.
        let measured = fit.evaluate_whole(setup, Learn::Nothing).is_ok();
        let any_far = fit.rows[..setup.rows]
            .iter()
            .filter(|row| !row.is_marker())
            .any(|row| {
                (row.target - row.mean).squared()
                    > WARY_LIMIT.squared() * (fit.typical_noise() + row.variance)
            });
        if self.start == Start::Gaussian
            && self.reviews < REVIEWS
            && !hurry
            && fit.review_suspects(setup.rows)
        {
            (self.phase, self.reviews) = (Self::FIRST_SCAN, self.reviews + 1);
            return Ok(false);
        }
        if self.start == Start::Gaussian || (measured && self.improves(fit, setup.rows)) {
            let len = fit.hypothesis.len(0);
            (self.kept, self.kept_noise) = (self.start, fit.typical_noise());
            self.kept_rows[..setup.rows].copy_from_slice(&fit.rows[..setup.rows]);
            self.kept_parameters[..len].copy_from_slice(&fit.parameters[..len]);
        }
        if self.start == Start::Tails {
            fit.plan_floor(setup.rows, self.gaussian_noise);
        }
        match self.start {
            Start::Gaussian => {
                self.gaussian_noise = fit.typical_noise();
                Self::let_tails_out(fit, setup.rows);
                self.start = Start::Tails;
                self.climb(fit);
            }
            Start::Tails if !hurry && any_far => {
                Self::be_wary(fit, setup.rows);
                (self.start, self.phase) = (Start::Wary, Self::FIRST_SCAN);
            }
            Start::Tails | Start::Wary => {
                self.restore(fit, setup.rows);
                return Ok(true);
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
            return self.climb(fit);
        }
        let setup = self.setup(fit);
        match fit.evaluate_whole(setup, Learn::Nothing) {
            Ok(objective) if objective > best.1 => best = (shortening, objective),
            _ => {}
        }
        self.phase = Phase::Scan(index + 1, best);
    }

    /// Whether the start just ended should replace the one kept.
    fn improves(&mut self, fit: &Fit, rows: usize) -> bool {
        let verdict = judge(
            &fit.rows[..rows],
            self.kept_rows,
            fit.typical_noise(),
            self.gaussian_noise,
        );
        if verdict == Verdict::HidesSignal {
            self.tails_hid_signal = true;
            vouch(
                &fit.rows[..rows],
                self.kept_rows,
                fit.typical_noise(),
                self.kept_noise,
            );
        }
        verdict == Verdict::Better || (verdict == Verdict::Even && self.kept == Start::Gaussian)
    }

    fn restore(&self, fit: &mut Fit, rows: usize) {
        let len = fit.hypothesis.len(0);
        fit.rows[..rows].copy_from_slice(&self.kept_rows[..rows]);
        fit.parameters[..len].copy_from_slice(&self.kept_parameters[..len]);
        if self.kept == Start::Gaussian {
            Self::let_tails_out(fit, rows);
        }

        if self.tails_hid_signal {
            fit.anchor_kernel();
            fit.restraint.vouched_noise = self.kept_noise;
        }
    }

    fn let_tails_out(fit: &mut Fit, rows: usize) {
        let variance = exp(fit.likelihood_parameters()[LOCATION]);
        fit.set_likelihood(true);
        let (Some(law), rows) = (fit.hypothesis.likelihood.noise(), &mut fit.rows[..rows]) else {
            return;
        };
        let glitches = rows
            .iter()
            .filter(|row| row.flags == Row::SUSPECT)
            .map(|row| row.target - row.mean);
        law.start(
            variance,
            TRUSTING_SPREAD,
            glitches,
            rows.len(),
            fit.hypothesis.parts(fit.parameters, 0).likelihood,
        );
        rows.iter_mut().for_each(|row| row.flags &= !Row::SUSPECT);
    }

    /// Starts again from a constant function, trusting a row the less the farther it is from that.
    fn be_wary(fit: &mut Fit, rows: usize) {
        let (Some(law), rows) = (fit.hypothesis.likelihood.noise(), &mut fit.rows[..rows]) else {
            return;
        };
        let variance = fit.scaling.robust_variance;
        let noise = fit.scaling.noise_guess.min(0.25 * variance);
        let glitches = rows
            .iter()
            .filter(|row| !row.is_marker())
            .map(|row| row.target)
            .filter(|target| target.squared() > WARY_LIMIT.squared() * variance);
        law.start(
            noise,
            WARY_SPREAD,
            glitches,
            rows.len(),
            fit.hypothesis.parts(fit.parameters, 0).likelihood,
        );
        for row in rows.iter_mut().filter(|row| !row.is_marker()) {
            row.precision =
                1.0 / (noise * (1.0 + (row.target.squared() / (4.0 * variance)).squared()));
            (row.shift, row.mean) = (row.precision * row.target, 0.0);
        }
    }
}
