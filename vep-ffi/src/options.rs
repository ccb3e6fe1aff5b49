//! The options of a fit.

use crate::data::Declarations;
use crate::pointer::{array_or_none, optional, text};
use crate::sized::{self, Growing};
use crate::status::{Result, vep_status::*};
use core::ffi::c_char;
use core::mem::offset_of;
use vep_core::{Lags, Mixing, ModelKind, Options, OutputMap, Prior, Recordings, Spline, Warp};

/// `ep-gp`, or `het-ep` where held-out rows support it.
pub const VEP_MODEL_AUTO: u32 = 0;
/// Elliptical noise and a Gaussian posterior.
pub const VEP_MODEL_EP_GP: u32 = 1;
/// Elliptical noise and an elliptical posterior.
pub const VEP_MODEL_EP_EP: u32 = 2;
/// Elliptical noise that depends on the inputs.
pub const VEP_MODEL_HET_EP: u32 = 3;
/// Gaussian noise that depends on the inputs.
pub const VEP_MODEL_HET_GP: u32 = 4;
/// The sparse variational Gaussian process.
pub const VEP_MODEL_SVGP: u32 = 5;
/// The exact Gaussian process.
pub const VEP_MODEL_EXACT_GP: u32 = 6;
/// The exact elliptical process.
pub const VEP_MODEL_EXACT_EP: u32 = 7;

/// The law of the noise is learned by a spline flow.
pub const VEP_MIXING_FLOW: u32 = 0;
/// The noise is Student-t.
pub const VEP_MIXING_STUDENT_T: u32 = 1;

/// Nearly Gaussian for `ep-ep`, and Student-t for `exact-ep`.
pub const VEP_PRIOR_DEFAULT: u32 = 0;
/// A nearly Gaussian process.
pub const VEP_PRIOR_GAUSSIAN: u32 = 1;
/// A Student-t process.
pub const VEP_PRIOR_STUDENT_T: u32 = 2;
/// The law of the process's scale is learned by a spline flow.
pub const VEP_PRIOR_FLOW: u32 = 3;

/// Flows are rational quadratic splines.
pub const VEP_SPLINE_QUADRATIC: u32 = 0;
/// Flows are linear rational splines.
pub const VEP_SPLINE_LINEAR: u32 = 1;

/// The noise flow ends in the exponential, which can hold the heaviest tails.
pub const VEP_OUTPUT_MAP_EXP: u32 = 0;
/// It ends in Softplus.
pub const VEP_OUTPUT_MAP_SOFTPLUS: u32 = 1;
/// It ends in the logistic function.
pub const VEP_OUTPUT_MAP_SIGMOID: u32 = 2;

/// Bends, but none where a kernel or an exact model is named. Above 5,000 rows, a network where
/// held-out rows clearly gain, unless a model, a kernel, inducing points or lags are named.
pub const VEP_WARP_AUTO: u32 = 0;
/// The inputs and the target are used as they are.
pub const VEP_WARP_NONE: u32 = 1;
/// Learned monotone maps of the inputs and the target, for logarithms, knees and steps.
pub const VEP_WARP_BENDS: u32 = 2;
/// The bends, then a network that carries the function. It needs 50 rows, and pays from thousands.
pub const VEP_WARP_NETWORK: u32 = 3;

/// In a list of lags: chosen by free runs on held-out stretches.
pub const VEP_LAGS_AUTO: usize = 0xFFFF;

/// Nothing is known of how the targets change with an input.
pub const VEP_DIRECTION_FREE: i32 = 0;
/// No target falls as the input grows.
pub const VEP_DIRECTION_RISING: i32 = 1;
/// No target rises as the input grows.
pub const VEP_DIRECTION_FALLING: i32 = -1;

/// Settings of a fit. A field left 0 or null takes its default.
#[repr(C)]
pub struct vep_options {
    size: usize,
    /// Sums and products of `rbf`, `matern32`, `matern52` (the default), `linear` and `periodic`.
    kernel: *const c_char,
    /// By default chosen from the data.
    inducing_points: usize,
    /// The columns that the kernel reads where it names none; all by default.
    kernel_inputs: *const usize,
    kernel_inputs_len: usize,
    /// The columns that the noise may depend on; by default the kernel's.
    noise_inputs: *const usize,
    noise_inputs_len: usize,
    /// Rows in a minibatch; by default chosen from the data.
    batch: usize,
    /// 1 by default. More are started by each step, and end with it.
    threads: usize,
    /// A `VEP_MODEL_` constant.
    model: u32,
    /// A `VEP_MIXING_` constant.
    mixing: u32,
    /// A `VEP_PRIOR_` constant.
    prior: u32,
    /// A `VEP_SPLINE_` constant.
    spline: u32,
    /// A `VEP_OUTPUT_MAP_` constant.
    output_map: u32,
    /// One seed gives one model, whatever the number of threads.
    seed: u64,
    /// A `VEP_WARP_` constant.
    warp: u32,
    /// Unused. Earlier callers may not have set these bytes.
    reserved: u32,
    /// Makes a lagged model of a log: how many past values it reads of each input, then of each
    /// target. One number serves for all, and any may be `VEP_LAGS_AUTO`.
    lags: *const usize,
    lags_len: usize,
    /// With lags: the rows where a new recording starts, in ascending order.
    starts: *const usize,
    starts_len: usize,
    /// A `VEP_DIRECTION_` constant for each input. No updater accepts a model that has a direction.
    directions: *const i32,
    directions_len: usize,
    /// Where readings stop: a low and a high limit for each target, either of which may be infinite. A
    /// reading at a limit says only that the true value is at least that far out.
    limits: *const f64,
    limits_len: usize,
    /// Each row's own standard deviation, in the targets' unit.
    uncertainties: *const f64,
    uncertainties_len: usize,
    /// Instead of those: for each row, a number in proportion to its precision. 0 skips the row.
    weights: *const f64,
    weights_len: usize,
}

/// Its size when it ended with `warp`.
const WITHOUT_LAGS: usize = offset_of!(vep_options, lags);

// SAFETY: it begins with its size, and holds only plain values.
unsafe impl Growing for vep_options {
    const EARLIER_SIZES: &[usize] = &[
        offset_of!(Self, warp),
        WITHOUT_LAGS,
        offset_of!(Self, directions),
    ];
}

pub(crate) const MODEL_KINDS: [(u32, ModelKind); 8] = [
    (VEP_MODEL_AUTO, ModelKind::Auto),
    (VEP_MODEL_EP_GP, ModelKind::EpGp),
    (VEP_MODEL_EP_EP, ModelKind::EpEp),
    (VEP_MODEL_HET_EP, ModelKind::HetEp),
    (VEP_MODEL_HET_GP, ModelKind::HetGp),
    (VEP_MODEL_SVGP, ModelKind::Svgp),
    (VEP_MODEL_EXACT_GP, ModelKind::ExactGp),
    (VEP_MODEL_EXACT_EP, ModelKind::ExactEp),
];
const MIXINGS: [(u32, Mixing); 2] = [
    (VEP_MIXING_FLOW, Mixing::Flow),
    (VEP_MIXING_STUDENT_T, Mixing::StudentT),
];
const PRIORS: [(u32, Option<Prior>); 4] = [
    (VEP_PRIOR_DEFAULT, None),
    (VEP_PRIOR_GAUSSIAN, Some(Prior::Gaussian)),
    (VEP_PRIOR_STUDENT_T, Some(Prior::StudentT)),
    (VEP_PRIOR_FLOW, Some(Prior::Flow)),
];
const SPLINES: [(u32, Spline); 2] = [
    (VEP_SPLINE_QUADRATIC, Spline::Quadratic),
    (VEP_SPLINE_LINEAR, Spline::Linear),
];
const OUTPUT_MAPS: [(u32, OutputMap); 3] = [
    (VEP_OUTPUT_MAP_EXP, OutputMap::Exp),
    (VEP_OUTPUT_MAP_SOFTPLUS, OutputMap::Softplus),
    (VEP_OUTPUT_MAP_SIGMOID, OutputMap::Sigmoid),
];
const WARPS: [(u32, Warp); 4] = [
    (VEP_WARP_AUTO, Warp::Auto),
    (VEP_WARP_NONE, Warp::None),
    (VEP_WARP_BENDS, Warp::Bends),
    (VEP_WARP_NETWORK, Warp::Network),
];

const _: () = assert!(VEP_LAGS_AUTO == Lags::CHOSEN);

fn choice<T: Copy>(choices: &[(u32, T)], code: u32) -> Result<T> {
    let known = choices.iter().find(|known| known.0 == code);
    known.map(|known| known.1).ok_or(VEP_ERROR_BAD_OPTIONS)
}

/// The options, and what they say of the data. Null stands for all the defaults.
pub(crate) unsafe fn read<'a>(
    given: *const vep_options,
) -> Result<(Options<'a>, Declarations<'a>)> {
    let mut options = Options::default();
    if given.is_null() {
        return Ok((options, Declarations::default()));
    }
    // SAFETY: the header's contract.
    let given = unsafe { sized::read(given)? };
    let mut recordings = Recordings::default();
    // SAFETY: the header's contract.
    unsafe {
        options.kernel = (!given.kernel.is_null())
            .then(|| text(given.kernel))
            .transpose()?;
        options.kernel_inputs = optional(given.kernel_inputs, given.kernel_inputs_len)?;
        options.noise_inputs = optional(given.noise_inputs, given.noise_inputs_len)?;
        options.lags = optional(given.lags, given.lags_len)?.map(|lags| match *lags {
            [VEP_LAGS_AUTO] => Lags::Auto,
            [lag] => Lags::All(lag),
            _ => Lags::Each(lags),
        });
        recordings.starts = array_or_none(given.starts, given.starts_len)?;
    }
    options.model = choice(&MODEL_KINDS, given.model)?;
    options.mixing = choice(&MIXINGS, given.mixing)?;
    options.prior = choice(&PRIORS, given.prior)?;
    options.spline = choice(&SPLINES, given.spline)?;
    options.output_map = choice(&OUTPUT_MAPS, given.output_map)?;
    options.warp = choice(&WARPS, given.warp)?;
    options.inducing = (given.inducing_points > 0).then_some(given.inducing_points);
    options.batch = (given.batch > 0).then_some(given.batch);
    options.threads = given.threads.max(1);
    options.seed = given.seed;
    let is_log = options.lags.is_some() || !recordings.starts.is_empty();
    // SAFETY: the header's contract.
    let declarations = unsafe {
        Declarations {
            recordings: is_log.then_some(recordings),
            directions: optional(given.directions, given.directions_len)?,
            limits: optional(given.limits, given.limits_len)?,
            uncertainties: optional(given.uncertainties, given.uncertainties_len)?,
            weights: optional(given.weights, given.weights_len)?,
        }
    };
    Ok((options, declarations))
}
