/* Directions, limits, uncertainties and weights, the inverse and the record, on curves that are known. */
#include "refusal.h"

enum { ROWS = 120, DRAWS = 400 };
/* The half-width of a normal law's 95% interval, in deviations. */
#define Z95 1.96
#define LEVEL ((real)0.95)
#define NOISE 0.05

static const vep_column inputs[] = {{.name = "x"}, {.name = "z"}}, target = {.name = "y"};
static double x[ROWS], y[ROWS];
static const vep_data curve = {sizeof curve, inputs, 1, &target, 1, x, ROWS, y, ROWS};
static const vep_options defaults = {.size = sizeof defaults, .model = VEP_MODEL_EP_GP, .inducing_points = 12};
static uint32_t random_state = 7;
static R(vep_predictor) predictor;

static real median_at(real at) {
    real median;
    OK(R(vep_predictor_median)(&predictor, &at, 1, &median));
    return median;
}

static R(vep_solution) solved(real reading) {
    R(vep_solution) solution;
    real row = NAN;
    OK(R(vep_predictor_solve)(&predictor, &row, 1, 0, reading, LEVEL, &solution));
    CHECK(row == solution.value && solution.lower <= row && row <= solution.upper);
    return solution;
}

static int32_t direction_of(const loaded *file, size_t input) {
    vep_input_info info = {.size = sizeof info};
    OK(vep_model_describe_input(&file->model, input, &info));
    return info.direction;
}

/* y = 2 + 3 x - z, so x = (y - 2 + z) / 3, and its deviation is a third of the noise's. */
static void check_plane(void) {
    static double rows[ROWS][2];
    for (int i = 0; i < ROWS; i++) {
        rows[i][0] = x[i], rows[i][1] = uniform(&random_state);
        y[i] = 2 + 3 * x[i] - rows[i][1] + NOISE * normal(&random_state);
    }
    vep_options options = defaults;
    options.directions = (const int32_t[]){VEP_DIRECTION_RISING, VEP_DIRECTION_FALLING};
    options.directions_len = 2;
    loaded file = fit(&(vep_data){sizeof(vep_data), inputs, 2, &target, 1, (double *)rows, 2 * ROWS, y, ROWS}, &options);
    CHECK(direction_of(&file, 0) == VEP_DIRECTION_RISING && direction_of(&file, 1) == VEP_DIRECTION_FALLING);
    real *scratch = open_predictor(&predictor, &file, 0);

    R(vep_solution) solution;
    real row[] = {NAN, 0.5};
    OK(R(vep_predictor_solve)(&predictor, row, 2, 0, 13.5, LEVEL, &solution));
    CHECK(solution.solutions == VEP_SOLUTIONS_ONE && row[0] == solution.value && row[1] == 0.5);
    NEAR(solution.value, 4, NOISE / 3);
    NEAR((solution.upper - solution.lower) / (2 * Z95 * NOISE / 3), 1, 0.25);
    row[0] = 4;
    OK(R(vep_predictor_solve)(&predictor, row, 2, 1, 14.25, LEVEL, &solution));
    NEAR(solution.value, -0.25, NOISE);
    OK(R(vep_predictor_solve)(&predictor, row, 2, 0, 50, LEVEL, &solution));
    CHECK(solution.solutions == VEP_SOLUTIONS_NONE && solution.value == 10 && solution.lower == 10);

    /* The row is a result too, so it lies where a refusal is watched. */
    real *watched = (real *)results + 64;
    void *out = results, *handle = &predictor;
    size_t len = 2, input = 0;
    real reading = 10, level = LEVEL;
#define SOLVE R(vep_predictor_solve)(handle, watched, len, input, reading, level, out)
    BAD_POINTER(handle, SOLVE);
    BAD_POINTER(watched, SOLVE);
    BAD_POINTER(out, SOLVE);
    WITH(len, 1, VEP_ERROR_LENGTH, SOLVE);
    WITH(input, 2, VEP_ERROR_INDEX, SOLVE);
    WITH(reading, NAN, VEP_ERROR_NOT_FINITE, SOLVE);
    WITH(watched[1], INFINITY, VEP_ERROR_NOT_FINITE, SOLVE);
    WITH(level, 95, VEP_ERROR_OUT_OF_RANGE, SOLVE);
    ACCEPTED(SOLVE);

    CHECK(!output_info(&file, 0).can_update && !output_info(&file, 0).takes_uncertainty);
    REFUSED(VEP_ERROR_UNSUPPORTED, vep_updater_measure(&file.model, 0, out));
    REFUSED(VEP_ERROR_UNSUPPORTED, R(vep_predictor_open_plain)(out, &file.model, 0, scratch, 1));
    EXPECT(VEP_ERROR_UNSUPPORTED, R(vep_predictor_set_uncertainty)(&predictor, 1));
    free(scratch), free(file.bytes);
}

/* y = (x - 5)^2 is 9 at both 2 and 8. */
static void check_parabola(void) {
    for (int i = 0; i < ROWS; i++) y[i] = (x[i] - 5) * (x[i] - 5) + NOISE * normal(&random_state);
    loaded file = fit(&curve, &defaults);
    real *scratch = open_predictor(&predictor, &file, 0);
    const vep_output_info info = output_info(&file, 0);
    CHECK(direction_of(&file, 0) == VEP_DIRECTION_FREE && info.low_limit == -INFINITY && info.high_limit == INFINITY);
    const R(vep_solution) both = solved(9), neither = solved(-3);
    CHECK(both.solutions == VEP_SOLUTIONS_SEVERAL && neither.solutions == VEP_SOLUTIONS_NONE);
    NEAR(both.value, 2, 0.02);
    NEAR(both.upper, 8, 0.05);
    NEAR(neither.value, 5, 0.3);
    free(scratch), free(file.bytes);
}

/* y = 3 x, read by a converter that stops at 20. */
static void check_rail(void) {
    for (int i = 0; i < ROWS; i++) y[i] = fmin(3 * x[i] + NOISE * normal(&random_state), 20);
    vep_options options = defaults;
    options.limits = (const double[]){-INFINITY, 20}, options.limits_len = 2;
    loaded file = fit(&curve, &options);
    CHECK(output_info(&file, 0).low_limit == -INFINITY && output_info(&file, 0).high_limit == 20);
    size_t len;
    OK(vep_predictor_measure(&file.model, &len));
    real *scratch = NEW(real, len);
    for (int is_plain = 0; is_plain < 2; is_plain++) {
        OK((is_plain ? R(vep_predictor_open_plain) : R(vep_predictor_open))(&predictor, &file.model, 0, scratch, len));
        for (real at = 0; at <= 10; at += (real)0.125) {
            R(vep_prediction) prediction;
            OK(R(vep_predictor_predict)(&predictor, &at, 1, LEVEL, &prediction));
            NEAR(prediction.median, fmin(3 * at, 20), NOISE);
            CHECK(prediction.upper <= 20 && prediction.latent_upper <= 20);
        }
        CHECK(median_at(8) == 20);
        const R(vep_solution) railed = solved(20);
        CHECK(railed.solutions == VEP_SOLUTIONS_ONE && railed.upper == 10);
        NEAR(railed.lower, (20 - Z95 * NOISE) / 3, NOISE / 2);
    }
    free(scratch), free(file.bytes);
}

static double half_width(real deviation) {
    R(vep_prediction) prediction;
    OK(R(vep_predictor_set_uncertainty)(&predictor, deviation));
    OK(R(vep_predictor_predict_valid)(&predictor, (const real[]){5}, 1, LEVEL, &prediction));
    return (prediction.upper - prediction.lower) / 2;
}

/* How far ten readings that are too high by the noise move the curve. */
static double pull(const loaded *file, real deviation) {
    R(vep_updater) updater;
    real *memory = open_updater(&updater, file, 0, 1), at = 5, before = median_at(at), after, spare;
    EXPECT(VEP_ERROR_OUT_OF_RANGE, R(vep_updater_set_uncertainty)(&updater, -1));
    OK(R(vep_updater_set_uncertainty)(&updater, deviation));
    for (int i = 0; i < 10; i++) OK(R(vep_updater_update)(&updater, &at, 1, before + (real)NOISE, &spare));
    OK(R(vep_updater_latent)(&updater, &at, 1, &after, &spare));
    free(memory);
    return after - before;
}

static void check_draws(const loaded *file) {
    const real rows[] = {5, 5}, deviations[] = {0.5, 4};
    R(vep_sampler) sampler;
    size_t len, within[2] = {0};
    OK(vep_sampler_measure(&file->model, 0, 2, &len));
    real *memory = NEW(real, len), draw[2], *out = (real *)results;
    OK(R(vep_sampler_open)(&sampler, &file->model, 0, rows, 2, 1, memory, len));
    for (int i = 0; i < DRAWS; i++) {
        OK(R(vep_sampler_draw_observations_with)(&sampler, deviations, draw, 2));
        for (int point = 0; point < 2; point++) within[point] += fabs(draw[point] - 15) < deviations[point];
    }
    for (int point = 0; point < 2; point++) NEAR((double)within[point] / DRAWS, 0.683, 0.1);
    ACCEPTED(R(vep_sampler_draw_observations_with)(&sampler, (const real[]){NAN, 0}, out, 2));
    REFUSED(VEP_ERROR_OUT_OF_RANGE, R(vep_sampler_draw_observations_with)(&sampler, (const real[]){1, -1}, out, 2));
    REFUSED(VEP_ERROR_LENGTH, R(vep_sampler_draw_observations_with)(&sampler, deviations, out, 1));
    REFUSED(VEP_ERROR_NULL, R(vep_sampler_draw_observations_with)(&sampler, NULL, out, 2));
    free(memory);
}

/* y = 3 x, read in turn by a good instrument and by one that is 40 times worse. */
static void check_two_instruments(void) {
    static double deviations[ROWS], weights[ROWS];
    for (int i = 0; i < ROWS; i++) {
        deviations[i] = i % 2 ? 40 * NOISE : NOISE;
        weights[i] = 1 / (deviations[i] * deviations[i]);
        y[i] = 3 * x[i] + deviations[i] * normal(&random_state);
    }
    vep_options options = defaults;
    options.uncertainties = deviations, options.uncertainties_len = ROWS;
    loaded file = fit(&curve, &options);
    CHECK(output_info(&file, 0).takes_uncertainty);
    real *scratch = open_predictor(&predictor, &file, 0);
    for (real at = 1; at < 10; at++) NEAR(median_at(at), 3 * at, NOISE);
    const double typical = half_width(NAN);
    /* The doubt about the curve itself widens the narrower interval. */
    NEAR(half_width((real)NOISE) / (Z95 * NOISE), 1.2, 0.3);
    NEAR(half_width(2) / (Z95 * 2), 1, 0.25);
    const R(vep_solution) solution = solved(15);
    NEAR((solution.upper - solution.lower) / (2 * Z95 * 2 / 3), 1, 0.25);
    CHECK(half_width(NAN) == typical);
    EXPECT(VEP_ERROR_OUT_OF_RANGE, R(vep_predictor_set_uncertainty)(&predictor, -1));
    EXPECT(VEP_ERROR_NOT_FINITE, R(vep_predictor_set_uncertainty)(&predictor, INFINITY));
    EXPECT(VEP_ERROR_NULL, R(vep_predictor_set_uncertainty)(NULL, 1));
    CHECK(pull(&file, (real)NOISE) > NOISE / 20 && fabs(pull(&file, 2)) < NOISE / 200);
    check_draws(&file);
    free(scratch), free(file.bytes);

    options = defaults;
    options.weights = weights, options.weights_len = ROWS;
    weights[60] = 0, y[60] = 1000;
    file = fit(&curve, &options);
    CHECK(output_info(&file, 0).rows == ROWS - 1 && !output_info(&file, 0).takes_uncertainty);
    scratch = open_predictor(&predictor, &file, 0);
    for (real at = 1; at < 10; at++) NEAR(median_at(at), 3 * at, NOISE);
    free(scratch), free(file.bytes);
}

#define IMPOSSIBLE(status, words, ...)                                         \
    do {                                                                       \
        const vep_options wrong = {.size = sizeof wrong, __VA_ARGS__};         \
        char message[256];                                                     \
        REFUSED(status, vep_trainer_measure(&curve, &wrong, (void *)results)); \
        OK(vep_trainer_explain(&curve, &wrong, message, sizeof message));      \
        CHECK(strstr(message, words));                                         \
    } while (0)

static void check_refusals(void) {
    static const double negative[ROWS] = {1, 1, -1}, zeros[ROWS];
    const int32_t directions[] = {VEP_DIRECTION_RISING, 2};
    const size_t lag = 1;
    IMPOSSIBLE(VEP_ERROR_LENGTH, "length", .directions = directions, .directions_len = 2);
    IMPOSSIBLE(VEP_ERROR_NULL, "null", .directions_len = 1);
    IMPOSSIBLE(VEP_ERROR_BAD_OPTIONS, "unknown", .directions = directions + 1, .directions_len = 1);
    IMPOSSIBLE(VEP_ERROR_BAD_OPTIONS, "lagged", .directions = directions, .directions_len = 1, .lags = &lag, .lags_len = 1);
    IMPOSSIBLE(VEP_ERROR_LENGTH, "length", .limits = zeros, .limits_len = 1);
    IMPOSSIBLE(VEP_ERROR_BAD_OPTIONS, "low limit", .limits = zeros, .limits_len = 2);
    IMPOSSIBLE(VEP_ERROR_BAD_OPTIONS, "low limit", .limits = (const double[]){NAN, 20}, .limits_len = 2);
    IMPOSSIBLE(VEP_ERROR_LENGTH, "120 values", .uncertainties = zeros, .uncertainties_len = ROWS - 1);
    IMPOSSIBLE(VEP_ERROR_BAD_UNCERTAINTY, "row 2", .uncertainties = negative, .uncertainties_len = ROWS);
    IMPOSSIBLE(VEP_ERROR_BAD_UNCERTAINTY, "row 2", .weights = negative, .weights_len = ROWS);
    IMPOSSIBLE(VEP_ERROR_TOO_FEW_ROWS, "at least 3", .weights = zeros, .weights_len = ROWS);
}

static void check_record(void) {
    /* From Python's hashlib, over struct.pack("<8d", 1, 2, 2, 4.5, 3, 6, 4, 8.5). */
    const char *expected = "051f5bbf1edffa5eab49daa4e69b60ba87a7c209c780ce9e6dfd0cc9d6ec477e";
    const double rows[] = {1, 2, 3, 4}, values[] = {2, 4.5, 6, 8.5};
    loaded file = fit(&(vep_data){sizeof(vep_data), inputs, 1, &target, 1, rows, 4, values, 4}, &defaults);
    vep_model_info info = {.size = sizeof info};
    char digest[65];
    OK(vep_model_describe(&file.model, &info));
    for (int i = 0; i < 32; i++) snprintf(digest + 2 * i, 3, "%02x", info.data_sha256[i]);
    CHECK(strcmp(digest, expected) == 0 && !info.updated);
    CHECK(info.version.len == strlen(VERSION) && memcmp(info.version.data, VERSION, info.version.len) == 0);

    R(vep_updater) updater;
    vep_model updated;
    real *memory = open_updater(&updater, &file, 0, 1);
    OK(R(vep_updater_write_model)(&updater, (uint8_t *)results, sizeof results));
    OK(vep_model_open(&updated, (uint8_t *)results, sizeof results));
    OK(vep_model_describe(&updated, &info));
    CHECK(info.updated);
    free(memory), free(file.bytes);
}

int main(void) {
    for (int i = 0; i < ROWS; i++) x[i] = 10.0 * i / (ROWS - 1);
    check_plane();
    check_parabola();
    check_rail();
    check_two_instruments();
    check_refusals();
    check_record();
    return 0;
}
