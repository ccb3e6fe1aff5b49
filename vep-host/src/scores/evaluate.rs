//! Scores each target of a model on the rows of a table.

use anyhow::{Result, ensure};

use super::{DEFAULT_LEVEL, Scores, Tally};
use crate::model::ModelView;
use crate::replay::Replay;
use crate::results::expectation::AtRow;
use crate::rows::Rows;
use crate::text::quote;

/// Each target that some row has, by name. With `is_valid`, coverage is that of a valid reading.
pub fn evaluate(
    model: &ModelView,
    rows: &mut Rows,
    level: f64,
    is_valid: bool,
) -> Result<Vec<(String, Scores)>> {
    let front = &model.front;
    let tally = |target| match is_valid {
        true => Tally::of_valid_readings(front, target, level),
        false => Tally::new(front, target, level),
    };
    let mut tallies: Vec<_> = model.targets.iter().map(tally).collect();
    let total = match model.dynamics {
        Some(_) => score_steps(model, rows, &mut tallies)?,
        None => score_rows(model, rows, &mut tallies)?,
    };
    let has_any_row = tallies.iter().any(|tally| tally.rows() > 0);
    let mut scored = Vec::new();
    for (target, tally) in model.targets.iter().zip(tallies) {
        let (name, skipped) = (quote(&target.name), total - tally.rows());
        if skipped > 0 {
            let besides = model.dynamics.map_or("", |_| ", or only warm the lags up");
            front.remark(format!(
                "skipped {skipped} of {total} rows that lack {name} or an input{besides}"
            ));
        }
        if tally.rows() > 0 || !has_any_row {
            scored.push((target.name.clone(), tally.finish()?));
        }
    }
    Ok(scored)
}

/// Returns the number of rows.
fn score_rows(model: &ModelView, rows: &mut Rows, tallies: &mut [Tally]) -> Result<usize> {
    let (mut scratch, mut total) = (model.scratch(), 0);
    while let Some(batch) = rows.next_batch()? {
        total += batch.frame.rows();
        for (output, tally) in tallies.iter_mut().enumerate() {
            let given = |row| Some((row, batch.inputs(row)?, batch.target(row, output)?));
            if model.outputs[output].is_classifier() {
                for (row, inputs, observed) in (0..batch.frame.rows()).filter_map(given) {
                    (model.classify(output, inputs, &mut scratch))
                        .and_then(|found| tally.add_class(&found, observed))
                        .map_err(|error| rows.blame_row(&batch, row, error))?;
                }
                continue;
            }
            for (device, own) in batch.by_device(0..batch.frame.rows()) {
                let mut predictor = model.predictor_of(device, output, &mut scratch)?;
                for (row, inputs, observed) in own.filter_map(given) {
                    (batch.brief(&mut predictor, row))
                        .and_then(|()| {
                            tally.add_reading(&mut AtRow(&mut predictor, inputs), observed)
                        })
                        .map_err(|error| rows.blame_row(&batch, row, error))?;
                }
            }
        }
    }
    Ok(total)
}

/// Returns the number of rows.
fn score_steps(model: &ModelView, rows: &mut Rows, tallies: &mut [Tally]) -> Result<usize> {
    let (mut memory, mut total, mut warm) = (model.scratch(), 0, 0);
    let mut replay = Replay::new(model, DEFAULT_LEVEL, &mut memory)?;
    while let Some(batch) = rows.next_batch()? {
        total += batch.steps.rows();
        for row in 0..batch.frame.rows() {
            if !replay
                .step_in(&batch, row)
                .map_err(|error| rows.blame_row(&batch, row, error))?
            {
                continue;
            }
            warm += 1;
            for (output, tally) in tallies.iter_mut().enumerate() {
                if let Some(observed) = batch.target(row, output) {
                    let added = tally.add_reading(&mut replay.expectation(output), observed);
                    added.map_err(|error| rows.blame_row(&batch, row, error))?;
                }
            }
        }
    }
    ensure!(warm > 0, replay.too_short());
    Ok(total)
}
