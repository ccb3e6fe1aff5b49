//! Opening a predictor, and its point predictions.

use crate::boundary::guard;
use crate::handle::{self, Handle, Precision, measure, state, state_mut, tag};
use crate::model::vep_model;
use crate::pointer::{Out, array, array_mut};
use crate::status::{Result, vep_status};
use core::marker::PhantomData;
use vep_core::{Error, Model, Predictor};

/// Predicts one output of a model.
#[repr(C)]
pub struct vep_predictor<T> {
    tag: u64,
    opaque: [usize; 78],
    precision: PhantomData<T>,
}

pub(crate) struct Predicting<T: 'static> {
    pub predictor: Predictor<'static, T>,
    /// Other handles may use it between calls, which ends the predictor's own borrow.
    pub scratch: *mut [T],
}

impl<T: Precision> Handle for vep_predictor<T> {
    type State = Predicting<T>;
    const TAG: u64 = tag(b"veppred\0") | T::TAG;

    #[inline(always)]
    unsafe fn resume(state: &mut Predicting<T>) {
        // SAFETY: checked on opening, and vouched for by the caller.
        state.predictor.borrow_anew(unsafe { &mut *state.scratch });
    }
}

/// `Model::predictor`, or its plain twin.
type Opener<T> = fn(
    &Model<'static>,
    usize,
    &'static mut [T],
) -> core::result::Result<Predictor<'static, T>, Error>;

#[inline(always)]
unsafe fn open<T: Precision>(
    predictor: *mut vep_predictor<T>,
    model: *const vep_model,
    output: usize,
    scratch: *mut T,
    scratch_len: usize,
    opener: Opener<T>,
) -> Result<()> {
    // SAFETY: the header's contract.
    unsafe {
        handle::open(predictor, || {
            Ok(Predicting {
                predictor: opener(state(model)?, output, array_mut(scratch, scratch_len)?)?,
                scratch: core::ptr::slice_from_raw_parts_mut(scratch, scratch_len),
            })
        })
    }
}

/// The body of a call that gives one result for one row.
#[inline(always)]
pub(crate) unsafe fn at_row<H: Handle, T, R>(
    handle: *mut H,
    (row, row_len): (*const T, usize),
    out: *mut R,
    ask: impl FnOnce(&mut H::State, &[T]) -> Result<R>,
) -> Result<()> {
    // SAFETY: the header's contract.
    let (state, row, out) = unsafe { (state_mut(handle)?, array(row, row_len)?, Out::new(out)?) };
    out.set(ask(state, row)?);
    Ok(())
}

unsafe fn median_at<T: Precision>(
    predictor: *mut vep_predictor<T>,
    row: *const T,
    row_len: usize,
    median: *mut T,
) -> Result<()> {
    // SAFETY: the header's contract.
    unsafe {
        at_row(predictor, (row, row_len), median, |state, row| {
            Ok(state.predictor.median(row)?)
        })
    }
}

unsafe fn probability_at<T: Precision>(
    predictor: *mut vep_predictor<T>,
    row: *const T,
    row_len: usize,
    probability: *mut T,
) -> Result<()> {
    // SAFETY: the header's contract.
    unsafe {
        at_row(predictor, (row, row_len), probability, |state, row| {
            Ok(state.predictor.probability(row)?)
        })
    }
}

/// Gives the scratch that a predictor of any output needs, in elements of either float type.
/// Cost: slight.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_measure(
    model: *const vep_model,
    scratch_len: *mut usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { measure(model, scratch_len, |model| Ok(model.scratch_len())) })
}

/// Opens a predictor for one output. The scratch holds nothing between calls, so the predictors of
/// one thread may share it.
/// Cost: slight. Fails: INDEX, PRECISION or TOO_SMALL; UNSUPPORTED for more than two classes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_open_f32(
    predictor: *mut vep_predictor<f32>,
    model: *const vep_model,
    output: usize,
    scratch: *mut f32,
    scratch_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        open(
            predictor,
            model,
            output,
            scratch,
            scratch_len,
            Model::predictor,
        )
    })
}

/// As `vep_predictor_open_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_open_f64(
    predictor: *mut vep_predictor<f64>,
    model: *const vep_model,
    output: usize,
    scratch: *mut f64,
    scratch_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        open(
            predictor,
            model,
            output,
            scratch,
            scratch_len,
            Model::predictor,
        )
    })
}

/// As `vep_predictor_open_f32`, for an output in its full form and with one law of the noise: any kind
/// but `het-ep` and `het-gp`, without a network or a rising or falling input. Firmware that opens no
/// other links less code.
/// Cost: slight. Fails: INDEX, PRECISION or TOO_SMALL; UNSUPPORTED for any other output.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_open_plain_f32(
    predictor: *mut vep_predictor<f32>,
    model: *const vep_model,
    output: usize,
    scratch: *mut f32,
    scratch_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        open(
            predictor,
            model,
            output,
            scratch,
            scratch_len,
            Model::plain_predictor,
        )
    })
}

/// As `vep_predictor_open_plain_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_open_plain_f64(
    predictor: *mut vep_predictor<f64>,
    model: *const vep_model,
    output: usize,
    scratch: *mut f64,
    scratch_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        open(
            predictor,
            model,
            output,
            scratch,
            scratch_len,
            Model::plain_predictor,
        )
    })
}

/// Sets the standard deviation of the readings that later calls concern: their intervals, quantiles,
/// scores and solutions. NaN, as at first, stands for that of a typical training row.
/// Cost: slight. Fails: UNSUPPORTED unless the output `takes_uncertainty`; OUT_OF_RANGE below 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_set_uncertainty_f32(
    predictor: *mut vep_predictor<f32>,
    deviation: f32,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        Ok(state_mut(predictor)?
            .predictor
            .set_uncertainty(deviation.given())?)
    })
}

/// As `vep_predictor_set_uncertainty_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_set_uncertainty_f64(
    predictor: *mut vep_predictor<f64>,
    deviation: f64,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        Ok(state_mut(predictor)?
            .predictor
            .set_uncertainty(deviation.given())?)
    })
}

/// The prediction alone, or a classifier's log odds. This is the cheap call.
/// Cost: M.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_median_f32(
    predictor: *mut vep_predictor<f32>,
    row: *const f32,
    row_len: usize,
    median: *mut f32,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { median_at(predictor, row, row_len, median) })
}

/// As `vep_predictor_median_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_median_f64(
    predictor: *mut vep_predictor<f64>,
    row: *const f64,
    row_len: usize,
    median: *mut f64,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { median_at(predictor, row, row_len, median) })
}

/// The probability of a classifier's second class.
/// Cost: M^2. Fails: UNSUPPORTED for a regression.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_probability_f32(
    predictor: *mut vep_predictor<f32>,
    row: *const f32,
    row_len: usize,
    probability: *mut f32,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { probability_at(predictor, row, row_len, probability) })
}

/// As `vep_predictor_probability_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_probability_f64(
    predictor: *mut vep_predictor<f64>,
    row: *const f64,
    row_len: usize,
    probability: *mut f64,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { probability_at(predictor, row, row_len, probability) })
}
