//! Running a candidate along the log.

use super::candidate::Candidate;
use super::log::Log;
use super::plan::LogPlan;
use crate::arena::Arena;
use crate::cast;
use crate::dense::panels::PANEL;
use crate::error::Result;
use crate::limits::MAX_LAGGED_TARGETS;
use crate::model::equation::{Equation, Scalars, Variances};
use crate::model::lags::Spans;
use crate::predict::Frozen;
use crate::predict::filter::{Difference, Either, Extent, Kernels, Plants, Tracker};
use core::ops::Range;

/// A candidate's kernels with other weights.
pub(super) struct Reweighted<'r> {
    pub frozen: heapless::Vec<Frozen<'r, f64>, MAX_LAGGED_TARGETS>,
    /// For each target: the kernel between the latest step's features and its inducing points.
    crosses: &'r mut [f64],
    /// The latest step's features.
    pub features: &'r mut [f64],
}

impl Reweighted<'_> {
    #[inline(always)]
    fn place(&self, target: usize) -> Range<usize> {
        let start = target * (self.crosses.len() / self.frozen.len());
        start..start + self.frozen[target].numbers.weights.len()
    }

    #[inline(always)]
    pub fn cross(&self, target: usize) -> &[f64] {
        &self.crosses[self.place(target)]
    }
}

impl Kernels<f64> for Reweighted<'_> {
    #[inline(always)]
    fn kernel(&self, target: usize) -> Result<Frozen<'_, f64>> {
        Ok(self.frozen[target])
    }

    #[inline(always)]
    fn note(&mut self, target: usize, features: &[f64], cross: &[f64]) {
        self.features.copy_from_slice(features);
        let place = self.place(target);
        self.crosses[place].copy_from_slice(cross);
    }
}

pub(super) struct Runner<'r> {
    pub tracker: Tracker<'r, f64, Plants<'r, f64, Reweighted<'r>>>,
    /// Whether the kernels' variance counts.
    pub with_variance: bool,
}

impl<'r> Runner<'r> {
    /// Plain plants have an extent.
    fn lay_out(
        arena: &mut Arena<'r, f64>,
        plan: &LogPlan,
        spans: Spans<'r>,
        extent: Option<Extent>,
    ) -> Self {
        let kernels = Reweighted {
            frozen: heapless::Vec::new(),
            crosses: arena.take(plan.targets() * plan.most.points.next_multiple_of(PANEL)),
            features: arena.take(spans.features),
        };
        let (plants, size) = Plants::lay_out(arena, spans, extent, (kernels, plan.scratch_len));
        Self {
            tracker: Tracker::new(arena, plants, size),
            with_variance: false,
        }
    }

    pub fn memory_len(plan: &LogPlan, spans: Spans, extent: Option<Extent>) -> usize {
        let scalars = plan.targets() * Scalars::<f64>::LEN;
        scalars + Arena::measure(|arena| Runner::lay_out(arena, plan, spans, extent))
    }

    pub fn new(
        plan: &LogPlan,
        candidate: &'r Candidate,
        parameters: &'r [f64],
        memory: &'r mut [f64],
    ) -> Result<Self> {
        Self::with_noise(plan, candidate, (parameters, &[]), memory)
    }

    /// The targets that have a `noise` take it in place of the candidate's.
    pub fn with_noise(
        plan: &LogPlan,
        candidate: &'r Candidate,
        (parameters, noise): (&'r [f64], &[Variances<f64>]),
        memory: &'r mut [f64],
    ) -> Result<Self> {
        let sizes = |target| {
            candidate
                .plant(target, parameters)
                .map(|plant| plant.sizes())
        };
        let extent = (0..plan.targets()).try_fold(Extent::default(), |all, target| {
            Some(all.with(sizes(target)?))
        });
        let arena = &mut Arena::new(memory);
        let all: &mut [Scalars<f64>] =
            cast::view_mut(arena.take(plan.targets() * Scalars::<f64>::LEN));
        let mut runner = Self::lay_out(arena, plan, candidate.spans(), extent);
        for (target, scalars) in all.iter_mut().enumerate() {
            let own = candidate.equation(target, parameters);
            *scalars = *own.scalars;
            scalars.noise = noise.get(target).copied().unwrap_or(scalars.noise);
            let (equation, weights) = (
                Equation { scalars, ..own },
                candidate.weights(target, parameters),
            );
            runner
                .tracker
                .set_target(target, equation, (weights, sizes(target)))?;
            if let Either::First(difference) = &mut runner.tracker.transition {
                let mut frozen = Frozen::of_change(&candidate.kernels(), target)?;
                frozen.numbers.weights = &weights[..frozen.numbers.weights.len()];
                difference.kernels.frozen.extend([frozen]);
            }
        }
        Ok(runner)
    }

    /// `None` for plain plants.
    pub fn difference(&self) -> Option<&Difference<'r, f64, Reweighted<'r>>> {
        match &self.tracker.transition {
            Either::First(difference) => Some(difference),
            Either::Second(_) => None,
        }
    }

    /// Moves on to a row, which is so many steps into its recording.
    pub fn advance(&mut self, log: &Log, (row, steps): (usize, u32)) -> Result<()> {
        self.advance_with(log.plan.data.row(row), steps)
    }

    pub fn advance_with(&mut self, inputs: &[f64], steps: u32) -> Result<()> {
        if steps == 0 {
            self.tracker.reset();
        }
        self.tracker.advance(inputs, self.with_variance)
    }

    /// Takes the trusted readings of a row.
    pub fn absorb(&mut self, log: &Log, row: usize) {
        for target in 0..log.plan.targets() {
            if let Some(reading) = log.at(row, target).trusted() {
                self.tracker.absorb(target, reading, 1.0);
            }
        }
    }
}
