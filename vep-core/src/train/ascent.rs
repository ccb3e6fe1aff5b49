//! A run of steps on all rows at once, and when it stops.

use super::fit::Fit;
use super::plan::Setup;
use super::step::Learn;
use crate::error::Result;

/// Progress is judged over this many steps.
const WINDOW: usize = 10;
/// An inducing point's step, relative to a parameter's.
const INDUCING_PACE: f64 = 0.2;

#[derive(Clone, Copy)]
pub(super) struct Ascent {
    pub setup: Setup,
    learn: Learn,
    restrained: bool,
    /// Steps at the start that only let the evidence catch up.
    warm_up: usize,
    most_steps: usize,
    /// The gain over a window, in nats, that is no longer worth the steps.
    tolerance: f64,
    taken: usize,
    /// The best objective as of each of the latest steps.
    best: [f64; WINDOW],
    pub converged: bool,
}

impl Ascent {
    pub fn new(
        fit: &mut Fit,
        setup: Setup,
        learn: Learn,
        most_steps: usize,
        tolerance_per_row: f64,
    ) -> Self {
        fit.optimiser.reset();
        fit.mark();
        let tolerance = tolerance_per_row * setup.rows.max(200) as f64;
        Self {
            setup,
            learn,
            restrained: false,
            warm_up: 0,
            most_steps,
            tolerance,
            taken: 0,
            best: [f64::MIN; WINDOW],
            converged: false,
        }
    }

    pub fn warmed_up(self, warm_up: usize) -> Self {
        Self { warm_up, ..self }
    }

    /// For the main run: applies the noise's floor, and the jitter that `f32` needs.
    pub fn restrained(self) -> Self {
        Self {
            restrained: true,
            ..self
        }
    }

    pub fn fraction(&self) -> f64 {
        self.taken as f64 / self.most_steps as f64
    }

    /// Returns whether the run is over. If so, the posterior is that of the present parameters.
    pub fn step(&mut self, fit: &mut Fit, hurry: bool) -> Result<bool> {
        let warming = self.taken < self.warm_up;
        let Ok(objective) = fit.evaluate_whole(
            self.setup,
            if warming { Learn::Evidence } else { self.learn },
        ) else {
            fit.optimiser.shorten_rprop_steps();
            return fit.step_back().map(|()| false);
        };
        let latest = self.best[(self.taken + WINDOW - 1) % WINDOW];
        let best = if warming {
            f64::MIN
        } else {
            latest.max(objective)
        };
        let earlier = core::mem::replace(&mut self.best[self.taken % WINDOW], best);
        self.taken += 1;
        if self.restrained
            && self.taken.is_multiple_of(WINDOW / 2)
            && self.taken < self.most_steps
            && !hurry
            && fit.steady_for_single_precision()
        {
            // The objective is now another.
            self.best = [f64::MIN; WINDOW];
            return Ok(false);
        }
        self.converged =
            !warming && best - earlier < self.tolerance && best - objective < self.tolerance;
        if self.converged || self.taken >= self.most_steps || (hurry && !warming) {
            return Ok(true);
        }
        if !warming {
            let sites = if self.learn == Learn::Everything {
                self.setup.site_count()
            } else {
                0
            };
            fit.failures = fit
                .failures
                .saturating_sub(u32::from(self.taken.is_multiple_of(WINDOW)));
            if self.restrained {
                fit.restrain_tails(0..self.setup.rows, 1.0);
            }
            fit.optimiser
                .rprop(&mut fit.gradient[..fit.hypothesis.len(sites)]);
            fit.take_step(sites, INDUCING_PACE);
        }
        Ok(false)
    }
}
