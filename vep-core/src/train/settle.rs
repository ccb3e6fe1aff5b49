//! With the parameters fixed: passes over all rows that bring the sparse posterior to its optimum.

use super::fit::Fit;
use super::plan::Setup;
use super::step::update_evidence;
use crate::arena::Arena;
use crate::elbo::Sparse;
use crate::error::Result;
use crate::likelihood::{Batch, LIKELIHOOD_PARAMETERS};

/// Rows to visit in all; large data gets fewer passes, but always one.
const VISITS: usize = 150_000;
const MOST_PASSES: usize = 3;
/// Up to this many rows times points squared, a fraction of a second, a pass is made even in a hurry.
const QUICK_PASS: u64 = 10_000_000_000;
/// Rows whose left-out predictions calibrate the noise, and the same when in a hurry.
pub(super) const REVIEWED: usize = 40_000;
const REVIEWED_IN_A_HURRY: usize = 4096;

#[derive(Clone, Copy)]
pub(super) struct Settling {
    pub setup: Setup,
    /// Passes that update the posterior. One more follows, which only sets the marginals.
    passes: usize,
    pass: usize,
    /// After the last step: how many rows have marginals.
    pub next_row: usize,
}

impl Settling {
    pub fn new(setup: Setup) -> Self {
        Self {
            setup,
            passes: (VISITS / setup.rows).clamp(1, MOST_PASSES),
            pass: 0,
            next_row: 0,
        }
    }

    pub fn fraction(&self) -> f64 {
        (self.pass as f64 + self.next_row as f64 / self.setup.rows as f64)
            / (self.passes + 1) as f64
    }

    /// Visits one batch. Returns whether all is done.
    pub fn step(&mut self, fit: &mut Fit, hurry: bool) -> Result<bool> {
        let is_quick =
            self.setup.rows as u64 * (self.setup.site_count() as u64).pow(2) <= QUICK_PASS;
        if hurry && self.pass < self.passes {
            if is_quick {
                self.passes = self.pass + 1
            } else {
                (self.pass, self.next_row) = (self.passes, 0)
            }
        }
        let shape = fit.shape(self.setup);
        let mut posterior = Sparse::new(
            &mut Arena::new(fit.scratch),
            fit.hypothesis.structure(),
            shape,
            fit.workers,
        );
        let (first, end) = (
            self.next_row,
            self.setup.rows.min(self.next_row + self.setup.batch),
        );
        let rows = &mut fit.rows[first..end];
        fit.features.load(rows, &mut posterior.features);
        posterior.project(rows.len());
        posterior.marginals(rows);
        self.next_row = end;
        if self.pass == self.passes {
            return Ok(end
                >= self
                    .setup
                    .rows
                    .min(if hurry { REVIEWED_IN_A_HURRY } else { REVIEWED }));
        }
        let (likelihood, parameters) = (
            fit.hypothesis.likelihood,
            fit.hypothesis.parts(fit.parameters, 0).likelihood,
        );
        likelihood.expect(
            parameters,
            Batch { rows, weight: 1.0 },
            &mut fit.table,
            &mut [0.0; LIKELIHOOD_PARAMETERS],
            |row, own| {
                update_evidence(&likelihood, fit.restraint.vouched_noise, row, own);
            },
        );
        posterior.absorb(rows, 1.0, first == 0);
        if end == self.setup.rows {
            posterior.natural_step(1.0)?;
            (self.pass, self.next_row) = (self.pass + 1, 0);
        }
        Ok(false)
    }
}
