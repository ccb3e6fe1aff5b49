//! Picks and reads the targets: numbers, or two classes.

use anyhow::{Result, bail};
use vep_core::limits::MIN_ROWS;

use super::typing::{self, Column};
use super::{DataOptions, Roles, Task};
use crate::field::Kind;
use crate::table::{Block, Table};
use crate::text::{count, notice, quote, quote_all};

/// The last column that is neither spoken for nor nearly empty.
pub fn choose_default(table: &Table, block: &Block, roles: &Roles) -> Result<usize> {
    let rows: Vec<_> = (0..block.rows()).collect();
    let is_free = |&column: &usize| !roles.is_requested(column) && !roles.ignored.contains(&column);
    let is_filled = |&column: &usize| {
        !typing::is_nearly_empty(typing::filled(table, block, column, &rows), rows.len())
    };
    let Some(column) = (0..block.width()).rev().filter(is_free).find(is_filled) else {
        bail!("no column is left to be the target; name one with --target");
    };
    let is_last = (column + 1..block.width()).all(|later| !table.is_named(later));
    notice(format!(
        "the target is {}, the last {}column; --target names another",
        quote(&table.names[column]),
        if is_last { "" } else { "usable " }
    ));
    Ok(column)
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
