//! Once the function is fitted: the posterior's mode among the functions that rise and fall as declared.
//!
//! A fit that does so already stays as it is. Any other gets more inducing points where it goes
//! wrong, since between precise rows a kernel has no freedom left, and then has its weights mended.

mod confine;
mod shift;

use super::draft::Draft;
use super::plan::Plan;
use super::policy::NEGLIGIBLE;
use super::policy::monotone::{
    CANDIDATES, COST_PER_CONSTRAINT, KEPT_FALLS, PLAIN_COST, PLAIN_SHIFT, TELLING_ERROR, TOLERANCE,
};
use super::settle::{self, Settling};
use super::stepper::Stepper;
use super::tools::Tools;
use crate::arena::Arena;
use crate::cast;
use crate::error::Result;
use crate::form::Confinement;
use crate::freeze::{Contradiction, Mended};
use crate::inference::{Enough, Hyperparameters, Row};
use crate::monotone::{Axis, Mender, draw};
use crate::random::Random;
use crate::real::sqrt;
use crate::statistics::mean;
use confine::Mean;

#[derive(Clone, Copy)]
enum Phase {
    /// With the number of falls that were kept.
    Inspect(usize),
    Settle(Settling),
    Mend,
}

pub(super) struct Monotone<'a> {
    phase: Phase,
    /// One for each feature.
    axes: &'a mut [Axis],
    mender: Mender<'a>,
    /// Where the fit went wrong, one point after another.
    falls: &'a mut [f64],
    point: &'a mut [f64],
    values: &'a mut [f64],
    confinements: &'a mut [Confinement<f64>],
    contradiction: Option<Contradiction>,
    /// How many of the first rows have their marginals.
    pub judged_rows: usize,
}

/// Whether the kernel reads an input that has a direction.
pub(super) fn is_due(tools: &Tools) -> bool {
    let mut features = tools.setup.features.list().iter();
    features.any(|feature| tools.plan.data.columns[feature.column as usize].direction != 0)
}

impl<'a> Monotone<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &Plan, inducing: usize) -> Self {
        let needed = |len: usize| len * usize::from(plan.data.is_monotone());
        let (features, weights) = (needed(plan.features), needed(inducing + plan.features));
        Self {
            phase: Phase::Mend,
            axes: arena.lines(features),
            mender: Mender::new(arena, weights, features),
            falls: arena.lines(KEPT_FALLS * features),
            point: arena.lines(features),
            values: arena.lines(weights),
            confinements: arena.lines(needed(plan.coordinates)),
            contradiction: None,
            judged_rows: 0,
        }
    }

    /// The first `rows` rows have their marginals under a sparse posterior.
    pub fn begin(&mut self, draft: &Draft, rows: usize, tools: &mut Tools) {
        confine::describe_axes(tools.setup, &draft.hyper, self.axes);
        (self.phase, self.contradiction) = (Phase::Inspect(0), None);
        self.take_weights(draft, rows, tools);
    }

    fn take_weights(&mut self, draft: &Draft, rows: usize, tools: &mut Tools) {
        let axes = &self.axes[..tools.setup.features.list().len()];
        let mut basis = tools.inference.basis(tools.setup, &draft.hyper, axes);
        let (weights, mut directions) = self.mender.begin(basis.len());
        basis.describe(weights, &mut directions);
        self.judged_rows = rows;
    }

    /// Returns whether the function is monotone.
    pub fn step(
        &mut self,
        draft: &mut Draft,
        stepper: &mut Stepper,
        tools: &mut Tools,
    ) -> Result<bool> {
        let is_monotone = match &mut self.phase {
            &mut Phase::Inspect(kept) => self.inspect(kept, draft, stepper, tools)?,
            Phase::Settle(run) => {
                if run.step(draft, tools)? {
                    let rows = run.next_row;
                    self.take_weights(draft, rows, tools);
                    self.phase = Phase::Mend;
                }
                false
            }
            Phase::Mend => self.mend(draft, tools),
        };
        if is_monotone {
            self.finish(draft, tools)?;
        }
        Ok(is_monotone)
    }

    fn inspect(
        &mut self,
        mut kept: usize,
        draft: &mut Draft,
        stepper: &mut Stepper,
        tools: &mut Tools,
    ) -> Result<bool> {
        let width = tools.setup.features.list().len();
        let basis = &mut (tools.inference).basis(tools.setup, &draft.hyper, &self.axes[..width]);
        let is_clean = self.mender.inspect(basis, tools.random, |point| {
            self.falls[kept % KEPT_FALLS * width..][..width].copy_from_slice(point);
            kept += 1;
        });
        if kept == 0 {
            return Ok(is_clean);
        }
        self.phase = Phase::Mend;
        let mut rows = self.judged_rows;
        if !tools.hurry && self.add_inducing(kept.min(KEPT_FALLS), draft, tools) {
            if tools.plan.uses_minibatches(draft.len) {
                self.phase = Phase::Settle(Settling::afresh(draft, true, tools)?);
                return Ok(false);
            }
            settle::at_once(draft, stepper, tools)?;
            rows = draft.len;
        }
        self.take_weights(draft, rows, tools);
        Ok(false)
    }

    /// Among points around so many falls. Returns whether it may, in which case the posterior is lost.
    fn add_inducing(&self, falls: usize, draft: &mut Draft, tools: &mut Tools) -> bool {
        let (present, more) = (
            draft.hyper.inducing.unwrap_or(0),
            tools.plan.added_points(draft.len),
        );
        let axes = &self.axes[..tools.setup.features.list().len()];
        let candidate = |hyper: &Hyperparameters, index: usize, out: &mut [f64]| {
            out.copy_from_slice(&self.falls[index % falls * axes.len()..][..axes.len()]);
            draw(axes, true, &mut Random::new(index as u64, 0), out);
            confine::unbend(hyper, out);
        };
        let enough = Enough::Everywhere(NEGLIGIBLE * draft.hyper.finest_noise());
        if more > 0 {
            tools.inference.add_inducing_among(
                tools.setup,
                &mut draft.hyper,
                (CANDIDATES, candidate),
                (present..=present + more, enough),
                tools.random,
            );
        }
        more > 0
    }

    fn mend(&mut self, draft: &Draft, tools: &mut Tools) -> bool {
        let readings = draft.rows()[..self.judged_rows]
            .iter()
            .filter(|row| row.is_reading());
        let variance = |row: &Row| row.marginal.variance;
        let tolerance = TOLERANCE * sqrt(mean(readings.map(variance)));
        let axes = &self.axes[..tools.setup.features.list().len()];
        let basis = &mut tools.inference.basis(tools.setup, &draft.hyper, axes);
        if tools.hurry {
            self.mender.cut_short();
        }
        self.mender.sweep(basis, tolerance, tools.random)
    }

    fn finish(&mut self, draft: &mut Draft, tools: &mut Tools) -> Result<()> {
        let (setup, (hyper, rows)) = (tools.setup, draft.split());
        let features = setup.features.list();
        let basis = &mut tools
            .inference
            .basis(setup, hyper, &self.axes[..features.len()]);
        let mean = &mut Mean {
            weights: &self.mender.weights[..basis.len()],
            point: &mut self.point[..features.len()],
            values: &mut self.values[..basis.len()],
            basis,
        };
        if let Phase::Mend = self.phase {
            let shift = shift::apply(mean, setup, hyper, &mut rows[..self.judged_rows]);
            let (cost, binding) = self.mender.cost();
            let is_plain = cost > PLAIN_COST + COST_PER_CONSTRAINT * binding as f64
                && shift.size > PLAIN_SHIFT
                && shift.free_error < TELLING_ERROR;
            self.contradiction = is_plain.then(|| Contradiction {
                input: features[self.mender.mending.worst_axis].column,
                row: shift.row,
            });
        }
        mean.confine(setup, hyper, self.confinements)
    }

    pub fn result(&self, draft: &Draft, tools: &Tools) -> (Mended<'_>, &[f64]) {
        let mended = Mended {
            weights: &self.mender.weights[..draft.hyper.inducing.unwrap_or(0)],
            contradiction: self.contradiction,
        };
        let coordinates = tools.setup.structure.coordinates.len();
        (mended, cast::view(&self.confinements[..coordinates]))
    }
}
