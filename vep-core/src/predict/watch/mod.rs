//! Telling healthy data from bad while a machine runs. The filter and the updater share it.

mod drift;
mod policy;
mod range;
mod repeats;
mod status;

pub use policy::{Follow, Policy};
pub use status::{Health, Status};

pub(super) use drift::Drift;
pub(super) use range::{Place, Range, place_row};
pub(super) use repeats::{Repeats, Sensor};

/// A reading that is off by more than so many deviations surprises.
pub(super) const SURPRISE: f64 = 3.5;
