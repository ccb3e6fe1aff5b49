//! The search, and what it takes for a glitch, a marker or a bend.

// Climbs and moves.

/// Length scales that a start tries, relative to the natural one: the ELBO can peak at several.
pub const SHORTENINGS: [f64; 5] = [1.0, ROUGH_SHORTENING, 0.08, 0.02, 0.006];
/// The length scale of a rough function, relative to the natural one.
pub const ROUGH_SHORTENING: f64 = 0.3;
/// The noise variance that length scales are first tried with.
pub const FIRST_NOISE: f64 = 0.1;
/// A climb ends after so many evaluations.
pub const CLIMB_EVALUATIONS: u32 = 60;
/// A climb ends when three steps gain less than this for each row.
pub const CLIMB_TOLERANCE: f64 = 2e-3;
/// A climb's tolerance counts at least so many rows.
pub const CLIMB_FEWEST_ROWS: usize = 100;
/// A climb's tolerance counts at most so many rows.
pub const CLIMB_MOST_ROWS: usize = 1000;
/// Rounds of refitting within one step, which nearly always end sooner by themselves.
pub const MOST_ROUNDS: u32 = 8;
/// No move is repeated once the search has kept so many times more moves than its table lists.
pub const MOST_KEPT_PER_MOVE: usize = 4;
/// The nats that an unfinished climb may leave, and so that a move must gain.
pub const LEAST_GAIN: f64 = 1.0;
/// The nats that the worst of few rows must gain as a glitch. Some row always gains a little.
pub const CLEAR_GAIN: f64 = 5.0;
/// A move must also gain this share of the sparse bound's slack, which other inducing points alone
/// might give.
pub const SLACK_SHARE: f64 = 0.15;
/// A bend is refused if it raises the left-out error by this factor, and by `CLEAR_ADVANTAGE`.
pub const WORSE_ERROR: f64 = 1.05;
/// One candidate clearly predicts better than another if it leads by so many standard errors.
pub const CLEAR_ADVANTAGE: f64 = 1.0;

// Detail.

/// The inducing points miss detail if the residuals of nearest rows correlate by more than this.
pub const DETAIL_CORRELATION: f64 = 0.4;
/// The residuals of so many rows are correlated with their nearest rows' residuals.
pub const DETAIL_ROWS: usize = 400;
/// In the correlation, a residual counts as at most so many deviations of the noise.
pub const DETAIL_CLIP: f64 = 2.0;
/// In the correlation, the residuals' mean square counts as at least this share of the noise's.
pub const LEAST_RESIDUAL_SHARE: f64 = 0.5;
/// Inducing points that miss detail are multiplied by this.
pub const DETAIL_GROWTH: usize = 3;
/// If added detail leaves at most so many rows for each point, every row gets a point instead.
pub const EXACT_ROWS_PER_POINT: usize = 2;

// Pairs of inputs.

/// Pairs are tried where there are at least so many features.
pub const FEWEST_PAIRED_FEATURES: usize = 3;
/// Pairs are tried among so many features, to bound the time.
pub const MOST_PAIRED_FEATURES: usize = 256;
/// A pair's grid has about so many rows in each cell.
pub const ROWS_PER_PAIR_CELL: usize = 20;
/// The fewest bins along each side of a pair's grid.
pub const FEWEST_PAIR_BINS: usize = 3;
/// The most bins along each side of a pair's grid.
pub const MOST_PAIR_BINS: usize = 8;
/// A pair must score so many times what chance gives normal scores, as a χ² has a longer tail.
pub const PAIR_OVER_CHANCE: f64 = 2.0;
/// The length scales of the best pair, relative to the natural one for two inputs alone.
pub const PAIR_SHORTENING: f64 = 2.0 * ROUGH_SHORTENING;
/// The log length scale of the inputs outside the best pair, relative to the natural one.
pub const UNPAIRED_LOG_LENGTH: f64 = 2.0;

// Bends.

/// A bend must gain this many nats times the log of the number of rows, as in the BIC.
pub const BEND_COST: f64 = 1.5;
/// The nats that a bend of the target costs besides, as it can mimic noise that varies.
pub const TARGET_BEND_COST: f64 = 1.0;
/// The first odds of a bend of the target against the plain scale.
pub const TARGET_BEND_ODDS: f64 = 1.0;
/// For so many rows that tie at the target's end, its bend is wider by the gap to the next value.
pub const TIES_PER_GAP: f64 = 10.0;
/// A feature's range is cut into so many blocks with equal numbers of rows.
pub const BLOCKS: usize = 64;
/// The sizes, in blocks, of the bends that are tried at each end of a feature's range.
pub const END_BEND_BLOCKS: [usize; 3] = [2, 8, 32];
/// The sizes, in blocks, of the bends that are tried inside a feature's range.
pub const INSIDE_BEND_BLOCKS: [usize; 2] = [1, 4];
/// A bend inside a range lies at least so many times its size from each end.
pub const INSIDE_BEND_MARGIN: usize = 2;
/// The best bends of so many inputs are kept, for a move that passes over the best.
pub const RANKED_PROPOSALS: usize = 2;
/// A new bend widens the block that it stretches most by so many times that block's width.
pub const FIRST_STRETCH: f64 = 2.0;

// The rank scale.

/// The rank scale is tried with at most so many features.
pub const MOST_RANKED_FEATURES: usize = 2;
/// The rank scale is tried on a feature whose ranks are this far from its plain scale.
pub const LEAST_UNEVENNESS: f64 = 0.25;
/// The first odds of the rank scale against the plain scale.
pub const RANK_ODDS: f64 = 20.0;

// Rounding.

/// A target may be rounded if it has at least so many different values.
pub const FEWEST_LEVELS: usize = 3;
/// A target may be rounded if it has at least so many rows for each different value.
pub const FEWEST_ROWS_PER_LEVEL: usize = 2;
/// Values that so many rows hold give the step, if together they hold this share of the rows.
pub const COMMON_LEVEL_ROWS: usize = 3;
pub const GRID_SHARE: f64 = 0.85;
/// Rounding raises the least noise to at most this share of the target's variance.
pub const MOST_ROUNDING_VARIANCE: f64 = 0.25;
/// Within a set point, the fit scatters by less than this share of the variance of rounding.
pub const SET_POINT_SCATTER: f64 = 0.15;
/// The squared residual of set points is below so many times the variance of rounding.
pub const SET_POINT_MISFIT: f64 = 3.0;
/// So many values, each one step above the last, may be set points even if the inputs repeat too.
pub const FEWEST_EVEN_SET_POINTS: usize = 5;
/// Two values are one step apart if they differ by less than so many steps.
pub const CONSECUTIVE_STEPS: f64 = 1.5;
/// Rounding explains no residuals whose square is below this share of its variance.
pub const LEAST_ROUNDING_MISFIT: f64 = 0.2;
/// Rounding explains no residuals whose square is above so many times its variance.
pub const ROUNDING_MISFIT: f64 = 1.3;
/// The most rows on one stair that count as a single reading.
pub const MOST_ROWS_PER_STAIR: f64 = 8.0;
/// Once the function is fitted, the share of the rounding's variance that the noise starts from.
pub const ROUNDING_NOISE_SHARE: f64 = 0.5;
/// Once the function is fitted, the least noise is divided by this. Six deviations then span one
/// step of the rounding, which is enough to prevent a spike.
pub const FLOOR_LOWERING: f64 = 3.0;

// Wild inputs.

/// An input is wild beyond a gap of this ratio in the distances from its median.
pub const WILD_GAP: f64 = 16.0;
/// A gap within this factor of the gap before it makes nothing wild, as in a sweep over decades.
pub const EVEN_GAP_FACTOR: f64 = 2.0;
/// At most this share of the rows lie beyond a wild gap.
pub const MOST_WILD_SHARE: f64 = 0.2;
/// At most so many different values lie beyond a wild gap.
pub const MOST_WILD_VALUES: usize = 4;
/// A row is kept if its target lies outside the range of the others by this share of that range,
/// for each `WILD_GAP` times that its input is out.
pub const VOUCHING_EXCESS: f64 = 0.5;

// Markers.

/// A value is compared with so many distinct values on each side.
pub const MARKER_NEIGHBOURS: usize = 2;
/// A marker is this many times commoner than any of its neighbours.
pub const MARKER_PROMINENCE: usize = 5;
/// A marker is held by at least one in so many rows.
pub const MOST_ROWS_PER_MARKER: usize = 200;
/// A real plateau or limit lies in rows that the fit puts at most this far from it, relative to
/// the other rows.
pub const REAL_NEARNESS: f64 = 0.7;

// Glitches.

/// Beyond a gap this wide in the targets' distances from their median, nothing is a reading.
pub const ABSURD_GAP: f64 = 1e4;
/// Rows beyond so many robust deviations are trimmed.
pub const TRIM_DEVIATIONS: f64 = 2.5;
/// Trimming goes on while the rows to be trimmed hold this share of the squared error.
pub const TRIM_SHARE: f64 = 0.25;
/// The least robust deviation in trimming, as a share of the predicted one. Where most rows are
/// fitted exactly, the others are not all glitches.
pub const LEAST_TRIM_SPREAD: f64 = 0.2;
/// The fit starts afresh after distrusting rows that hold more than this share of the squared
/// error.
pub const FRESH_START_SHARE: f64 = 0.9;
/// So many deviations are beyond chance: a row this far from what the others predict is a glitch,
/// and glitches with this many more of their kind for neighbours lie together.
pub const BEYOND_CHANCE: f64 = 3.0;
/// A trusted row calls for new verdicts beyond so many times the limit for a glitch. Without the
/// margin, rows on the limit would go back and forth for ever.
pub const WRONGLY_TRUSTED: f64 = 1.1;
/// A glitch calls for new verdicts within this share of the limit for a glitch.
pub const WRONGLY_DISTRUSTED: f64 = 0.9;
/// A trusted row so many deviations of the noise from what the others predict may be a glitch.
pub const HIDDEN_GLITCH_DEVIATIONS: f64 = 4.5;
/// Among few rows, the glitches within so many deviations are also tried as noise, all at once.
pub const MILD_GLITCH_DEVIATIONS: f64 = 12.0;
/// The rows that count as a row's neighbours.
pub const NEIGHBOURS: usize = 16;
/// The nearest neighbours, which show a narrow feature best.
pub const CLOSE_NEIGHBOURS: usize = NEIGHBOURS / 4;
/// The quantile of the neighbours' errors that stands for their median.
pub const NEIGHBOUR_QUANTILE: f64 = 0.49;
/// Trusting every row is worth a new fit if the glitches' squared errors, times this, exceed what
/// the noise gives all rows.
pub const GLITCH_SAY_FACTOR: f64 = 5.0;
/// The fewest standard errors by which trusting every row is required to predict better.
pub const LEAST_TRUST_PROOF: f64 = -4.0;
/// The most standard errors by which trusting every row is required to predict better.
pub const MOST_TRUST_PROOF: f64 = 2.5;
/// The share of glitches has a beta prior, as if so many glitches had been seen.
pub const PRIOR_GLITCHES: f64 = 0.15;
/// The readings that the prior on the share of glitches counts as seen.
pub const PRIOR_READINGS: f64 = 5.0;
/// The range of a glitch's log size, both sides together.
pub const GLITCH_LOG_RANGE: f64 = 6.0;
/// The range of the log size of a later row in a burst.
pub const BURST_LOG_RANGE: f64 = 2.0;
/// After the search, an error of so many deviations is a glitch, and no part of the noise's tails.
pub const GROSS_DEVIATIONS: f64 = 2.0 * BEYOND_CHANCE;
/// The largest glitch that the noise law expects is at least so many times the smallest.
pub const LEAST_LADDER_SPAN: f64 = 2.0;

// Witnesses.

/// A row without witnesses is still a glitch if it goes against a trend with this correlation.
pub const CLEAR_TREND: f64 = 0.5;
/// A row without witnesses is still a glitch if a row farther out has less than this share of its
/// residual.
pub const TURNING_SHARE: f64 = 0.8;
/// A row without witnesses is still a glitch if its target lies outside the range of the others by
/// so many times that range.
pub const BELIEVABLE_RANGES: f64 = 5.0;
/// A row gets `BELIEVABLE_RANGES` more for each stretch of this share of the input's range that
/// it lies beyond the others.
pub const BELIEVABLE_STRETCH: f64 = 0.25;
/// A single row that was followed is warned of until the fit with it gains so many nats. A
/// sharp bend gains a few on any single row.
pub const SETTLING_GAIN: f64 = 6.0;
/// Several rows that were followed are warned of while the fit with them loses so many nats.
pub const SETTLING_LOSS: f64 = 8.0;
/// A row is on a knee only if it is off by this share of the range of the other targets.
pub const LEAST_KNEE: f64 = 0.3;

// Bursts.

/// A burst has at most so many rows.
pub const LONGEST_BURST: usize = 20;
/// A burst has at most this share of all rows.
pub const LONGEST_BURST_SHARE: f64 = 0.2;
/// The rows on each side of a burst that must be ordinary.
pub const SHOULDER_ROWS: usize = 2;
/// A burst's lowest row stands so many times higher than the usual jump between rows.
pub const BURST_OVER_JUMPS: f64 = 2.0;
/// The usual jump between rows is the one at this quantile.
pub const USUAL_JUMP_QUANTILE: f64 = 0.85;
/// A burst's lowest row stands so many times higher than the burst's shoulders.
pub const BURST_OVER_SHOULDERS: f64 = 3.0;
/// A burst's lowest row reaches this share of the height of its highest row.
pub const BURST_FLATNESS: f64 = 0.5;
/// Once they are left out, the bursts are so many times higher than the error of the other rows.
pub const BURST_OVER_ERRORS: f64 = 5.0;
/// A small table has at most so many bursts. More are the function's pulses.
pub const MOST_BURSTS: usize = 2;
/// One more burst is allowed for so many rows.
pub const ROWS_PER_BURST: usize = 100;
