//! A run of minibatch steps: natural gradients for the posterior, Adam for the rest.

use super::draft::Draft;
use super::policy::{
    ADAM_RATE, CALIBRATION_ROWS, COLD_NATURAL_RATE, FACTORISING_OPERATIONS, FEWEST_MINIBATCH_STEPS,
    HOT_NATURAL_RATE, HOT_STEPS_PER_COOLING_STEP, KERNEL_OPERATIONS, LEAN_BUDGET, LEVELLED_GAIN,
    MINIBATCH_BUDGET, MINIBATCH_INDUCING_PACE, MINIBATCH_WINDOW, MOST_MINIBATCH_STEPS,
    PRODUCT_OPERATIONS,
};
use super::stepper::Stepper;
use super::tools::Tools;
use crate::error::Result;

#[derive(Clone, Copy)]
pub(super) struct Minibatches {
    batch: usize,
    /// The first rows, which no step takes.
    withheld: usize,
    started: bool,
    next_row: usize,
    taken: usize,
    /// The steps at the full rates, which then fall until the run has taken `most_steps`.
    hot_steps: usize,
    most_steps: usize,
    /// The mean objective per row in this window and in the three before it.
    windows: [f64; 4],
    pub converged: bool,
}

impl Minibatches {
    /// Inducing points that are learned from a row flatter its left-out error. So the first rows can be
    /// `withheld`, to judge the run by.
    pub fn new(draft: &Draft, withheld: usize, stepper: &mut Stepper, tools: &Tools) -> Self {
        stepper.adam().reset();
        let inducing = draft.hyper.inducing.unwrap_or(0);
        let batch = tools
            .plan
            .batch(draft.len, inducing)
            .min(draft.len - withheld);
        let features = tools.setup.features.list().len();
        let [points, rows, features] = [inducing, batch, features].map(|size| size as f64);
        let operations = points
            * (PRODUCT_OPERATIONS * points * rows
                + FACTORISING_OPERATIONS * points * points
                + KERNEL_OPERATIONS * features * rows);
        let budget = if tools.plan.tries_network(draft.len) {
            LEAN_BUDGET
        } else {
            MINIBATCH_BUDGET
        };
        let most_steps =
            ((budget / operations) as usize).clamp(FEWEST_MINIBATCH_STEPS, MOST_MINIBATCH_STEPS);
        let hot_steps = most_steps * HOT_STEPS_PER_COOLING_STEP / (HOT_STEPS_PER_COOLING_STEP + 1);
        Self {
            batch,
            withheld,
            started: false,
            next_row: 0,
            taken: 0,
            hot_steps,
            most_steps,
            windows: [0.0, f64::MIN, f64::MIN, f64::MIN],
            converged: false,
        }
    }

    pub fn fraction(&self) -> f64 {
        self.taken as f64 / self.most_steps as f64
    }

    /// Returns whether the run is over.
    pub fn step(
        &mut self,
        draft: &mut Draft,
        stepper: &mut Stepper,
        tools: &mut Tools,
    ) -> Result<bool> {
        if self.try_step(draft, stepper, tools).is_err() {
            self.started = false;
            return stepper.retreat(draft).map(|()| false);
        }
        Ok(tools.hurry || self.taken >= self.most_steps)
    }

    fn try_step(
        &mut self,
        draft: &mut Draft,
        stepper: &mut Stepper,
        tools: &mut Tools,
    ) -> Result<()> {
        let (setup, (hyper, rows)) = (tools.setup, draft.split());
        let count = rows.len() as f64;
        let (weight, rows) = (count / self.batch as f64, &mut rows[self.withheld..]);
        if !self.started {
            tools
                .inference
                .start_minibatches(setup, hyper, &mut rows[..self.batch], weight)?;
            self.started = true;
            self.next_row = self.batch;
        }
        if self.next_row + self.batch > rows.len() {
            // The same rows stay in front, so that runs can be compared on them.
            let (front, rest) =
                rows.split_at_mut((CALIBRATION_ROWS - self.withheld).min(rows.len()));
            tools.random.shuffle(front);
            tools.random.shuffle(rest);
            self.next_row = 0;
        }
        self.next_row += self.batch;
        let (first, last) = (self.hot_steps, self.most_steps);
        let heat = ((last - self.taken) as f64 / (last - first) as f64).min(1.0);
        let rate = COLD_NATURAL_RATE + heat * (HOT_NATURAL_RATE - COLD_NATURAL_RATE);
        let rate = rate.max(1.0 / (self.taken + 2) as f64);
        let batch = (&mut rows[self.next_row - self.batch..self.next_row], weight);
        let elbo = tools
            .inference
            .evaluate_minibatch(setup, hyper, batch, rate)?;

        let jitter = hyper.jitter(setup);
        let gradient = &mut tools.inference.gradient[..hyper.len()];
        stepper.adam().step(gradient, ADAM_RATE * heat, self.taken);
        stepper.advance(hyper, tools, MINIBATCH_INDUCING_PACE);
        tools.inference.carry(setup, hyper, jitter)?;
        self.taken += 1;
        self.watch(elbo / count);
        Ok(())
    }

    /// Starts cooling once the ELBO has levelled off.
    fn watch(&mut self, elbo: f64) {
        self.windows[0] += elbo / MINIBATCH_WINDOW as f64;
        if !self.taken.is_multiple_of(MINIBATCH_WINDOW) {
            return;
        }
        let [first, second, third, fourth] = self.windows;
        let gain = 0.5 * (first + second) - (0.5 * third + 0.5 * fourth);
        if self.taken <= self.hot_steps && gain < LEVELLED_GAIN {
            let last = self.taken + self.taken / HOT_STEPS_PER_COOLING_STEP;
            self.hot_steps = self.taken;
            self.most_steps = self.most_steps.min(last);
            self.converged = true;
        }
        self.windows = [0.0, first, second, third];
    }
}
