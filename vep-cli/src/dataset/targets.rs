//! Picks and reads the targets: numbers, or two classes.

use anyhow::{Result, bail};
use vep_core::limits::MIN_ROWS;

use super::typing::{self, Column};
use super::{DataOptions, Roles, Task, inputs};
use crate::field::Kind;
use crate::table::{Block, Table, unit};
use crate::text::{count, list, notice, quote, quote_all};

const HOLDS_TIMES: &str = "holds times";

/// The last column that can be predicted. Failing that, the last one, so that its fault is reported.
pub fn choose_default(table: &mut Table, block: &Block, roles: &Roles) -> Result<usize> {
    let rows: Vec<_> = (0..block.rows()).collect();
    let is_filled = |&column: &usize| {
        !typing::is_nearly_empty(typing::filled(table, block, column, &rows), rows.len())
    };
    let is_free = |&column: &usize| !roles.is_requested(column) && !roles.ignored.contains(&column);
    let filled: Vec<_> = (0..block.width())
        .filter(is_free)
        .filter(is_filled)
        .collect();
    let Some(&last) = filled.last() else {
        bail!("no column is left to be the target; name one with --target");
    };
    let mut passed = Vec::new();
    let usable = filled.iter().rev().copied().find(|&column| {
        let obstacle = obstacle(table, block, column).filter(|_| !table.is_grid());
        passed.extend(obstacle.map(|obstacle| (column, obstacle)));
        obstacle.is_none()
    });
    // With nothing before it, the first column is more likely the input, unless a time follows.
    let has_time = passed.iter().any(|&(_, obstacle)| obstacle == HOLDS_TIMES);
    let has_input =
        has_time || roles.has_lags || (0..block.width()).any(|own| roles.is_requested(own));
    let column = usable
        .filter(|&column| has_input || column != filled[0])
        .unwrap_or(last);
    let reason =
        |&(column, obstacle): &(usize, _)| format!("{} {obstacle}", quote(&table.names[column]));
    let is_last = (column + 1..block.width()).all(|later| !table.is_named(later));
    let reasons = match column == last {
        true => String::new(),
        false => format!(" ({})", list(passed.iter().map(reason))),
    };
    notice(format!(
        "the target is {}, the last {}column{reasons}; --target names another",
        quote(&table.names[column]),
        if is_last { "" } else { "usable " }
    ));
    Ok(column)
}

/// Why a column is not meant as the target.
fn obstacle(table: &mut Table, block: &Block, position: usize) -> Option<&'static str> {
    let labels = typing::labels(table, block, position).len();
    match typing::quantity_kind(table, block, position) {
        _ if labels == 1 => Some("has one value"),
        Some(Kind::Number) => {
            // A fault in its cells is reported when it is read as the target.
            let column = inputs::may_be_identifier(table, position)
                .then(|| Column::read(table, block, position, Kind::Number).ok())??;
            inputs::is_identifier(table, &column).then_some("is an identifier")
        }
        Some(_) => Some(HOLDS_TIMES),
        None => (labels > 2).then_some("holds more than two labels"),
    }
}

pub fn read(
    table: &mut Table,
    block: &Block,
    position: usize,
    options: &DataOptions,
) -> Result<Column> {
    let name = quote(&table.names[position]);
    let kind = match typing::quantity_kind(table, block, position) {
        Some(Kind::Date) => {
            bail!("the target {name} holds dates; name a column of numbers with --target")
        }
        Some(Kind::Duration) => bail!(
            "the target {name} holds durations; write them as plain numbers, or name another with --target"
        ),
        Some(_) if are_two_settings(table, block, position, options) => {
            Kind::Labels(classes(table, block, position, options)?)
        }
        Some(kind) => kind,
        None => Kind::Labels(classes(table, block, position, options)?),
    };
    let mut column = Column::read(table, block, position, kind)?;
    let present = column.values.iter().filter(|value| !value.is_nan()).count();
    if present < MIN_ROWS {
        bail!(
            "the target {name} has {}, and a fit needs at least {MIN_ROWS}",
            count(present, "value")
        );
    }
    if options.log {
        if let Some(row) = column.values.iter().position(|&value| value <= 0.0) {
            bail!(
                "line {}, column {name}: --log needs targets above 0, but this is {}; \
                 fit without --log, or pass --na {1} if it means missing",
                block.lines[row],
                quote(block.cell(row, position))
            );
        }
    } else if column.field.kind == Kind::Number {
        let task = options
            .task
            .or(options.lags.as_ref().map(|_| Task::Regression));
        classify_numbers(&mut column, task)?;
    }
    Ok(column)
}

/// "0V" and "5V" are classes, as any two words are.
fn are_two_settings(table: &Table, block: &Block, position: usize, options: &DataOptions) -> bool {
    let labels = typing::labels(table, block, position);
    let wants_numbers =
        options.log || options.lags.is_some() || options.task == Some(Task::Regression);
    !wants_numbers && labels.len() == 2 && labels.iter().all(|label| unit::split(label).is_some())
}

fn classes(
    table: &Table,
    block: &Block,
    position: usize,
    options: &DataOptions,
) -> Result<Vec<String>> {
    let name = quote(&table.names[position]);
    let labels = typing::labels(table, block, position);
    let shown = quote_all(labels.iter().take(4));
    match labels.len() {
        _ if options.log => {
            bail!("--log needs a target of numbers, but {name} holds words: {shown}")
        }
        _ if options.task == Some(Task::Regression) => {
            bail!("regression needs a target of numbers, but {name} holds words: {shown}")
        }
        2 => Ok(labels),
        1 => bail!(
            "the target {name} has one class, {shown}; a classifier needs rows of both classes"
        ),
        classes => bail!(
            "the target {name} has {} classes ({shown}), and a classifier takes exactly two; name \
             another column with --target, or fit one model per class on a yes/no column",
            if classes > 4 {
                "more than 4".to_owned()
            } else {
                classes.to_string()
            }
        ),
    }
}

/// Turns a target of two numbers into classes where the task calls for it.
fn classify_numbers(column: &mut Column, task: Option<Task>) -> Result<()> {
    let name = quote(&column.field.name);
    let mut distinct = Vec::new();
    for &value in column.values.iter().filter(|value| !value.is_nan()) {
        if distinct.len() < 3 && !distinct.contains(&value) {
            distinct.push(value + 0.0);
        }
    }
    distinct.sort_by(f64::total_cmp);
    match (task, &distinct[..]) {
        (Some(Task::Classification), [_, _]) => {}
        (Some(Task::Classification), [only]) => {
            bail!(
                "the target {name} has one class, {only}; a classifier needs rows of both classes"
            )
        }
        (Some(Task::Classification), _) => bail!(
            "the target {name} has 3 or more classes ({}), and a classifier takes exactly two; \
             use --task regression, or fit one model per class on a yes/no column",
            quote_all(distinct.iter().map(f64::to_string))
        ),
        (None, [0.0, 1.0]) => {
            notice(format!(
                "{name} holds only 0 and 1, so this is classification; --task regression overrides that"
            ));
        }
        (None, [_, _]) => {
            notice(format!(
                "{name} has only two values; --task classification treats them as classes"
            ));
            return Ok(());
        }
        _ => return Ok(()),
    }
    for value in column.values.iter_mut().filter(|value| !value.is_nan()) {
        *value = f64::from(*value == distinct[1]);
    }
    column.field.kind = Kind::Labels(distinct.iter().map(f64::to_string).collect());
    Ok(())
}
