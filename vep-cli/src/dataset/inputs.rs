//! Reads the input columns, and leaves out those that a model cannot learn from.

use std::collections::HashSet;

use anyhow::{Result, anyhow, bail};
use vep_core::limits::{MAX_CATEGORIES, MAX_INPUTS};

use super::Roles;
use super::typing::{self, Column};
use crate::field::Kind;
use crate::names::fold;
use crate::table::{Ambiguous, Block, Table};
use crate::text::{count, notice, quote, quote_all};

const IDENTIFIER_NAMES: &[&str] = &[
    "id",
    "index",
    "idx",
    "row",
    "rowid",
    "rownames",
    "no",
    "nr",
    "#",
    "unnamed: 0",
];

/// A usable column, or the reason why it is not.
type Verdict = std::result::Result<Column, String>;

/// `rows` are those that have a target. A log may have no input, as its targets' past is one.
pub fn read(
    table: &mut Table,
    block: &Block,
    roles: &Roles,
    rows: &[usize],
    is_log: bool,
) -> Result<Vec<Column>> {
    let mut positions = roles.inputs.clone();
    positions.extend((0..block.width()).filter(|&column| {
        let is_input = roles.is_for_kernel(column) || roles.noise_inputs.contains(&column);
        is_input && !roles.inputs.contains(&column) && !roles.targets.contains(&column)
    }));
    // A trailing separator makes a column that nobody meant.
    positions.retain(|&column| {
        table.is_named(column)
            || roles.is_requested(column)
            || block.column(column).any(|cell| !cell.is_empty())
    });
    if positions.len() > MAX_INPUTS {
        bail!(
            "it has {} inputs, above the limit of {MAX_INPUTS}; choose some with --inputs",
            positions.len()
        );
    }
    let mut columns = Vec::new();
    for position in positions {
        match examine(table, block, position, roles, rows)? {
            Ok(column) => columns.push(column),
            Err(reason) => notice(format!(
                "left out column {}: {reason}",
                quote(&table.names[position])
            )),
        }
    }
    // Row numbers that are the only input are meant as one.
    let (identifiers, others): (Vec<_>, Vec<_>) = (columns.into_iter())
        .partition(|column| !roles.is_requested(column.position) && is_identifier(table, column));
    if others.is_empty() && identifiers.is_empty() && !is_log {
        bail!(
            "no column is left to predict from; a fit needs a target and at least one input that varies"
        );
    }
    if others.is_empty() && !is_log {
        return Ok(identifiers);
    }
    for identifier in identifiers {
        let name = quote(&identifier.field.name);
        notice(format!(
            "left out column {name}: it is an index or identifier; name it in --inputs to keep it"
        ));
    }
    Ok(others)
}

/// A column that the user asked for is used whatever it looks like, if it can be.
fn examine(
    table: &mut Table,
    block: &Block,
    position: usize,
    roles: &Roles,
    rows: &[usize],
) -> Result<Verdict> {
    let is_requested = roles.is_requested(position);
    let name = quote(&table.names[position]);
    let filled = typing::filled(table, block, position, rows);
    if !is_requested && typing::is_nearly_empty(filled, rows.len()) {
        return Ok(Err(format!(
            "it is nearly empty, with a value in {filled} of {} rows",
            rows.len()
        )));
    }
    let quantity = typing::quantity_kind(table, block, position)
        .filter(|_| !roles.categorical.contains(&position));
    let kind = quantity.unwrap_or_else(|| Kind::Labels(typing::labels(table, block, position)));
    if let Kind::Labels(labels) = &kind {
        if is_requested && labels.len() > MAX_CATEGORIES {
            bail!(
                "column {name} has more than the limit of {MAX_CATEGORIES} categories; merge the rare ones, or leave it out"
            );
        }
        if labels.len() > MAX_CATEGORIES {
            let example = quote(&labels[0]);
            return Ok(Err(format!(
                "it is free text or identifiers, with over {MAX_CATEGORIES} different values such as {example}"
            )));
        }
        if !is_requested && typing::are_mostly_distinct(labels, filled) {
            return Ok(Err(format!(
                "it is free text or identifiers, such as {}",
                quote(&labels[0])
            )));
        }
    }
    let column = Column::read(table, block, position, kind).map_err(|error| {
        match error.is::<Ambiguous>() {
            true => error,
            false => anyhow!(
                "{error} (--ignore leaves the column out, and --categorical reads it as labels)"
            ),
        }
    })?;
    let mut present = rows
        .iter()
        .map(|&row| column.values[row])
        .filter(|value| !value.is_nan());
    let first = present.next();
    if !is_requested && present.all(|value| Some(value) == first) {
        return Ok(Err(
            "it is constant, so the model ignores it wherever it varies later".to_owned(),
        ));
    }
    mention_kind(&column, filled);
    Ok(Ok(column))
}

fn mention_kind(column: &Column, filled: usize) {
    let name = quote(&column.field.name);
    if column.field.kind == Kind::Duration {
        notice(format!("column {name} is a duration, in days"));
    }
    let Some(labels) = column.field.labels() else {
        return;
    };
    let (amount, shown) = (
        count(labels.len(), "label"),
        quote_all(labels.iter().take(4)),
    );
    let more = if labels.len() > 4 { ", …" } else { "" };
    notice(format!(
        "column {name} is a category, with {amount}: {shown}{more}"
    ));
    if typing::are_mostly_distinct(labels, filled) {
        notice(format!(
            "the labels of {name} are nearly all distinct, so the model learns little from each, and \
             refuses any new one; if they are quantities, write them as plain numbers"
        ));
    }
    warn_of_spellings(&name, labels);
}

fn warn_of_spellings(name: &str, labels: &[String]) {
    let mut seen = HashSet::new();
    if let Some(label) = labels.iter().find(|label| !seen.insert(fold(label))) {
        let label = quote(label);
        notice(format!(
            "column {name} has {label} in several letter cases, which count as different categories"
        ));
    }
}

pub fn may_be_identifier(table: &Table, position: usize) -> bool {
    let name = fold(&table.names[position]);
    let is_unnamed_index = table.has_header() && position == 0 && !table.is_named(0);
    let is_so_named = IDENTIFIER_NAMES.contains(&name.trim_end_matches('.'))
        || ["_id", " id", ".id", "-id"]
            .iter()
            .any(|ending| name.ends_with(ending));
    !table.is_grid() && (is_unnamed_index || is_so_named)
}

/// Distinct whole numbers are a real input, such as a time stamp, unless their name says otherwise.
pub fn is_identifier(table: &Table, column: &Column) -> bool {
    let mut seen = HashSet::new();
    let is_new_whole_number = |value: &f64| value.fract() == 0.0 && seen.insert(value.to_bits());
    column.field.kind == Kind::Number
        && may_be_identifier(table, column.position)
        && column.values.iter().all(is_new_whole_number)
}
