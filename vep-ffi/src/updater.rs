//! Online updates.

use crate::boundary::guard;
use crate::distribution::{
    Source, latent_at, predict_at, predict_valid_at, quantile_at, score_at, vep_prediction,
    vep_score,
};
use crate::handle::{self, Handle, Precision, measure, state, state_mut, tag};
use crate::model::vep_model;
use crate::pointer::{addresses, array_mut, destination};
use crate::predictor::at_row;
use crate::status::{Result, vep_status};
use core::marker::PhantomData;
use vep_core::{Prediction, Updater};

/// Folds observations into one output of a sparse regression model, whose bytes it leaves as they are.
#[repr(C)]
pub struct vep_updater<T> {
    tag: u64,
    opaque: [usize; 126],
    precision: PhantomData<T>,
}

pub(crate) struct Updating<T: 'static> {
    pub updater: Updater<'static, T>,
}

impl<T: Precision> Handle for vep_updater<T> {
    type State = Updating<T>;
    const TAG: u64 = tag(b"vepupdt\0") | T::TAG;
}

impl<T: Precision> Source<T> for Updating<T> {
    fn latent_at(&mut self, row: &[T]) -> Result<(T, T)> {
        Ok(self.updater.latent(row)?)
    }

    fn prediction_at(&mut self, row: &[T]) -> Result<Prediction<'_, T>> {
        Ok(self.updater.predict(row)?)
    }

    fn valid_prediction_at(&mut self, row: &[T]) -> Result<Prediction<'_, T>> {
        Ok(self.updater.predict_valid(row)?)
    }
}

unsafe fn open<T: Precision>(
    updater: *mut vep_updater<T>,
    model: *const vep_model,
    output: usize,
    forgetting: T,
    memory: *mut T,
    memory_len: usize,
) -> Result<()> {
    // SAFETY: the header's contract.
    unsafe {
        handle::open(updater, || {
            let (model, memory) = (state(model)?, array_mut(memory, memory_len)?);
            Ok(Updating {
                updater: model.updater(output, forgetting.must_be_finite()?, memory)?,
            })
        })
    }
}

unsafe fn update<T: Precision>(
    updater: *mut vep_updater<T>,
    row: *const T,
    row_len: usize,
    observation: T,
    weight: *mut T,
) -> Result<()> {
    // SAFETY: the header's contract.
    unsafe {
        at_row(updater, (row, row_len), weight, |state, row| {
            Ok(state.updater.update(row, observation)?)
        })
    }
}

unsafe fn measure_model<T: Precision>(
    updater: *const vep_updater<T>,
    size: *mut usize,
) -> Result<()> {
    // SAFETY: the header's contract.
    unsafe { measure(updater, size, |state| Ok(state.updater.model_len())) }
}

unsafe fn write_model<T: Precision>(
    updater: *mut vep_updater<T>,
    bytes: *mut u8,
    size: usize,
) -> Result<()> {
    // SAFETY: the header's contract.
    unsafe {
        let updater = &mut state_mut(updater)?.updater;
        let source = &addresses(updater.source());
        updater.write_model(destination(bytes, size, source)?)?;
    }
    Ok(())
}

unsafe fn merge_into<T: Precision>(
    updater: *mut vep_updater<T>,
    bytes: *mut u8,
    size: usize,
) -> Result<()> {
    // SAFETY: the header's contract.
    unsafe {
        let updater = &mut state_mut(updater)?.updater;
        let source = &addresses(updater.source());
        Ok(updater.merge_into(destination(bytes, size, source)?)?)
    }
}

/// Gives the memory that an updater needs, in elements of either float type.
/// Cost: slight. Fails: INDEX; UNSUPPORTED for an exact model, a classifier, or a model with a rising
/// or falling input.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_measure(
    model: *const vep_model,
    output: usize,
    memory_len: *mut usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { measure(model, memory_len, |model| Ok(model.updater_len(output)?)) })
}

/// Starts updating an output. Each update scales the weight of all earlier data by `forgetting`,
/// from 0.5 to 1, so about `1 / (1 - forgetting)` observations are remembered; 1 forgets nothing.
/// Cost: M^2. Fails: as `vep_updater_measure`; PRECISION, TOO_SMALL or OUT_OF_RANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_open_f32(
    updater: *mut vep_updater<f32>,
    model: *const vep_model,
    output: usize,
    forgetting: f32,
    memory: *mut f32,
    memory_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { open(updater, model, output, forgetting, memory, memory_len) })
}

/// As `vep_updater_open_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_open_f64(
    updater: *mut vep_updater<f64>,
    model: *const vep_model,
    output: usize,
    forgetting: f64,
    memory: *mut f64,
    memory_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { open(updater, model, output, forgetting, memory, memory_len) })
}

/// Folds in one observation, and gives the weight that it got: 1 fully trusted, near 0 a glitch.
/// `vep_updater_status_f32` then says why. On failure the updater is unchanged.
/// Cost: M^2, as long as M or more observations are remembered.
/// Fails: OUT_OF_RANGE for a logarithmic target of 0 or less.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_update_f32(
    updater: *mut vep_updater<f32>,
    row: *const f32,
    row_len: usize,
    observation: f32,
    weight: *mut f32,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { update(updater, row, row_len, observation, weight) })
}

/// As `vep_updater_update_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_update_f64(
    updater: *mut vep_updater<f64>,
    row: *const f64,
    row_len: usize,
    observation: f64,
    weight: *mut f64,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { update(updater, row, row_len, observation, weight) })
}

/// As `vep_predictor_set_uncertainty_f32`. Updates weigh their observations by it too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_set_uncertainty_f32(
    updater: *mut vep_updater<f32>,
    deviation: f32,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        Ok(state_mut(updater)?
            .updater
            .set_uncertainty(deviation.given())?)
    })
}

/// As `vep_updater_set_uncertainty_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_set_uncertainty_f64(
    updater: *mut vep_updater<f64>,
    deviation: f64,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        Ok(state_mut(updater)?
            .updater
            .set_uncertainty(deviation.given())?)
    })
}

/// As `vep_predictor_latent_f32`, with the updates so far.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_latent_f32(
    updater: *mut vep_updater<f32>,
    row: *const f32,
    row_len: usize,
    median: *mut f32,
    variance: *mut f32,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { latent_at(updater, row, row_len, median, variance) })
}

/// As `vep_updater_latent_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_latent_f64(
    updater: *mut vep_updater<f64>,
    row: *const f64,
    row_len: usize,
    median: *mut f64,
    variance: *mut f64,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { latent_at(updater, row, row_len, median, variance) })
}

/// As `vep_predictor_predict_f32`, with the updates so far.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_predict_f32(
    updater: *mut vep_updater<f32>,
    row: *const f32,
    row_len: usize,
    level: f32,
    prediction: *mut vep_prediction<f32>,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { predict_at(updater, row, row_len, level, prediction) })
}

/// As `vep_updater_predict_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_predict_f64(
    updater: *mut vep_updater<f64>,
    row: *const f64,
    row_len: usize,
    level: f64,
    prediction: *mut vep_prediction<f64>,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { predict_at(updater, row, row_len, level, prediction) })
}

/// As `vep_predictor_predict_valid_f32`, with the updates so far.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_predict_valid_f32(
    updater: *mut vep_updater<f32>,
    row: *const f32,
    row_len: usize,
    level: f32,
    prediction: *mut vep_prediction<f32>,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { predict_valid_at(updater, row, row_len, level, prediction) })
}

/// As `vep_updater_predict_valid_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_predict_valid_f64(
    updater: *mut vep_updater<f64>,
    row: *const f64,
    row_len: usize,
    level: f64,
    prediction: *mut vep_prediction<f64>,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { predict_valid_at(updater, row, row_len, level, prediction) })
}

/// As `vep_predictor_quantile_f32`, with the updates so far.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_quantile_f32(
    updater: *mut vep_updater<f32>,
    row: *const f32,
    row_len: usize,
    probability: f32,
    quantile: *mut f32,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { quantile_at(updater, row, row_len, probability, quantile) })
}

/// As `vep_updater_quantile_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_quantile_f64(
    updater: *mut vep_updater<f64>,
    row: *const f64,
    row_len: usize,
    probability: f64,
    quantile: *mut f64,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { quantile_at(updater, row, row_len, probability, quantile) })
}

/// As `vep_predictor_score_f32`, with the updates so far.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_score_f32(
    updater: *mut vep_updater<f32>,
    row: *const f32,
    row_len: usize,
    observation: f32,
    score: *mut vep_score<f32>,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { score_at(updater, row, row_len, observation, score) })
}

/// As `vep_updater_score_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_score_f64(
    updater: *mut vep_updater<f64>,
    row: *const f64,
    row_len: usize,
    observation: f64,
    score: *mut vep_score<f64>,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { score_at(updater, row, row_len, observation, score) })
}

/// Gives the size of the updated model, which is never more than that of the original.
/// Cost: slight.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_measure_model_f32(
    updater: *const vep_updater<f32>,
    size: *mut usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { measure_model(updater, size) })
}

/// As `vep_updater_measure_model_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_measure_model_f64(
    updater: *const vep_updater<f64>,
    size: *mut usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { measure_model(updater, size) })
}

/// Writes the model with this output updated, to bytes aligned to 8. Updating can go on. Updates in
/// `float` write a model without `double`.
/// The bytes double as scratch: after `VEP_ERROR_NUMERICAL` they hold no model.
/// Cost: M^3. Fails: TOO_SMALL, OVERLAP, PRECISION or NUMERICAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_write_model_f32(
    updater: *mut vep_updater<f32>,
    bytes: *mut u8,
    size: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { write_model(updater, bytes, size) })
}

/// As `vep_updater_write_model_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_write_model_f64(
    updater: *mut vep_updater<f64>,
    bytes: *mut u8,
    size: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { write_model(updater, bytes, size) })
}

/// Puts this output into the bytes that an updater of another output of the same model wrote. After
/// `VEP_ERROR_NUMERICAL` they hold no model.
/// Cost: M^3. Fails: as `vep_model_open`; UNSUPPORTED for another model; OVERLAP or NUMERICAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_merge_into_f32(
    updater: *mut vep_updater<f32>,
    bytes: *mut u8,
    size: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { merge_into(updater, bytes, size) })
}

/// As `vep_updater_merge_into_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_merge_into_f64(
    updater: *mut vep_updater<f64>,
    bytes: *mut u8,
    size: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { merge_into(updater, bytes, size) })
}
