//! From input columns to standardised features.

use crate::arena::Arena;
use crate::data::{Column, ColumnKind, Data};
use crate::network::mean::standardise;
use crate::real::{Float, clamp, ln};
use crate::statistics::{centre_and_spread, range, sorted};
use bytemuck::{Pod, Zeroable};

/// Rows that the quantiles of an input are taken from.
const SAMPLE: usize = 8192;

/// A standardised number, or whether a column holds one category.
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

/// The data, as it is seen while one target is fitted.
pub(crate) struct Features<'a> {
    pub data: Data<'a>,
    /// Which target that is.
    pub output: usize,
    /// For each column: its median, the inverse of its spread, and its least and greatest value.
    statistics: &'a mut [[f64; 4]],
    storage: &'a mut [Feature],
    len: usize,
}

impl<'a> Features<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, data: Data<'a>, most_features: usize) -> Self {
        let statistics = arena.lines::<f64>(4 * data.columns.len()).as_chunks_mut().0;
        Self {
            data,
            output: 0,
            statistics,
            storage: arena.lines(most_features),
            len: 0,
        }
    }

    /// The rows are in random order, so the first are a fair sample.
    pub fn describe(
        &mut self,
        output: usize,
        rows: impl Iterator<Item = u32> + Clone,
        kernel_reads: impl Fn(usize) -> bool,
        scratch: &mut [f64],
    ) {
        self.output = output;
        self.len = 0;
        for column in 0..self.statistics.len() {
            let values = rows.clone().map(|row| self.data.row(row as usize)[column]);
            let (low, high) = range(values.clone());
            let (centre, spread) = centre_and_spread(sorted(values.take(SAMPLE), scratch));
            let spread = if spread > 0.0 {
                spread
            } else {
                0.5 * high - 0.5 * low
            };
            self.statistics[column] = [centre, 1.0 / spread.at_least(1e-300), low, high];
            if kernel_reads(column) {
                for feature in self.of_column(column) {
                    self.storage[self.len] = feature;
                    self.len += 1;
                }
            }
        }
    }

    /// A column's features; none if it is constant.
    pub fn of_column(&self, column: usize) -> impl Iterator<Item = Feature> + use<> {
        let ([centre, rate, low, high], description) =
            (self.statistics[column], &self.data.columns[column]);
        let is_category = description.kind == ColumnKind::Category;
        (0..if low < high {
            feature_count(description)
        } else {
            0
        })
            .map(move |category| Feature {
                column: column as u32,
                is_category: is_category.into(),
                centre: if is_category { category as f64 } else { centre },
                rate: if is_category { 1.0 } else { rate },
            })
    }

    pub fn range(&self, column: usize) -> (f64, f64) {
        (self.statistics[column][2], self.statistics[column][3])
    }

    /// Those that the kernel reads.
    pub fn list(&self) -> &[Feature] {
        &self.storage[..self.len]
    }

    pub fn inputs(&self, row: u32) -> &'a [f64] {
        self.data.row(row as usize)
    }

    pub fn value(&self, row: u32, feature: usize) -> f64 {
        self.storage[feature].of(self.inputs(row))
    }

    pub fn load(&self, row: u32, out: &mut [f64]) {
        let inputs = self.inputs(row);
        for (out, feature) in out.iter_mut().zip(self.list()) {
            *out = feature.of(inputs);
        }
    }

    /// The target as the user gave it.
    pub fn observation(&self, row: u32) -> f64 {
        self.data.value(row as usize, self.output)
    }

    /// That, or its logarithm, or ±1 for a class.
    pub fn target(&self, row: u32) -> f64 {
        let (value, description) = (self.observation(row), &self.data.targets[self.output]);
        match description.classes {
            Some(_) => 2.0 * value - 1.0,
            None if description.logarithmic => ln(value),
            None => clamp(value, -1e300, 1e300),
        }
    }
}
