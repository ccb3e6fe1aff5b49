//! Derivatives at one row.

use crate::boundary::guard;
use crate::handle::{Precision, state_mut};
use crate::pointer::{Out, array, array_mut};
use crate::predictor::{at_row, vep_predictor};
use crate::status::{Result, vep_status};

unsafe fn median_gradient<T: Precision>(
    predictor: *mut vep_predictor<T>,
    row: *const T,
    row_len: usize,
    median: *mut T,
    gradient: *mut T,
    gradient_len: usize,
) -> Result<()> {
    // SAFETY: the header's contract.
    unsafe {
        at_row(predictor, (row, row_len), median, |state, row| {
            Ok(state
                .predictor
                .median_gradient(row, array_mut(gradient, gradient_len)?)?)
        })
    }
}

unsafe fn probability_gradient<T: Precision>(
    predictor: *mut vep_predictor<T>,
    row: *const T,
    row_len: usize,
    probability: *mut T,
    gradient: *mut T,
    gradient_len: usize,
) -> Result<()> {
    // SAFETY: the header's contract.
    unsafe {
        at_row(predictor, (row, row_len), probability, |state, row| {
            Ok(state
                .predictor
                .probability_gradient(row, array_mut(gradient, gradient_len)?)?)
        })
    }
}

#[expect(clippy::too_many_arguments, reason = "two of them are lengths")]
unsafe fn latent_gradients<T: Precision>(
    predictor: *mut vep_predictor<T>,
    row: *const T,
    row_len: usize,
    median: *mut T,
    variance: *mut T,
    of_median: *mut T,
    of_variance: *mut T,
    gradient_len: usize,
) -> Result<()> {
    // SAFETY: the header's contract.
    let (predictor, row, median, variance, of_median, of_variance) = unsafe {
        (
            &mut state_mut(predictor)?.predictor,
            array(row, row_len)?,
            Out::new(median)?,
            Out::new(variance)?,
            array_mut(of_median, gradient_len)?,
            array_mut(of_variance, gradient_len)?,
        )
    };
    let latent = predictor.latent_gradients(row, of_median, of_variance)?;
    median.set(latent.0);
    variance.set(latent.1);
    Ok(())
}

unsafe fn hessian_at<T: Precision>(
    predictor: *mut vep_predictor<T>,
    row: *const T,
    row_len: usize,
    hessian: *mut T,
    hessian_len: usize,
) -> Result<()> {
    // SAFETY: the header's contract.
    let (predictor, row, hessian) = unsafe {
        (
            &mut state_mut(predictor)?.predictor,
            array(row, row_len)?,
            array_mut(hessian, hessian_len)?,
        )
    };
    Ok(predictor.hessian(row, hessian)?)
}

/// The median and its gradient. A gradient is as long as a row, and is 0 for a category.
/// Cost: M.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_median_gradient_f32(
    predictor: *mut vep_predictor<f32>,
    row: *const f32,
    row_len: usize,
    median: *mut f32,
    gradient: *mut f32,
    gradient_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { median_gradient(predictor, row, row_len, median, gradient, gradient_len) })
}

/// As `vep_predictor_median_gradient_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_median_gradient_f64(
    predictor: *mut vep_predictor<f64>,
    row: *const f64,
    row_len: usize,
    median: *mut f64,
    gradient: *mut f64,
    gradient_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { median_gradient(predictor, row, row_len, median, gradient, gradient_len) })
}

/// The median, the latent variance, and the gradient of each. Both arrays have `gradient_len`.
/// Cost: M^2.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_latent_gradients_f32(
    predictor: *mut vep_predictor<f32>,
    row: *const f32,
    row_len: usize,
    median: *mut f32,
    variance: *mut f32,
    median_gradient: *mut f32,
    variance_gradient: *mut f32,
    gradient_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        latent_gradients(
            predictor,
            row,
            row_len,
            median,
            variance,
            median_gradient,
            variance_gradient,
            gradient_len,
        )
    })
}

/// As `vep_predictor_latent_gradients_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_latent_gradients_f64(
    predictor: *mut vep_predictor<f64>,
    row: *const f64,
    row_len: usize,
    median: *mut f64,
    variance: *mut f64,
    median_gradient: *mut f64,
    variance_gradient: *mut f64,
    gradient_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        latent_gradients(
            predictor,
            row,
            row_len,
            median,
            variance,
            median_gradient,
            variance_gradient,
            gradient_len,
        )
    })
}

/// The probability of a classifier's second class, and its gradient.
/// Cost: M^2. Fails: UNSUPPORTED for a regression.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_probability_gradient_f32(
    predictor: *mut vep_predictor<f32>,
    row: *const f32,
    row_len: usize,
    probability: *mut f32,
    gradient: *mut f32,
    gradient_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        probability_gradient(predictor, row, row_len, probability, gradient, gradient_len)
    })
}

/// As `vep_predictor_probability_gradient_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_probability_gradient_f64(
    predictor: *mut vep_predictor<f64>,
    row: *const f64,
    row_len: usize,
    probability: *mut f64,
    gradient: *mut f64,
    gradient_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        probability_gradient(predictor, row, row_len, probability, gradient, gradient_len)
    })
}

/// The Hessian of the median: `row_len * row_len` numbers.
/// Cost: M * row_len^2.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_hessian_f32(
    predictor: *mut vep_predictor<f32>,
    row: *const f32,
    row_len: usize,
    hessian: *mut f32,
    hessian_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { hessian_at(predictor, row, row_len, hessian, hessian_len) })
}

/// As `vep_predictor_hessian_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_hessian_f64(
    predictor: *mut vep_predictor<f64>,
    row: *const f64,
    row_len: usize,
    hessian: *mut f64,
    hessian_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { hessian_at(predictor, row, row_len, hessian, hessian_len) })
}
