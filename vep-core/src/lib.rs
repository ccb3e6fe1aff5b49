//! Variational elliptical processes: regression and classification whose uncertainty survives bad
//! data, without `std` or a heap.
//!
//! ```
//! use vep_core::{Column, Data, Model, Options, Target, Trainer};
//!
//! let x: Vec<f64> = (0..60).map(|i| f64::from(i) / 10.0).collect();
//! let mut y: Vec<f64> = x.iter().map(|x| x.sin() + 0.05 * (1e3 * x * x).sin()).collect();
//! y[20] = -9999.0; // a glitch
//!
//! let (columns, targets) = ([Column::number("x")], [Target::number("y")]);
//! let (data, options) = (Data::new(&columns, &x, &targets, &y)?, Options::default());
//! let mut workspace = vec![0.0; Trainer::workspace_len(&data, &options)?];
//! let mut trainer = Trainer::new(data, options, &mut workspace)?;
//! while !trainer.step()?.done {}
//!
//! let model = Model::open(trainer.model_bytes()?)?;
//! let mut scratch = vec![0.0; model.scratch_len()];
//! let mut predictor = model.predictor::<f64>(0, &mut scratch)?;
//! let prediction = predictor.predict(&[2.0])?;
//! let (lower, upper) = prediction.latent_interval(0.99)?;
//! assert!(lower < 2f64.sin() && 2f64.sin() < upper && upper - lower < 0.2);
//! assert!(prediction.weight(-9999.0)? < 0.01);
//! # Ok::<(), vep_core::Error>(())
//! ```
//!
//! Data flows one way: [`Data`] → [`Trainer`] → bytes → [`Model`] → [`Predictor`], [`Sampler`] or
//! [`Updater`]. A target of classes has a [`Classifier`], a model with [`Lags`] runs in a [`Filter`], and one
//! of many [`Devices`] has a [`Fleet`]. Whatever needs memory borrows it from the
//! caller, and has a twin whose name ends in `_len` that says how much. Fitting is in `f64`, but for
//! networks and some products of a minibatch, which are in `f32`. Everything after it is in either.
//!
//! Two features are for hosts, and are off by default:
//!
//! - `alloc` adds `OwnedModel`, which opens from any bytes and fits in one call, and `Model::medians`,
//!   `intervals` and `map_rows` for many rows. `examples/calibrate.rs` uses them.
//! - `fast` adds SIMD, chosen at run time, and threads for fitting. It needs `std`, and includes `alloc`.

#![no_std]
#![warn(missing_docs, clippy::missing_errors_doc)]
#![deny(unsafe_code)]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(any(test, feature = "fast"))]
extern crate std;

mod arena;
mod cast;
mod characterise;
mod classes;
mod compact;
mod data;
#[allow(unsafe_code, reason = "SIMD and the team of threads")]
mod dense;
mod distil;
mod error;
mod fleet;
mod flow;
mod form;
mod freeze;
mod gains;
mod identify;
mod inference;
mod kernel;
mod likelihood;
pub mod limits;
mod mixture;
mod model;
mod monotone;
mod network;
mod observation;
mod optimise;
mod options;
#[cfg(feature = "alloc")]
mod owned;
mod plant;
mod predict;
mod quadrature;
mod random;
mod real;
mod sha256;
mod statistics;
mod stepping;
#[cfg(feature = "alloc")]
#[doc(hidden)]
pub mod tabulate;
mod task;
#[cfg(test)]
mod testing;
mod train;
mod trainer;
mod warp;

pub use cast::Aligned;
pub use data::{Column, ColumnKind, Data, Devices, Recordings, Target};
#[cfg(feature = "alloc")]
#[doc(hidden)]
pub use distil::classes as small_classifier;
pub use distil::{Distilled, Obstacle};
pub use error::Error;
#[doc(hidden)]
pub use freeze::record::DataDigest;
#[doc(hidden)]
pub use identify::frozen_stretches;
pub use model::record::Record;
#[doc(hidden)]
pub use model::record::RecordedOptions;
pub use model::{
    Bend, BendShape, Diagnosis, Dynamics, FreeRun, FreeRunStep, Input, Model, Output, Summary,
};
#[doc(hidden)]
pub use model::{Contest, Doubt, Feedback, Findings, PlantKind};
pub use options::{Lags, Mixing, ModelKind, Options, OutputMap, Prior, Spline, Warp};
#[cfg(feature = "alloc")]
#[doc(hidden)]
pub use owned::zeroed;
#[cfg(feature = "alloc")]
pub use owned::{Control, OwnedModel};
#[doc(hidden)]
pub use predict::curve;
#[cfg(feature = "alloc")]
#[doc(hidden)]
pub use predict::filter::blueprint;
#[doc(hidden)]
pub use predict::fleet::recipe;
pub use predict::{
    Calibration, Classification, ClassificationScore, Classifier, Estimate, F32Check, Filter,
    Fleet, Follow, Forecast, Health, Horizon, LeftOutDevices, Linearization, Mode, OUTLIER_WEIGHT,
    Policy, Prediction, Predictor, RegressionScore, Sampler, Solution, Solutions, Status, Updater,
};
pub use real::Real;
pub use stepping::Progress;
pub use trainer::Trainer;
