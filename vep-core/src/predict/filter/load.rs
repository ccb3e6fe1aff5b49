//! Telling a load on the plant from a fault of the sensor, by the shape of the errors.
//!
//! A load passes through the plant, so its errors lie on one side and grow step by step. A spike stands
//! alone, and a burst jumps at once and keeps its size.

use crate::cast::made_of_numbers;
use crate::predict::watch::SURPRISE;
use crate::real::{Float, abs};
use bytemuck::Zeroable;

/// Each error adds its deviations, up to the greatest and less the allowance, to the evidence (Page
/// 1954). So three large errors prove a load, and white noise does once in some million steps.
const GREATEST_DEVIATIONS: f64 = 4.0;
const ALLOWANCE: f64 = 1.0;
const PROOF: f64 = 7.0;
/// What an error that falls back or shoots up takes from the evidence.
const MISFIT: f64 = 2.0;
/// A first error of over so many deviations is a jump, which later ones must outgrow.
const JUMP_DEVIATIONS: f64 = 4.5;
/// After a jump, a load's errors show at least this share of the growth that the model expects.
const LEAST_GROWTH: f64 = 1.0 / 3.0;
/// Growth beyond this response is not asked for, since noise may have inflated the first error.
const TELLING_RESPONSE: f64 = 3.0;
/// Each also exceeds the last that fitted: by a surprise, or by this share of itself if that is less.
const LEAST_RISE: f64 = 0.1;
/// An error that outruns any usual load's counts for this share.
const RUNAWAY_SHARE: f64 = 0.3;
/// After so many steps without a trusted reading, an error may have grown by degrees, unseen.
const UNSEEN_STEPS: f64 = 8.0;
/// No error of a load is over so many times the one before it and the pace together.
const STEEPEST_GROWTH: f64 = 2.0;

/// A run of errors that may be those of a load.
#[derive(Clone, Copy, Zeroable)]
#[repr(C)]
pub(super) struct Run<T> {
    evidence: T,
    /// The latest error that fitted.
    latest: T,
    /// The size of the first error if it was a jump, and that size for each unit of the response.
    jump: T,
    pace: T,
    /// The steps since it began, the first included.
    pub age: T,
}

made_of_numbers!(Run);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Finding {
    /// A new run begins with this error.
    Begins,
    GoesOn,
    Load,
}

/// How far a reading is from its prediction.
pub(super) struct Miss<T> {
    pub error: T,
    pub deviation: T,
    /// The steps since a reading was trusted.
    pub coasted: T,
    /// A burst stays a jump while the deviation grows around it.
    pub follows_burst: bool,
    /// A load that began with a jump changes the reading in every step.
    pub is_repeat: bool,
}

impl<T: Float> Run<T> {
    /// `response` is the error that a unit load would have made since the run began. No usual load
    /// makes a jump whose square is over `square_pace`.
    pub fn observe(&mut self, miss: Miss<T>, response: T, square_pace: T) -> Finding {
        let Miss {
            error, deviation, ..
        } = miss;
        // A load may also act on the target directly, and then grows no faster than a line.
        let (size, response) = (abs(error), response.at_most(self.age).at_least(T::ONE));
        let (before, slack) = (abs(self.latest), T::of(SURPRISE) * deviation);
        let gained = (size / deviation).at_most(T::of(GREATEST_DEVIATIONS)) - T::of(ALLOWANCE);
        let expected = self.pace * response.at_most(T::of(TELLING_RESPONSE));
        let least = self.jump + T::of(LEAST_GROWTH) * (expected - self.jump);
        let keeps_on = error * self.latest > T::ZERO
            && size >= before - slack
            && size <= T::of(STEEPEST_GROWTH) * (before + self.pace) + slack;
        let rise = slack.at_most(T::of(LEAST_RISE) * size);
        let has_grown =
            self.jump == T::ZERO || (size >= least.at_least(before + rise) && !miss.is_repeat);
        if keeps_on && has_grown && self.evidence > T::ZERO {
            self.evidence += if self.jump == T::ZERO {
                // The bound on the growth already limits what one spike can add.
                size / deviation - T::of(ALLOWANCE)
            } else if self.pace.squared() > square_pace {
                T::of(RUNAWAY_SHARE) * gained
            } else {
                gained
            };
            self.latest = error;
            return match self.evidence > T::of(PROOF) {
                true => Finding::Load,
                false => Finding::GoesOn,
            };
        }
        let grew_unseen = self.jump == T::ZERO
            && miss.coasted > T::of(UNSEEN_STEPS)
            && size.squared() <= miss.coasted.squared() * square_pace;
        let is_jump = (size > T::of(JUMP_DEVIATIONS) * deviation && !grew_unseen)
            || (miss.follows_burst && size + size > self.jump);
        let jump = if is_jump { size } else { T::ZERO };
        let begun = Self {
            evidence: gained,
            latest: error,
            jump,
            pace: jump,
            age: T::ONE,
        };
        if !is_jump || (self.jump == T::ZERO && self.evidence < T::of(MISFIT)) {
            *self = begun;
            return Finding::Begins;
        }
        if self.age == T::of(2.0) && size < before - slack {
            // A spike hid the load's first step.
            (*self, self.pace, self.age) = (begun, jump / response, self.age);
        } else if !keeps_on {
            // The run stays open, since this may be a spike on top of a load.
            self.evidence = (self.evidence - T::of(MISFIT)).at_least(T::EPSILON);
        }
        Finding::GoesOn
    }

    /// Whether most of an error came in one step.
    pub fn is_sudden(&self, error: T) -> bool {
        abs(error) < T::of(2.0) * self.jump
    }
}
