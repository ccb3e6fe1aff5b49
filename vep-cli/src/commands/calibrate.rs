use std::path::PathBuf;

use anyhow::Result;
use vep_host::fleet::{self, Calibrated};
use vep_host::rows::Targets;

use super::open_rows;
use crate::model_file::with_model;
use crate::output::Output;
use crate::sheet::Sheet;
use crate::table::ReadOptions;

const EXAMPLES: &str = "\
Writes CSV with one row per device:
  its name
  tail_probability  how likely an ordinary device of the fleet is to read so far out
  number_0, ...     what the device keeps in EEPROM, as floats in this order

Example:
  vep calibrate fleet.vep points.csv -o blocks.csv";

/// Calibrate the devices of a fleet from a few readings each
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A model written by `vep fit --fleet`
    model: PathBuf,
    /// A table like the training one, or - for standard input
    points: PathBuf,
    /// Where to write the CSV [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    reading: ReadOptions,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    with_model(&arguments.model, |model| {
        model.require_fleet("vep calibrate")?;
        let sources = [&*arguments.model, &arguments.points];
        let mut sheet = Sheet::new(Output::create(arguments.output.as_deref(), &sources)?);
        let points = open_rows(
            &arguments.points,
            &arguments.reading,
            model,
            Targets::AtLeastOne,
        )?;
        let devices = fleet::calibrate(model, points)?;
        sheet.text(model.model.device_column().unwrap_or_default())?;
        (Calibrated::names(model).iter()).try_for_each(|name| sheet.text(name))?;
        sheet.end_row()?;
        for own in &devices {
            sheet.text(&own.device.name)?;
            own.results().try_for_each(|value| sheet.number(value))?;
            sheet.end_row()?;
        }
        sheet.finish()
    })
}
