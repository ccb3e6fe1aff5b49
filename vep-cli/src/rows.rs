//! Streams a table as the rows that a fitted model takes, matching columns by name.

use std::path::Path;

use anyhow::{Context, Result, bail};

use crate::field::Field;
use crate::model_file::ModelView;
use crate::names;
use crate::table::{self, Ambiguous, Block, ReadOptions, Table};
use crate::text::{quote, quote_all};

const BATCH_BYTES: usize = 64 << 10;
/// How far to read ahead for a row that settles a decimal mark or the order of a date.
const MAX_LOOKAHEAD_BYTES: usize = 32 << 20;

pub struct Batch {
    pub block: Block,
    /// Column by column, NaN where missing.
    inputs: Vec<Vec<f64>>,
    targets: Vec<Option<Vec<f64>>>,
}

impl Batch {
    /// `None` where the row lacks an input.
    pub fn inputs(&self, row: usize) -> Option<Vec<f64>> {
        self.inputs
            .iter()
            .map(|column| Some(column[row]).filter(|value| !value.is_nan()))
            .collect()
    }

    pub fn target(&self, row: usize, output: usize) -> Option<f64> {
        self.targets[output]
            .as_ref()
            .map(|column| column[row])
            .filter(|value| !value.is_nan())
    }
}

/// What to do about the model's target columns.
#[derive(Clone, Copy, PartialEq)]
pub enum Targets {
    Ignored,
    Optional,
    AtLeastOne,
}

pub struct Rows {
    table: Table,
    source: String,
    inputs: Vec<(usize, Field)>,
    targets: Vec<Option<(usize, Field)>>,
    has_more: bool,
}

impl Rows {
    pub fn open(
        path: &Path,
        reading: &ReadOptions,
        model: &ModelView,
        targets: Targets,
    ) -> Result<Self> {
        Self::match_columns(path, reading, model, targets).with_context(|| table::describe(path))
    }

    fn match_columns(
        path: &Path,
        reading: &ReadOptions,
        model: &ModelView,
        wanted: Targets,
    ) -> Result<Self> {
        let expected: Vec<_> = model
            .inputs
            .iter()
            .chain(&model.targets)
            .map(|field| field.name.as_str())
            .collect();
        let table = Table::open(path, reading, &expected)?;
        // Where "t" and "T" are both the model's, neither may stand in for the other.
        let locate = |field: &Field| -> Result<_> {
            let is_free = |&column: &usize| {
                table.names[column] == field.name
                    || !expected.contains(&table.names[column].as_str())
            };
            Ok(names::find(&table.names, &field.name)?
                .filter(is_free)
                .map(|column| (column, field.clone())))
        };
        let absence = |role: &str, field: &Field| {
            let others: Vec<_> = table
                .names
                .iter()
                .filter(|name| !expected.contains(&name.as_str()))
                .cloned()
                .collect();
            let advice = match names::closest(&others, &field.name) {
                _ if !table.has_header() => {
                    "the file has no header, so add a line of column names".to_owned()
                }
                Some(name) => format!("did you mean {}? Then rename that column", quote(name)),
                None => format!("the file has {}", quote_all(&table.names)),
            };
            format!(
                "there is no column {}, which is the model's {role}; {advice}",
                quote(&field.name)
            )
        };
        let inputs = (model.inputs.iter())
            .map(|field| locate(field)?.with_context(|| absence("input", field)))
            .collect::<Result<_>>()?;
        let targets: Vec<_> = (model.targets.iter())
            .map(|field| {
                if wanted == Targets::Ignored {
                    Ok(None)
                } else {
                    locate(field)
                }
            })
            .collect::<Result<_>>()?;
        if wanted == Targets::AtLeastOne && targets.iter().all(Option::is_none) {
            bail!(absence("target", &model.targets[0]));
        }
        Ok(Self {
            table,
            source: table::describe(path),
            inputs,
            targets,
            has_more: true,
        })
    }

    pub fn has_target(&self, output: usize) -> bool {
        self.targets[output].is_some()
    }

    pub fn names(&self) -> &[String] {
        &self.table.names
    }

    /// Names a row in an error.
    pub fn place(&self, line: usize) -> String {
        format!("{}: line {line}", self.source)
    }

    pub fn next_batch(&mut self) -> Result<Option<Batch>> {
        if !self.has_more {
            return Ok(None);
        }
        self.read_batch()
            .map(Some)
            .with_context(|| self.source.clone())
    }

    fn read_batch(&mut self) -> Result<Batch> {
        let mut block = Block::new(self.table.names.len());
        let mut bytes = BATCH_BYTES;
        loop {
            self.has_more = self.table.fill(&mut block, bytes)?;
            let mut read =
                |(column, field): &(usize, Field)| field.read(&mut self.table, &block, *column);
            let values = self
                .inputs
                .iter()
                .map(&mut read)
                .collect::<Result<_>>()
                .and_then(|inputs| {
                    let targets = self
                        .targets
                        .iter()
                        .map(|target| target.as_ref().map(&mut read).transpose());
                    Ok((inputs, targets.collect::<Result<_>>()?))
                });
            match values {
                Err(error)
                    if error.is::<Ambiguous>() && self.has_more && bytes < MAX_LOOKAHEAD_BYTES =>
                {
                    bytes *= 2
                }
                _ => {
                    return values.map(|(inputs, targets)| Batch {
                        block,
                        inputs,
                        targets,
                    });
                }
            }
        }
    }
}
