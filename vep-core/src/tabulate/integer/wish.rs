//! What is asked of a table, and why it may be refused.

use crate::error::Error;
use alloc::vec::Vec;

/// The *arguments* of a table are the model's inputs, with a reading in the place of one that is solved for.
#[derive(Clone)]
pub struct Wish {
    pub output: usize,
    pub solved: Option<usize>,
    /// The worst error allowed in the result. Without one, every number needs breakpoints.
    pub tolerance: Option<f64>,
    /// What one count of each argument, and of the result, stands for. `None` is to be chosen.
    pub steps: Vec<Option<f64>>,
    pub result_step: Option<f64>,
    /// For each argument: at least two values that rise, or none if they are to be chosen.
    pub breakpoints: Vec<Vec<f64>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Column {
    Argument(usize),
    Result,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Refusal {
    /// The output reads more than [`MOST_NUMERIC_AXES`](crate::tabulate::MOST_NUMERIC_AXES) numbers.
    TooManyInputs,
    /// The curve turns near this value of the input that is solved for.
    Turns(f64),
    /// The output does not change with the input that is solved for.
    Flat,
    /// A column's counts do not fit in 32 bits.
    StepTooFine(Column),
    /// Rounding the result alone would exceed the tolerance.
    StepTooCoarse,
    /// Two breakpoints of this argument round to one count.
    SameBreakpoints(usize),
    /// The categories and the given breakpoints alone need more than [`MOST_VALUES`](super::MOST_VALUES).
    TooManyValues,
    /// No table keeps the tolerance. The best has this error.
    OutOfReach(f64),
    Failed(Error),
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub(super) type Outcome<T> = Result<T, Refusal>;
