//! The numbers that decide what a fit does. `bench/defaults` is the judge of a change to any.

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

// The search.

/// Length scales that a start tries, relative to the natural one: the ELBO can peak at several.
pub const SHORTENINGS: [f64; 5] = [1.0, 0.3, 0.08, 0.02, 0.006];
/// A climb ends after so many evaluations, or when three steps gain less than this for each row.
pub const CLIMB: (u32, f64) = (60, 2e-3);
/// Rounds of refitting within one step, which nearly always end sooner by themselves.
pub const MOST_ROUNDS: u32 = 8;
/// A bend must gain this many nats times the log of the number of rows, as in the BIC.
pub const BEND_COST: f64 = 1.5;
/// A move must also gain this share of the sparse bound's slack, which other inducing points alone
/// might give.
pub const SLACK_SHARE: f64 = 0.15;
/// A bend is refused if it raises the left-out error by this factor, and by a standard error.
pub const WORSE_ERROR: f64 = 1.05;
/// The inducing points miss detail if the residuals of nearest rows correlate by more than this.
pub const DETAIL_CORRELATION: f64 = 0.4;

// Glitches.

/// Beyond a gap this wide in the targets' distances from their median, nothing is a reading.
pub const ABSURD_GAP: f64 = 1e4;
/// Rows beyond so many robust deviations are trimmed while they hold this share of the squared error.
pub const TRIM: (f64, f64) = (2.5, 0.25);
/// So many deviations are beyond chance: a row this far from what the others predict is a glitch,
/// and glitches with this many more of their kind for neighbours lie together.
pub const BEYOND_CHANCE: f64 = 3.0;
/// The rows that count as a row's neighbours.
pub const NEIGHBOURS: usize = 16;
/// The range of the standard errors by which trusting every row must predict better.
pub const TRUST_PROOF: [f64; 2] = [-4.0, 2.5];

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
