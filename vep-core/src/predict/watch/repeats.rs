//! Noticing a stuck sensor as its readings come.
//!
//! Readings also repeat where a coarse sensor watches a plant at rest, and at a limit. So repeats need
//! one of two proofs: the model has moved by more than the sensor could hide, or a noisy sensor fell
//! silent all at once.

use super::Range;
use crate::cast::made_of_numbers;
use crate::real::{Float, abs};
use bytemuck::Zeroable;

/// Fewer repeats may come from a sensor that is slower than the loop.
const FEWEST_REPEATS: f64 = 15.0;
/// The model has moved once it is off by so many deviations of the noise, and by so many of the
/// sensor's own steps.
const MOVED_DEVIATIONS: f64 = 8.0;
const MOVED_STEPS: f64 = 2.5;
/// A sensor is noisy if its deviation is so many of its steps. It fell silent at once if its last
/// change was so many of its steps and deviations, since a plant comes to rest by ever smaller ones.
const NOISY_STEPS: f64 = 2.0;
const SUDDEN_STEPS: f64 = 4.0;
const SUDDEN_DEVIATIONS: f64 = 0.5;
/// A value within so many deviations of an end of the training range may be a limit.
const LIMIT_DEVIATIONS: f64 = 6.0;
/// Rounding to a step adds a twelfth of its square to the variance, so no step is over `√12` errors.
const STEPS_PER_ERROR: f64 = 3.464;

/// What training found out about a sensor.
#[derive(Clone, Copy)]
pub(crate) struct Sensor<T> {
    pub deviation: T,
    pub range: Option<Range<T>>,
}

#[derive(Clone, Copy, Zeroable)]
#[repr(C)]
pub(crate) struct Repeats<T> {
    last: T,
    last_change: T,
    /// The least change that the sensor has shown.
    resolution: T,
    count: T,
    /// What the model alone gave when the reading last changed.
    pub anchor: T,
    /// 1 once these repeats have met a proof, and else 0.
    proven: T,
}

made_of_numbers!(Repeats);

impl<T: Float> Repeats<T> {
    /// `error` is the model's own, which the sensor's rounding is part of.
    pub fn new(error: T) -> Self {
        Self {
            last: T::HUGE,
            resolution: T::of(STEPS_PER_ERROR) * error,
            ..Self::zeroed()
        }
    }

    /// For an error that is known only with the first reading.
    pub fn or_new(self, error: T) -> Self {
        if self.last == T::HUGE {
            Self::new(error)
        } else {
            self
        }
    }

    pub fn is_repeating(&self) -> bool {
        self.count > T::ZERO
    }

    /// False while the very first reading repeats.
    pub fn has_shown_life(&self) -> bool {
        !self.is_repeating() || self.last_change < T::of(0.5) * T::HUGE
    }

    pub fn is_stuck(&self) -> bool {
        self.proven > T::ZERO && self.count >= T::of(FEWEST_REPEATS)
    }

    /// `modelled` is what the model gives without any reading.
    pub fn observe(&mut self, reading: T, modelled: T, sensor: impl FnOnce() -> Sensor<T>) {
        if reading != self.last {
            let change = abs(reading - self.last);
            *self = Self {
                last: reading,
                last_change: change,
                resolution: self.resolution.at_most(change),
                anchor: modelled,
                ..Self::zeroed()
            };
            return;
        }
        self.count += T::ONE;
        if self.is_proof(modelled - self.anchor, sensor()) {
            self.proven = T::ONE;
        }
    }

    fn is_proof(&self, movement: T, Sensor { deviation, range }: Sensor<T>) -> bool {
        let is_near = |end: T| abs(self.last - end) < T::of(LIMIT_DEVIATIONS) * deviation;
        let at_low = range.is_some_and(|range| is_near(range.low));
        let at_high = range.is_some_and(|range| is_near(range.high));
        let hidden =
            (T::of(MOVED_DEVIATIONS) * deviation).at_least(T::of(MOVED_STEPS) * self.resolution);
        let has_moved = (movement > hidden && !at_high) || (movement < -hidden && !at_low);
        let fell_silent = deviation > T::of(NOISY_STEPS) * self.resolution
            && self.last_change > T::of(SUDDEN_STEPS) * self.resolution
            && self.last_change > T::of(SUDDEN_DEVIATIONS) * deviation;
        has_moved || (fell_silent && !at_low && !at_high)
    }
}
