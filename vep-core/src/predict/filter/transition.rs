//! What the tracker and the refinement ask of a model of a plant: a step, and its Jacobians.

use super::gain::Gain;
use super::state::State;
use super::track::Track;
use crate::dense::Cpu;
use crate::error::Result;
use crate::limits::MAX_LAGGED_TARGETS;
use crate::model::equation::{FeatureRange, Scalars};
use crate::model::lags::Spans;
use core::ops::{Index, Range};

/// Where a target is in the [`State`].
#[derive(Clone)]
pub(crate) struct Places {
    /// All that belong to it, but for its offset.
    pub all: Range<usize>,
    /// Those that an input or the offset moves, each by the same amount. The first is the target's value.
    pub driven: Range<usize>,
}

/// Each target's scalars, where the model holds them.
pub(crate) struct Described<'a, T>(pub [Option<&'a Scalars<T>>; MAX_LAGGED_TARGETS]);

impl<T> Described<'_, T> {
    pub const NONE: Self = Self([None; _]);
}

impl<'a, T> Index<usize> for Described<'a, T> {
    type Output = &'a Scalars<T>;

    #[inline(always)]
    fn index(&self, target: usize) -> &Self::Output {
        self.0[target]
            .as_ref()
            .expect("every target is described first")
    }
}

/// What the tracker knows at a step.
pub(crate) struct Moment<'m, T> {
    /// For each target.
    pub scalars: &'m Described<'m, T>,
    pub tracks: &'m mut [Track<T>],
    /// Empty unless the gains are learned.
    pub gains: &'m mut [Gain<T>],
    /// For each feature.
    pub ranges: &'m [FeatureRange<T>],
    /// Since the reset, this one included.
    pub steps: u32,
    /// Whether a costly part of the model's own variance is wanted.
    pub with_variance: bool,
}

pub(crate) trait Transition<T> {
    fn spans(&self) -> &Spans<'_>;

    fn places(&self, target: usize) -> Places;

    /// Moves the state's values on by the inputs that it holds, and keeps the step's Jacobians.
    fn step(&mut self, state: &mut State<T>, moment: &mut Moment<T>) -> Result<()>;

    /// Given a state that is all zeros but for the inputs and the target's value, makes it the target's
    /// steady state.
    fn settle(&mut self, _state: &mut State<T>, _target: usize) -> Result<()> {
        Ok(())
    }

    /// Multiplies rows of `width` numbers, one for each place, by the latest step's Jacobian in the
    /// state. `spare` has such a row for each target.
    fn carry(&self, rows: &mut [T], spare: &mut [T], width: usize, cpu: Cpu);

    /// Adds to the covariance what the latest step left open.
    fn disturb(&self, state: &mut State<T>, moment: &Moment<T>, target: usize);

    /// Visits each input and lag, with the latest step's derivative in it of a target's
    /// [driven](Places::driven) places.
    fn visit_input_slopes(
        &self,
        state: &State<T>,
        target: usize,
        visit: impl FnMut(usize, usize, T),
    );

    /// The offset that would in the end move a target by 1, from where it is.
    fn stiffness(&self, target: usize) -> T;

    /// The variance of an offset that would explain an error of this variance in the target.
    fn offset_variance(&self, target: usize, error_variance: T) -> T;

    /// The variance of an offset that one reading cannot tell from the noise.
    fn hidden_offset_variance(&self, target: usize, scalars: &Scalars<T>) -> T;

    /// The variance that the errors in the parameters would leave in a target, if the latest step's
    /// inputs lasted.
    fn lasting_variance(&self, target: usize) -> T;
}

/// One of two transitions.
pub(crate) enum Either<A, B> {
    First(A),
    Second(B),
}

macro_rules! either {
    ($either:expr, $own:ident => $body:expr) => {
        match $either {
            Either::First($own) => $body,
            Either::Second($own) => $body,
        }
    };
}

impl<T, A: Transition<T>, B: Transition<T>> Transition<T> for Either<A, B> {
    #[inline(always)]
    fn spans(&self) -> &Spans<'_> {
        either!(self, own => own.spans())
    }

    #[inline(always)]
    fn places(&self, target: usize) -> Places {
        either!(self, own => own.places(target))
    }

    #[inline(always)]
    fn step(&mut self, state: &mut State<T>, moment: &mut Moment<T>) -> Result<()> {
        either!(self, own => own.step(state, moment))
    }

    #[inline(always)]
    fn settle(&mut self, state: &mut State<T>, target: usize) -> Result<()> {
        either!(self, own => own.settle(state, target))
    }

    #[inline(always)]
    fn carry(&self, rows: &mut [T], spare: &mut [T], width: usize, cpu: Cpu) {
        either!(self, own => own.carry(rows, spare, width, cpu));
    }

    #[inline(always)]
    fn disturb(&self, state: &mut State<T>, moment: &Moment<T>, target: usize) {
        either!(self, own => own.disturb(state, moment, target));
    }

    #[inline(always)]
    fn visit_input_slopes(
        &self,
        state: &State<T>,
        target: usize,
        visit: impl FnMut(usize, usize, T),
    ) {
        either!(self, own => own.visit_input_slopes(state, target, visit));
    }

    #[inline(always)]
    fn stiffness(&self, target: usize) -> T {
        either!(self, own => own.stiffness(target))
    }

    #[inline(always)]
    fn offset_variance(&self, target: usize, error_variance: T) -> T {
        either!(self, own => own.offset_variance(target, error_variance))
    }

    #[inline(always)]
    fn hidden_offset_variance(&self, target: usize, scalars: &Scalars<T>) -> T {
        either!(self, own => own.hidden_offset_variance(target, scalars))
    }

    #[inline(always)]
    fn lasting_variance(&self, target: usize) -> T {
        either!(self, own => own.lasting_variance(target))
    }
}
