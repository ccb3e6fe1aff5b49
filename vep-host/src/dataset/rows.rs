//! Which rows of a table a fit can use.

use anyhow::{Result, bail};
use vep_core::limits::MIN_ROWS;

use crate::frame::Frame;
use crate::front::Front;
use crate::schema::typing::Column;
use crate::text::{count, list, quote};

/// A log keeps every row, but each input needs a value to hold.
pub fn require_values(inputs: &[Column]) -> Result<()> {
    match (inputs.iter()).find(|input| input.values.iter().all(|value| value.is_nan())) {
        Some(input) => bail!(
            "the input {} has no value in any row; leave it out",
            quote(&input.field.name)
        ),
        None => Ok(()),
    }
}

/// The rows that can be fitted. Says which columns cost the others.
pub fn complete_rows(
    front: &Front,
    frame: &Frame,
    inputs: &[&Column],
    targets: &[Column],
    mut rows: Vec<usize>,
) -> Result<Vec<usize>> {
    let gaps = |column: &Column| column.values.iter().filter(|value| value.is_nan()).count();
    let cost = |column: &Column, lost: usize| {
        (lost > 0).then(|| format!("{} in {lost}", quote(&column.field.name)))
    };
    let unlabelled = frame.rows() - rows.len();
    let mut costs: Vec<_> = targets
        .iter()
        .filter_map(|target| cost(target, gaps(target).min(unlabelled)))
        .collect();
    for input in inputs {
        costs.extend(cost(
            input,
            rows.iter()
                .filter(|&&row| input.values[row].is_nan())
                .count(),
        ));
    }
    rows.retain(|&row| inputs.iter().all(|input| !input.values[row].is_nan()));
    if rows.len() < frame.rows() {
        let skipped = frame.rows() - rows.len();
        front.caution(format!(
            "skipped {skipped} of {} rows for missing values: {}",
            frame.rows(),
            list(costs)
        ));
    }
    for target in targets {
        let usable = rows
            .iter()
            .filter(|&&row| !target.values[row].is_nan())
            .count();
        if usable < MIN_ROWS {
            bail!(
                "{} has {} with every input, and a fit needs at least {MIN_ROWS}; \
                 {} leaves out an input with many gaps",
                quote(&target.field.name),
                count(usable, "row"),
                front.option("ignore")
            );
        }
    }
    Ok(rows)
}

pub fn row_by_row(columns: &[Column], rows: &[usize]) -> Vec<f64> {
    let mut values = Vec::with_capacity(rows.len() * columns.len());
    values.extend(
        rows.iter()
            .flat_map(|&row| columns.iter().map(move |column| column.values[row])),
    );
    values
}
