//! Marker values: what a logger writes when it has no reading, such as 0 or −9999.
//!
//! A marker inside the target's range is too close to the truth for any noise law to reject, yet
//! it drags the fit towards itself. It gives itself away by repeating exactly, far more often than
//! the values around it, at rows where the function is nowhere near it.

use crate::elbo::Row;
use crate::model::layout::MAX_MARKERS;
use crate::real::sqrt;

const FEWEST: usize = 5;
/// Beyond this share of rows, a value is the data and no longer a fault in it.
const LARGEST_SHARE: f64 = 0.35;
/// A marker is this many times commoner than the two distinct values on each side.
const PROMINENCE: usize = 5;
/// A real plateau or limit lies in rows that the fit puts at most this far from it, relative to
/// the other rows.
const REAL_NEARNESS: f64 = 0.7;

/// The suspected markers, as modelled and before scaling.
#[derive(Clone, Default)]
pub(super) struct Markers(pub heapless::Vec<f64, MAX_MARKERS>);

impl Markers {
    /// Finds the commonest candidates among the sorted targets, and sets their rows aside.
    pub fn find(ascending: &[f64], rows: &mut [Row]) -> Self {
        let mut found = [(0, 0.0); MAX_MARKERS];
        let mut recent = [(0, 0.0); 5];
        let runs = ascending
            .chunk_by(|a, b| a == b)
            .map(|run| (run.len(), run[0]));
        for run in runs.chain([(0, 0.0); 2]) {
            recent.rotate_left(1);
            recent[4] = run;
            let (count, around) = (
                recent[2].0,
                [0, 1, 3, 4]
                    .map(|place| recent[place].0)
                    .into_iter()
                    .fold(1, usize::max),
            );
            let plausible = count >= FEWEST.max(rows.len() / 200)
                && count as f64 <= LARGEST_SHARE * rows.len() as f64;
            if plausible && count >= PROMINENCE * around && count > found[0].0 {
                found[0] = recent[2];
                found.sort_unstable_by_key(|&(count, _)| count);
            }
        }
        let markers = Self(
            found
                .into_iter()
                .filter(|&(count, _)| count > 0)
                .map(|(_, value)| value)
                .collect(),
        );
        for row in rows {
            row.flags = markers
                .0
                .iter()
                .position(|&marker| marker == row.target)
                .map_or(0, Row::marker_flag);
        }
        markers
    }

    /// Given a fit to the first `judged` rows without the candidates, lets back those that it shows to
    /// be real. Returns whether there were any.
    pub fn release_real(&mut self, rows: &mut [Row], judged: usize, noise: f64) -> bool {
        let mut released = false;
        for (index, marker) in self.0.iter_mut().enumerate() {
            let flag = Row::marker_flag(index);
            let Some(value) = rows
                .iter()
                .find(|row| row.flags & flag != 0)
                .map(|row| row.target)
            else {
                continue;
            };
            let distance = |own: bool| {
                let chosen = rows[..judged]
                    .iter()
                    .filter(|row| (row.flags & flag != 0) == own);
                let (sum, count) = chosen.fold((0.0, 0.0), |(sum, count), row| {
                    (
                        sum + (row.mean - value).abs() / sqrt(row.variance + noise),
                        count + 1.0,
                    )
                });
                sum / f64::max(count, 1.0)
            };
            if distance(true) < REAL_NEARNESS * distance(false) {
                rows.iter_mut().for_each(|row| row.flags &= !flag);
                (*marker, released) = (f64::NAN, true);
            }
        }
        released
    }
}
