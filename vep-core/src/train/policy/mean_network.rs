//! The network that carries the function of a large table.

// Sizes.

/// Up to `WHOLE_BATCH_ROWS` rows, the layers are so many times narrower than the widest.
pub const NARROWING: u32 = 2;
/// The rows in a batch, which are doubled from `LARGE_BATCH_ROWS` rows on.
pub const BATCH_ROWS: usize = 256;
pub const LARGE_BATCH_ROWS: usize = 20_000;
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
pub const FURTHER_STEPS: usize = 1500;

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
/// In a sharp network, one in so many first units is sharp.
pub const UNITS_PER_SHARP_UNIT: usize = 2;
/// A sharp unit's corner is so many times narrower than the others'.
pub const SHARPNESS: f64 = 5.0;
/// A sharp unit's first slope, for each deviation of its input.
pub const SHARP_SLOPE: f64 = 16.0;
/// The sharp network is the quicker to start. So it must lead by so many standard errors at every
/// exam up to `RACE_STEPS`, or at one of them by `DECISIVE_LEAD` in log density for each row.
pub const SHARP_STANDARD_ERRORS: f64 = 1.0;
pub const RACE_STEPS: usize = 500;
pub const DECISIVE_LEAD: f64 = 0.1;

// The schedule.

/// The step of the first exam.
pub const FIRST_EXAM: usize = 250;
/// The steps that are taken however late it is.
pub const FEWEST_STEPS: usize = 150;
/// The most steps on a small table.
pub const MOST_STEPS: usize = 3000;
/// From so many rows on, so many steps take the place of `MOST_STEPS`.
pub const MORE_STEPS: [(usize, usize); 3] =
    [(LARGE_BATCH_ROWS, 4000), (100_000, 8000), (400_000, 16_000)];
/// The log density for each row that a doubling of the steps must gain.
pub const WORTHWHILE_DOUBLING: f64 = 0.015;
/// The learning rate, before warming and cooling.
pub const RATE: f64 = 0.024;
/// That of a sharp network, whose corners longer steps would scatter.
pub const SHARP_RATE: f64 = 0.5 * RATE;
/// The factor on the rate after the first exam that shows too little gain. The second ends training.
pub const SLOWING: f64 = 0.25;
/// The steps over which the rate rises.
pub const WARMING_STEPS: f64 = 30.0;
/// Each step shrinks the weights by this times the rate.
pub const DECAY: f64 = 0.02;
/// The running mean of the weights covers the last of so many equal parts of the steps.
pub const AVERAGING_PARTS: f64 = 20.0;
/// Training that is cut short cools within so many steps.
pub const QUICK_COOLING: usize = 50;

// Shares of a time limit.

/// The search ends by this share, and the kernel's trial does not begin after it.
pub const SEARCH_TIME_SHARE: f64 = 0.25;
/// The network's training ends by this share. The rest is for the noise.
pub const LAST_TIME_SHARE: f64 = 0.8;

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
