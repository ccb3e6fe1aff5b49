//! The main run with all rows in each step: the posterior is found afresh, and Rprop moves the rest.

use super::estimate::{Estimate, Tools};
use super::policy::ASCENT;
use super::stepper::Stepper;
use crate::error::Result;
use crate::inference::Learn;

/// Progress is judged over this many steps.
const WINDOW: usize = 10;
/// An inducing point's step, relative to a parameter's. Any faster, few points fit the rows' noise
/// and seem to be enough.
const INDUCING_PACE: f64 = 0.2;

#[derive(Clone, Copy)]
pub(super) struct Ascent {
    taken: usize,
    /// The best ELBO as of each of the latest steps.
    best: [f64; WINDOW],
    pub converged: bool,
}

impl Ascent {
    pub fn new(stepper: &mut Stepper) -> Self {
        stepper.rprop().reset();
        Self {
            taken: 0,
            best: [f64::MIN; WINDOW],
            converged: false,
        }
    }

    pub fn fraction(&self) -> f64 {
        self.taken as f64 / ASCENT.0 as f64
    }

    /// Returns whether the run is over.
    pub fn step(
        &mut self,
        estimate: &mut Estimate,
        stepper: &mut Stepper,
        tools: &mut Tools,
    ) -> Result<bool> {
        let Ok(elbo) = estimate.evaluate(tools, Learn::Inducing) else {
            stepper.rprop().shorten_steps();
            return stepper.retreat(estimate).map(|()| false);
        };
        let best = elbo.max(self.best[(self.taken + WINDOW - 1) % WINDOW]);
        let earlier = core::mem::replace(&mut self.best[self.taken % WINDOW], best);
        self.taken += 1;
        let tolerance = ASCENT.1 * estimate.len.max(200) as f64;
        self.converged = best - earlier < tolerance && best - elbo < tolerance;
        if self.converged || self.taken >= ASCENT.0 || tools.hurry {
            return Ok(true);
        }
        let len = estimate.hyper.len();
        stepper.rprop().step(&mut tools.inference.gradient[..len]);
        stepper.advance(&mut estimate.hyper, tools, INDUCING_PACE);
        Ok(false)
    }
}
