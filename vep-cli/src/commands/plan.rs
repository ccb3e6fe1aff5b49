use std::path::{Path, PathBuf};

use anyhow::Result;
use vep_host::fleet;
use vep_host::rows::Targets;
use vep_host::schema::field::Kind;

use super::open_rows;
use crate::model_file::with_model;
use crate::output::Output;
use crate::sheet::Sheet;
use crate::table::ReadOptions;
use crate::voice::notice;

const EXAMPLES: &str = "\
Writes CSV with one row per point and one column per input, and says what error to expect.

Examples:
  vep plan fleet.vep --points 3
  vep plan fleet.vep --points 3 --candidates rig_settings.csv -o plan.csv";

/// Choose where to measure each new device of a fleet
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A model written by `vep fit --fleet`
    model: PathBuf,
    /// How many readings a device will get
    #[arg(long, value_name = "N")]
    points: usize,
    /// A table whose rows are the points to choose among [default: any within the training ranges]
    #[arg(long, value_name = "DATA")]
    candidates: Option<PathBuf>,
    /// Where to write the CSV [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    reading: ReadOptions,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    with_model(&arguments.model, |model| {
        model.require_fleet("vep plan")?;
        let candidates = arguments.candidates.as_deref();
        let sources: Vec<&Path> = [&*arguments.model].into_iter().chain(candidates).collect();
        let mut sheet = Sheet::new(Output::create(arguments.output.as_deref(), &sources)?);
        let rows =
            candidates.map(|path| open_rows(path, &arguments.reading, model, Targets::Ignored));
        let planned = fleet::plan(model, arguments.points, rows.transpose()?)?;
        (model.inputs.iter()).try_for_each(|input| sheet.text(&input.name))?;
        sheet.end_row()?;
        for point in &planned.points {
            for (input, &value) in model.inputs.iter().zip(point) {
                match input.kind {
                    Kind::Number => sheet.number(value)?,
                    _ => sheet.text(&input.show(value))?,
                }
            }
            sheet.end_row()?;
        }
        sheet.finish()?;
        notice(planned.expectation(model));
        Ok(())
    })
}
