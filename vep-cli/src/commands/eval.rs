use anyhow::{Context, Result, ensure};

use super::{ModelAndData, probability, require_regression};
use crate::model_file::{ModelView, with_model};
use crate::output::print;
use crate::replay::Replay;
use crate::rows::{Rows, Targets};
use crate::scores::{self, Tally};
use crate::text::{notice, quote};

const EXAMPLES: &str = "\
Lower is better for nll (mean negative log density), mse, mae and crps.
Coverage is the share of rows inside the interval, and should be near --level.
With --valid, glitches among the rows fall outside it. Then outliers is the share of
rows that the model rejects, and trusted_coverage is the coverage of the others.
A lagged model is scored one step ahead.

Examples:
  vep eval model.vep held_out.csv
  vep eval model.vep held_out.csv --level 0.9 --json";

/// Score a model on rows whose target is known
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The interval whose coverage is measured
    #[arg(long, default_value = "0.95", value_parser = probability)]
    level: f64,
    /// Measure the coverage of the interval for a reading that is no glitch
    #[arg(long)]
    valid: bool,
    /// Write one JSON object per target
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    files: ModelAndData,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    with_model(&arguments.files.model, |model| evaluate(arguments, model))
}

fn evaluate(arguments: &Arguments, model: &ModelView) -> Result<()> {
    require_regression(model, "--valid", arguments.valid, "intervals")?;
    let mut rows = arguments.files.rows(model, Targets::AtLeastOne)?;
    let mut tallies: Vec<_> = model
        .targets
        .iter()
        .map(|target| match arguments.valid {
            true => Tally::of_valid_readings(target, arguments.level),
            false => Tally::new(target, arguments.level),
        })
        .collect();
    let total = match model.dynamics {
        Some(_) => score_steps(model, &mut rows, &mut tallies)?,
        None => score_rows(model, &mut rows, &mut tallies)?,
    };
    rows.finding().into_iter().for_each(notice);

    let has_any_row = tallies.iter().any(|tally| tally.rows() > 0);
    let mut scored = Vec::new();
    for (target, tally) in model.targets.iter().zip(tallies) {
        let (name, skipped) = (quote(&target.name), total - tally.rows());
        if skipped > 0 {
            let besides = model.dynamics.map_or("", |_| ", or only warm the lags up");
            notice(format!(
                "skipped {skipped} of {total} rows that lack {name} or an input{besides}"
            ));
        }
        if tally.rows() > 0 || !has_any_row {
            scored.push((target.name.clone(), tally.finish()?));
        }
    }
    print(match arguments.json {
        true => scored
            .iter()
            .map(|(name, scores)| scores.to_json(&[("target", name)]))
            .collect(),
        false => scores::table("target", &scored),
    })
}

/// Returns the number of rows, as does the next.
fn score_rows(model: &ModelView, rows: &mut Rows, tallies: &mut [Tally]) -> Result<usize> {
    let (mut scratch, mut total) = (model.scratch(), 0);
    while let Some(batch) = rows.next_batch()? {
        total += batch.block.rows();
        for (output, tally) in tallies.iter_mut().enumerate() {
            let mut predictor = model.predictor(output, &mut scratch)?;
            for (row, &line) in batch.block.lines.iter().enumerate() {
                if let Some((inputs, observed)) = batch.inputs(row).zip(batch.target(row, output)) {
                    tally
                        .add(&mut predictor, &inputs, observed)
                        .with_context(|| rows.place(line))?;
                }
            }
        }
    }
    Ok(total)
}

fn score_steps(model: &ModelView, rows: &mut Rows, tallies: &mut [Tally]) -> Result<usize> {
    let (mut memory, mut total, mut warm) = (model.scratch(), 0, 0);
    let mut replay = Replay::new(model, scores::DEFAULT_LEVEL, &mut memory)?;
    while let Some(batch) = rows.next_batch()? {
        total += batch.block.rows();
        for (row, &line) in batch.block.lines.iter().enumerate() {
            if !replay
                .step_in(&batch, row)
                .with_context(|| rows.place(line))?
            {
                continue;
            }
            warm += 1;
            for (output, tally) in tallies.iter_mut().enumerate() {
                if let Some(observed) = batch.target(row, output) {
                    let added = tally.add_reading(&mut replay.expectation(output), observed);
                    added.with_context(|| rows.place(line))?;
                }
            }
        }
    }
    ensure!(warm > 0, replay.too_short());
    Ok(total)
}
