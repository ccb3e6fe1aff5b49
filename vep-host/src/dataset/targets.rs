//! Picks and reads the targets: numbers, or classes.

use anyhow::{Result, bail};
use vep_core::limits::{MAX_CATEGORIES, MAX_CLASSES, MIN_ROWS};

use super::inputs;
use super::roles::Roles;
use crate::cell::unit;
use crate::choice::Choice;
use crate::frame::Frame;
use crate::front::Front;
use crate::request::{Columns, Limits, Task};
use crate::schema::Schema;
use crate::schema::field::Kind;
use crate::schema::typing::{self, Column};
use crate::text::{count, list, quote, quote_all};

const HOLDS_TIMES: &str = "holds times";
const HOLDS_LABELS: &str = "holds more than two labels";
/// Whole numbers up to the most classes, each on so many rows on average, may be the codes of classes.
const ROWS_PER_CODE: usize = 10;

/// The last column that can be predicted. Failing that, the last one, so that its fault is reported.
pub fn choose_default(
    schema: &mut Schema,
    frame: &Frame,
    roles: &Roles,
    task: Option<Task>,
) -> Result<usize> {
    let target_option = schema.front.option("target");
    let rows: Vec<_> = (0..frame.rows()).collect();
    let is_filled = |&column: &usize| {
        !typing::is_nearly_empty(typing::filled(schema, frame, column, &rows), rows.len())
    };
    let is_free = |&column: &usize| !roles.is_requested(column) && !roles.ignored.contains(&column);
    let filled: Vec<_> = (0..frame.width())
        .filter(is_free)
        .filter(is_filled)
        .collect();
    let Some(&last) = filled.last() else {
        bail!("no column is left to be the target; name one with {target_option}");
    };
    let mut passed = Vec::new();
    let usable = filled.iter().rev().copied().find(|&column| {
        let obstacle = obstacle(schema, frame, column).filter(|_| !schema.is_grid());
        passed.extend(obstacle.map(|obstacle| (column, obstacle)));
        obstacle.is_none()
    });
    // With nothing before it, the first column is more likely the input, unless a time follows.
    let has_time = passed.iter().any(|&(_, obstacle)| obstacle == HOLDS_TIMES);
    let has_input =
        has_time || roles.has_lags || (0..frame.width()).any(|own| roles.is_requested(own));
    let column = usable
        .filter(|&column| has_input || column != filled[0])
        .unwrap_or(last);
    // A last column of labels is as often a batch or an operator, so it is the target only if classes are asked for.
    let wants_labels =
        task == Some(Task::Classification) && typing::labels(schema, frame, column).len() != 2;
    let labelled = passed
        .iter()
        .find(|&&(_, obstacle)| wants_labels && obstacle == HOLDS_LABELS);
    let column = labelled.map_or(column, |&(labelled, _)| labelled);
    passed.retain(|&(own, _)| own > column);
    let reason =
        |&(column, obstacle): &(usize, _)| format!("{} {obstacle}", quote(&schema.names[column]));
    let is_last = (column + 1..frame.width()).all(|later| !schema.is_named(later));
    let reasons = match column == last {
        true => String::new(),
        false => format!(" ({})", list(passed.iter().map(reason))),
    };
    schema.front.remark(format!(
        "the target is {}, the last {}column{reasons}; {target_option} names another",
        quote(&schema.names[column]),
        if is_last { "" } else { "usable " }
    ));
    Ok(column)
}

/// Why a column is not meant as the target.
fn obstacle(schema: &mut Schema, frame: &Frame, position: usize) -> Option<&'static str> {
    let labels = typing::labels(schema, frame, position).len();
    match typing::quantity_kind(schema, frame, position) {
        _ if labels == 1 => Some("has one value"),
        Some(Kind::Number) => {
            // A fault in its cells is reported when it is read as the target.
            let column = inputs::may_be_identifier(schema, position)
                .then(|| Column::read(schema, frame, position, Kind::Number).ok())??;
            inputs::is_identifier(schema, &column).then_some("is an identifier")
        }
        Some(_) => Some(HOLDS_TIMES),
        None => (labels > 2).then_some(HOLDS_LABELS),
    }
}

pub fn read(
    schema: &mut Schema,
    frame: &Frame,
    position: usize,
    options: &Columns,
    limits: Limits,
) -> Result<Column> {
    let (name, front) = (quote(&schema.names[position]), schema.front.clone());
    let with_target = front.hint("target", |target| format!(" with {target}"));
    // Truth values are classes, unless numbers are asked for.
    let is_number = frame.typed(position).is_some() && wants_numbers(options);
    let kind = typing::quantity_kind(schema, frame, position).or(is_number.then_some(Kind::Number));
    let kind = match kind {
        Some(Kind::Date) => {
            bail!("the target {name} holds dates; name a column of numbers{with_target}")
        }
        Some(Kind::Duration) => bail!(
            "the target {name} holds durations; write them as plain numbers, or name another{with_target}"
        ),
        Some(_) if are_two_settings(schema, frame, position, options) => {
            Kind::Labels(classes(schema, frame, position, options)?)
        }
        Some(kind) => kind,
        None => Kind::Labels(classes(schema, frame, position, options)?),
    };
    let mut column = Column::read(schema, frame, position, kind)?;
    if !schema.is_file() && options.lags.is_none() {
        (column.field).require_complete(&column.values, schema, frame, position)?;
    }
    let present = column.values.iter().filter(|value| !value.is_nan()).count();
    if present < MIN_ROWS {
        bail!(
            "the target {name} has {}, and a fit needs at least {MIN_ROWS}",
            count(present, "value")
        );
    }
    if options.log {
        if let Some(row) = column
            .values
            .iter()
            .position(|&value| value <= 0.0 && limits.low <= 0.0)
        {
            let (log, cell) = (front.option("log"), quote(frame.cell(row, position)));
            bail!(
                "{}, column {name}: {log} needs targets above 0, but this is {cell}; fit without {log}{}",
                front.line(frame.lines[row]),
                front.hint("na", |na| format!(
                    ", or pass {na} {cell} if it means missing"
                ))
            );
        }
    } else if column.field.kind == Kind::Number {
        let task = options
            .task
            .or(options.lags.as_ref().map(|_| Task::Regression));
        classify_numbers(&front, &mut column, task)?;
    }
    Ok(column)
}

fn wants_numbers(options: &Columns) -> bool {
    options.log || options.lags.is_some() || options.task == Some(Task::Regression)
}

/// "0V" and "5V" are classes, as any two words are.
fn are_two_settings(schema: &Schema, frame: &Frame, position: usize, options: &Columns) -> bool {
    !wants_numbers(options) && {
        let labels = typing::labels(schema, frame, position);
        labels.len() == 2 && labels.iter().all(|label| unit::split(label).is_some())
    }
}

fn classes(
    schema: &Schema,
    frame: &Frame,
    position: usize,
    options: &Columns,
) -> Result<Vec<String>> {
    let name = quote(&schema.names[position]);
    let labels = typing::labels(schema, frame, position);
    let shown = quote_all(labels.iter().take(4));
    match labels.len() {
        _ if options.log => {
            let log = schema.front.option("log");
            bail!("{log} needs a target of numbers, but {name} holds words: {shown}")
        }
        _ if options.task == Some(Task::Regression) => {
            bail!("regression needs a target of numbers, but {name} holds words: {shown}")
        }
        2 => Ok(labels),
        1 => bail!(
            "the target {name} has one class, {shown}; a classifier needs rows of at least two"
        ),
        _ if are_unread_numbers(schema, frame, position, &labels) => bail!(
            "the target {name} holds text with numbers in it, such as {shown}; give each number a cell of its own{}",
            (schema.front).hint("separator", |separator| format!(
                ", or pass {separator} if the cells are split wrongly"
            ))
        ),
        classes if classes > MAX_CLASSES => bail!(
            "the target {name} has more than the limit of {MAX_CLASSES} classes, such as {shown}; \
             merge the rare ones{}",
            (schema.front).hint("target", |target| format!(
                ", or name another column with {target}"
            ))
        ),
        _ if schema.is_file() && hardly_repeat(schema, frame, position, &labels) => bail!(
            "the labels of the target {name} hardly repeat ({shown}), and a classifier needs several rows of \
             each class{}",
            (schema.front).hint("target", |target| format!(
                "; name another column with {target}"
            ))
        ),
        _ => Ok(labels),
    }
}

fn hardly_repeat(schema: &Schema, frame: &Frame, position: usize, labels: &[String]) -> bool {
    let rows: Vec<_> = (0..frame.rows()).collect();
    labels.len() > MAX_CATEGORIES
        || typing::are_mostly_distinct(labels, typing::filled(schema, frame, position, &rows))
}

/// Classes repeat, and seldom have digits.
fn are_unread_numbers(schema: &Schema, frame: &Frame, position: usize, labels: &[String]) -> bool {
    schema.is_file()
        && hardly_repeat(schema, frame, position, labels)
        && labels
            .iter()
            .all(|label| label.contains(|c: char| c.is_ascii_digit()))
}

/// Turns a target of a few numbers into classes where the task calls for it.
fn classify_numbers(front: &Front, column: &mut Column, task: Option<Task>) -> Result<()> {
    let asking_for = |task: Task| front.setting("task", task.name());
    let name = quote(&column.field.name);
    let mut distinct = Vec::new();
    for &value in column.values.iter().filter(|value| !value.is_nan()) {
        if distinct.len() <= MAX_CLASSES && !distinct.contains(&value) {
            distinct.push(value + 0.0);
        }
    }
    distinct.sort_by(f64::total_cmp);
    match (task, &distinct[..]) {
        (Some(Task::Classification), [only]) => {
            bail!(
                "the target {name} has one class, {only}; a classifier needs rows of at least two"
            )
        }
        (Some(Task::Classification), _) if distinct.len() > MAX_CLASSES => bail!(
            "the target {name} has more than the limit of {MAX_CLASSES} classes, such as {}; \
             use {}, or merge the rare ones",
            quote_all(distinct.iter().take(4).map(f64::to_string)),
            asking_for(Task::Regression)
        ),
        (Some(Task::Classification), _) => {}
        (None, [0.0, 1.0]) => {
            front.remark(format!(
                "{name} holds only 0 and 1, so this is classification; {} overrides that",
                asking_for(Task::Regression)
            ));
        }
        (None, [_, _]) => {
            front.remark(format!(
                "{name} has only two values; {} treats them as classes",
                asking_for(Task::Classification)
            ));
            return Ok(());
        }
        (None, [_, _, _, ..]) if may_be_codes(&distinct, column.values.len()) => {
            front.remark(format!(
                "{name} holds only {} whole numbers, and is fitted as a quantity; {} treats them as classes",
                distinct.len(),
                asking_for(Task::Classification)
            ));
            return Ok(());
        }
        _ => return Ok(()),
    }
    for value in column.values.iter_mut().filter(|value| !value.is_nan()) {
        *value = distinct.partition_point(|own| own < value) as f64;
    }
    column.field.kind = Kind::Labels(distinct.iter().map(f64::to_string).collect());
    Ok(())
}

fn may_be_codes(distinct: &[f64], rows: usize) -> bool {
    let is_code = |value: &f64| value.fract() == 0.0 && (0.0..=MAX_CLASSES as f64).contains(value);
    distinct.len() <= MAX_CLASSES.min(rows / ROWS_PER_CODE) && distinct.iter().all(is_code)
}
