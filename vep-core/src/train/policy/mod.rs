//! The numbers that decide what a fit does. `bench/defaults` is the judge of a change to any.

pub mod mean_network;
pub mod monotone;
pub mod noise_network;
mod search;
pub mod series;
pub mod slim;
pub mod solve;

pub use search::*;

use crate::kernel::{KernelPrior, PolynomialPrior};
use crate::likelihood::SizePrior;

// Sizes.

/// The search takes at most so many rows.
pub(super) use crate::inference::NEIGHBOUR_ROWS as SEARCH_ROWS;
/// The search starts with so many inducing points.
pub const FIRST_SEARCH_POINTS: usize = 80;
/// The search's most inducing points, where fewer miss detail.
pub const MOST_SEARCH_POINTS: usize = 512;
/// Takes its place where a network is tried, which serves the finest detail.
pub const LEAN_SEARCH_POINTS: usize = 240;
/// Up to so many rows the search has a point on every row, which costs about the same.
pub const EXACT_SEARCH_ROWS: usize = 4 * FIRST_SEARCH_POINTS;
/// The fewest inducing points that are chosen unasked.
pub const FEWEST_POINTS: usize = 32;
/// Unasked, the inducing points are capped at one for so many rows.
pub const ROWS_PER_POINT: usize = FEWEST_POINTS;
/// The cap on the inducing points of a small table.
pub const LOWEST_POINT_CAP: usize = 512;
/// The cap on the inducing points of a large table.
pub const HIGHEST_POINT_CAP: usize = 1024;
/// A number of inducing points within this factor of a cap, or of all rows, is raised to it.
pub const NEAR_CAP_FACTOR: f64 = 1.5;
/// Inducing points are picked among at least so many rows for each point.
pub const CANDIDATES_PER_POINT: usize = 2;
/// Up to so many rows, a fit that needs more points than the cap gets one on every row.
pub const FULL_ROWS: usize = 2500;
/// More inducing points than this make a file of over 3 MB. Unasked, they are stored in a slim form.
pub const MOST_KERNEL_POINTS: usize = 400;
/// A column with more categories than this is a label: the kernel reads it as one coordinate.
pub const MANY_CATEGORIES: usize = 32;
/// The rows in a block of the search where there are labels, and in one of the main run.
pub const SEARCH_BLOCK_ROWS: usize = 128;
pub const LABEL_BLOCK_ROWS: usize = 256;
/// A run with a point on each of more rows than this begins in blocks.
pub const MOST_UNBLOCKED_ROWS: usize = 400;
/// There are then at least so many blocks, of at most so many rows.
pub const FEWEST_BLOCKS: usize = 4;
pub const MOST_BLOCK_ROWS: usize = 1000;
/// The inducing points that precondition conjugate gradients.
pub const PRECONDITIONER_RANK: usize = 1024;
/// Up to so many rows, each step takes them all.
pub const WHOLE_BATCH_ROWS: usize = 5000;
/// A minibatch has so many rows for each inducing point.
pub const BATCH_ROWS_PER_POINT: usize = 2;
/// A minibatch is rounded up to a multiple of so many rows.
pub const BATCH_MULTIPLE: usize = 512;
/// The fewest rows for a network that is asked for.
pub const NETWORK_ROWS: usize = 50;
/// Rows whose left-out predictions judge the inducing points and calibrate the noise.
pub const CALIBRATION_ROWS: usize = 40_000;
/// In a hurry, so many rows take the place of `CALIBRATION_ROWS`.
pub const HURRIED_CALIBRATION_ROWS: usize = CALIBRATION_ROWS / 10;

/// The least noise variance and the sharpest bend, as shares of the whole. Below it `f64` runs out
/// of digits.
pub const FINEST: f64 = 1e-9;
/// A target is not divided by a smaller spread than this, which might overflow.
pub const LEAST_TARGET_SCALE: f64 = 1e-290;
/// A classifier starts from the odds of its classes, as if each had so many more rows.
pub const CLASS_PRIOR_ROWS: f64 = 0.5;

// Kernels.

/// The kernel unless one is asked for.
pub const DEFAULT_KERNEL: &str = "matern52";
/// The kernel for few rows: a straight line first, and the curve for what the line leaves.
pub const TREND_KERNEL: &str = "matern52 + linear";

/// The kernel where rows have their own noise. The precise ones may be few and far between, and
/// nothing bridges them better than the polynomial that an engineer would fit, if it is true.
pub const CUBIC_KERNEL: &str = "matern52 + linear * linear * linear";
pub const CUBIC_KERNEL_PRIOR: KernelPrior = KernelPrior {
    polynomial: Some(PolynomialPrior {
        log_length_per_power: 2.0,
        remainder: (-10.0, 6.0),
    }),
    ..KernelPrior::VAGUE
};
/// A cubic is plain with at most so many terms, and so many rows for each that they could refute it.
pub const MOST_CUBIC_TERMS: usize = 20;
pub const ROWS_PER_CUBIC_TERM: usize = 5;

// Few rows.

/// Up to so many rows, the hyperparameters are averaged, and the kernel has a straight line.
pub const FEW_ROWS: usize = 64;
/// Rows at a limit say little of the hyperparameters, so with them few rows may be so many.
pub const MOST_FEW_AND_CENSORED_ROWS: usize = 2 * FEW_ROWS;
/// What the line leaves is expected to be a gentle curve.
pub const FEW_ROWS_KERNEL_PRIOR: KernelPrior = KernelPrior {
    log_variance: 1.3,
    log_variance_deviation: 2.0,
    log_length: 1.0,
    log_length_deviation: 1.1,
    variance_per_row: 10.0,
    trend_variance: Some(4.0),
    polynomial: None,
};
/// The noise's deviation is most likely a few percent of the target's.
pub const FEW_ROWS_NOISE_PRIOR: SizePrior = SizePrior {
    centre: -5.5,
    width: 2.0,
    slope_below: 0.65,
    slope_above: 1.25,
};
/// Where the curve is monotone, its noise is hardly above so many times the rows' roughness.
pub const NOISE_PER_ROUGHNESS: f64 = 5.0;
/// How the odds of a larger noise fall. The roughness gives the centre.
pub const NOISE_CEILING: SizePrior = SizePrior {
    centre: 0.0,
    width: 1.0,
    slope_below: 0.0,
    slope_above: 2.0,
};
/// Where rows state their uncertainty, any noise besides is most likely none.
pub const BESIDES_UNCERTAINTY_PRIOR: SizePrior = SizePrior {
    centre: -18.0,
    width: 2.0,
    slope_below: 0.3,
    slope_above: 0.15,
};
/// The spread of the noise's log variance. Few rows say nothing of tails, so the noise is nearly
/// Gaussian.
pub const FEW_ROWS_SPREAD: f64 = 0.02;
/// The chain's budget of evaluations.
pub const CHAIN_EVALUATIONS: usize = 600;
/// The chain's budget of evaluations times rows.
pub const CHAIN_WORK: usize = 12_000;
/// Whatever its budgets, the chain moves each hyperparameter at least so often.
pub const FEWEST_SWEEPS: usize = 20;
/// The share of the chain's first sweeps that do not count.
pub const WARM_UP_SHARE: f64 = 0.1;
/// A hyperparameter's first stride.
pub const FIRST_STRIDE: f64 = 1.5;
/// The rate at which a stride adapts.
pub const STRIDE_RATE: f64 = 2.0;
/// A stride adapts until this share of its moves is taken.
pub const TAKEN_SHARE: f64 = 0.35;
/// The chain's shortest move, in strides. Short moves waste an evaluation.
pub const SHORTEST_MOVE: f64 = 0.5;
/// How many times the chain's disagreement about a row counts. The chain does not visit other bends
/// and verdicts, which would add to it.
pub const DISAGREEMENT_WEIGHT: f64 = 2.0;
/// The log factor on every variance where the curve uses up all the rows' freedom, so that none is
/// left to show it wrong. The log factor falls with the square of the share used.
pub const CURVE_LOG_WIDENING: f64 = 1.2;
/// A bend counts as so many degrees of freedom.
pub const BEND_FREEDOM: f64 = 2.0;
/// The factor on the latent variance: between few rows, real curves stray more than the kernel's.
pub const FEW_ROWS_LATENT_SCALE: f64 = 1.6;
/// A row starts as a glitch beyond a gap this wide in the targets' distances from their median.
pub const SUSPECT_GAP: f64 = 6.0;
/// Beyond one, the glitches are at most this share of the rows past the first `ROWS_FOR_A_CURVE`.
pub const MOST_GLITCH_SHARE: f64 = 0.4;
/// The nats that each glitch too many costs. They are finite, so that one fewer still scores
/// higher.
pub const RULED_OUT: f64 = 1e9;
/// The rows that it takes to fix a simple curve.
pub const ROWS_FOR_A_CURVE: f64 = 5.0;

// The main run.

/// While the function is fitted, the spread of the noise's log variance stays below this.
pub const FITTING_SPREAD: f64 = 1.0;
/// The spread of the noise's log variance when the noise gets its tails.
pub const STARTING_SPREAD: f64 = 0.5 * FITTING_SPREAD;
/// The evaluations that give sites to the rows that the search did not see.
pub const SITE_PASSES: usize = 2;
/// The factor on the noise variance when a fit with a point on every row tries a rough start.
pub const QUIETENING: f64 = 1e-4;
/// The log density for each row that is worth twice the inducing points, or more minibatches.
pub const WORTHWHILE_GAIN: f64 = 0.005;

// A run on all rows.

/// A run on all rows ends after so many steps.
pub const ASCENT_STEPS: usize = 250;
/// The progress of a run on all rows is judged over so many steps.
pub const ASCENT_WINDOW: usize = 10;
/// A run on all rows ends when a window of steps gains less than this for each row.
pub const ASCENT_TOLERANCE: f64 = 3e-3;
/// The tolerance of a run on all rows counts at least so many rows.
pub const ASCENT_FEWEST_ROWS: usize = 200;
/// The first step of a run that follows one in blocks.
pub const POLISHING_STEP: f64 = 0.05;
/// An inducing point's step, relative to a parameter's. Any faster, few points fit the rows' noise
/// and seem to be enough.
pub const ASCENT_INDUCING_PACE: f64 = 0.2;

// A run on minibatches.

/// The most floating-point operations to spend, about a minute on two cores. A count, unlike a
/// clock, gives the same model on every machine.
pub const MINIBATCH_BUDGET: f64 = 6e12;
/// Takes its place where a network is tried, which serves the functions that need long runs.
pub const LEAN_BUDGET: f64 = 1e11;
/// A step's operations for each row and each pair of inducing points.
pub const PRODUCT_OPERATIONS: f64 = 5.0;
/// A step's operations for each triple of inducing points.
pub const FACTORISING_OPERATIONS: f64 = 3.7;
/// A step's operations for each row, inducing point and feature.
pub const KERNEL_OPERATIONS: f64 = 20.0;
/// Whatever the budget, a run on minibatches is allowed so many steps.
pub const FEWEST_MINIBATCH_STEPS: usize = 300;
/// Whatever the budget, a run on minibatches ends after so many steps.
pub const MOST_MINIBATCH_STEPS: usize = 2000;
/// The progress of a run on minibatches is judged over windows of so many steps.
pub const MINIBATCH_WINDOW: usize = 50;
/// Cooling starts once two windows gain less than this for each row on the two before them.
pub const LEVELLED_GAIN: f64 = 2.0 * WORTHWHILE_GAIN;
/// A run cools for one step for every so many steps that it took at the full rates.
pub const HOT_STEPS_PER_COOLING_STEP: usize = 2;
/// The natural gradient's rate before cooling.
pub const HOT_NATURAL_RATE: f64 = 0.1;
/// The natural gradient's rate after cooling.
pub const COLD_NATURAL_RATE: f64 = 0.03;
/// Adam's rate before cooling.
pub const ADAM_RATE: f64 = 0.03;
/// An inducing point's step, relative to a parameter's.
pub const MINIBATCH_INDUCING_PACE: f64 = 0.5;
/// The passes that settle the posterior of up to `CALIBRATION_ROWS` rows. More rows get one.
pub const SETTLING_PASSES: usize = 3;
/// Up to so many rows times points squared, a fraction of a second, a pass is made even in a hurry.
pub const QUICK_PASS: u64 = 10_000_000_000;

// Failed steps.

/// Each failed step multiplies the caution, a factor on the jitter, by this.
pub const CAUTION_GROWTH: f64 = 10.0;
/// Beyond this caution, jitter has not helped, and a failed step raises the noise too.
pub const NOISY_CAUTION: f64 = 100.0;
/// What a failed step then adds to the noise's log variance.
pub const RETREAT_LOG_NOISE: f64 = 2.0;
/// The factor on the rows' sites when a failed step raises the noise.
pub const RETREAT_SITE_FACTOR: f64 = 0.1;
/// At this caution the fit is given up.
pub const HOPELESS_CAUTION: f64 = 1e13;

// Growing the inducing points.

/// More points cannot gain once less than this share of the noise variance is unexplained.
pub const NEGLIGIBLE: f64 = 0.003;
/// A run on minibatches starts with points that leave this share of the noise variance unexplained.
pub const MODEST: f64 = 0.05;
/// Points that leave more than this share of the noise variance unexplained are too few.
pub const EXCESSIVE: f64 = 1.0;
/// Where a network is tried, so many points are about as quick and make a file of 1.3 MB.
pub const LEAN_POINTS: usize = 256;
/// The log density for each row that more than the lean points must gain.
pub const GAIN_PAST_LEAN: f64 = 0.1;
/// What they must gain before they get a run.
pub const GAIN_BEFORE_RUN: f64 = GAIN_PAST_LEAN / 3.0;
/// The log density for each row by which a network must beat the kernel.
pub const CLEAR_LEAD: f64 = 0.01;
/// The kernel gets a run if the network leads its trial by less than this.
pub const RUN_PROSPECT: f64 = 0.1;
/// More than the lean points are tried if the network leads by less than this.
pub const USUAL_PROSPECT: f64 = 0.05;
/// Takes the place of `USUAL_PROSPECT` where the lean points leave an `EXCESSIVE` share.
pub const LARGE_PROSPECT: f64 = 0.7;
/// No lead is enough while the kernel's residuals of nearest rows correlate by more than this in its
/// trial, or by more than `DETAIL_CORRELATION` after a run.
pub const TRIAL_CORRELATION: f64 = 0.6;
/// The cells in which detail is looked for, for each inducing point.
pub const CELLS_PER_POINT: usize = 8;

// The reach of `f32`.

/// With a smaller noise variance than this, `f32` is given up.
pub const LEAST_F32_NOISE: f64 = 1.5e-5;
/// The kernel's variance is held below so many noise variances.
pub const MOST_VARIANCE_RATIO: f64 = 3000.0;
/// However small the noise, the kernel's variance may reach so many times the target's.
pub const ALLOWED_VARIANCE: f64 = 2.0;
/// Few inducing points are asked for with a device in mind. The kernel's variance, in noise
/// variances, is then held below the square of the number of points divided by this.
pub const FEW_POINTS_DIVISOR: f64 = 32.0;
/// However few the inducing points, the kernel's variance may reach so many noise variances.
pub const FEW_POINTS_VARIANCE_RATIO: f64 = 200.0;
/// The kernel of a lagged model may reach so many noise variances. A lagged model tolerates more
/// rounding, and the steep growth of a plant at its limits needs the room.
pub const RESIDUAL_VARIANCE_RATIO: f64 = 1e5;
/// The terms of `kᵀα` cancel, and jitter shortens `α`. The jitter is at least this times the square
/// of the kernel's variance, over the noise variance.
pub const STEADYING_JITTER: f64 = 1e-8;
/// The jitter that shortens `α` is at most this share of the noise variance.
pub const MOST_JITTER_SHARE: f64 = 0.2;
/// The rounding of the mean that a device can afford, in deviations of the noise.
pub const AFFORDABLE_ROUNDING: f64 = 2e-4;
/// More jitter is worth another run if it is so many times the present jitter.
pub const WORTHWHILE_JITTER_FACTOR: f64 = 2.0;

// Calibration.

/// Each row had a say in the hyperparameters, so its left-out error is too small. The squared error
/// is raised by this times the number of hyperparameters over the number of rows. Akaike's 2 is
/// for a parameter that all rows determine alike; a length scale rests on the few hard ones.
pub const OPTIMISM: f64 = 8.0;
/// Optimism raises a squared left-out error by at most this share.
pub const MOST_OPTIMISM: f64 = 0.25;
/// In the optimism, a bend counts as so many hyperparameters.
pub const PARAMETERS_PER_BEND: usize = 3;
/// Where the latent variance hides the noise, the noise's log variance stays about this near the
/// ELBO's.
pub const LOG_NOISE_DEVIATION: f64 = 0.7;
/// The least log factor on the latent variance.
pub const LEAST_LOG_LATENT_SCALE: f64 = -1.4;
/// The largest log factor on the latent variance.
pub const MOST_LOG_LATENT_SCALE: f64 = 1.0;
/// The deviation of the prior on the latent variance's log factor: it takes thousands of rows to
/// move the factor far.
pub const LOG_LATENT_SCALE_DEVIATION: f64 = 0.05;
/// The latent variance may be scaled down if, in over half the rows, it exceeds this share of the
/// noise variance.
pub const WIDE_LATENT_SHARE: f64 = 0.5;

// Progress, as rough shares of the work on one target.

/// The search's share.
pub const SEARCH_WORK: f64 = 0.1;
/// The share of the averaging, which follows the search.
pub const AVERAGE_WORK: f64 = 0.8;
/// The share of the mean network, which follows the search.
pub const MEAN_NETWORK_WORK: f64 = 0.5;
/// The share of the main runs, which follow the search.
pub const RUNS_WORK: f64 = 0.7;
/// Of an exact model's main run on many rows, the share before conjugate gradients.
pub const BLOCKS_WORK: f64 = 0.25;
/// The share of the noise, which comes last.
pub const NOISE_WORK: f64 = 0.1;
