//! The forms that keep a file small.

use crate::optimise::Bounds;

/// The inducing points for the variance around a mean on every row. More come no nearer to the truth.
pub const ROW_POINTS: usize = 128;
/// Their jitter is so many times this quantile of what they leave unexplained.
pub const JITTER_FACTOR: f64 = 2.0;
pub const JITTER_QUANTILE: f64 = 0.99;
/// Half of the few points' variance counts at so many times a row's usual squared distance from the others.
pub const REACH: f64 = 12.0;
/// The usual distance is the one at this quantile.
pub const USUAL_QUANTILE: f64 = 0.9;
/// The least and the greatest squared distance, in length scales, at which that half counts.
pub const REACH_BOUNDS: Bounds = [1e-6, 8.0];
/// The log odds of the share of the few points' variance, and the steps that fit them.
pub const LOG_ODDS_BOUNDS: Bounds = [-20.0, 8.0];
pub const SHARE_STEPS: usize = 80;
/// The inducing points of the broad kernel around a series.
pub const SERIES_POINTS: usize = 32;
/// What they leave unexplained is at most this share of the series' usual variance.
pub const KERNEL_SHARE: f64 = 0.05;
/// The knots miss the chain's mean by at most so many of its deviations,
pub const MEAN_TOLERANCE: f64 = 0.25;
/// and its deviation by at most this factor.
pub const DEVIATION_FACTOR: f64 = 1.15;
/// Between the rows lie at most as many knots as on them, and so many more.
pub const SPARE_KNOTS: usize = 512;
/// The most times that a gap between rows is halved.
pub const MOST_HALVINGS: u32 = 40;
