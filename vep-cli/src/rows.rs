//! Streams a table as the rows that a fitted model takes, matching columns by name.

use std::path::Path;

use anyhow::{Context, Result, bail};

use crate::dataset::quantity_kind;
use crate::field::{Field, Kind};
use crate::model_file::ModelView;
use crate::table::{self, Ambiguous, Block, ReadOptions, Table};
use crate::text::{count, quote, quote_all};
use crate::timeline::{Timeline, read_times};
use crate::{names, notes};

const BATCH_BYTES: usize = 64 << 10;
/// How far to read ahead for a row that settles a decimal mark or the order of a date.
const MAX_LOOKAHEAD_BYTES: usize = 32 << 20;

pub struct Batch {
    pub block: Block,
    /// Column by column, NaN where missing.
    inputs: Vec<Vec<f64>>,
    targets: Vec<Option<Vec<f64>>>,
    starts: Vec<bool>,
}

impl Batch {
    /// `None` where the row lacks an input.
    pub fn inputs(&self, row: usize) -> Option<Vec<f64>> {
        let inputs = 0..self.inputs.len();
        inputs.map(|input| self.input(row, input)).collect()
    }

    pub fn input(&self, row: usize, input: usize) -> Option<f64> {
        Some(self.inputs[input][row]).filter(|value| !value.is_nan())
    }

    /// Every target, NaN where missing.
    pub fn readings(&self, row: usize) -> Vec<f64> {
        let reading = |output| self.target(row, output).unwrap_or(f64::NAN);
        (0..self.targets.len()).map(reading).collect()
    }

    /// Whether a recording starts at this row.
    pub fn starts(&self, row: usize) -> bool {
        self.starts[row]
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
    /// All, for so many rows of a simulation.
    ForWarmUp(usize),
}

pub struct Rows {
    table: Table,
    source: String,
    inputs: Vec<(usize, Field)>,
    targets: Vec<Option<(usize, Field)>>,
    /// For a lagged model: the columns of runs and of times, if the table has them.
    run: Option<usize>,
    time: Option<usize>,
    timeline: Timeline,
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
        let mut reading = reading.clone();
        (reading.na).extend(notes::markers(&model.model).into_iter().map(String::from));
        let mut table = Table::open(path, &reading, &expected)?;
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
                _ if !table.is_grid() && expected == table::GRID_NAMES => {
                    "if the file is a two-way map, pass --grid".to_owned()
                }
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
        let inputs: Vec<_> = (model.inputs.iter())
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
        let lacking = targets.iter().position(Option::is_none);
        let lacking = lacking.map(|output| absence("target", &model.targets[output]));
        let lacks_all = targets.iter().all(Option::is_none);
        match (wanted, lacking) {
            (Targets::ForWarmUp(rows), Some(lacking)) => bail!(
                "the warm-up needs the targets of the first {}, but {lacking}",
                count(rows, "row")
            ),
            (_, Some(lacking)) if lacks_all && model.dynamics.is_some() => {
                bail!("a lagged model predicts from earlier readings, but {lacking}")
            }
            (Targets::AtLeastOne, Some(lacking)) if lacks_all => bail!(lacking),
            _ => {}
        }
        let clock = model.dynamics.and_then(|dynamics| dynamics.clock());
        let optional =
            |name: Option<&str>| name.map_or(Ok(None), |name| names::find(&table.names, name));
        let run = optional(model.dynamics.and_then(|dynamics| dynamics.run_column()))?;
        let time = optional(clock.map(|clock| clock.0))?;
        for (input, (column, field)) in inputs.iter().enumerate() {
            if field.kind == Kind::Date {
                table
                    .notation
                    .expect_dates(*column, model.input_range(input));
            }
        }
        for (column, field) in inputs.iter().chain(targets.iter().flatten()) {
            if let Some(unit) = &field.unit {
                table.notation.expect_unit(*column, unit);
            }
        }
        Ok(Self {
            table,
            source: table::describe(path),
            inputs,
            targets,
            run,
            time,
            timeline: Timeline::new(clock),
            has_more: true,
        })
    }

    pub fn has_target(&self, output: usize) -> bool {
        self.targets[output].is_some()
    }

    pub fn has_more(&self) -> bool {
        self.has_more
    }

    /// What to tell the user of the rows so far.
    pub fn finding(&self) -> Option<String> {
        self.timeline.finding()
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
                })
                .and_then(|values| Ok((values, self.read_times(&block)?)));
            match values {
                Err(error)
                    if error.is::<Ambiguous>() && self.has_more && bytes < MAX_LOOKAHEAD_BYTES =>
                {
                    bytes *= 2
                }
                _ => {
                    let ((inputs, targets), times) = values?;
                    let starts = self.timeline.starts(&block, self.run, times.as_deref());
                    (self.timeline).check("remove that column to take the rows as they are")?;
                    return Ok(Batch {
                        block,
                        inputs,
                        targets,
                        starts,
                    });
                }
            }
        }
    }

    fn read_times(&mut self, block: &Block) -> Result<Option<Vec<f64>>> {
        let read = |column| {
            let kind = quantity_kind(&self.table, block, column).unwrap_or(Kind::Number);
            read_times(&mut self.table, block, column, kind)
        };
        self.time.map(read).transpose()
    }
}
