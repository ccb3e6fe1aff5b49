//! What every stage works with.

use super::plan::Plan;
use super::prepare::Prepared;
use crate::inference::{Inference, Setup};
use crate::random::Random;

/// The tools keep nothing about the fit.
pub(super) struct Tools<'t, 'a> {
    pub plan: &'t Plan<'t>,
    pub prepared: &'t Prepared<'a>,
    pub setup: Setup<'t>,
    pub inference: &'t mut Inference<'a>,
    pub random: &'t mut Random,
    pub scratch: &'t mut [f64],
    /// Whether to wrap up.
    pub hurry: bool,
    /// The share of the time limit that is spent; 0 without a limit.
    pub spent: f64,
}

impl<'a> Tools<'_, 'a> {
    /// The same tools, for a stage that must wrap up if it `is_late` for its own share of the time.
    pub fn hurried_if(&mut self, is_late: bool) -> Tools<'_, 'a> {
        Tools {
            inference: self.inference,
            random: self.random,
            scratch: self.scratch,
            hurry: self.hurry || is_late,
            ..*self
        }
    }
}
