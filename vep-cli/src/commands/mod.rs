//! One file per command: its arguments, and what it does with them.

pub mod compare;
pub mod eval;
pub mod export;
pub mod fit;
pub mod info;
pub mod linearize;
mod policy;
pub mod predict;
pub mod report;
pub mod sample;
pub mod simulate;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use vep_host::model::ModelView;
use vep_host::rows::{Batch, Rows, Targets};
use vep_host::schema::names;
use vep_host::text::quote;

use crate::output::Output;
use crate::sheet::Sheet;
use crate::table::{ReadOptions, Table, Wanted};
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

impl ModelAndData {
    pub fn rows(&self, model: &ModelView, targets: Targets) -> Result<Rows<'static>> {
        let mut reading = self.reading.clone();
        reading
            .na
            .extend(model.markers().into_iter().map(String::from));
        let wanted = Wanted {
            names: &model.column_names(),
            needed: model.inputs.len(),
        };
        let table = Table::open(&self.data, &reading, wanted)?;
        Rows::new(table, model, targets)
    }

    pub fn output(&self, path: Option<&Path>) -> Result<Output> {
        Output::create(path, &[&self.model, &self.data])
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
