//! Status codes and their messages.

use core::ffi::{CStr, c_char};
use vep_core::Error;
use vep_status::*;

pub(crate) type Result<T> = core::result::Result<T, vep_status>;

/// How a call ended. The numbers never change.
#[derive(Clone, Copy)]
#[repr(i32)]
pub enum vep_status {
    /// Success.
    VEP_OK = 0,
    /// A required pointer is null.
    VEP_ERROR_NULL = 1,
    /// A pointer is not aligned for its type, or model bytes are not aligned to 8.
    VEP_ERROR_MISALIGNED = 2,
    /// An array has the wrong length, or a struct the wrong `size`.
    VEP_ERROR_LENGTH = 3,
    /// Lent memory is shorter than was measured.
    VEP_ERROR_TOO_SMALL = 4,
    /// The handle was never opened, or was opened as another type.
    VEP_ERROR_NOT_OPEN = 5,
    /// A model would be written over the bytes that it is made from.
    VEP_ERROR_OVERLAP = 6,
    /// An argument is NaN or infinite.
    VEP_ERROR_NOT_FINITE = 7,
    /// A level, probability, forgetting factor, observation, uncertainty or operating point is out of
    /// range.
    VEP_ERROR_OUT_OF_RANGE = 8,
    /// A category input is not the index of a category seen in training.
    VEP_ERROR_UNKNOWN_CATEGORY = 9,
    /// The model has no input, output, category or bend with this index.
    VEP_ERROR_INDEX = 10,
    /// The call does not apply to this model.
    VEP_ERROR_UNSUPPORTED = 11,
    /// The model was exported for the other float type.
    VEP_ERROR_PRECISION = 12,
    /// The request is beyond one of the limits on size.
    VEP_ERROR_OVER_LIMIT = 13,
    /// The model is lagged, and only a `vep_filter` serves it.
    VEP_ERROR_NEEDS_FILTER = 14,
    /// The filter has not yet taken the steps of its warm-up.
    VEP_ERROR_NOT_WARM = 15,
    /// A device's numbers were found with another model, or are damaged.
    VEP_ERROR_FOREIGN_DEVICE = 16,
    /// The bytes are not a vep model.
    VEP_ERROR_NOT_A_MODEL = 20,
    /// The model ends early.
    VEP_ERROR_TRUNCATED = 21,
    /// The model's checksum does not match its contents.
    VEP_ERROR_CHECKSUM = 22,
    /// The checksum matches, but the contents contradict themselves.
    VEP_ERROR_MALFORMED = 23,
    /// The model, or a struct, comes from a newer version of vep.
    VEP_ERROR_NEWER_VERSION = 24,
    /// A name or the kernel expression is not UTF-8.
    VEP_ERROR_BAD_TEXT = 30,
    /// A training input is not finite, or is not one of its column's categories.
    VEP_ERROR_BAD_INPUT = 31,
    /// A target is infinite, not above 0 though logarithmic, or not 0 or 1 though a class.
    VEP_ERROR_BAD_TARGET = 32,
    /// A target has too few values to fit, or too few for its lags.
    VEP_ERROR_TOO_FEW_ROWS = 33,
    /// The kernel expression is malformed.
    VEP_ERROR_BAD_KERNEL = 34,
    /// An option or a column's kind is unknown, or contradicts another.
    VEP_ERROR_BAD_OPTIONS = 35,
    /// The fit is not done yet.
    VEP_ERROR_NOT_FINISHED = 36,
    /// A training row's uncertainty or weight is below 0, or is not finite.
    VEP_ERROR_BAD_UNCERTAINTY = 37,
    /// No misuse: the result overflows the float type, or fitting found no finite solution.
    VEP_ERROR_NUMERICAL = 50,
    /// A bug in vep. Open the handle again before any further use.
    VEP_ERROR_INTERNAL = 51,
}

impl From<Error> for vep_status {
    fn from(error: Error) -> Self {
        match error {
            Error::NotAModel => VEP_ERROR_NOT_A_MODEL,
            Error::Truncated => VEP_ERROR_TRUNCATED,
            Error::ChecksumMismatch => VEP_ERROR_CHECKSUM,
            Error::Malformed => VEP_ERROR_MALFORMED,
            Error::NeedsNewerVersion => VEP_ERROR_NEWER_VERSION,
            Error::Misaligned => VEP_ERROR_MISALIGNED,
            Error::MissingPrecision => VEP_ERROR_PRECISION,
            Error::BufferTooSmall { .. } => VEP_ERROR_TOO_SMALL,
            Error::WrongLength { .. } => VEP_ERROR_LENGTH,
            Error::NoSuchOutput => VEP_ERROR_INDEX,
            Error::NotFinite => VEP_ERROR_NOT_FINITE,
            Error::UnknownCategory { .. } => VEP_ERROR_UNKNOWN_CATEGORY,
            Error::OutOfRange(_) => VEP_ERROR_OUT_OF_RANGE,
            Error::Unsupported(_) => VEP_ERROR_UNSUPPORTED,
            Error::Numerical => VEP_ERROR_NUMERICAL,
            Error::BadInput { .. } => VEP_ERROR_BAD_INPUT,
            Error::BadTarget { .. } => VEP_ERROR_BAD_TARGET,
            Error::BadUncertainty { .. } => VEP_ERROR_BAD_UNCERTAINTY,
            Error::TooFewRows { .. } | Error::TooShortForLags { .. } => VEP_ERROR_TOO_FEW_ROWS,
            Error::TooManyRows { .. } | Error::OverLimit { .. } => VEP_ERROR_OVER_LIMIT,
            Error::BadKernel { .. } => VEP_ERROR_BAD_KERNEL,
            Error::BadOptions(_) => VEP_ERROR_BAD_OPTIONS,
            Error::NotFinished => VEP_ERROR_NOT_FINISHED,
            Error::NeedsFilter => VEP_ERROR_NEEDS_FILTER,
            Error::NotWarm => VEP_ERROR_NOT_WARM,
            Error::ForeignDevice => VEP_ERROR_FOREIGN_DEVICE,
            _ => VEP_ERROR_INTERNAL,
        }
    }
}

#[rustfmt::skip]
const MESSAGES: [(vep_status, &CStr); 32] = [
    (VEP_OK, c"success"),
    (VEP_ERROR_NULL, c"a required pointer is null"),
    (VEP_ERROR_MISALIGNED, c"a pointer is misaligned; model bytes need a multiple of 8"),
    (VEP_ERROR_LENGTH, c"an array has the wrong length, or a struct the wrong size"),
    (VEP_ERROR_TOO_SMALL, c"the memory lent is too small; ask the matching measure call"),
    (VEP_ERROR_NOT_OPEN, c"the handle has not been opened"),
    (VEP_ERROR_OVERLAP, c"a model cannot be written over its source; use a second buffer"),
    (VEP_ERROR_NOT_FINITE, c"an argument is NaN or infinite"),
    (VEP_ERROR_OUT_OF_RANGE, c"a level, probability, forgetting factor, observation, uncertainty or operating point is out of range"),
    (VEP_ERROR_UNKNOWN_CATEGORY, c"an input is not the index of a category seen in training"),
    (VEP_ERROR_INDEX, c"the model has no input, output, category or bend with this index"),
    (VEP_ERROR_UNSUPPORTED, c"the call does not apply to this model"),
    (VEP_ERROR_PRECISION, c"the model was exported for the other float type"),
    (VEP_ERROR_OVER_LIMIT, c"too many rows, columns, categories or points"),
    (VEP_ERROR_NEEDS_FILTER, c"the model is lagged; use it through vep_filter"),
    (VEP_ERROR_NOT_WARM, c"the filter must first take the steps of its warm-up"),
    (VEP_ERROR_FOREIGN_DEVICE, c"the device was not calibrated with this model"),
    (VEP_ERROR_NOT_A_MODEL, c"not a vep model"),
    (VEP_ERROR_TRUNCATED, c"the model is truncated"),
    (VEP_ERROR_CHECKSUM, c"the model was altered or damaged: its checksum does not match"),
    (VEP_ERROR_MALFORMED, c"the model is damaged: its contents are inconsistent"),
    (VEP_ERROR_NEWER_VERSION, c"a newer version of vep is needed"),
    (VEP_ERROR_BAD_TEXT, c"a name or the kernel is not UTF-8"),
    (VEP_ERROR_BAD_INPUT, c"a training input is not a finite number or a known category"),
    (VEP_ERROR_BAD_TARGET, c"a target must be finite, above 0 if logarithmic, and 0 or 1 if a class"),
    (VEP_ERROR_TOO_FEW_ROWS, c"a target has too few rows to fit"),
    (VEP_ERROR_BAD_KERNEL, c"the kernel expression is malformed"),
    (VEP_ERROR_BAD_OPTIONS, c"an option or a column's kind is unknown, or contradicts another"),
    (VEP_ERROR_NOT_FINISHED, c"the fit is not done yet"),
    (VEP_ERROR_BAD_UNCERTAINTY, c"a row's uncertainty or weight must be finite, and at least 0"),
    (VEP_ERROR_NUMERICAL, c"the result is not a finite number in this precision"),
    (VEP_ERROR_INTERNAL, c"a bug in vep"),
];

const UNKNOWN: &CStr = c"unknown status";

/// The messages in one piece, which begins with [`UNKNOWN`]. As strings of their own they would share
/// a section with the library's other strings, and bring those into firmware.
struct Packed {
    /// Where the message of each status begins.
    starts: [u16; VEP_ERROR_INTERNAL as usize + 1],
    text: [u8; PACKED_LEN],
}

const PACKED_LEN: usize = {
    let (mut len, mut index) = (UNKNOWN.count_bytes() + 1, 0);
    while index < MESSAGES.len() {
        len += MESSAGES[index].1.count_bytes() + 1;
        index += 1;
    }
    len
};

static PACKED: Packed = {
    /// Returns where the next message begins.
    const fn put(text: &mut [u8], start: usize, message: &CStr) -> usize {
        let bytes = message.to_bytes_with_nul();
        let (_, rest) = text.split_at_mut(start);
        rest.split_at_mut(bytes.len()).0.copy_from_slice(bytes);
        start + bytes.len()
    }
    let (mut starts, mut text) = ([0; _], [0; _]);
    let (mut start, mut index) = (put(&mut text, 0, UNKNOWN), 0);
    while index < MESSAGES.len() {
        let (status, message) = MESSAGES[index];
        starts[status as usize] = start as u16;
        start = put(&mut text, start, message);
        index += 1;
    }
    Packed { starts, text }
};

/// The text from a status's message on.
fn text_from(status: i32) -> &'static [u8] {
    let start = PACKED.starts.get(status as usize).copied().unwrap_or(0);
    &PACKED.text[start.into()..]
}

pub(crate) fn message(status: i32) -> &'static CStr {
    CStr::from_bytes_until_nul(text_from(status)).unwrap_or_default()
}

/// A constant string that explains a status. Never null.
#[unsafe(no_mangle)]
pub extern "C" fn vep_status_message(status: i32) -> *const c_char {
    text_from(status).as_ptr().cast()
}
