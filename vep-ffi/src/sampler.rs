//! Seeded joint draws.

use crate::boundary::guard;
use crate::handle::{self, Handle, Precision, measure, state, state_mut, tag};
use crate::model::vep_model;
use crate::pointer::{array, array_mut};
use crate::status::{Result, vep_status};
use core::marker::PhantomData;
use vep_core::Sampler;

/// Draws one output jointly at a fixed set of rows.
#[repr(C)]
pub struct vep_sampler<T> {
    tag: u64,
    opaque: [usize; 110],
    precision: PhantomData<T>,
}

impl<T: Precision> Handle for vep_sampler<T> {
    type State = Sampler<'static, T>;
    const TAG: u64 = tag(b"vepsamp\0") | T::TAG;
}

#[expect(clippy::too_many_arguments, reason = "two of them are lengths")]
unsafe fn open<T: Precision>(
    sampler: *mut vep_sampler<T>,
    model: *const vep_model,
    output: usize,
    rows: *const T,
    rows_len: usize,
    seed: u64,
    memory: *mut T,
    memory_len: usize,
) -> Result<()> {
    // SAFETY: the header's contract.
    unsafe {
        handle::open(sampler, || {
            let (rows, memory) = (array(rows, rows_len)?, array_mut(memory, memory_len)?);
            Ok(state(model)?.sampler(output, rows, seed, memory)?)
        })
    }
}

unsafe fn function<T: Precision>(
    sampler: *mut vep_sampler<T>,
    draw: *mut T,
    draw_len: usize,
) -> Result<()> {
    // SAFETY: the header's contract.
    unsafe { Ok(state_mut(sampler)?.function(array_mut(draw, draw_len)?)?) }
}

unsafe fn observations<T: Precision>(
    sampler: *mut vep_sampler<T>,
    draw: *mut T,
    draw_len: usize,
) -> Result<()> {
    // SAFETY: the header's contract.
    unsafe { Ok(state_mut(sampler)?.observations(array_mut(draw, draw_len)?)?) }
}

unsafe fn observations_with<T: Precision>(
    sampler: *mut vep_sampler<T>,
    uncertainties: *const T,
    draw: *mut T,
    draw_len: usize,
) -> Result<()> {
    // SAFETY: the header's contract.
    unsafe {
        let sampler = state_mut(sampler)?;
        Ok(sampler
            .observations_with(array(uncertainties, draw_len)?, array_mut(draw, draw_len)?)?)
    }
}

/// Gives the memory that draws at so many rows need, in elements of either float type.
/// Cost: slight. Fails: INDEX; OVER_LIMIT beyond 5,000 rows; UNSUPPORTED for a compact form.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_sampler_measure(
    model: *const vep_model,
    output: usize,
    row_count: usize,
    memory_len: *mut usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        measure(model, memory_len, |model| {
            Ok(model.sampler_len(output, row_count)?)
        })
    })
}

/// Prepares draws at `rows`, which is `[row][input]` and is copied. Different outputs draw
/// independently from one seed.
/// Cost: M^2 for each row, and up to rows^2 * (rows + M).
/// Fails: INDEX, PRECISION, TOO_SMALL, OVER_LIMIT or UNSUPPORTED.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_sampler_open_f32(
    sampler: *mut vep_sampler<f32>,
    model: *const vep_model,
    output: usize,
    rows: *const f32,
    rows_len: usize,
    seed: u64,
    memory: *mut f32,
    memory_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        open(
            sampler, model, output, rows, rows_len, seed, memory, memory_len,
        )
    })
}

/// As `vep_sampler_open_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_sampler_open_f64(
    sampler: *mut vep_sampler<f64>,
    model: *const vep_model,
    output: usize,
    rows: *const f64,
    rows_len: usize,
    seed: u64,
    memory: *mut f64,
    memory_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        open(
            sampler, model, output, rows, rows_len, seed, memory, memory_len,
        )
    })
}

/// The next draw of the noise-free function, or of a classifier's probability: one number a row.
/// Cost: up to rows^2. Fails: NUMERICAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_sampler_draw_function_f32(
    sampler: *mut vep_sampler<f32>,
    draw: *mut f32,
    draw_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { function(sampler, draw, draw_len) })
}

/// As `vep_sampler_draw_function_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_sampler_draw_function_f64(
    sampler: *mut vep_sampler<f64>,
    draw: *mut f64,
    draw_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { function(sampler, draw, draw_len) })
}

/// The next draw of observations, or of a classifier's classes as 0 or 1: one number a row.
/// Cost: up to rows^2. Fails: NUMERICAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_sampler_draw_observations_f32(
    sampler: *mut vep_sampler<f32>,
    draw: *mut f32,
    draw_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { observations(sampler, draw, draw_len) })
}

/// As `vep_sampler_draw_observations_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_sampler_draw_observations_f64(
    sampler: *mut vep_sampler<f64>,
    draw: *mut f64,
    draw_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { observations(sampler, draw, draw_len) })
}

/// The next draw of observations that each have their own standard deviation, or NaN for that of a
/// typical training row. Both arrays have `draw_len` numbers.
/// Cost: up to rows^2. Fails: as `vep_predictor_set_uncertainty_f32`; NUMERICAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_sampler_draw_observations_with_f32(
    sampler: *mut vep_sampler<f32>,
    uncertainties: *const f32,
    draw: *mut f32,
    draw_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { observations_with(sampler, uncertainties, draw, draw_len) })
}

/// As `vep_sampler_draw_observations_with_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_sampler_draw_observations_with_f64(
    sampler: *mut vep_sampler<f64>,
    uncertainties: *const f64,
    draw: *mut f64,
    draw_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { observations_with(sampler, uncertainties, draw, draw_len) })
}
