//! The Gaussian belief about a plant's state: an extended Kalman filter in companion form.
//!
//! The state is each target's latest value and changes, as the kernel reads them, and before those
//! an offset to each target's change, which takes up a lasting disturbance.

use crate::arena::Arena;
use crate::dense::Cpu;
use crate::model::lags::{Spans, span_len};
use crate::real::{Float, sqrt};

/// The most variance that a standardised target can have. It keeps a linearisation that explodes
/// finite, and with it no reading some 50 deviations of the target away is ever believed.
pub(super) const MOST_VARIANCE: f64 = 100.0;

/// Moves rows of `width` numbers, one for each offset and each element of the state, a step on.
#[inline(always)]
fn shift<T: Float>(spans: &Spans, rows: &mut [T], changes: &[T], width: usize) {
    spans.shift(&mut rows[spans.targets.len() * width..], changes, width);
}

pub(crate) struct State<'a, T> {
    pub spans: Spans<'a>,
    /// The offsets, then the features: so the state, then the lags of the inputs.
    pub values: &'a mut [T],
    pub covariance: &'a mut [T],
    /// For each target: the gradient of its change in the features.
    pub gradients: &'a mut [T],
    /// A row of the covariance for each target.
    rows: &'a mut [T],
}

impl<'a, T: Float> State<'a, T> {
    pub fn new(arena: &mut Arena<'a, T>, spans: Spans<'a>) -> Self {
        let targets = spans.targets.len();
        let len = targets + spans.states;
        Self {
            spans,
            values: arena.take(targets + spans.features),
            covariance: arena.take(len * len),
            gradients: arena.take(targets * spans.features),
            rows: arena.take(targets * len),
        }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.spans.targets.len() + self.spans.states
    }

    /// Where a target's latest value is.
    #[inline(always)]
    pub fn level(&self, target: usize) -> usize {
        self.spans.targets.len() + self.spans.level(target)
    }

    #[inline(always)]
    pub fn variance(&mut self, place: usize) -> &mut T {
        &mut self.covariance[place * (self.len() + 1)]
    }

    /// Each target may be anywhere.
    pub fn forget(&mut self) {
        self.values.fill(T::ZERO);
        self.covariance.fill(T::ZERO);
        for target in 0..self.spans.targets.len() {
            *self.variance(self.level(target)) = T::of(MOST_VARIANCE);
        }
    }

    /// Given the derivatives of the state in `width` things, as `rows`, writes those of each change.
    #[inline(always)]
    pub fn chain(&self, rows: &[T], changes: &mut [T], width: usize, cpu: Cpu) {
        let (offsets, states) = rows.split_at(self.spans.targets.len() * width);
        changes.copy_from_slice(offsets);
        let gradients = self.gradients.chunks_exact(self.spans.features);
        for (change, gradient) in changes.chunks_exact_mut(width).zip(gradients) {
            for (&slope, row) in gradient.iter().zip(states.chunks_exact(width)) {
                cpu.add_scaled(change, slope, row);
            }
        }
    }

    /// Moves such rows a step on.
    #[inline(always)]
    pub fn shift(&self, rows: &mut [T], changes: &[T], width: usize) {
        shift(&self.spans, rows, changes, width);
    }

    /// Takes a step in which the targets change by so much: `P ← F P Fᵀ`.
    pub fn advance(&mut self, changes: &[T]) {
        let (len, spans) = (self.len(), self.spans);
        shift(&spans, &mut self.values[..len], changes, 1);
        let rows = core::mem::take(&mut self.rows);
        // P is symmetric, so F (F P)ᵀ is the whole product.
        for _ in 0..2 {
            self.chain(self.covariance, rows, len, Cpu::PORTABLE);
            shift(&spans, self.covariance, rows, len);
            for i in 1..len {
                for j in 0..i {
                    self.covariance.swap(i * len + j, j * len + i);
                }
            }
        }
        // Rounding would otherwise grow between the two triangles, as no reading damps it.
        for i in 1..len {
            for j in 0..i {
                self.covariance[j * len + i] = self.covariance[i * len + j];
            }
        }
        self.rows = rows;
    }

    /// Adds variance to the change that a target has just made.
    pub fn disturb(&mut self, target: usize, variance: T) {
        let (len, level) = (self.len(), self.level(target));
        let order = span_len(self.spans.targets[target]);
        let touched = level..level + order.min(2);
        for i in touched.clone() {
            for j in touched.clone() {
                self.covariance[i * len + j] += variance;
            }
        }
        let excess = *self.variance(level) / T::of(MOST_VARIANCE);
        if excess > T::ONE {
            let factor = T::ONE / sqrt(excess);
            for i in (level..level + order).chain([target]) {
                for j in 0..len {
                    self.covariance[i * len + j] *= factor;
                    self.covariance[j * len + i] *= factor;
                }
            }
        }
    }

    /// With `c` the covariance with a target's latest value: adds `step · c` to the state, and
    /// takes `narrowing · c cᵀ` from its covariance.
    pub fn correct(&mut self, target: usize, step: T, narrowing: T) {
        let (len, level) = (self.len(), self.level(target));
        let column = &mut self.rows[..len];
        column.copy_from_slice(&self.covariance[level * len..][..len]);
        Cpu::PORTABLE.add_scaled(&mut self.values[..len], step, column);
        for (row, &own) in self.covariance.chunks_exact_mut(len).zip(&*column) {
            Cpu::PORTABLE.add_scaled(row, -narrowing * own, column);
        }
    }

    /// After [`correct`](Self::correct): the `c` that it used.
    pub fn last_column(&self) -> &[T] {
        &self.rows[..self.len()]
    }
}

#[test]
fn is_the_textbook_kalman_filter() {
    use crate::testing::{arena, assert_close};
    use nalgebra::{SMatrix, SVector};
    // The offsets a and b, then the first target's level and two changes, then the second's level.
    let gradients = [[-0.2, 0.6, -0.1, 0.3], [0.1, -0.4, 0.2, -0.5]];
    let of_first = SVector::from([1.0, 0.0, -0.2, 0.6, -0.1, 0.3]);
    let of_second = SVector::from([0.0, 1.0, 0.1, -0.4, 0.2, -0.5]);
    let unit = |place| SVector::<f64, 6>::from_fn(|i, _| f64::from(i == place));
    let rows = [
        unit(0),
        unit(1),
        unit(2) + of_first,
        of_first,
        unit(3),
        unit(5) + of_second,
    ];
    let step = SMatrix::<f64, 6, 6>::from_columns(&rows).transpose();
    let pushes = [unit(2) + unit(3), unit(5)];

    let mut state = State::new(&mut arena(1000), Spans::new(&[[1, 3], [1, 1]], 2));
    let mut mean = SVector::from([0.1, -0.2, 1.0, 0.5, -0.3, 2.0]);
    let mut covariance = SMatrix::<f64, 6, 6>::identity();
    state.values.copy_from_slice(mean.as_slice());
    state.covariance.copy_from_slice(covariance.as_slice());
    state.gradients.copy_from_slice(gradients.as_flattened());
    for (target, reading) in [(0, 0.7), (1, -1.0), (1, 0.2), (0, 1.5)] {
        state.advance(&[of_first.dot(&mean), of_second.dot(&mean)]);
        (mean, covariance) = (step * mean, step * covariance * step.transpose());
        for (own, push) in pushes.iter().enumerate() {
            state.disturb(own, 0.3);
            covariance += 0.3 * push * push.transpose();
        }
        let seen = unit([2, 5][target]);
        let (error, variance) = (
            reading - seen.dot(&mean),
            seen.dot(&(covariance * seen)) + 0.1,
        );
        let gain = covariance * seen / variance;
        state.correct(target, error / variance, 1.0 / variance);
        mean += gain * error;
        covariance -= gain * seen.transpose() * covariance;
    }
    let found = state.values.iter().chain(&*state.covariance);
    for (&found, &expected) in found.zip(mean.iter().chain(&covariance)) {
        assert_close(found, expected, 1e-12);
    }
}
