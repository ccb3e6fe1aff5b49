//! The tuned numbers of a classifier's fit. `bench/classes` is the judge of a change to any.

// The parts.

/// A part learns from at least so many rows, and from so many for each row of its own class.
pub const FEWEST_PART_ROWS: usize = 2000;
pub const PART_ROWS_PER_OWN: usize = 4;
/// Of the other classes' rows that a part learns from, this share are the nearest to its own.
pub const NEAREST_SHARE: f64 = 2.0 / 3.0;
/// Nearness is the distance to the nearest of so many rows of the class.
pub const EXEMPLARS: usize = 64;

// Calibration.

/// A large table sets aside one row in so many for calibration, or fewer if that leaves enough.
pub const LEAST_ASIDE_STRIDE: usize = 10;
pub const ENOUGH_ASIDE_ROWS: usize = 4000;
pub const CALIBRATION_STEPS: usize = 80;
/// The priors on the log of the gain that all classes share, and on each class's own log gain and offset.
pub const LOG_GAIN_PRIOR: (f64, f64) = (0.0, 0.4);
pub const OWN_LOG_GAIN_DEVIATION: f64 = 0.25;
pub const OFFSET_DEVIATION: f64 = 0.6;
/// The floor is learned as if so many more rows had a wrong label, so that no class is ever ruled out.
pub const WRONG_LABEL_ROWS: f64 = 0.5;
pub const MOST_FLOOR: f64 = 0.5;

// The sample.

/// The sample holds about so many numbers, within these numbers of rows.
pub const SAMPLE_NUMBERS: usize = 60_000;
pub const FEWEST_SAMPLE_ROWS: usize = 1000;
pub const MOST_SAMPLE_ROWS: usize = 4000;
/// A rare class keeps so many rows in the sample, if it has them.
pub const FEWEST_CLASS_ROWS: usize = 30;

// The regions.

/// Beyond one for each class, regions are added while all hold at most so many numbers. A standalone
/// export keeps them in flash.
pub const REGION_NUMBERS: usize = 360;
/// A row so many spreads from its class's median on some input shapes no region.
pub const WILD_SPREADS: f64 = 50.0;
/// No region is thinner than this share of an input's spread.
pub const THINNEST: f64 = 1e-3;
/// The correlations within a region are shrunk as by so many rows without any.
pub const SHRINKAGE_ROWS: f64 = 2.0;
/// How often rows move to the region that suits them best.
pub const MOVING_ROUNDS: usize = 3;
/// Each half of a split keeps at least so many rows, and so many for each input of a block.
pub const FEWEST_REGION_ROWS: usize = 12;
pub const REGION_ROWS_PER_AXIS: usize = 3;
/// A split must gain so much log likelihood for each number that it adds.
pub const GAIN_PER_NUMBER: f64 = 1.5;
pub const RADIUS_FOLDS: usize = 5;
/// A region holds this share of its left-out rows, and its squared radius is then raised by the margin.
pub const HELD_SHARE: f64 = 0.99;
pub const RADIUS_MARGIN: f64 = 1.2;
/// The squared radius is at most so many times the median's, so that a few strays cannot stretch it.
pub const MOST_RADIUS_OVER_MEDIAN: f64 = 25.0;
/// The radius is at least that which a Gaussian's rows pass with a probability below `exp(−this)`.
pub const GAUSSIAN_LOG_ODDS: f64 = 4.0;
