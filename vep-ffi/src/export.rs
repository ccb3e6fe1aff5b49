//! Copying a model in one precision, and checking that `f32` will do.

use crate::boundary::guard;
use crate::handle::{Precision, measure, state};
use crate::model::vep_model;
use crate::pointer::{addresses, array_mut, destination};
use crate::sized::{Growing, SizedOut};
use crate::status::{Result, vep_status, vep_status::*};
use vep_core::Model;

/// How far an output's results in `float` are from those in `double`.
#[repr(C)]
pub struct vep_export_check {
    size: usize,
    /// The worst error as a share of the 95% interval's half-width; for a classifier, the worst
    /// error in the probability. For a lagged model, the root mean square of the first.
    error: f64,
    /// The input that `float` cannot resolve, or `SIZE_MAX` if none is to blame.
    input: usize,
    /// Whether the error is at most 1%, or 10% for a lagged model.
    passes: bool,
}

// SAFETY: it begins with its size, and holds only plain values.
unsafe impl Growing for vep_export_check {}

unsafe fn measure_copy<T: Precision>(model: *const vep_model, size: *mut usize) -> Result<()> {
    // SAFETY: the header's contract.
    unsafe { measure(model, size, |model| Ok(model.export_len::<T>())) }
}

unsafe fn write<T: Precision>(model: *const vep_model, bytes: *mut u8, size: usize) -> Result<()> {
    // SAFETY: the header's contract.
    unsafe {
        let model = state(model)?;
        model.export::<T>(destination(bytes, size, &addresses(model.bytes()))?)?;
    }
    Ok(())
}

/// The check needs so many elements in each precision.
fn check_len(model: &Model) -> usize {
    model
        .filter_len()
        .unwrap_or_else(|_| model.scratch_len_with_classes())
        + model.input_count()
}

/// Gives the size of a copy of the model that holds only `float`.
/// Cost: slight.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_export_measure_f32(
    model: *const vep_model,
    size: *mut usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { measure_copy::<f32>(model, size) })
}

/// As `vep_export_measure_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_export_measure_f64(
    model: *const vep_model,
    size: *mut usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { measure_copy::<f64>(model, size) })
}

/// Writes that copy to bytes aligned to 8, converting the numbers if need be. It does not check
/// that `float` is precise enough: `vep_export_check_f32` does.
/// Cost: the model's size. Fails: TOO_SMALL or OVERLAP.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_export_write_f32(
    model: *const vep_model,
    bytes: *mut u8,
    size: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { write::<f32>(model, bytes, size) })
}

/// As `vep_export_write_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_export_write_f64(
    model: *const vep_model,
    bytes: *mut u8,
    size: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { write::<f64>(model, bytes, size) })
}

/// Gives the scratch that `vep_export_check_f32` needs.
/// Cost: slight; with more than two classes, the model's size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_export_measure_check(
    model: *const vep_model,
    scratch_len: *mut usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { measure(model, scratch_len, |model| Ok(2 * check_len(model))) })
}

/// Compares `float` with `double` at 256 rows like the training data, as `vep export` does. The model
/// must hold both precisions. A lagged one is run over the excerpt of its log.
/// Cost: M^2 for each row. Fails: INDEX, PRECISION, TOO_SMALL, NUMERICAL or UNSUPPORTED.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_export_check_f32(
    model: *const vep_model,
    output: usize,
    scratch: *mut f64,
    scratch_len: usize,
    check: *mut vep_export_check,
) -> vep_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (model, scratch, check) = unsafe {
            (
                state(model)?,
                array_mut(scratch, scratch_len)?,
                SizedOut::new(check)?,
            )
        };
        let len = check_len(model);
        let (doubles, rest) = scratch
            .get_mut(..2 * len)
            .ok_or(VEP_ERROR_TOO_SMALL)?
            .split_at_mut(len);
        // SAFETY: `len` doubles have the room and the alignment for as many floats.
        let singles = unsafe { array_mut(rest.as_mut_ptr().cast::<f32>(), len)? };
        let found = model.check_f32(output, doubles, singles)?;
        check.set(vep_export_check {
            size: size_of::<vep_export_check>(),
            error: found.error,
            input: found.column.unwrap_or(usize::MAX),
            passes: found.passes(),
        });
        Ok(())
    })
}
