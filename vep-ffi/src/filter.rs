//! Running a lagged model beside its plant.

use crate::boundary::guard;
use crate::handle::{self, Handle, Precision, measure, state, state_mut, tag};
use crate::model::vep_model;
use crate::pointer::{array_mut, array_or_none, check, optional_mut};
use crate::sized::{Growing, SizedOut};
use crate::status::{Result, vep_status, vep_status::*};
use core::marker::PhantomData;
use core::mem::MaybeUninit;
use vep_core::{Filter, Forecast};

/// Runs a lagged model one step at a time. It distrusts readings that the model cannot explain, and
/// coasts through them and through gaps. It holds a wild input, and follows a load on the plant; a
/// vep_policy has the choices. Steps without readings are a simulation.
#[repr(C)]
pub struct vep_filter<T> {
    tag: u64,
    opaque: [usize; 78],
    precision: PhantomData<T>,
}

pub(crate) struct Filtering<T: 'static> {
    pub filter: Filter<'static, T>,
    outputs: usize,
}

impl<T: Precision> Handle for vep_filter<T> {
    type State = Filtering<T>;
    const TAG: u64 = tag(b"vepfilt\0") | T::TAG;
}

/// What a step says about one output.
#[repr(C)]
pub struct vep_estimate<T> {
    /// The cleaned value: the median of the true one, given this reading and all before it.
    value: T,
    /// The interval of that true value begins here.
    lower: T,
    upper: T,
    /// The probability that the reading was no glitch; 0 if there was none.
    weight: T,
    /// The median that was expected before this step's readings.
    prediction: T,
    /// The interval that a valid reading was expected in begins here.
    prediction_lower: T,
    prediction_upper: T,
    /// The lags are still filling, so the step rests on the readings alone.
    is_warming_up: bool,
    /// An input or a target is outside its training range.
    extrapolates: bool,
}

/// Where a forecast goes. The last two arrays may each be left null with a length of 0, which saves
/// their cost.
#[repr(C)]
pub struct vep_forecast<T> {
    /// `[step][output]`. Its length sets the number of steps.
    medians: *mut T,
    medians_len: usize,
    /// `[step][output]`: the variances of the true values.
    variances: *mut T,
    variances_len: usize,
    /// `[step][output][step of the input][input]`: the derivatives of the medians in the future inputs.
    jacobians: *mut T,
    jacobians_len: usize,
}

/// Facts about an output of a lagged model. The errors are root mean squares on stretches of the log
/// that its weights were not fitted on, or 0 if the model does not hold them.
#[repr(C)]
pub struct vep_dynamics_info {
    size: usize,
    /// The longest lag of any column: the steps that a filter needs before the model takes over.
    warm_up: usize,
    /// The error of a run that saw only the inputs.
    free_run_error: f64,
    /// The error one step ahead of the readings.
    one_step_error: f64,
    /// The error of the best constant.
    constant_error: f64,
}

// SAFETY: it begins with its size, and holds only plain values.
unsafe impl Growing for vep_dynamics_info {}

unsafe fn open<T: Precision>(
    filter: *mut vep_filter<T>,
    model: *const vep_model,
    level: T,
    memory: *mut T,
    memory_len: usize,
) -> Result<()> {
    // SAFETY: the header's contract.
    unsafe {
        handle::open(filter, || {
            let (model, memory) = (state(model)?, array_mut(memory, memory_len)?);
            Ok(Filtering {
                filter: model.filter(level.must_be_finite()?, memory)?,
                outputs: model.output_count(),
            })
        })
    }
}

unsafe fn step<T: Precision>(
    filter: *mut vep_filter<T>,
    (inputs, inputs_len): (*const T, usize),
    (readings, readings_len): (*const T, usize),
    (estimates, estimates_len): (*mut vep_estimate<T>, usize),
) -> Result<()> {
    // SAFETY: the header's contract. The results may not be initialised yet.
    let (Filtering { filter, outputs }, inputs, readings, estimates) = unsafe {
        (
            state_mut(filter)?,
            array_or_none(inputs, inputs_len)?,
            array_or_none(readings, readings_len)?,
            array_mut(
                estimates.cast::<MaybeUninit<vep_estimate<T>>>(),
                estimates_len,
            )?,
        )
    };
    if estimates_len != *outputs {
        return Err(VEP_ERROR_LENGTH);
    }
    filter.step(inputs, readings)?;
    // Nothing is written unless all can be. The first is found only once, since most models have no other.
    (1..*outputs).try_for_each(|output| filter.estimate(output).map(drop))?;
    for (output, out) in estimates.iter_mut().enumerate() {
        let found = filter.estimate(output)?;
        out.write(vep_estimate {
            value: found.value,
            lower: found.interval.0,
            upper: found.interval.1,
            weight: found.weight,
            prediction: found.prediction,
            prediction_lower: found.prediction_interval.0,
            prediction_upper: found.prediction_interval.1,
            is_warming_up: found.is_warming_up,
            extrapolates: found.extrapolates,
        });
    }
    Ok(())
}

unsafe fn forecast<T: Precision>(
    filter: *mut vep_filter<T>,
    (inputs, inputs_len): (*const T, usize),
    (scratch, scratch_len): (*mut T, usize),
    results: *const vep_forecast<T>,
) -> Result<()> {
    check(results, 1)?;
    // SAFETY: `results` was just checked; the rest is the header's contract.
    unsafe {
        let (results, filter) = (&*results, &mut state_mut(filter)?.filter);
        let results = Forecast {
            medians: array_mut(results.medians, results.medians_len)?,
            variances: optional_mut(results.variances, results.variances_len)?,
            jacobians: optional_mut(results.jacobians, results.jacobians_len)?,
        };
        let (inputs, scratch) = (
            array_or_none(inputs, inputs_len)?,
            array_mut(scratch, scratch_len)?,
        );
        Ok(filter.forecast(inputs, scratch, results)?)
    }
}

/// Gives the facts about an output of a lagged model.
/// Cost: slight. Fails: INDEX; UNSUPPORTED for a model without lags.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_model_describe_dynamics(
    model: *const vep_model,
    output: usize,
    info: *mut vep_dynamics_info,
) -> vep_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (model, info) = unsafe { (state(model)?, SizedOut::new(info)?) };
        let dynamics = model.dynamics().ok_or(VEP_ERROR_UNSUPPORTED)?;
        dynamics.target_lags(output).ok_or(VEP_ERROR_INDEX)?;
        let run = dynamics.free_run(output);
        info.set(vep_dynamics_info {
            size: size_of::<vep_dynamics_info>(),
            warm_up: dynamics.warm_up(),
            free_run_error: run.map_or(0.0, |run| run.error),
            one_step_error: run.map_or(0.0, |run| run.one_step_error),
            constant_error: run.map_or(0.0, |run| run.constant_error),
        });
        Ok(())
    })
}

/// Gives the memory that a filter needs, in elements of either float type.
/// Cost: slight. Fails: MALFORMED; UNSUPPORTED for a model without lags.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_filter_measure(
    model: *const vep_model,
    memory_len: *mut usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { measure(model, memory_len, |model| Ok(model.filter_len()?)) })
}

/// Gives the scratch that a forecast of up to so many steps needs, in elements of either float type.
/// Cost: slight. Fails: as `vep_filter_measure`; OVER_LIMIT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_filter_measure_forecast(
    model: *const vep_model,
    steps: usize,
    scratch_len: *mut usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { measure(model, scratch_len, |model| Ok(model.forecast_len(steps)?)) })
}

/// Starts a filter whose intervals hold with probability `level`.
/// Cost: the lags. Fails: as `vep_filter_measure`; OUT_OF_RANGE, PRECISION or TOO_SMALL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_filter_open_f32(
    filter: *mut vep_filter<f32>,
    model: *const vep_model,
    level: f32,
    memory: *mut f32,
    memory_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { open(filter, model, level, memory, memory_len) })
}

/// As `vep_filter_open_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_filter_open_f64(
    filter: *mut vep_filter<f64>,
    model: *const vep_model,
    level: f64,
    memory: *mut f64,
    memory_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { open(filter, model, level, memory, memory_len) })
}

/// Takes one step, with its inputs and a reading of each output, and gives an estimate of each. A
/// reading that is NaN or infinite is absent, and so are all if `readings` is null with a length of 0.
/// So may `inputs` be for a model that has none. An input far beyond its training range is held at its
/// last good value, as `vep_filter_health_f32` then says. A bad argument leaves the filter as it was.
/// Cost: M^2 for each output, and the square of the outputs' lags; every step has the same bound.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_filter_step_f32(
    filter: *mut vep_filter<f32>,
    inputs: *const f32,
    inputs_len: usize,
    readings: *const f32,
    readings_len: usize,
    estimates: *mut vep_estimate<f32>,
    estimates_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        step(
            filter,
            (inputs, inputs_len),
            (readings, readings_len),
            (estimates, estimates_len),
        )
    })
}

/// As `vep_filter_step_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_filter_step_f64(
    filter: *mut vep_filter<f64>,
    inputs: *const f64,
    inputs_len: usize,
    readings: *const f64,
    readings_len: usize,
    estimates: *mut vep_estimate<f64>,
    estimates_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        step(
            filter,
            (inputs, inputs_len),
            (readings, readings_len),
            (estimates, estimates_len),
        )
    })
}

/// Gives what further steps without readings would, for `inputs` of `[step][input]`. The filter stays
/// as it is.
/// Cost: a step for each, or M without variances; Jacobians add the square of the steps.
/// Fails: NOT_WARM or TOO_SMALL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_filter_forecast_f32(
    filter: *mut vep_filter<f32>,
    inputs: *const f32,
    inputs_len: usize,
    scratch: *mut f32,
    scratch_len: usize,
    results: *const vep_forecast<f32>,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        forecast(
            filter,
            (inputs, inputs_len),
            (scratch, scratch_len),
            results,
        )
    })
}

/// As `vep_filter_forecast_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_filter_forecast_f64(
    filter: *mut vep_filter<f64>,
    inputs: *const f64,
    inputs_len: usize,
    scratch: *mut f64,
    scratch_len: usize,
    results: *const vep_forecast<f64>,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        forecast(
            filter,
            (inputs, inputs_len),
            (scratch, scratch_len),
            results,
        )
    })
}

/// Forgets all past steps, as for a new recording.
/// Cost: the square of the outputs' lags.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_filter_reset_f32(filter: *mut vep_filter<f32>) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { state_mut(filter).map(|state| state.filter.reset()) })
}

/// As `vep_filter_reset_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_filter_reset_f64(filter: *mut vep_filter<f64>) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { state_mut(filter).map(|state| state.filter.reset()) })
}
