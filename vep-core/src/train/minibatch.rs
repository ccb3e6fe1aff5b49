//! A run of minibatch steps: natural gradients for the posterior, Adam for the rest.

use super::fit::Fit;
use super::plan::Setup;
use crate::error::Result;
use crate::knob;

/// Progress is judged over windows of this many steps.
const WINDOW: usize = 50;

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
        let most_steps = ((knob("BUDGET", 6e12) / operations) as usize)
            .clamp(300, knob("STEPS", 2000.0) as usize);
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
        let natural_rate =
            (knob("RHO", 0.1) * (0.3 + 0.7 * heat)).max(1.0 / (self.taken + 2) as f64);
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
        let warmth = ((self.taken + 1) as f64 / 10.0).min(1.0);
        fit.optimiser.adam(
            &mut fit.gradient[..fit.hypothesis.len(sites)],
            knob("LR", 0.03) * heat * warmth,
            self.taken,
        );
        fit.take_step(sites, knob("PACE", 0.5));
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
        crate::trace!(
            "  mb {} {:.4} noise {:.3e} k {:.2?}",
            self.taken,
            self.windows[0],
            fit.typical_noise(),
            &fit.parameters[..6]
        );
        let [first, second, third, fourth] = self.windows;
        if self.taken <= self.cooling.0
            && 0.5 * (first + second) - (0.5 * third + 0.5 * fourth) < knob("TOL", 0.01)
        {
            self.cooling = (self.taken, self.cooling.1.min(self.taken + self.taken / 2));
            self.converged = true;
        }
        self.windows = [0.0, first, second, third];
        fit.failures = fit.failures.saturating_sub(1);
    }
}
