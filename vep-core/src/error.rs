//! Everything that can go wrong, and how it reads.

use crate::limits::{MAX_EXACT_ROWS, MAX_INDUCING, MIN_DEVICES, MIN_ROWS};
use crate::real::Float;
use core::fmt;

pub(crate) type Result<T> = core::result::Result<T, Error>;

/// Why a call failed. Rows, columns and targets count from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The bytes are not a vep model.
    NotAModel,
    /// The model ends early.
    Truncated,
    /// The model's checksum does not match its contents.
    ChecksumMismatch,
    /// The checksum matches, but the contents contradict themselves.
    Malformed,
    /// The model uses something that this version does not know.
    NeedsNewerVersion,
    /// Model bytes must start at a multiple of 8.
    Misaligned,
    /// The model was exported without the numbers of this float type.
    MissingPrecision,
    /// A lent buffer is too short.
    BufferTooSmall {
        /// The length required, in the buffer's own elements.
        needed: usize,
    },
    /// A slice does not have the length that the model or the data implies.
    WrongLength {
        /// The length required.
        expected: usize,
    },
    /// The model has no output with this index.
    NoSuchOutput,
    /// An input or an observation is NaN or infinite.
    NotFinite,
    /// A category input is not the index of a category seen in training.
    UnknownCategory {
        /// The input column.
        column: usize,
    },
    /// A level, probability, forgetting factor, observation or operating point is out of range. Says which.
    OutOfRange(&'static str),
    /// The call does not apply to this kind of model. Says why.
    Unsupported(&'static str),
    /// The result does not fit the float type, or fitting found no finite solution.
    Numerical,
    /// An input of a table is not finite, or is not one of its column's categories.
    BadInput {
        /// The row.
        row: usize,
        /// The input column.
        column: usize,
    },
    /// A target is infinite, not above 0 though logarithmic, or not the index of one of its classes.
    BadTarget {
        /// The row.
        row: usize,
        /// The target.
        target: usize,
    },
    /// A row's uncertainty or weight is below 0, or is not finite.
    BadUncertainty {
        /// The row.
        row: usize,
    },
    /// A target has fewer than [`MIN_ROWS`] values.
    TooFewRows {
        /// The target.
        target: usize,
        /// How many values it has.
        rows: usize,
    },
    /// An exact or non-sparse model was asked for on more rows than [`MAX_EXACT_ROWS`] allows.
    TooManyRows {
        /// How many rows there are.
        rows: usize,
    },
    /// Something is larger than one of the [`limits`](crate::limits).
    OverLimit {
        /// What there is too much of.
        what: &'static str,
        /// The most accepted.
        limit: usize,
    },
    /// The kernel expression is malformed.
    BadKernel {
        /// Where, in bytes from the start of the expression.
        position: usize,
        /// What is wrong there.
        reason: &'static str,
    },
    /// The options contradict each other or the data. Says how, and the way out.
    BadOptions(&'static str),
    /// The model was asked for before the fit was done.
    NotFinished,
    /// The model is lagged, and only a [`Filter`](crate::Filter) serves it.
    NeedsFilter,
    /// A filter has not yet taken the steps that this call needs.
    NotWarm,
    /// A log has too few readings with all their lags.
    TooShortForLags {
        /// The target.
        target: usize,
        /// How many such readings it has.
        rows: usize,
        /// How many it needs.
        needed: usize,
    },
    /// Fewer than [`MIN_DEVICES`] devices of a fleet have two values of a target.
    TooFewDevices {
        /// The target.
        target: usize,
        /// How many devices have two.
        devices: usize,
    },
    /// A device's numbers were found with another model, or are damaged.
    ForeignDevice,
    /// The heap has no room.
    #[cfg(feature = "alloc")]
    OutOfMemory {
        /// How much was asked for.
        bytes: usize,
    },
    /// A fit's callback asked it to stop without a model.
    #[cfg(feature = "alloc")]
    Abandoned,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NotAModel => f.write_str("not a vep model"),
            Self::Truncated => f.write_str("the model is truncated"),
            Self::ChecksumMismatch => {
                f.write_str("the model was altered or damaged: its checksum does not match")
            }
            Self::Malformed => f.write_str("the model is damaged: its contents are inconsistent"),
            Self::NeedsNewerVersion => f.write_str("the model needs a newer version of vep"),
            Self::Misaligned => f.write_str("model bytes must be aligned to 8 bytes"),
            Self::MissingPrecision => {
                f.write_str("the model was exported for the other float type")
            }
            Self::BufferTooSmall { needed } => {
                write!(f, "the buffer is too small: {needed} elements are needed")
            }
            Self::WrongLength { expected } => write!(f, "expected {expected} values"),
            Self::NoSuchOutput => f.write_str("the model has no such output"),
            Self::NotFinite => f.write_str("a value is not a finite number"),
            Self::UnknownCategory { column } => {
                write!(f, "input {column} is not a category seen in training")
            }
            Self::OutOfRange(why) | Self::Unsupported(why) | Self::BadOptions(why) => {
                f.write_str(why)
            }
            Self::Numerical => f.write_str("the result is not a finite number in this precision"),
            Self::BadInput { row, column } => {
                write!(
                    f,
                    "row {row}, input {column}: not a finite number or a known category"
                )
            }
            Self::BadTarget { row, target } => write!(
                f,
                "row {row}, target {target}: a target must be finite, \
                 above 0 if logarithmic, and the index of a class if it has classes"
            ),
            Self::BadUncertainty { row } => write!(
                f,
                "row {row}: an uncertainty or a weight must be finite, and at least 0"
            ),
            Self::TooFewRows { target, rows } => {
                write!(
                    f,
                    "target {target} has {rows} usable rows; at least {MIN_ROWS} are needed"
                )
            }
            Self::TooManyRows { rows } => write!(
                f,
                "{rows} rows are too many: an exact model takes at most {MAX_EXACT_ROWS}, or \
                 {MAX_INDUCING} with lags, and a non-sparse one {MAX_INDUCING}; use a sparse model such as auto"
            ),
            Self::OverLimit { what, limit } => write!(f, "too many {what}: the limit is {limit}"),
            Self::BadKernel { position, reason } => {
                write!(
                    f,
                    "malformed kernel at character {}: {reason}",
                    position + 1
                )
            }
            #[cfg(feature = "alloc")]
            Self::OutOfMemory { bytes } => write!(
                f,
                "this needs {} MB of memory, which is not available; use fewer rows or inducing points",
                bytes / 1_000_000
            ),
            #[cfg(feature = "alloc")]
            Self::Abandoned => f.write_str("the fit was abandoned"),
            Self::TooFewDevices { target, devices } => write!(
                f,
                "target {target} has {devices} devices with two rows or more; \
                 a fleet needs at least {MIN_DEVICES}"
            ),
            Self::ForeignDevice => {
                f.write_str("the device was not calibrated with this model; calibrate it again")
            }
            Self::NotFinished => f.write_str("the fit is not done yet"),
            Self::NeedsFilter => {
                f.write_str("the model is lagged, so it predicts only through a filter")
            }
            Self::NotWarm => f.write_str("the filter must first take the steps of its warm-up"),
            Self::TooShortForLags {
                target,
                rows,
                needed,
            } => write!(
                f,
                "target {target} has {rows} readings with all their lags, and needs {needed}; \
                 use fewer lags or a longer log"
            ),
        }
    }
}

impl core::error::Error for Error {}

/// Fails unless a result is finite.
pub(crate) fn finite<T: Float>(value: T) -> Result<T> {
    if value.finite() {
        Ok(value)
    } else {
        Err(Error::Numerical)
    }
}

/// Fails unless a slice has the length expected.
pub(crate) fn expect_length(actual: usize, expected: usize) -> Result<()> {
    if actual == expected {
        Ok(())
    } else {
        Err(Error::WrongLength { expected })
    }
}
