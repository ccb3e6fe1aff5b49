//! From input columns to standardised features.

use super::plan::Plan;
use super::statistics::{quantile, sorted};
use crate::arena::Arena;
use crate::data::{Column, ColumnKind, Data};
use crate::dense::Matrix;
use crate::elbo::Row;
use crate::real::{Float, clamp};
use bytemuck::{Pod, Zeroable};

/// Rows that the quantiles of an input are taken from.
pub(super) const SAMPLE: usize = 8192;
/// The distance between the 5% and 95% quantiles of a standard normal.
const NORMAL_SPAN: f64 = 3.29;
/// A glitch in an input is held at this many deviations, where every kernel has long faded.
const FARTHEST: f64 = 1e9;

/// A standardised number, or whether a column holds one category.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Feature {
    pub(super) column: u32,
    pub(super) is_category: u32,
    /// The category, or the median.
    pub(super) centre: f64,
    pub(super) rate: f64,
}

impl Feature {
    pub(super) fn of(&self, inputs: &[f64]) -> f64 {
        let value = inputs[self.column as usize];
        if self.is_category == 1 {
            f64::from(value == self.centre)
        } else {
            self.standardise(value)
        }
    }

    pub(super) fn standardise(&self, value: f64) -> f64 {
        clamp((value - self.centre) * self.rate, -FARTHEST, FARTHEST)
    }
}

/// Two categories need one feature; more need one each, to be equally far apart.
pub(super) fn feature_count(column: &Column) -> usize {
    if column.categories.len() > 2 {
        column.categories.len()
    } else {
        1
    }
}

/// The inputs of one target's rows.
pub(super) struct Features<'a> {
    data: Data<'a>,
    /// For each column: its median, the inverse of its spread, and its least and greatest value.
    statistics: &'a mut [[f64; 4]],
    storage: &'a mut [Feature],
    len: usize,
}

impl<'a> Features<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &Plan<'a>) -> Self {
        let statistics = arena
            .lines::<f64>(4 * plan.data.columns.len())
            .as_chunks_mut()
            .0;
        Self {
            data: plan.data,
            statistics,
            storage: arena.lines(plan.features),
            len: 0,
        }
    }

    /// The rows are in random order, so the first are a fair sample.
    pub fn describe(&mut self, plan: &Plan, rows: &[Row], scratch: &mut [f64]) {
        self.len = 0;
        for column in 0..self.statistics.len() {
            let values = rows
                .iter()
                .map(|row| self.data.row(row.index as usize)[column]);
            let (low, high) = values
                .clone()
                .fold((f64::MAX, f64::MIN), |(low, high), value| {
                    (low.min(value), high.max(value))
                });
            let sample = sorted(values.take(SAMPLE), scratch);
            let spread =
                quantile(sample, 0.95) / NORMAL_SPAN - quantile(sample, 0.05) / NORMAL_SPAN;
            let spread = if spread > 0.0 {
                spread
            } else {
                0.5 * high - 0.5 * low
            };
            self.statistics[column] = [
                quantile(sample, 0.5),
                1.0 / spread.at_least(1e-300),
                low,
                high,
            ];
            if plan.kernel_reads(column) {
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

    pub fn inputs(&self, row: &Row) -> &'a [f64] {
        self.data.row(row.index as usize)
    }

    /// Writes each row's features to that row of `out`.
    pub fn load(&self, rows: &[Row], out: &mut Matrix) {
        for (index, row) in rows.iter().enumerate() {
            let inputs = self.inputs(row);
            out.row_mut(index)
                .iter_mut()
                .zip(self.list())
                .for_each(|(out, feature)| *out = feature.of(inputs));
        }
    }
}
