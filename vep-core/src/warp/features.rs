//! From input columns to standardised features.

use crate::arena::Arena;
use crate::data::{Column, ColumnKind, Data, Target};
use crate::network::mean::standardise;
use crate::observation::{Blend, Observation};
use crate::real::{Float, clamp, ln};
use crate::statistics::{centre_and_spread, quantile, range, sorted};
use crate::task::Task;
use bytemuck::{Pod, Zeroable};

/// Rows that the quantiles of an input are taken from.
const SAMPLE: usize = 8192;

/// What a category's index is multiplied by: so much that any kernel between two categories is 0, and a
/// power of two, so that `f32` does not round it.
const LABEL_RATE: f64 = 256.0;

/// How the kernel reads a column.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reading {
    Not,
    Plainly,
    /// The index of a category, as one feature.
    AsLabel,
}

/// A standardised number, a category's index, or whether a column holds one category.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Feature {
    pub column: u32,
    pub is_category: u32,
    /// The category, or the median.
    pub centre: f64,
    pub rate: f64,
}

impl Feature {
    pub fn of(&self, inputs: &[f64]) -> f64 {
        let value = inputs[self.column as usize];
        if self.is_category == 1 {
            f64::from(value == self.centre)
        } else {
            self.standardise(value)
        }
    }

    pub fn standardise(&self, value: f64) -> f64 {
        standardise([self.centre, self.rate], value)
    }
}

/// Two categories need one feature; more need one each, to be equally far apart.
pub(crate) fn feature_count(column: &Column) -> usize {
    if column.categories.len() > 2 {
        column.categories.len()
    } else {
        1
    }
}

/// A column's median, the inverse of its spread, and its least and greatest value.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ColumnStatistics {
    centre: f64,
    rate: f64,
    low: f64,
    high: f64,
}

impl ColumnStatistics {
    /// The column's features; none if it is constant.
    fn features(
        self,
        column: usize,
        description: &Column,
    ) -> impl Iterator<Item = Feature> + use<> {
        let is_category = description.kind == ColumnKind::Category;
        let count = usize::from(self.low < self.high) * feature_count(description);
        (0..count).map(move |category| Feature {
            column: column as u32,
            is_category: is_category.into(),
            centre: if is_category {
                category as f64
            } else {
                self.centre
            },
            rate: if is_category { 1.0 } else { self.rate },
        })
    }
}

/// What is kept of a target's [`Features`] from step to step. It borrows no data.
pub(crate) struct FeatureStore<'a> {
    output: usize,
    class: Option<usize>,
    statistics: &'a mut [ColumnStatistics],
    storage: &'a mut [Feature],
    len: usize,
    median_weight: f64,
}

impl<'a> FeatureStore<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, most_columns: usize, most_features: usize) -> Self {
        Self {
            output: 0,
            class: None,
            statistics: arena.lines(most_columns),
            storage: arena.lines(most_features),
            len: 0,
            median_weight: 0.0,
        }
    }

    /// The rows are in random order, so the first are a fair sample.
    pub fn describe(
        &mut self,
        data: Data,
        output: usize,
        rows: impl Iterator<Item = u32> + Clone,
        reading: impl Fn(usize) -> Reading,
        scratch: &mut [f64],
    ) {
        self.output = output;
        self.len = 0;
        let weights = rows
            .clone()
            .filter_map(|row| data.weights.get(row as usize).copied());
        self.median_weight = quantile(sorted(weights, scratch), 0.5);
        for (column, description) in data.columns.iter().enumerate() {
            let values = rows.clone().map(|row| data.row(row as usize)[column]);
            let (low, high) = range(values.clone());
            let (centre, spread) = centre_and_spread(sorted(values.take(SAMPLE), scratch));
            let spread = if spread > 0.0 {
                spread
            } else {
                0.5 * high - 0.5 * low
            };
            let rate = 1.0 / spread.at_least(1e-300);
            self.statistics[column] = ColumnStatistics {
                centre,
                rate,
                low,
                high,
            };
            let label = Feature {
                column: column as u32,
                is_category: 0,
                centre: 0.0,
                rate: LABEL_RATE,
            };
            let (reading, plain) = (
                reading(column),
                self.statistics[column].features(column, description),
            );
            let plain = plain.filter(|_| reading == Reading::Plainly);
            for feature in plain.chain((reading == Reading::AsLabel).then_some(label)) {
                self.storage[self.len] = feature;
                self.len += 1;
            }
        }
    }

    /// Makes the target one class against the rest, or with `None` the target as it is given.
    pub fn turn_to(&mut self, class: Option<usize>) {
        self.class = class;
    }

    /// `data` is what was described.
    pub fn over<'f>(&'f self, data: Data<'f>) -> Features<'f> {
        Features {
            data,
            output: self.output,
            class: self.class,
            statistics: self.statistics,
            list: &self.storage[..self.len],
            median_weight: self.median_weight,
        }
    }
}

/// The data, as it is seen while one target is fitted.
pub(crate) struct Features<'a> {
    pub data: Data<'a>,
    /// The target's place among the data's.
    pub output: usize,
    /// Of more than two classes, the one that is being told from the rest.
    pub class: Option<usize>,
    statistics: &'a [ColumnStatistics],
    list: &'a [Feature],
    median_weight: f64,
}

impl<'a> Features<'a> {
    /// A column's features; none if it is constant.
    pub fn of_column(&self, column: usize) -> impl Iterator<Item = Feature> + use<> {
        self.statistics[column].features(column, &self.data.columns[column])
    }

    pub fn range(&self, column: usize) -> (f64, f64) {
        (self.statistics[column].low, self.statistics[column].high)
    }

    /// The features that the kernel reads.
    pub fn list(&self) -> &[Feature] {
        self.list
    }

    pub fn inputs(&self, row: u32) -> &'a [f64] {
        self.data.row(row as usize)
    }

    pub fn value(&self, row: u32, feature: usize) -> f64 {
        self.list[feature].of(self.inputs(row))
    }

    pub fn load(&self, row: u32, out: &mut [f64]) {
        let inputs = self.inputs(row);
        for (out, feature) in out.iter_mut().zip(self.list()) {
            *out = feature.of(inputs);
        }
    }

    /// The place of the fit among the outputs of its model. A class's part is in a model of the parts.
    pub fn written_place(&self) -> usize {
        self.class.unwrap_or(self.output)
    }

    /// The target being fitted.
    pub fn description(&self) -> &'a Target<'a> {
        &self.data.targets[self.output]
    }

    /// The target's value as the user gave it.
    pub fn given(&self, row: u32) -> f64 {
        self.data.value(row as usize, self.output)
    }

    /// What a row says of the target, of its logarithm, or of a class as ±1.
    pub fn observation(&self, row: u32) -> Observation {
        let (mut given, description) = (
            self.data.observation(row as usize, self.output),
            self.description(),
        );
        if let Some(weight) = self.data.weights.get(row as usize) {
            let [least, most] = Blend::FACTORS;
            given.noise_factor = clamp(self.median_weight / weight, least, most) as f32;
        }
        match description.task() {
            Task::Classification => {
                let is_positive = given.value as usize == self.class.unwrap_or(1);
                given.moved_to(if is_positive { 1.0 } else { -1.0 })
            }
            Task::Regression if description.logarithmic => given.through(logarithm).0,
            Task::Regression => given.moved_to(clamp(given.value, -1e300, 1e300)),
        }
    }

    /// A prediction of the [`target`](Self::target), held within the limits.
    pub fn limited(&self, prediction: f64) -> f64 {
        let target = self.description();
        let [low, high] = match target.logarithmic && target.has_limits() {
            true => target.limits.map(|limit| ln(limit.max(0.0))),
            false => target.limits,
        };
        clamp(prediction, low, high)
    }

    /// The value of the row's [`observation`](Self::observation).
    pub fn target(&self, row: u32) -> f64 {
        self.observation(row).value
    }
}

/// The logarithm, and the log of its slope.
fn logarithm(value: f64) -> (f64, f64) {
    let log = ln(value);
    (log, -log)
}
