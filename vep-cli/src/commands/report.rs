use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use vep_host::report::{self, Titles};
use vep_host::request::values;
use vep_host::rows::Targets;

use super::ModelDataAndPoints;
use crate::model_file::with_model;
use crate::output::print;
use crate::table::{describe, is_standard_stream};

/// Write an HTML page with the errors, the record of the fit, pictures and the outliers
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  vep report model.vep log.csv -o report.html\n  vep report model.vep check.csv -o report.html --tolerance 0.5"
)]
pub struct Arguments {
    /// Where to write the page
    #[arg(short, long, value_name = "REPORT.html")]
    output: PathBuf,
    /// Say PASS if no row's error is above this, in the target's unit, and otherwise FAIL
    #[arg(long, value_name = "E", value_parser = values::tolerance, allow_hyphen_values = true)]
    tolerance: Option<f64>,
    #[command(flatten)]
    files: ModelDataAndPoints,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let files = &arguments.files;
    // The page may be passed on, so it names no folders.
    let file_name = |path: &Path| describe(path.file_name().map_or(path, Path::new));
    let titles = Titles {
        model: file_name(&files.plain.model),
        data: file_name(&files.plain.data),
    };
    with_model(&files.plain.model, |model| {
        let output = files.output(Some(&arguments.output))?;
        let mut rows = files.rows(model, Targets::AtLeastOne)?;
        let page = report::page(model, &mut rows, &titles, arguments.tolerance)?;
        output.finish_with(page.html)?;
        match page.verdict {
            // The verdict must not mix with the page in a pipe.
            Some(line) if is_standard_stream(&arguments.output) => {
                let _ = writeln!(std::io::stderr(), "{line}");
                Ok(())
            }
            Some(line) => print(line + "\n"),
            None => Ok(()),
        }
    })
}
