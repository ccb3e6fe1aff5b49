//! Making the function rise and fall as declared.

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
