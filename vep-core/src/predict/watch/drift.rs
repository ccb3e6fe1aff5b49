//! Noticing that the readings have left the fitted model.

use crate::cast::made_of_numbers;
use crate::real::Float;
use bytemuck::Zeroable;

/// The readings over which departures are averaged.
const MEMORY: f64 = 50.0;
/// No departure counts for more than this, so that a burst of 30 readings is no drift.
const GREATEST_SQUARE: f64 = 2.0;

#[derive(Clone, Copy, Zeroable)]
#[repr(C)]
pub(crate) struct Drift<T> {
    /// Of the departures, each over its limit.
    mean_square: T,
}

made_of_numbers!(Drift);

impl<T: Float> Drift<T> {
    pub fn observe(&mut self, departure: T, square_limit: T) {
        let square = (departure.squared() / square_limit).at_most(T::of(GREATEST_SQUARE));
        let moved = self.mean_square + (square - self.mean_square) * T::of(1.0 / MEMORY);
        self.mean_square = moved.at_least(T::EPSILON);
    }

    pub fn is_alarmed(&self) -> bool {
        self.mean_square > T::ONE
    }
}
