//! Projected L-BFGS (Nocedal 1980), for exact gradients in narrow valleys. The caller evaluates
//! each point that it is given, so it can be stepped.

use super::{Bounds, confine};
use crate::arena::Arena;
use crate::dense::{Cpu, Matrix};

/// Pairs of steps and changes of the gradient that are remembered.
const HISTORY: usize = 8;
/// The most that one parameter moves in a step.
const LONGEST_STEP: f64 = 1.5;
/// Steps that fail in a row before the present point is taken for the top.
const MOST_RETREATS: u32 = 4;

pub(crate) struct Lbfgs<'a> {
    steps: Matrix<'a>,
    /// How much the gradient fell over each step.
    falls: Matrix<'a>,
    pairs: usize,
    best_point: &'a mut [f64],
    best_gradient: &'a mut [f64],
    best_value: f64,
    direction: &'a mut [f64],
    retreats: u32,
    /// What the latest steps gained, the last first.
    gains: [f64; 3],
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    Cpu::PORTABLE.dot(a, b)
}

impl<'a> Lbfgs<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, len: usize) -> Self {
        Self {
            steps: Matrix::tight(arena, HISTORY, len),
            falls: Matrix::tight(arena, HISTORY, len),
            pairs: 0,
            best_point: arena.lines(len),
            best_gradient: arena.lines(len),
            best_value: f64::MIN,
            direction: arena.lines(len),
            retreats: 0,
            gains: [f64::MAX; 3],
        }
    }

    /// Forgets the curvature, for an objective that is unlike the last.
    pub fn forget(&mut self) {
        self.pairs = 0;
    }

    /// Starts a climb.
    pub fn begin(&mut self) {
        self.best_value = f64::MIN;
        self.retreats = 0;
        self.gains = [f64::MAX; 3];
    }

    /// Takes the value at `point`, if it has one, and moves `point` to the next to evaluate.
    /// Returns whether steps have stopped gaining `tolerance`; `point` is then the best.
    pub fn step(
        &mut self,
        point: &mut [f64],
        value: Option<f64>,
        gradient: &[f64],
        bounds: &[Bounds],
        tolerance: f64,
    ) -> bool {
        let len = point.len();
        match value.filter(|&value| value > self.best_value) {
            Some(value) => {
                self.accept(point, value, gradient);
                self.aim(bounds, len);
                // In a curved valley the next step's promise is far below what is left.
                let promise = dot(&self.direction[..len], self.best_gradient);
                let is_level = self.pairs > 0 && promise < 0.05 * tolerance;
                if is_level || self.gains.iter().sum::<f64>() < tolerance {
                    return true;
                }
            }
            None if self.best_value == f64::MIN => return true,
            None => {
                self.retreats += 1;
                if self.retreats > MOST_RETREATS {
                    self.forget();
                    self.restore(point);
                    return true;
                }
                self.direction.iter_mut().for_each(|step| *step *= 0.25);
            }
        }
        self.restore(point);
        Cpu::PORTABLE.add_scaled(point, 1.0, self.direction);
        confine(point, bounds);
        false
    }

    /// Moves `point` to the best so far, and returns the value there.
    pub fn restore(&self, point: &mut [f64]) -> f64 {
        if self.best_value > f64::MIN {
            point.copy_from_slice(&self.best_point[..point.len()]);
        }
        self.best_value
    }

    fn accept(&mut self, point: &[f64], value: f64, gradient: &[f64]) {
        let len = point.len();
        if self.best_value > f64::MIN {
            self.gains.rotate_right(1);
            self.gains[0] = value - self.best_value;
            let step = |i: usize| point[i] - self.best_point[i];
            // A parameter that is held says nothing about the curvature.
            let fall = |i: usize| f64::from(step(i) != 0.0) * (self.best_gradient[i] - gradient[i]);
            if (0..len).map(|i| step(i) * fall(i)).sum::<f64>() > 1e-12 {
                let slot = self.pairs % HISTORY;
                for i in 0..len {
                    self.steps[(slot, i)] = step(i);
                    self.falls[(slot, i)] = fall(i);
                }
                self.pairs += 1;
            }
        }
        self.best_point[..len].copy_from_slice(point);
        self.best_gradient[..len].copy_from_slice(&gradient[..len]);
        self.best_value = value;
        self.retreats = 0;
    }

    /// The two-loop recursion, over the parameters that no bound holds.
    fn aim(&mut self, bounds: &[Bounds], len: usize) {
        let is_free = |i: usize| {
            let bound = bounds[i][usize::from(self.best_gradient[i] > 0.0)];
            self.best_point[i] != bound
        };
        let direction = &mut self.direction[..len];
        for (i, step) in direction.iter_mut().enumerate() {
            *step = f64::from(is_free(i)) * self.best_gradient[i];
        }
        let pair = |index: usize| {
            let step = &self.steps.row(index % HISTORY)[..len];
            let fall = &self.falls.row(index % HISTORY)[..len];
            (step, fall, dot(step, fall))
        };
        let remembered = self.pairs.saturating_sub(HISTORY)..self.pairs;
        let mut shares = [0.0; HISTORY];
        for index in remembered.clone().rev() {
            let (step, fall, curvature) = pair(index);
            shares[index % HISTORY] = dot(step, direction) / curvature;
            Cpu::PORTABLE.add_scaled(direction, -shares[index % HISTORY], fall);
        }
        let largest = |values: &[f64]| values.iter().fold(1e-300, |most, x| x.abs().max(most));
        let scale = match self.pairs.checked_sub(1).map(pair) {
            Some((_, fall, curvature)) => curvature / dot(fall, fall),
            None => 0.5 * LONGEST_STEP / largest(direction),
        };
        direction.iter_mut().for_each(|step| *step *= scale);
        for index in remembered {
            let (step, fall, curvature) = pair(index);
            let correction = shares[index % HISTORY] - dot(fall, direction) / curvature;
            Cpu::PORTABLE.add_scaled(direction, correction, step);
        }
        for (i, step) in direction.iter_mut().enumerate() {
            *step *= f64::from(is_free(i));
        }
        let shortening = (LONGEST_STEP / largest(direction)).min(1.0);
        direction.iter_mut().for_each(|step| *step *= shortening);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::optimise::UNBOUNDED;
    use crate::testing::{arena, assert_close};

    #[test]
    fn finds_the_top_of_rosenbrocks_valley_with_and_without_a_bound() {
        for (highest, top) in [(f64::MAX, [1.0, 1.0]), (0.5, [0.5, 0.25])] {
            let mut lbfgs = Lbfgs::new(&mut arena(256), 2);
            let mut point = [-1.2, 1.0];
            let bounds = [[f64::MIN, highest], UNBOUNDED];
            let converged = (0..1000).any(|_| {
                let [x, y] = point;
                let across = y - x * x;
                let value = -(1.0 - x) * (1.0 - x) - 100.0 * across * across;
                let gradient = [2.0 * (1.0 - x) + 400.0 * x * across, -200.0 * across];
                lbfgs.step(&mut point, Some(value), &gradient, &bounds, 1e-12)
            });
            assert!(converged);
            assert_close(point[0], top[0], 1e-4);
            assert_close(point[1], top[1], 1e-4);
        }
    }
}
