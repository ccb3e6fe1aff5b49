//! Following a plant from step to step, in standardised units. The fit and the filter share it.

use super::law::Law;
use super::state::{MOST_VARIANCE, State};
use crate::arena::Arena;
use crate::dense::Cpu;
use crate::error::Result;
use crate::limits::MAX_LAGGED_TARGETS;
use crate::model::lags::Spans;
use crate::model::lags::equation::{self, *};
use crate::predict::derivatives::Wanted;
use crate::predict::{Frozen, Scratch, finite};
use crate::real::{Float, clamp};

/// No error counts as more than so many deviations of the target, so that its square is finite.
const FARTHEST: f64 = 1e9;
/// A burst begins with a jump of over so many deviations, within so many steps of a trusted reading.
/// An error that grows by degrees is more likely the model's.
const JUMP: (f64, f64) = (15.0, 2.5);
/// After about so many distrusted readings in a row, they are taken for a change in the plant.
const PATIENCE: f64 = 24.0;
/// What a trusted reading leaves of that count.
const FORGIVENESS: f64 = 0.9;
/// A change is then followed by adding variance to each step. That is multiplied by the first of
/// these with a distrusted reading, and by the second with any other.
const FOLLOWING: (f64, f64) = (4.0, 0.7);
/// The readings over which a slow drift is learned. It is not looked for in the first so many
/// steps, so that a simulation does not carry a quirk of its warm-up along.
const DRIFT_STEPS: u32 = 200;

/// Places in what is kept for each target.
pub(crate) mod track {
    /// The steps since the last trusted reading.
    pub const COASTED: usize = 0;
    /// A fading count of distrusted readings.
    pub const DISTRUST: usize = 1;
    /// The variance that each step gains while a change is followed.
    pub const FOLLOWING: usize = 2;
    /// The latest step's `PROCESS`, and the kernel's variance in it if that was asked for.
    pub const DISTURBANCE: usize = 3;
    pub const KERNEL_VARIANCE: usize = 4;
    /// The probability that the last reading was part of a burst, and how far off it was.
    pub const BURST: usize = 5;
    pub const BURST_ERROR: usize = 6;
    pub const COUNT: usize = 7;
}

/// Where the kernels come from.
pub(crate) trait Kernels<T> {
    fn kernel(&self, target: usize) -> Result<Frozen<'_, T>>;

    /// Sees the features of a step, and the kernel between them and each inducing point.
    fn note(&mut self, _target: usize, _features: &[T], _cross: &[T]) {}
}

/// What is expected of a target now.
#[derive(Clone, Copy)]
pub(crate) struct Outlook<T> {
    pub mean: T,
    /// The variance of a valid reading, and that of the true value.
    pub variance: T,
    pub latent_variance: T,
}

pub(crate) struct Tracker<'a, T> {
    pub state: State<'a, T>,
    /// The difference equation of each target.
    pub equations: &'a mut [T],
    pub tracks: &'a mut [T],
    /// For each input: its values from the present back to its longest lag.
    pub history: &'a mut [T],
    /// Since the reset.
    pub steps: u32,
    scratch: &'a mut [T],
}

impl<'a, T: Float> Tracker<'a, T> {
    /// The caller fills in the equations, and resets it.
    pub fn new(arena: &mut Arena<'a, T>, spans: Spans<'a>, scratch_len: usize) -> Self {
        let targets = spans.targets.len();
        let [_, _, tracks, history] = Self::changing_lens(&spans);
        Self {
            state: State::new(arena, spans),
            equations: arena.take(targets * equation::len(spans.features)),
            tracks: arena.take(tracks),
            history: arena.take(history),
            steps: 0,
            scratch: arena.take(scratch_len),
        }
    }

    /// All that a step changes.
    pub fn changing(&mut self) -> [&mut [T]; 4] {
        let state = &mut self.state;
        [state.values, state.covariance, self.tracks, self.history]
    }

    pub fn changing_lens(spans: &Spans) -> [usize; 4] {
        let targets = spans.targets.len();
        [
            targets + spans.features,
            (targets + spans.states).pow(2),
            targets * track::COUNT,
            spans.inputs.iter().map(|span| span[1] as usize + 1).sum(),
        ]
    }

    #[inline(always)]
    pub fn equation(&self, target: usize) -> &[T] {
        let len = equation::len(self.state.spans.features);
        &self.equations[target * len..][..len]
    }

    #[inline(always)]
    pub fn track(&mut self, target: usize) -> &mut [T; track::COUNT] {
        &mut self.tracks.as_chunks_mut().0[target]
    }

    #[inline(always)]
    pub fn features(&self) -> &[T] {
        &self.state.values[self.state.spans.targets.len()..]
    }

    /// Whether the model made the latest step, and not the warm-up.
    #[inline(always)]
    pub fn is_warm(&self) -> bool {
        self.steps > self.state.spans.warm_up
    }

    pub fn reset(&mut self) {
        self.steps = 0;
        self.state.forget();
        self.tracks.fill(T::ZERO);
        for target in 0..self.state.spans.targets.len() {
            // The first reading may be a glitch, so those that contradict it need no patience.
            self.track(target)[track::DISTRUST] = T::of(PATIENCE);
        }
    }

    fn take_inputs(&mut self, inputs: &[T]) {
        let mut rest = &mut *self.history;
        let first_feature = self.state.len();
        let mut features = self.state.values[first_feature..].iter_mut();
        for (&[first, last], &input) in self.state.spans.inputs.iter().zip(inputs) {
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

    /// A target's next change. Leaves its gradient in the state, and its variance in its track.
    fn evaluate(
        &mut self,
        target: usize,
        kernels: &mut impl Kernels<T>,
        wanted: Wanted,
    ) -> Result<T> {
        let (targets, count) = (self.state.spans.targets.len(), self.state.spans.features);
        let equation = &self.equations[target * equation::len(count)..];
        let gradient = &mut self.state.gradients[target * count..][..count];
        let track: &mut [T; track::COUNT] = &mut self.tracks.as_chunks_mut().0[target];
        if self.steps <= self.state.spans.warm_up {
            gradient.fill(T::ZERO);
            track[track::DISTURBANCE] = equation[CHANGE];
            return Ok(T::ZERO);
        }
        let (frozen, features) = (kernels.kernel(target)?, &self.state.values[targets..]);
        let lens = Scratch::<T>::lens(&frozen.stored, count);
        let scratch = Scratch::cut(&mut Arena::new(self.scratch), lens);
        let (latent, work) = frozen.differentiate(features, wanted, scratch)?;
        let scale = frozen.units.scale;

        let (bias, slopes) = equation[linear(count)].split_at(1);
        let ranges = equation[ranges(count)].as_chunks::<3>().0;
        let mut change = self.state.values[target] + bias[0] + scale * latent.mean;
        for (index, out) in gradient.iter_mut().enumerate() {
            change += slopes[index] * (features[index] - ranges[index][0]);
            *out = finite(slopes[index] + scale * work.by_mean[index])?;
        }
        let variance = equation[AMPLITUDE] * scale * scale * latent.variance;
        let mut unusual = (variance - equation[USUAL_VARIANCE]).at_least(T::ZERO);
        let next = features[self.state.spans.level(target)] + finite(change)?;
        if (next > equation[HIGHEST] && change > T::ZERO)
            || (next < equation[LOWEST] && change < T::ZERO)
        {
            unusual += core::mem::replace(&mut change, T::ZERO).squared();
            gradient.fill(T::ZERO);
        }
        track[track::KERNEL_VARIANCE] = variance;
        track[track::DISTURBANCE] = (equation[PROCESS] + unusual).at_most(T::of(MOST_VARIANCE));
        let cross = Scratch::cut(&mut Arena::new(self.scratch), lens).cross;
        kernels.note(target, features, cross);
        Ok(change)
    }

    /// Moves a step on, with the inputs of the new step. The kernel's variance costs the square of
    /// its inducing points.
    pub fn advance(
        &mut self,
        inputs: &[T],
        kernels: &mut impl Kernels<T>,
        with_variance: bool,
    ) -> Result<()> {
        let targets = self.state.spans.targets.len();
        let wanted = match with_variance {
            true => Wanted::Variance,
            false => Wanted::Mean,
        };
        self.take_inputs(inputs);
        self.steps = self.steps.saturating_add(1);
        let mut changes = [T::ZERO; MAX_LAGGED_TARGETS];
        for (target, change) in changes[..targets].iter_mut().enumerate() {
            *change = self.evaluate(target, kernels, wanted)?;
        }
        self.state.advance(&changes[..targets]);
        for target in 0..targets {
            let track = self.track(target);
            track[track::COASTED] += T::ONE;
            let variance = track[track::DISTURBANCE] + track[track::FOLLOWING];
            self.state.disturb(target, variance);
        }
        Ok(())
    }

    /// A target's latest value, its variance, and that plus the sensor's, as the filter has them.
    #[inline(always)]
    pub fn moments(&mut self, target: usize) -> [T; 3] {
        let level = self.state.level(target);
        let own = self.state.variance(level).at_least(T::ZERO);
        // A reading more exact than the rounding of the covariance would make that indefinite.
        let sensor = self.equation(target)[SENSOR] + T::of(64.0) * T::EPSILON * own;
        [self.state.values[level], own, own + sensor]
    }

    /// The same, as calibrated on held-out runs.
    pub fn outlook(&mut self, target: usize) -> Outlook<T> {
        let [mean, own, whole] = self.moments(target);
        let coasted = self.track(target)[track::COASTED];
        let equation = self.equation(target);
        let factor = Law(equation).widening(coasted);
        let latent = (factor * whole - (whole - own)).at_least(factor * own);
        Outlook {
            mean,
            variance: factor * whole,
            latent_variance: latent + equation[FITTING_VARIANCE],
        }
    }

    /// Takes a reading that is valid with probability `trust`. The two cases are merged into the
    /// Gaussian with their mean and covariance.
    pub fn absorb(&mut self, target: usize, reading: T, trust: T) {
        if trust > T::EPSILON {
            let [mean, _, whole] = self.moments(target);
            let step = (reading - mean) / whole;
            let narrowing = trust / whole - trust * (T::ONE - trust) * step * step;
            self.state.correct(target, trust * step, narrowing);
            self.track(target)[track::COASTED] *= T::ONE - trust;
        }
    }

    /// Judges a reading, takes it as far as it is trusted, and returns that trust.
    pub fn weigh(&mut self, target: usize, reading: T) -> T {
        let Outlook { mean, variance, .. } = self.outlook(target);
        let farthest = T::of(FARTHEST);
        let error = clamp(reading - mean, -farthest, farthest);
        let square = |error: T| (error.squared() / variance).at_most(T::HUGE);
        let [valid, glitch] = Law(self.equation(target)).densities(square(error));
        let track = self.track(target);
        // A burst keeps its offset, which tells it from the truth even where the model is unsure.
        let exponent = T::of(-0.25) * square(error - track[track::BURST_ERROR]);
        let burst = match track[track::DISTRUST] < T::of(PATIENCE) {
            true => track[track::BURST] * exponent.decay(T::LOG_TINY, Cpu::PORTABLE),
            false => T::ZERO,
        };
        let total = valid + glitch + burst;
        let jumps = square(error) > T::of(JUMP.0 * JUMP.0) && track[track::COASTED] < T::of(JUMP.1);
        let in_burst = if jumps { glitch + burst } else { burst } / total;
        track[track::BURST] = if in_burst > T::EPSILON {
            in_burst
        } else {
            T::ZERO
        };
        track[track::BURST_ERROR] = error;
        let trust = valid / total;
        // Merged as it is, a 1% doubt about a first reading would set the width of a 95% interval.
        let doubt = T::ONE - trust;
        let merged = (T::ONE - T::of(2.0) * doubt.squared()).at_least(trust);
        self.absorb(target, reading, merged);
        self.follow(target, trust, variance);
        self.watch_drift(target, trust);
        trust
    }

    /// Opens the filter to readings that it has distrusted for too long.
    fn follow(&mut self, target: usize, trust: T, variance: T) {
        let track = self.track(target);
        let kept = T::ONE - trust * T::of(1.0 - FORGIVENESS);
        let distrust =
            (track[track::DISTRUST] * kept + T::ONE - trust).at_most(T::of(2.0 * PATIENCE));
        let added = if distrust > T::of(PATIENCE) && trust < T::of(0.5) {
            (T::of(FOLLOWING.0) * track[track::FOLLOWING]).at_least(variance)
        } else {
            T::of(FOLLOWING.1) * track[track::FOLLOWING]
        };
        // Subnormal numbers are slow.
        let counts = added > T::EPSILON * variance;
        let added = if counts { added } else { T::ZERO }.at_most(T::of(MOST_VARIANCE));
        track[track::FOLLOWING] = added;
        track[track::DISTRUST] = distrust.at_least(T::EPSILON);
        if self.is_warm() {
            *self.state.variance(target) += added;
        }
    }

    /// Keeps the offset's variance from falling to nothing, so that it follows a slow drift.
    fn watch_drift(&mut self, target: usize, trust: T) {
        if self.steps > DRIFT_STEPS.saturating_add(self.state.spans.warm_up) {
            let spans = self.state.spans;
            // An offset d moves the steady state by d / slope, where it meets the sensor's noise.
            let slope = self.state.gradients[target * spans.features + spans.level(target)];
            let equation = self.equation(target);
            let rate = trust / T::of_count(DRIFT_STEPS);
            let least = rate * (equation[PROCESS] + slope.squared() * equation[SENSOR]);
            *self.state.variance(target) += rate * least;
        }
    }
}
