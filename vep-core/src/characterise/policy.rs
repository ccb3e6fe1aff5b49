//! The tuned numbers of a fleet's fit. Variances are those of the standardised target.

/// Rounds of fitting the mean, the differences and the noise in turn.
pub const ROUNDS: usize = 8;
/// Within a round: turns at the differences and the noise, and the steps on a spectrum in each.
pub const TURNS: usize = 3;
pub const SPECTRUM_STEPS: usize = 10;
pub const MEAN_SPECTRUM_STEPS: usize = 25;
/// The noise may vary with the inputs from this round on, once the glitches are known.
pub const FIRST_PROFILE_ROUND: usize = 2;

/// Targets beyond a gap of this ratio in their distances from the median set no scale.
pub const ABSURD_GAP: f64 = 30.0;
/// The distance between the outer deciles of a standard normal.
pub const DECILE_SPAN: f64 = 2.563;
/// At first a row counts little if it lies beyond so many deviations of the target.
pub const FIRST_REACH: f64 = 3.0;
pub const FIRST_NOISE: f64 = 0.05;
pub const FIRST_OFFSET_VARIANCE: f64 = 0.01;
/// `f32` holds no more digits than this leaves.
pub const LEAST_NOISE: f64 = 1e-10;
/// The features can pass through a device's few rows, which then leave no noise. So the noise is at least
/// this share of the doubt about a row that is left out.
pub const LEAST_SHARE_OF_LATENT: f64 = 0.2;
/// Raises a diagonal by more than its rounding, as the features depend on each other.
pub const JITTER: f64 = 1e-13;

/// Terms: of the mean, and of a device's difference from it. Many inputs get more.
pub const MEAN_TERMS: usize = 96;
pub const DEVICE_TERMS: usize = 24;
pub const HIGHEST_DEGREE: usize = 47;
/// Terms beyond what an input's values can show carry the doubt between those values.
pub const DEGREES_PER_VALUE: usize = 2;
/// Terms are polynomials up to the first degree, or in a very smooth mean up to the second.
pub const POLYNOMIAL_DEGREE: usize = 3;
pub const SMOOTH_DEGREE: usize = 9;
/// The round in which the evidence chooses between the two, if an input has so many values. With fewer, both
/// pass through the rows about equally well.
pub const SMOOTHNESS_ROUND: usize = 3;
pub const LEAST_SMOOTH_VALUES: usize = 6;
/// The cosines are level so far from the middle, where the range ends at 1. They are free to slope there.
pub const COSINE_REACH: f64 = 1.3;
/// A device's terms above this degree grow and shrink with the noise.
pub const PLAIN_DEGREE: u8 = 2;
/// An input gets a logarithmic axis too if half of its values lie within this share of its range.
pub const CROWDED_SHARE: f64 = 0.2;
/// That axis is straight below this quantile of the input's values.
pub const STRAIGHT_QUANTILE: f64 = 0.125;
/// A positive input gets its own logarithm already if they lie within this share.
pub const GEOMETRIC_SHARE: f64 = 0.35;

/// The mean's bumps: at most, tried in a round, and adopted in a round.
pub const MEAN_BUMPS: usize = 24;
pub const TRIED_BUMPS: usize = 48;
pub const ADOPTED_BUMPS: usize = 6;
/// The log evidence that a bump must add.
pub const BUMP_PRICE: f64 = 6.0;
pub const NARROWEST_BUMP: f64 = 0.01;
/// Among several inputs, a bump is a ridge along each with this probability, and then so much wider.
pub const RIDGE_SHARE: f64 = 0.4;
pub const RIDGE_WIDTH: f64 = 50.0;

/// The log variance that a spectrum starts from.
pub const MEAN_LEVEL: f64 = 0.0;
pub const DEVICE_LEVEL: f64 = -4.0;
pub const PROFILE_LEVEL: f64 = -1.0;
/// How far one feature's log variance may stray from the spectrum.
pub const FEATURE_DEVIATION: f64 = 1.0;
pub const PROFILE_FEATURE_DEVIATION: f64 = 1.0;

/// While the fit goes on, rows and devices are weighed as by Student's t with these degrees of freedom.
pub const ROW_FREEDOM: f64 = 5.0;
pub const DEVICE_FREEDOM: f64 = 4.0;
/// The noise's log variance stays within this of its typical value.
pub const PROFILE_REACH: f64 = 4.0;
/// A row whose left-out error has a larger square, in variances, is an outlier.
pub const OUTLIER_SQUARE: f64 = 25.0;

/// The parts that the devices are left out in.
pub const FOLDS: usize = 5;
/// The spectrum counts as one of so many devices in the full covariance.
pub const SPECTRUM_WEIGHTS: [f64; 8] = [100.0, 25.0, 6.4, 1.6, 0.4, 0.1, 0.025, 0.006];
/// A device up to this scale counts fully in that covariance.
pub const FULLY_COUNTED_SCALE: f64 = 9.0;
pub const COVARIANCE_ROUNDS: usize = 4;
/// Modes are dropped while all that they leave is below this share of the typical noise.
pub const DROPPED_SHARE: f64 = 0.1;
/// This share of the noise grows with a device's scale, so that an odd device's interval widens even
/// where the modes cannot follow it.
pub const SCALED_NOISE_SHARE: f64 = 0.1;

/// The law of the scale is learned from so many draws of so many readings of each left-out device.
pub const LAW_DRAWS: usize = 3;
pub const LAW_READINGS: usize = 6;
/// The share of new devices that is expected to be odd, even if none in training was.
pub const LEAST_ODD_SHARE: f64 = 0.01;
/// A device counts in no left-out error from this of the law's scales on, which is ten times a typical deviation.
pub const FIRST_FAULTY_SCALE: usize = 6;
/// The most rows that the law of the noise is fitted on, and the steps on either law.
pub const NOISE_ROWS: usize = 2000;
pub const LAW_STEPS: usize = 60;
/// The deviations of the smallest glitch, and of the largest in those of the target.
pub const SMALLEST_GLITCH: f64 = 8.0;
pub const LARGEST_GLITCH: f64 = 1e4;

/// The noise may gain one of these shares of the left-out devices' squared error.
pub const ROUGHNESS_SHARES: [f64; 7] = [0.0, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8];

/// Points like the rows and between them, at which the compact form is matched.
pub const PROBES: usize = 4096;
/// The typical error that a head may have, in deviations of the noise: without bumps, and at most.
pub const SOUGHT_WITHOUT_BUMPS: f64 = 0.08;
pub const MOST_SOUGHT: f64 = 0.25;
/// The same for the logarithm of a variance, which gets at most so many bumps.
pub const SOUGHT_LOG_ERROR: f64 = 0.25;
pub const NOISE_BUMPS: usize = 12;
pub const REST_BUMPS: usize = 36;
/// The rest is raised until it is no further than this too low, in logarithms, at all but this share of probes.
pub const ALLOWED_SHORTFALL: f64 = 0.5;
pub const SHORT_SHARE: f64 = 0.05;
/// The worst error may be so many times the typical one.
pub const WORST_RATIO: f64 = 5.0;
/// No noise counts as below this share of the mean noise when a head is matched.
pub const LEAST_NOISE_SHARE: f64 = 0.02;
/// The bumps of the mean, and of the mean and the modes. Only the latest few of them move.
pub const COMPACT_MEAN_BUMPS: usize = 72;
pub const COMPACT_BUMPS: usize = 120;
pub const MOVING_BUMPS: usize = 12;
