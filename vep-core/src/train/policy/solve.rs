//! Conjugate gradients for an exact model.

use crate::optimise::Bounds;

/// The most rows that the first solution leaves out.
pub const HELD_ROWS: usize = 2000;
/// The residuals that are enough, as a share of the rows' left-out errors within their blocks.
pub const TOLERANCE: f64 = 0.02;
/// The first solution may leave so many times more.
pub const TWIN_SLACK: f64 = 3.0;
/// The iterations that are taken even in a hurry, and the most for one solution.
pub const FEWEST_ITERATIONS: usize = 5;
pub const MOST_ITERATIONS: usize = 500;
/// The log factor from a row's variance within its block to that among all rows: its bounds, and the
/// deviation of its prior. An unfinished solution may need a large one.
pub const LOG_SCALE_BOUNDS: Bounds = [-5.0, 10.0];
pub const LOG_SCALE_DEVIATION: f64 = 0.3;
