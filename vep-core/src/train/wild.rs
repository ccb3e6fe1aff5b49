//! Values that lie far beyond a gap, as −9999 does. No sensor read them, so they must set no scale.

use super::policy::{
    EVEN_GAP_FACTOR, MOST_WILD_SHARE, MOST_WILD_VALUES, VOUCHING_EXCESS, WILD_GAP,
};
use crate::data::{ColumnKind, Data};
use crate::limits::MIN_ROWS;
use crate::real::ln;
use crate::statistics::{quantile, range, sorted};

/// Turns values into their distances from the `median`, in ascending order.
pub(crate) fn distances(values: &mut [f64], median: f64) -> &[f64] {
    (values.iter_mut()).for_each(|value| *value = (*value - median).abs());
    values.sort_unstable_by(f64::total_cmp);
    values
}

/// Where the first gap of this `ratio` begins, among the farther half of the ascending `distances`.
pub(crate) fn before_gap(distances: &[f64], ratio: f64) -> Option<f64> {
    let distances = &distances[distances.partition_point(|&distance| distance == 0.0)..];
    let mut pairs = distances[distances.len() / 2..].windows(2);
    pairs
        .find(|pair| pair[1] > ratio * pair[0])
        .map(|pair| pair[0])
}

/// The distance beyond which an input's values are wild, given all their ascending `distances`.
fn tame_distance(distances: &[f64]) -> Option<f64> {
    let edge = before_gap(distances, WILD_GAP)?;
    let (tame, far) = distances.split_at(distances.partition_point(|&distance| distance <= edge));
    // Many different values are a second range of the input, and witness each other.
    let is_few = far.len() as f64 <= MOST_WILD_SHARE * distances.len() as f64
        && far.chunk_by(|a, b| a == b).count() <= MOST_WILD_VALUES;
    // In a sweep over decades, each step is a gap like the one before it.
    let before = quantile(&tame[..tame.partition_point(|&own| own < edge)], 1.0);
    let is_next_decade = before > 0.0 && far[0] / edge < EVEN_GAP_FACTOR * edge / before;
    (is_few && !is_next_decade).then_some(edge)
}

/// Moves the rows that have no wild input to the front, in their order. Returns how many they are.
/// `index` gives a row's place in the data, and only the columns that `is_read` count.
pub(crate) fn keep_tame<Row: Copy>(
    (data, output): (&Data, usize),
    is_read: impl Fn(usize) -> bool,
    (rows, index): (&mut [Row], impl Fn(&Row) -> usize),
    scratch: &mut [f64],
) -> usize {
    let mut kept = rows.len();
    let target = |row: &Row| data.value(index(row), output);
    for (column, description) in data.columns.iter().enumerate() {
        if description.kind == ColumnKind::Category || !is_read(column) {
            continue;
        }
        let input = |row: &Row| data.row(index(row))[column];
        let values = sorted(rows[..kept].iter().map(input), scratch);
        let median = quantile(values, 0.5);
        let Some(farthest) = tame_distance(distances(values, median)) else {
            continue;
        };
        let is_far = |row: &Row| (input(row) - median).abs() > farthest;
        // A target that goes far out with its input vouches for it, unless it is the same filler.
        let (low, high) = range(rows[..kept].iter().filter(|row| !is_far(row)).map(target));
        let is_wild = |row: &Row| {
            let gaps = ln((input(row) - median).abs() / farthest) / ln(WILD_GAP);
            let margin = VOUCHING_EXCESS * gaps * (high - low);
            let is_ordinary = (low - margin..=high + margin).contains(&target(row));
            is_far(row) && (is_ordinary || target(row) == input(row))
        };
        if rows[..kept].iter().filter(|row| !is_wild(row)).count() < MIN_ROWS {
            continue;
        }
        for place in 0..core::mem::take(&mut kept) {
            if !is_wild(&rows[place]) {
                rows[kept] = rows[place];
                kept += 1;
            }
        }
    }
    kept
}
