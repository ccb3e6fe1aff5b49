use anyhow::Result;
use vep_host::model::ModelView;
use vep_host::request::values::probability;
use vep_host::rows::Targets;
use vep_host::scores;

use super::ModelDataAndPoints;
use crate::model_file::with_model;
use crate::output::print;

const EXAMPLES: &str = "\
Lower is better for nll (mean negative log density), mse, mae and crps.
Coverage is the share of rows inside the interval, and should be near --level.
With --valid, glitches among the rows fall outside it. Then outliers is the share of
rows that the model rejects, and trusted_coverage is the coverage of the others.
More than two classes also get a confusion matrix.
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
    files: ModelDataAndPoints,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    with_model(&arguments.files.plain.model, |model| {
        evaluate(arguments, model)
    })
}

fn evaluate(arguments: &Arguments, model: &ModelView) -> Result<()> {
    if arguments.valid {
        model.require_regression("valid", "intervals")?;
    }
    let mut rows = arguments.files.rows(model, Targets::AtLeastOne)?;
    let scored = scores::evaluate(model, &mut rows, arguments.level, arguments.valid)?;
    print(match arguments.json {
        true => scored
            .iter()
            .map(|(name, scores)| scores.to_json(&[("target", name)]))
            .collect(),
        false => scores::table("target", &scored) + &scores::confusions(&scored),
    })
}
