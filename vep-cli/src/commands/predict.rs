use std::path::PathBuf;

use anyhow::Result;
use vep_host::model::ModelView;
use vep_host::request::values::probability;
use vep_host::results::columns::Asked;
use vep_host::results::predictions::{Predictions, Results};
use vep_host::results::solutions::{self, Solver};
use vep_host::rows::{Batch, Rows, Targets};

use super::policy::PolicyOptions;
use super::{Kept, ModelDataAndPoints};
use crate::model_file::with_model;
use crate::sheet::Sheet;

const EXAMPLES: &str = "\
Writes CSV with one row per data row:
  prediction                  the median
  lower, upper                the interval for a new observation
  latent_lower, latent_upper  the interval for the noise-free function
  log_density, tail_probability, weight
                              where DATA has the target; a weight near 0 marks an outlier
  class, probability          for a classifier, in place of the above
  probability_LABEL           with more than two classes, for each; probability is then the class's own
  status                      with --status: ok, outside, glitch, bad_input, stuck, drifting or relocked
  valid_tail_probability      with --status, where DATA has the target: set an alarm by it

With --solve, prediction, lower and upper are those of the input, and solutions is one, several or none.
A lagged model looks one step ahead, and coasts through readings that it distrusts.

Examples:
  vep predict model.vep new.csv
  vep predict model.vep new.csv --valid --level 0.99
  vep predict model.vep readings.csv --solve temperature
  vep predict fleet.vep new.csv --given points.csv
  vep predict model.vep log.csv --keep time,y --quantiles 0.1,0.9 -o checked.csv";

/// Predict each row of a table, with intervals
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Where to write the CSV [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The probability that the intervals hold
    #[arg(long, default_value = "0.95", value_parser = probability)]
    level: f64,
    /// Add these quantiles of a new observation
    #[arg(long, value_name = "P,Q", value_delimiter = ',', value_parser = probability)]
    quantiles: Vec<f64>,
    /// Make lower, upper and the quantiles those of a reading that is no glitch
    #[arg(long)]
    valid: bool,
    /// Add the gradients of the prediction and of the latent variance, in your units
    #[arg(long)]
    gradients: bool,
    /// With a lagged model: add the filter's estimate of the true value, and its interval
    #[arg(long)]
    cleaned: bool,
    /// Add each row's status, and how unlikely its reading is for one that is no glitch
    #[arg(long)]
    status: bool,
    /// Find this input from the target's reading and the other inputs
    #[arg(long, value_name = "INPUT", conflicts_with_all = ["quantiles", "gradients", "cleaned", "status", "follow", "gain", "false_alarms"])]
    solve: Option<String>,
    /// Copy these columns of DATA to the result
    #[arg(long, value_name = "A,B")]
    keep: Vec<String>,
    #[command(flatten)]
    files: ModelDataAndPoints,
    #[command(flatten)]
    policy: PolicyOptions,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    with_model(&arguments.files.plain.model, |model| {
        match &arguments.solve {
            Some(input) => solve(arguments, model, input),
            None => predict(arguments, model),
        }
    })
}

/// Writes the kept columns of every row, and then has `results` write those that `names` lists.
fn write_rows(
    arguments: &Arguments,
    sheet: &mut Sheet,
    mut rows: Rows,
    names: &[String],
    mut results: impl FnMut(&mut Sheet, &Rows, &Batch, usize) -> Result<()>,
) -> Result<()> {
    let kept = Kept::new(&mut rows, &arguments.keep)?;
    // A file that is refused in its first rows should print nothing.
    let mut next = rows.next_batch()?;
    kept.write_header(sheet, names)?;
    while let Some(batch) = next {
        for row in 0..batch.frame.rows() {
            kept.cells(&batch, row)
                .try_for_each(|cell| sheet.text(cell))?;
            results(sheet, &rows, &batch, row)?;
            sheet.end_row()?;
        }
        sheet.flush()?;
        next = rows.next_batch()?;
    }
    Ok(())
}

fn predict(arguments: &Arguments, model: &ModelView) -> Result<()> {
    let asked = Asked {
        level: arguments.level,
        quantiles: arguments.quantiles.clone(),
        valid: arguments.valid,
        gradients: arguments.gradients,
        cleaned: arguments.cleaned,
        status: arguments.status,
        policy: arguments.policy.choice(),
    };
    asked.check(model)?;
    let mut sheet = Sheet::new(arguments.files.output(arguments.output.as_deref())?);
    let rows = arguments.files.rows(model, Targets::Optional)?;
    let mut memory = model.scratch();
    let mut predictions = Predictions::new(model, &asked, &rows, &mut memory)?;
    let names = predictions.names();
    write_rows(
        arguments,
        &mut sheet,
        rows,
        &names,
        |sheet, rows, batch, row| {
            let results = predictions.at(batch, row);
            let results = results.map_err(|error| rows.blame_row(batch, row, error))?;
            write_results(sheet, model, &results)
        },
    )?;
    predictions.finish();
    sheet.finish()
}

fn solve(arguments: &Arguments, model: &ModelView, name: &str) -> Result<()> {
    let input = solutions::unknown(model, name)?;
    let mut sheet = Sheet::new(arguments.files.output(arguments.output.as_deref())?);
    let rows = arguments.files.rows(model, Targets::ToSolveFor(input))?;
    let mut solver = Solver::new(model, input, arguments.level, &rows)?;
    let names: Vec<_> = (solver.outputs.iter())
        .flat_map(|&output| solutions::RESULTS.map(|name| model.prefix(output) + name))
        .collect();
    let field = &model.inputs[input];
    write_rows(
        arguments,
        &mut sheet,
        rows,
        &names,
        |sheet, rows, batch, row| {
            let found = solver.at(batch, row);
            for solution in found.map_err(|error| rows.blame_row(batch, row, error))? {
                for value in solution.map_or([f64::NAN; 3], solutions::numbers) {
                    match field.kind.is_time() && !value.is_nan() {
                        true => sheet.text(&field.show(value))?,
                        false => sheet.number(value)?,
                    }
                }
                sheet.text(solution.map_or("", |own| solutions::word(own.solutions)))?;
            }
            Ok(())
        },
    )?;
    solver.finish();
    sheet.finish()
}

fn write_results(sheet: &mut Sheet, model: &ModelView, results: &[Results]) -> Result<()> {
    for (target, own) in model.targets.iter().zip(results) {
        if let Some(classes) = target.labels() {
            sheet.text(own.class.map_or("", |class| &classes[class]))?;
        }
        own.numbers
            .iter()
            .try_for_each(|&value| sheet.number(value))?;
        own.status
            .iter()
            .try_for_each(|own| sheet.text(own.name()))?;
        (own.valid_tail_probability.iter()).try_for_each(|&value| sheet.number(value))?;
    }
    Ok(())
}
