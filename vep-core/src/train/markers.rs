//! Marker values: what a logger writes when it has no reading, such as 0 or −9999.
//!
//! A marker inside the target's range is too close to the truth for any noise law to reject, yet
//! it drags the fit towards itself. It gives itself away by repeating exactly, far more often than
//! the values around it, at rows where the function is nowhere near it.

use super::estimate::Estimate;
use super::policy::{MARKER_PROMINENCE, MOST_ROWS_PER_MARKER, REAL_NEARNESS};
use crate::inference::{Row, Standing, Task};
use crate::model::layout::MAX_MARKERS;
use crate::real::sqrt;

/// The values that may be markers.
#[derive(Clone, Default)]
pub(crate) struct Markers(pub heapless::Vec<f64, MAX_MARKERS>);

impl Markers {
    /// The commonest prominent values. One that most rows hold is the data, and no fault in it.
    pub fn find(ascending: &[f64]) -> Self {
        let mut found = [(0, 0.0); MAX_MARKERS];
        let mut recent = [(0, 0.0); 5];
        let runs = ascending
            .chunk_by(|a, b| a == b)
            .map(|run| (run.len(), run[0]));
        for run in runs.chain([(0, 0.0); 2]) {
            recent.rotate_left(1);
            recent[4] = run;
            let around = [0, 1, 3, 4].map(|place| recent[place].0);
            let fewest = MARKER_PROMINENCE * around.into_iter().fold(1, usize::max);
            let plausible = fewest.max(ascending.len() / MOST_ROWS_PER_MARKER)..ascending.len() / 2;
            if plausible.contains(&recent[2].0) && recent[2].0 > found[0].0 {
                found[0] = recent[2];
                found.sort_unstable_by_key(|&(count, _)| count);
            }
        }
        let found = found.into_iter().filter(|&(count, _)| count > 0);
        Self(found.map(|(_, value)| value).collect())
    }

    pub fn contains(&self, value: f64) -> bool {
        self.0.contains(&value)
    }

    /// Those that no row shows to be a reading.
    pub fn still_held(&self, task: Task, rows: &[Row]) -> Self {
        let is_read = |row: &Row, marker| {
            row.standing != Standing::MARKER && task.features.target(row.index) == marker
        };
        let held = |&marker: &f64| !rows.iter().any(|row| is_read(row, marker));
        Self(self.0.iter().copied().filter(held).collect())
    }

    /// Given a fit without them, trusts the rows of each value that it shows to be real. Returns
    /// whether there were any.
    pub(super) fn release_real(&self, task: Task, estimate: &mut Estimate) -> bool {
        let (noise, mut released) = (estimate.hyper.typical_noise(), false);
        for &marker in &self.0 {
            let holds = |row: &Row| {
                row.standing == Standing::MARKER && task.features.target(row.index) == marker
            };
            let rows = estimate.rows_mut();
            let Some(target) = rows.iter().find(|row| holds(row)).map(|row| row.target) else {
                continue;
            };
            let distance = |own: bool| {
                let chosen = rows
                    .iter()
                    .filter(|row| holds(row) == own)
                    .map(Row::reading);
                let sizes = chosen.map(|at| (at.mean - target).abs() / sqrt(at.variance + noise));
                crate::statistics::mean(sizes)
            };
            if distance(true) < REAL_NEARNESS * distance(false) {
                let own = rows.iter_mut().filter(|row| holds(row));
                own.for_each(|row| row.standing = Standing::TRUSTED);
                released = true;
            }
        }
        released
    }
}
