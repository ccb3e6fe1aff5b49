//! The largest problems accepted. Each is checked before any memory is asked for.

/// Input columns.
pub const MAX_INPUTS: usize = 1024;
/// Categories in one column.
pub const MAX_CATEGORIES: usize = 256;
/// Classes of one target.
pub const MAX_CLASSES: usize = 32;
/// Inputs once every category counts as one.
pub const MAX_FEATURES: usize = 2048;
/// Targets in one model.
pub const MAX_TARGETS: usize = 256;
/// Inducing points of one output.
pub const MAX_INDUCING: usize = 5000;
/// Rows for an exact model. With lags, or with an inducing point on every row, [`MAX_INDUCING`] holds.
pub const MAX_EXACT_ROWS: usize = 50_000;
/// Points in one joint draw.
pub const MAX_DRAW_POINTS: usize = 5000;
/// The fewest rows that a target needs.
pub const MIN_ROWS: usize = 3;
/// Targets in a lagged model.
pub const MAX_LAGGED_TARGETS: usize = 8;
/// Steps that one lag reaches back.
pub const MAX_LAG: usize = 200;
/// The past and present values that a lagged model reads, over all its columns.
pub const MAX_LAGGED_VALUES: usize = 256;
/// The fewest devices of a fleet that have two rows or more.
pub const MIN_DEVICES: usize = 5;
/// The inputs of a fleet, once every category counts as one.
pub const MAX_FLEET_FEATURES: usize = 24;
/// Points in a plan for calibrating a device.
pub const MAX_PLANNED_POINTS: usize = 100;
