//! Following a plant from step to step, in standardised units. The fit and the filter share it.

use super::gain::Gain;
use super::law::widening;
use super::state::{MOST_VARIANCE, Size, State};
use super::track::Track;
use super::transition::{Described, Moment, Transition};
use crate::arena::Arena;
use crate::cast::{self, made_of_numbers};
use crate::dense::Cpu;
use crate::error::Result;
use crate::model::equation::{FeatureRange, Scalars};
use crate::model::lags::Spans;
use crate::real::{Float, clamp};
use bytemuck::Zeroable;

/// No error counts as more than so many deviations of the target, so that its square is finite.
pub(super) const FARTHEST: f64 = 1e9;
/// A burst begins with a jump of over so many deviations, within so many steps of a trusted reading.
/// An error that grows by degrees is more likely the model's.
const JUMP_DEVIATIONS: f64 = 15.0;
const JUMP_STEPS: f64 = 2.5;
/// After about so many distrusted readings in a row, they are taken for a change in the plant.
pub(super) const PATIENCE: f64 = 24.0;
/// What a trusted reading leaves of the count of distrusted ones.
const FORGIVENESS: f64 = 0.9;
/// A change is followed by adding variance to each step. A distrusted reading multiplies the added
/// variance by the growth, and any other reading by the fading.
const FOLLOWING_GROWTH: f64 = 4.0;
const FOLLOWING_FADING: f64 = 0.7;
/// The readings over which a slow drift is learned. It is not looked for in the first so many
/// steps, so that a simulation does not carry a quirk of its warm-up along.
const DRIFT_STEPS: u32 = 200;

/// What is expected of a target now.
#[derive(Clone, Copy, Zeroable)]
#[repr(C)]
pub(crate) struct Outlook<T> {
    pub mean: T,
    /// The variance of a valid reading, and that of the true value.
    pub variance: T,
    pub latent_variance: T,
}

made_of_numbers!(Outlook);

/// The terms on which a reading is weighed.
#[derive(Clone, Copy)]
pub(super) struct Terms<T> {
    /// The distrusted readings in a row that are taken for a change in the plant.
    pub patience: T,
    /// Whether this reading may count among those.
    pub may_follow: bool,
    pub learns_offset: bool,
    /// The least variance that is added once patience has run out.
    pub opening: T,
}

/// How a reading was taken. With `c` the [column](State::last_column) of the covariance, the state
/// moved by `step · c`, and the filter's gain was `share · c`.
#[derive(Clone, Copy)]
pub(crate) struct Correction<T> {
    pub step: T,
    pub share: T,
}

/// The lengths of all that a step changes.
pub(super) fn changing_lens(spans: &Spans, size: Size) -> [usize; 5] {
    let [values, covariance, with_errors] = size.changing_lens();
    let history = spans.inputs.iter().map(|span| span[1] as usize + 1).sum();
    let tracks = spans.targets.len() * Track::<()>::LEN;
    [values, covariance, with_errors, tracks, history]
}

pub(crate) struct Tracker<'a, T, M> {
    pub state: State<'a, T>,
    pub transition: M,
    /// For each target.
    pub scalars: Described<'a, T>,
    pub tracks: &'a mut [Track<T>],
    /// For each feature. Every target has the same.
    pub(super) ranges: &'a [FeatureRange<T>],
    /// For each input: its values from the present back to its longest lag.
    history: &'a mut [T],
    /// Since the reset.
    pub steps: u32,
}

impl<'a, T: Float, M: Transition<T>> Tracker<'a, T, M> {
    /// The caller describes the targets, and resets it.
    pub fn new(arena: &mut Arena<'a, T>, transition: M, size: Size) -> Self {
        let [.., tracks, history] = changing_lens(transition.spans(), size);
        Self {
            state: State::new(arena, size),
            scalars: Described::NONE,
            tracks: cast::view_mut(arena.take(tracks)),
            ranges: &[],
            history: arena.take(history),
            steps: 0,
            transition,
        }
    }

    /// All that a step changes.
    pub fn changing(&mut self) -> [&mut [T]; 5] {
        let state = &mut self.state;
        [
            state.values,
            state.covariance,
            state.with_errors,
            cast::view_mut(self.tracks),
            self.history,
        ]
    }

    pub fn describe(
        &mut self,
        target: usize,
        scalars: &'a Scalars<T>,
        ranges: &'a [FeatureRange<T>],
    ) {
        self.scalars.0[target] = Some(scalars);
        self.ranges = ranges;
    }

    /// The place of a target's latest value.
    #[inline(always)]
    pub fn level(&self, target: usize) -> usize {
        self.transition.places(target).driven.start
    }

    /// Whether every lag of the latest step was seen.
    #[inline(always)]
    pub fn is_warm(&self) -> bool {
        self.steps > self.transition.spans().warm_up
    }

    /// Whether a target or a lagged input is outside its training range.
    pub fn extrapolates(&self) -> bool {
        let spans = self.transition.spans();
        let level = |own| (self.state.values[self.level(own)], spans.level(own));
        let inputs = self.state.inputs().iter().copied().zip(spans.states..);
        let mut all = (0..spans.targets.len()).map(level).chain(inputs);
        all.any(|(value, own)| value < self.ranges[own].low || value > self.ranges[own].high)
    }

    /// Each target may then be anywhere.
    pub fn reset(&mut self) {
        self.steps = 0;
        self.state.clear();
        for target in 0..self.tracks.len() {
            *self.state.variance(self.level(target)) = T::of(MOST_VARIANCE);
        }
        self.tracks.fill(Track {
            // The first reading may be a glitch, so those that contradict it need no patience.
            distrust: T::of(PATIENCE),
            ..Track::zeroed()
        });
    }

    /// Starts where the targets have rested at these values, under these inputs, for ever.
    pub fn rest(&mut self, inputs: &[T], targets: &[T]) -> Result<()> {
        self.steps = 0;
        self.state.clear();
        self.tracks.fill(Track::zeroed());
        self.take_inputs(inputs);
        self.steps = self.transition.spans().warm_up;
        for (target, &value) in targets.iter().enumerate() {
            let level = self.level(target);
            self.state.values[level] = value;
            self.transition.settle(&mut self.state, target)?;
        }
        Ok(())
    }

    fn take_inputs(&mut self, inputs: &[T]) {
        let mut rest = &mut *self.history;
        let first_feature = self.state.len();
        let mut features = self.state.values[first_feature..].iter_mut();
        for (&[first, last], &input) in self.transition.spans().inputs.iter().zip(inputs) {
            let (own, others) = rest.split_at_mut(last as usize + 1);
            let mut newer = input;
            for past in own.iter_mut() {
                let older = if self.steps == 0 { input } else { *past };
                *past = core::mem::replace(&mut newer, older);
            }
            for (&past, feature) in own[first as usize..].iter().zip(&mut features) {
                *feature = past;
            }
            rest = others;
        }
    }

    /// Moves a step on, with the inputs of the new step. A kernel's variance costs the square of
    /// its inducing points.
    pub fn advance(&mut self, inputs: &[T], with_variance: bool) -> Result<()> {
        self.advance_with_gains(inputs, with_variance, &mut [])
    }

    /// `gains` has one for each target, or none.
    pub(super) fn advance_with_gains(
        &mut self,
        inputs: &[T],
        with_variance: bool,
        gains: &mut [Gain<T>],
    ) -> Result<()> {
        self.take_inputs(inputs);
        self.steps = self.steps.saturating_add(1);
        let moment = &mut Moment {
            scalars: &self.scalars,
            gains,
            tracks: self.tracks,
            ranges: self.ranges,
            steps: self.steps,
            with_variance,
        };
        let (state, transition) = (&mut self.state, &mut self.transition);
        transition.step(state, moment)?;
        state.spread(
            #[inline(always)]
            |rows, spare, width| transition.carry(rows, spare, width, Cpu::PORTABLE),
        );
        for target in 0..moment.tracks.len() {
            moment.tracks[target].coasted += T::ONE;
            transition.disturb(state, moment, target);
            state.confine(target, transition.places(target));
        }
        Ok(())
    }

    /// A target's latest value and its variances, as the Kalman filter has them.
    #[inline(always)]
    pub fn moments(&mut self, target: usize) -> Outlook<T> {
        let level = self.level(target);
        let own = self.state.variance(level).at_least(T::ZERO);
        // A reading more exact than the rounding of the covariance would make the covariance indefinite.
        let sensor = self.scalars[target].noise.sensor + T::of(64.0) * T::EPSILON * own;
        Outlook {
            mean: self.state.values[level],
            variance: own + sensor,
            latent_variance: own,
        }
    }

    /// The moments, as calibrated on held-out runs.
    pub fn outlook(&mut self, target: usize) -> Outlook<T> {
        let Outlook {
            mean,
            variance: whole,
            latent_variance: own,
        } = self.moments(target);
        let scalars = self.scalars[target];
        let factor = widening(&scalars.widenings, self.tracks[target].coasted);
        let latent = (factor * whole - (whole - own)).at_least(factor * own);
        Outlook {
            mean,
            variance: factor * whole,
            latent_variance: latent + scalars.fitting_variance,
        }
    }

    /// Takes a reading that is valid with probability `trust`. The two cases are merged into the
    /// Gaussian with their mean and covariance.
    pub fn absorb(&mut self, target: usize, reading: T, trust: T) -> Option<Correction<T>> {
        (trust > T::EPSILON).then(|| {
            let Outlook { mean, variance, .. } = self.moments(target);
            let step = (reading - mean) / variance;
            let narrowing = trust / variance - trust * (T::ONE - trust) * step * step;
            let level = self.level(target);
            let (step, share) = (trust * step, trust / variance);
            self.state.correct(level, step, narrowing, share);
            self.tracks[target].coasted *= T::ONE - trust;
            Correction { step, share }
        })
    }

    /// Judges a reading, takes it as far as it is trusted, and returns that trust.
    pub fn weigh(&mut self, target: usize, reading: T) -> T {
        let terms = Terms {
            patience: T::of(PATIENCE),
            may_follow: true,
            learns_offset: true,
            opening: T::ZERO,
        };
        let outlook = self.outlook(target);
        self.weigh_on(terms, target, reading, outlook).0
    }

    pub(super) fn weigh_on(
        &mut self,
        terms: Terms<T>,
        target: usize,
        reading: T,
        Outlook { mean, variance, .. }: Outlook<T>,
    ) -> (T, Option<Correction<T>>) {
        let farthest = T::of(FARTHEST);
        let error = clamp(reading - mean, -farthest, farthest);
        let square = |error: T| (error.squared() / variance).at_most(T::HUGE);
        let [valid, glitch] = self.scalars[target].law.densities(square(error));
        let track = &mut self.tracks[target];
        // A burst keeps its offset, which tells it from the truth even where the model is unsure.
        let exponent = T::of(-0.25) * square(error - track.burst_error);
        let burst = match track.distrust < terms.patience || !terms.may_follow {
            true => track.burst * exponent.decay(T::LOG_TINY, Cpu::PORTABLE),
            false => T::ZERO,
        };
        let total = valid + glitch + burst;
        let jumps = square(error) > T::of(JUMP_DEVIATIONS * JUMP_DEVIATIONS)
            && track.coasted < T::of(JUMP_STEPS);
        let in_burst = if jumps { glitch + burst } else { burst } / total;
        track.burst = if in_burst > T::EPSILON {
            in_burst
        } else {
            T::ZERO
        };
        track.burst_error = error;
        let trust = valid / total;
        // Merged as it is, a 1% doubt about a first reading would set the width of a 95% interval.
        let doubt = T::ONE - trust;
        let merged = (T::ONE - T::of(2.0) * doubt.squared()).at_least(trust);
        let correction = self.absorb(target, reading, merged);
        self.follow(terms, target, trust, variance);
        if terms.learns_offset {
            self.keep_learning(target, trust);
        }
        (trust, correction)
    }

    /// Opens the filter to readings that it has distrusted for too long.
    fn follow(&mut self, terms: Terms<T>, target: usize, trust: T, variance: T) {
        let track = &mut self.tracks[target];
        let kept = T::ONE - trust * T::of(1.0 - FORGIVENESS);
        let counted = if terms.may_follow { T::ONE } else { trust };
        let distrust =
            (track.distrust * kept + counted - trust).at_most(T::of(2.0) * terms.patience);
        let added = if terms.may_follow && distrust > terms.patience && trust < T::of(0.5) {
            (T::of(FOLLOWING_GROWTH) * track.following).at_least(variance.at_least(terms.opening))
        } else {
            T::of(FOLLOWING_FADING) * track.following
        };
        // Subnormal numbers are slow.
        let counts = added > T::EPSILON * variance;
        let added = if counts { added } else { T::ZERO }.at_most(T::of(MOST_VARIANCE));
        track.following = added;
        track.distrust = distrust.at_least(T::EPSILON);
        if self.is_warm() {
            *self.state.variance(target) += self.transition.offset_variance(target, added);
        }
    }

    /// Keeps the offset's variance from falling to nothing, so that it follows a slow drift.
    fn keep_learning(&mut self, target: usize, trust: T) {
        if self.steps > DRIFT_STEPS.saturating_add(self.transition.spans().warm_up) {
            let hidden = self
                .transition
                .hidden_offset_variance(target, self.scalars[target]);
            let rate = trust / T::of_count(DRIFT_STEPS);
            *self.state.variance(target) += rate * (rate * hidden);
        }
    }
}
