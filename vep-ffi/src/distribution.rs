//! The predictive distribution, from a predictor or from an updater.

use crate::boundary::guard;
use crate::handle::{Handle, Precision, state_mut};
use crate::pointer::{Out, array};
use crate::predictor::{Predicting, at_row, vep_predictor};
use crate::status::{Result, vep_status};
use vep_core::Prediction;

/// A prediction with its central intervals.
#[repr(C)]
pub struct vep_prediction<T> {
    /// Also the mean, unless the target is logarithmic or bent.
    median: T,
    /// The variance of the noise-free function.
    latent_variance: T,
    /// The interval for a new observation begins here.
    lower: T,
    upper: T,
    /// The interval for the noise-free function begins here.
    latent_lower: T,
    latent_upper: T,
}

/// How well an observation agrees with the model.
#[repr(C)]
pub struct vep_score<T> {
    /// The natural logarithm of the predictive density.
    log_density: T,
    /// The probability of an observation at least this far out, on either side.
    tail_probability: T,
    /// 1 for an ordinary observation, near 0 for a glitch. Gaussian noise gives 1 to all.
    weight: T,
}

/// What a predictor and an updater have in common.
pub(crate) trait Source<T> {
    fn latent_at(&mut self, row: &[T]) -> Result<(T, T)>;
    fn prediction_at(&mut self, row: &[T]) -> Result<Prediction<'_, T>>;
    fn valid_prediction_at(&mut self, row: &[T]) -> Result<Prediction<'_, T>>;
}

impl<T: Precision> Source<T> for Predicting<T> {
    #[inline(always)]
    fn latent_at(&mut self, row: &[T]) -> Result<(T, T)> {
        Ok(self.predictor.latent(row)?)
    }

    #[inline(always)]
    fn prediction_at(&mut self, row: &[T]) -> Result<Prediction<'_, T>> {
        Ok(self.predictor.predict(row)?)
    }

    #[inline(always)]
    fn valid_prediction_at(&mut self, row: &[T]) -> Result<Prediction<'_, T>> {
        Ok(self.predictor.predict_valid(row)?)
    }
}

pub(crate) unsafe fn latent_at<T: Precision>(
    handle: *mut impl Handle<State: Source<T>>,
    row: *const T,
    row_len: usize,
    median: *mut T,
    variance: *mut T,
) -> Result<()> {
    // SAFETY: the header's contract.
    let (source, row, median, variance) = unsafe {
        (
            state_mut(handle)?,
            array(row, row_len)?,
            Out::new(median)?,
            Out::new(variance)?,
        )
    };
    let latent = source.latent_at(row)?;
    median.set(latent.0);
    variance.set(latent.1);
    Ok(())
}

impl<T: Precision> vep_prediction<T> {
    #[inline(always)]
    fn new(prediction: &Prediction<T>, level: T) -> Result<Self> {
        let (lower, upper) = prediction.interval(level.must_be_finite()?)?;
        let (latent_lower, latent_upper) = prediction.latent_interval(level)?;
        Ok(Self {
            median: prediction.median()?,
            latent_variance: prediction.latent_variance()?,
            lower,
            upper,
            latent_lower,
            latent_upper,
        })
    }
}

pub(crate) unsafe fn predict_at<T: Precision, H: Handle<State: Source<T>>>(
    handle: *mut H,
    row: *const T,
    row_len: usize,
    level: T,
    out: *mut vep_prediction<T>,
) -> Result<()> {
    let ask =
        |source: &mut H::State, row: &[T]| vep_prediction::new(&source.prediction_at(row)?, level);
    // SAFETY: the header's contract.
    unsafe { at_row(handle, (row, row_len), out, ask) }
}

pub(crate) unsafe fn predict_valid_at<T: Precision, H: Handle<State: Source<T>>>(
    handle: *mut H,
    row: *const T,
    row_len: usize,
    level: T,
    out: *mut vep_prediction<T>,
) -> Result<()> {
    let ask = |source: &mut H::State, row: &[T]| {
        vep_prediction::new(&source.valid_prediction_at(row)?, level)
    };
    // SAFETY: the header's contract.
    unsafe { at_row(handle, (row, row_len), out, ask) }
}

pub(crate) unsafe fn quantile_at<T: Precision, H: Handle<State: Source<T>>>(
    handle: *mut H,
    row: *const T,
    row_len: usize,
    probability: T,
    out: *mut T,
) -> Result<()> {
    let ask = |source: &mut H::State, row: &[T]| {
        Ok(source
            .prediction_at(row)?
            .quantile(probability.must_be_finite()?)?)
    };
    // SAFETY: the header's contract.
    unsafe { at_row(handle, (row, row_len), out, ask) }
}

pub(crate) unsafe fn score_at<T: Precision, H: Handle<State: Source<T>>>(
    handle: *mut H,
    row: *const T,
    row_len: usize,
    observation: T,
    out: *mut vep_score<T>,
) -> Result<()> {
    let ask = |source: &mut H::State, row: &[T]| {
        let prediction = source.prediction_at(row)?;
        Ok(vep_score {
            log_density: prediction.log_density(observation)?,
            tail_probability: prediction.tail_probability(observation)?,
            weight: prediction.weight(observation)?,
        })
    };
    // SAFETY: the header's contract.
    unsafe { at_row(handle, (row, row_len), out, ask) }
}

/// The median and the variance of the noise-free function, or of a classifier's log odds. For a
/// logarithmic or a bent target the variance is converted by the slope at the median.
/// Cost: M^2.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_latent_f32(
    predictor: *mut vep_predictor<f32>,
    row: *const f32,
    row_len: usize,
    median: *mut f32,
    variance: *mut f32,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { latent_at(predictor, row, row_len, median, variance) })
}

/// As `vep_predictor_latent_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_latent_f64(
    predictor: *mut vep_predictor<f64>,
    row: *const f64,
    row_len: usize,
    median: *mut f64,
    variance: *mut f64,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { latent_at(predictor, row, row_len, median, variance) })
}

/// A regression's prediction, with intervals that hold with probability `level`, such as 0.95.
/// Cost: M^2, and a bounded search for each interval.
/// Fails: UNSUPPORTED for a classifier; OUT_OF_RANGE unless 0 < level < 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_predict_f32(
    predictor: *mut vep_predictor<f32>,
    row: *const f32,
    row_len: usize,
    level: f32,
    prediction: *mut vep_prediction<f32>,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { predict_at(predictor, row, row_len, level, prediction) })
}

/// As `vep_predictor_predict_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_predict_f64(
    predictor: *mut vep_predictor<f64>,
    row: *const f64,
    row_len: usize,
    level: f64,
    prediction: *mut vep_prediction<f64>,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { predict_at(predictor, row, row_len, level, prediction) })
}

/// As `vep_predictor_predict_f32`, but `lower` and `upper` are for a valid reading: one that is no
/// glitch. They are its quantiles at `(1 - level) / 2` and `(1 + level) / 2`, so this call gives any
/// of those too. With Gaussian noise every reading is valid.
/// Cost: M^2, and a bounded search for each interval.
/// Fails: UNSUPPORTED for a classifier; OUT_OF_RANGE unless 0 < level < 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_predict_valid_f32(
    predictor: *mut vep_predictor<f32>,
    row: *const f32,
    row_len: usize,
    level: f32,
    prediction: *mut vep_prediction<f32>,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { predict_valid_at(predictor, row, row_len, level, prediction) })
}

/// As `vep_predictor_predict_valid_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_predict_valid_f64(
    predictor: *mut vep_predictor<f64>,
    row: *const f64,
    row_len: usize,
    level: f64,
    prediction: *mut vep_prediction<f64>,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { predict_valid_at(predictor, row, row_len, level, prediction) })
}

/// The value that a new observation stays below with this probability.
/// Cost: M^2, and a bounded search.
/// Fails: UNSUPPORTED for a classifier; OUT_OF_RANGE unless 0 < probability < 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_quantile_f32(
    predictor: *mut vep_predictor<f32>,
    row: *const f32,
    row_len: usize,
    probability: f32,
    quantile: *mut f32,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { quantile_at(predictor, row, row_len, probability, quantile) })
}

/// As `vep_predictor_quantile_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_quantile_f64(
    predictor: *mut vep_predictor<f64>,
    row: *const f64,
    row_len: usize,
    probability: f64,
    quantile: *mut f64,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { quantile_at(predictor, row, row_len, probability, quantile) })
}

/// Judges an observation of a regression's target.
/// Cost: M^2.
/// Fails: UNSUPPORTED for a classifier; OUT_OF_RANGE for a logarithmic target of 0 or less.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_score_f32(
    predictor: *mut vep_predictor<f32>,
    row: *const f32,
    row_len: usize,
    observation: f32,
    score: *mut vep_score<f32>,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { score_at(predictor, row, row_len, observation, score) })
}

/// As `vep_predictor_score_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_score_f64(
    predictor: *mut vep_predictor<f64>,
    row: *const f64,
    row_len: usize,
    observation: f64,
    score: *mut vep_score<f64>,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { score_at(predictor, row, row_len, observation, score) })
}
