//! Turning gradients into steps: Rprop where they are exact, Adam where they are noisy.

use crate::arena::Arena;
use crate::real::{clamp, sqrt};

/// Rprop's first, least and greatest step, and how a step grows and shrinks.
const FIRST_STEP: f64 = 0.1;
const STEP_BOUNDS: (f64, f64) = (1e-6, 0.7);
const GROWTH: f64 = 1.25;
const SHRINKAGE: f64 = 0.5;
/// How long Adam remembers gradients, and their squares.
const MEMORY: (f64, f64) = (0.9, 0.99);

pub(super) struct Optimiser<'a> {
    /// Rprop: the last gradient. Adam: the mean gradient.
    first: &'a mut [f64],
    /// Rprop: the step. Adam: the mean squared gradient.
    second: &'a mut [f64],
}

impl<'a> Optimiser<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, len: usize) -> Self {
        Self {
            first: arena.lines(len),
            second: arena.lines(len),
        }
    }

    pub fn reset(&mut self) {
        self.first.fill(0.0);
        self.second.fill(0.0);
    }

    /// Replaces a gradient with the step to take. Only its signs count, so it needs no line search
    /// and does not mind that the posterior moves between steps.
    pub fn rprop(&mut self, gradient: &mut [f64]) {
        for ((slope, last), step) in gradient
            .iter_mut()
            .zip(&mut *self.first)
            .zip(&mut *self.second)
        {
            let agreement = *slope * *last;
            let factor = if agreement > 0.0 {
                GROWTH
            } else if agreement < 0.0 {
                SHRINKAGE
            } else {
                1.0
            };
            *step = if *step == 0.0 {
                FIRST_STEP
            } else {
                clamp(*step * factor, STEP_BOUNDS.0, STEP_BOUNDS.1)
            };
            *last = if agreement < 0.0 { 0.0 } else { *slope };
            *slope = if *last == 0.0 {
                0.0
            } else {
                step.copysign(*last)
            };
        }
    }

    /// After a step that went wrong.
    pub fn shorten_rprop_steps(&mut self) {
        self.first.fill(0.0);
        self.second
            .iter_mut()
            .for_each(|step| *step *= SHRINKAGE * SHRINKAGE);
    }

    /// Replaces a gradient with the step to take. `taken` counts the steps since the reset.
    #[inline(always)]
    pub fn adam(&mut self, gradient: &mut [f64], rate: f64, taken: usize) {
        let bias = |memory: f64| 1.0 - libm::pow(memory, (taken + 1) as f64);
        let rate = rate * sqrt(bias(MEMORY.1)) / bias(MEMORY.0);
        for ((slope, mean), square) in gradient
            .iter_mut()
            .zip(&mut *self.first)
            .zip(&mut *self.second)
        {
            *mean += (1.0 - MEMORY.0) * (*slope - *mean);
            *square += (1.0 - MEMORY.1) * (*slope * *slope - *square);
            *slope = rate * *mean / (sqrt(*square) + 1e-12);
        }
    }
}

/// Maximises a cheap function of a few parameters by Rprop. `gradient_at` may also move the
/// parameters back within their bounds.
pub(crate) fn climb<const N: usize>(
    parameters: &mut [f64; N],
    steps: usize,
    mut gradient_at: impl FnMut(&mut [f64; N]) -> [f64; N],
) {
    let mut optimiser = Optimiser {
        first: &mut [0.0; N],
        second: &mut [0.0; N],
    };
    let mut gradient = gradient_at(parameters);
    for _ in 0..steps {
        optimiser.rprop(&mut gradient);
        parameters
            .iter_mut()
            .zip(gradient)
            .filter(|(_, step)| step.is_finite())
            .for_each(|(value, step)| *value += step);
        gradient = gradient_at(parameters);
    }
}
