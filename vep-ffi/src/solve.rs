//! The inverse: the input at which an output gives a reading.

use crate::boundary::guard;
use crate::handle::{Precision, state_mut};
use crate::pointer::{Out, array_mut};
use crate::predictor::vep_predictor;
use crate::status::{Result, vep_status, vep_status::*};
use vep_core::Solutions;

/// The curve stays clear of the reading. All three numbers are the input where it comes nearest.
pub const VEP_SOLUTIONS_NONE: u32 = 0;
/// One stretch of the input gives the reading. It is wide where the curve is flat or at a limit.
pub const VEP_SOLUTIONS_ONE: u32 = 1;
/// Separate stretches give it. The interval spans them all, and the value is in the lowest.
pub const VEP_SOLUTIONS_SEVERAL: u32 = 2;

/// The input that gives a reading, within that input's training range.
#[repr(C)]
pub struct vep_solution<T> {
    /// Where the median meets the reading, or comes nearest to it.
    value: T,
    /// The least and the greatest input that could have given the reading.
    lower: T,
    upper: T,
    /// A `VEP_SOLUTIONS_` constant. Check it before using the numbers.
    solutions: u32,
}

unsafe fn solve<T: Precision>(
    predictor: *mut vep_predictor<T>,
    row: *mut T,
    row_len: usize,
    input: usize,
    reading: T,
    level: T,
    out: *mut vep_solution<T>,
) -> Result<()> {
    // SAFETY: the header's contract.
    let (state, row, out) = unsafe {
        (
            state_mut(predictor)?,
            array_mut(row, row_len)?,
            Out::new(out)?,
        )
    };
    if input >= row_len {
        return Err(VEP_ERROR_INDEX);
    }
    let found = state
        .predictor
        .solve(row, input, reading, level.must_be_finite()?)?;
    out.set(vep_solution {
        value: found.value,
        lower: found.interval.0,
        upper: found.interval.1,
        solutions: match found.solutions {
            Solutions::None => VEP_SOLUTIONS_NONE,
            Solutions::One => VEP_SOLUTIONS_ONE,
            Solutions::Several => VEP_SOLUTIONS_SEVERAL,
        },
    });
    Ok(())
}

/// Solves for one `input`, given the rest of the row and a `reading` of the target that is no glitch.
/// `row[input]` is not read, and gets the solution's value. The interval holds the true input with
/// probability `level`, if that lies in its training range.
/// Cost: some tens of predictions if the input is rising or falling, and else some hundreds.
/// Fails: INDEX; UNSUPPORTED for a classifier, a category, or an input that has no effect;
/// OUT_OF_RANGE unless 0 < level < 1, or for a logarithmic target of 0 or less.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_solve_f32(
    predictor: *mut vep_predictor<f32>,
    row: *mut f32,
    row_len: usize,
    input: usize,
    reading: f32,
    level: f32,
    solution: *mut vep_solution<f32>,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { solve(predictor, row, row_len, input, reading, level, solution) })
}

/// As `vep_predictor_solve_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_solve_f64(
    predictor: *mut vep_predictor<f64>,
    row: *mut f64,
    row_len: usize,
    input: usize,
    reading: f64,
    level: f64,
    solution: *mut vep_solution<f64>,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { solve(predictor, row, row_len, input, reading, level, solution) })
}
