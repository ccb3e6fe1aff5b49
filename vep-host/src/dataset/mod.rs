//! Turns a table into training data: which columns, of what kind, and which rows.

mod declared;
pub(crate) mod fleet;
mod frozen;
mod inputs;
mod log;
mod roles;
mod rows;
mod targets;
mod view;

use std::ops::Range;

use anyhow::{Context, Result, bail};
use vep_core::limits::MIN_ROWS;

use crate::frame::Source;
use crate::front::Front;
use crate::request::Columns;
use crate::schema::field::Field;
use crate::schema::typing::Column;
use crate::text::count;
use crate::timeline::series::Series;
pub use declared::{Declarations, Direction};
pub use fleet::DeviceColumn;
use log::{Log, Timing};
use roles::Roles;
use rows::{complete_rows, require_values, row_by_row};

#[derive(Clone)]
pub struct Dataset {
    pub inputs: Vec<Field>,
    pub targets: Vec<Field>,
    pub is_logarithmic: bool,
    /// Row by row.
    pub input_values: Vec<f64>,
    /// Row by row, NaN where a target has a gap.
    pub target_values: Vec<f64>,
    /// The user's number for each row.
    pub lines: Vec<usize>,
    pub kernel_inputs: Option<Vec<usize>>,
    pub noise_inputs: Option<Vec<usize>>,
    /// With lags. Each row is then a step in time, and an input is NaN where it cannot be held.
    pub log: Option<Log>,
    /// The markers of a missing value that the user gave.
    pub markers: Vec<String>,
    pub declared: Declarations,
    pub fleet: Option<DeviceColumn>,
    pub front: Front,
}

impl Dataset {
    pub fn read(source: &mut dyn Source, options: &Columns) -> Result<Self> {
        fleet::refuse_options(options, &source.schema().front)?;
        declared::refuse_lags(options, &source.schema().front)?;
        let mut roles = Roles::resolve(options, source.schema())?;
        let columns = 0..source.schema().names.len();
        let needed = columns.filter(|&column| roles.targets.is_empty() || roles.needs(column));
        source.select(&needed.collect::<Vec<_>>())?;
        let frame = source.read_all()?;
        let schema = source.schema();
        let front = schema.front.clone();
        if frame.rows() < MIN_ROWS {
            bail!(
                "it has {} of data, and a fit needs at least {MIN_ROWS}",
                count(frame.rows(), "row")
            );
        }
        if roles.targets.is_empty() {
            roles.targets.push(targets::choose_default(
                schema,
                &frame,
                &roles,
                options.task,
            )?);
        }
        let names: Vec<_> = (roles.targets.iter())
            .map(|&own| schema.names[own].clone())
            .collect();
        let limits = (names.iter()).map(|name| declared::limits_of(name, &names, &options.limits));
        let limits = limits
            .collect::<Result<Vec<_>>>()
            .context(front.option("limits"))?;
        let read_target =
            |(&column, &limits)| targets::read(schema, &frame, column, options, limits);
        let targets = (roles.targets.iter().zip(&limits))
            .map(read_target)
            .collect::<Result<Vec<_>>>()?;
        let uncertainty = (roles.uncertainty)
            .map(|column| declared::read_uncertainty(schema, &frame, column, &targets))
            .transpose()?;
        let devices = (roles.fleet).map(|column| fleet::read(schema, &frame, column, &targets));
        let devices = devices.transpose()?;
        let has_target = |&row: &usize| targets.iter().any(|target| !target.values[row].is_nan());
        let labelled: Vec<_> = (0..frame.rows()).filter(has_target).collect();
        let timing = (options.lags.as_ref()).map(|_| {
            Timing::read(
                schema,
                &frame,
                &mut roles,
                &targets[0].values,
                options.resample,
            )
        });
        let (timing, is_log) = (timing.transpose()?, options.lags.is_some());
        // In a log, an input acts also from a row that has no reading.
        let rows = if is_log {
            (0..frame.rows()).collect()
        } else {
            labelled
        };
        let mut inputs = inputs::read(schema, &frame, &roles, &rows, is_log)?;
        for column in inputs
            .iter()
            .chain(&targets)
            .chain(&uncertainty)
            .chain(&devices)
        {
            // A later table is matched by name, so no other column may have this one's.
            schema.find(&column.field.name)?;
        }
        for input in inputs.iter().filter(|_| !schema.is_file() && !is_log) {
            (input.field).require_complete(&input.values, schema, &frame, input.position)?;
        }
        let rows = match is_log {
            true => require_values(&inputs).map(|()| rows)?,
            false => {
                let needed: Vec<_> = inputs.iter().chain(&uncertainty).chain(&devices).collect();
                complete_rows(&front, &frame, &needed, &targets, rows)?
            }
        };
        let weights =
            (options.weights.as_ref()).map(|given| declared::weights(&front, given, &frame, &rows));
        let declared = Declarations {
            directions: declared::directions(schema, &roles, &inputs)?,
            limits,
            uncertainties: uncertainty.map(|own| (own.field, declared::picked(&own.values, &rows))),
            weights: weights.transpose()?.flatten(),
        };
        let lines = rows.iter().map(|&row| frame.lines[row]).collect();
        drop(frame);
        for input in inputs.iter_mut().filter(|_| !is_log) {
            input.drop_unused_labels(&rows);
        }
        let fields = |columns: &[Column]| -> Vec<_> {
            columns.iter().map(|own| own.field.clone()).collect()
        };
        let (input_fields, target_fields) = (fields(&inputs), fields(&targets));
        let mut series = Series {
            overdue: Vec::new(),
            lines,
            starts: Vec::new(),
            inputs: row_by_row(&inputs, &rows),
            targets: row_by_row(&targets, &rows),
            input_count: inputs.len(),
            target_count: targets.len(),
        };
        let log = timing.zip(options.lags.as_ref()).map(|(timing, lags)| {
            Log::prepare(
                timing,
                lags,
                &mut series,
                &input_fields,
                &target_fields,
                &front,
            )
        });
        let log = log.transpose()?;

        let positions = |is_chosen: &dyn Fn(usize) -> bool| -> Vec<usize> {
            (0..inputs.len())
                .filter(|&index| is_chosen(inputs[index].position))
                .collect()
        };
        let kernel_inputs = positions(&|column| roles.is_for_kernel(column));
        let noise_inputs = positions(&|column| roles.noise_inputs.contains(&column));
        let dataset = Self {
            fleet: devices.map(|column| DeviceColumn::new(column, &rows)),
            is_logarithmic: options.log,
            input_values: series.inputs,
            target_values: series.targets,
            lines: series.lines,
            kernel_inputs: (kernel_inputs.len() < inputs.len()).then_some(kernel_inputs),
            noise_inputs: (!noise_inputs.is_empty()).then_some(noise_inputs),
            inputs: input_fields,
            targets: target_fields,
            log,
            markers: schema.markers().given().to_vec(),
            declared,
            front,
        };
        dataset.mention_inputs_of_devices();
        Ok(dataset)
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
            declared: self.declared.select(rows, target),
            fleet: self.fleet.as_ref().map(|fleet| fleet.select(rows)),
            front: self.front.clone(),
        }
    }
}
