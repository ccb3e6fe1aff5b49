//! What a model remembers of how its table was written, so that later tables are read alike.

use anyhow::Result;
use vep_core::{Model, OwnedModel};

use crate::dataset::Dataset;
use crate::field::{Field, Kind};

const MARKER: &str = "na";
const UNIT: &str = "unit";
const DURATION: &str = "duration";

pub fn add(model: OwnedModel, dataset: &Dataset) -> Result<OwnedModel> {
    let mut notes: Vec<_> = (dataset.markers.iter())
        .map(|marker| [MARKER, "", marker])
        .collect();
    for field in dataset.inputs.iter().chain(&dataset.targets) {
        notes.extend(field.unit.as_deref().map(|unit| [UNIT, &field.name, unit]));
        notes.extend((field.kind == Kind::Duration).then_some([DURATION, &field.name, ""]));
    }
    // Most fits have none, and a copy of a large model is slow.
    if notes.is_empty() {
        return Ok(model);
    }
    Ok(model.annotated(&notes)?)
}

/// Those that were given to `--na`.
pub fn markers<'a>(model: &Model<'a>) -> Vec<&'a str> {
    let markers = model.notes().filter(|[kind, ..]| *kind == MARKER);
    markers.map(|[.., marker]| marker).collect()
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
