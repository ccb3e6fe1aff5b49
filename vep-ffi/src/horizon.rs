//! Values and Jacobians of every output at many rows, in one call.

use crate::boundary::guard;
use crate::handle::{Precision, measure, state};
use crate::model::vep_model;
use crate::pointer::{array, array_mut, check, is_left_out};
use crate::status::{Result, vep_status, vep_status::*};
use vep_core::Model;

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

/// The length of each array of a [`vep_horizon`].
fn result_lens(model: &Model, steps: usize) -> [usize; 4] {
    let values = steps.saturating_mul(model.output_count());
    let slopes = values.saturating_mul(model.input_count());
    [values, slopes, values, slopes]
}

/// Results are gathered in the scratch first, so that a failure at a late step changes nothing.
fn needed_len(model: &Model, steps: usize) -> Result<usize> {
    let total = result_lens(model, steps)
        .into_iter()
        .fold(model.scratch_len(), usize::saturating_add);
    let fits = total <= isize::MAX as usize / size_of::<f64>();
    fits.then_some(total).ok_or(VEP_ERROR_OVER_LIMIT)
}

unsafe fn checked_array<'a, T>(
    pointer: *mut T,
    len: usize,
    expected: usize,
) -> Result<&'a mut [T]> {
    // SAFETY: the header's contract.
    let array = unsafe { array_mut(pointer, len)? };
    (len == expected).then_some(array).ok_or(VEP_ERROR_LENGTH)
}

impl<T> vep_horizon<T> {
    /// An array left out comes back empty.
    unsafe fn arrays<'a>(&self, lens: [usize; 4]) -> Result<[&'a mut [T]; 4]> {
        // SAFETY: the header's contract.
        unsafe {
            let optional = |pointer: *mut T, len, expected| {
                if is_left_out(pointer, len) {
                    Ok(Default::default())
                } else {
                    checked_array(pointer, len, expected)
                }
            };
            Ok([
                checked_array(self.medians, self.medians_len, lens[0])?,
                checked_array(self.jacobians, self.jacobians_len, lens[1])?,
                optional(self.variances, self.variances_len, lens[2])?,
                optional(
                    self.variance_jacobians,
                    self.variance_jacobians_len,
                    lens[3],
                )?,
            ])
        }
    }
}

/// Fills those of the arrays that are not empty.
fn fill<T: Precision>(
    model: &Model,
    rows: &[T],
    scratch: &mut [T],
    [medians, jacobians, variances, variance_jacobians]: &mut [&mut [T]; 4],
) -> Result<()> {
    let (inputs, outputs) = (model.input_count(), model.output_count());
    // One output at a time keeps its numbers in the cache.
    for output in 0..outputs {
        let mut predictor = model.predictor(output, &mut *scratch)?;
        for (step, row) in rows.chunks_exact(inputs).enumerate() {
            let place = step * outputs + output;
            let span = place * inputs..(place + 1) * inputs;
            let gradient = &mut jacobians[span.clone()];
            if let Some(of_variance) = variance_jacobians.get_mut(span) {
                let (median, variance) = predictor.latent_gradients(row, gradient, of_variance)?;
                medians[place] = median;
                if let Some(wanted) = variances.get_mut(place) {
                    *wanted = variance;
                }
            } else {
                medians[place] = predictor.median_gradient(row, gradient)?;
                if let Some(wanted) = variances.get_mut(place) {
                    *wanted = predictor.latent(row)?.1;
                }
            }
        }
    }
    Ok(())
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
    // SAFETY: the header's contract.
    let (model, rows, scratch) = unsafe {
        (
            state(model)?,
            array(rows, rows_len)?,
            array_mut(scratch, scratch_len)?,
        )
    };
    let steps = rows.len() / model.input_count();
    if steps == 0 || steps * model.input_count() != rows.len() {
        return Err(VEP_ERROR_LENGTH);
    }
    // SAFETY: `results` was checked above; the rest is the header's contract.
    let results = unsafe { (*results).arrays(result_lens(model, steps))? };
    let mut scratch = scratch
        .get_mut(..needed_len(model, steps)?)
        .ok_or(VEP_ERROR_TOO_SMALL)?;
    let mut gathered = results.each_ref().map(|result| {
        let start = scratch.len() - result.len();
        scratch.split_off_mut(start..).unwrap_or_default()
    });
    fill(model, rows, scratch, &mut gathered)?;
    for (result, gathered) in results.into_iter().zip(gathered) {
        result.copy_from_slice(gathered);
    }
    Ok(())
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
    guard(|| unsafe { measure(model, scratch_len, |model| needed_len(model, steps)) })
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
