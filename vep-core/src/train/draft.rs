//! What one stage hands to the next: hyperparameters, and the rows with their sites.

use super::plan::Plan;
use super::tools::Tools;
use crate::arena::Arena;
use crate::error::Result;
use crate::inference::{Enough, Hyperparameters, Learn, Row, Solver};
use core::ops::RangeInclusive;

pub(super) struct Draft<'a> {
    pub hyper: Hyperparameters<'a>,
    pub storage: &'a mut [Row],
    pub len: usize,
    /// The least noise is that of rounding the target to this step.
    pub step: f64,
    /// The factor on that least noise while the function is fitted.
    pub rows_per_stair: f64,
}

impl<'a> Draft<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &Plan, rows: usize, inducing: usize) -> Self {
        Self {
            hyper: Hyperparameters::new(arena, plan.parameter_count(inducing)),
            storage: arena.lines(rows),
            len: 0,
            step: 0.0,
            rows_per_stair: 1.0,
        }
    }

    pub fn rows(&self) -> &[Row] {
        &self.storage[..self.len]
    }

    pub fn rows_mut(&mut self) -> &mut [Row] {
        &mut self.storage[..self.len]
    }

    pub fn split(&mut self) -> (&mut Hyperparameters<'a>, &mut [Row]) {
        (&mut self.hyper, &mut self.storage[..self.len])
    }

    pub fn trusted(&self) -> impl Iterator<Item = &Row> + Clone {
        self.rows().iter().filter(|row| row.is_trusted())
    }

    /// The trusted rows that did not stop at a limit.
    pub fn readings(&self) -> impl Iterator<Item = &Row> + Clone {
        self.rows().iter().filter(|row| row.is_reading())
    }

    /// Leaves any further rows as they are.
    pub fn copy_from(&mut self, other: &Draft) {
        self.hyper.copy_from(&other.hyper);
        self.len = other.len;
        self.step = other.step;
        self.rows_per_stair = other.rows_per_stair;
        self.rows_mut().copy_from_slice(other.rows());
    }

    /// The ELBO on all rows.
    pub fn evaluate(&mut self, tools: &mut Tools, learn: Learn) -> Result<f64> {
        let (hyper, rows) = self.split();
        tools.inference.evaluate(tools.setup, hyper, rows, learn)
    }

    /// Brings the rows' sites nearer to their optimum. A failure is the next run's to mend.
    pub fn update_sites(&mut self, tools: &mut Tools, passes: usize) {
        for _ in 0..passes {
            let _ = self.evaluate(tools, Learn::Sites);
        }
    }

    pub fn uses_minibatches(&self, plan: &Plan) -> bool {
        self.hyper.inducing.is_some() && plan.uses_minibatches(self.len)
    }

    /// The points that the mean rests on.
    pub fn mean_points(&self, plan: &Plan) -> usize {
        let sparse = self.hyper.inducing.filter(|_| !plan.iterates(self.len));
        sparse.unwrap_or(self.len)
    }

    /// Puts an inducing point on every row, in blocks of at most so many neighbours.
    pub fn arrange_blocks(&mut self, tools: &Tools, most: usize) {
        (self.hyper.inducing, self.hyper.solver) = (None, Solver::Blocks(most));
        let (hyper, rows) = self.split();
        tools.setup.arrange_blocks(hyper, rows, most);
    }

    /// Adds inducing points until there are `enough`, within a range of `counts`.
    pub fn add_inducing(
        &mut self,
        tools: &mut Tools,
        counts: RangeInclusive<usize>,
        enough: Enough,
    ) {
        let candidates = &self.storage[..Plan::candidates(self.len, *counts.end())];
        let (setup, random) = (tools.setup, &mut *tools.random);
        tools
            .inference
            .add_inducing(setup, &mut self.hyper, candidates, (counts, enough), random);
    }

    /// Replaces the inducing points with so many new ones, or with one on every row.
    pub fn choose_inducing(&mut self, tools: &mut Tools, count: Option<usize>) {
        self.hyper.inducing = None;
        if let Some(count) = count {
            self.add_inducing(tools, count..=count, Enough::NEVER);
        }
    }
}
