//! Any model as a plain function with two derivatives, for an optimiser.

use crate::boundary::guard;
use crate::handle::state;
use crate::model::vep_model;
use crate::pointer::{Out, array, array_mut, optional_mut};
use crate::status::vep_status;

/// Gives the arguments and the scratch that `vep_function_evaluate_f64` needs.
/// Cost: slight.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_function_measure(
    model: *const vep_model,
    arguments_len: *mut usize,
    scratch_len: *mut usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (arguments_len, scratch_len) = (Out::new(arguments_len)?, Out::new(scratch_len)?);
        let model = state(model)?;
        arguments_len.set(model.argument_count());
        scratch_len.set(model.evaluate_len());
        Ok(())
    })
}

/// An output's median, or a classifier's log odds, with its gradient and its Hessian. The Hessian may
/// be null with a length of 0. The arguments are a row. A lagged model takes each target's and then
/// each input's values, from its least lag to its greatest, and gives the next value.
/// Cost: M, or M * arguments_len^2 with the Hessian.
/// Fails: INDEX, PRECISION, TOO_SMALL, or OUT_OF_RANGE for a logarithmic target's value of 0 or less.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_function_evaluate_f64(
    model: *const vep_model,
    output: usize,
    arguments: *const f64,
    arguments_len: usize,
    scratch: *mut f64,
    scratch_len: usize,
    median: *mut f64,
    gradient: *mut f64,
    gradient_len: usize,
    hessian: *mut f64,
    hessian_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let median = Out::new(median)?;
        median.set(state(model)?.evaluate(
            output,
            array(arguments, arguments_len)?,
            array_mut(scratch, scratch_len)?,
            array_mut(gradient, gradient_len)?,
            optional_mut(hessian, hessian_len)?.unwrap_or_default(),
        )?);
        Ok(())
    })
}
