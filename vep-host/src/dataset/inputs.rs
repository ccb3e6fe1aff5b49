//! Reads the input columns, and leaves out those that a model cannot learn from.

use std::collections::HashSet;

use anyhow::{Error, Result, bail, ensure};
use vep_core::limits::{MAX_CATEGORIES, MAX_INPUTS};

use super::roles::Roles;
use crate::frame::Frame;
use crate::front::Front;
use crate::schema::field::Kind;
use crate::schema::names::fold;
use crate::schema::typing::{self, Column};
use crate::schema::{Ambiguous, Schema};
use crate::text::{count, quote, quote_all};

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

/// A slow input of a log has its first value within this share of the rows.
const EARLY_SHARE: f64 = 0.1;
/// Fewer labels than this in a log are remarks, and no slow input.
const FEWEST_SLOW_LABELS: usize = 20;

/// A usable column, or the reason why it is not.
type Verdict = std::result::Result<Column, String>;

/// `rows` are those that may be fitted. A log may have no input, as its targets' past is one.
pub fn read(
    schema: &mut Schema,
    frame: &Frame,
    roles: &Roles,
    rows: &[usize],
    is_log: bool,
) -> Result<Vec<Column>> {
    let front = schema.front.clone();
    let inputs_option = front.option("inputs");
    let mut positions = roles.inputs.clone();
    positions.extend((0..frame.width()).filter(|&column| {
        let is_input = roles.is_for_kernel(column) || roles.noise_inputs.contains(&column);
        is_input && !roles.inputs.contains(&column) && !roles.targets.contains(&column)
    }));
    // A trailing separator makes a column that nobody meant.
    positions.retain(|&column| {
        schema.is_named(column)
            || roles.is_requested(column)
            || frame.column(column).any(|cell| !cell.is_empty())
    });
    if positions.len() > MAX_INPUTS {
        bail!(
            "it has {} inputs, above the limit of {MAX_INPUTS}; choose some with {inputs_option}",
            positions.len()
        );
    }
    let mut columns = Vec::new();
    for position in positions {
        if roles.fleet.is_none() && !is_log {
            super::fleet::mention_if_devices(schema, frame, position);
        }
        match examine(schema, frame, position, roles, rows)? {
            Ok(column) => columns.push(column),
            Err(reason) => front.remark(format!(
                "left out column {}: {reason}",
                quote(&schema.names[position])
            )),
        }
    }
    if columns.is_empty() && !is_log {
        bail!(
            "no column is left to predict from; a fit needs a target and at least one input that varies"
        );
    }
    let is_stray =
        |column: &Column| !roles.is_requested(column.position) && is_identifier(schema, column);
    // Row numbers that are the only input are meant as one.
    if columns.iter().all(is_stray) && !is_log {
        return Ok(columns);
    }
    for name in (columns.iter().filter(|own| is_stray(own))).map(|own| quote(&own.field.name)) {
        front.caution(match schema.is_file() {
            true => format!(
                "left out column {name}: it is an index or identifier; name it in {inputs_option} to keep it"
            ),
            false => format!(
                "column {name} looks like an index or identifier; drop it, or name it in {inputs_option} if it is an input"
            ),
        });
    }
    columns.retain(|column| !schema.is_file() || !is_stray(column));
    Ok(columns)
}

/// A column that the user asked for is used whatever it looks like, if it can be.
fn examine(
    schema: &mut Schema,
    frame: &Frame,
    position: usize,
    roles: &Roles,
    rows: &[usize],
) -> Result<Verdict> {
    let front = schema.front.clone();
    let is_requested = roles.is_requested(position) || schema.is_category(position);
    let may_leave_out = schema.is_file() && !is_requested;
    let name = quote(&schema.names[position]);
    let filled = typing::filled(schema, frame, position, rows);
    let quantity = typing::quantity_kind(schema, frame, position)
        .filter(|_| !roles.categorical.contains(&position));
    let is_slow = || {
        let early = &rows[..(EARLY_SHARE * rows.len() as f64).ceil() as usize];
        let fewest = if quantity.is_some() {
            2
        } else {
            FEWEST_SLOW_LABELS
        };
        roles.has_lags && filled >= fewest && typing::filled(schema, frame, position, early) > 0
    };
    if may_leave_out && typing::is_nearly_empty(filled, rows.len()) && !is_slow() {
        return Ok(Err(format!(
            "it is nearly empty, with a value in {filled} of {} rows",
            rows.len()
        )));
    }
    let kind = quantity.unwrap_or_else(|| Kind::Labels(typing::labels(schema, frame, position)));
    if let Kind::Labels(labels) = &kind {
        if is_requested && labels.len() > MAX_CATEGORIES {
            bail!(
                "column {name} has more than the limit of {MAX_CATEGORIES} categories; merge the rare ones, or leave it out"
            );
        }
        let excess = (labels.len() > MAX_CATEGORIES)
            .then(|| format!("with over {MAX_CATEGORIES} different values "));
        if excess.is_some() || !is_requested && typing::are_mostly_distinct(labels, filled) {
            let reason = format!(
                "free text or identifiers, {}such as {}",
                excess.unwrap_or_default(),
                quote(&labels[0])
            );
            ensure!(
                may_leave_out,
                "column {name} holds {reason}; drop it, convert it to numbers or dates, or name it in {}",
                front.option("categorical")
            );
            return Ok(Err(format!("it is {reason}")));
        }
    }
    let column = Column::read(schema, frame, position, kind)
        .or_else(|fault| read_as_labels(schema, frame, position, filled, fault))?;
    let mut present = rows
        .iter()
        .map(|&row| column.values[row])
        .filter(|value| !value.is_nan());
    let first = present.next();
    if may_leave_out && present.all(|value| Some(value) == first) {
        return Ok(Err(
            "it is constant, so the model ignores it wherever it varies later".to_owned(),
        ));
    }
    mention_kind(&front, &column, filled);
    Ok(Ok(column))
}

/// After a `fault` in reading text as a quantity. A program cannot say how its text is written, so
/// a few settings such as "500 mV" and "5 V" are labels. Otherwise the fault stands, with a hint.
fn read_as_labels(
    schema: &mut Schema,
    frame: &Frame,
    position: usize,
    filled: usize,
    fault: Error,
) -> Result<Column> {
    let front = schema.front.clone();
    if frame.typed(position).is_some() || fault.is::<Ambiguous>() && schema.is_file() {
        return Err(fault);
    }
    let labels = typing::labels(schema, frame, position);
    let are_settings = labels.len() <= MAX_CATEGORIES
        && !typing::are_mostly_distinct(&labels, filled)
        && labels.iter().all(|label| label.parse::<f64>().is_err());
    if schema.is_file() || !are_settings {
        let ignore = front.hint("ignore", |ignore| {
            format!("{ignore} leaves the column out, and ")
        });
        bail!(
            "{fault} ({ignore}{} reads it as labels)",
            front.option("categorical")
        );
    }
    front.caution(format!(
        "{fault}. As it stands, the column is read as labels"
    ));
    Column::read(schema, frame, position, Kind::Labels(labels))
}

fn mention_kind(front: &Front, column: &Column, filled: usize) {
    let name = quote(&column.field.name);
    if column.field.kind == Kind::Duration {
        front.remark(format!("column {name} is a duration, in days"));
    }
    let Some(labels) = column.field.labels() else {
        return;
    };
    let (amount, shown) = (
        count(labels.len(), "label"),
        quote_all(labels.iter().take(4)),
    );
    let more = if labels.len() > 4 { ", …" } else { "" };
    front.remark(format!(
        "column {name} is a category, with {amount}: {shown}{more}"
    ));
    if typing::are_mostly_distinct(labels, filled) {
        front.caution(format!(
            "the labels of {name} are nearly all distinct, so the model learns little from each, and \
             refuses any new one; if they are quantities, write them as plain numbers"
        ));
    }
    warn_of_spellings(front, &name, labels);
}

fn warn_of_spellings(front: &Front, name: &str, labels: &[String]) {
    let mut seen = HashSet::new();
    if let Some(label) = labels.iter().find(|label| !seen.insert(fold(label))) {
        let label = quote(label);
        front.caution(format!(
            "column {name} has {label} in several letter cases, which count as different categories"
        ));
    }
}

pub fn may_be_identifier(schema: &Schema, position: usize) -> bool {
    let name = fold(&schema.names[position]);
    let is_unnamed_index = schema.has_header() && position == 0 && !schema.is_named(0);
    let is_so_named = IDENTIFIER_NAMES.contains(&name.trim_end_matches('.'))
        || ["_id", " id", ".id", "-id"]
            .iter()
            .any(|ending| name.ends_with(ending));
    !schema.is_grid() && (is_unnamed_index || is_so_named)
}

/// Distinct whole numbers are a real input, such as a time stamp, unless their name says otherwise.
pub fn is_identifier(schema: &Schema, column: &Column) -> bool {
    let mut seen = HashSet::new();
    let is_new_whole_number = |value: &f64| value.fract() == 0.0 && seen.insert(value.to_bits());
    column.field.kind == Kind::Number
        && may_be_identifier(schema, column.position)
        && column.values.iter().all(is_new_whole_number)
}
