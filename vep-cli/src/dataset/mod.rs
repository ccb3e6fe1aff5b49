//! Turns a table into training data: which columns, of what kind, and which rows.

mod inputs;
mod log;
mod roles;
mod targets;
mod typing;

pub use typing::quantity_kind;

use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use vep_core::limits::MIN_ROWS;

use crate::field::{Field, Kind};
use crate::names;
use crate::table::{self, Block, ReadOptions, Table};
use crate::text::{count, list, notice, quote};
use log::{LagChoice, Log};
use roles::Roles;
use typing::Column;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Task {
    Regression,
    Classification,
}

#[derive(clap::Args)]
pub struct DataOptions {
    /// A table such as a CSV file, or - for standard input
    #[arg(value_name = "DATA")]
    pub data: PathBuf,
    /// The columns to predict [default: the last usable one]
    #[arg(long, value_name = "A,B", help_heading = "Columns")]
    target: Vec<String>,
    /// The columns to predict from [default: all other usable columns]
    #[arg(long, value_name = "C,D", help_heading = "Columns")]
    inputs: Vec<String>,
    /// Columns to leave out
    #[arg(long, value_name = "E,F", help_heading = "Columns")]
    ignore: Vec<String>,
    /// The columns on which the noise may depend [default: the inputs]
    #[arg(long, value_name = "G,H", help_heading = "Columns")]
    noise_inputs: Vec<String>,
    /// Inputs to read as categories although they hold numbers
    #[arg(long, value_name = "I,J", help_heading = "Columns")]
    categorical: Vec<String>,
    /// Model the logarithm of the target; results stay in your units
    #[arg(long, help_heading = "Columns")]
    log: bool,
    /// What to predict [default: classification for a target of two words, or of 0 and 1]
    #[arg(long, help_heading = "Columns")]
    task: Option<Task>,
    /// Model a moving system from so many past rows: auto, a number, or one for each column
    #[arg(long, value_name = "auto|N|y=4,u=6", value_parser = LagChoice::parse, conflicts_with = "noise_inputs", help_heading = "Dynamics")]
    lags: Option<LagChoice>,
    /// The column that tells recordings apart; no lag reaches across two
    #[arg(
        long,
        value_name = "COLUMN",
        requires = "lags",
        help_heading = "Dynamics"
    )]
    run: Option<String>,
}

#[derive(Clone)]
pub struct Dataset {
    pub inputs: Vec<Field>,
    pub targets: Vec<Field>,
    pub is_logarithmic: bool,
    /// Row by row.
    pub input_values: Vec<f64>,
    /// Row by row, NaN where a target has a gap.
    pub target_values: Vec<f64>,
    /// The line of the file that each row is on.
    pub lines: Vec<usize>,
    pub kernel_inputs: Option<Vec<usize>>,
    pub noise_inputs: Option<Vec<usize>>,
    /// With `--lags`. Every row is then kept, and an input may be NaN too.
    pub log: Option<Log>,
    /// Those given to `--na`.
    pub markers: Vec<String>,
}

impl Dataset {
    pub fn load(options: &DataOptions, reading: &ReadOptions) -> Result<Self> {
        Self::read(options, reading).with_context(|| table::describe(&options.data))
    }

    fn read(options: &DataOptions, reading: &ReadOptions) -> Result<Self> {
        let named = options.target.iter().chain(&options.inputs);
        let named: Vec<_> = (named.flat_map(|list| names::split_list(list)))
            .map(names::unquote)
            .collect();
        let expected: Vec<_> = named.iter().map(AsRef::as_ref).collect();
        let mut table = Table::open(&options.data, reading, &expected)?;
        let mut roles = Roles::resolve(options, &table)?;
        let block = table.read_all()?;
        if block.rows() < MIN_ROWS {
            bail!(
                "it has {} of data, and a fit needs at least {MIN_ROWS}",
                count(block.rows(), "row")
            );
        }
        if roles.targets.is_empty() {
            roles
                .targets
                .push(targets::choose_default(&mut table, &block, &roles)?);
        }
        let read_target = |&column: &usize| targets::read(&mut table, &block, column, options);
        let targets = roles
            .targets
            .iter()
            .map(read_target)
            .collect::<Result<Vec<_>>>()?;
        let has_target = |&row: &usize| targets.iter().any(|target| !target.values[row].is_nan());
        let labelled: Vec<_> = (0..block.rows()).filter(has_target).collect();
        let log = options
            .lags
            .as_ref()
            .map(|_| Log::read(&mut table, &block, &mut roles));
        let mut log = log.transpose()?;
        let mut inputs = inputs::read(&mut table, &block, &roles, &labelled, log.is_some())?;
        for column in inputs.iter().chain(&targets) {
            names::find(&table.names, &column.field.name)?;
        }
        let rows = match log {
            Some(_) => every_row(&block, &inputs),
            None => complete_rows(&block, &inputs, &targets, labelled)?,
        };
        let lines = rows.iter().map(|&row| block.lines[row]).collect();
        drop(block);
        for input in inputs.iter_mut().filter(|_| log.is_none()) {
            input.drop_unused_labels(&rows);
        }
        let fields = |columns: &[Column]| -> Vec<_> {
            columns.iter().map(|own| own.field.clone()).collect()
        };
        if let Some((log, choice)) = log.as_mut().zip(options.lags.as_ref()) {
            log.choose_lags(choice, &fields(&inputs), &fields(&targets))?;
        }

        let positions = |is_chosen: &dyn Fn(usize) -> bool| -> Vec<usize> {
            (0..inputs.len())
                .filter(|&index| is_chosen(inputs[index].position))
                .collect()
        };
        let kernel_inputs = positions(&|column| roles.is_for_kernel(column));
        let noise_inputs = positions(&|column| roles.noise_inputs.contains(&column));
        Ok(Self {
            is_logarithmic: options.log,
            input_values: row_by_row(&inputs, &rows),
            target_values: row_by_row(&targets, &rows),
            lines,
            kernel_inputs: (kernel_inputs.len() < inputs.len()).then_some(kernel_inputs),
            noise_inputs: (!noise_inputs.is_empty()).then_some(noise_inputs),
            inputs: fields(&inputs),
            targets: fields(&targets),
            log,
            markers: reading.na.clone(),
        })
    }

    pub fn rows(&self) -> usize {
        self.target_values.len() / self.targets.len()
    }

    pub fn inputs_at(&self, row: usize) -> &[f64] {
        &self.input_values[row * self.inputs.len()..][..self.inputs.len()]
    }

    pub fn target_at(&self, row: usize, target: usize) -> f64 {
        self.target_values[row * self.targets.len() + target]
    }

    pub fn targets_at(&self, row: usize) -> &[f64] {
        &self.target_values[row * self.targets.len()..][..self.targets.len()]
    }

    /// Whether a recording starts at this row.
    pub fn starts(&self, row: usize) -> bool {
        (self.log.iter()).any(|log| log.starts.binary_search(&row).is_ok())
    }

    /// A log with a stretch cut out. What follows that is a new recording.
    pub fn without(&self, cut: Range<usize>) -> Self {
        let mut rest = self.clone();
        let values = |width: usize| cut.start * width..cut.end * width;
        rest.input_values.drain(values(self.inputs.len()));
        rest.target_values.drain(values(self.targets.len()));
        rest.lines.drain(cut.clone());
        if let Some(log) = &mut rest.log {
            let kept = (0..cut.start).chain(cut.end..self.rows()).enumerate();
            let starts = kept.filter(|&(_, row)| row == cut.end || self.starts(row));
            log.starts = starts.map(|(index, _)| index).collect();
        }
        rest
    }

    /// The given rows, with one of the targets.
    pub fn select(&self, rows: &[usize], target: usize) -> Self {
        Self {
            inputs: self.inputs.clone(),
            targets: vec![self.targets[target].clone()],
            is_logarithmic: self.is_logarithmic,
            input_values: rows
                .iter()
                .flat_map(|&row| self.inputs_at(row))
                .copied()
                .collect(),
            target_values: rows
                .iter()
                .map(|&row| self.target_at(row, target))
                .collect(),
            lines: rows.iter().map(|&row| self.lines[row]).collect(),
            kernel_inputs: self.kernel_inputs.clone(),
            noise_inputs: self.noise_inputs.clone(),
            log: None,
            markers: self.markers.clone(),
        }
    }

    /// Lends the data in the form that the core takes.
    pub fn with_view<R>(&self, action: impl FnOnce(vep_core::Data) -> Result<R>) -> Result<R> {
        use vep_core::{Column, Data, Target};
        let labels: Vec<Vec<&str>> = (self.inputs.iter())
            .map(|input| {
                input
                    .labels()
                    .unwrap_or_default()
                    .iter()
                    .map(String::as_str)
                    .collect()
            })
            .collect();
        let columns: Vec<_> = (self.inputs.iter().zip(&labels))
            .map(|(input, labels)| match input.kind {
                Kind::Number | Kind::Duration => Column::number(&input.name),
                Kind::Date => Column::date(&input.name),
                Kind::Labels(_) => Column::category(&input.name, labels),
            })
            .collect();
        let targets: Vec<_> = (self.targets.iter())
            .map(|target| match target.labels() {
                Some([first, second]) => Target::classes(&target.name, [first, second]),
                _ if self.is_logarithmic => Target::logarithmic(&target.name),
                _ => Target::number(&target.name),
            })
            .collect();
        let (inputs, values) = (&self.input_values, &self.target_values);
        action(match &self.log {
            Some(log) => Data::log(&columns, inputs, &targets, values, log.recordings())?,
            None => Data::new(&columns, inputs, &targets, values)?,
        })
    }
}

/// The rows of a log. Says where its inputs have gaps.
fn every_row(block: &Block, inputs: &[Column]) -> Vec<usize> {
    let gaps = inputs.iter().filter_map(|input| {
        let gaps = input.values.iter().filter(|value| value.is_nan()).count();
        (gaps > 0).then(|| format!("{} in {}", quote(&input.field.name), count(gaps, "row")))
    });
    let gaps = list(gaps);
    if !gaps.is_empty() {
        notice(format!("no lag reaches across a missing input: {gaps}"));
    }
    (0..block.rows()).collect()
}

/// The rows that can be fitted. Says which columns cost the others.
fn complete_rows(
    block: &Block,
    inputs: &[Column],
    targets: &[Column],
    mut rows: Vec<usize>,
) -> Result<Vec<usize>> {
    let gaps = |column: &Column| column.values.iter().filter(|value| value.is_nan()).count();
    let cost = |column: &Column, lost: usize| {
        (lost > 0).then(|| format!("{} in {lost}", quote(&column.field.name)))
    };
    let unlabelled = block.rows() - rows.len();
    let mut costs: Vec<_> = targets
        .iter()
        .filter_map(|target| cost(target, gaps(target).min(unlabelled)))
        .collect();
    for input in inputs {
        costs.extend(cost(
            input,
            rows.iter()
                .filter(|&&row| input.values[row].is_nan())
                .count(),
        ));
    }
    rows.retain(|&row| inputs.iter().all(|input| !input.values[row].is_nan()));
    if rows.len() < block.rows() {
        let skipped = block.rows() - rows.len();
        notice(format!(
            "skipped {skipped} of {} rows for missing values: {}",
            block.rows(),
            list(costs)
        ));
    }
    for target in targets {
        let usable = rows
            .iter()
            .filter(|&&row| !target.values[row].is_nan())
            .count();
        if usable < MIN_ROWS {
            bail!(
                "{} has {} with every input, and a fit needs at least {MIN_ROWS}; \
                 --ignore leaves out an input with many gaps",
                quote(&target.field.name),
                count(usable, "row")
            );
        }
    }
    Ok(rows)
}

fn row_by_row(columns: &[Column], rows: &[usize]) -> Vec<f64> {
    let mut values = Vec::with_capacity(rows.len() * columns.len());
    values.extend(
        rows.iter()
            .flat_map(|&row| columns.iter().map(move |column| column.values[row])),
    );
    values
}
