//! What a model learned of its fleet.

use serde_json::{Value, json};
use vep_core::LeftOutDevices;

use super::Fact;
use crate::model::ModelView;
use crate::text::{count, list, percent, quote, quote_all, rounded};

/// The devices of the fit that are far from the others.
fn odd_devices<'a>(model: &ModelView<'a>, index: usize) -> Vec<&'a str> {
    let fleet = &model.fleets[index];
    let devices = model.model.device_names().zip(fleet.devices());
    devices
        .filter(|(_, numbers)| fleet.is_odd(numbers))
        .map(|(name, _)| name)
        .collect()
}

pub fn facts(model: &ModelView, index: usize) -> Vec<Fact> {
    let Some(fleet) = model.fleets.get(index) else {
        return Vec::new();
    };
    let mut text = format!(
        "{} in {}, which differ in {}",
        count(fleet.device_count(), "device"),
        quote(model.model.device_column().unwrap_or_default()),
        count(fleet.mode_count(), "way")
    );
    let odd = odd_devices(model, index);
    if !odd.is_empty() {
        text += &format!("; far from the rest: {}", quote_all(odd));
    }
    vec![("Fleet", text)]
}

/// The error on left-out devices by their number of readings. `unit` follows each, with its own space.
pub fn errors(model: &ModelView, index: usize, unit: &str) -> Option<String> {
    let scores: Vec<_> = model.fleets.get(index)?.left_out().collect();
    let describe = |own: &LeftOutDevices| match own.readings {
        0 => format!("{}{unit} with no reading", rounded(own.error)),
        readings => format!("{}{unit} with {readings}", rounded(own.error)),
    };
    let last = scores.last()?;
    Some(format!(
        "{} (root mean square on left-out devices, at planned points, faulty ones aside); with {}, their 95% intervals held {}",
        list(scores.iter().map(describe)),
        last.readings,
        percent(last.coverage)
    ))
}

pub fn to_json(model: &ModelView, index: usize) -> Option<Value> {
    let fleet = model.fleets.get(index)?;
    let score = |own: LeftOutDevices| json!({ "readings": own.readings, "error": own.error, "coverage": own.coverage });
    Some(json!({
        "column": model.model.device_column(),
        "devices": fleet.device_count(),
        "modes": fleet.mode_count(),
        "numbers": fleet.device_len(),
        "odd_devices": odd_devices(model, index),
        "left_out": fleet.left_out().map(score).collect::<Vec<_>>(),
    }))
}
