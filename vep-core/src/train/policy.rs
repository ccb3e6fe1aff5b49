//! The numbers that decide what a fit does. `bench/defaults` is the judge of a change to any.

use crate::kernel::KernelPrior;
use crate::likelihood::SizePrior;

// Sizes.

/// The search takes at most so many rows.
pub(super) use crate::inference::NEIGHBOUR_ROWS as SEARCH_ROWS;
/// It has so many inducing points, and at most so many where those miss detail.
pub const SEARCH_POINTS: [usize; 2] = [80, 512];
/// The fewest inducing points that are chosen unasked. The most is one for as many rows, within
/// the range that follows.
pub const FEWEST_POINTS: usize = 32;
pub const MOST_POINTS: [usize; 2] = [512, 1024];
/// Up to so many rows, a fit that needs more points than that gets one on every row.
pub const FULL_ROWS: usize = 2500;
/// Up to so many rows, each step takes them all.
pub const WHOLE_BATCH_ROWS: usize = 5000;
/// The fewest rows for a network that is asked for.
pub const NETWORK_ROWS: usize = 50;
/// Rows whose left-out predictions judge the inducing points and calibrate the noise.
pub const CALIBRATION_ROWS: usize = 40_000;

/// The least noise variance and the sharpest bend, as shares of the whole. Below it `f64` runs out
/// of digits.
pub const FINEST: f64 = 1e-9;

// Few rows.

/// Up to so many rows, the hyperparameters are averaged, and the kernel has a straight line.
pub const FEW_ROWS: usize = 64;
/// What the line leaves is expected to be a gentle curve.
pub const FEW_ROWS_KERNEL_PRIOR: KernelPrior = KernelPrior {
    log_variance: 1.3,
    log_variance_deviation: 2.0,
    log_length: 1.0,
    log_length_deviation: 1.1,
    variance_per_row: 10.0,
    trend_variance: Some(4.0),
};
/// The noise's deviation is most likely a few percent of the target's.
pub const FEW_ROWS_NOISE_PRIOR: SizePrior = SizePrior {
    centre: -5.5,
    width: 2.0,
    slope_below: 0.65,
    slope_above: 1.25,
};
/// The spread of the noise's log variance: few rows say nothing of tails, so it is nearly Gaussian.
pub const FEW_ROWS_SPREAD: f64 = 0.02;
/// The chain's evaluations are at most these, and at most `CHAIN_WORK` over the number of rows,
pub const CHAIN_EVALUATIONS: usize = 600;
pub const CHAIN_WORK: usize = 12_000;
/// but it moves each hyperparameter at least so often.
pub const FEWEST_SWEEPS: usize = 20;
/// The share of the chain's first sweeps that do not count.
pub const WARM_UP_SHARE: f64 = 0.1;
/// A hyperparameter's stride starts at this, and adapts at this rate until this share is taken.
pub const FIRST_STRIDE: f64 = 1.5;
pub const STRIDE_RATE: f64 = 2.0;
pub const TAKEN_SHARE: f64 = 0.35;
/// How many times the chain's disagreement about a row counts. The chain does not visit other bends
/// and verdicts, which would add to it.
pub const DISAGREEMENT_WEIGHT: f64 = 2.0;
/// The log factor on every variance where the curve uses up all the rows' freedom, so that none is
/// left to show it wrong. It falls with the square of the share used. A bend counts as so many
/// degrees of freedom.
pub const CURVE_LOG_WIDENING: f64 = 1.2;
pub const BEND_FREEDOM: f64 = 2.0;
/// The factor on the latent variance: between few rows, real curves stray more than the kernel's.
pub const FEW_ROWS_LATENT_SCALE: f64 = 1.6;
/// A row starts as a glitch beyond a gap this wide in the targets' distances from their median.
pub const SUSPECT_GAP: f64 = 6.0;
/// Beyond one, the glitches are at most this share of the rows past the first `ROWS_FOR_A_CURVE`.
pub const MOST_GLITCH_SHARE: f64 = 0.4;
pub const ROWS_FOR_A_CURVE: f64 = 5.0;

// The search.

/// Length scales that a start tries, relative to the natural one: the ELBO can peak at several.
pub const SHORTENINGS: [f64; 5] = [1.0, 0.3, 0.08, 0.02, 0.006];
/// A climb ends after so many evaluations, or when three steps gain less than this for each row.
pub const CLIMB: (u32, f64) = (60, 2e-3);
/// Rounds of refitting within one step, which nearly always end sooner by themselves.
pub const MOST_ROUNDS: u32 = 8;
/// A bend must gain this many nats times the log of the number of rows, as in the BIC.
pub const BEND_COST: f64 = 1.5;
/// The nats that a bend of the target costs besides, as it can mimic noise that varies.
pub const TARGET_BEND_COST: f64 = 1.0;
/// The nats that an unfinished climb may leave, and so that a move must gain.
pub const LEAST_GAIN: f64 = 1.0;
/// A move must also gain this share of the sparse bound's slack, which other inducing points alone
/// might give.
pub const SLACK_SHARE: f64 = 0.15;
/// A bend is refused if it raises the left-out error by this factor, and by a standard error.
pub const WORSE_ERROR: f64 = 1.05;
/// The inducing points miss detail if the residuals of nearest rows correlate by more than this.
pub const DETAIL_CORRELATION: f64 = 0.4;
/// In that correlation, the residuals' mean square counts as at least this share of the noise's.
pub const LEAST_RESIDUAL_SHARE: f64 = 0.5;

// The rank scale.

/// It is tried with at most so many features, on one whose ranks are this far from its plain scale.
pub const MOST_RANKED_FEATURES: usize = 2;
pub const LEAST_UNEVENNESS: f64 = 0.25;
/// Its first odds against the plain scale.
pub const RANK_ODDS: f64 = 20.0;

// Rounding.

/// A target holds set points if the fit's scatter within a value, and its squared residual, are
/// below these shares of the variance of rounding.
pub const SET_POINT_SCATTER: f64 = 0.15;
pub const SET_POINT_MISFIT: f64 = 3.0;
/// So many values, each one step above the last, may be set points even if the inputs repeat too.
pub const FEWEST_EVEN_SET_POINTS: usize = 5;
/// Rounding explains the residuals if their square is between these shares of its variance.
pub const LEAST_ROUNDING_MISFIT: f64 = 0.2;
pub const ROUNDING_MISFIT: f64 = 1.3;
/// The most rows on one stair that count as a single reading.
pub const MOST_ROWS_PER_STAIR: f64 = 8.0;
/// Once the function is fitted, the share of the rounding's variance that the noise starts from.
pub const ROUNDING_NOISE_SHARE: f64 = 0.5;

// Wild inputs.

/// An input is wild beyond a gap of this ratio in the distances from its median,
pub const WILD_GAP: f64 = 16.0;
/// unless the ratio before it is within this factor, as in a sweep over decades.
pub const EVEN_GAP_FACTOR: f64 = 2.0;
/// At most this share of the rows lie beyond the gap, with at most so many different values.
pub const MOST_WILD_SHARE: f64 = 0.2;
pub const MOST_WILD_VALUES: usize = 4;
/// A row is kept if its target lies outside the range of the others by this share of that range,
/// for each `WILD_GAP` times that its input is out.
pub const VOUCHING_EXCESS: f64 = 0.5;

// Glitches.

/// Beyond a gap this wide in the targets' distances from their median, nothing is a reading.
pub const ABSURD_GAP: f64 = 1e4;
/// Rows beyond so many robust deviations are trimmed while they hold this share of the squared error.
pub const TRIM: (f64, f64) = (2.5, 0.25);
/// So many deviations are beyond chance: a row this far from what the others predict is a glitch,
/// and glitches with this many more of their kind for neighbours lie together.
pub const BEYOND_CHANCE: f64 = 3.0;
/// A trusted row so many deviations of the noise from what the others predict may be a glitch.
pub const HIDDEN_GLITCH_DEVIATIONS: f64 = 4.5;
/// Among few rows, the glitches within so many deviations are also tried as noise, all at once.
pub const MILD_GLITCH_DEVIATIONS: f64 = 12.0;
/// The rows that count as a row's neighbours.
pub const NEIGHBOURS: usize = 16;
/// The range of the standard errors by which trusting every row must predict better.
pub const TRUST_PROOF: [f64; 2] = [-4.0, 2.5];
/// The share of glitches has a beta prior, as if so many glitches and readings had been seen.
pub const PRIOR_GLITCHES: f64 = 0.15;
pub const PRIOR_READINGS: f64 = 5.0;
/// The range of a glitch's log size, both sides together, and that of a later row in a burst.
pub const GLITCH_LOG_RANGE: f64 = 6.0;
pub const BURST_LOG_RANGE: f64 = 2.0;

// Witnesses.

/// A row has no witness if it lies beyond the trusted rows by this share of their range.
pub const UNWITNESSED_GAP: f64 = 0.015;
/// It is a glitch all the same if it goes against a trend with this correlation,
pub const CLEAR_TREND: f64 = 0.5;
/// if a row farther out has less than this share of its residual,
pub const TURNING_SHARE: f64 = 0.8;
/// or if its target lies outside the range of the others by so many times that range, and as many
/// again for each such share of the inputs' range that it lies beyond.
pub const BELIEVABLE_RANGES: f64 = 5.0;
pub const BELIEVABLE_STRETCH: f64 = 0.25;
/// A single row that was followed stays in doubt until the fit with it gains so many nats. A
/// sharp bend gains a few on any single row.
pub const SETTLING_GAIN: f64 = 6.0;

// Bursts.

/// A burst has at most so many rows, and at most this share of all.
pub const LONGEST_BURST: usize = 20;
pub const LONGEST_BURST_SHARE: f64 = 0.2;
/// Its lowest row stands so many times higher than the jump between rows at this quantile,
pub const BURST_OVER_JUMPS: f64 = 2.0;
pub const USUAL_JUMP_QUANTILE: f64 = 0.85;
/// so many times higher than its shoulders, and at this share of its highest row.
pub const BURST_OVER_SHOULDERS: f64 = 3.0;
pub const BURST_FLATNESS: f64 = 0.5;
/// Once they are left out, the bursts are so many times higher than the error of the other rows.
pub const BURST_OVER_ERRORS: f64 = 5.0;
/// There are at most so many bursts, and one more for so many rows. More are the function's pulses.
pub const MOST_BURSTS: usize = 2;
pub const ROWS_PER_BURST: usize = 100;

// The main run.

/// While the function is fitted, the spread of the noise's log variance stays below this.
pub const FITTING_SPREAD: f64 = 1.0;
/// A run on all rows ends after so many steps, or when ten gain less than this for each row.
pub const ASCENT: (usize, f64) = (250, 3e-3);
/// The log density for each row that is worth twice the inducing points, or more minibatches.
pub const WORTHWHILE_GAIN: f64 = 0.005;
/// What the inducing points leave unexplained, as a share of the noise variance. Below `NEGLIGIBLE`
/// more cannot gain, and a run on minibatches starts from `MODEST`.
pub const NEGLIGIBLE: f64 = 0.003;
pub const MODEST: f64 = 0.05;
/// Where a network is tried, so many points are about as quick and make a file of 2 MB. More must
/// gain this much.
pub const LEAN_POINTS: (usize, f64) = (320, 0.1);
/// The log density for each row by which a network must beat the kernel.
pub const CLEAR_LEAD: f64 = 0.01;
/// More than the lean points are tried if the network leads by less than the first of these, or the
/// second if they leave more unexplained than the noise.
pub const PROSPECTS: [f64; 2] = [0.05, 0.7];
/// The cells in which detail is looked for, for each inducing point.
pub const CELLS_PER_POINT: usize = 8;
/// Each row had a say in the hyperparameters, so its left-out error is too small. Its square is
/// raised by so many times their number over that of the rows, up to this share. Akaike's 2 is
/// for a parameter that all rows determine alike; a length scale rests on the few hard ones.
pub const OPTIMISM: (f64, f64) = (8.0, 0.25);
