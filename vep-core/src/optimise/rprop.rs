//! Rprop (Riedmiller and Braun 1993). Only the gradient's signs count, so it needs no line search,
//! and does not mind that the posterior moves between steps.

use super::{Bounds, confine};
use crate::arena::Arena;
use crate::real::clamp;

const FIRST_STEP: f64 = 0.1;
const STEP_BOUNDS: Bounds = [1e-6, 0.7];
const GROWTH: f64 = 1.25;
const SHRINKAGE: f64 = 0.5;

pub(crate) struct Rprop<'a> {
    last_slopes: &'a mut [f64],
    steps: &'a mut [f64],
}

impl<'a> Rprop<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, len: usize) -> Self {
        Self {
            last_slopes: arena.lines(len),
            steps: arena.lines(len),
        }
    }

    pub fn reset(&mut self) {
        self.reset_to(FIRST_STEP);
    }

    pub fn reset_to(&mut self, first_step: f64) {
        self.last_slopes.fill(0.0);
        self.steps.fill(first_step);
    }

    /// Replaces a gradient with the step to take.
    pub fn step(&mut self, gradient: &mut [f64]) {
        for ((slope, last), step) in gradient
            .iter_mut()
            .zip(&mut *self.last_slopes)
            .zip(&mut *self.steps)
        {
            let agreement = *slope * *last;
            if agreement != 0.0 {
                let factor = if agreement > 0.0 { GROWTH } else { SHRINKAGE };
                *step = clamp(*step * factor, STEP_BOUNDS[0], STEP_BOUNDS[1]);
            }
            let moves = agreement >= 0.0 && *slope != 0.0;
            *last = if moves { *slope } else { 0.0 };
            *slope = if moves { step.copysign(*slope) } else { 0.0 };
        }
    }

    /// After a step that went wrong.
    pub fn shorten_steps(&mut self) {
        self.last_slopes.fill(0.0);
        self.steps
            .iter_mut()
            .for_each(|step| *step *= SHRINKAGE * SHRINKAGE);
    }
}

/// Maximises a cheap function of a few parameters. `add_gradient` adds to its second argument.
pub(crate) fn climb<const N: usize>(
    parameters: &mut [f64; N],
    bounds: &[Bounds],
    steps: usize,
    mut add_gradient: impl FnMut(&[f64; N], &mut [f64; N]),
) {
    let mut rprop = Rprop {
        last_slopes: &mut [0.0; N],
        steps: &mut [FIRST_STEP; N],
    };
    confine(parameters, bounds);
    for _ in 0..steps {
        let mut gradient = [0.0; N];
        add_gradient(parameters, &mut gradient);
        rprop.step(&mut gradient);
        for (value, step) in parameters.iter_mut().zip(gradient) {
            *value += step;
        }
        confine(parameters, bounds);
    }
}
