//! The Gaussian belief about a plant's state: an extended Kalman filter.
//!
//! The state begins with an offset for each target, which drives it as an input does and takes up a
//! lasting disturbance. The [`Transition`] lays out the rest.

use super::transition::Places;
use crate::arena::Arena;
use crate::dense::Cpu;
use crate::model::lags::Spans;
use crate::real::{Float, sqrt};
use core::ops::Range;

/// The most variance that a standardised target can have. It keeps a linearisation that explodes
/// finite, and with it no reading some 50 deviations of the target away is ever believed.
pub(super) const MOST_VARIANCE: f64 = 100.0;

#[derive(Clone, Copy)]
pub(crate) struct Size {
    targets: usize,
    /// The offsets and the rest.
    pub places: usize,
    lagged_inputs: usize,
    /// The most independent errors in any target's parameters.
    errors: usize,
}

impl Size {
    pub fn new(spans: &Spans, states: usize, errors: usize) -> Self {
        Self {
            targets: spans.targets.len(),
            places: spans.targets.len() + states,
            lagged_inputs: spans.features - spans.states,
            errors,
        }
    }

    /// The lengths of all that a step changes.
    pub fn changing_lens(self) -> [usize; 3] {
        [
            self.places + self.lagged_inputs,
            self.places.pow(2),
            self.places * self.errors,
        ]
    }
}

pub(crate) struct State<'a, T> {
    len: usize,
    /// The state, then the lags of the inputs.
    pub values: &'a mut [T],
    pub covariance: &'a mut [T],
    /// The covariance of each place with the errors in its own target's parameters. Those errors are
    /// allowed for and never estimated (Schmidt 1966).
    pub with_errors: &'a mut [T],
    /// A row of the covariance for each target.
    rows: &'a mut [T],
}

impl<'a, T: Float> State<'a, T> {
    pub fn new(arena: &mut Arena<'a, T>, size: Size) -> Self {
        let [values, covariance, with_errors] = size.changing_lens().map(|len| arena.take(len));
        Self {
            len: size.places,
            values,
            covariance,
            with_errors,
            rows: arena.take(size.targets * size.places),
        }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    fn errors(&self) -> usize {
        self.with_errors.len() / self.len
    }

    #[inline(always)]
    pub fn inputs(&self) -> &[T] {
        &self.values[self.len..]
    }

    #[inline(always)]
    pub fn variance(&mut self, place: usize) -> &mut T {
        &mut self.covariance[place * (self.len + 1)]
    }

    pub fn clear(&mut self) {
        self.values.fill(T::ZERO);
        self.covariance.fill(T::ZERO);
        self.with_errors.fill(T::ZERO);
    }

    /// `P ← F P Fᵀ`. `carry` multiplies rows of some width by `F`, given spare ones.
    #[inline(always)]
    pub fn spread(&mut self, carry: impl Fn(&mut [T], &mut [T], usize)) {
        let len = self.len;
        // P is symmetric, so F (F P)ᵀ is the whole product.
        carry(self.covariance, self.rows, len);
        for i in 1..len {
            for j in 0..i {
                self.covariance.swap(i * len + j, j * len + i);
            }
        }
        carry(self.covariance, self.rows, len);
        // Rounding would otherwise grow between the two triangles, as no reading damps it.
        for i in 1..len {
            for j in 0..i {
                self.covariance[i * len + j] = self.covariance[j * len + i];
            }
        }
        if !self.with_errors.is_empty() {
            let errors = self.errors();
            carry(self.with_errors, &mut [], errors);
        }
    }

    /// Adds a push of this variance, which moves the places alike.
    pub fn disturb(&mut self, places: Range<usize>, variance: T) {
        for i in places.clone() {
            for j in places.clone() {
                self.covariance[i * self.len + j] += variance;
            }
        }
    }

    /// Adds a push of this variance, which moves each place by its number in a column of `rows`.
    pub fn disturb_along(&mut self, rows: &[T], column: usize, variance: T) {
        let width = rows.len() / self.len;
        let shape = || rows.iter().skip(column).step_by(width);
        for (row, &first) in self.covariance.chunks_exact_mut(self.len).zip(shape()) {
            for (own, &second) in row.iter_mut().zip(shape()) {
                *own += variance * (first * second);
            }
        }
    }

    /// Room for a row of up to a number for each place, for each target.
    pub fn spare(&mut self) -> &mut [T] {
        self.rows
    }

    /// Adds a whole covariance of the places.
    pub fn widen(&mut self, places: Range<usize>, added: &[T]) {
        for (place, row) in places.clone().zip(added.chunks_exact(places.len())) {
            let own = &mut self.covariance[place * self.len..][places.clone()];
            Cpu::PORTABLE.add_scaled(own, T::ONE, row);
        }
    }

    /// Adds what each error in a target's parameters pushes its driven places by.
    pub fn consider(&mut self, target: usize, places: &Places, pushes: &[T]) {
        let (len, errors) = (self.len, pushes.len());
        for place in places.all.clone().chain([target]) {
            let shared = Cpu::PORTABLE.dot(&self.with_errors[place * errors..], pushes);
            for driven in places.driven.clone() {
                self.covariance[place * len + driven] += shared;
                self.covariance[driven * len + place] += shared;
            }
        }
        self.disturb(places.driven.clone(), Cpu::PORTABLE.dot(pushes, pushes));
        for driven in places.driven.clone() {
            Cpu::PORTABLE.add_scaled(&mut self.with_errors[driven * errors..], T::ONE, pushes);
        }
    }

    /// Scales a target's errors down to the most that they can be.
    pub fn confine(&mut self, target: usize, places: Places) {
        let excess = *self.variance(places.driven.start) / T::of(MOST_VARIANCE);
        if excess > T::ONE {
            let (len, errors, factor) = (self.len, self.errors(), T::ONE / sqrt(excess));
            for i in places.all.chain([target]) {
                for j in 0..len {
                    self.covariance[i * len + j] *= factor;
                    self.covariance[j * len + i] *= factor;
                }
                let own = &mut self.with_errors[i * errors..][..errors];
                own.iter_mut().for_each(|own| *own *= factor);
            }
        }
    }

    /// With `c` the covariance with the place that was read: adds `step · c` to the state, and takes
    /// `narrowing · c cᵀ` from its covariance. The filter's gain is `share · c`.
    pub fn correct(&mut self, read: usize, step: T, narrowing: T, share: T) {
        let (len, errors) = (self.len, self.errors());
        let column = &mut self.rows[..len];
        column.copy_from_slice(&self.covariance[read * len..][..len]);
        Cpu::PORTABLE.add_scaled(&mut self.values[..len], step, column);
        for (row, &own) in self.covariance.chunks_exact_mut(len).zip(&*column) {
            Cpu::PORTABLE.add_scaled(row, -narrowing * own, column);
        }
        for error in 0..errors {
            let seen = share * self.with_errors[read * errors + error];
            for (place, &own) in column.iter().enumerate() {
                self.with_errors[place * errors + error] -= own * seen;
            }
        }
    }

    /// After [`correct`](Self::correct): the `c` that it used.
    pub fn last_column(&self) -> &[T] {
        &self.rows[..self.len]
    }
}

#[test]
fn is_the_textbook_kalman_filter_with_errors_that_are_considered() {
    use crate::testing::{arena, assert_close};
    use nalgebra::{SMatrix, SVector};
    // An offset, a level and its change; then two errors of the parameters, which never move.
    let own = SMatrix::<f64, 3, 3>::new(1.0, 0.0, 0.0, 1.0, 0.8, 0.6, 1.0, -0.2, 0.6);
    let unit = |place| SVector::<f64, 5>::from_fn(|i, _| f64::from(i == place));
    let (driven, seen) = (unit(1) + unit(2), unit(1));
    let places = Places {
        all: 1..3,
        driven: 1..3,
    };
    let size = Size::new(&Spans::new(&[[1, 2]], 1), 2, 2);
    let mut state = State::new(&mut arena(100), size);
    let (mut mean, mut covariance) = (SVector::zeros(), SMatrix::<f64, 5, 5>::identity());
    state.clear();
    (0..3).for_each(|place| *state.variance(place) = 1.0);
    for (pushes, reading) in [([0.3, -0.1], 0.7), ([0.2, 0.4], -1.0), ([-0.5, 0.1], 0.2)] {
        let mut step = SMatrix::<f64, 5, 5>::identity();
        step.fixed_view_mut::<3, 3>(0, 0).copy_from(&own);
        step += driven * (pushes[0] * unit(3) + pushes[1] * unit(4)).transpose();
        covariance = step * covariance * step.transpose() + 0.3 * driven * driven.transpose();
        state.spread(|rows, _, width| {
            for column in 0..width {
                let moved = own * SVector::from_fn(|place, _| rows[place * width + column]);
                (0..3).for_each(|place| rows[place * width + column] = moved[place]);
            }
        });
        state.disturb(1..3, 0.3);
        state.consider(0, &places, &pushes);

        let (error, variance) = (reading - mean[1], covariance[(1, 1)] + 0.1);
        let mut gain = covariance * seen / variance;
        (gain[3], gain[4]) = (0.0, 0.0);
        let kept = SMatrix::identity() - gain * seen.transpose();
        covariance = kept * covariance * kept.transpose() + 0.1 * gain * gain.transpose();
        mean += gain * error;
        state.correct(1, error / variance, 1.0 / variance, 1.0 / variance);
    }
    for i in 0..3 {
        assert_close(state.values[i], mean[i], 1e-12);
        let found = state.covariance[3 * i..][..3].iter();
        for (j, &found) in found.chain(&state.with_errors[2 * i..][..2]).enumerate() {
            assert_close(found, covariance[(i, j)], 1e-12);
        }
    }
}
