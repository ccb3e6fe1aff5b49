use std::path::PathBuf;

use anyhow::{Result, ensure};
use vep_core::limits::MAX_DRAW_POINTS;

use super::{ModelAndData, kept_columns, write_header};
use crate::model_file::{ModelView, with_model};
use crate::rows::Targets;
use crate::sheet::Sheet;
use crate::text::{count, notice};

/// All draws are held in memory, since each fills a column.
const MAX_VALUES: usize = 100_000_000;

const EXAMPLES: &str = "\
Writes CSV with one row per data row and one column per draw. Each draw is one coherent
scenario over all rows.

Examples:
  vep sample model.vep next_year.csv --draws 100 --keep date
  vep sample model.vep next_year.csv --observations --seed 7 -o scenarios.csv";

/// Draw possible functions, or observations, jointly over the rows of a table
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Where to write the CSV [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// How many draws
    #[arg(long, value_name = "K", default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    draws: u32,
    /// Draw observations, noise included, in place of the noise-free function
    #[arg(long)]
    observations: bool,
    /// One seed gives the same draws
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// Copy these columns of DATA to the result
    #[arg(long, value_name = "A,B")]
    keep: Vec<String>,
    #[command(flatten)]
    files: ModelAndData,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    with_model(&arguments.files.model, |model| sample(arguments, model))
}

fn sample(arguments: &Arguments, model: &ModelView) -> Result<()> {
    model.refuse_lags("draws", "vep simulate gives its run, with intervals")?;
    let mut sheet = Sheet::new(arguments.files.output(arguments.output.as_deref())?);
    let mut rows = arguments.files.rows(model, Targets::Ignored)?;
    let kept = kept_columns(&rows, &arguments.keep)?;
    // For each row, its kept cells and its place among the points drawn.
    let mut records: Vec<(Vec<String>, Option<usize>)> = Vec::new();
    let mut points = Vec::new();
    while let Some(batch) = rows.next_batch()? {
        for row in 0..batch.block.rows() {
            let cells = kept
                .iter()
                .map(|&column| batch.block.cell(row, column).to_owned())
                .collect();
            let inputs = batch.inputs(row);
            records.push((cells, inputs.is_some().then_some(points.len())));
            points.extend(inputs);
        }
        ensure!(
            points.len() <= MAX_DRAW_POINTS,
            "a joint draw takes at most {MAX_DRAW_POINTS} rows; thin the table, or sample it in parts"
        );
    }
    ensure!(
        !points.is_empty(),
        "no row has every input, so there is nothing to draw"
    );
    ensure!(
        (arguments.draws as usize).saturating_mul(points.len() * model.targets.len()) <= MAX_VALUES,
        "rows, draws and targets multiply to more than the limit of {MAX_VALUES} values; lower --draws"
    );
    let outputs = 0..model.targets.len();
    let draws = outputs
        .clone()
        .map(|output| draw(arguments, model, output, &points))
        .collect::<Result<Vec<_>>>()?;

    let names = outputs.flat_map(|output| {
        (1..=arguments.draws).map(move |k| format!("{}draw_{k}", model.prefix(output)))
    });
    write_header(&mut sheet, &rows, &kept, &names.collect::<Vec<_>>())?;
    for (cells, point) in &records {
        cells.iter().try_for_each(|cell| sheet.text(cell))?;
        for (target, draws) in model.targets.iter().zip(&draws) {
            let classes = target.labels().filter(|_| arguments.observations);
            for draw in draws.chunks(points.len()) {
                match (point.map(|point| draw[point]), classes) {
                    (Some(value), Some(classes)) => {
                        sheet.text(&classes[usize::from(value > 0.5)])?
                    }
                    (value, _) => sheet.number(value.unwrap_or(f64::NAN))?,
                }
            }
        }
        sheet.end_row()?;
    }
    if points.len() < records.len() {
        notice(format!(
            "the draws are empty in {} with a missing input",
            count(records.len() - points.len(), "row")
        ));
    }
    sheet.finish()
}

/// One draw after another.
fn draw(
    arguments: &Arguments,
    model: &ModelView,
    output: usize,
    points: &[Vec<f64>],
) -> Result<Vec<f64>> {
    let mut workspace = vep_core::zeroed(model.model.sampler_len(output, points.len())?)?;
    let inputs = points.concat();
    let mut sampler = model
        .model
        .sampler(output, &inputs, arguments.seed, &mut workspace)?;
    let mut values = vep_core::zeroed(arguments.draws as usize * points.len())?;
    for draw in values.chunks_mut(points.len()) {
        if arguments.observations {
            sampler.observations(draw)?
        } else {
            sampler.function(draw)?
        }
    }
    Ok(values)
}
