//! With the hyperparameters fixed: bringing the posterior to its optimum.

use super::draft::Draft;
use super::policy::{CALIBRATION_ROWS, HURRIED_CALIBRATION_ROWS, QUICK_PASS, SETTLING_PASSES};
use super::stepper::Stepper;
use super::tools::Tools;
use crate::error::Result;
use crate::inference::Learn;

/// Where all rows fit in one step.
pub(super) fn at_once(draft: &mut Draft, stepper: &mut Stepper, tools: &mut Tools) -> Result<()> {
    stepper.mark(&draft.hyper);
    while draft.evaluate(tools, Learn::Nothing).is_err() {
        stepper.retreat(draft)?;
    }
    Ok(())
}

/// Passes over the rows, a batch at a time.
#[derive(Clone, Copy)]
pub(super) struct Settling {
    /// Passes that update the posterior. One more follows, which only sets the marginals.
    passes: usize,
    pass: usize,
    /// After the last step: how many rows have marginals.
    pub next_row: usize,
    /// Whether the run before the settling converged.
    pub converged: bool,
}

impl Settling {
    pub fn new(rows: usize, converged: bool) -> Self {
        Self {
            converged,
            passes: if rows <= CALIBRATION_ROWS {
                SETTLING_PASSES
            } else {
                1
            },
            pass: 0,
            next_row: 0,
        }
    }

    /// Without a posterior to start from, it makes one from the sites of a batch.
    pub fn afresh(draft: &mut Draft, converged: bool, tools: &mut Tools) -> Result<Self> {
        let (hyper, rows) = draft.split();
        let (count, batch) = (
            rows.len(),
            tools
                .plan
                .batch(rows.len(), tools.plan.most_points(rows.len())),
        );
        let weight = count as f64 / batch as f64;
        tools
            .inference
            .start_minibatches(tools.setup, hyper, &mut rows[..batch], weight)?;
        Ok(Self::new(count, converged))
    }

    /// The same with a single pass.
    pub fn briefly(draft: &mut Draft, tools: &mut Tools) -> Result<Self> {
        Self::afresh(draft, true, tools).map(|own| Self { passes: 1, ..own })
    }

    /// Visits one batch. Returns whether all is done.
    pub fn step(&mut self, draft: &mut Draft, tools: &mut Tools) -> Result<bool> {
        let (setup, (hyper, rows)) = (tools.setup, draft.split());
        let (count, inducing) = (rows.len(), hyper.inducing.unwrap_or(0));
        if tools.hurry && self.pass < self.passes {
            if count as u64 * (inducing as u64).pow(2) <= QUICK_PASS {
                self.passes = self.pass + 1;
            } else {
                self.pass = self.passes;
                self.next_row = 0;
            }
        }
        let first = self.next_row;
        self.next_row = count.min(first + tools.plan.batch(count, inducing));
        let batch = &mut rows[first..self.next_row];
        if self.pass == self.passes {
            tools.inference.predict(setup, hyper, batch);
            let wanted = match tools.hurry {
                true => HURRIED_CALIBRATION_ROWS,
                false => CALIBRATION_ROWS,
            };
            return Ok(self.next_row >= count.min(wanted));
        }
        tools.inference.absorb(setup, hyper, batch, first == 0);
        if self.next_row == count {
            tools.inference.finish_pass(setup, hyper)?;
            self.pass += 1;
            self.next_row = 0;
        }
        Ok(false)
    }
}
