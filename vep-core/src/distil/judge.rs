//! Measuring a compact model against the full one, at probes that it was not fitted to.

use super::teacher::Teacher;
use super::{Obstacle, TOLERANCE, Yardstick};
use crate::arena::Arena;
use crate::error::Result;
use crate::model::Model;
use crate::predict::LEVEL;
use crate::real::{exp, ln};
use core::ops::Range;

/// Probes for each input, when looking for the one to blame.
const BLAME_PROBES: usize = 256;

pub(super) struct Judge<'a> {
    /// Whether the model will predict in `f32`.
    pub is_single: bool,
    single_row: &'a mut [f32],
    single_scratch: &'a mut [f32],
    double_scratch: &'a mut [f64],
}

fn rounded(value: f64) -> f64 {
    f64::from(value as f32)
}

impl<'a> Judge<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, inputs: usize, scratch_len: usize) -> Self {
        Self {
            is_single: true,
            single_row: arena.lines(inputs),
            single_scratch: arena.lines(scratch_len),
            double_scratch: arena.lines(scratch_len),
        }
    }

    fn exact_mean(&mut self, compact: &Model, output: usize, teacher: &Teacher) -> Result<f64> {
        let mut predictor = compact.predictor(output, self.double_scratch)?;
        predictor.standardised_mean(teacher.row)
    }

    /// The standardised mean that the user's median at the teacher's probe stands for.
    fn served_mean(&mut self, compact: &Model, output: usize, teacher: &Teacher) -> Result<f64> {
        if !self.is_single {
            return self.exact_mean(compact, output, teacher);
        }
        let pairs = self.single_row.iter_mut().zip(&*teacher.row);
        pairs.for_each(|(single, &double)| *single = double as f32);
        let mut predictor = compact
            .predictor(output, self.single_scratch)?
            .without_limits();
        let median = predictor.median(self.single_row)?;
        Ok(teacher.frozen.units.standardise(median.into())?.0)
    }

    /// The most that `f32` changes the standardised mean.
    pub fn rounding(
        &mut self,
        (compact, output): (&Model, usize),
        teacher: &mut Teacher,
        probes: Range<usize>,
    ) -> Result<f64> {
        let mut worst = 0.0;
        for index in probes {
            teacher.go_to(index);
            let exact = self.exact_mean(compact, output, teacher)?;
            // The distance tells of a probe where `f32` fails.
            let rough = self.served_mean(compact, output, teacher).unwrap_or(exact);
            worst = (rough - exact).abs().max(worst);
        }
        Ok(worst)
    }

    /// The worst distance where training rows may have lain.
    pub fn distance(
        &mut self,
        (compact, output): (&Model, usize),
        teacher: &mut Teacher,
        yardstick: Yardstick,
        probes: impl Iterator<Item = usize>,
    ) -> Result<f64> {
        let mut worst = 0.0;
        for index in probes {
            let answer = teacher.ask(index)?;
            if answer.is_near == 1.0 {
                let mean = self.served_mean(compact, output, teacher);
                let distance = |mean: f64| (mean - answer.mean).abs() / yardstick.promised(&answer);
                worst = mean.map_or(f64::MAX, distance).max(worst);
            }
        }
        Ok(worst)
    }

    /// The geometric mean of the interval's half-width, in the units of the distance.
    pub fn width(
        &mut self,
        (compact, output): (&Model, usize),
        teacher: &mut Teacher,
        yardstick: Yardstick,
        probes: impl Iterator<Item = usize>,
    ) -> Result<f64> {
        let mut predictor = compact.predictor(output, self.double_scratch)?;
        let (mut sum, mut count) = (0.0, 0.0);
        for index in probes {
            let full = yardstick.promised(&teacher.ask(index)?);
            sum += ln(predictor.predict_valid(teacher.row)?.half_width(LEVEL) / full);
            count += 1.0;
        }
        Ok(exp(sum / count))
    }
}

/// Why the distance is too large: the one rounding that moves the full model most, if that is far.
pub(super) fn blame(teacher: &mut Teacher, yardstick: Yardstick) -> Result<Obstacle> {
    let (mut obstacle, mut worst) = (Obstacle::Detail, 0.25 * TOLERANCE);
    for index in 0..BLAME_PROBES {
        let answer = teacher.ask(index)?;
        let mut consider = |cause, error: f64| {
            let distance = error.abs() / yardstick.promised(&answer);
            if distance > worst {
                (obstacle, worst) = (cause, distance);
            }
        };
        let (median, slope) = teacher.frozen.units.restore(answer.mean);
        consider(Obstacle::Target, (rounded(median) - median) / slope);
        for column in 0..teacher.row.len() {
            let exact = teacher.row[column];
            teacher.row[column] = rounded(exact);
            let moved = teacher.mean().map_or(f64::MAX, |mean| mean - answer.mean);
            consider(Obstacle::Input(column), moved);
            teacher.row[column] = exact;
        }
    }
    Ok(obstacle)
}
