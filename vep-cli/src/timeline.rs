//! Where the recordings of a log start, and whether its rows are equal steps in time.

use anyhow::{Result, bail};

use crate::field::{Field, Kind};
use crate::table::duration::SECONDS_PER_DAY;
use crate::table::{Block, Table};
use crate::text::{count, quote, rounded};

/// A step that is off by more than the first of these shares is uneven. One that is off by more than
/// the second ends a recording.
const TOLERANCES: (f64, f64) = (0.2, 0.5);
/// So many uneven steps, and this share of all, are no longer a few gaps.
const MOST_UNEVEN: (usize, f64) = (5, 0.1);

/// A column of times, as numbers in its own unit or, for dates and durations, in seconds.
pub fn read_times(table: &mut Table, block: &Block, column: usize, kind: Kind) -> Result<Vec<f64>> {
    let unit = if kind.is_time() { SECONDS_PER_DAY } else { 1.0 };
    let times = Field::new(&table.names[column], kind).read(table, block, column)?;
    Ok(times.into_iter().map(|time| unit * time).collect())
}

/// Follows a log row by row.
#[derive(Default)]
pub struct Timeline {
    /// The name of the column of times, and the step that it should take.
    clock: Option<(String, f64)>,
    last_run: Option<String>,
    last_time: Option<f64>,
    steps: usize,
    uneven: usize,
    /// The line and the size of the first uneven step.
    first_uneven: (usize, f64),
    jumps: usize,
    first_jump: usize,
}

impl Timeline {
    pub fn new(clock: Option<(&str, f64)>) -> Self {
        Self {
            clock: clock.map(|(name, step)| (name.to_owned(), step)),
            ..Self::default()
        }
    }

    /// Whether each row of a block starts a recording. `run` is the column that tells those apart.
    pub fn starts(
        &mut self,
        block: &Block,
        run: Option<usize>,
        times: Option<&[f64]>,
    ) -> Vec<bool> {
        let starts = |(row, &line): (usize, &usize)| {
            // Some loggers name a run only in its first row.
            let label = run.map_or("", |column| block.cell(row, column));
            let is_new =
                (self.last_run.as_deref()).is_none_or(|last| last != label && !label.is_empty());
            if is_new {
                self.last_run = Some(label.to_owned());
                self.last_time = None;
            }
            let jumps = times.is_some_and(|times| self.jumps_to(times[row], line));
            is_new || jumps
        };
        block.lines.iter().enumerate().map(starts).collect()
    }

    fn jumps_to(&mut self, time: f64, line: usize) -> bool {
        let Some((_, step)) = self.clock else {
            return false;
        };
        if time.is_nan() {
            self.last_time = self.last_time.map(|last| last + step);
            return false;
        }
        let Some(last) = self.last_time.replace(time) else {
            return false;
        };
        let error = ((time - last) / step - 1.0).abs();
        self.steps += 1;
        if error > TOLERANCES.0 {
            self.uneven += 1;
            if self.uneven == 1 {
                self.first_uneven = (line, time - last);
            }
        }
        if error > TOLERANCES.1 {
            self.jumps += 1;
            if self.jumps == 1 {
                self.first_jump = line;
            }
        }
        error > TOLERANCES.1
    }

    /// Fails if the steps so far are uneven. `advice` says how else to go on.
    pub fn check(&self, advice: &str) -> Result<()> {
        let is_uneven = self.uneven >= MOST_UNEVEN.0.min(self.steps.max(2))
            && self.uneven as f64 > MOST_UNEVEN.1 * self.steps as f64;
        if let Some((name, step)) = self.clock.as_ref().filter(|_| is_uneven) {
            let (line, size) = self.first_uneven;
            bail!(
                "the time column {} has uneven steps: {} of {} are not {}, such as {} at line {line}. \
                 Lags need equal steps, so resample the log to that step, or {advice}",
                quote(name),
                self.uneven,
                self.steps,
                rounded(*step),
                rounded(size),
            );
        }
        Ok(())
    }

    /// What to tell the user, if the time jumped.
    pub fn finding(&self) -> Option<String> {
        let (name, _) = self.clock.as_ref().filter(|_| self.jumps > 0)?;
        Some(format!(
            "{} has {}, the first at line {}; a new recording starts at each",
            quote(name),
            count(self.jumps, "uneven step"),
            self.first_jump
        ))
    }
}
