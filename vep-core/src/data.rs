//! A checked view of the training data.

use crate::error::{Error, Result, expect_length};
use crate::limits::{MAX_CATEGORIES, MAX_INPUTS, MAX_TARGETS, MIN_ROWS};
use crate::real::Float;

/// What the number in an input column means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColumnKind {
    /// A quantity.
    Number,
    /// Days since 1970-01-01.
    Date,
    /// The index of a category.
    Category,
}

/// The description of an input column.
#[derive(Clone, Copy, Debug)]
pub struct Column<'a> {
    pub(crate) name: &'a str,
    pub(crate) kind: ColumnKind,
    pub(crate) categories: &'a [&'a str],
}

impl<'a> Column<'a> {
    /// A quantity, in any unit.
    pub const fn number(name: &'a str) -> Self {
        Self {
            name,
            kind: ColumnKind::Number,
            categories: &[],
        }
    }

    /// Days since 1970-01-01. Noise that depends on a date also sees the time of year.
    pub const fn date(name: &'a str) -> Self {
        Self {
            name,
            kind: ColumnKind::Date,
            categories: &[],
        }
    }

    /// An index into `categories`.
    pub const fn category(name: &'a str, categories: &'a [&'a str]) -> Self {
        Self {
            name,
            kind: ColumnKind::Category,
            categories,
        }
    }
}

/// The description of a column to predict.
#[derive(Clone, Copy, Debug)]
pub struct Target<'a> {
    pub(crate) name: &'a str,
    pub(crate) logarithmic: bool,
    pub(crate) classes: Option<[&'a str; 2]>,
}

impl<'a> Target<'a> {
    /// A quantity, in any unit.
    pub const fn number(name: &'a str) -> Self {
        Self {
            name,
            logarithmic: false,
            classes: None,
        }
    }

    /// A positive quantity whose logarithm is modelled. Results stay in its own unit.
    pub const fn logarithmic(name: &'a str) -> Self {
        Self {
            name,
            logarithmic: true,
            classes: None,
        }
    }

    /// One of two classes, given as 0 or 1.
    pub const fn classes(name: &'a str, classes: [&'a str; 2]) -> Self {
        Self {
            name,
            logarithmic: false,
            classes: Some(classes),
        }
    }

    fn accepts(&self, value: f64) -> bool {
        match self.classes {
            Some(_) => value == 0.0 || value == 1.0,
            None => value.is_finite() && (value > 0.0 || !self.logarithmic),
        }
    }
}

/// Whether `value` is the index of one of `count` categories.
pub(crate) fn is_category<T: Float>(value: T, count: u32) -> bool {
    value.to_count() < count && T::of_count(value.to_count()) == value
}

/// Training data, borrowed from the caller.
#[derive(Clone, Copy, Debug)]
pub struct Data<'a> {
    pub(crate) columns: &'a [Column<'a>],
    pub(crate) targets: &'a [Target<'a>],
    pub(crate) rows: usize,
    inputs: &'a [f64],
    values: &'a [f64],
}

impl<'a> Data<'a> {
    /// `inputs` holds one row after another, each with a number for every column; `values`
    /// likewise for the targets. A NaN among `values` is a gap: that target skips the row.
    pub fn new(
        columns: &'a [Column<'a>],
        inputs: &'a [f64],
        targets: &'a [Target<'a>],
        values: &'a [f64],
    ) -> Result<Self> {
        if columns.is_empty() || targets.is_empty() {
            return Err(Error::BadOptions(
                "a fit needs at least one input and one target",
            ));
        }
        let rows = inputs.len() / columns.len();
        let categories = columns
            .iter()
            .map(|column| column.categories.len())
            .max()
            .unwrap_or(0);
        for (count, what, limit) in [
            (columns.len(), "inputs", MAX_INPUTS),
            (targets.len(), "targets", MAX_TARGETS),
            (categories, "categories in one column", MAX_CATEGORIES),
            (rows, "rows", i32::MAX as usize),
        ] {
            if count > limit {
                return Err(Error::OverLimit { what, limit });
            }
        }
        expect_length(inputs.len(), rows * columns.len())?;
        expect_length(values.len(), rows.saturating_mul(targets.len()))?;
        let data = Self {
            columns,
            targets,
            rows,
            inputs,
            values,
        };
        (0..rows).try_for_each(|row| data.check_row(row))?;
        for target in 0..targets.len() {
            let rows = data.rows_with(target).count();
            if rows < MIN_ROWS {
                return Err(Error::TooFewRows { target, rows });
            }
        }
        Ok(data)
    }

    fn check_row(&self, row: usize) -> Result<()> {
        for (column, (&value, description)) in self.row(row).iter().zip(self.columns).enumerate() {
            let is_category = || is_category(value, description.categories.len() as u32);
            if !value.is_finite() || (description.kind == ColumnKind::Category && !is_category()) {
                return Err(Error::BadInput { row, column });
            }
        }
        for (target, description) in self.targets.iter().enumerate() {
            let value = self.value(row, target);
            if !value.is_nan() && !description.accepts(value) {
                return Err(Error::BadTarget { row, target });
            }
        }
        Ok(())
    }

    pub(crate) fn row(&self, row: usize) -> &'a [f64] {
        &self.inputs[row * self.columns.len()..][..self.columns.len()]
    }

    pub(crate) fn value(&self, row: usize, target: usize) -> f64 {
        self.values[row * self.targets.len() + target]
    }

    /// The rows where a target has no gap.
    pub(crate) fn rows_with(&self, target: usize) -> impl Iterator<Item = usize> {
        (0..self.rows).filter(move |&row| !self.value(row, target).is_nan())
    }
}
