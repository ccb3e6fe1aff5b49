//! Directions in the state that pass through the same steps and corrections as the state does.

use super::state::State;
use super::tracker::Correction;
use super::transition::Transition;
use crate::dense::Cpu;
use crate::real::{Float, abs};

/// A direction that has grown so large belongs to an unstable plant, and starts again.
const GREATEST: f64 = 1e9;

/// A row for each place of the state, and a column for each direction.
pub(super) struct Shadows<'m, T> {
    pub rows: &'m mut [T],
    pub width: usize,
}

impl<T: Float> Shadows<'_, T> {
    pub fn at(&mut self, place: usize, column: usize) -> &mut T {
        &mut self.rows[place * self.width + column]
    }

    fn column(&mut self, column: usize) -> impl Iterator<Item = &mut T> {
        self.rows.iter_mut().skip(column).step_by(self.width)
    }

    pub fn clear(&mut self, column: usize) {
        self.column(column).for_each(|own| *own = T::ZERO);
    }

    /// Moves every direction on by the latest step.
    pub fn carry(&mut self, state: &mut State<T>, transition: &impl Transition<T>) {
        let spare = &mut state.spare()[..transition.spans().targets.len() * self.width];
        transition.carry(self.rows, spare, self.width, Cpu::PORTABLE);
        for own in self.rows.iter_mut() {
            // Subnormal numbers are slow.
            let counts = abs(*own) < T::of(GREATEST) && abs(*own) > T::of(1e-20);
            *own = if counts { *own } else { T::ZERO };
        }
    }

    /// Adds a multiple of the covariance's column that the latest correction used.
    pub fn add(&mut self, column: usize, state: &State<T>, multiple: T) {
        for (own, &moved) in self.column(column).zip(state.last_column()) {
            *own += multiple * moved;
        }
    }

    /// Takes from a direction what the latest correction, of this place, made up for.
    pub fn correct(&mut self, column: usize, state: &State<T>, read: usize, by: Correction<T>) {
        let seen = *self.at(read, column);
        self.add(column, state, -by.share * seen);
    }

    /// Adds a multiple of a direction to the state.
    pub fn move_state(&mut self, column: usize, state: &mut State<T>, multiple: T) {
        for (own, value) in self.column(column).zip(&mut *state.values) {
            *value += multiple * *own;
        }
    }
}
