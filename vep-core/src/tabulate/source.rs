//! The model that a table is made from.

use super::table::Sample;
use crate::distil::teacher::Teacher;
use crate::distil::{LEAST_HALF_WIDTH, Obstacle};
use crate::error::{Result, finite};
use crate::predict::LEVEL;
use crate::real::{clamp, ln};
use crate::statistics::range;
use alloc::vec::Vec;

/// The probes that tell the range of the medians, and whether `f32` resolves each column.
const SURVEY_PROBES: usize = 256;
/// The most that rounding one column to `f32` may move the median, in yardsticks.
const MOST_ROUNDING: f64 = 0.4;
/// A bend of the target may shrink an interval to nothing. It keeps so many roundings of its median.
const LEAST_ROUNDINGS: f64 = 16.0;
/// What an error in the log of the interval's width counts as, in yardsticks.
pub(super) const WIDTH_WEIGHT: f64 = 0.5;

pub(super) fn rounded(value: f64) -> f64 {
    f64::from(value as f32)
}

pub(super) struct Source<'a> {
    pub teacher: Teacher<'a>,
    level: f64,
    /// Standardised. No interval is narrower, so that each takes in the table's own error.
    least_half_width: f64,
    /// The same share of the range in the target's unit.
    least_unbent_half_width: f64,
}

impl<'a> Source<'a> {
    pub fn new(mut teacher: Teacher<'a>, level: f64) -> Result<Self> {
        let mean = |probe| {
            teacher.go_to(probe);
            teacher.mean()
        };
        let means: Vec<_> = (0..SURVEY_PROBES).map(mean).collect::<Result<_>>()?;
        let (low, high) = range(means.into_iter());
        let [bottom, top] = [low, high].map(|mean| teacher.frozen.units.restore(mean).0);
        Ok(Self {
            teacher,
            level,
            least_unbent_half_width: LEAST_HALF_WIDTH * (top - bottom),
            least_half_width: LEAST_HALF_WIDTH * (high - low),
        })
    }

    /// A row within the training ranges. Most lie near training rows.
    pub fn probe(&mut self, index: usize) -> Vec<f64> {
        self.teacher.go_to(index);
        self.teacher.row.to_vec()
    }

    pub fn ask(&mut self, row: &[f64]) -> Result<Sample> {
        let units = self.teacher.frozen.units;
        let prediction = self.teacher.predictor.predict_valid(row)?;
        let half_width = |level| prediction.half_width(level).max(self.least_half_width);
        let (mean, own) = (prediction.latent.mean, half_width(self.level));
        let usual = if self.level == LEVEL {
            own
        } else {
            half_width(LEVEL)
        };
        let (median, slope) = units.restore(mean);
        let roundings = LEAST_ROUNDINGS * f64::from(f32::EPSILON) * median.abs();
        let least = roundings.min(self.least_unbent_half_width);
        Ok(Sample {
            median: finite(median)?,
            lower: finite(units.restore(mean - own).0)?.min(median - least),
            upper: finite(units.restore(mean + own).0)?.max(median + least),
            yardstick: (slope * usual).max(least),
        })
    }

    pub fn limited(&self, reading: f64) -> f64 {
        let (low, high) = self.teacher.output.limits();
        clamp(reading, low, high)
    }

    /// How far a reading is from a sample's median, in yardsticks. Beyond a limit all are alike.
    pub fn distance(&self, reading: f64, exact: Sample) -> f64 {
        (self.limited(reading) - self.limited(exact.median)).abs() / exact.yardstick
    }

    /// The larger of the errors in the median and in the interval's width, in yardsticks.
    pub fn error(&self, found: Sample, exact: Sample) -> f64 {
        let is_railed = |own: Sample| self.limited(own.lower) == self.limited(own.upper);
        let ratio = match is_railed(found) && is_railed(exact) {
            true => 1.0,
            false => (found.upper - found.lower) / (exact.upper - exact.lower),
        };
        (WIDTH_WEIGHT * ln(ratio).abs()).max(self.distance(found.median, exact))
    }

    /// The column that `f32` resolves worst, if that is too poorly.
    pub fn unresolved(&mut self) -> Result<Option<Obstacle>> {
        let (mut obstacle, mut worst) = (None, MOST_ROUNDING);
        for index in 0..SURVEY_PROBES {
            let mut row = self.probe(index);
            let exact = self.ask(&row)?;
            let mut medians = alloc::vec![(Obstacle::Target, rounded(exact.median))];
            for input in 0..row.len() {
                let given = row[input];
                row[input] = rounded(given);
                let median = self.teacher.predictor.median(&row).unwrap_or(f64::MAX);
                medians.push((Obstacle::Input(input), median));
                row[input] = given;
            }
            for (cause, median) in medians {
                if self.distance(median, exact) > worst {
                    (obstacle, worst) = (Some(cause), self.distance(median, exact));
                }
            }
        }
        Ok(obstacle)
    }
}
