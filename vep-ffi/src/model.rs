//! Opening a model, and what it says about itself.

use crate::boundary::guard;
use crate::data::{COLUMN_KINDS, VEP_TARGET_CLASSES, VEP_TARGET_LOGARITHMIC, VEP_TARGET_NUMBER};
use crate::handle::{self, Handle, state, tag};
use crate::options::{
    MODEL_KINDS, VEP_DIRECTION_FALLING, VEP_DIRECTION_FREE, VEP_DIRECTION_RISING,
};
use crate::pointer::{Out, array};
use crate::sized::{Growing, SizedOut};
use crate::status::{Result, vep_status, vep_status::*};
use core::ffi::c_char;
use core::mem::offset_of;
use vep_core::{BendShape, Model};

/// The column is used on a logarithmic scale.
pub const VEP_BEND_LOGARITHM: u32 = 0;
/// The low end of its range is stretched, as for a knee there.
pub const VEP_BEND_LOW_END: u32 = 1;
/// The high end of its range is stretched.
pub const VEP_BEND_HIGH_END: u32 = 2;
/// There is a step or a sharp feature near the centre.
pub const VEP_BEND_INSIDE: u32 = 3;
/// The input is stretched wherever its rows lie densely.
pub const VEP_BEND_RANKS: u32 = 4;

const BEND_SHAPES: [(u32, BendShape); 5] = [
    (VEP_BEND_LOGARITHM, BendShape::Logarithm),
    (VEP_BEND_LOW_END, BendShape::LowEnd),
    (VEP_BEND_HIGH_END, BendShape::HighEnd),
    (VEP_BEND_INSIDE, BendShape::Inside),
    (VEP_BEND_RANKS, BendShape::Ranks),
];

/// A checked, read-only view of a model's bytes. It may be copied, and threads may share it.
#[repr(C)]
pub struct vep_model {
    tag: u64,
    opaque: [usize; 14],
}

impl Handle for vep_model {
    type State = Model<'static>;
    const TAG: u64 = tag(b"vepmodel");
}

/// UTF-8 within a model's bytes, with no terminator: `printf("%.*s", (int)text.len, text.data)`.
#[repr(C)]
pub struct vep_text {
    data: *const c_char,
    len: usize,
}

impl From<&str> for vep_text {
    fn from(text: &str) -> Self {
        let data = if text.is_empty() {
            c"".as_ptr()
        } else {
            text.as_ptr().cast()
        };
        Self {
            data,
            len: text.len(),
        }
    }
}

/// Facts about a whole model.
#[repr(C)]
pub struct vep_model_info {
    size: usize,
    /// The model's length in bytes.
    model_size: usize,
    /// The numbers in a row.
    input_count: usize,
    /// The targets that it predicts.
    output_count: usize,
    /// Whether the `_f32` calls work. A fitted model has both precisions, an exported one has one.
    has_f32: bool,
    /// Whether the `_f64` calls work.
    has_f64: bool,
    /// The version of vep that fitted it. If that is empty the model has no record, and the rest is 0.
    version: vep_text,
    /// The SHA-256 of the training values, as `vep info` shows it.
    data_sha256: [u8; 32],
    /// Whether an updater wrote it, so that it has seen other data too.
    updated: bool,
}

// SAFETY: it begins with its size, and holds only plain values.
unsafe impl Growing for vep_model_info {
    const EARLIER_SIZES: &[usize] = &[offset_of!(Self, version)];
}

/// Facts about an input column.
#[repr(C)]
pub struct vep_input_info {
    size: usize,
    name: vep_text,
    /// A `VEP_COLUMN_` constant.
    kind: u32,
    /// 0 unless it is a category.
    category_count: usize,
    /// The `VEP_DIRECTION_` constant that was declared. It holds for every output.
    direction: i32,
}

// SAFETY: it begins with its size, and holds only plain values.
unsafe impl Growing for vep_input_info {
    const EARLIER_SIZES: &[usize] = &[offset_of!(Self, direction)];
}

/// Facts about an output.
#[repr(C)]
pub struct vep_output_info {
    size: usize,
    name: vep_text,
    /// The kernel expression.
    kernel: vep_text,
    /// The classes of a classifier that has two, else empty. Probabilities are those of the second.
    classes: [vep_text; 2],
    /// A `VEP_TARGET_` constant.
    kind: u32,
    /// What was fitted: a `VEP_MODEL_` constant other than `VEP_MODEL_AUTO`.
    model: u32,
    /// For an exact model, its rows; 0 for a compact form.
    inducing_points: usize,
    /// The rows that it was fitted on.
    rows: u64,
    /// The share of those that looked like outliers.
    outlier_share: f64,
    /// The deviation of a Gaussian with the noise's quartiles; of the logarithm if that is modelled.
    noise_scale: f64,
    /// False if the fit was cut short, or was still improving when it ended.
    converged: bool,
    /// Whether an updater accepts it.
    can_update: bool,
    /// The root mean square error for rows that were left out of the fit one at a time, outliers
    /// aside. For a classifier, the share of wrong classes.
    left_out_error: f64,
    /// The same error for the best constant.
    constant_error: f64,
    /// The correlation between the residuals of consecutive rows.
    serial_correlation: f64,
    /// How many bends `vep_model_describe_bend` can describe.
    bend_count: usize,
    /// False if the model does not hold the three figures above and the three warnings below, which
    /// are then 0.
    has_diagnosis: bool,
    /// The fit is little better than a constant.
    near_constant: bool,
    /// The rejected rows lie together, so they may be a real feature and no glitches.
    outliers_together: bool,
    /// Residuals follow each other in row order, so the intervals and the left-out error are too
    /// optimistic.
    serial_residuals: bool,
    /// The weights of the network that carries the function; 0 without one.
    network_weights: usize,
    /// The largest left-out error, outliers aside; 0 if the model does not hold it.
    worst_error: f64,
    /// The rows that were left out because an input lay far beyond all others, as -9999 does.
    wild_rows: u64,
    /// How many warnings `vep info` gives, the three above among them. Unless it is 0, look at them.
    warning_count: usize,
    /// No result lies beyond these two. Each is infinite unless it was declared.
    low_limit: f64,
    high_limit: f64,
    /// Whether its rows had uncertainties, so that a reading may be given its own.
    takes_uncertainty: bool,
    /// 0 unless the target is a class.
    class_count: usize,
}

// SAFETY: it begins with its size, and holds only plain values.
unsafe impl Growing for vep_output_info {
    const EARLIER_SIZES: &[usize] = &[
        offset_of!(Self, left_out_error),
        offset_of!(Self, worst_error),
        offset_of!(Self, low_limit),
    ];
}

/// A monotone map that the fit learned for an input or for the target. Rows and results are still
/// in the units of the training data.
#[repr(C)]
pub struct vep_bend_info {
    size: usize,
    /// The input column, or `SIZE_MAX` for the target.
    input: usize,
    /// A `VEP_BEND_` constant.
    shape: u32,
    /// The value around which the scale is stretched most. It may lie outside the training range.
    centre: f64,
}

// SAFETY: it begins with its size, and holds only plain values.
unsafe impl Growing for vep_bend_info {}

fn code<T: PartialEq>(choices: &[(u32, T)], choice: T) -> Result<u32> {
    let known = choices.iter().find(|known| known.1 == choice);
    known.map(|known| known.0).ok_or(VEP_ERROR_NEWER_VERSION)
}

fn direction(model: &Model, input: usize) -> i32 {
    let outputs = || (0..model.output_count()).filter_map(|output| model.output(output));
    if outputs().all(|output| output.rises_with(input)) {
        VEP_DIRECTION_RISING
    } else if outputs().all(|output| output.falls_with(input)) {
        VEP_DIRECTION_FALLING
    } else {
        VEP_DIRECTION_FREE
    }
}

/// Checks a whole model. The bytes must be aligned to 8, and may lie in flash. Any that follow the
/// model are ignored.
/// Cost: the model's size. Fails: NOT_A_MODEL, TRUNCATED, CHECKSUM, MALFORMED or NEWER_VERSION.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_model_open(
    model: *mut vep_model,
    bytes: *const u8,
    size: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { handle::open(model, || Ok(Model::open(array(bytes, size)?)?)) })
}

/// Gives the facts about a model.
/// Cost: slight.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_model_describe(
    model: *const vep_model,
    info: *mut vep_model_info,
) -> vep_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (model, info) = unsafe { (state(model)?, SizedOut::new(info)?) };
        let record = model.record().filter(|own| !own.version.is_empty());
        info.set(vep_model_info {
            size: size_of::<vep_model_info>(),
            model_size: model.bytes().len(),
            input_count: model.input_count(),
            output_count: model.output_count(),
            has_f32: model.has_precision::<f32>(),
            has_f64: model.has_precision::<f64>(),
            version: record.map_or("", |own| own.version).into(),
            data_sha256: record.map_or([0; 32], |own| own.data_sha256),
            updated: record.is_some_and(|own| own.updated),
        });
        Ok(())
    })
}

/// Gives the facts about an input column.
/// Cost: the labels before it. Fails: INDEX.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_model_describe_input(
    model: *const vep_model,
    input: usize,
    info: *mut vep_input_info,
) -> vep_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (model, info) = unsafe { (state(model)?, SizedOut::new(info)?) };
        let direction = direction(model, input);
        let input = model.input(input).ok_or(VEP_ERROR_INDEX)?;
        info.set(vep_input_info {
            size: size_of::<vep_input_info>(),
            name: input.name().into(),
            kind: code(&COLUMN_KINDS, input.kind())?,
            category_count: input.category_count(),
            direction,
        });
        Ok(())
    })
}

/// Gives the label that an index stands for in a category column.
/// Cost: the labels before it. Fails: INDEX.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_model_describe_category(
    model: *const vep_model,
    input: usize,
    category: usize,
    label: *mut vep_text,
) -> vep_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (model, label) = unsafe { (state(model)?, Out::new(label)?) };
        let found = model
            .input(input)
            .and_then(|input| input.categories().nth(category));
        label.set(found.ok_or(VEP_ERROR_INDEX)?.into());
        Ok(())
    })
}

/// Gives the facts about an output.
/// Cost: slight. Fails: INDEX.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_model_describe_output(
    model: *const vep_model,
    output: usize,
    info: *mut vep_output_info,
) -> vep_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (model, info) = unsafe { (state(model)?, SizedOut::new(info)?) };
        let warning_count = model.doubts(output).count();
        let output = model.output(output).ok_or(VEP_ERROR_INDEX)?;
        let summary = output.summary();
        let diagnosis = output.diagnosis();
        let (low_limit, high_limit) = output.limits();
        info.set(vep_output_info {
            size: size_of::<vep_output_info>(),
            name: output.name().into(),
            kernel: output.kernel().into(),
            classes: output.classes().unwrap_or_default().map(vep_text::from),
            kind: match output.is_classifier() {
                true => VEP_TARGET_CLASSES,
                false if output.is_logarithmic() => VEP_TARGET_LOGARITHMIC,
                false => VEP_TARGET_NUMBER,
            },
            model: code(&MODEL_KINDS, output.kind())?,
            inducing_points: output.inducing_points(),
            rows: summary.rows,
            outlier_share: summary.outlier_share,
            noise_scale: summary.noise_scale,
            converged: summary.converged,
            can_update: output.can_update(),
            left_out_error: diagnosis.map_or(0.0, |found| found.left_out_error),
            constant_error: diagnosis.map_or(0.0, |found| found.constant_error),
            serial_correlation: diagnosis.map_or(0.0, |found| found.serial_correlation),
            bend_count: output.bends().count(),
            worst_error: diagnosis.and_then(|found| found.worst_error).unwrap_or(0.0),
            wild_rows: diagnosis.map_or(0, |found| found.wild_rows),
            warning_count,
            has_diagnosis: diagnosis.is_some(),
            near_constant: diagnosis.is_some_and(|found| found.near_constant),
            outliers_together: diagnosis.is_some_and(|found| found.outliers_together),
            serial_residuals: diagnosis.is_some_and(|found| found.serial_residuals),
            network_weights: output.network_weights().unwrap_or(0),
            low_limit,
            high_limit,
            takes_uncertainty: output.own_noise_share().is_some(),
            class_count: output.class_names().count(),
        });
        Ok(())
    })
}

/// Gives the label that an index stands for in a target of classes.
/// Cost: the labels before it. Fails: INDEX.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_model_describe_class(
    model: *const vep_model,
    output: usize,
    index: usize,
    label: *mut vep_text,
) -> vep_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (model, label) = unsafe { (state(model)?, Out::new(label)?) };
        let found = (model.output(output)).and_then(|output| output.class_names().nth(index));
        label.set(found.ok_or(VEP_ERROR_INDEX)?.into());
        Ok(())
    })
}

/// Gives the facts about one of an output's bends.
/// Cost: slight. Fails: INDEX.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_model_describe_bend(
    model: *const vep_model,
    output: usize,
    bend: usize,
    info: *mut vep_bend_info,
) -> vep_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (model, info) = unsafe { (state(model)?, SizedOut::new(info)?) };
        let output = model.output(output).ok_or(VEP_ERROR_INDEX)?;
        let bend = output.bends().nth(bend).ok_or(VEP_ERROR_INDEX)?;
        info.set(vep_bend_info {
            size: size_of::<vep_bend_info>(),
            input: bend.input.unwrap_or(usize::MAX),
            shape: code(&BEND_SHAPES, bend.shape)?,
            centre: bend.centre,
        });
        Ok(())
    })
}
