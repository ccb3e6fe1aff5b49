//! The numbers that decide what a fit does. `bench/defaults` is the judge of a change to any.

use crate::kernel::{KernelPrior, PolynomialPrior};
use crate::likelihood::SizePrior;

// Sizes.

/// The search takes at most so many rows.
pub(super) use crate::inference::NEIGHBOUR_ROWS as SEARCH_ROWS;
/// The search starts with so many inducing points.
pub const FIRST_SEARCH_POINTS: usize = 80;
/// The search's most inducing points, where fewer miss detail.
pub const MOST_SEARCH_POINTS: usize = 512;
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

// The search.

/// Length scales that a start tries, relative to the natural one: the ELBO can peak at several.
pub const SHORTENINGS: [f64; 5] = [1.0, ROUGH_SHORTENING, 0.08, 0.02, 0.006];
/// The length scale of a rough function, relative to the natural one.
pub const ROUGH_SHORTENING: f64 = 0.3;
/// The noise variance that length scales are first tried with.
pub const FIRST_NOISE: f64 = 0.1;
/// A climb ends after so many evaluations.
pub const CLIMB_EVALUATIONS: u32 = 60;
/// A climb ends when three steps gain less than this for each row.
pub const CLIMB_TOLERANCE: f64 = 2e-3;
/// A climb's tolerance counts at least so many rows.
pub const CLIMB_FEWEST_ROWS: usize = 100;
/// A climb's tolerance counts at most so many rows.
pub const CLIMB_MOST_ROWS: usize = 1000;
/// Rounds of refitting within one step, which nearly always end sooner by themselves.
pub const MOST_ROUNDS: u32 = 8;
/// No move is repeated once the search has kept so many times more moves than its table lists.
pub const MOST_KEPT_PER_MOVE: usize = 4;
/// The nats that an unfinished climb may leave, and so that a move must gain.
pub const LEAST_GAIN: f64 = 1.0;
/// The nats that the worst of few rows must gain as a glitch. Some row always gains a little.
pub const CLEAR_GAIN: f64 = 5.0;
/// A move must also gain this share of the sparse bound's slack, which other inducing points alone
/// might give.
pub const SLACK_SHARE: f64 = 0.15;
/// A bend is refused if it raises the left-out error by this factor, and by `CLEAR_ADVANTAGE`.
pub const WORSE_ERROR: f64 = 1.05;
/// One candidate clearly predicts better than another if it leads by so many standard errors.
pub const CLEAR_ADVANTAGE: f64 = 1.0;

// Detail.

/// The inducing points miss detail if the residuals of nearest rows correlate by more than this.
pub const DETAIL_CORRELATION: f64 = 0.4;
/// The residuals of so many rows are correlated with their nearest rows' residuals.
pub const DETAIL_ROWS: usize = 400;
/// In the correlation, a residual counts as at most so many deviations of the noise.
pub const DETAIL_CLIP: f64 = 2.0;
/// In the correlation, the residuals' mean square counts as at least this share of the noise's.
pub const LEAST_RESIDUAL_SHARE: f64 = 0.5;
/// Inducing points that miss detail are multiplied by this.
pub const DETAIL_GROWTH: usize = 3;
/// If added detail leaves at most so many rows for each point, every row gets a point instead.
pub const EXACT_ROWS_PER_POINT: usize = 2;

// Pairs of inputs.

/// Pairs are tried where there are at least so many features.
pub const FEWEST_PAIRED_FEATURES: usize = 3;
/// Pairs are tried among so many features, to bound the time.
pub const MOST_PAIRED_FEATURES: usize = 256;
/// A pair's grid has about so many rows in each cell.
pub const ROWS_PER_PAIR_CELL: usize = 20;
/// The fewest bins along each side of a pair's grid.
pub const FEWEST_PAIR_BINS: usize = 3;
/// The most bins along each side of a pair's grid.
pub const MOST_PAIR_BINS: usize = 8;
/// A pair must score so many times what chance gives normal scores, as a χ² has a longer tail.
pub const PAIR_OVER_CHANCE: f64 = 2.0;
/// The length scales of the best pair, relative to the natural one for two inputs alone.
pub const PAIR_SHORTENING: f64 = 2.0 * ROUGH_SHORTENING;
/// The log length scale of the inputs outside the best pair, relative to the natural one.
pub const UNPAIRED_LOG_LENGTH: f64 = 2.0;

// Bends.

/// A bend must gain this many nats times the log of the number of rows, as in the BIC.
pub const BEND_COST: f64 = 1.5;
/// The nats that a bend of the target costs besides, as it can mimic noise that varies.
pub const TARGET_BEND_COST: f64 = 1.0;
/// The first odds of a bend of the target against the plain scale.
pub const TARGET_BEND_ODDS: f64 = 1.0;
/// For so many rows that tie at the target's end, its bend is wider by the gap to the next value.
pub const TIES_PER_GAP: f64 = 10.0;
/// A feature's range is cut into so many blocks with equal numbers of rows.
pub const BLOCKS: usize = 64;
/// The sizes, in blocks, of the bends that are tried at each end of a feature's range.
pub const END_BEND_BLOCKS: [usize; 3] = [2, 8, 32];
/// The sizes, in blocks, of the bends that are tried inside a feature's range.
pub const INSIDE_BEND_BLOCKS: [usize; 2] = [1, 4];
/// A bend inside a range lies at least so many times its size from each end.
pub const INSIDE_BEND_MARGIN: usize = 2;
/// The best bends of so many inputs are kept, for a move that passes over the best.
pub const RANKED_PROPOSALS: usize = 2;
/// A new bend widens the block that it stretches most by so many times that block's width.
pub const FIRST_STRETCH: f64 = 2.0;

// The rank scale.

/// The rank scale is tried with at most so many features.
pub const MOST_RANKED_FEATURES: usize = 2;
/// The rank scale is tried on a feature whose ranks are this far from its plain scale.
pub const LEAST_UNEVENNESS: f64 = 0.25;
/// The first odds of the rank scale against the plain scale.
pub const RANK_ODDS: f64 = 20.0;

// Rounding.

/// A target may be rounded if it has at least so many different values.
pub const FEWEST_LEVELS: usize = 3;
/// A target may be rounded if it has at least so many rows for each different value.
pub const FEWEST_ROWS_PER_LEVEL: usize = 2;
/// Rounding raises the least noise to at most this share of the target's variance.
pub const MOST_ROUNDING_VARIANCE: f64 = 0.25;
/// Within a set point, the fit scatters by less than this share of the variance of rounding.
pub const SET_POINT_SCATTER: f64 = 0.15;
/// The squared residual of set points is below so many times the variance of rounding.
pub const SET_POINT_MISFIT: f64 = 3.0;
/// So many values, each one step above the last, may be set points even if the inputs repeat too.
pub const FEWEST_EVEN_SET_POINTS: usize = 5;
/// Two values are one step apart if they differ by less than so many steps.
pub const CONSECUTIVE_STEPS: f64 = 1.5;
/// Rounding explains no residuals whose square is below this share of its variance.
pub const LEAST_ROUNDING_MISFIT: f64 = 0.2;
/// Rounding explains no residuals whose square is above so many times its variance.
pub const ROUNDING_MISFIT: f64 = 1.3;
/// The most rows on one stair that count as a single reading.
pub const MOST_ROWS_PER_STAIR: f64 = 8.0;
/// Once the function is fitted, the share of the rounding's variance that the noise starts from.
pub const ROUNDING_NOISE_SHARE: f64 = 0.5;
/// Once the function is fitted, the least noise is divided by this. Six deviations then span one
/// step of the rounding, which is enough to prevent a spike.
pub const FLOOR_LOWERING: f64 = 3.0;

// Wild inputs.

/// An input is wild beyond a gap of this ratio in the distances from its median.
pub const WILD_GAP: f64 = 16.0;
/// A gap within this factor of the gap before it makes nothing wild, as in a sweep over decades.
pub const EVEN_GAP_FACTOR: f64 = 2.0;
/// At most this share of the rows lie beyond a wild gap.
pub const MOST_WILD_SHARE: f64 = 0.2;
/// At most so many different values lie beyond a wild gap.
pub const MOST_WILD_VALUES: usize = 4;
/// A row is kept if its target lies outside the range of the others by this share of that range,
/// for each `WILD_GAP` times that its input is out.
pub const VOUCHING_EXCESS: f64 = 0.5;

// Markers.

/// A value is compared with so many distinct values on each side.
pub const MARKER_NEIGHBOURS: usize = 2;
/// A marker is this many times commoner than any of its neighbours.
pub const MARKER_PROMINENCE: usize = 5;
/// A marker is held by at least one in so many rows.
pub const MOST_ROWS_PER_MARKER: usize = 200;
/// A real plateau or limit lies in rows that the fit puts at most this far from it, relative to
/// the other rows.
pub const REAL_NEARNESS: f64 = 0.7;

// Glitches.

/// Beyond a gap this wide in the targets' distances from their median, nothing is a reading.
pub const ABSURD_GAP: f64 = 1e4;
/// Rows beyond so many robust deviations are trimmed.
pub const TRIM_DEVIATIONS: f64 = 2.5;
/// Trimming goes on while the rows to be trimmed hold this share of the squared error.
pub const TRIM_SHARE: f64 = 0.25;
/// The least robust deviation in trimming, as a share of the predicted one. Where most rows are
/// fitted exactly, the others are not all glitches.
pub const LEAST_TRIM_SPREAD: f64 = 0.2;
/// The fit starts afresh after distrusting rows that hold more than this share of the squared
/// error.
pub const FRESH_START_SHARE: f64 = 0.9;
/// So many deviations are beyond chance: a row this far from what the others predict is a glitch,
/// and glitches with this many more of their kind for neighbours lie together.
pub const BEYOND_CHANCE: f64 = 3.0;
/// A trusted row calls for new verdicts beyond so many times the limit for a glitch. Without the
/// margin, rows on the limit would go back and forth for ever.
pub const WRONGLY_TRUSTED: f64 = 1.1;
/// A glitch calls for new verdicts within this share of the limit for a glitch.
pub const WRONGLY_DISTRUSTED: f64 = 0.9;
/// A trusted row so many deviations of the noise from what the others predict may be a glitch.
pub const HIDDEN_GLITCH_DEVIATIONS: f64 = 4.5;
/// Among few rows, the glitches within so many deviations are also tried as noise, all at once.
pub const MILD_GLITCH_DEVIATIONS: f64 = 12.0;
/// The rows that count as a row's neighbours.
pub const NEIGHBOURS: usize = 16;
/// The nearest neighbours, which show a narrow feature best.
pub const CLOSE_NEIGHBOURS: usize = NEIGHBOURS / 4;
/// The quantile of the neighbours' errors that stands for their median.
pub const NEIGHBOUR_QUANTILE: f64 = 0.49;
/// Trusting every row is worth a new fit if the glitches' squared errors, times this, exceed what
/// the noise gives all rows.
pub const GLITCH_SAY_FACTOR: f64 = 5.0;
/// The fewest standard errors by which trusting every row is required to predict better.
pub const LEAST_TRUST_PROOF: f64 = -4.0;
/// The most standard errors by which trusting every row is required to predict better.
pub const MOST_TRUST_PROOF: f64 = 2.5;
/// The share of glitches has a beta prior, as if so many glitches had been seen.
pub const PRIOR_GLITCHES: f64 = 0.15;
/// The readings that the prior on the share of glitches counts as seen.
pub const PRIOR_READINGS: f64 = 5.0;
/// The range of a glitch's log size, both sides together.
pub const GLITCH_LOG_RANGE: f64 = 6.0;
/// The range of the log size of a later row in a burst.
pub const BURST_LOG_RANGE: f64 = 2.0;
/// After the search, an error of so many deviations is a glitch, and no part of the noise's tails.
pub const GROSS_DEVIATIONS: f64 = 2.0 * BEYOND_CHANCE;
/// The largest glitch that the noise law expects is at least so many times the smallest.
pub const LEAST_LADDER_SPAN: f64 = 2.0;

// Witnesses.

/// A row without witnesses is still a glitch if it goes against a trend with this correlation.
pub const CLEAR_TREND: f64 = 0.5;
/// A row without witnesses is still a glitch if a row farther out has less than this share of its
/// residual.
pub const TURNING_SHARE: f64 = 0.8;
/// A row without witnesses is still a glitch if its target lies outside the range of the others by
/// so many times that range.
pub const BELIEVABLE_RANGES: f64 = 5.0;
/// A row gets `BELIEVABLE_RANGES` more for each stretch of this share of the input's range that
/// it lies beyond the others.
pub const BELIEVABLE_STRETCH: f64 = 0.25;
/// A single row that was followed is warned of until the fit with it gains so many nats. A
/// sharp bend gains a few on any single row.
pub const SETTLING_GAIN: f64 = 6.0;
/// Several rows that were followed are warned of while the fit with them loses so many nats.
pub const SETTLING_LOSS: f64 = 8.0;
/// A row is on a knee only if it is off by this share of the range of the other targets.
pub const LEAST_KNEE: f64 = 0.3;

// Bursts.

/// A burst has at most so many rows.
pub const LONGEST_BURST: usize = 20;
/// A burst has at most this share of all rows.
pub const LONGEST_BURST_SHARE: f64 = 0.2;
/// The rows on each side of a burst that must be ordinary.
pub const SHOULDER_ROWS: usize = 2;
/// A burst's lowest row stands so many times higher than the usual jump between rows.
pub const BURST_OVER_JUMPS: f64 = 2.0;
/// The usual jump between rows is the one at this quantile.
pub const USUAL_JUMP_QUANTILE: f64 = 0.85;
/// A burst's lowest row stands so many times higher than the burst's shoulders.
pub const BURST_OVER_SHOULDERS: f64 = 3.0;
/// A burst's lowest row reaches this share of the height of its highest row.
pub const BURST_FLATNESS: f64 = 0.5;
/// Once they are left out, the bursts are so many times higher than the error of the other rows.
pub const BURST_OVER_ERRORS: f64 = 5.0;
/// A small table has at most so many bursts. More are the function's pulses.
pub const MOST_BURSTS: usize = 2;
/// One more burst is allowed for so many rows.
pub const ROWS_PER_BURST: usize = 100;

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
/// An inducing point's step, relative to a parameter's. Any faster, few points fit the rows' noise
/// and seem to be enough.
pub const ASCENT_INDUCING_PACE: f64 = 0.2;

// A run on minibatches.

/// The most floating-point operations to spend, about a minute on two cores. A count, unlike a
/// clock, gives the same model on every machine.
pub const MINIBATCH_BUDGET: f64 = 6e12;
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
/// Where a network is tried, so many points are about as quick and make a file of 2 MB.
pub const LEAN_POINTS: usize = 320;
/// The log density for each row that more than the lean points must gain.
pub const GAIN_PAST_LEAN: f64 = 0.1;
/// The log density for each row by which a network must beat the kernel.
pub const CLEAR_LEAD: f64 = 0.01;
/// More than the lean points are tried if the network leads by less than this.
pub const USUAL_PROSPECT: f64 = 0.05;
/// Takes the place of `USUAL_PROSPECT` where the lean points leave an `EXCESSIVE` share.
pub const LARGE_PROSPECT: f64 = 0.7;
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
/// The share of the noise, which comes last.
pub const NOISE_WORK: f64 = 0.1;

/// Making the function rise and fall as declared.
pub mod monotone {
    /// The most inducing points, apart from those that are added. Mending takes their cube.
    pub const MOST_POINTS: usize = super::HIGHEST_POINT_CAP;
    /// The inducing points that may be added where the function goes wrong: for each feature, and at most.
    pub const ADDED_PER_FEATURE: usize = 48;
    pub const MOST_ADDED: usize = 192;
    /// They are picked among so many candidates, around so many of the falls.
    pub const CANDIDATES: usize = 2 * MOST_ADDED;
    pub const KEPT_FALLS: usize = 64;
    /// The bisections that take the bends off a candidate.
    pub const UNBENDING_STEPS: usize = 50;
    /// The function is monotone this share of a range beyond each end, which rounding must not cross.
    pub const MARGIN: f64 = 5e-4;
    /// A straight line lifts away the falls that lose less than so many of the function's deviations.
    pub const TOLERANCE: f64 = 0.1;
    /// The rows contradict a direction if the mending has a χ² above this, and above so much more for
    /// each constraint that binds,
    pub const PLAIN_COST: f64 = 20.0;
    pub const COST_PER_CONSTRAINT: f64 = 2.0;
    /// and if it leaves some row farther off by so many of the target's deviations.
    pub const PLAIN_SHIFT: f64 = 0.1;
    /// The turns of a free fit tell nothing if it leaves more than this share of the target's variance.
    pub const TELLING_ERROR: f64 = 0.75;
}

/// The network that carries the function of a large table.
pub mod mean_network {
    // Sizes.

    /// Up to `WHOLE_BATCH_ROWS` rows, the layers are so many times narrower than the widest.
    pub const NARROWING: u32 = 2;
    /// The most rows in a batch.
    pub const BATCH_ROWS: usize = 256;
    /// The fewest batches in an epoch.
    pub const FEWEST_BATCHES: usize = 8;
    /// The batches in one step of the trainer.
    pub const BATCHES_AT_ONCE: usize = 25;
    /// A twin holds out one in so many rows.
    pub const FOLDS: usize = 6;
    /// The most rows that one twin holds out.
    pub const MOST_FOLD_ROWS: usize = super::CALIBRATION_ROWS / 3;
    /// All twins together hold out at most so many folds.
    pub const MOST_HELD_FOLDS: usize = 5;
    /// Further pairs of twins are trained while they take no more than so many steps in all.
    pub const FURTHER_STEPS: usize = 8000;

    // The start.

    /// How strongly the layers feel an input of the usual relevance.
    pub const USUAL_EMPHASIS: f64 = 2.0;
    /// An input's least emphasis, as a share of the usual one. More rows than the search saw may
    /// find a use for any input.
    pub const LEAST_EMPHASIS: f64 = 0.05;
    /// A bent input with less spread than this is not scaled.
    pub const LEAST_SPREAD: f64 = 1e-9;
    /// The variance of a first weight, times the inputs of its layer.
    pub const FIRST_GAIN: f64 = 0.5;

    // The schedule.

    /// The steps of the first cycle.
    pub const FIRST_STEPS: usize = 250;
    /// The most cycles on a small table.
    pub const MOST_CYCLES: u32 = 6;
    /// A table gets one more cycle for each of these numbers of rows that it reaches.
    pub const EXTRA_CYCLE_ROWS: [usize; 2] = [100_000, 400_000];
    /// The learning rate, before warming and cooling.
    pub const RATE: f64 = 0.012;
    /// The rate rises over this share of a cycle, plus `WARMING_STEPS`.
    pub const WARMING_SHARE: f64 = 0.05;
    /// The steps over which the rate rises, however short the cycle.
    pub const WARMING_STEPS: f64 = 20.0;
    /// Each step shrinks the weights by this times the rate.
    pub const DECAY: f64 = 0.02;
    /// A cycle that is cut short cools within so many steps. A hot network is worse than the one
    /// before.
    pub const QUICK_COOLING: usize = 200;

    // The loss.

    /// The robust loss is quadratic up to this quantile of a batch's residuals, and then linear.
    pub const KNEE: f64 = 0.6;
    /// The share `KNEE` of normal residuals lie within so many deviations.
    pub const KNEE_DEVIATIONS: f64 = 0.842;
    /// The function may go on beyond a limit by so many of the target's deviations.
    pub const ROOM_BEYOND_LIMIT: f64 = 4.0;
    /// The robust loss flattens beyond so many times the knee.
    pub const FLAT_KNEES: f64 = 6.0;
    /// The robust loss does not flatten within so many of the target's deviations, where a residual
    /// may be a part of the function that is not learned yet.
    pub const FLAT_DEVIATIONS: f64 = 2.0;
    /// The noise is measured by the residual at this quantile.
    pub const ORDINARY_SHARE: f64 = 0.9;
    /// `ORDINARY_SHARE` of normal residuals lie within so many deviations.
    pub const ORDINARY_DEVIATIONS: f64 = 1.645;
    /// A variance below this is the rounding of `f32`.
    pub const LEAST_VARIANCE: f64 = 1e-12;
    /// The largest log odds.
    pub const SUREST: f64 = 40.0;
    /// The bisections that find the factor on a classifier's outputs.
    pub const TEMPERING_STEPS: usize = 12;

    // Comparing two predictors, each under a mixture of Gaussians.

    /// A gain counts if it exceeds so many standard errors.
    pub const GAIN_STANDARD_ERRORS: f64 = 2.0;
    /// The Gaussians in a mixture.
    pub const MIXTURE_NODES: usize = 16;
    /// The first node's variance, as a share of the residuals' geometric mean square.
    pub const FIRST_NODE_SHARE: f64 = 1.0 / 64.0;
    /// Each node's variance is so many times the one before.
    pub const NODE_RATIO: f64 = 4.0;
    /// The variance of the last node, which is for glitches.
    pub const GLITCH_VARIANCE: f64 = 100.0;
    /// A residual is held within this, where the last node still has a density.
    pub const FARTHEST_RESIDUAL: f64 = 30.0;
    /// The rounds of expectation maximisation that fit a mixture.
    pub const MIXTURE_ROUNDS: usize = 40;
    /// The most rows that a mixture is fitted to.
    pub const MIXTURE_ROWS: usize = 4000;
    /// Every node keeps the weight of so many rows, for the rows that are not fitted.
    pub const NODE_PRIOR_ROWS: f64 = 0.01;

    // The edges of the data.

    /// The most rows for the covariance of the coordinates.
    pub const COVARIANCE_ROWS: usize = 20_000;
    /// For the covariance, a row is shrunk until no coordinate exceeds so many deviations.
    pub const FARTHEST_COORDINATE: f64 = 4.0;
    /// Added to the covariance, as coordinates may be exact sums of others.
    pub const RIDGE: f64 = 1e-4;
    /// The rows are dealt into so many groups, each with its own extremes.
    pub const EDGE_GROUPS: usize = 64;
    /// An edge lies at the farthest row, but at most so many interquartile ranges of the groups'
    /// extremes past their upper quartile.
    pub const EDGE_FENCE: f64 = 4.0;
    /// The most rows for the slopes of the function.
    pub const SLOPE_ROWS: usize = 2048;
    /// A coordinate's tails, whose slopes are measured apart, begin at so many deviations.
    pub const TAIL_DEVIATIONS: f64 = 1.0;
    /// The least gain beyond an edge: an input that did not matter within the data may matter
    /// beyond it.
    pub const LEAST_EDGE_GAIN: f64 = 0.05;

    // The kernel around the network.

    /// The inducing points, unless their number is given.
    pub const POINTS: usize = 64;
    /// The kernel's length scales, relative to the natural one.
    pub const BREADTH: f64 = 2.0;
    /// The latent variance is at most this share of the squared error. The rest is left to the
    /// noise, whose law can follow errors that differ from place to place.
    pub const LATENT_SHARE: f64 = 0.25;
}

/// The network that lets the noise vary.
pub mod noise_network {
    // Sizes.

    /// The units in a hidden layer, up to `FULL_ROWS` rows.
    pub const NARROW_UNITS: usize = 16;
    /// The rows in a batch of the narrow network.
    pub const NARROW_BATCH: usize = 32;
    /// The units in a hidden layer, beyond `FULL_ROWS` rows.
    pub const WIDE_UNITS: usize = 64;
    /// The rows in a batch of the wide network.
    pub const WIDE_BATCH: usize = 96;
    /// A twin holds out one in so many rows.
    pub const FOLDS: usize = 5;

    // Inputs.

    /// Half a deviation outside its training range, an input leaves the network a third of its say.
    pub const FADE: f64 = 2.0;
    /// The amplitude of the sine and the cosine that give a date's season.
    pub const SEASON_AMPLITUDE: f64 = 1.5;

    // The test of whether the noise varies.

    /// In the test, a residual counts as at most so many deviations.
    pub const RESIDUAL_CLIP: f64 = 3.0;
    /// In the test, an input counts as at most so many deviations from its centre.
    pub const INPUT_CLIP: f64 = 3.0;
    /// An input must score so many deviations more than chance gives the best of all inputs.
    pub const CHANCE_MARGIN: f64 = 0.5;
    /// The test cuts an input into so many stretches. The outer two have no end.
    pub const STRETCHES: usize = 8;
    /// So many stretches span one deviation of an input.
    pub const STRETCHES_PER_DEVIATION: f64 = 2.0;

    // Training.

    /// The spread of the log variance that the network starts from.
    pub const FIRST_SPREAD: f64 = 0.25;
    /// The variance of a first weight, times the inputs of its layer.
    pub const FIRST_GAIN: f64 = 2.0;
    /// Adam's rate, for a layer one unit wide.
    pub const RATE: f64 = 0.04;
    /// The precision of the Gaussian prior on each weight.
    pub const WEIGHT_PRECISION: f64 = 2.0;
    /// The running mean of the weights covers the last of so many equal parts of the steps.
    pub const AVERAGING_PARTS: usize = 10;
    /// A round is one pass over the rows, but has at least so many steps.
    pub const FEWEST_ROUND_STEPS: usize = 10;
    /// A round has at most so many steps.
    pub const MOST_ROUND_STEPS: usize = 150;
    /// Training ends after so many rounds.
    pub const MOST_TRAINING_ROUNDS: usize = 150;
    /// Training goes on for at least so many rounds after the best one.
    pub const PATIENCE: usize = MOST_TRAINING_ROUNDS / 10;
    /// The patience grows by one round for every so many rounds up to the best one.
    pub const ROUNDS_PER_PATIENCE: usize = 3;

    // The verdict.

    /// `auto` keeps the network only if it gains this much log density for each row.
    pub const KEEPING_GAIN: f64 = 0.01;
    /// `auto` keeps the network only if it gains so many standard errors.
    pub const KEEPING_STANDARD_ERRORS: f64 = 1.65;
    /// The network is judged by the intervals that should miss this share of the rows.
    pub const INTERVAL_MISSES: f64 = 0.05;
    /// On nearly noise-free data a network learns each row's very error, and its intervals then
    /// cover too much. `auto` stops before the intervals miss clearly less than this share.
    pub const FEWEST_MISSES: f64 = 0.04;
    /// Misses are clearly too few if they fall short by so many standard errors.
    pub const MISS_STANDARD_ERRORS: f64 = 2.0;
    /// A row's typical noise is that of the node so many ninths of the way up: a little above the
    /// median, as the mean variance is.
    pub const TYPICAL_NODE_NINTHS: usize = 5;
}
