//! Picks, from the first lines, the records that are surely rows of the table.

use std::collections::BTreeMap;

use super::records::Record;
use super::{is_measurement, is_value};

const MAX_ROWS: usize = 100;
/// So many lines of words may follow a short table.
const MAX_FOOTER_LINES: usize = 2;

/// The later half, where titles and headers are past, or a short table below a long preamble.
pub fn of(records: &[Record]) -> Vec<&Record> {
    let all: Vec<_> = records.iter().filter(|record| !record.is_comment).collect();
    let half = (all.len() / 2).max(all.len().saturating_sub(MAX_ROWS));
    short_table(&all, half).unwrap_or(&all[half..]).to_vec()
}

/// The rows below the last line of words, if that is past `half` and no longer table lies above it.
fn short_table<'s, 'r>(all: &'s [&'r Record], half: usize) -> Option<&'s [&'r Record]> {
    let has_value = |record: &&Record| record.cells.iter().any(|cell| is_measurement(cell));
    let footer = all
        .iter()
        .rev()
        .take(MAX_FOOTER_LINES + 1)
        .position(has_value)?;
    let all = &all[..all.len() - footer];
    let words = all.get(half..)?.iter().rposition(|row| !has_value(row))?;
    let (above, rows) = all.split_at(half + words + 1);
    let is_row = |record: &Record| {
        let values = record.cells.iter().filter(|cell| is_value(cell)).count();
        values * 2 > record.used_width() || values > 1 && is_value(&record.cells[0])
    };
    let mut tables = above.split(|record| !is_row(record));
    (rows.len() > 1 && tables.all(|table| table.len() < rows.len())).then_some(rows)
}

/// The commonest number of cells, and how many of the records have it.
pub fn usual_width(records: &[&Record]) -> (usize, usize) {
    let mut counts = BTreeMap::new();
    for record in records {
        *counts.entry(record.cells.len()).or_insert(0) += 1;
    }
    counts
        .into_iter()
        .max_by_key(|&(_, count)| count)
        .unwrap_or((0, 0))
}
