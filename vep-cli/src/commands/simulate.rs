use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};

use super::{ModelAndData, kept_columns, probability, write_header};
use crate::model_file::{ModelView, with_model};
use crate::ranges::RangeWatch;
use crate::replay::Replay;
use crate::rows::{Batch, Targets};
use crate::sheet::Sheet;
use crate::table::describe;
use crate::text::{count, notice, quote};

const RESULTS: [&str; 3] = ["prediction", "lower", "upper"];

const EXAMPLES: &str = "\
Runs a model that was fitted with --lags on the inputs alone. Only the first rows of each
recording need the targets, and their results are empty. Writes CSV with one row per data row:
  prediction    the median
  lower, upper  the interval for a reading that is no glitch

Examples:
  vep simulate plant.vep new.csv
  vep simulate plant.vep log.csv --warmup 50 --keep time,y -o run.csv";

/// Simulate a lagged model on a table of inputs
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Where to write the CSV [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The rows whose targets are read, to find the state [default: the longest lag]
    #[arg(long, value_name = "N")]
    warmup: Option<usize>,
    /// The probability that the intervals hold
    #[arg(long, default_value = "0.95", value_parser = probability)]
    level: f64,
    /// Copy these columns of DATA to the result
    #[arg(long, value_name = "A,B")]
    keep: Vec<String>,
    #[command(flatten)]
    files: ModelAndData,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    with_model(&arguments.files.model, |model| simulate(arguments, model))
}

fn simulate(arguments: &Arguments, model: &ModelView) -> Result<()> {
    ensure!(
        model.dynamics.is_some(),
        "this model has no lags, so there is nothing to simulate; use vep predict, or fit with --lags auto"
    );
    let (longest, warm_up) = (model.warm_up(), arguments.warmup.unwrap_or(model.warm_up()));
    ensure!(
        warm_up >= longest,
        "this model looks {} back, so its warm-up takes at least as many rows; raise --warmup to {longest}",
        count(longest, "step")
    );
    let mut sheet = Sheet::new(arguments.files.output(arguments.output.as_deref())?);
    let mut rows = arguments.files.rows(model, Targets::ForWarmUp(warm_up))?;
    let kept = kept_columns(&rows, &arguments.keep)?;
    let names: Vec<_> = (0..model.targets.len())
        .flat_map(|output| RESULTS.map(|name| model.prefix(output) + name))
        .collect();

    let mut memory = model.scratch();
    let mut run = Run::new(
        model,
        Replay::new(model, arguments.level, &mut memory)?,
        warm_up,
    );
    let mut has_header = false;
    while let Some(batch) = rows.next_batch()? {
        // A file that is refused in its first rows should print nothing.
        let step = |row| {
            run.step(&batch, row)
                .with_context(|| rows.place(batch.block.lines[row]))
        };
        let results = (0..batch.block.rows())
            .map(step)
            .collect::<Result<Vec<_>>>()?;
        ensure!(
            run.simulated > 0 || rows.has_more(),
            "{}: the warm-up takes {} of a recording, which leaves none to simulate",
            describe(&arguments.files.data),
            count(warm_up, "row")
        );
        if !std::mem::replace(&mut has_header, true) {
            write_header(&mut sheet, &rows, &kept, &names)?;
        }
        for (row, results) in results.into_iter().enumerate() {
            (kept.iter()).try_for_each(|&column| sheet.text(batch.block.cell(row, column)))?;
            results
                .into_iter()
                .try_for_each(|value| sheet.number(value))?;
            sheet.end_row()?;
        }
        sheet.flush()?;
    }
    rows.finding()
        .into_iter()
        .chain(run.findings())
        .for_each(notice);
    sheet.finish()
}

struct Run<'a> {
    model: &'a ModelView<'a>,
    replay: Replay<'a>,
    /// For each target: its readings in this recording's warm-up.
    readings: Vec<usize>,
    /// The latest value of each input.
    inputs: Vec<f64>,
    held_rows: usize,
    simulated: usize,
    ranges: RangeWatch<'a>,
}

impl<'a> Run<'a> {
    fn new(model: &'a ModelView<'a>, mut replay: Replay<'a>, warm_up: usize) -> Self {
        replay.warm_up = warm_up;
        Self {
            model,
            replay,
            readings: vec![0; model.targets.len()],
            inputs: vec![f64::NAN; model.inputs.len()],
            held_rows: 0,
            simulated: 0,
            ranges: RangeWatch::of_simulation(model),
        }
    }

    /// The results of a row, which are NaN in the warm-up.
    fn step(&mut self, batch: &Batch, row: usize) -> Result<Vec<f64>> {
        if batch.starts(row) {
            self.readings.fill(0);
            self.inputs.fill(f64::NAN);
        }
        self.held_rows += usize::from(batch.inputs(row).is_none());
        for (index, held) in self.inputs.iter_mut().enumerate() {
            *held = batch.input(row, index).unwrap_or(*held);
            let name = &self.model.inputs[index].name;
            ensure!(
                !held.is_nan(),
                "a recording starts here without its input {}",
                quote(name)
            );
        }
        let readings = batch.readings(row);
        if !self
            .replay
            .step_freely(batch.starts(row), Some(&self.inputs), &readings)?
        {
            for (count, reading) in self.readings.iter_mut().zip(readings) {
                *count += usize::from(!reading.is_nan());
            }
            return Ok(vec![f64::NAN; RESULTS.len() * self.readings.len()]);
        }
        self.check_warm_up()?;
        let (mut results, mut watched) = (Vec::new(), self.inputs.clone());
        for output in 0..self.readings.len() {
            let estimate = self.replay.estimate(output)?;
            let (lower, upper) = estimate.prediction_interval;
            results.extend([estimate.prediction, lower, upper]);
            watched.push(estimate.prediction);
        }
        self.ranges.add(&watched);
        self.simulated += 1;
        Ok(results)
    }

    /// A few gaps only widen the first intervals. With fewer readings than half its lags, a target's
    /// state is a guess.
    fn check_warm_up(&self) -> Result<()> {
        for (output, &found) in self.readings.iter().enumerate() {
            let lags = self.model.dynamics.and_then(|own| own.target_lags(output));
            if 2 * found < lags.map_or(0, |lags| *lags.end()) {
                bail!(
                    "the warm-up is missing: the {} before this one hold {} of {}. Give its readings \
                     in the first {0} of each recording, such as its value at rest",
                    count(self.replay.warm_up, "row"),
                    count(found, "reading"),
                    quote(&self.model.targets[output].name),
                );
            }
        }
        Ok(())
    }

    fn findings(&self) -> impl Iterator<Item = String> {
        let held = (self.held_rows > 0).then(|| {
            let rows = count(self.held_rows, "row");
            format!("an input is missing in {rows}, where its last value was held")
        });
        held.into_iter().chain(self.ranges.finding())
    }
}
