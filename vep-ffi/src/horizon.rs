//! Values and Jacobians of every output at many rows, in one call.

use crate::boundary::guard;
use crate::handle::{Precision, measure, state};
use crate::model::vep_model;
use crate::pointer::{array, array_mut, check, optional_mut};
use crate::status::{Result, vep_status};
use vep_core::Horizon;

/// Where the results over a horizon go. The last two arrays may each be left null with a length of
/// 0, which saves their cost.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct vep_horizon<T> {
    /// `[step][output]`.
    medians: *mut T,
    medians_len: usize,
    /// `[step][output][input]`: the gradients of the medians.
    jacobians: *mut T,
    jacobians_len: usize,
    /// `[step][output]`: the latent variances.
    variances: *mut T,
    variances_len: usize,
    /// `[step][output][input]`: their gradients.
    variance_jacobians: *mut T,
    variance_jacobians_len: usize,
}

impl<T> vep_horizon<T> {
    unsafe fn arrays<'a>(&self) -> Result<Horizon<'a, T>> {
        // SAFETY: the header's contract.
        unsafe {
            Ok(Horizon {
                medians: array_mut(self.medians, self.medians_len)?,
                jacobians: array_mut(self.jacobians, self.jacobians_len)?,
                variances: optional_mut(self.variances, self.variances_len)?,
                variance_jacobians: optional_mut(
                    self.variance_jacobians,
                    self.variance_jacobians_len,
                )?,
            })
        }
    }
}

unsafe fn predict<T: Precision>(
    model: *const vep_model,
    rows: *const T,
    rows_len: usize,
    scratch: *mut T,
    scratch_len: usize,
    results: *const vep_horizon<T>,
) -> Result<()> {
    check(results, 1)?;
    // SAFETY: `results` was just checked; the rest is the header's contract.
    unsafe {
        let (model, rows) = (state(model)?, array(rows, rows_len)?);
        Ok(model.predict_horizon(rows, array_mut(scratch, scratch_len)?, (*results).arrays()?)?)
    }
}

/// Gives the scratch that a horizon of up to so many steps needs, in elements of either float type.
/// Cost: slight. Fails: OVER_LIMIT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_horizon_measure(
    model: *const vep_model,
    steps: usize,
    scratch_len: *mut usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { measure(model, scratch_len, |model| Ok(model.horizon_len(steps)?)) })
}

/// The values and Jacobians of every output, at one row for each step: `rows` is `[step][input]`.
/// Cost: M for each step and output, or M^2 with variances. Fails: PRECISION or TOO_SMALL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_horizon_predict_f32(
    model: *const vep_model,
    rows: *const f32,
    rows_len: usize,
    scratch: *mut f32,
    scratch_len: usize,
    results: *const vep_horizon<f32>,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { predict(model, rows, rows_len, scratch, scratch_len, results) })
}

/// As `vep_horizon_predict_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_horizon_predict_f64(
    model: *const vep_model,
    rows: *const f64,
    rows_len: usize,
    scratch: *mut f64,
    scratch_len: usize,
    results: *const vep_horizon<f64>,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { predict(model, rows, rows_len, scratch, scratch_len, results) })
}
