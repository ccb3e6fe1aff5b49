//! A run of minibatch steps: natural gradients for the posterior, Adam for the rest.

use super::fit::Fit;
use super::plan::Setup;
use crate::error::Result;

/// Progress is judged over windows of this many steps.
const WINDOW: usize = 50;
/// The gain per row over two windows, in nats, that is no longer worth the steps.
const TOLERANCE: f64 = 0.01;
/// The most floating-point operations to spend, about a minute on two cores, within these steps.
/// A count, unlike a clock, gives the same model on every machine.
const BUDGET: f64 = 6e12;
const STEPS: (usize, usize) = (300, 2000);
/// The natural gradient's rate, before and after cooling.
const NATURAL_RATE: (f64, f64) = (0.1, 0.03);
/// Adam's rate, and the steps over which it rises to that.
const ADAM_RATE: f64 = 0.03;
const WARM_UP: f64 = 10.0;
/// An inducing point's step, relative to a parameter's.
const INDUCING_PACE: f64 = 0.5;

#[derive(Clone, Copy)]
pub(super) struct Minibatches {
    pub setup: Setup,
    started: bool,
    next_row: usize,
    taken: usize,
    /// The rates fall to zero from the first of these steps to the second.
    cooling: (usize, usize),
    /// The mean objective per row in this window and in the three before it.
    windows: [f64; 4],
    pub converged: bool,
}

impl Minibatches {
    pub fn new(fit: &mut Fit, setup: Setup) -> Self {
        fit.optimiser.reset();
        fit.mark();
        let (sites, batch, features) = (
            setup.site_count() as f64,
            setup.batch as f64,
            fit.hypothesis.features as f64,
        );
        let operations =
            sites * (5.0 * sites * batch + 3.7 * sites * sites + 20.0 * features * batch);
        let most_steps = ((BUDGET / operations) as usize).clamp(STEPS.0, STEPS.1);
        let cooling = (most_steps * 2 / 3, most_steps);
        Self {
            setup,
            started: false,
            next_row: 0,
            taken: 0,
            cooling,
            windows: [0.0, f64::MIN, f64::MIN, f64::MIN],
            converged: false,
        }
    }

    pub fn fraction(&self) -> f64 {
        self.taken as f64 / self.cooling.1 as f64
    }

    /// Returns whether the run is over.
    pub fn step(&mut self, fit: &mut Fit, hurry: bool) -> Result<bool> {
        if self.try_step(fit).is_err() {
            self.started = false;
            return fit.step_back().map(|()| false);
        }
        Ok(hurry || self.taken >= self.cooling.1)
    }

    fn try_step(&mut self, fit: &mut Fit) -> Result<()> {
        let Setup { rows, batch, .. } = self.setup;
        if !self.started {
            fit.start_minibatches(self.setup)?;
            (self.started, self.next_row) = (true, batch);
        }
        if self.next_row + batch > rows {
            fit.random.shuffle(&mut fit.rows[..rows]);
            self.next_row = 0;
        }
        let heat = ((self.cooling.1 - self.taken) as f64
            / (self.cooling.1 - self.cooling.0) as f64)
            .min(1.0);
        let natural_rate = (NATURAL_RATE.1 + heat * (NATURAL_RATE.0 - NATURAL_RATE.1))
            .max(1.0 / (self.taken + 2) as f64);
        let objective = fit.evaluate_minibatch(
            self.setup,
            self.next_row..self.next_row + batch,
            natural_rate,
        )?;
        let jitter = fit.jitter();
        fit.restrain_tails(self.next_row..self.next_row + batch, 0.05);
        self.next_row += batch;

        if (self.taken + 1).is_multiple_of(WINDOW) {
            fit.steady_for_single_precision();
        }
        let sites = self.setup.site_count();
        let warmth = ((self.taken + 1) as f64 / WARM_UP).min(1.0);
        fit.optimiser.adam(
            &mut fit.gradient[..fit.hypothesis.len(sites)],
            ADAM_RATE * heat * warmth,
            self.taken,
        );
        fit.take_step(sites, INDUCING_PACE);
        fit.carry_posterior(self.setup, jitter)?;
        self.taken += 1;
        self.judge(objective / rows as f64, fit);
        Ok(())
    }

    /// Starts cooling once the objective has levelled off.
    fn judge(&mut self, objective: f64, fit: &mut Fit) {
        self.windows[0] += objective / WINDOW as f64;
        if !self.taken.is_multiple_of(WINDOW) {
            return;
        }
        let [first, second, third, fourth] = self.windows;
        if self.taken <= self.cooling.0
            && 0.5 * (first + second) - (0.5 * third + 0.5 * fourth) < TOLERANCE
        {
            self.cooling = (self.taken, self.cooling.1.min(self.taken + self.taken / 2));
            self.converged = true;
        }
        self.windows = [0.0, first, second, third];
        fit.failures = fit.failures.saturating_sub(1);
    }
}
