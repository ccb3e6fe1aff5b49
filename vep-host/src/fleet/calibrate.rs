//! Calibrating each device that a table has readings of.

use std::collections::{BTreeSet, HashMap};

use anyhow::{Context, Result, ensure};
use vep_core::Fleet;

use crate::model::ModelView;
use crate::results::ranges::RangeWatch;
use crate::rows::{Device, Rows};
use crate::text::{count, list, quote, quote_all};

/// A device with a smaller tail probability gets a caution.
const ODD_TAIL: f64 = 1e-3;

pub struct Calibrated {
    pub device: Device,
    /// For each output; NaN where the device has no reading of it.
    pub tail_probabilities: Vec<f64>,
    rejected: usize,
}

/// One device's readings of one target, and the inputs of each.
#[derive(Clone, Default)]
struct Readings {
    inputs: Vec<f64>,
    values: Vec<f64>,
}

/// For each device in the order of its first row: its name, and its readings of each target.
fn gather(model: &ModelView, points: &mut Rows) -> Result<Vec<(String, Vec<Readings>)>> {
    let (column, outputs) = (points.take_device_column(), model.outputs.len());
    let (mut devices, mut places) = (Vec::new(), HashMap::new());
    let (mut ranges, mut skipped) = (RangeWatch::new(model), 0);
    let mut shortened = BTreeSet::new();
    while let Some(batch) = points.next_batch()? {
        for row in 0..batch.frame.rows() {
            let name = column.map(|column| batch.frame.cell(row, column));
            let is_whole = batch.steps.has_reading(row)
                && !name.is_some_and(|own| points.is_missing_label(own));
            let Some(inputs) = batch.inputs(row).filter(|_| is_whole) else {
                skipped += 1;
                shortened.extend(
                    name.filter(|own| !points.is_missing_label(own))
                        .map(String::from),
                );
                continue;
            };
            ranges.add(inputs);
            let name = name.unwrap_or_default();
            let place = *places.entry(name.to_owned()).or_insert_with(|| {
                devices.push((name.to_owned(), vec![Readings::default(); outputs]));
                devices.len() - 1
            });
            for (output, readings) in devices[place].1.iter_mut().enumerate() {
                if let Some(value) = batch.target(row, output) {
                    readings.inputs.extend(inputs);
                    readings.values.push(value);
                }
            }
        }
    }
    if skipped > 0 {
        let rows = count(skipped, "row");
        let whose = match shortened.is_empty() {
            true => String::new(),
            false => format!(", of {}", quote_all(&shortened)),
        };
        (model.front).caution(format!(
            "skipped {rows} of the readings for missing values{whose}"
        ));
    }
    if let Some(finding) = ranges.finding() {
        model
            .front
            .caution(format!("among the readings, {finding}"));
    }
    Ok(devices)
}

fn called(name: &str) -> String {
    if name.is_empty() {
        "the device".to_owned()
    } else {
        quote(name)
    }
}

fn calibrate_one(fleets: &[Fleet], name: String, readings: &[Readings]) -> Result<Calibrated> {
    let (mut numbers, mut tail_probabilities, mut rejected) = (Vec::new(), Vec::new(), 0);
    for (fleet, Readings { inputs, values }) in fleets.iter().zip(readings) {
        let (mut own, mut tail) = (vec![0.0; fleet.device_len()], f64::NAN);
        if !values.is_empty() {
            let mut scratch = vec![0.0; fleet.calibration_len(values.len())];
            let found = fleet.calibrate(inputs, values, &mut scratch, &mut own);
            let found = found.with_context(|| format!("cannot calibrate {}", called(&name)))?;
            (tail, rejected) = (found.tail_probability, rejected + found.rejected);
        }
        numbers.push(own);
        tail_probabilities.push(tail);
    }
    Ok(Calibrated {
        device: Device {
            name,
            numbers,
            place: None,
        },
        tail_probabilities,
        rejected,
    })
}

fn mention_doubts(model: &ModelView, devices: &[Calibrated]) {
    let rejecting = devices.iter().filter(|own| own.rejected > 0);
    let glitches =
        list(rejecting.map(|own| format!("{} of {}", own.rejected, called(&own.device.name))));
    if !glitches.is_empty() {
        model.front.caution(format!(
            "readings that a device's others speak against were rejected, so measure them again: {glitches}"
        ));
    }
    let is_odd = |own: &&Calibrated| own.tail_probabilities.iter().any(|&tail| tail < ODD_TAIL);
    let odd = list(
        devices
            .iter()
            .filter(is_odd)
            .map(|own| called(&own.device.name)),
    );
    if !odd.is_empty() {
        model.front.caution(format!(
            "the readings of {odd} are unlike the fleet's, with a tail probability below {ODD_TAIL}. Either such \
             a device is faulty or a reading is wrong, and its interval is wider for that"
        ));
    }
}

/// `points` has at least one of the targets.
pub fn calibrate(model: &ModelView, mut points: Rows) -> Result<Vec<Calibrated>> {
    let gathered = gather(model, &mut points)?;
    let calibrate_all = || {
        let targets = quote_all(model.targets.iter().map(|own| &own.name));
        ensure!(
            !gathered.is_empty(),
            "no row has every input and a reading of {targets}"
        );
        (gathered
            .into_iter()
            .map(|(name, readings)| calibrate_one(&model.fleets, name, &readings)))
        .collect::<Result<Vec<_>>>()
    };
    let devices = calibrate_all().map_err(|error| points.blame(error))?;
    mention_doubts(model, &devices);
    Ok(devices)
}

/// Has the `rows` of each device be predicted as its own `points` calibrate it.
pub fn give(model: &ModelView, points: Rows, rows: &mut Rows) -> Result<()> {
    rows.give(
        calibrate(model, points)?
            .into_iter()
            .map(|own| own.device)
            .collect(),
    )
}

impl Calibrated {
    /// The names of the [results](Self::results), for one target after another.
    pub fn names(model: &ModelView) -> Vec<String> {
        let names = |(output, fleet): (usize, &Fleet)| {
            let numbers = (0..fleet.device_len()).map(|place| format!("number_{place}"));
            let all = ["tail_probability".to_owned()].into_iter().chain(numbers);
            all.map(move |name| model.prefix(output) + &name)
        };
        model.fleets.iter().enumerate().flat_map(names).collect()
    }

    /// The numbers have the digits of `f32`, in which a device keeps them.
    pub fn results(&self) -> impl Iterator<Item = f64> {
        let single = |&number: &f64| (number as f32).to_string().parse().unwrap_or(number);
        (self.tail_probabilities.iter().zip(&self.device.numbers))
            .flat_map(move |(&tail, numbers)| [tail].into_iter().chain(numbers.iter().map(single)))
    }
}
