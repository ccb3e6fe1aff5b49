/* vep: robust regression and classification, for C99 and C++.
 *
 * Status   A call that can fail returns VEP_OK, which is 0, or the reason. On failure it writes
 *          nothing to its results.
 * Memory   The caller owns all of it. Ask a `_measure` call how much, and lend that to the matching
 *          `_open` call. It may hold anything at first, and is the handle's until the handle's last
 *          use. There is nothing to close.
 * Handles  Declare one as `= {0}`, open it, and leave its fields alone. It refers to the model's
 *          bytes, which must stay in place and unchanged.
 * Lengths  A `_len` counts elements and a `size` counts bytes. Inputs and results must have exactly
 *          the length stated; lent memory may be longer. The arrays of one call must not overlap.
 * Structs  Where one begins with `size`, set that to its `sizeof` first, also to receive results.
 *          It may grow in later releases, which accept the size that it has here.
 * Threads  Any number may share a vep_model or a vep_classifier. Each other handle serves one
 *          thread at a time.
 * Numbers  A row holds one number for each input column, in the units of the training data. A
 *          category is its index, and a date is days since 1970-01-01.
 * Cost     Each call says what its time grows with. M is the number of inducing points.
 * Failure  Any call fails with NULL, MISALIGNED, LENGTH, NOT_OPEN or NOT_FINITE for such an argument,
 *          and with NEWER_VERSION for a struct that is too large. One that takes rows also fails
 *          with UNKNOWN_CATEGORY, and with NUMERICAL where a result overflows. A predictor, a
 *          horizon, a sampler and an updater refuse a lagged model with NEEDS_FILTER. Each call
 *          names its other statuses, without their VEP_ERROR_. That a pointer is valid for the
 *          length given is the caller's promise.
 */

#ifndef VEP_H
#define VEP_H

/* Generated from vep-ffi by cbindgen. To renew it: VEP_WRITE_HEADER=1 cargo test -p vep-tests header */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// The column is used on a logarithmic scale.
#define VEP_BEND_LOGARITHM 0

// The low end of its range is stretched, as for a knee there.
#define VEP_BEND_LOW_END 1

// The high end of its range is stretched.
#define VEP_BEND_HIGH_END 2

// There is a step or a sharp feature near the centre.
#define VEP_BEND_INSIDE 3

// The input is stretched wherever its rows lie densely.
#define VEP_BEND_RANKS 4

// The curve stays clear of the reading. All three numbers are the input where it comes nearest.
#define VEP_SOLUTIONS_NONE 0

// One stretch of the input gives the reading. It is wide where the curve is flat or at a limit.
#define VEP_SOLUTIONS_ONE 1

// Separate stretches give it. The interval spans them all, and the value is in the lowest.
#define VEP_SOLUTIONS_SEVERAL 2

// For a policy's `follow_after`.
#define VEP_FOLLOW_NEVER 4294967295

// A quantity, in any unit.
#define VEP_COLUMN_NUMBER 0

// Days since 1970-01-01.
#define VEP_COLUMN_DATE 1

// The index of a category.
#define VEP_COLUMN_CATEGORY 2

// A quantity, in any unit.
#define VEP_TARGET_NUMBER 0

// A positive quantity whose logarithm is modelled. Results stay in its own unit.
#define VEP_TARGET_LOGARITHMIC 1

// One of 2 to 32 classes, as its index.
#define VEP_TARGET_CLASSES 2

// `ep-gp`, or `het-ep` where held-out rows support it.
#define VEP_MODEL_AUTO 0

// Elliptical noise and a Gaussian posterior.
#define VEP_MODEL_EP_GP 1

// Elliptical noise and an elliptical posterior.
#define VEP_MODEL_EP_EP 2

// Elliptical noise that depends on the inputs.
#define VEP_MODEL_HET_EP 3

// Gaussian noise that depends on the inputs.
#define VEP_MODEL_HET_GP 4

// The sparse variational Gaussian process.
#define VEP_MODEL_SVGP 5

// The exact Gaussian process.
#define VEP_MODEL_EXACT_GP 6

// The exact elliptical process.
#define VEP_MODEL_EXACT_EP 7

// The law of the noise is learned by a spline flow.
#define VEP_MIXING_FLOW 0

// The noise is Student-t.
#define VEP_MIXING_STUDENT_T 1

// Nearly Gaussian for `ep-ep`, and Student-t for `exact-ep`.
#define VEP_PRIOR_DEFAULT 0

// A nearly Gaussian process.
#define VEP_PRIOR_GAUSSIAN 1

// A Student-t process.
#define VEP_PRIOR_STUDENT_T 2

// The law of the process's scale is learned by a spline flow.
#define VEP_PRIOR_FLOW 3

// Flows are rational quadratic splines.
#define VEP_SPLINE_QUADRATIC 0

// Flows are linear rational splines.
#define VEP_SPLINE_LINEAR 1

// The noise flow ends in the exponential, which can hold the heaviest tails.
#define VEP_OUTPUT_MAP_EXP 0

// It ends in Softplus.
#define VEP_OUTPUT_MAP_SOFTPLUS 1

// It ends in the logistic function.
#define VEP_OUTPUT_MAP_SIGMOID 2

// Bends, but none where a kernel or an exact model is named. Above 5,000 rows, a network where
// held-out rows clearly gain, unless a model, a kernel, inducing points or lags are named.
#define VEP_WARP_AUTO 0

// The inputs and the target are used as they are.
#define VEP_WARP_NONE 1

// Learned monotone maps of the inputs and the target, for logarithms, knees and steps.
#define VEP_WARP_BENDS 2

// The bends, then a network that carries the function. It needs 50 rows, and pays from thousands.
#define VEP_WARP_NETWORK 3

// In a list of lags: chosen by free runs on held-out stretches.
#define VEP_LAGS_AUTO 65535

// Nothing is known of how the targets change with an input.
#define VEP_DIRECTION_FREE 0

// No target falls as the input grows.
#define VEP_DIRECTION_RISING 1

// No target rises as the input grows.
#define VEP_DIRECTION_FALLING -1

// How a call ended. The numbers never change.
enum vep_status
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  // Success.
  VEP_OK = 0,
  // A required pointer is null.
  VEP_ERROR_NULL = 1,
  // A pointer is not aligned for its type, or model bytes are not aligned to 8.
  VEP_ERROR_MISALIGNED = 2,
  // An array has the wrong length, or a struct the wrong `size`.
  VEP_ERROR_LENGTH = 3,
  // Lent memory is shorter than was measured.
  VEP_ERROR_TOO_SMALL = 4,
  // The handle was never opened, or was opened as another type.
  VEP_ERROR_NOT_OPEN = 5,
  // A model would be written over the bytes that it is made from.
  VEP_ERROR_OVERLAP = 6,
  // An argument is NaN or infinite.
  VEP_ERROR_NOT_FINITE = 7,
  // A level, probability, forgetting factor, observation, uncertainty or operating point is out of
  // range.
  VEP_ERROR_OUT_OF_RANGE = 8,
  // A category input is not the index of a category seen in training.
  VEP_ERROR_UNKNOWN_CATEGORY = 9,
  // The model has no input, output, category or bend with this index.
  VEP_ERROR_INDEX = 10,
  // The call does not apply to this model.
  VEP_ERROR_UNSUPPORTED = 11,
  // The model was exported for the other float type.
  VEP_ERROR_PRECISION = 12,
  // The request is beyond one of the limits on size.
  VEP_ERROR_OVER_LIMIT = 13,
  // The model is lagged, and only a `vep_filter` serves it.
  VEP_ERROR_NEEDS_FILTER = 14,
  // The filter has not yet taken the steps of its warm-up.
  VEP_ERROR_NOT_WARM = 15,
  // A device's numbers were found with another model, or are damaged.
  VEP_ERROR_FOREIGN_DEVICE = 16,
  // The bytes are not a vep model.
  VEP_ERROR_NOT_A_MODEL = 20,
  // The model ends early.
  VEP_ERROR_TRUNCATED = 21,
  // The model's checksum does not match its contents.
  VEP_ERROR_CHECKSUM = 22,
  // The checksum matches, but the contents contradict themselves.
  VEP_ERROR_MALFORMED = 23,
  // The model, or a struct, comes from a newer version of vep.
  VEP_ERROR_NEWER_VERSION = 24,
  // A name or the kernel expression is not UTF-8.
  VEP_ERROR_BAD_TEXT = 30,
  // A training input is not finite, or is not one of its column's categories.
  VEP_ERROR_BAD_INPUT = 31,
  // A target is infinite, not above 0 though logarithmic, or not 0 or 1 though a class.
  VEP_ERROR_BAD_TARGET = 32,
  // A target has too few values to fit, or too few for its lags.
  VEP_ERROR_TOO_FEW_ROWS = 33,
  // The kernel expression is malformed.
  VEP_ERROR_BAD_KERNEL = 34,
  // An option or a column's kind is unknown, or contradicts another.
  VEP_ERROR_BAD_OPTIONS = 35,
  // The fit is not done yet.
  VEP_ERROR_NOT_FINISHED = 36,
  // A training row's uncertainty or weight is below 0, or is not finite.
  VEP_ERROR_BAD_UNCERTAINTY = 37,
  // No misuse: the result overflows the float type, or fitting found no finite solution.
  VEP_ERROR_NUMERICAL = 50,
  // A bug in vep. Open the handle again before any further use.
  VEP_ERROR_INTERNAL = 51,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum vep_status vep_status;
#else
typedef int32_t vep_status;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// The state of the inputs and of the reading. Later releases may add values.
enum vep_condition
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  // An input is no number or no known category. For a filter or an updater, so is one that is far
  // beyond its training range.
  VEP_CONDITION_BAD_INPUT = -1,
  VEP_CONDITION_OK = 0,
  // An input, or a filter's estimate, is outside its training range, or a classifier's row is unlike
  // any in training. The result is a guess.
  VEP_CONDITION_OUTSIDE = 1,
  // The readings have left what the fitted model gives for the inputs.
  VEP_CONDITION_DRIFTING = 2,
  // The reading is not believed.
  VEP_CONDITION_GLITCH = 3,
  // Readings that were distrusted are followed from here on.
  VEP_CONDITION_RELOCKED = 4,
  // The sensor repeats a reading that should have changed. It is not believed until it moves.
  VEP_CONDITION_STUCK = 5,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum vep_condition vep_condition;
#else
typedef int32_t vep_condition;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// A checked, read-only view of a model's bytes. It may be copied, and threads may share it.
typedef struct vep_model {
  uint64_t tag;
  size_t opaque[14];
} vep_model;

// UTF-8 within a model's bytes, with no terminator: `printf("%.*s", (int)text.len, text.data)`.
typedef struct vep_text {
  const char *data;
  size_t len;
} vep_text;

// Facts about a whole model.
typedef struct vep_model_info {
  size_t size;
  // The model's length in bytes.
  size_t model_size;
  // The numbers in a row.
  size_t input_count;
  // The targets that it predicts.
  size_t output_count;
  // Whether the `_f32` calls work. A fitted model has both precisions, an exported one has one.
  bool has_f32;
  // Whether the `_f64` calls work.
  bool has_f64;
  // The version of vep that fitted it. If that is empty the model has no record, and the rest is 0.
  struct vep_text version;
  // The SHA-256 of the training values, as `vep info` shows it.
  uint8_t data_sha256[32];
  // Whether an updater wrote it, so that it has seen other data too.
  bool updated;
} vep_model_info;

// Facts about an input column.
typedef struct vep_input_info {
  size_t size;
  struct vep_text name;
  // A `VEP_COLUMN_` constant.
  uint32_t kind;
  // 0 unless it is a category.
  size_t category_count;
  // The `VEP_DIRECTION_` constant that was declared. It holds for every output.
  int32_t direction;
} vep_input_info;

// Facts about an output.
typedef struct vep_output_info {
  size_t size;
  struct vep_text name;
  // The kernel expression.
  struct vep_text kernel;
  // The classes of a classifier that has two, else empty. Probabilities are those of the second.
  struct vep_text classes[2];
  // A `VEP_TARGET_` constant.
  uint32_t kind;
  // What was fitted: a `VEP_MODEL_` constant other than `VEP_MODEL_AUTO`.
  uint32_t model;
  // For an exact model, its rows; 0 for a compact form.
  size_t inducing_points;
  // The rows that it was fitted on.
  uint64_t rows;
  // The share of those that looked like outliers.
  double outlier_share;
  // The deviation of a Gaussian with the noise's quartiles; of the logarithm if that is modelled.
  double noise_scale;
  // False if the fit was cut short, or was still improving when it ended.
  bool converged;
  // Whether an updater accepts it.
  bool can_update;
  // The root mean square error for rows that were left out of the fit one at a time, outliers
  // aside. For a classifier, the share of wrong classes.
  double left_out_error;
  // The same error for the best constant.
  double constant_error;
  // The correlation between the residuals of consecutive rows.
  double serial_correlation;
  // How many bends `vep_model_describe_bend` can describe.
  size_t bend_count;
  // False if the model does not hold the three figures above and the three warnings below, which
  // are then 0.
  bool has_diagnosis;
  // The fit is little better than a constant.
  bool near_constant;
  // The rejected rows lie together, so they may be a real feature and no glitches.
  bool outliers_together;
  // Residuals follow each other in row order, so the intervals and the left-out error are too
  // optimistic.
  bool serial_residuals;
  // The weights of the network that carries the function; 0 without one.
  size_t network_weights;
  // The largest left-out error, outliers aside; 0 if the model does not hold it.
  double worst_error;
  // The rows that were left out because an input lay far beyond all others, as -9999 does.
  uint64_t wild_rows;
  // How many warnings `vep info` gives, the three above among them. Unless it is 0, look at them.
  size_t warning_count;
  // No result lies beyond these two. Each is infinite unless it was declared.
  double low_limit;
  double high_limit;
  // Whether its rows had uncertainties, so that a reading may be given its own.
  bool takes_uncertainty;
  // 0 unless the target is a class.
  size_t class_count;
} vep_output_info;

// A monotone map that the fit learned for an input or for the target. Rows and results are still
// in the units of the training data.
typedef struct vep_bend_info {
  size_t size;
  // The input column, or `SIZE_MAX` for the target.
  size_t input;
  // A `VEP_BEND_` constant.
  uint32_t shape;
  // The value around which the scale is stretched most. It may lie outside the training range.
  double centre;
} vep_bend_info;

// Predicts one output of a model.
typedef struct vep_predictor_f32 {
  uint64_t tag;
  size_t opaque[78];
} vep_predictor_f32;

// Predicts one output of a model.
typedef struct vep_predictor_f64 {
  uint64_t tag;
  size_t opaque[78];
} vep_predictor_f64;

// A prediction with its central intervals.
typedef struct vep_prediction_f32 {
  // Also the mean, unless the target is logarithmic or bent.
  float median;
  // The variance of the noise-free function.
  float latent_variance;
  // The interval for a new observation begins here.
  float lower;
  float upper;
  // The interval for the noise-free function begins here.
  float latent_lower;
  float latent_upper;
} vep_prediction_f32;

// A prediction with its central intervals.
typedef struct vep_prediction_f64 {
  // Also the mean, unless the target is logarithmic or bent.
  double median;
  // The variance of the noise-free function.
  double latent_variance;
  // The interval for a new observation begins here.
  double lower;
  double upper;
  // The interval for the noise-free function begins here.
  double latent_lower;
  double latent_upper;
} vep_prediction_f64;

// How well an observation agrees with the model.
typedef struct vep_score_f32 {
  // The natural logarithm of the predictive density.
  float log_density;
  // The probability of an observation at least this far out, on either side.
  float tail_probability;
  // 1 for an ordinary observation, near 0 for a glitch. Gaussian noise gives 1 to all.
  float weight;
} vep_score_f32;

// How well an observation agrees with the model.
typedef struct vep_score_f64 {
  // The natural logarithm of the predictive density.
  double log_density;
  // The probability of an observation at least this far out, on either side.
  double tail_probability;
  // 1 for an ordinary observation, near 0 for a glitch. Gaussian noise gives 1 to all.
  double weight;
} vep_score_f64;

// An output whose target is a class, of two or of more. Any number of threads may share it.
typedef struct vep_classifier {
  uint64_t tag;
  size_t opaque[24];
} vep_classifier;

// What a classifier makes of a row.
typedef struct vep_classification {
  // The likeliest class.
  uint32_t index;
  // Whether the row is unlike any in training. The probabilities are then a guess.
  bool outside;
} vep_classification;

// The input that gives a reading, within that input's training range.
typedef struct vep_solution_f32 {
  // Where the median meets the reading, or comes nearest to it.
  float value;
  // The least and the greatest input that could have given the reading.
  float lower;
  float upper;
  // A `VEP_SOLUTIONS_` constant. Check it before using the numbers.
  uint32_t solutions;
} vep_solution_f32;

// The input that gives a reading, within that input's training range.
typedef struct vep_solution_f64 {
  // Where the median meets the reading, or comes nearest to it.
  double value;
  // The least and the greatest input that could have given the reading.
  double lower;
  double upper;
  // A `VEP_SOLUTIONS_` constant. Check it before using the numbers.
  uint32_t solutions;
} vep_solution_f64;

// What a calibration says of a device and its readings.
typedef struct vep_calibration_f32 {
  // The probability that an ordinary device of the fleet gives readings at least so far out.
  float tail_probability;
  // How many readings were taken for glitches. They count for nothing.
  uint32_t rejected;
} vep_calibration_f32;

// What a calibration says of a device and its readings.
typedef struct vep_calibration_f64 {
  // The probability that an ordinary device of the fleet gives readings at least so far out.
  double tail_probability;
  // How many readings were taken for glitches. They count for nothing.
  uint32_t rejected;
} vep_calibration_f64;

// Where the results over a horizon go. The last two arrays may each be left null with a length of
// 0, which saves their cost.
typedef struct vep_horizon_f32 {
  // `[step][output]`.
  float *medians;
  size_t medians_len;
  // `[step][output][input]`: the gradients of the medians.
  float *jacobians;
  size_t jacobians_len;
  // `[step][output]`: the latent variances.
  float *variances;
  size_t variances_len;
  // `[step][output][input]`: their gradients.
  float *variance_jacobians;
  size_t variance_jacobians_len;
} vep_horizon_f32;

// Where the results over a horizon go. The last two arrays may each be left null with a length of
// 0, which saves their cost.
typedef struct vep_horizon_f64 {
  // `[step][output]`.
  double *medians;
  size_t medians_len;
  // `[step][output][input]`: the gradients of the medians.
  double *jacobians;
  size_t jacobians_len;
  // `[step][output]`: the latent variances.
  double *variances;
  size_t variances_len;
  // `[step][output][input]`: their gradients.
  double *variance_jacobians;
  size_t variance_jacobians_len;
} vep_horizon_f64;

// Draws one output jointly at a fixed set of rows.
typedef struct vep_sampler_f32 {
  uint64_t tag;
  size_t opaque[110];
} vep_sampler_f32;

// Draws one output jointly at a fixed set of rows.
typedef struct vep_sampler_f64 {
  uint64_t tag;
  size_t opaque[110];
} vep_sampler_f64;

// Folds observations into one output of a sparse regression model, whose bytes it leaves as they are.
typedef struct vep_updater_f32 {
  uint64_t tag;
  size_t opaque[126];
} vep_updater_f32;

// Folds observations into one output of a sparse regression model, whose bytes it leaves as they are.
typedef struct vep_updater_f64 {
  uint64_t tag;
  size_t opaque[126];
} vep_updater_f64;

// Facts about an output of a lagged model. The errors are root mean squares on stretches of the log
// that its weights were not fitted on, or 0 if the model does not hold them.
typedef struct vep_dynamics_info {
  size_t size;
  // The longest lag of any column: the steps that a filter needs before the model takes over.
  size_t warm_up;
  // The error of a run that saw only the inputs.
  double free_run_error;
  // The error one step ahead of the readings.
  double one_step_error;
  // The error of the best constant.
  double constant_error;
} vep_dynamics_info;

// Runs a lagged model one step at a time. It distrusts readings that the model cannot explain, and
// coasts through them and through gaps. It holds a wild input, and follows a load on the plant; a
// vep_policy has the choices. Steps without readings are a simulation.
typedef struct vep_filter_f32 {
  uint64_t tag;
  size_t opaque[78];
} vep_filter_f32;

// Runs a lagged model one step at a time. It distrusts readings that the model cannot explain, and
// coasts through them and through gaps. It holds a wild input, and follows a load on the plant; a
// vep_policy has the choices. Steps without readings are a simulation.
typedef struct vep_filter_f64 {
  uint64_t tag;
  size_t opaque[78];
} vep_filter_f64;

// What a step says about one output.
typedef struct vep_estimate_f32 {
  // The cleaned value: the median of the true one, given this reading and all before it.
  float value;
  // The interval of that true value begins here.
  float lower;
  float upper;
  // The probability that the reading was no glitch; 0 if there was none.
  float weight;
  // The median that was expected before this step's readings.
  float prediction;
  // The interval that a valid reading was expected in begins here.
  float prediction_lower;
  float prediction_upper;
  // The lags are still filling, so the step rests on the readings alone.
  bool is_warming_up;
  // An input or a target is outside its training range.
  bool extrapolates;
} vep_estimate_f32;

// What a step says about one output.
typedef struct vep_estimate_f64 {
  // The cleaned value: the median of the true one, given this reading and all before it.
  double value;
  // The interval of that true value begins here.
  double lower;
  double upper;
  // The probability that the reading was no glitch; 0 if there was none.
  double weight;
  // The median that was expected before this step's readings.
  double prediction;
  // The interval that a valid reading was expected in begins here.
  double prediction_lower;
  double prediction_upper;
  // The lags are still filling, so the step rests on the readings alone.
  bool is_warming_up;
  // An input or a target is outside its training range.
  bool extrapolates;
} vep_estimate_f64;

// Where a forecast goes. The last two arrays may each be left null with a length of 0, which saves
// their cost.
typedef struct vep_forecast_f32 {
  // `[step][output]`. Its length sets the number of steps.
  float *medians;
  size_t medians_len;
  // `[step][output]`: the variances of the true values.
  float *variances;
  size_t variances_len;
  // `[step][output][step of the input][input]`: the derivatives of the medians in the future inputs.
  float *jacobians;
  size_t jacobians_len;
} vep_forecast_f32;

// Where a forecast goes. The last two arrays may each be left null with a length of 0, which saves
// their cost.
typedef struct vep_forecast_f64 {
  // `[step][output]`. Its length sets the number of steps.
  double *medians;
  size_t medians_len;
  // `[step][output]`: the variances of the true values.
  double *variances;
  size_t variances_len;
  // `[step][output][step of the input][input]`: the derivatives of the medians in the future inputs.
  double *jacobians;
  size_t jacobians_len;
} vep_forecast_f64;

// A verdict on a row of inputs and its reading.
typedef struct vep_health_f32 {
  // The probability that a reading which is no glitch is at least this far out; 1 without a reading.
  float valid_tail_probability;
  vep_condition status;
} vep_health_f32;

// A verdict on a row of inputs and its reading.
typedef struct vep_health_f64 {
  // The probability that a reading which is no glitch is at least this far out; 1 without a reading.
  double valid_tail_probability;
  vep_condition status;
} vep_health_f64;

// How a filter or an updater answers bad data. A field that is 0 has its default.
typedef struct vep_policy {
  size_t size;
  // The readings that must keep disagreeing with the model before they are believed, or
  // VEP_FOLLOW_NEVER. By default a filter follows a load from its third reading, and a jump after
  // about 25; an updater follows after about 20.
  uint32_t follow_after;
  // The share of healthy steps that may be called drifting or stuck; 0.001 by default.
  float false_alarms;
  // The least and the greatest factor that a filter may learn on the effect of the inputs; 1 by default.
  float least_gain;
  float greatest_gain;
  // Unless it is 0, an input that is no number or no known category is held or passed over, as a
  // wild one is. By default the call fails.
  uint32_t accepts_bad_inputs;
} vep_policy;

// A lagged model near a steady state. Times are in steps. The arrays lie in the memory that was lent.
typedef struct vep_linearization {
  size_t size;
  // A step in the unit of the log's time column, or 1 if it had none.
  double time_step;
  // `[output]`. One that integrates is taken in the middle of its training range.
  const double *steady_state;
  // `[output][input]`: the derivatives of the steady state. They are 0 for an output that has none.
  const double *gains;
  // `[output][input]`; 0 where the output does not read the input.
  const double *dead_times;
  // Slowest first, with one for each oscillating pair. Those that grow are negative, and lead.
  const double *time_constants;
  size_t time_constants_len;
  // The length of x in x(k+1) = A x(k) + B u(k) and y(k) = C x(k) + D u(k), where u and y are
  // deviations from the point.
  size_t states;
  // `[state][state]`.
  const double *a;
  // `[state][input]`.
  const double *b;
  // `[output][state]`.
  const double *c;
  // `[output][input]`.
  const double *d;
  // Bit i is set if output i has no gains, since it integrates or follows one that does.
  uint32_t integrating;
  // Every time constant is positive.
  bool is_stable;
  // No second stable steady state was found in or near the training range.
  bool is_unique;
  // An input or the steady state is outside its training range.
  bool extrapolates;
} vep_linearization;

// A column of training data: an input or a target.
typedef struct vep_column {
  const char *name;
  // For an input a `VEP_COLUMN_` constant, for a target a `VEP_TARGET_` constant.
  uint32_t kind;
  // The categories of an input, or the classes of a target; else null.
  const char *const *labels;
  size_t labels_len;
} vep_column;

// Training data.
typedef struct vep_data {
  size_t size;
  const struct vep_column *inputs;
  size_t inputs_len;
  const struct vep_column *targets;
  size_t targets_len;
  // `[row][input]`, all finite. With lags, NaN is a gap that no lag crosses, and there may be no input.
  const double *rows;
  size_t rows_len;
  // `[row][target]`. NaN is a gap: that target skips the row.
  const double *values;
  size_t values_len;
} vep_data;

// Settings of a fit. A field left 0 or null takes its default.
typedef struct vep_options {
  size_t size;
  // Sums and products of `rbf`, `matern32`, `matern52` (the default), `linear` and `periodic`.
  const char *kernel;
  // By default chosen from the data.
  size_t inducing_points;
  // The columns that the kernel reads where it names none; all by default.
  const size_t *kernel_inputs;
  size_t kernel_inputs_len;
  // The columns that the noise may depend on; by default the kernel's.
  const size_t *noise_inputs;
  size_t noise_inputs_len;
  // Rows in a minibatch; by default chosen from the data.
  size_t batch;
  // 1 by default. More are started by each step, and end with it.
  size_t threads;
  // A `VEP_MODEL_` constant.
  uint32_t model;
  // A `VEP_MIXING_` constant.
  uint32_t mixing;
  // A `VEP_PRIOR_` constant.
  uint32_t prior;
  // A `VEP_SPLINE_` constant.
  uint32_t spline;
  // A `VEP_OUTPUT_MAP_` constant.
  uint32_t output_map;
  // One seed gives one model, whatever the number of threads.
  uint64_t seed;
  // A `VEP_WARP_` constant.
  uint32_t warp;
  // Unused. Earlier callers may not have set these bytes.
  uint32_t reserved;
  // Makes a lagged model of a log: how many past values it reads of each input, then of each
  // target. One number serves for all, and any may be `VEP_LAGS_AUTO`.
  const size_t *lags;
  size_t lags_len;
  // With lags: the rows where a new recording starts, in ascending order.
  const size_t *starts;
  size_t starts_len;
  // A `VEP_DIRECTION_` constant for each input. No updater accepts a model that has a direction.
  const int32_t *directions;
  size_t directions_len;
  // Where readings stop: a low and a high limit for each target, either of which may be infinite. A
  // reading at a limit says only that the true value is at least that far out.
  const double *limits;
  size_t limits_len;
  // Each row's own standard deviation, in the targets' unit.
  const double *uncertainties;
  size_t uncertainties_len;
  // Instead of those: for each row, a number in proportion to its precision. 0 skips the row.
  const double *weights;
  size_t weights_len;
} vep_options;

// Fits a model, one short step at a time.
typedef struct vep_trainer {
  uint64_t tag;
  size_t opaque[6];
} vep_trainer;

// How far a fit has come.
typedef struct vep_progress {
  size_t size;
  // The target being fitted.
  size_t output;
  // The steps so far, for all targets.
  uint64_t steps;
  // A rough share of the work done, from 0 to 1. It never falls.
  double fraction;
  // Whether the model is ready.
  bool done;
} vep_progress;

// How far an output's results in `float` are from those in `double`.
typedef struct vep_export_check {
  size_t size;
  // The worst error as a share of the 95% interval's half-width; for a classifier, the worst
  // error in the probability. For a lagged model, the root mean square of the first.
  double error;
  // The input that `float` cannot resolve, or `SIZE_MAX` if none is to blame.
  size_t input;
  // Whether the error is at most 1%, or 10% for a lagged model.
  bool passes;
} vep_export_check;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// A constant string that explains a status. Never null.
const char *vep_status_message(int32_t status);

// Checks a whole model. The bytes must be aligned to 8, and may lie in flash. Any that follow the
// model are ignored.
// Cost: the model's size. Fails: NOT_A_MODEL, TRUNCATED, CHECKSUM, MALFORMED or NEWER_VERSION.
vep_status vep_model_open(struct vep_model *model, const uint8_t *bytes, size_t size);

// Gives the facts about a model.
// Cost: slight.
vep_status vep_model_describe(const struct vep_model *model, struct vep_model_info *info);

// Gives the facts about an input column.
// Cost: the labels before it. Fails: INDEX.
vep_status vep_model_describe_input(const struct vep_model *model,
                                    size_t input,
                                    struct vep_input_info *info);

// Gives the label that an index stands for in a category column.
// Cost: the labels before it. Fails: INDEX.
vep_status vep_model_describe_category(const struct vep_model *model,
                                       size_t input,
                                       size_t category,
                                       struct vep_text *label);

// Gives the facts about an output.
// Cost: slight. Fails: INDEX.
vep_status vep_model_describe_output(const struct vep_model *model,
                                     size_t output,
                                     struct vep_output_info *info);

// Gives the label that an index stands for in a target of classes.
// Cost: the labels before it. Fails: INDEX.
vep_status vep_model_describe_class(const struct vep_model *model,
                                    size_t output,
                                    size_t index,
                                    struct vep_text *label);

// Gives the facts about one of an output's bends.
// Cost: slight. Fails: INDEX.
vep_status vep_model_describe_bend(const struct vep_model *model,
                                   size_t output,
                                   size_t bend,
                                   struct vep_bend_info *info);

// Gives the scratch that a predictor of any output needs, in elements of either float type.
// Cost: slight.
vep_status vep_predictor_measure(const struct vep_model *model, size_t *scratch_len);

// Opens a predictor for one output. The scratch holds nothing between calls, so the predictors of
// one thread may share it.
// Cost: slight. Fails: INDEX, PRECISION or TOO_SMALL; UNSUPPORTED for more than two classes.
vep_status vep_predictor_open_f32(struct vep_predictor_f32 *predictor,
                                  const struct vep_model *model,
                                  size_t output,
                                  float *scratch,
                                  size_t scratch_len);

// As `vep_predictor_open_f32`, in `double`.
vep_status vep_predictor_open_f64(struct vep_predictor_f64 *predictor,
                                  const struct vep_model *model,
                                  size_t output,
                                  double *scratch,
                                  size_t scratch_len);

// As `vep_predictor_open_f32`, for an output in its full form and with one law of the noise: any kind
// but `het-ep` and `het-gp`, without a network or a rising or falling input. Firmware that opens no
// other links less code.
// Cost: slight. Fails: INDEX, PRECISION or TOO_SMALL; UNSUPPORTED for any other output.
vep_status vep_predictor_open_plain_f32(struct vep_predictor_f32 *predictor,
                                        const struct vep_model *model,
                                        size_t output,
                                        float *scratch,
                                        size_t scratch_len);

// As `vep_predictor_open_plain_f32`, in `double`.
vep_status vep_predictor_open_plain_f64(struct vep_predictor_f64 *predictor,
                                        const struct vep_model *model,
                                        size_t output,
                                        double *scratch,
                                        size_t scratch_len);

// Sets the standard deviation of the readings that later calls concern: their intervals, quantiles,
// scores and solutions. NaN, as at first, stands for that of a typical training row.
// Cost: slight. Fails: UNSUPPORTED unless the output `takes_uncertainty`; OUT_OF_RANGE below 0.
vep_status vep_predictor_set_uncertainty_f32(struct vep_predictor_f32 *predictor, float deviation);

// As `vep_predictor_set_uncertainty_f32`, in `double`.
vep_status vep_predictor_set_uncertainty_f64(struct vep_predictor_f64 *predictor, double deviation);

// The prediction alone, or a classifier's log odds. This is the cheap call.
// Cost: M.
vep_status vep_predictor_median_f32(struct vep_predictor_f32 *predictor,
                                    const float *row,
                                    size_t row_len,
                                    float *median);

// As `vep_predictor_median_f32`, in `double`.
vep_status vep_predictor_median_f64(struct vep_predictor_f64 *predictor,
                                    const double *row,
                                    size_t row_len,
                                    double *median);

// The probability of a classifier's second class.
// Cost: M^2. Fails: UNSUPPORTED for a regression.
vep_status vep_predictor_probability_f32(struct vep_predictor_f32 *predictor,
                                         const float *row,
                                         size_t row_len,
                                         float *probability);

// As `vep_predictor_probability_f32`, in `double`.
vep_status vep_predictor_probability_f64(struct vep_predictor_f64 *predictor,
                                         const double *row,
                                         size_t row_len,
                                         double *probability);

// The median and the variance of the noise-free function, or of a classifier's log odds. For a
// logarithmic or a bent target the variance is converted by the slope at the median.
// Cost: M^2.
vep_status vep_predictor_latent_f32(struct vep_predictor_f32 *predictor,
                                    const float *row,
                                    size_t row_len,
                                    float *median,
                                    float *variance);

// As `vep_predictor_latent_f32`, in `double`.
vep_status vep_predictor_latent_f64(struct vep_predictor_f64 *predictor,
                                    const double *row,
                                    size_t row_len,
                                    double *median,
                                    double *variance);

// A regression's prediction, with intervals that hold with probability `level`, such as 0.95.
// Cost: M^2, and a bounded search for each interval.
// Fails: UNSUPPORTED for a classifier; OUT_OF_RANGE unless 0 < level < 1.
vep_status vep_predictor_predict_f32(struct vep_predictor_f32 *predictor,
                                     const float *row,
                                     size_t row_len,
                                     float level,
                                     struct vep_prediction_f32 *prediction);

// As `vep_predictor_predict_f32`, in `double`.
vep_status vep_predictor_predict_f64(struct vep_predictor_f64 *predictor,
                                     const double *row,
                                     size_t row_len,
                                     double level,
                                     struct vep_prediction_f64 *prediction);

// As `vep_predictor_predict_f32`, but `lower` and `upper` are for a valid reading: one that is no
// glitch. They are its quantiles at `(1 - level) / 2` and `(1 + level) / 2`, so this call gives any
// of those too. With Gaussian noise every reading is valid.
// Cost: M^2, and a bounded search for each interval.
// Fails: UNSUPPORTED for a classifier; OUT_OF_RANGE unless 0 < level < 1.
vep_status vep_predictor_predict_valid_f32(struct vep_predictor_f32 *predictor,
                                           const float *row,
                                           size_t row_len,
                                           float level,
                                           struct vep_prediction_f32 *prediction);

// As `vep_predictor_predict_valid_f32`, in `double`.
vep_status vep_predictor_predict_valid_f64(struct vep_predictor_f64 *predictor,
                                           const double *row,
                                           size_t row_len,
                                           double level,
                                           struct vep_prediction_f64 *prediction);

// The value that a new observation stays below with this probability.
// Cost: M^2, and a bounded search.
// Fails: UNSUPPORTED for a classifier; OUT_OF_RANGE unless 0 < probability < 1.
vep_status vep_predictor_quantile_f32(struct vep_predictor_f32 *predictor,
                                      const float *row,
                                      size_t row_len,
                                      float probability,
                                      float *quantile);

// As `vep_predictor_quantile_f32`, in `double`.
vep_status vep_predictor_quantile_f64(struct vep_predictor_f64 *predictor,
                                      const double *row,
                                      size_t row_len,
                                      double probability,
                                      double *quantile);

// Judges an observation of a regression's target.
// Cost: M^2.
// Fails: UNSUPPORTED for a classifier; OUT_OF_RANGE for a logarithmic target of 0 or less.
vep_status vep_predictor_score_f32(struct vep_predictor_f32 *predictor,
                                   const float *row,
                                   size_t row_len,
                                   float observation,
                                   struct vep_score_f32 *score);

// As `vep_predictor_score_f32`, in `double`.
vep_status vep_predictor_score_f64(struct vep_predictor_f64 *predictor,
                                   const double *row,
                                   size_t row_len,
                                   double observation,
                                   struct vep_score_f64 *score);

// Opens an output whose target is a class. With more than two classes nothing else predicts it.
// Cost: the output's size. Fails: INDEX or MALFORMED; UNSUPPORTED for any other output.
vep_status vep_classifier_open(struct vep_classifier *classifier,
                               const struct vep_model *model,
                               size_t output);

// Gives the scratch that a classification needs, in elements of either float type.
// Cost: slight.
vep_status vep_classifier_measure(const struct vep_classifier *classifier, size_t *scratch_len);

// Gives the probability of each class, and the likeliest.
// Cost: M; with two classes M^2. Fails: PRECISION or TOO_SMALL.
vep_status vep_classifier_classify_f32(const struct vep_classifier *classifier,
                                       const float *row,
                                       size_t row_len,
                                       float *scratch,
                                       size_t scratch_len,
                                       float *probabilities,
                                       size_t probabilities_len,
                                       struct vep_classification *classification);

// As `vep_classifier_classify_f32`, in `double`.
vep_status vep_classifier_classify_f64(const struct vep_classifier *classifier,
                                       const double *row,
                                       size_t row_len,
                                       double *scratch,
                                       size_t scratch_len,
                                       double *probabilities,
                                       size_t probabilities_len,
                                       struct vep_classification *classification);

// Solves for one `input`, given the rest of the row and a `reading` of the target that is no glitch.
// `row[input]` is not read, and gets the solution's value. The interval holds the true input with
// probability `level`, if that lies in its training range.
// Cost: some tens of predictions if the input is rising or falling, and else some hundreds.
// Fails: INDEX; UNSUPPORTED for a classifier, a category, or an input that has no effect;
// OUT_OF_RANGE unless 0 < level < 1, or for a logarithmic target of 0 or less.
vep_status vep_predictor_solve_f32(struct vep_predictor_f32 *predictor,
                                   float *row,
                                   size_t row_len,
                                   size_t input,
                                   float reading,
                                   float level,
                                   struct vep_solution_f32 *solution);

// As `vep_predictor_solve_f32`, in `double`.
vep_status vep_predictor_solve_f64(struct vep_predictor_f64 *predictor,
                                   double *row,
                                   size_t row_len,
                                   size_t input,
                                   double reading,
                                   double level,
                                   struct vep_solution_f64 *solution);

// For a model that was fitted on a fleet: gives how many numbers a device has, and memory that is
// enough to calibrate it from so many readings or to open its predictor. Both count elements of either
// float type.
// Cost: slight. Fails: INDEX; UNSUPPORTED for any other model.
vep_status vep_device_measure(const struct vep_model *model,
                              size_t output,
                              size_t reading_count,
                              size_t *device_len,
                              size_t *memory_len);

// Finds a device's numbers from its readings of the target, with one of the `rows` for each. The
// numbers may be kept in EEPROM. A glitch is rejected where most of the other readings speak against it.
// Cost: a prediction for each reading, and for a few readings their number squared.
// Fails: INDEX, PRECISION or TOO_SMALL; UNSUPPORTED unless the model is of a fleet; OUT_OF_RANGE for a
// logarithmic target of 0 or less.
vep_status vep_device_calibrate_f32(const struct vep_model *model,
                                    size_t output,
                                    const float *rows,
                                    size_t rows_len,
                                    const float *readings,
                                    size_t readings_len,
                                    float *scratch,
                                    size_t scratch_len,
                                    float *device,
                                    size_t device_len,
                                    struct vep_calibration_f32 *calibration);

// As `vep_device_calibrate_f32`, in `double`.
vep_status vep_device_calibrate_f64(const struct vep_model *model,
                                    size_t output,
                                    const double *rows,
                                    size_t rows_len,
                                    const double *readings,
                                    size_t readings_len,
                                    double *scratch,
                                    size_t scratch_len,
                                    double *device,
                                    size_t device_len,
                                    struct vep_calibration_f64 *calibration);

// Opens a predictor for one device, whose numbers it copies. Zeros give the fleet's mean and spread, as
// `vep_predictor_open_f32` does. Unlike that call's scratch, the memory is this predictor's alone.
// Cost: a few predictions. Fails: INDEX, PRECISION or TOO_SMALL; UNSUPPORTED unless the model is of a
// fleet; FOREIGN_DEVICE for a device that another model calibrated, and NOT_FINITE for erased memory.
vep_status vep_predictor_open_device_f32(struct vep_predictor_f32 *predictor,
                                         const struct vep_model *model,
                                         size_t output,
                                         const float *device,
                                         size_t device_len,
                                         float *memory,
                                         size_t memory_len);

// As `vep_predictor_open_device_f32`, in `double`.
vep_status vep_predictor_open_device_f64(struct vep_predictor_f64 *predictor,
                                         const struct vep_model *model,
                                         size_t output,
                                         const double *device,
                                         size_t device_len,
                                         double *memory,
                                         size_t memory_len);

// The median and its gradient. A gradient is as long as a row, and is 0 for a category.
// Cost: M.
vep_status vep_predictor_median_gradient_f32(struct vep_predictor_f32 *predictor,
                                             const float *row,
                                             size_t row_len,
                                             float *median,
                                             float *gradient,
                                             size_t gradient_len);

// As `vep_predictor_median_gradient_f32`, in `double`.
vep_status vep_predictor_median_gradient_f64(struct vep_predictor_f64 *predictor,
                                             const double *row,
                                             size_t row_len,
                                             double *median,
                                             double *gradient,
                                             size_t gradient_len);

// The median, the latent variance, and the gradient of each. Both arrays have `gradient_len`.
// Cost: M^2.
vep_status vep_predictor_latent_gradients_f32(struct vep_predictor_f32 *predictor,
                                              const float *row,
                                              size_t row_len,
                                              float *median,
                                              float *variance,
                                              float *median_gradient,
                                              float *variance_gradient,
                                              size_t gradient_len);

// As `vep_predictor_latent_gradients_f32`, in `double`.
vep_status vep_predictor_latent_gradients_f64(struct vep_predictor_f64 *predictor,
                                              const double *row,
                                              size_t row_len,
                                              double *median,
                                              double *variance,
                                              double *median_gradient,
                                              double *variance_gradient,
                                              size_t gradient_len);

// The probability of a classifier's second class, and its gradient.
// Cost: M^2. Fails: UNSUPPORTED for a regression.
vep_status vep_predictor_probability_gradient_f32(struct vep_predictor_f32 *predictor,
                                                  const float *row,
                                                  size_t row_len,
                                                  float *probability,
                                                  float *gradient,
                                                  size_t gradient_len);

// As `vep_predictor_probability_gradient_f32`, in `double`.
vep_status vep_predictor_probability_gradient_f64(struct vep_predictor_f64 *predictor,
                                                  const double *row,
                                                  size_t row_len,
                                                  double *probability,
                                                  double *gradient,
                                                  size_t gradient_len);

// The Hessian of the median: `row_len * row_len` numbers.
// Cost: M * row_len^2.
vep_status vep_predictor_hessian_f32(struct vep_predictor_f32 *predictor,
                                     const float *row,
                                     size_t row_len,
                                     float *hessian,
                                     size_t hessian_len);

// As `vep_predictor_hessian_f32`, in `double`.
vep_status vep_predictor_hessian_f64(struct vep_predictor_f64 *predictor,
                                     const double *row,
                                     size_t row_len,
                                     double *hessian,
                                     size_t hessian_len);

// Gives the scratch that a horizon of up to so many steps needs, in elements of either float type.
// Cost: slight. Fails: OVER_LIMIT.
vep_status vep_horizon_measure(const struct vep_model *model, size_t steps, size_t *scratch_len);

// The values and Jacobians of every output, at one row for each step: `rows` is `[step][input]`.
// Cost: M for each step and output, or M^2 with variances. Fails: PRECISION or TOO_SMALL.
vep_status vep_horizon_predict_f32(const struct vep_model *model,
                                   const float *rows,
                                   size_t rows_len,
                                   float *scratch,
                                   size_t scratch_len,
                                   const struct vep_horizon_f32 *results);

// As `vep_horizon_predict_f32`, in `double`.
vep_status vep_horizon_predict_f64(const struct vep_model *model,
                                   const double *rows,
                                   size_t rows_len,
                                   double *scratch,
                                   size_t scratch_len,
                                   const struct vep_horizon_f64 *results);

// Gives the arguments and the scratch that `vep_function_evaluate_f64` needs.
// Cost: slight.
vep_status vep_function_measure(const struct vep_model *model,
                                size_t *arguments_len,
                                size_t *scratch_len);

// An output's median, or a classifier's log odds, with its gradient and its Hessian. The Hessian may
// be null with a length of 0. The arguments are a row. A lagged model takes each target's and then
// each input's values, from its least lag to its greatest, and gives the next value.
// Cost: M, or M * arguments_len^2 with the Hessian.
// Fails: INDEX, PRECISION, TOO_SMALL, or OUT_OF_RANGE for a logarithmic target's value of 0 or less.
vep_status vep_function_evaluate_f64(const struct vep_model *model,
                                     size_t output,
                                     const double *arguments,
                                     size_t arguments_len,
                                     double *scratch,
                                     size_t scratch_len,
                                     double *median,
                                     double *gradient,
                                     size_t gradient_len,
                                     double *hessian,
                                     size_t hessian_len);

// Gives the memory that draws at so many rows need, in elements of either float type.
// Cost: slight. Fails: INDEX; OVER_LIMIT beyond 5,000 rows; UNSUPPORTED for a compact form.
vep_status vep_sampler_measure(const struct vep_model *model,
                               size_t output,
                               size_t row_count,
                               size_t *memory_len);

// Prepares draws at `rows`, which is `[row][input]` and is copied. Different outputs draw
// independently from one seed.
// Cost: M^2 for each row, and up to rows^2 * (rows + M).
// Fails: INDEX, PRECISION, TOO_SMALL, OVER_LIMIT or UNSUPPORTED.
vep_status vep_sampler_open_f32(struct vep_sampler_f32 *sampler,
                                const struct vep_model *model,
                                size_t output,
                                const float *rows,
                                size_t rows_len,
                                uint64_t seed,
                                float *memory,
                                size_t memory_len);

// As `vep_sampler_open_f32`, in `double`.
vep_status vep_sampler_open_f64(struct vep_sampler_f64 *sampler,
                                const struct vep_model *model,
                                size_t output,
                                const double *rows,
                                size_t rows_len,
                                uint64_t seed,
                                double *memory,
                                size_t memory_len);

// The next draw of the noise-free function, or of a classifier's probability: one number a row.
// Cost: up to rows^2. Fails: NUMERICAL.
vep_status vep_sampler_draw_function_f32(struct vep_sampler_f32 *sampler,
                                         float *draw,
                                         size_t draw_len);

// As `vep_sampler_draw_function_f32`, in `double`.
vep_status vep_sampler_draw_function_f64(struct vep_sampler_f64 *sampler,
                                         double *draw,
                                         size_t draw_len);

// The next draw of observations, or of a classifier's classes as 0 or 1: one number a row.
// Cost: up to rows^2. Fails: NUMERICAL.
vep_status vep_sampler_draw_observations_f32(struct vep_sampler_f32 *sampler,
                                             float *draw,
                                             size_t draw_len);

// As `vep_sampler_draw_observations_f32`, in `double`.
vep_status vep_sampler_draw_observations_f64(struct vep_sampler_f64 *sampler,
                                             double *draw,
                                             size_t draw_len);

// The next draw of observations that each have their own standard deviation, or NaN for that of a
// typical training row. Both arrays have `draw_len` numbers.
// Cost: up to rows^2. Fails: as `vep_predictor_set_uncertainty_f32`; NUMERICAL.
vep_status vep_sampler_draw_observations_with_f32(struct vep_sampler_f32 *sampler,
                                                  const float *uncertainties,
                                                  float *draw,
                                                  size_t draw_len);

// As `vep_sampler_draw_observations_with_f32`, in `double`.
vep_status vep_sampler_draw_observations_with_f64(struct vep_sampler_f64 *sampler,
                                                  const double *uncertainties,
                                                  double *draw,
                                                  size_t draw_len);

// Gives the memory that an updater needs, in elements of either float type.
// Cost: slight. Fails: INDEX; UNSUPPORTED for an exact model, a classifier, or a model with a rising
// or falling input.
vep_status vep_updater_measure(const struct vep_model *model,
                               size_t output,
                               size_t *memory_len);

// Starts updating an output. Each update scales the weight of all earlier data by `forgetting`,
// from 0.5 to 1, so about `1 / (1 - forgetting)` observations are remembered; 1 forgets nothing.
// Cost: M^2. Fails: as `vep_updater_measure`; PRECISION, TOO_SMALL or OUT_OF_RANGE.
vep_status vep_updater_open_f32(struct vep_updater_f32 *updater,
                                const struct vep_model *model,
                                size_t output,
                                float forgetting,
                                float *memory,
                                size_t memory_len);

// As `vep_updater_open_f32`, in `double`.
vep_status vep_updater_open_f64(struct vep_updater_f64 *updater,
                                const struct vep_model *model,
                                size_t output,
                                double forgetting,
                                double *memory,
                                size_t memory_len);

// Folds in one observation, and gives the weight that it got: 1 fully trusted, near 0 a glitch.
// `vep_updater_status_f32` then says why. On failure the updater is unchanged.
// Cost: M^2, as long as M or more observations are remembered.
// Fails: OUT_OF_RANGE for a logarithmic target of 0 or less.
vep_status vep_updater_update_f32(struct vep_updater_f32 *updater,
                                  const float *row,
                                  size_t row_len,
                                  float observation,
                                  float *weight);

// As `vep_updater_update_f32`, in `double`.
vep_status vep_updater_update_f64(struct vep_updater_f64 *updater,
                                  const double *row,
                                  size_t row_len,
                                  double observation,
                                  double *weight);

// As `vep_predictor_set_uncertainty_f32`. Updates weigh their observations by it too.
vep_status vep_updater_set_uncertainty_f32(struct vep_updater_f32 *updater, float deviation);

// As `vep_updater_set_uncertainty_f32`, in `double`.
vep_status vep_updater_set_uncertainty_f64(struct vep_updater_f64 *updater, double deviation);

// As `vep_predictor_latent_f32`, with the updates so far.
vep_status vep_updater_latent_f32(struct vep_updater_f32 *updater,
                                  const float *row,
                                  size_t row_len,
                                  float *median,
                                  float *variance);

// As `vep_updater_latent_f32`, in `double`.
vep_status vep_updater_latent_f64(struct vep_updater_f64 *updater,
                                  const double *row,
                                  size_t row_len,
                                  double *median,
                                  double *variance);

// As `vep_predictor_predict_f32`, with the updates so far.
vep_status vep_updater_predict_f32(struct vep_updater_f32 *updater,
                                   const float *row,
                                   size_t row_len,
                                   float level,
                                   struct vep_prediction_f32 *prediction);

// As `vep_updater_predict_f32`, in `double`.
vep_status vep_updater_predict_f64(struct vep_updater_f64 *updater,
                                   const double *row,
                                   size_t row_len,
                                   double level,
                                   struct vep_prediction_f64 *prediction);

// As `vep_predictor_predict_valid_f32`, with the updates so far.
vep_status vep_updater_predict_valid_f32(struct vep_updater_f32 *updater,
                                         const float *row,
                                         size_t row_len,
                                         float level,
                                         struct vep_prediction_f32 *prediction);

// As `vep_updater_predict_valid_f32`, in `double`.
vep_status vep_updater_predict_valid_f64(struct vep_updater_f64 *updater,
                                         const double *row,
                                         size_t row_len,
                                         double level,
                                         struct vep_prediction_f64 *prediction);

// As `vep_predictor_quantile_f32`, with the updates so far.
vep_status vep_updater_quantile_f32(struct vep_updater_f32 *updater,
                                    const float *row,
                                    size_t row_len,
                                    float probability,
                                    float *quantile);

// As `vep_updater_quantile_f32`, in `double`.
vep_status vep_updater_quantile_f64(struct vep_updater_f64 *updater,
                                    const double *row,
                                    size_t row_len,
                                    double probability,
                                    double *quantile);

// As `vep_predictor_score_f32`, with the updates so far.
vep_status vep_updater_score_f32(struct vep_updater_f32 *updater,
                                 const float *row,
                                 size_t row_len,
                                 float observation,
                                 struct vep_score_f32 *score);

// As `vep_updater_score_f32`, in `double`.
vep_status vep_updater_score_f64(struct vep_updater_f64 *updater,
                                 const double *row,
                                 size_t row_len,
                                 double observation,
                                 struct vep_score_f64 *score);

// Gives the size of the updated model, which is never more than that of the original.
// Cost: slight.
vep_status vep_updater_measure_model_f32(const struct vep_updater_f32 *updater, size_t *size);

// As `vep_updater_measure_model_f32`, in `double`.
vep_status vep_updater_measure_model_f64(const struct vep_updater_f64 *updater, size_t *size);

// Writes the model with this output updated, to bytes aligned to 8. Updating can go on. Updates in
// `float` write a model without `double`.
// The bytes double as scratch: after `VEP_ERROR_NUMERICAL` they hold no model.
// Cost: M^3. Fails: TOO_SMALL, OVERLAP, PRECISION or NUMERICAL.
vep_status vep_updater_write_model_f32(struct vep_updater_f32 *updater,
                                       uint8_t *bytes,
                                       size_t size);

// As `vep_updater_write_model_f32`, in `double`.
vep_status vep_updater_write_model_f64(struct vep_updater_f64 *updater,
                                       uint8_t *bytes,
                                       size_t size);

// Puts this output into the bytes that an updater of another output of the same model wrote. After
// `VEP_ERROR_NUMERICAL` they hold no model.
// Cost: M^3. Fails: as `vep_model_open`; UNSUPPORTED for another model; OVERLAP or NUMERICAL.
vep_status vep_updater_merge_into_f32(struct vep_updater_f32 *updater, uint8_t *bytes, size_t size);

// As `vep_updater_merge_into_f32`, in `double`.
vep_status vep_updater_merge_into_f64(struct vep_updater_f64 *updater, uint8_t *bytes, size_t size);

// Gives the facts about an output of a lagged model.
// Cost: slight. Fails: INDEX; UNSUPPORTED for a model without lags.
vep_status vep_model_describe_dynamics(const struct vep_model *model,
                                       size_t output,
                                       struct vep_dynamics_info *info);

// Gives the memory that a filter needs, in elements of either float type.
// Cost: slight. Fails: MALFORMED; UNSUPPORTED for a model without lags.
vep_status vep_filter_measure(const struct vep_model *model, size_t *memory_len);

// Gives the scratch that a forecast of up to so many steps needs, in elements of either float type.
// Cost: slight. Fails: as `vep_filter_measure`; OVER_LIMIT.
vep_status vep_filter_measure_forecast(const struct vep_model *model,
                                       size_t steps,
                                       size_t *scratch_len);

// Starts a filter whose intervals hold with probability `level`.
// Cost: the lags. Fails: as `vep_filter_measure`; OUT_OF_RANGE, PRECISION or TOO_SMALL.
vep_status vep_filter_open_f32(struct vep_filter_f32 *filter,
                               const struct vep_model *model,
                               float level,
                               float *memory,
                               size_t memory_len);

// As `vep_filter_open_f32`, in `double`.
vep_status vep_filter_open_f64(struct vep_filter_f64 *filter,
                               const struct vep_model *model,
                               double level,
                               double *memory,
                               size_t memory_len);

// Takes one step, with its inputs and a reading of each output, and gives an estimate of each. A
// reading that is NaN or infinite is absent, and so are all if `readings` is null with a length of 0.
// So may `inputs` be for a model that has none. An input far beyond its training range is held at its
// last good value, as `vep_filter_health_f32` then says. A bad argument leaves the filter as it was.
// Cost: M^2 for each output, and the square of the outputs' lags; every step has the same bound.
vep_status vep_filter_step_f32(struct vep_filter_f32 *filter,
                               const float *inputs,
                               size_t inputs_len,
                               const float *readings,
                               size_t readings_len,
                               struct vep_estimate_f32 *estimates,
                               size_t estimates_len);

// As `vep_filter_step_f32`, in `double`.
vep_status vep_filter_step_f64(struct vep_filter_f64 *filter,
                               const double *inputs,
                               size_t inputs_len,
                               const double *readings,
                               size_t readings_len,
                               struct vep_estimate_f64 *estimates,
                               size_t estimates_len);

// Gives what further steps without readings would, for `inputs` of `[step][input]`. The filter stays
// as it is.
// Cost: a step for each, or M without variances; Jacobians add the square of the steps.
// Fails: NOT_WARM or TOO_SMALL.
vep_status vep_filter_forecast_f32(struct vep_filter_f32 *filter,
                                   const float *inputs,
                                   size_t inputs_len,
                                   float *scratch,
                                   size_t scratch_len,
                                   const struct vep_forecast_f32 *results);

// As `vep_filter_forecast_f32`, in `double`.
vep_status vep_filter_forecast_f64(struct vep_filter_f64 *filter,
                                   const double *inputs,
                                   size_t inputs_len,
                                   double *scratch,
                                   size_t scratch_len,
                                   const struct vep_forecast_f64 *results);

// Forgets all past steps, as for a new recording.
// Cost: the square of the outputs' lags.
vep_status vep_filter_reset_f32(struct vep_filter_f32 *filter);

// As `vep_filter_reset_f32`, in `double`.
vep_status vep_filter_reset_f64(struct vep_filter_f64 *filter);

// Says whether a prediction at this row can be relied on, and whether a reading agrees with it. The
// reading is NaN for none. A bad input is no failure here, but a status.
// Cost: the inputs; with a reading, two predictions. Fails: UNSUPPORTED for a classifier's reading.
vep_status vep_predictor_health_f32(struct vep_predictor_f32 *predictor,
                                    const float *row,
                                    size_t row_len,
                                    float reading,
                                    struct vep_health_f32 *health);

// As `vep_predictor_health_f32`, in `double`.
vep_status vep_predictor_health_f64(struct vep_predictor_f64 *predictor,
                                    const double *row,
                                    size_t row_len,
                                    double reading,
                                    struct vep_health_f64 *health);

// As `vep_predictor_health_f32`, with the updates so far. It changes nothing.
vep_status vep_updater_health_f32(struct vep_updater_f32 *updater,
                                  const float *row,
                                  size_t row_len,
                                  float reading,
                                  struct vep_health_f32 *health);

// As `vep_updater_health_f32`, in `double`.
vep_status vep_updater_health_f64(struct vep_updater_f64 *updater,
                                  const double *row,
                                  size_t row_len,
                                  double reading,
                                  struct vep_health_f64 *health);

// Gives the gravest thing that the latest update found.
// Cost: slight.
vep_status vep_updater_status_f32(const struct vep_updater_f32 *updater, vep_condition *status);

// As `vep_updater_status_f32`, in `double`.
vep_status vep_updater_status_f64(const struct vep_updater_f64 *updater, vep_condition *status);

// Chooses how an updater answers bad data. What it has learned stays.
// Cost: slight. Fails: OUT_OF_RANGE; UNSUPPORTED for a gain.
vep_status vep_updater_set_policy_f32(struct vep_updater_f32 *updater,
                                      const struct vep_policy *policy);

// As `vep_updater_set_policy_f32`, in `double`.
vep_status vep_updater_set_policy_f64(struct vep_updater_f64 *updater,
                                      const struct vep_policy *policy);

// Gives the gravest thing that the latest step found about an output, and how far out its reading was.
// Cost: the lags. Fails: INDEX; NOT_WARM before the first step.
vep_status vep_filter_health_f32(struct vep_filter_f32 *filter,
                                 size_t output,
                                 struct vep_health_f32 *health);

// As `vep_filter_health_f32`, in `double`.
vep_status vep_filter_health_f64(struct vep_filter_f64 *filter,
                                 size_t output,
                                 struct vep_health_f64 *health);

// Gives how far an output's cleaned value is from what the model would give without readings, and the
// learned factor on the effect of the inputs.
// Cost: the lags. Fails: as `vep_filter_health_f32`.
vep_status vep_filter_adaptation_f32(struct vep_filter_f32 *filter,
                                     size_t output,
                                     float *offset,
                                     float *gain);

// As `vep_filter_adaptation_f32`, in `double`.
vep_status vep_filter_adaptation_f64(struct vep_filter_f64 *filter,
                                     size_t output,
                                     double *offset,
                                     double *gain);

// Chooses how a filter answers bad data, and resets it.
// Cost: as `vep_filter_reset_f32`. Fails: OUT_OF_RANGE.
vep_status vep_filter_set_policy_f32(struct vep_filter_f32 *filter,
                                     const struct vep_policy *policy);

// As `vep_filter_set_policy_f32`, in `double`.
vep_status vep_filter_set_policy_f64(struct vep_filter_f64 *filter,
                                     const struct vep_policy *policy);

// Gives the memory that `vep_linearize_f64` needs, which grows with (outputs * longest lag)^2.
// Cost: slight. Fails: UNSUPPORTED without lags, or MALFORMED.
vep_status vep_linearize_measure(const struct vep_model *model, size_t *memory_len);

// Finds a lagged model's steady state for a row of inputs, and linearises the model there.
// Cost: a search of some hundred evaluations for each output, each of which costs M.
// Fails: PRECISION, TOO_SMALL, MALFORMED, OUT_OF_RANGE if there is no steady state, or UNSUPPORTED
// without lags or with so many slow poles that rounding hides the steady state.
vep_status vep_linearize_f64(const struct vep_model *model,
                             const double *inputs,
                             size_t inputs_len,
                             double *memory,
                             size_t memory_len,
                             struct vep_linearization *linearization);

// Gives the workspace that a fit needs, or refuses an impossible one. Null `options` are the defaults.
// Cost: a few passes over the data. Fails: OVER_LIMIT, TOO_FEW_ROWS or one of the BAD_ statuses.
vep_status vep_trainer_measure(const struct vep_data *data,
                               const struct vep_options *options,
                               size_t *workspace_len);

// Says why `vep_trainer_measure` refuses a fit, with the row, column or option at fault. The message
// is terminated, cut to fit, and empty if there is no objection. 256 characters hold any.
// Cost: a few passes over the data. Fails: TOO_SMALL for a `message_len` of 0.
vep_status vep_trainer_explain(const struct vep_data *data,
                               const struct vep_options *options,
                               char *message,
                               size_t message_len);

// Starts a fit. The numbers, strings and lists that `data` and `options` point to are not copied:
// they must stay in place and unchanged until the last step.
// Cost: a few passes over the data and the workspace. Fails: as `vep_trainer_measure`; TOO_SMALL.
vep_status vep_trainer_open(struct vep_trainer *trainer,
                            const struct vep_data *data,
                            const struct vep_options *options,
                            double *workspace,
                            size_t workspace_len);

// Does a little of the work. Call it until `done`; `VEP_ERROR_NUMERICAL` ends the fit.
// Cost: grows with M and with the rows. Fails: NUMERICAL.
vep_status vep_trainer_step(struct vep_trainer *trainer, struct vep_progress *progress);

// Makes the target being fitted wrap up within a few more steps, marked as not converged. To stop a
// fit of several targets, call it before every step.
// Cost: slight.
vep_status vep_trainer_cut_short(struct vep_trainer *trainer);

// Gives the size of the fitted model, once the fit is done.
// Cost: slight. Fails: NOT_FINISHED.
vep_status vep_trainer_measure_model(const struct vep_trainer *trainer, size_t *size);

// Writes the fitted model, in both precisions, to bytes aligned to 8. They are a model file.
// Cost: the model's size. Fails: NOT_FINISHED, TOO_SMALL or OVERLAP.
vep_status vep_trainer_write_model(const struct vep_trainer *trainer, uint8_t *bytes, size_t size);

// Gives the size of a copy of the model that holds only `float`.
// Cost: slight.
vep_status vep_export_measure_f32(const struct vep_model *model, size_t *size);

// As `vep_export_measure_f32`, in `double`.
vep_status vep_export_measure_f64(const struct vep_model *model, size_t *size);

// Writes that copy to bytes aligned to 8, converting the numbers if need be. It does not check
// that `float` is precise enough: `vep_export_check_f32` does.
// Cost: the model's size. Fails: TOO_SMALL or OVERLAP.
vep_status vep_export_write_f32(const struct vep_model *model, uint8_t *bytes, size_t size);

// As `vep_export_write_f32`, in `double`.
vep_status vep_export_write_f64(const struct vep_model *model, uint8_t *bytes, size_t size);

// Gives the scratch that `vep_export_check_f32` needs.
// Cost: slight; with more than two classes, the model's size.
vep_status vep_export_measure_check(const struct vep_model *model, size_t *scratch_len);

// Compares `float` with `double` at 256 rows like the training data, as `vep export` does. The model
// must hold both precisions. A lagged one is run over the excerpt of its log.
// Cost: M^2 for each row. Fails: INDEX, PRECISION, TOO_SMALL, NUMERICAL or UNSUPPORTED.
vep_status vep_export_check_f32(const struct vep_model *model,
                                size_t output,
                                double *scratch,
                                size_t scratch_len,
                                struct vep_export_check *check);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* VEP_H */
