//! What only a fleet's model does: plan where to measure a new device, and calibrate it.

mod calibrate;
mod plan;

pub use calibrate::{Calibrated, calibrate, give};
pub use plan::{Planned, plan};
