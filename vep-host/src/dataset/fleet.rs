//! The column that tells the devices of a fleet apart.

use std::collections::{HashMap, HashSet};

use anyhow::{Result, bail};
use vep_core::limits::MIN_DEVICES;

use super::Dataset;
use crate::frame::Frame;
use crate::front::{Front, Setting};
use crate::request::{Columns, Task};
use crate::schema::Schema;
use crate::schema::field::{Field, Kind};
use crate::schema::names::fold;
use crate::schema::typing::{Column, quantity_kind};
use crate::text::{count, quote, quote_all};

/// Words in the name of a column that names devices, and those that do so even if it holds numbers.
const DEVICE_WORDS: [&str; 10] = [
    "battery", "board", "cell", "channel", "chip", "id", "module", "part", "probe", "sensor",
];
const SURE_DEVICE_WORDS: [&str; 6] = ["device", "dut", "serial", "sn", "specimen", "unit"];

#[derive(Clone)]
pub struct DeviceColumn {
    pub name: String,
    /// In the order of their first rows.
    pub devices: Vec<String>,
    pub of_rows: Vec<usize>,
}

impl DeviceColumn {
    pub(super) fn new(mut column: Column, rows: &[usize]) -> Self {
        column.drop_unused_labels(rows);
        Self {
            devices: column.field.labels().unwrap_or_default().to_vec(),
            of_rows: rows
                .iter()
                .map(|&row| column.values[row] as usize)
                .collect(),
            name: column.field.name,
        }
    }

    pub(super) fn select(&self, rows: &[usize]) -> Self {
        Self {
            of_rows: rows.iter().map(|&row| self.of_rows[row]).collect(),
            ..self.clone()
        }
    }
}

/// Comes first, since the rules of those options would otherwise speak of something else.
pub fn refuse_options(options: &Columns, front: &Front) -> Result<()> {
    let given = [
        ("lags", options.lags.is_some()),
        ("rising", !options.rising.is_empty()),
        ("falling", !options.falling.is_empty()),
        ("limits", !options.limits.is_empty()),
        ("uncertainty", options.uncertainty.is_some()),
        ("sample_weight", options.weights.is_some()),
        ("noise_inputs", !options.noise_inputs.is_empty()),
        ("task", options.task == Some(Task::Classification)),
    ];
    refuse(options.fleet.is_some(), &given, front)
}

/// Each option comes with whether it was given.
pub fn refuse(is_fleet: bool, options: &[(&str, bool)], front: &Front) -> Result<()> {
    match options.iter().find(|own| own.1 && is_fleet) {
        Some((key, _)) => bail!(
            "a model with {} takes no {}; leave out one of them",
            front.option("fleet"),
            front.option(key)
        ),
        None => Ok(()),
    }
}

/// Unlike a category, it may have any number of labels.
pub(super) fn read(
    schema: &Schema,
    frame: &Frame,
    position: usize,
    targets: &[Column],
) -> Result<Column> {
    let front = &schema.front;
    if let Some(target) = targets.iter().find(|own| own.field.labels().is_some()) {
        bail!(
            "{} calibrates a number, but {} holds two classes{}",
            front.option("fleet"),
            quote(&target.field.name),
            front.hint("task", |task| format!(
                "; if they are numbers, pass {task} regression"
            ))
        );
    }
    let (mut names, mut places) = (Vec::new(), HashMap::new());
    let mut place = |cell| {
        let add = || {
            names.push(String::from(cell));
            names.len() - 1
        };
        *places.entry(cell).or_insert_with(add) as f64
    };
    let value = |cell| {
        if schema.markers().hide_label(cell) {
            f64::NAN
        } else {
            place(cell)
        }
    };
    let values: Vec<_> = frame.column(position).map(value).collect();
    let field = Field::new(&schema.names[position], Kind::Labels(names));
    if !schema.is_file() {
        field.require_complete(&values, schema, frame, position)?;
    }
    Ok(Column {
        position,
        field,
        values,
    })
}

/// Cautions against fitting a fleet as a plain table, if the column seems to name its devices.
pub(super) fn mention_if_devices(schema: &Schema, frame: &Frame, position: usize) {
    let name = fold(&schema.names[position]);
    let has_word = |words: &[&str]| {
        name.split(|c: char| !c.is_alphabetic())
            .any(|word| words.contains(&word))
    };
    let is_category = || quantity_kind(schema, frame, position).is_none();
    if !(has_word(&SURE_DEVICE_WORDS) || is_category()) {
        return;
    }
    let labels: HashSet<_> = frame.column(position).collect();
    let are_repeated = (MIN_DEVICES..=frame.rows() / 2).contains(&labels.len());
    // Serial numbers hold digits, but do not begin with one as "12 V" does.
    let is_serial = |label: &&str| {
        label.starts_with(char::is_alphabetic) && label.contains(|c: char| c.is_ascii_digit())
    };
    let are_names = match is_category() {
        true => {
            has_word(&SURE_DEVICE_WORDS) || has_word(&DEVICE_WORDS) || labels.iter().all(is_serial)
        }
        false => labels.iter().all(|label| label.parse::<u64>().is_ok()),
    };
    if are_repeated && are_names {
        let (front, name) = (&schema.front, &schema.names[position]);
        front.caution(format!(
            "column {} seems to name {}. The left-out error says nothing of a new one; to calibrate new devices \
             from a few readings, fit with {}",
            quote(name),
            count(labels.len(), "device"),
            front.settings(&[("fleet", Setting::Text(name.clone()))])
        ));
    }
}

impl Dataset {
    /// Tells of the inputs that only say which device a row is of.
    pub(super) fn mention_inputs_of_devices(&self) {
        let Some(fleet) = &self.fleet else { return };
        let is_fixed = |&input: &usize| {
            let mut firsts = vec![None; fleet.devices.len()];
            (fleet.of_rows.iter().enumerate()).all(|(row, &device)| {
                let value = self.inputs_at(row)[input];
                *firsts[device].get_or_insert(value) == value
            })
        };
        let fixed = (0..self.inputs.len()).filter(is_fixed);
        let names: Vec<_> = fixed.map(|input| &self.inputs[input].name).collect();
        if !names.is_empty() && fleet.devices.len() < self.rows() {
            self.front.caution(format!(
                "no device's rows differ in {}, so a new device needs a value there like those of the fit. \
                 If that is only a label, leave it out{}",
                quote_all(names),
                self.front.hint("ignore", |ignore| format!(" with {ignore}"))
            ));
        }
    }
}
