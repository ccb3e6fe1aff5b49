//! Decides whether a column holds numbers, dates or labels.

use std::collections::BTreeSet;

use anyhow::Result;
use vep_core::limits::MAX_CATEGORIES;

use crate::field::{Field, Kind};
use crate::table::{Block, Table, date, number};

/// Enough cells, spread over the column, to tell its kind.
const SAMPLED_CELLS: usize = 1000;
/// A column with fewer than one value in this many rows is nearly empty.
const MIN_FILL: usize = 4;

pub struct Column {
    pub position: usize,
    pub field: Field,
    /// NaN where missing.
    pub values: Vec<f64>,
}

impl Column {
    pub fn read(table: &mut Table, block: &Block, position: usize, kind: Kind) -> Result<Self> {
        let field = Field {
            name: table.names[position].clone(),
            kind,
        };
        Ok(Self {
            position,
            values: field.read(table, block, position)?,
            field,
        })
    }

    /// Forgets the labels that only skipped rows had, since the model learns nothing of them.
    pub fn drop_unused_labels(&mut self, rows: &[usize]) {
        let Kind::Labels(labels) = &mut self.field.kind else {
            return;
        };
        let used: BTreeSet<_> = rows.iter().map(|&row| self.values[row] as usize).collect();
        let used: Vec<_> = used.into_iter().collect();
        *labels = used.iter().map(|&index| labels[index].clone()).collect();
        for &row in rows {
            self.values[row] =
                used.partition_point(|&index| index < self.values[row] as usize) as f64;
        }
    }
}

/// `None` for words. A column that is mostly numbers is numbers, so that a typo is reported.
pub fn quantity_kind(table: &Table, block: &Block, column: usize) -> Option<Kind> {
    let present = || {
        block
            .column(column)
            .filter(|cell| !table.markers().hide_number(cell))
    };
    let step = present().count().div_ceil(SAMPLED_CELLS).max(1);
    let cells: Vec<_> = present().step_by(step).collect();
    let distinct: Vec<_> = BTreeSet::from_iter(cells.iter().copied())
        .into_iter()
        .collect();
    let is_mostly = |parse: fn(&str) -> Option<f64>| {
        let hits = |cells: &[&str]| cells.iter().filter(|cell| parse(cell).is_some()).count();
        // The second test catches many readings among still more of one unknown marker.
        hits(&cells) * 2 >= cells.len() || hits(&distinct) * 4 > distinct.len() * 3
    };
    let is_compact = |cell: &&str| date::parse_compact(cell).is_some();
    if !cells.is_empty()
        && cells.iter().filter(|cell| is_compact(cell)).count() * 10 > cells.len() * 9
    {
        Some(Kind::Date)
    } else if is_mostly(number::parse_either) {
        Some(Kind::Number)
    } else {
        is_mostly(date::parse_any).then_some(Kind::Date)
    }
}

/// The distinct labels in sorted order, up to one more than a model can hold.
pub fn labels(table: &Table, block: &Block, column: usize) -> Vec<String> {
    let mut labels = BTreeSet::new();
    for cell in block
        .column(column)
        .filter(|cell| !table.markers().hide_label(cell))
    {
        if labels.insert(cell) && labels.len() > MAX_CATEGORIES {
            break;
        }
    }
    labels.into_iter().map(String::from).collect()
}

/// How many of the rows have a value in the column.
pub fn filled(table: &Table, block: &Block, column: usize, rows: &[usize]) -> usize {
    rows.iter()
        .filter(|&&row| !table.markers().hide_label(block.cell(row, column)))
        .count()
}

pub fn is_nearly_empty(filled: usize, rows: usize) -> bool {
    filled * MIN_FILL < rows || filled < 2
}
