//! Calibrating a device of a fleet, and predicting for it.

use crate::boundary::guard;
use crate::handle::{self, Precision, state};
use crate::model::vep_model;
use crate::pointer::{Out, array, array_mut, array_or_none};
use crate::predictor::{Predicting, vep_predictor};
use crate::status::{Result, vep_status};

/// What a calibration says of a device and its readings.
#[repr(C)]
pub struct vep_calibration<T> {
    /// The probability that an ordinary device of the fleet gives readings at least so far out.
    tail_probability: T,
    /// How many readings were taken for glitches. They count for nothing.
    rejected: u32,
}

unsafe fn calibrate<T: Precision>(
    (model, output): (*const vep_model, usize),
    [rows, readings]: [(*const T, usize); 2],
    [scratch, device]: [(*mut T, usize); 2],
    out: *mut vep_calibration<T>,
) -> Result<()> {
    // SAFETY: the header's contract.
    let (model, rows, readings, scratch, device, out) = unsafe {
        (
            state(model)?,
            array_or_none(rows.0, rows.1)?,
            array_or_none(readings.0, readings.1)?,
            array_mut(scratch.0, scratch.1)?,
            array_mut(device.0, device.1)?,
            Out::new(out)?,
        )
    };
    let found = model
        .fleet(output)?
        .calibrate(rows, readings, scratch, device)?;
    out.set(vep_calibration {
        tail_probability: found.tail_probability,
        rejected: found.rejected as u32,
    });
    Ok(())
}

unsafe fn open_device<T: Precision>(
    predictor: *mut vep_predictor<T>,
    (model, output): (*const vep_model, usize),
    (device, device_len): (*const T, usize),
    (memory, memory_len): (*mut T, usize),
) -> Result<()> {
    // SAFETY: the header's contract. A device's predictor has its scratch at the end of its memory.
    unsafe {
        handle::open(predictor, || {
            let (model, device) = (state(model)?, array(device, device_len)?);
            let fleet = model.fleet(output)?;
            let opened = fleet.predictor(device, array_mut(memory, memory_len)?)?;
            let scratch = memory.add(fleet.predictor_len() - model.scratch_len());
            Ok(Predicting {
                predictor: opened,
                scratch: core::ptr::slice_from_raw_parts_mut(scratch, model.scratch_len()),
            })
        })
    }
}

/// For a model that was fitted on a fleet: gives how many numbers a device has, and memory that is
/// enough to calibrate it from so many readings or to open its predictor. Both count elements of either
/// float type.
/// Cost: slight. Fails: INDEX; UNSUPPORTED for any other model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_device_measure(
    model: *const vep_model,
    output: usize,
    reading_count: usize,
    device_len: *mut usize,
    memory_len: *mut usize,
) -> vep_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (model, device_len, memory_len) =
            unsafe { (state(model)?, Out::new(device_len)?, Out::new(memory_len)?) };
        let fleet = model.fleet(output)?;
        device_len.set(fleet.device_len());
        memory_len.set(
            fleet
                .calibration_len(reading_count)
                .max(fleet.predictor_len()),
        );
        Ok(())
    })
}

/// Finds a device's numbers from its readings of the target, with one of the `rows` for each. The
/// numbers may be kept in EEPROM. A glitch is rejected where most of the other readings speak against it.
/// Cost: a prediction for each reading, and for a few readings their number squared.
/// Fails: INDEX, PRECISION or TOO_SMALL; UNSUPPORTED unless the model is of a fleet; OUT_OF_RANGE for a
/// logarithmic target of 0 or less.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_device_calibrate_f32(
    model: *const vep_model,
    output: usize,
    rows: *const f32,
    rows_len: usize,
    readings: *const f32,
    readings_len: usize,
    scratch: *mut f32,
    scratch_len: usize,
    device: *mut f32,
    device_len: usize,
    calibration: *mut vep_calibration<f32>,
) -> vep_status {
    let (given, lent) = (
        [(rows, rows_len), (readings, readings_len)],
        [(scratch, scratch_len), (device, device_len)],
    );
    // SAFETY: the header's contract.
    guard(|| unsafe { calibrate((model, output), given, lent, calibration) })
}

/// As `vep_device_calibrate_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_device_calibrate_f64(
    model: *const vep_model,
    output: usize,
    rows: *const f64,
    rows_len: usize,
    readings: *const f64,
    readings_len: usize,
    scratch: *mut f64,
    scratch_len: usize,
    device: *mut f64,
    device_len: usize,
    calibration: *mut vep_calibration<f64>,
) -> vep_status {
    let (given, lent) = (
        [(rows, rows_len), (readings, readings_len)],
        [(scratch, scratch_len), (device, device_len)],
    );
    // SAFETY: the header's contract.
    guard(|| unsafe { calibrate((model, output), given, lent, calibration) })
}

/// Opens a predictor for one device, whose numbers it copies. Zeros give the fleet's mean and spread, as
/// `vep_predictor_open_f32` does. Unlike that call's scratch, the memory is this predictor's alone.
/// Cost: a few predictions. Fails: INDEX, PRECISION or TOO_SMALL; UNSUPPORTED unless the model is of a
/// fleet; FOREIGN_DEVICE for a device that another model calibrated, and NOT_FINITE for erased memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_open_device_f32(
    predictor: *mut vep_predictor<f32>,
    model: *const vep_model,
    output: usize,
    device: *const f32,
    device_len: usize,
    memory: *mut f32,
    memory_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        open_device(
            predictor,
            (model, output),
            (device, device_len),
            (memory, memory_len),
        )
    })
}

/// As `vep_predictor_open_device_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_predictor_open_device_f64(
    predictor: *mut vep_predictor<f64>,
    model: *const vep_model,
    output: usize,
    device: *const f64,
    device_len: usize,
    memory: *mut f64,
    memory_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        open_device(
            predictor,
            (model, output),
            (device, device_len),
            (memory, memory_len),
        )
    })
}
