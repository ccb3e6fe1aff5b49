//! Deciding whether a reading that disagrees with the model is followed, and saying what was found.

use super::{CORRECTIONS, Guard, response};
use crate::predict::filter::load::{Finding, Miss, Run};
use crate::predict::filter::state::MOST_VARIANCE;
use crate::predict::filter::track::Track;
use crate::predict::filter::tracker::{Correction, FARTHEST, Terms, Tracker};
use crate::predict::filter::transition::Transition;
use crate::predict::watch::{Range, SURPRISE, Sensor};
use crate::predict::{OUTLIER_WEIGHT, Status};
use crate::real::{Real, abs, clamp, sqrt};
use bytemuck::Zeroable;

/// The widths of its training range by which a target can be beyond both that range and its prediction:
/// if it got there by degrees, and if it got there at once.
const GRADUAL_REACH: f64 = 3.0;
const SUDDEN_REACH: f64 = 0.25;
/// For so many steps after the warm-up, the corrections find the state, and are no departure from the model.
const SETTLING_STEPS: u32 = 50;
/// A reading is in step with the plant if it has changed by no more than so many typical changes.
const ORDINARY_CHANGES: f64 = 4.0;
/// A load can move a target by so many widths of its range in the end, and by so many typical changes at once.
const LOAD_WIDTHS: f64 = 1.0;
const FASTEST_CHANGES: f64 = 6.0;
/// No load is expected to move a target by more widths of its range than this.
const GREATEST_LOAD_WIDTHS: f64 = 10.0;
/// The share of a load's variance that is left for its having another shape.
const OTHER_SHAPES: f64 = 0.25;
/// Once patience has run out, the interval widens at once by this share of the error.
const OPENING_SHARE: f64 = 0.5;
/// The readings over which a free run's variance rises to what the parameters leave open, and falls again.
const RISING_READINGS: f64 = 50.0;
const FALLING_READINGS: f64 = 500.0;
/// After so many steps without a trusted reading, a distrusted one is no lone glitch.
const LONE_STEPS: f64 = 2.5;

fn range_of<T: Real>(tracker: &Tracker<T, impl Transition<T>>, target: usize) -> Range<T> {
    let own = tracker.ranges[tracker.transition.spans().level(target)];
    Range {
        low: own.low,
        high: own.high,
    }
}

/// The square of the largest first error that a load can make. The greater of two estimates counts: by
/// the changes in the log, and by the model's answer to a step. That starts more softly with each pole.
fn square_pace<T: Real>(tracker: &Tracker<T, impl Transition<T>>, target: usize) -> T {
    let poles = T::of_count(tracker.transition.places(target).driven.len() as u32);
    let load = T::of(LOAD_WIDTHS) * range_of(tracker, target).width();
    let by_model = poles.squared() * tracker.transition.stiffness(target) * load;
    (T::of(FASTEST_CHANGES * FASTEST_CHANGES) * tracker.scalars[target].square_change)
        .at_least(by_model.squared())
}

fn widen_level<T: Real>(tracker: &mut Tracker<T, impl Transition<T>>, target: usize, variance: T) {
    let level = tracker.level(target);
    *tracker.state.variance(level) += variance.at_most(T::of(MOST_VARIANCE));
}

impl<T: Real> Guard<'_, T> {
    /// Notes a reading that is no value of the target.
    pub fn reject(&mut self, target: usize) {
        let watch = &mut self.watches[target];
        (watch.error, watch.status) = (T::of(FARTHEST), Status::Glitch.to_number());
    }

    /// Judges a standardised reading, and takes it as far as it is trusted.
    #[inline(never)]
    pub fn weigh(
        &mut self,
        tracker: &mut Tracker<T, impl Transition<T>>,
        target: usize,
        reading: T,
    ) {
        let reading = clamp(reading, -T::of(FARTHEST), T::of(FARTHEST));
        self.watches[target].error = reading - self.watches[target].expected.mean;
        if self.is_stuck(tracker, target, reading) {
            return;
        }
        // The readings of earlier targets have changed what is expected of later ones.
        let mut outlook = match target {
            0 => self.watches[target].expected,
            _ => self.outlook(tracker, target),
        };
        let (error, deviation) = (reading - outlook.mean, sqrt(outlook.variance));
        let (range, level) = (range_of(tracker, target), tracker.level(target));
        let is_surprise = abs(error) > T::of(SURPRISE) * deviation;
        let excess = if is_surprise {
            range.with(outlook.mean).excess(reading)
        } else {
            T::ZERO
        };
        let is_possible = excess <= T::of(GRADUAL_REACH) * range.width();
        let is_settling = tracker.steps <= tracker.transition.spans().warm_up + SETTLING_STEPS;

        let is_excused = is_surprise && is_possible && self.excuse(tracker, target, reading, error);
        let is_load = is_possible && !is_excused && self.is_load(tracker, target, error, deviation);
        if is_load {
            self.open_to_load(tracker, target, error);
        }
        if is_excused || is_load {
            // This reading may be a glitch after all, so those that contradict it need no patience.
            let track = &mut tracker.tracks[target];
            (track.distrust, track.burst) = (self.shared.patience, T::ZERO);
            self.watches[target].run = Run::zeroed();
            outlook.variance = error.squared().at_least(outlook.variance);
        }

        let is_sudden = self.watches[target].run.is_sudden(error);
        let is_credible = !is_sudden || excess <= T::of(SUDDEN_REACH) * range.width();
        let follows = self.shared.follows > T::ZERO;
        let terms = Terms {
            patience: self.shared.patience,
            may_follow: is_possible && (is_settling || (follows && is_credible)),
            learns_offset: follows,
            opening: (T::of(OPENING_SHARE) * error).squared(),
        };
        let is_suspect = self.shared.suspect_steps > T::ZERO;
        let runs_freely = self.watches[target].free_run_variance < T::of(MOST_VARIANCE);
        if is_possible && !is_suspect && runs_freely {
            self.watch_drift(tracker, target, reading);
        }
        let Track {
            following, coasted, ..
        } = tracker.tracks[target];
        let (trust, correction) = tracker.weigh_on(terms, target, reading, outlook);
        let is_alive = self.watches[target].repeats.has_shown_life();
        let is_models_own = is_excused || is_suspect || (is_settling && is_alive);
        if let Some(correction) = correction {
            if !is_models_own {
                self.leads.add(CORRECTIONS, &tracker.state, correction.step);
            }
            self.leads
                .correct(response(target), &tracker.state, level, correction);
            if !self.gains.is_empty() {
                self.learn_gain(tracker, target, error, correction);
            }
        }
        if is_models_own {
            self.watches[target].repeats.anchor = self.free_run(tracker, target);
        }

        let watch = &mut self.watches[target];
        if tracker.tracks[target].following > following || (is_load && coasted > T::of(1.5)) {
            watch.is_opening = T::ONE;
        }
        watch.weight = trust;
        if trust < T::of(OUTLIER_WEIGHT) {
            watch.status = Status::Glitch.to_number();
        } else if trust > T::of(0.5) {
            watch.last_trusted = reading;
            if core::mem::replace(&mut watch.is_opening, T::ZERO) > T::ZERO {
                watch.status = Status::Relocked.to_number();
            }
        }
    }

    fn is_stuck(
        &mut self,
        tracker: &mut Tracker<T, impl Transition<T>>,
        target: usize,
        reading: T,
    ) -> bool {
        let (free_run, watch) = (self.free_run(tracker, target), &mut self.watches[target]);
        let was_stuck = watch.repeats.is_stuck();
        // What a suspect input does to the model proves nothing of the sensor.
        if self.shared.suspect_steps > T::ZERO {
            watch.repeats.anchor = free_run;
        }
        watch.repeats.observe(reading, free_run, || Sensor {
            deviation: sqrt(tracker.scalars[target].noise.sensor),
            range: Some(range_of(tracker, target)),
        });
        if watch.repeats.is_stuck() && !was_stuck {
            // The repeats that were trusted have held the estimate back.
            widen_level(tracker, target, (free_run - watch.repeats.anchor).squared());
            (tracker.tracks[target].distrust, watch.is_opening) = (self.shared.patience, T::ONE);
            (tracker.tracks[target].following, watch.run) = (T::ZERO, Run::zeroed());
        }
        watch.repeats.is_stuck()
    }

    /// Opens the filter to a surprising reading if the fault may well be the model's: where a start at
    /// rest was only assumed, where the estimate is too far off to be followed back, or where a suspect input
    /// has led the model away from a steady sensor.
    fn excuse(
        &mut self,
        tracker: &mut Tracker<T, impl Transition<T>>,
        target: usize,
        reading: T,
        error: T,
    ) -> bool {
        let last_trusted = self.watches[target].last_trusted;
        let square_change = tracker.scalars[target].square_change;
        let driven = tracker.transition.places(target).driven;
        let ordinary = T::of(ORDINARY_CHANGES * ORDINARY_CHANGES) * square_change;
        let is_steady =
            (reading - last_trusted).squared() < ordinary.at_least(T::of(0.25) * error.squared());
        if last_trusted == T::HUGE || tracker.tracks[target].following >= T::of(MOST_VARIANCE) {
            widen_level(tracker, target, error.squared());
            tracker.state.disturb(driven, square_change);
        } else if is_steady && self.shared.suspect_steps > T::ZERO {
            tracker.state.disturb(driven, error.squared());
        } else {
            return false;
        }
        // The offset may have been learned from a wrong input.
        let offset = tracker.state.values[target];
        *tracker.state.variance(target) += offset.squared();
        true
    }

    fn is_load(
        &mut self,
        tracker: &Tracker<T, impl Transition<T>>,
        target: usize,
        error: T,
        deviation: T,
    ) -> bool {
        let (column, watch) = (response(target), &mut self.watches[target]);
        let unit_error = *self.leads.at(tracker.level(target), column);
        let miss = Miss {
            error,
            deviation,
            coasted: tracker.tracks[target].coasted,
            follows_burst: tracker.tracks[target].burst > T::of(0.5),
            is_repeat: watch.repeats.is_repeating(),
        };
        let finding = (watch.run).observe(miss, unit_error, square_pace(tracker, target));
        if finding == Finding::Begins {
            self.leads.clear(column);
            for place in tracker.transition.places(target).driven.chain([target]) {
                *self.leads.at(place, column) = T::ONE;
            }
        }
        // The errors of a stuck sensor grow by degrees too.
        finding == Finding::Load
            && !watch.repeats.is_repeating()
            && self.shared.follows_loads > T::ZERO
            && tracker.is_warm()
    }

    /// Makes the covariance what it would be had a load of this size been expected when the run began.
    fn open_to_load(
        &mut self,
        tracker: &mut Tracker<T, impl Transition<T>>,
        target: usize,
        error: T,
    ) {
        let unit_error = *self.leads.at(tracker.level(target), response(target));
        // In a plant of high order, a load that made this error so soon would end far beyond any range.
        let farthest = T::of(GREATEST_LOAD_WIDTHS) * range_of(tracker, target).width();
        let most = tracker
            .transition
            .offset_variance(target, farthest.squared());
        let variance = (error / unit_error.at_least(T::ONE))
            .squared()
            .at_most(most);
        tracker
            .state
            .disturb_along(self.leads.rows, response(target), variance);
        *tracker.state.variance(target) += T::of(OTHER_SHAPES) * variance;
        widen_level(tracker, target, T::of(OTHER_SHAPES) * error.squared());
        if let Some(gain) = self.gains.get_mut(target) {
            gain.variance = self.shared.gain.variance();
        }
    }

    fn watch_drift(&mut self, tracker: &Tracker<T, impl Transition<T>>, target: usize, reading: T) {
        let (free_run, watch) = (self.free_run(tracker, target), &mut self.watches[target]);
        let rise = tracker.transition.lasting_variance(target) - watch.lasting_variance;
        watch.lasting_variance += match rise > T::ZERO {
            true => rise * T::of(1.0 / RISING_READINGS),
            false => rise * T::of(1.0 / FALLING_READINGS),
        };
        let variance = watch.free_run_variance + watch.lasting_variance;
        watch
            .drift
            .observe(reading - free_run, self.shared.alarm_square * variance);
    }

    fn learn_gain(
        &mut self,
        tracker: &mut Tracker<T, impl Transition<T>>,
        target: usize,
        error: T,
        correction: Correction<T>,
    ) {
        let level = tracker.level(target);
        let slope = *self.by_gain.at(level, target);
        for column in 0..self.gains.len() {
            self.by_gain
                .correct(column, &tracker.state, level, correction);
        }
        let change = self.gains[target].learn(self.shared.gain, error, slope, correction.share);
        self.by_gain.move_state(target, &mut tracker.state, change);
    }

    /// The gravest thing that the latest step found about a target.
    pub fn status(
        &self,
        tracker: &Tracker<T, impl Transition<T>>,
        target: usize,
        is_outside: bool,
    ) -> Status {
        let watch = &self.watches[target];
        let is_lone = tracker.tracks[target].coasted < T::of(LONE_STEPS);
        match Status::from_number(watch.status) {
            _ if self.shared.held > T::ZERO => Status::BadInput,
            _ if watch.repeats.is_stuck() => Status::Stuck,
            Status::Relocked => Status::Relocked,
            Status::Glitch if is_lone || !watch.drift.is_alarmed() => Status::Glitch,
            _ if watch.drift.is_alarmed() => Status::Drifting,
            _ if is_outside => Status::Outside,
            _ => Status::Ok,
        }
    }
}
