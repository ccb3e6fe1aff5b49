//! Choosing how smooth a long series is: after each run of a chain, a rougher one gets a run.

use super::draft::Draft;
use super::plan::Plan;
use super::policy::CLEAR_GAIN;
use super::policy::series::{LENGTH_FACTORS, SITE_PASSES};
use super::tools::Tools;
use crate::arena::Arena;
use crate::inference::{Hyperparameters, Learn, Solver};
use crate::real::ln;

pub(super) struct Roughening<'a> {
    /// The hyperparameters of the last run and its ELBO, while a rougher chain is on trial.
    smoother: Hyperparameters<'a>,
    smoother_elbo: Option<f64>,
}

impl<'a> Roughening<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &Plan) -> Self {
        let len = usize::from(plan.may_be_chain()) * plan.parameter_count(0);
        Self {
            smoother: Hyperparameters::new(arena, len),
            smoother_elbo: None,
        }
    }

    /// After a run that reached this `elbo`. Returns whether the draft needs another.
    pub fn go_on(&mut self, draft: &mut Draft, elbo: f64, tools: &mut Tools) -> bool {
        if (self.smoother_elbo.take()).is_some_and(|smoother| elbo < smoother + CLEAR_GAIN) {
            draft.hyper.copy_from(&self.smoother);
            draft.update_sites(tools, SITE_PASSES);
            return false;
        }
        let rougher = draft.hyper.chain().and_then(|own| own.rougher());
        let Some(rougher) = rougher.filter(|_| !tools.hurry) else {
            return false;
        };
        self.smoother.copy_from(&draft.hyper);
        self.smoother_elbo = Some(elbo);
        draft.hyper.solver = Solver::Chain(rougher);
        // They may only have followed the roughness.
        draft.hyper.warp.inputs.clear();
        scan_lengths(draft, tools);
        true
    }
}

/// Keeps the best of a few length scales.
fn scan_lengths(draft: &mut Draft, tools: &mut Tools) {
    let place = tools.setup.structure.length_scale_index(0);
    let first = draft.hyper.parts().kernel[place];
    let mut best = (f64::MIN, first);
    for log_length in LENGTH_FACTORS.map(|factor| first + ln(factor)) {
        draft.hyper.parts_mut().kernel[place] = log_length;
        match draft.evaluate(tools, Learn::Nothing) {
            Ok(elbo) if elbo > best.0 => best = (elbo, log_length),
            _ => {}
        }
    }
    draft.hyper.parts_mut().kernel[place] = best.1;
}
