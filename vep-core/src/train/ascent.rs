//! The main run with all rows in each step: the posterior is found afresh, and Rprop moves the rest.

use super::draft::Draft;
use super::policy::{
    ASCENT_FEWEST_ROWS, ASCENT_INDUCING_PACE, ASCENT_STEPS, ASCENT_TOLERANCE, ASCENT_WINDOW,
    POLISHING_STEP, SEARCH_ROWS,
};
use super::stepper::Stepper;
use super::tools::Tools;
use crate::error::Result;
use crate::inference::Learn;

#[derive(Clone, Copy)]
pub(super) struct Ascent {
    taken: usize,
    /// The best ELBO as of each of the latest steps.
    best: [f64; ASCENT_WINDOW],
    pub converged: bool,
}

impl Ascent {
    /// One that `is_near` its end already starts with short steps.
    pub fn new(stepper: &mut Stepper, is_near: bool) -> Self {
        match is_near {
            true => stepper.rprop().reset_to(POLISHING_STEP),
            false => stepper.rprop().reset(),
        }
        Self {
            taken: 0,
            best: [f64::MIN; ASCENT_WINDOW],
            converged: false,
        }
    }

    pub fn fraction(&self) -> f64 {
        self.taken as f64 / ASCENT_STEPS as f64
    }

    pub fn best_elbo(&self) -> f64 {
        self.best.into_iter().fold(f64::MIN, f64::max)
    }

    /// Returns whether the run is over.
    pub fn step(
        &mut self,
        draft: &mut Draft,
        stepper: &mut Stepper,
        tools: &mut Tools,
    ) -> Result<bool> {
        let Ok(elbo) = draft.evaluate(tools, Learn::Inducing) else {
            stepper.rprop().shorten_steps();
            return stepper.retreat(draft).map(|()| false);
        };
        let best = elbo.max(self.best[(self.taken + ASCENT_WINDOW - 1) % ASCENT_WINDOW]);
        let earlier = core::mem::replace(&mut self.best[self.taken % ASCENT_WINDOW], best);
        self.taken += 1;
        // A chain's steps are cheap, and its runs are compared.
        let counted = draft
            .hyper
            .chain()
            .map_or(draft.len, |_| draft.len.min(SEARCH_ROWS));
        let tolerance = ASCENT_TOLERANCE * counted.max(ASCENT_FEWEST_ROWS) as f64;
        self.converged = best - earlier < tolerance && best - elbo < tolerance;
        if self.converged || self.taken >= ASCENT_STEPS || tools.hurry {
            return Ok(true);
        }
        let len = draft.hyper.len();
        stepper.rprop().step(&mut tools.inference.gradient[..len]);
        stepper.advance(&mut draft.hyper, tools, ASCENT_INDUCING_PACE);
        Ok(false)
    }
}
