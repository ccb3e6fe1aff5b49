use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use vep_core::Predictor;

use super::{ModelAndData, kept_columns, probability, require_regression, write_header};
use crate::expectation::{AtRow, Expectation};
use crate::field::Field;
use crate::model_file::{ModelView, with_model};
use crate::ranges::RangeWatch;
use crate::replay::Replay;
use crate::rows::Targets;
use crate::sheet::Sheet;
use crate::text::{count, notice};

const EXAMPLES: &str = "\
Writes CSV with one row per data row:
  prediction                  the median
  lower, upper                the interval for a new observation
  latent_lower, latent_upper  the interval for the noise-free function
  log_density, tail_probability, weight
                              where DATA has the target; a weight near 0 marks an outlier
  class, probability          for a classifier, in place of the above

A lagged model looks one step ahead, and coasts through readings that it distrusts.

Examples:
  vep predict model.vep new.csv
  vep predict model.vep new.csv --valid --level 0.99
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
    /// Copy these columns of DATA to the result
    #[arg(long, value_name = "A,B")]
    keep: Vec<String>,
    #[command(flatten)]
    files: ModelAndData,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    with_model(&arguments.files.model, |model| predict(arguments, model))
}

fn predict(arguments: &Arguments, model: &ModelView) -> Result<()> {
    require_regression(
        model,
        "--quantiles",
        !arguments.quantiles.is_empty(),
        "quantiles",
    )?;
    require_regression(model, "--valid", arguments.valid, "intervals")?;
    ensure!(
        !arguments.cleaned || model.dynamics.is_some(),
        "only a model fitted with --lags cleans readings; leave out --cleaned"
    );
    if arguments.gradients {
        model.refuse_lags(
            "gradients at a row",
            "the library's forecast gives its Jacobians",
        )?;
    }
    let mut sheet = Sheet::new(arguments.files.output(arguments.output.as_deref())?);
    let mut rows = arguments.files.rows(model, Targets::Optional)?;
    let kept = kept_columns(&rows, &arguments.keep)?;
    let layouts: Vec<_> = (0..model.targets.len())
        .map(|output| Layout {
            arguments,
            inputs: &model.inputs,
            target: &model.targets[output],
            has_target: rows.has_target(output),
            is_logarithmic: model.outputs[output].is_logarithmic(),
        })
        .collect();
    let names: Vec<Vec<_>> = (layouts.iter().enumerate())
        .map(|(output, layout)| {
            layout
                .names()
                .iter()
                .map(|name| model.prefix(output) + name)
                .collect()
        })
        .collect();

    // A file that is refused in its first rows should print nothing.
    let mut next = rows.next_batch()?;
    write_header(&mut sheet, &rows, &kept, &names.concat())?;
    let (mut scratch, mut memory) = (model.scratch(), model.scratch());
    let replay = model
        .dynamics
        .map(|_| Replay::new(model, arguments.level, &mut memory));
    let mut replay = replay.transpose()?;
    let (mut incomplete, mut predicted) = (0, 0);
    let mut ranges = RangeWatch::new(model);
    while let Some(batch) = next {
        for (row, &line) in batch.block.lines.iter().enumerate() {
            kept.iter()
                .try_for_each(|&column| sheet.text(batch.block.cell(row, column)))?;
            let is_warm = replay
                .as_mut()
                .map_or(Ok(true), |replay| replay.step_in(&batch, row));
            let is_warm = is_warm.with_context(|| rows.place(line))?;
            let inputs = batch.inputs(row);
            incomplete += usize::from(inputs.is_none());
            if let Some(inputs) = inputs.filter(|_| is_warm) {
                predicted += 1;
                ranges.add(&inputs);
                for (output, layout) in layouts.iter().enumerate() {
                    let observed = batch.target(row, output);
                    let results = match &mut replay {
                        Some(replay) => layout.step_results(replay, output, observed),
                        None => layout.results(
                            &mut model.predictor(output, &mut scratch)?,
                            &inputs,
                            observed,
                        ),
                    };
                    layout.write(&mut sheet, &results.with_context(|| rows.place(line))?)?;
                }
            } else {
                names.iter().flatten().try_for_each(|_| sheet.text(""))?;
            }
            sheet.end_row()?;
        }
        sheet.flush()?;
        next = rows.next_batch()?;
    }
    if incomplete > 0 {
        notice(format!(
            "the results are empty in {} with a missing input",
            count(incomplete, "row")
        ));
    }
    let too_short = replay
        .filter(|_| predicted == 0)
        .map(|replay| replay.too_short());
    let findings = [too_short, rows.finding(), ranges.finding()];
    findings.into_iter().flatten().for_each(notice);
    sheet.finish()
}

/// The result columns of one target. `names` and `results` list them in the same order.
struct Layout<'a> {
    arguments: &'a Arguments,
    inputs: &'a [Field],
    target: &'a Field,
    has_target: bool,
    is_logarithmic: bool,
}

impl Layout<'_> {
    fn names(&self) -> Vec<String> {
        let is_classifier = self.target.labels().is_some();
        let mut names = Vec::new();
        if is_classifier {
            names.extend(["class", "probability"].map(String::from));
        } else {
            names.extend(
                [
                    "prediction",
                    "lower",
                    "upper",
                    "latent_lower",
                    "latent_upper",
                ]
                .map(String::from),
            );
            if self.has_target {
                names.extend(["log_density", "tail_probability", "weight"].map(String::from));
            }
            names.extend(
                self.arguments
                    .quantiles
                    .iter()
                    .map(|level| format!("quantile_{level}")),
            );
        }
        if self.arguments.cleaned {
            names.extend(["cleaned", "cleaned_lower", "cleaned_upper"].map(String::from));
        }
        if self.arguments.gradients {
            let inputs = || self.differentiable().map(|input| &self.inputs[input].name);
            names.extend(inputs().map(|name| format!("gradient_{name}")));
            if !is_classifier {
                names.push("latent_variance".to_owned());
                names.extend(inputs().map(|name| format!("variance_gradient_{name}")));
            }
        }
        names
    }

    fn differentiable(&self) -> impl Iterator<Item = usize> {
        (0..self.inputs.len()).filter(|&input| self.inputs[input].labels().is_none())
    }

    /// The numbers of a row, NaN where there is none. A classifier's begin with the probability.
    fn results(
        &self,
        predictor: &mut Predictor<f64>,
        inputs: &[f64],
        observed: Option<f64>,
    ) -> Result<Vec<f64>> {
        let is_classifier = self.target.labels().is_some();
        let mut results = match is_classifier {
            true => vec![predictor.probability(inputs)?],
            false => self.regression(&mut AtRow(predictor, inputs), observed)?,
        };
        if !self.arguments.gradients {
            return Ok(results);
        }
        let (mut gradient, mut variance_gradient) =
            (vec![0.0; inputs.len()], vec![0.0; inputs.len()]);
        let variance = match is_classifier {
            true => predictor
                .probability_gradient(inputs, &mut gradient)
                .map(|_| None)?,
            false => Some(
                predictor
                    .latent_gradients(inputs, &mut gradient, &mut variance_gradient)?
                    .1,
            ),
        };
        results.extend(self.differentiable().map(|input| gradient[input]));
        if let Some(variance) = variance {
            results.push(variance);
            results.extend(self.differentiable().map(|input| variance_gradient[input]));
        }
        Ok(results)
    }

    /// The same for a lagged model, after its step.
    fn step_results(
        &self,
        replay: &mut Replay,
        output: usize,
        observed: Option<f64>,
    ) -> Result<Vec<f64>> {
        let mut results = self.regression(&mut replay.expectation(output), observed)?;
        if self.arguments.cleaned {
            let estimate = replay.estimate(output)?;
            results.extend([estimate.value, estimate.interval.0, estimate.interval.1]);
        }
        Ok(results)
    }

    fn regression(
        &self,
        expectation: &mut impl Expectation,
        observed: Option<f64>,
    ) -> Result<Vec<f64>> {
        let given_weight = expectation.weight()?;
        let prediction = match self.arguments.valid {
            true => expectation.valid()?,
            false => expectation.whole()?,
        };
        let (lower, upper) = prediction.interval(self.arguments.level)?;
        let (latent_lower, latent_upper) = prediction.latent_interval(self.arguments.level)?;
        let mut results = vec![
            prediction.median()?,
            lower,
            upper,
            latent_lower,
            latent_upper,
        ];
        let quantiles = (self.arguments.quantiles.iter())
            .map(|&level| prediction.quantile(level))
            .collect::<Result<Vec<_>, _>>()?;
        match observed {
            // A model of the logarithm holds this to be impossible.
            Some(y) if self.is_logarithmic && y <= 0.0 => {
                results.extend([f64::NEG_INFINITY, 0.0, 0.0])
            }
            Some(y) => {
                // The observation may be a glitch, so the whole distribution judges it.
                let whole = match self.arguments.valid {
                    true => expectation.whole()?,
                    false => prediction,
                };
                let weight = given_weight.map_or_else(|| whole.weight(y), Ok)?;
                results.extend([whole.log_density(y)?, whole.tail_probability(y)?, weight]);
            }
            None if self.has_target => results.extend([f64::NAN; 3]),
            None => {}
        }
        results.extend(quantiles);
        Ok(results)
    }

    fn write(&self, sheet: &mut Sheet, results: &[f64]) -> Result<()> {
        if let Some(classes) = self.target.labels() {
            sheet.text(&classes[usize::from(results[0] > 0.5)])?;
        }
        Ok(results.iter().try_for_each(|&value| sheet.number(value))?)
    }
}
