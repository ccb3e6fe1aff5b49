use std::path::PathBuf;

use anyhow::Result;
use vep_host::model::ModelView;
use vep_host::results::draws::Draws;
use vep_host::rows::Targets;
use vep_host::text::count;

use super::{Kept, ModelAndData};
use crate::model_file::with_model;
use crate::sheet::Sheet;
use crate::voice::notice;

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
    let mut scenarios = Draws::new(model)?;
    let mut sheet = Sheet::new(arguments.files.output(arguments.output.as_deref())?);
    let mut rows = arguments.files.rows(model, Targets::Ignored)?;
    let kept = Kept::new(&mut rows, &arguments.keep)?;
    // For each row, its kept cells and its place among the points drawn.
    let mut records: Vec<(Vec<String>, Option<usize>)> = Vec::new();
    while let Some(batch) = rows.next_batch()? {
        for row in 0..batch.frame.rows() {
            let point = batch
                .inputs(row)
                .map(|inputs| scenarios.add_point(inputs, batch.uncertainty(row)));
            records.push((
                kept.cells(&batch, row).map(String::from).collect(),
                point.transpose()?,
            ));
        }
    }
    let points = scenarios.points();
    let draws = scenarios.draw(
        arguments.draws as usize,
        arguments.observations,
        arguments.seed,
    )?;

    let names = (0..model.targets.len()).flat_map(|output| {
        (1..=arguments.draws).map(move |k| format!("{}draw_{k}", model.prefix(output)))
    });
    kept.write_header(&mut sheet, &names.collect::<Vec<_>>())?;
    for (cells, point) in &records {
        cells.iter().try_for_each(|cell| sheet.text(cell))?;
        for (target, draws) in model.targets.iter().zip(&draws) {
            for draw in draws.chunks(points) {
                let value = point.map(|point| draw[point]);
                let observed = value.filter(|_| arguments.observations);
                match observed.and_then(|value| target.likelier_class(value)) {
                    Some(class) => sheet.text(class)?,
                    None => sheet.number(value.unwrap_or(f64::NAN))?,
                }
            }
        }
        sheet.end_row()?;
    }
    if points < records.len() {
        notice(format!(
            "the draws are empty in {} with a missing input",
            count(records.len() - points, "row")
        ));
    }
    sheet.finish()
}
