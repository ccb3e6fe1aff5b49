//! What a prediction, an update or a step says of its data, and how bad data is answered.

use crate::boundary::guard;
use crate::filter::vep_filter;
use crate::handle::{Precision, state, state_mut};
use crate::pointer::Out;
use crate::predictor::{at_row, vep_predictor};
use crate::sized::{self, Growing};
use crate::status::{Result, vep_status};
use crate::updater::vep_updater;
use vep_core::{Follow, Health, Policy, Status};

/// For a policy's `follow_after`.
pub const VEP_FOLLOW_NEVER: u32 = 0xffff_ffff;

/// The state of the inputs and of the reading. Later releases may add values.
#[repr(i32)]
#[derive(Clone, Copy)]
pub enum vep_condition {
    /// An input is no number or no known category. For a filter or an updater, so is one that is far
    /// beyond its training range.
    VEP_CONDITION_BAD_INPUT = -1,
    VEP_CONDITION_OK = 0,
    /// An input, or a filter's estimate, is outside its training range, or a classifier's row is unlike
    /// any in training. The result is a guess.
    VEP_CONDITION_OUTSIDE = 1,
    /// The readings have left what the fitted model gives for the inputs.
    VEP_CONDITION_DRIFTING = 2,
    /// The reading is not believed.
    VEP_CONDITION_GLITCH = 3,
    /// Readings that were distrusted are followed from here on.
    VEP_CONDITION_RELOCKED = 4,
    /// The sensor repeats a reading that should have changed. It is not believed until it moves.
    VEP_CONDITION_STUCK = 5,
}

/// A verdict on a row of inputs and its reading.
#[repr(C)]
pub struct vep_health<T> {
    /// The probability that a reading which is no glitch is at least this far out; 1 without a reading.
    valid_tail_probability: T,
    status: vep_condition,
}

/// How a filter or an updater answers bad data. A field that is 0 has its default.
#[repr(C)]
pub struct vep_policy {
    size: usize,
    /// The readings that must keep disagreeing with the model before they are believed, or
    /// VEP_FOLLOW_NEVER. By default a filter follows a load from its third reading, and a jump after
    /// about 25; an updater follows after about 20.
    follow_after: u32,
    /// The share of healthy steps that may be called drifting or stuck; 0.001 by default.
    false_alarms: f32,
    /// The least and the greatest factor that a filter may learn on the effect of the inputs; 1 by default.
    least_gain: f32,
    greatest_gain: f32,
    /// Unless it is 0, an input that is no number or no known category is held or passed over, as a
    /// wild one is. By default the call fails.
    accepts_bad_inputs: u32,
}

// SAFETY: it begins with its size, and holds only plain numbers.
unsafe impl Growing for vep_policy {}

impl From<Status> for vep_condition {
    fn from(status: Status) -> Self {
        match status {
            Status::Ok => Self::VEP_CONDITION_OK,
            Status::Outside => Self::VEP_CONDITION_OUTSIDE,
            Status::Drifting => Self::VEP_CONDITION_DRIFTING,
            Status::Glitch => Self::VEP_CONDITION_GLITCH,
            Status::Relocked => Self::VEP_CONDITION_RELOCKED,
            Status::Stuck => Self::VEP_CONDITION_STUCK,
            _ => Self::VEP_CONDITION_BAD_INPUT,
        }
    }
}

impl<T> From<Health<T>> for vep_health<T> {
    fn from(health: Health<T>) -> Self {
        Self {
            valid_tail_probability: health.valid_tail_probability,
            status: health.status.into(),
        }
    }
}

unsafe fn read_policy(given: *const vep_policy) -> Result<Policy> {
    // SAFETY: the header's contract.
    let (given, mut policy) = (unsafe { sized::read(given)? }, Policy::default());
    let or = |own: f32, default| {
        if own == 0.0 {
            Ok(default)
        } else {
            own.must_be_finite()
        }
    };
    policy.follow = match given.follow_after {
        0 => Follow::Auto,
        VEP_FOLLOW_NEVER => Follow::Never,
        readings => Follow::After(readings),
    };
    policy.false_alarms = or(given.false_alarms, policy.false_alarms)?;
    policy.gain = (or(given.least_gain, 1.0)?, or(given.greatest_gain, 1.0)?);
    policy.accepts_bad_inputs = given.accepts_bad_inputs != 0;
    Ok(policy)
}

unsafe fn of_prediction<T: Precision>(
    predictor: *mut vep_predictor<T>,
    row: (*const T, usize),
    reading: T,
    health: *mut vep_health<T>,
) -> Result<()> {
    // SAFETY: the header's contract.
    unsafe {
        at_row(predictor, row, health, |state, row| {
            Ok(state.predictor.health(row, reading.given())?.into())
        })
    }
}

unsafe fn of_updated_prediction<T: Precision>(
    updater: *mut vep_updater<T>,
    row: (*const T, usize),
    reading: T,
    health: *mut vep_health<T>,
) -> Result<()> {
    // SAFETY: the header's contract.
    unsafe {
        at_row(updater, row, health, |state, row| {
            Ok(state.updater.health(row, reading.given())?.into())
        })
    }
}

unsafe fn of_update<T: Precision>(
    updater: *const vep_updater<T>,
    status: *mut vep_condition,
) -> Result<()> {
    // SAFETY: the header's contract.
    let (state, status) = unsafe { (state(updater)?, Out::new(status)?) };
    status.set(state.updater.status().into());
    Ok(())
}

unsafe fn of_step<T: Precision>(
    filter: *mut vep_filter<T>,
    output: usize,
    health: *mut vep_health<T>,
) -> Result<()> {
    // SAFETY: the header's contract.
    let (state, health) = unsafe { (state_mut(filter)?, Out::new(health)?) };
    health.set(state.filter.health(output)?.into());
    Ok(())
}

unsafe fn adaptation<T: Precision>(
    filter: *mut vep_filter<T>,
    output: usize,
    offset: *mut T,
    gain: *mut T,
) -> Result<()> {
    // SAFETY: the header's contract.
    let (state, offset, gain) = unsafe { (state_mut(filter)?, Out::new(offset)?, Out::new(gain)?) };
    let estimate = state.filter.estimate(output)?;
    offset.set(estimate.offset);
    gain.set(estimate.gain);
    Ok(())
}

/// Says whether a prediction at this row can be relied on, and whether a reading agrees with it. The
/// reading is NaN for none. A bad input is no failure here, but a status.
/// Cost: the inputs; with a reading, two predictions. Fails: UNSUPPORTED for a classifier's reading.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_health_f32(
    predictor: *mut vep_predictor<f32>,
    row: *const f32,
    row_len: usize,
    reading: f32,
    health: *mut vep_health<f32>,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { of_prediction(predictor, (row, row_len), reading, health) })
}

/// As `vep_predictor_health_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_health_f64(
    predictor: *mut vep_predictor<f64>,
    row: *const f64,
    row_len: usize,
    reading: f64,
    health: *mut vep_health<f64>,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { of_prediction(predictor, (row, row_len), reading, health) })
}

/// As `vep_predictor_health_f32`, with the updates so far. It changes nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_health_f32(
    updater: *mut vep_updater<f32>,
    row: *const f32,
    row_len: usize,
    reading: f32,
    health: *mut vep_health<f32>,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { of_updated_prediction(updater, (row, row_len), reading, health) })
}

/// As `vep_updater_health_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_health_f64(
    updater: *mut vep_updater<f64>,
    row: *const f64,
    row_len: usize,
    reading: f64,
    health: *mut vep_health<f64>,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { of_updated_prediction(updater, (row, row_len), reading, health) })
}

/// Gives the gravest thing that the latest update found.
/// Cost: slight.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_status_f32(
    updater: *const vep_updater<f32>,
    status: *mut vep_condition,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { of_update(updater, status) })
}

/// As `vep_updater_status_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_status_f64(
    updater: *const vep_updater<f64>,
    status: *mut vep_condition,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { of_update(updater, status) })
}

/// Chooses how an updater answers bad data. What it has learned stays.
/// Cost: slight. Fails: OUT_OF_RANGE; UNSUPPORTED for a gain.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_set_policy_f32(
    updater: *mut vep_updater<f32>,
    policy: *const vep_policy,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        Ok(state_mut(updater)?
            .updater
            .set_policy(&read_policy(policy)?)?)
    })
}

/// As `vep_updater_set_policy_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_updater_set_policy_f64(
    updater: *mut vep_updater<f64>,
    policy: *const vep_policy,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        Ok(state_mut(updater)?
            .updater
            .set_policy(&read_policy(policy)?)?)
    })
}

/// Gives the gravest thing that the latest step found about an output, and how far out its reading was.
/// Cost: the lags. Fails: INDEX; NOT_WARM before the first step.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_filter_health_f32(
    filter: *mut vep_filter<f32>,
    output: usize,
    health: *mut vep_health<f32>,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { of_step(filter, output, health) })
}

/// As `vep_filter_health_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_filter_health_f64(
    filter: *mut vep_filter<f64>,
    output: usize,
    health: *mut vep_health<f64>,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { of_step(filter, output, health) })
}

/// Gives how far an output's cleaned value is from what the model would give without readings, and the
/// learned factor on the effect of the inputs.
/// Cost: the lags. Fails: as `vep_filter_health_f32`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_filter_adaptation_f32(
    filter: *mut vep_filter<f32>,
    output: usize,
    offset: *mut f32,
    gain: *mut f32,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { adaptation(filter, output, offset, gain) })
}

/// As `vep_filter_adaptation_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_filter_adaptation_f64(
    filter: *mut vep_filter<f64>,
    output: usize,
    offset: *mut f64,
    gain: *mut f64,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { adaptation(filter, output, offset, gain) })
}

/// Chooses how a filter answers bad data, and resets it.
/// Cost: as `vep_filter_reset_f32`. Fails: OUT_OF_RANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_filter_set_policy_f32(
    filter: *mut vep_filter<f32>,
    policy: *const vep_policy,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        Ok(state_mut(filter)?
            .filter
            .set_policy(&read_policy(policy)?)?)
    })
}

/// As `vep_filter_set_policy_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_filter_set_policy_f64(
    filter: *mut vep_filter<f64>,
    policy: *const vep_policy,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        Ok(state_mut(filter)?
            .filter
            .set_policy(&read_policy(policy)?)?)
    })
}
