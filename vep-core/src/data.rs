//! A checked view of the training data.

use crate::error::{Error, Result, expect_length};
use crate::limits::{MAX_CATEGORIES, MAX_CLASSES, MAX_INPUTS, MAX_TARGETS, MIN_ROWS};
use crate::observation::Observation;
use crate::real::{Float, clamp};
use crate::task::Task;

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
    /// 1 if every target rises with it, −1 if every target falls, and else 0.
    pub(crate) direction: i8,
}

impl<'a> Column<'a> {
    /// A quantity, in any unit.
    pub const fn number(name: &'a str) -> Self {
        Self {
            name,
            kind: ColumnKind::Number,
            categories: &[],
            direction: 0,
        }
    }

    /// Days since 1970-01-01. Noise that depends on a date also sees the time of year.
    pub const fn date(name: &'a str) -> Self {
        Self {
            kind: ColumnKind::Date,
            ..Self::number(name)
        }
    }

    /// An index into `categories`.
    pub const fn category(name: &'a str, categories: &'a [&'a str]) -> Self {
        Self {
            kind: ColumnKind::Category,
            categories,
            ..Self::number(name)
        }
    }

    /// Declares that no target falls as this column grows. The model's median then never does. Such
    /// a model cannot be updated online.
    #[must_use]
    pub const fn rising(self) -> Self {
        Self {
            direction: 1,
            ..self
        }
    }

    /// Declares that no target rises as this column grows.
    #[must_use]
    pub const fn falling(self) -> Self {
        Self {
            direction: -1,
            ..self
        }
    }
}

/// The description of a column to predict.
#[derive(Clone, Copy, Debug)]
pub struct Target<'a> {
    pub(crate) name: &'a str,
    pub(crate) logarithmic: bool,
    classes: Classes<'a>,
    pub(crate) limits: [f64; 2],
}

#[derive(Clone, Copy, Debug)]
enum Classes<'a> {
    None,
    Two([&'a str; 2]),
    Listed(&'a [&'a str]),
}

pub(crate) const NO_LIMITS: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

impl<'a> Target<'a> {
    /// A quantity, in any unit.
    pub const fn number(name: &'a str) -> Self {
        Self {
            name,
            logarithmic: false,
            classes: Classes::None,
            limits: NO_LIMITS,
        }
    }

    /// A positive quantity whose logarithm is modelled. Results stay in its own unit.
    pub const fn logarithmic(name: &'a str) -> Self {
        Self {
            logarithmic: true,
            ..Self::number(name)
        }
    }

    /// One of two classes, given as 0 or 1.
    pub const fn classes(name: &'a str, classes: [&'a str; 2]) -> Self {
        Self {
            classes: Classes::Two(classes),
            ..Self::number(name)
        }
    }

    /// One of 2 to [`MAX_CLASSES`] classes, given as its index. With two it is the same as
    /// [`classes`](Self::classes). With more, only a [`Classifier`](crate::Classifier) predicts it.
    pub const fn category(name: &'a str, classes: &'a [&'a str]) -> Self {
        Self {
            classes: Classes::Listed(classes),
            ..Self::number(name)
        }
    }

    /// Declares where readings stop, as at the ends of a converter's range. Either limit may be
    /// infinite. A reading at or beyond one only says that the true value is at least that far out,
    /// and no result lies beyond them.
    #[must_use]
    pub const fn within(self, low: f64, high: f64) -> Self {
        Self {
            limits: [low, high],
            ..self
        }
    }

    pub(crate) fn has_limits(&self) -> bool {
        self.limits != NO_LIMITS
    }

    pub(crate) fn task(&self) -> Task {
        match self.classes {
            Classes::None => Task::Regression,
            _ => Task::Classification,
        }
    }

    pub(crate) fn class_names(&self) -> &[&'a str] {
        match &self.classes {
            Classes::None => &[],
            Classes::Two(names) => names,
            Classes::Listed(names) => names,
        }
    }

    /// Whether each class is fitted against the rest, as a part of the output.
    pub(crate) fn has_parts(&self) -> bool {
        self.class_names().len() > 2
    }

    fn accepts(&self, value: f64) -> bool {
        match self.task() {
            Task::Classification => is_category(value, self.class_names().len() as u32),
            Task::Regression => {
                value.is_finite() && (value.max(self.limits[0]) > 0.0 || !self.logarithmic)
            }
        }
    }
}

/// Whether `value` is the index of one of `count` categories.
pub(crate) fn is_category<T: Float>(value: T, count: u32) -> bool {
    value.to_count() < count && T::of_count(value.to_count()) == value
}

fn check_per_row(values: &[f64], rows: usize) -> Result<()> {
    expect_length(values.len(), rows)?;
    let bad = values
        .iter()
        .position(|own| !(0.0..f64::INFINITY).contains(own));
    bad.map_or(Ok(()), |row| Err(Error::BadUncertainty { row }))
}

/// How the rows of a log fall into recordings. Start from `Recordings::default()`, which is one.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Recordings<'a> {
    /// The rows where a new recording starts, in ascending order. No lag reaches back across one.
    pub starts: &'a [usize],
    /// The name of a column that tells recordings apart. The model keeps it for those who read logs.
    pub run_column: Option<&'a str>,
    /// Likewise: the name of the column of times, and the step from row to row.
    pub clock: Option<(&'a str, f64)>,
}

/// Which device of a fleet each row was measured on.
#[derive(Clone, Copy, Debug)]
pub struct Devices<'a> {
    /// The name of the column that tells devices apart. The model keeps it for those who read tables.
    pub column: &'a str,
    /// The name of each device.
    pub names: &'a [&'a str],
    /// For each row, an index into `names`.
    pub of_rows: &'a [usize],
}

/// Training data, borrowed from the caller.
#[derive(Clone, Copy, Debug)]
pub struct Data<'a> {
    pub(crate) columns: &'a [Column<'a>],
    pub(crate) targets: &'a [Target<'a>],
    pub(crate) rows: usize,
    inputs: &'a [f64],
    values: &'a [f64],
    /// Each is empty, or has a number for every row.
    pub(crate) uncertainties: &'a [f64],
    pub(crate) weights: &'a [f64],
    /// Only for a log.
    pub(crate) recordings: Option<Recordings<'a>>,
    /// Only for a fleet.
    pub(crate) devices: Option<&'a Devices<'a>>,
}

impl<'a> Data<'a> {
    /// `inputs` holds one row after another, each with a number for every column; `values`
    /// likewise for the targets. A NaN among `values` is a gap: that target skips the row.
    ///
    /// # Errors
    /// [`Error::WrongLength`] for ragged arrays, [`Error::BadInput`] or [`Error::BadTarget`] with the
    /// place of a bad value, [`Error::TooFewRows`], [`Error::OverLimit`], or [`Error::BadOptions`]
    /// without an input or a target.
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
        Self::unchecked(columns, inputs, targets, values).checked()
    }

    /// A table that [`new`](Self::new) has accepted before.
    pub(crate) fn unchecked(
        columns: &'a [Column<'a>],
        inputs: &'a [f64],
        targets: &'a [Target<'a>],
        values: &'a [f64],
    ) -> Self {
        Self {
            inputs,
            values,
            ..Self::outline(columns, targets, inputs.len() / columns.len())
        }
    }

    /// The log of a moving system, for a fit with [`Lags`](crate::Lags). It is laid out as for
    /// [`new`](Self::new), but may have no inputs, and a NaN input is a gap that no lag crosses.
    ///
    /// # Errors
    /// Those of [`new`](Self::new), and [`Error::BadOptions`] for starts that are out of order or a
    /// time step that is not above 0.
    pub fn log(
        columns: &'a [Column<'a>],
        inputs: &'a [f64],
        targets: &'a [Target<'a>],
        values: &'a [f64],
        recordings: Recordings<'a>,
    ) -> Result<Self> {
        let rows = values.len().checked_div(targets.len());
        let rows = rows.ok_or(Error::BadOptions("a fit needs at least one target"))?;
        let starts = recordings.starts;
        if !starts.is_sorted() || starts.last().is_some_and(|&last| last >= rows) {
            return Err(Error::BadOptions(
                "the starts of the recordings must be rows of the log, in ascending order",
            ));
        }
        if (recordings.clock).is_some_and(|(_, step)| !(step > 0.0 && step.is_finite())) {
            return Err(Error::BadOptions("the time step must be above 0"));
        }
        Self {
            inputs,
            values,
            recordings: Some(recordings),
            ..Self::outline(columns, targets, rows)
        }
        .checked()
    }

    /// Gives each row its own standard deviation, in the targets' unit. The fit adds its square to
    /// that of a noise which all rows share, and which may turn out to be none.
    ///
    /// # Errors
    /// [`Error::WrongLength`], or [`Error::BadUncertainty`] unless each is finite and at least 0.
    pub fn with_uncertainties(self, uncertainties: &'a [f64]) -> Result<Self> {
        check_per_row(uncertainties, self.rows)?;
        Self {
            uncertainties,
            ..self
        }
        .checked()
    }

    /// Gives each row a weight, to which the precision of its noise is in proportion. Only their
    /// ratios count, and a row of weight 0 is skipped.
    ///
    /// # Errors
    /// [`Error::WrongLength`], [`Error::BadUncertainty`] unless each is finite and at least 0, or
    /// [`Error::TooFewRows`].
    pub fn with_weights(self, weights: &'a [f64]) -> Result<Self> {
        check_per_row(weights, self.rows)?;
        Self { weights, ..self }.checked()
    }

    /// Makes the fit one of a [`Fleet`](crate::Fleet): a mean curve, and the ways in which its devices
    /// differ. A new device can then be calibrated from a few readings.
    ///
    /// # Errors
    /// [`Error::WrongLength`], or [`Error::BadOptions`] for an index that names no device.
    pub fn with_devices(self, devices: &'a Devices<'a>) -> Result<Self> {
        expect_length(devices.of_rows.len(), self.rows)?;
        if devices
            .of_rows
            .iter()
            .any(|&own| own >= devices.names.len())
        {
            return Err(Error::BadOptions(
                "a row's device must be an index into the names",
            ));
        }
        let devices = Some(devices);
        Ok(Self { devices, ..self })
    }

    pub(crate) fn has_own_noise(&self) -> bool {
        !(self.uncertainties.is_empty() && self.weights.is_empty())
    }

    pub(crate) fn is_monotone(&self) -> bool {
        self.columns.iter().any(|column| column.direction != 0)
    }

    /// A table of so many rows and no gaps, without its numbers: enough to measure a fit's memory.
    pub(crate) fn outline(
        columns: &'a [Column<'a>],
        targets: &'a [Target<'a>],
        rows: usize,
    ) -> Self {
        Self {
            columns,
            targets,
            rows,
            inputs: &[],
            values: &[],
            uncertainties: &[],
            weights: &[],
            recordings: None,
            devices: None,
        }
    }

    pub(crate) fn checked(self) -> Result<Self> {
        let (columns, targets, rows) = (self.columns, self.targets, self.rows);
        let categories = columns
            .iter()
            .map(|column| column.categories.len())
            .max()
            .unwrap_or(0);
        for (count, what, limit) in [
            (columns.len(), "inputs", MAX_INPUTS),
            (targets.len(), "targets", MAX_TARGETS),
            (categories, "categories in one column", MAX_CATEGORIES),
            (self.most_classes(), "classes", MAX_CLASSES),
            (rows, "rows", i32::MAX as usize),
        ] {
            if count > limit {
                return Err(Error::OverLimit { what, limit });
            }
        }
        let lacks_classes =
            |own: &Target| own.task() == Task::Classification && own.class_names().len() < 2;
        if targets.iter().any(lacks_classes) {
            return Err(Error::BadOptions("a classifier needs at least two classes"));
        }
        expect_length(self.inputs.len(), rows.saturating_mul(columns.len()))?;
        expect_length(self.values.len(), rows.saturating_mul(targets.len()))?;
        (0..rows).try_for_each(|row| self.check_row(row))?;
        for target in 0..targets.len() {
            let rows = self.rows_with(target).count();
            if rows < MIN_ROWS {
                return Err(Error::TooFewRows { target, rows });
            }
        }
        Ok(self)
    }

    fn check_row(&self, row: usize) -> Result<()> {
        for (column, (&value, description)) in self.row(row).iter().zip(self.columns).enumerate() {
            if value.is_nan() && self.recordings.is_some() {
                continue;
            }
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

    /// A reading beyond a limit counts as one at that limit. The row's weight is left to the caller.
    pub(crate) fn observation(&self, row: usize, target: usize) -> Observation {
        let (value, [low, high]) = (self.value(row, target), self.targets[target].limits);
        Observation {
            uncertainty: self.uncertainties.get(row).copied().unwrap_or(0.0),
            open_side: f32::from(value >= high) - f32::from(value <= low),
            ..Observation::plain(clamp(value, low, high))
        }
    }

    /// How many of a target's readings lie between its limits.
    pub(crate) fn uncensored_count(&self, target: usize) -> usize {
        let has_limits = self.targets[target].has_limits();
        let is_uncensored =
            |&row: &usize| !has_limits || !self.observation(row, target).is_censored();
        self.rows_with(target).filter(is_uncensored).count()
    }

    /// 0 if every target is a number.
    pub(crate) fn most_classes(&self) -> usize {
        let counts = self.targets.iter().map(|own| own.class_names().len());
        counts.fold(0, usize::max)
    }

    /// How many rows each class of a target has.
    pub(crate) fn class_counts(&self, target: usize) -> [usize; MAX_CLASSES] {
        let mut counts = [0; MAX_CLASSES];
        (self.rows_with(target)).for_each(|row| counts[self.value(row, target) as usize] += 1);
        counts
    }

    /// The rows where a target has no gap, and which have some weight.
    pub(crate) fn rows_with(&self, target: usize) -> impl Iterator<Item = usize> {
        let is_outline = self.values.is_empty();
        let counts =
            move |row| self.weights.get(row) != Some(&0.0) && !self.value(row, target).is_nan();
        (0..self.rows).filter(move |&row| is_outline || counts(row))
    }
}
