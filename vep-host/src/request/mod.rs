//! What the user asks of a fit.

mod implied;
mod lags;
mod limits;
mod policy;
mod resample;
mod table;
pub mod values;

use std::time::Duration;

use vep_core::{Mixing, ModelKind, OutputMap, Prior, Spline, Warp};

use crate::choice::{Choice, Word, word};
pub use implied::implied_by;
pub use lags::{LagChoice, Reach};
pub use limits::{LimitChoice, Limits};
pub use policy::PolicyChoice;
pub use resample::Resample;
pub use table::{Named, TableChoice};

#[derive(Clone, Copy, PartialEq)]
pub enum Task {
    Regression,
    Classification,
}

impl Choice for Task {
    fn words() -> Vec<Word<Self>> {
        vec![
            word("regression", Self::Regression, ""),
            word("classification", Self::Classification, ""),
        ]
    }
}

/// A way to name columns.
#[derive(Clone)]
pub enum Pick {
    Name(String),
    /// Names between commas. Only the table can tell which commas are part of a name.
    List(String),
    /// From 0.
    Place(usize),
}

/// What each column is for. An empty list leaves the choice to the host.
#[derive(Clone, Default)]
pub struct Columns {
    pub target: Vec<Pick>,
    pub inputs: Vec<Pick>,
    pub ignore: Vec<Pick>,
    pub noise_inputs: Vec<Pick>,
    pub categorical: Vec<Pick>,
    pub log: bool,
    pub task: Option<Task>,
    pub lags: Option<LagChoice>,
    pub run: Option<Pick>,
    pub resample: Option<Resample>,
    pub rising: Vec<Pick>,
    pub falling: Vec<Pick>,
    pub limits: Vec<LimitChoice>,
    /// The column of each row's standard deviation.
    pub uncertainty: Option<Pick>,
    /// The column that tells the devices of a fleet apart.
    pub fleet: Option<Pick>,
    /// One for each row of the table, which a program gives apart from it.
    pub weights: Option<Vec<f64>>,
}

/// The model to fit, and how to run the fit.
#[derive(Clone, Default)]
pub struct Training {
    pub model: ModelKind,
    pub prior: Option<Prior>,
    pub kernel: Option<String>,
    pub warp: Warp,
    /// More than there are rows puts one on each.
    pub inducing: Option<usize>,
    pub mixing: Mixing,
    pub spline: Spline,
    pub output_map: OutputMap,
    pub seed: u64,
    /// One for each core by default.
    pub threads: Option<usize>,
    pub time_limit: Option<Duration>,
}
