//! The network that lets the noise vary.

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
/// Rounds count as progress once they have gained this much log density for each row.
pub const WORTHWHILE_ROUNDS: f64 = 0.003;
/// Training goes on for at least so many rounds after the last progress.
pub const PATIENCE: usize = MOST_TRAINING_ROUNDS / 10;
/// The patience grows by one round for every so many rounds up to that progress.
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
