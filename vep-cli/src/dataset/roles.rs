//! What the options say about each column.

use anyhow::{Context, Result, bail};

use super::DataOptions;
use crate::names;
use crate::table::Table;
use crate::text::quote;

/// The columns that the options name, by position in the table.
pub struct Roles {
    pub targets: Vec<usize>,
    pub inputs: Vec<usize>,
    pub ignored: Vec<usize>,
    pub noise_inputs: Vec<usize>,
    pub categorical: Vec<usize>,
    /// It is among the ignored too.
    pub run: Option<usize>,
    pub has_lags: bool,
}

impl Roles {
    pub fn resolve(options: &DataOptions, table: &Table) -> Result<Self> {
        let resolve = |option: &'static str, lists: &[String]| {
            names::require_all(&table.names, lists).context(option)
        };
        let run = options
            .run
            .iter()
            .map(|name| names::require(&table.names, name));
        let run = run.collect::<Result<Vec<_>>>().context("--run")?;
        let mut roles = Self {
            run: run.first().copied(),
            has_lags: options.lags.is_some(),
            targets: resolve("--target", &options.target)?,
            inputs: resolve("--inputs", &options.inputs)?,
            ignored: resolve("--ignore", &options.ignore)?,
            noise_inputs: resolve("--noise-inputs", &options.noise_inputs)?,
            categorical: resolve("--categorical", &options.categorical)?,
        };
        for (first, first_columns, second, second_columns) in [
            ("--target", &roles.targets, "--inputs", &roles.inputs),
            (
                "--target",
                &roles.targets,
                "--noise-inputs",
                &roles.noise_inputs,
            ),
            ("--target", &roles.targets, "--ignore", &roles.ignored),
            (
                "--target",
                &roles.targets,
                "--categorical",
                &roles.categorical,
            ),
            ("--inputs", &roles.inputs, "--ignore", &roles.ignored),
            ("--target", &roles.targets, "--run", &run),
            ("--inputs", &roles.inputs, "--run", &run),
        ] {
            if let Some(&shared) = first_columns
                .iter()
                .find(|&column| second_columns.contains(column))
            {
                let name = quote(&table.names[shared]);
                bail!("column {name} is in both {first} and {second}; take it out of one");
            }
        }
        roles.ignored.extend(run);
        Ok(roles)
    }

    /// Whether the user asked for this column as an input of some sort.
    pub fn is_requested(&self, column: usize) -> bool {
        [&self.inputs, &self.noise_inputs, &self.categorical]
            .iter()
            .any(|role| role.contains(&column))
    }

    pub fn is_for_kernel(&self, column: usize) -> bool {
        !self.ignored.contains(&column) && (self.inputs.is_empty() || self.inputs.contains(&column))
    }
}
