//! Puts the rows of a log on equal steps in time.

pub mod choice;
pub mod moments;
mod signals;

use std::ops::Range;

use anyhow::{Result, ensure};

use super::pace::EQUAL_WITHIN;
use super::sample::{changes, quantile};
use super::series::{Series, runs};
use crate::front::Front;
use crate::schema::field::Field;
use crate::text::{count, quote, rounded};

/// A pause of this many steps ends a recording, if it is also this many long intervals.
const PAUSE: f64 = 10.0;
/// The share of a log's intervals that are below a long one.
const LONG_INTERVAL_LEVEL: f64 = 0.9;
/// More steps than this, and than so many for each row, come of a slip in the unit.
const MANY_STEPS: f64 = 1e6;
const MANY_STEPS_PER_ROW: f64 = 10.0;

fn long_interval(times: &[f64]) -> f64 {
    let intervals = changes(times).filter(|&interval| interval > 0.0);
    quantile(intervals, LONG_INTERVAL_LEVEL).unwrap_or(0.0)
}

/// Where a row lies among the steps.
pub struct Place {
    /// In steps from the log's first.
    pub position: f64,
    /// The step that the row stands for, after any before it that have no row. It is empty if a
    /// nearer row stands for that step.
    pub steps: Range<usize>,
}

pub struct Grid<'a> {
    /// The name of the column of times. Without one, the time counts rows.
    clock: Option<&'a str>,
    step: f64,
    /// Of each row, in steps from the start of its recording.
    positions: Vec<f64>,
    /// The rows where the time starts a recording.
    breaks: Vec<usize>,
}

impl<'a> Grid<'a> {
    /// Starts a recording among the `rows` wherever their `times` pause or go back.
    pub fn new(clock: Option<&'a str>, step: f64, times: &[f64], rows: &mut Series) -> Self {
        let long = long_interval(times);
        let (mut positions, mut breaks) = (Vec::new(), Vec::new());
        let (mut start, mut latest) = (0.0, 0.0);
        for (row, (&time, starts)) in times.iter().zip(&mut rows.starts).enumerate() {
            // A stamp that is a little early is jitter.
            if !*starts && !(-long..=PAUSE * long.max(step)).contains(&(time - latest)) {
                breaks.push(row);
                *starts = true;
            }
            if *starts {
                (start, latest) = (time, time);
            }
            latest = time.max(latest);
            let position = (latest - start) / step;
            let is_on_step = (position - position.round()).abs() < EQUAL_WITHIN;
            positions.push(if is_on_step {
                position.round()
            } else {
                position
            });
        }
        Self {
            clock,
            step,
            positions,
            breaks,
        }
    }

    /// On average, and at least 1.
    pub fn rows_per_step(&self) -> usize {
        let steps = runs(&self.positions, |a, b| a.round() == b.round()).count();
        (self.positions.len() / steps.max(1)).max(1)
    }

    /// The steps, and the place of each row among them.
    pub fn resample(
        &self,
        rows: &Series,
        inputs: &[Field],
        front: &Front,
    ) -> Result<(Series, Vec<Place>)> {
        let length = |recording: &Range<usize>| self.positions[recording.end - 1].ceil() + 1.0;
        let total: f64 = rows.recordings().map(|own| length(&own)).sum();
        ensure!(
            total <= MANY_STEPS.max(MANY_STEPS_PER_ROW * rows.rows() as f64),
            "resampling {} would make {} steps of {}; check the unit of the time",
            self.describe(),
            rounded(total),
            count(rows.rows(), "row")
        );
        let total = total as usize;
        let mut steps = Series {
            overdue: Vec::new(),
            lines: Vec::with_capacity(total),
            starts: vec![false; total],
            inputs: vec![f64::NAN; total * rows.input_count],
            targets: vec![f64::NAN; total * rows.target_count],
            ..*rows
        };
        let mut places = Vec::with_capacity(rows.rows());
        for recording in rows.recordings() {
            let (first, length) = (steps.rows(), length(&recording) as usize);
            let positions = &self.positions[recording.clone()];
            steps.starts[first] = true;
            steps.lines.extend((0..length).map(|step| {
                let later = positions.partition_point(|&own| own <= step as f64);
                rows.lines[recording.start + later - 1]
            }));
            for (input, field) in inputs.iter().enumerate() {
                let values = recording.clone().map(|row| rows.given_inputs(row)[input]);
                let held = signals::Held::new(positions, values);
                for step in 0..length {
                    steps.inputs[(first + step) * rows.input_count + input] = match field.labels() {
                        Some(_) => held.midway(step as f64),
                        None => held.mean(step as f64),
                    };
                }
            }
            for target in 0..rows.target_count {
                let values = recording.clone().map(|row| rows.readings(row)[target]);
                let readings = signals::Readings::new(positions, values);
                for step in 0..length {
                    steps.targets[(first + step) * rows.target_count + target] =
                        readings.at(step as f64).unwrap_or(f64::NAN);
                }
            }
            self.place(recording, rows, first, &mut steps.lines, &mut places);
        }
        self.tell(rows, total, front);
        Ok((steps, places))
    }

    /// Of the rows around a step, the nearest with a reading stands for it, and gives it its line.
    fn place(
        &self,
        recording: Range<usize>,
        rows: &Series,
        first: usize,
        lines: &mut [usize],
        places: &mut Vec<Place>,
    ) {
        let mut next = first;
        let share_step = |a: &f64, b: &f64| a.round() == b.round();
        for around in runs(&self.positions[recording.clone()], share_step) {
            let around = recording.start + around.start..recording.start + around.end;
            let step = self.positions[around.start].round();
            let rank = |row: usize| {
                (
                    !rows.has_reading(row),
                    (self.positions[row] - step).abs().to_bits(),
                )
            };
            let nearest = around.clone().min_by_key(|&row| rank(row));
            for row in around {
                let from = next;
                if Some(row) == nearest {
                    next = first + step as usize + 1;
                    lines[next - 1] = rows.lines[row];
                }
                places.push(Place {
                    position: first as f64 + self.positions[row],
                    steps: from..next,
                });
            }
        }
    }

    fn describe(&self) -> String {
        match self.clock {
            Some(name) => format!("in steps of {} in {}", rounded(self.step), quote(name)),
            None => format!("in steps of {}", count(self.step as usize, "row")),
        }
    }

    fn tell(&self, rows: &Series, steps: usize, front: &Front) {
        front.remark(format!(
            "resampled {} to {steps}, {}",
            count(rows.rows(), "row"),
            self.describe()
        ));
        if let Some((name, &first)) = self.clock.zip(self.breaks.first()) {
            front.caution(format!(
                "{} pauses or goes back {}, first at {}; a new recording starts at each",
                quote(name),
                count(self.breaks.len(), "time"),
                front.line(rows.lines[first])
            ));
        }
    }
}
