//! What a model remembers of how its table was written, so that later tables are read alike.

use std::time::Duration;

use anyhow::Result;
use vep_core::{Model, OwnedModel};

use super::field::{Field, Kind};
use crate::request::values;

const MARKER: &str = "na";
const UNIT: &str = "unit";
const DURATION: &str = "duration";
const RESAMPLED: &str = "resample";
const LAG_RANGES: &str = "ranges";
const TIME_LIMIT: &str = "time_limit";
const UNCERTAINTY: &str = "uncertainty";

#[derive(Clone, Copy, Default)]
pub struct LogNotes {
    /// The step that the log was resampled to: in its time's unit, or without a time in rows.
    pub resampled: Option<f64>,
    /// Whether a dead time was given, and not found.
    pub has_lag_ranges: bool,
}

pub fn add<'f>(
    model: OwnedModel,
    markers: &[String],
    log: LogNotes,
    time_limit: Option<Duration>,
    uncertainty: Option<&'f Field>,
    fields: impl Iterator<Item = &'f Field>,
) -> Result<OwnedModel> {
    let step = log.resampled.map(|step| step.to_string());
    let seconds = time_limit.map(|limit| limit.as_secs_f64().to_string());
    let mut notes: Vec<_> = (markers.iter())
        .map(|marker| [MARKER, "", marker])
        .collect();
    notes.extend(step.as_deref().map(|step| [RESAMPLED, "", step]));
    notes.extend(log.has_lag_ranges.then_some([LAG_RANGES, "", ""]));
    notes.extend(seconds.as_deref().map(|seconds| [TIME_LIMIT, "", seconds]));
    notes.extend(uncertainty.map(|field| [UNCERTAINTY, &field.name, ""]));
    for field in fields.chain(uncertainty) {
        notes.extend(field.unit.as_deref().map(|unit| [UNIT, &field.name, unit]));
        notes.extend((field.kind == Kind::Duration).then_some([DURATION, &field.name, ""]));
    }
    // Most fits have none, and a copy of a large model is slow.
    if notes.is_empty() {
        return Ok(model);
    }
    Ok(model.annotated(&notes)?)
}

/// The markers of a missing value that the user gave.
pub fn markers<'a>(model: &Model<'a>) -> Vec<&'a str> {
    let markers = model.notes().filter(|[kind, ..]| *kind == MARKER);
    markers.map(|[.., marker]| marker).collect()
}

/// The limit that the fit was given, whether or not it was reached.
pub fn time_limit(model: &Model) -> Option<Duration> {
    let [.., seconds] = model.notes().find(|[kind, ..]| *kind == TIME_LIMIT)?;
    values::seconds(seconds).ok()
}

/// The column that gave each row's uncertainty.
pub fn uncertainty(model: &Model) -> Option<Field> {
    let [_, name, _] = model.notes().find(|[kind, ..]| *kind == UNCERTAINTY)?;
    Some(Field::new(name, Kind::Number))
}

pub fn of_log(model: &Model) -> LogNotes {
    let find = |wanted: &str| model.notes().find(|[kind, ..]| *kind == wanted);
    let step = find(RESAMPLED).and_then(|[.., step]| step.parse::<f64>().ok());
    LogNotes {
        resampled: step.filter(|step| step.is_normal() && *step > 0.0),
        has_lag_ranges: find(LAG_RANGES).is_some(),
    }
}

pub fn recall(model: &Model, field: &mut Field) {
    for [kind, column, text] in model.notes() {
        match kind {
            _ if column != field.name || field.kind != Kind::Number => {}
            UNIT => field.unit = Some(text.to_owned()),
            DURATION => field.kind = Kind::Duration,
            _ => {}
        }
    }
}
