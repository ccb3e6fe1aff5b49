//! Long series of one input.

/// Detail is looked for in so many cells and more. Inducing points follow what is coarser.
pub const FEWEST_CELLS: usize = 256;
/// The size of the detail is a mean over this share of the cells, without the largest.
pub const ORDINARY_SHARE: f64 = 0.9;
/// Detail counts from this share of the target's spread.
pub const LEAST_DETAIL: f64 = 0.01;
/// Detail must exceed the noise by this share, and by so much over the root of the cells' number.
pub const LEAST_EXCESS: f64 = 0.05;
pub const CHANCE_DEVIATIONS: f64 = 6.0;
/// The stretches that the search sees of a series with fine detail.
pub const STRETCHES: usize = 8;
/// The shortest length scale that the search starts from, relative to the natural one, is this over
/// the rows.
pub const ROWS_PER_SHORTEST_LENGTH: f64 = 4.0;
/// A row that the search did not see starts with this share of a trusted row's precision.
pub const FIRST_TRUST: f64 = 1e-3;
/// The evaluations that find such rows' sites, and those that bring a chain's sites up to date.
pub const FIRST_PASSES: usize = 10;
pub const SITE_PASSES: usize = 4;
/// A rougher chain starts from the best of these factors on the length scale.
pub const LENGTH_FACTORS: [f64; 6] = [0.3, 1.0, 3.0, 10.0, 50.0, 300.0];
