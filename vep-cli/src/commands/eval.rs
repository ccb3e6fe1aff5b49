use anyhow::{Context, Result};

use super::{ModelAndData, probability, require_regression};
use crate::model_file::{ModelView, with_model};
use crate::output::print;
use crate::rows::Targets;
use crate::scores::{self, Tally};
use crate::text::{notice, quote};

const EXAMPLES: &str = "\
Lower is better for nll (mean negative log density), mse, mae and crps.
Coverage is the share of rows inside the interval, and should be near --level.
With --valid, glitches among the rows fall outside it. Then outliers is the share of
rows that the model rejects, and trusted_coverage is the coverage of the others.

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

    let has_any_row = tallies.iter().any(|tally| tally.rows() > 0);
    let mut scored = Vec::new();
    for (target, tally) in model.targets.iter().zip(tallies) {
        let (name, skipped) = (quote(&target.name), total - tally.rows());
        if skipped > 0 {
            notice(format!(
                "skipped {skipped} of {total} rows that lack {name} or an input"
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
