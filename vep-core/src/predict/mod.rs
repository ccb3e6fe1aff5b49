//! Prediction from a model. Nothing here imports the trainer, so firmware that only predicts links
//! none of it.

mod bends;
mod check;
mod classifier;
pub mod curve;
mod derivatives;
pub(crate) mod filter;
pub(crate) mod fleet;
mod frozen;
mod function;
mod half_widths;
mod hessian;
mod horizon;
mod linear;
mod nodes;
mod noise;
mod online;
mod prediction;
mod predictor;
mod probe;
mod sample;
mod score;
mod scratch;
mod solve;
#[cfg(test)]
mod tests;
mod uncertainty;
mod units;
mod watch;

pub use check::F32Check;
pub use classifier::{Classification, Classifier};
pub use filter::{Estimate, Filter, Forecast};
pub use fleet::{Calibration, Fleet, LeftOutDevices};
pub use horizon::Horizon;
pub use linear::{Linearization, Mode};
pub(crate) use nodes::NoiseNodes;
pub(crate) use online::Information;
pub use online::Updater;
pub use prediction::{OUTLIER_WEIGHT, Prediction};
pub use predictor::Predictor;
pub use sample::Sampler;
pub use score::{ClassificationScore, RegressionScore};
pub use solve::{Solution, Solutions};
pub use watch::{Follow, Health, Policy, Status};

pub(crate) use crate::error::finite;
pub(crate) use crate::form::Latent;
use crate::form::Scratch;
pub(crate) use frozen::Frozen;
use scratch::kernel_inputs;
pub(crate) use scratch::{compact_scratch_len, scratch_len};
pub(crate) use units::{Link, Units};

/// The level of the interval that errors are measured against, and that interval of a standard normal.
pub(crate) const LEVEL: f64 = 0.95;
pub(crate) const NORMAL_HALF_WIDTH: f64 = 1.959_963_984_540_054;
