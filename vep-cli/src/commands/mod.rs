//! One file per command: its arguments, and what it does with them.

pub mod compare;
pub mod eval;
pub mod export;
pub mod fit;
pub mod info;
pub mod predict;
pub mod sample;
pub mod simulate;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::model_file::ModelView;
use crate::names;
use crate::output::Output;
use crate::rows::{Rows, Targets};
use crate::sheet::Sheet;
use crate::table::ReadOptions;
use crate::text::{notice, quote};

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
    pub fn rows(&self, model: &ModelView, targets: Targets) -> Result<Rows> {
        Rows::open(&self.data, &self.reading, model, targets)
    }

    pub fn output(&self, path: Option<&Path>) -> Result<Output> {
        Output::create(path, &[&self.model, &self.data])
    }
}

pub fn probability(text: &str) -> Result<f64, &'static str> {
    let value = text
        .trim()
        .parse()
        .ok()
        .filter(|&value| value > 0.0 && value < 1.0);
    value.ok_or("give a number between 0 and 1, such as 0.95")
}

/// Refuses an option that was given although every target is a class.
fn require_regression(model: &ModelView, option: &str, is_given: bool, what: &str) -> Result<()> {
    let has_numbers = model.targets.iter().any(|target| target.labels().is_none());
    ensure!(
        has_numbers || !is_given,
        "a classifier has no {what}; leave out {option}"
    );
    Ok(())
}

fn kept_columns(rows: &Rows, keep: &[String]) -> Result<Vec<usize>> {
    names::require_all(rows.names(), keep).context("--keep")
}

/// Writes the names of the kept columns, then those of the results.
fn write_header(sheet: &mut Sheet, rows: &Rows, kept: &[usize], results: &[String]) -> Result<()> {
    for &column in kept {
        let name = &rows.names()[column];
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
