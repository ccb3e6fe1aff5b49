//! What keeps a filter safe while a machine runs. It stands between the data and the tracker.

mod inputs;
mod readings;

use super::gain::{Gain, GainBounds};
use super::load::Run;
use super::shadows::Shadows;
use super::state::MOST_VARIANCE;
use super::tracker::{Outlook, PATIENCE, Tracker};
use super::transition::Transition;
use crate::arena::Arena;
use crate::cast::{self, made_of_numbers};
use crate::error::Result;
use crate::model::equation::NODES;
use crate::model::lags::Spans;
use crate::predict::watch::{Drift, Repeats};
use crate::predict::{Follow, Policy};
use crate::real::{Float, Real, sqrt};
use bytemuck::Zeroable;

/// The steps over which a free run forgets the readings' corrections. An integrator's would otherwise
/// part from them without end.
pub(super) const FREE_RUN_STEPS: f64 = 512.0;
/// The greatest variance that a target is given, less its rounding.
const LOST_VARIANCE: f64 = 0.999 * MOST_VARIANCE;
/// Among the leads: the sum of all corrections, which parts the state from a free run.
const CORRECTIONS: usize = 0;

/// Among the leads: what a unit load would have done to the errors since a target's run began.
fn response(target: usize) -> usize {
    1 + target
}

/// A [`Policy`], and what is kept of the inputs. Each flag is 1 or 0.
#[derive(Clone, Copy, Zeroable)]
#[repr(C)]
pub(super) struct Shared<T> {
    patience: T,
    follows_loads: T,
    follows: T,
    alarm_square: T,
    gain: GainBounds<T>,
    accepts_bad_inputs: T,
    /// Whether an input of the latest step was held.
    held: T,
    /// The steps for which the lags may still hold a wrong input.
    suspect_steps: T,
    /// What a [`Prediction`](crate::Prediction) borrows.
    pub nodes: [T; 3 * NODES + 2],
}

/// What is kept for each target.
#[derive(Clone, Copy, Zeroable)]
#[repr(C)]
pub(super) struct Watch<T> {
    /// The half-width of a valid reading's interval, in deviations, and the variance of a free run's
    /// error. They are set once.
    pub half_width: T,
    pub free_run_variance: T,
    /// The latest step's outlook before the readings, its reading's error, weight and status.
    pub expected: Outlook<T>,
    pub error: T,
    pub weight: T,
    pub status: T,
    repeats: Repeats<T>,
    drift: Drift<T>,
    run: Run<T>,
    /// What the errors in the parameters may have added to a free run's variance.
    lasting_variance: T,
    /// The latest trusted reading, or a huge number.
    last_trusted: T,
    /// 1 from when the filter opens to distrusted readings until it trusts one.
    is_opening: T,
}

made_of_numbers!(Shared, Watch);

/// The guard's parts. A C handle has no room for so many pointers, so they are cut anew for each call.
pub(super) struct Guard<'m, T> {
    pub shared: &'m mut Shared<T>,
    pub watches: &'m mut [Watch<T>],
    pub gains: &'m mut [Gain<T>],
    /// The latest good value of each input.
    inputs: &'m mut [T],
    leads: Shadows<'m, T>,
    /// For each target: the derivative of the state in its gain.
    by_gain: Shadows<'m, T>,
}

fn lens(targets: usize, inputs: usize, places: usize) -> [usize; 6] {
    [
        Shared::<()>::LEN,
        targets * Watch::<()>::LEN,
        targets * Gain::<()>::LEN,
        inputs,
        places * (1 + targets),
        places * targets,
    ]
}

/// The distrusted readings in a row that are followed.
pub(super) fn patience<T: Float>(follow: Follow) -> T {
    match follow {
        Follow::After(readings) => T::of_count(readings),
        Follow::Auto | Follow::Never => T::of(PATIENCE),
    }
}

/// The steps for which the lags may hold a wrong input, or its error may yet show.
pub(super) fn suspect_steps(spans: &Spans) -> u32 {
    const SHOWING_STEPS: u32 = 8;
    spans.warm_up + SHOWING_STEPS
}

fn flag<T: Float>(is_set: bool) -> T {
    if is_set { T::ONE } else { T::ZERO }
}

impl<'m, T: Real> Guard<'m, T> {
    pub fn len(tracker: &Tracker<T, impl Transition<T>>) -> usize {
        let spans = tracker.transition.spans();
        let lens = lens(spans.targets.len(), spans.inputs.len(), tracker.state.len());
        lens.into_iter().sum()
    }

    /// `memory` has the guard's [`len`](Self::len).
    #[inline(never)]
    pub fn cut(memory: &'m mut [T], tracker: &Tracker<T, impl Transition<T>>) -> Self {
        let (spans, mut arena) = (tracker.transition.spans(), Arena::new(memory));
        let targets = spans.targets.len();
        let [shared, watches, gains, inputs, leads, by_gain] =
            lens(targets, spans.inputs.len(), tracker.state.len());
        let shared: &mut Shared<T> = &mut cast::view_mut(arena.take(shared))[0];
        let (watches, all_gains) = (arena.take(watches), arena.take(gains));
        let gains = if shared.gain.is_open() { gains } else { 0 };
        Self {
            shared,
            watches: cast::view_mut(watches),
            gains: cast::view_mut(&mut all_gains[..gains]),
            inputs: arena.take(inputs),
            leads: Shadows {
                rows: arena.take(leads),
                width: 1 + targets,
            },
            by_gain: Shadows {
                rows: arena.take(by_gain),
                width: targets,
            },
        }
    }

    /// The guard must then be cut anew, and reset.
    pub fn set_policy(self, policy: &Policy) {
        let extra = |factor: f32| T::of(factor.into()) - T::ONE;
        *self.shared = Shared {
            patience: patience(policy.follow),
            follows_loads: flag(policy.follow == Follow::Auto),
            follows: flag(policy.follow != Follow::Never),
            alarm_square: policy.alarm_square(),
            gain: GainBounds {
                low: extra(policy.gain.0),
                high: extra(policy.gain.1),
            },
            accepts_bad_inputs: flag(policy.accepts_bad_inputs),
            ..Shared::zeroed()
        };
    }

    /// Forgets all past steps, as the tracker has just done.
    pub fn reset(&mut self, tracker: &mut Tracker<T, impl Transition<T>>) {
        (self.shared.held, self.shared.suspect_steps) = (T::ZERO, T::ZERO);
        self.leads.rows.fill(T::ZERO);
        self.by_gain.rows.fill(T::ZERO);
        self.gains.fill(Gain {
            variance: self.shared.gain.variance(),
            ..Gain::zeroed()
        });
        for (watch, track) in self.watches.iter_mut().zip(&mut *tracker.tracks) {
            *watch = Watch {
                half_width: watch.half_width,
                free_run_variance: watch.free_run_variance,
                repeats: Repeats::new(sqrt(watch.free_run_variance)),
                last_trusted: T::HUGE,
                ..Watch::zeroed()
            };
            track.distrust = self.shared.patience;
        }
    }

    fn carry_gains(&mut self, tracker: &mut Tracker<T, impl Transition<T>>) {
        if !self.gains.is_empty() {
            self.by_gain.carry(&mut tracker.state, &tracker.transition);
        }
        for (target, gain) in self.gains.iter().enumerate() {
            for place in tracker.transition.places(target).driven {
                *self.by_gain.at(place, target) += gain.push;
            }
        }
    }

    /// Moves the tracker on by the inputs that were [accepted](Self::accept).
    pub fn advance(&mut self, tracker: &mut Tracker<T, impl Transition<T>>) -> Result<()> {
        tracker.advance_with_gains(self.inputs, true, self.gains)?;
        self.follow_step(tracker);
        Ok(())
    }

    // Its frame should not lie under the kernel's.
    #[inline(never)]
    fn follow_step(&mut self, tracker: &mut Tracker<T, impl Transition<T>>) {
        self.carry_gains(tracker);
        for target in 0..self.watches.len() {
            // The offset of a target that is quite lost means nothing.
            if *tracker.state.variance(tracker.level(target)) > T::of(LOST_VARIANCE) {
                tracker.state.values[target] = T::ZERO;
            }
            // A free run has no offset, whichever corrections made it.
            *self.leads.at(target, CORRECTIONS) = tracker.state.values[target];
        }
        self.leads.carry(&mut tracker.state, &tracker.transition);
        for target in 0..self.watches.len() {
            *self.leads.at(tracker.level(target), CORRECTIONS) *= T::of(1.0 - 1.0 / FREE_RUN_STEPS);
            self.watches[target].run.age += T::ONE;
            self.expect(tracker, target);
        }
    }

    /// Notes what a target's reading should be, and that there has been none in this step.
    pub fn expect(&mut self, tracker: &mut Tracker<T, impl Transition<T>>, target: usize) {
        let expected = self.outlook(tracker, target);
        let watch = &mut self.watches[target];
        (watch.expected, watch.error, watch.weight) = (expected, T::ZERO, T::ZERO);
        watch.status = T::ZERO;
    }

    /// The tracker's, with what is left open about the gain.
    pub fn outlook(
        &mut self,
        tracker: &mut Tracker<T, impl Transition<T>>,
        target: usize,
    ) -> Outlook<T> {
        let mut outlook = tracker.outlook(target);
        if let Some(gain) = self.gains.get(target) {
            let added = self.by_gain.at(tracker.level(target), target).squared() * gain.variance;
            outlook.variance += added;
            outlook.latent_variance += added;
        }
        outlook
    }

    /// The learned factor on the effect of the inputs.
    pub fn gain(&self, target: usize) -> T {
        self.gains
            .get(target)
            .map_or(T::ONE, |gain| T::ONE + gain.extra)
    }

    /// What the model would give for a target if it had seen no readings.
    pub fn free_run(&mut self, tracker: &Tracker<T, impl Transition<T>>, target: usize) -> T {
        let level = tracker.level(target);
        tracker.state.values[level] - *self.leads.at(level, CORRECTIONS)
    }
}
