//! One file per command: its arguments, and what it does with them.

pub mod calibrate;
pub mod compare;
pub mod eval;
pub mod export;
pub mod fit;
pub mod info;
pub mod linearize;
pub mod plan;
mod policy;
pub mod predict;
pub mod report;
pub mod sample;
pub mod simulate;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use vep_host::fleet;
use vep_host::model::ModelView;
use vep_host::rows::{Batch, Rows, Targets};
use vep_host::schema::names;
use vep_host::text::quote;

use crate::output::Output;
use crate::sheet::Sheet;
use crate::table::{ReadOptions, Table, Wanted, is_standard_stream};
use crate::voice::notice;

/// The arguments of every command that applies a model to a table.
#[derive(clap::Args)]
pub struct ModelAndData {
    /// A model written by `vep fit`
    pub model: PathBuf,
    /// A table with the model's inputs, matched by name, or - for standard input
    pub data: PathBuf,
    #[command(flatten)]
    reading: ReadOptions,
}

/// Opens a table as the rows that the model takes.
fn open_rows(
    path: &Path,
    reading: &ReadOptions,
    model: &ModelView,
    targets: Targets,
) -> Result<Rows<'static>> {
    let mut reading = reading.clone();
    reading
        .na
        .extend(model.markers().into_iter().map(String::from));
    let wanted = Wanted {
        names: &model.column_names(),
        needed: model.inputs.len(),
    };
    Rows::new(Table::open(path, &reading, wanted)?, model, targets)
}

impl ModelAndData {
    pub fn rows(&self, model: &ModelView, targets: Targets) -> Result<Rows<'static>> {
        open_rows(&self.data, &self.reading, model, targets)
    }

    pub fn output(&self, path: Option<&Path>) -> Result<Output> {
        Output::create(path, &[&self.model, &self.data])
    }
}

/// The same, for a command that can first calibrate the devices of a fleet.
#[derive(clap::Args)]
pub struct ModelDataAndPoints {
    /// For a fleet: a table like the training one, whose rows calibrate each device that it names
    #[arg(long, value_name = "POINTS")]
    given: Option<PathBuf>,
    #[command(flatten)]
    pub plain: ModelAndData,
}

impl ModelDataAndPoints {
    pub fn rows(&self, model: &ModelView, targets: Targets) -> Result<Rows<'static>> {
        let Some(given) = &self.given else {
            return self.plain.rows(model, targets);
        };
        model.require_fleet("--given")?;
        ensure!(
            !(is_standard_stream(given) && is_standard_stream(&self.plain.data)),
            "only one of DATA and --given can come from standard input"
        );
        let points = open_rows(
            given,
            &self.plain.reading.of_same_make(),
            model,
            Targets::AtLeastOne,
        )?;
        let mut rows = self.plain.rows(model, targets)?;
        fleet::give(model, points, &mut rows)?;
        Ok(rows)
    }

    pub fn output(&self, path: Option<&Path>) -> Result<Output> {
        let sources = [&self.plain.model, &self.plain.data]
            .into_iter()
            .chain(&self.given);
        Output::create(path, &sources.map(PathBuf::as_path).collect::<Vec<_>>())
    }
}

/// The columns of the data that `--keep` copies to the result.
struct Kept {
    columns: Vec<usize>,
    names: Vec<String>,
}

impl Kept {
    fn new(rows: &mut Rows, keep: &[String]) -> Result<Self> {
        let all = rows.names();
        let columns = names::require_all(all, keep).context("--keep")?;
        let names = columns.iter().map(|&column| all[column].clone()).collect();
        Ok(Self { columns, names })
    }

    fn cells<'b>(&self, batch: &'b Batch, row: usize) -> impl Iterator<Item = &'b str> {
        (self.columns.iter()).map(move |&column| batch.frame.cell(row, column))
    }

    /// Writes the names of the kept columns, then those of the results.
    fn write_header(&self, sheet: &mut Sheet, results: &[String]) -> Result<()> {
        for name in &self.names {
            if results.contains(name) {
                let renamed = format!("data_{name}");
                notice(format!(
                    "a result is called {}, so that column is kept as {}",
                    quote(name),
                    quote(&renamed)
                ));
                sheet.text(&renamed)?;
            } else {
                sheet.text(name)?;
            }
        }
        results.iter().try_for_each(|name| sheet.text(name))?;
        Ok(sheet.end_row()?)
    }
}
