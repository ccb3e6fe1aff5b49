/* Makes every call that a model allows, whatever its shape. */
#ifndef EXERCISE_H
#define EXERCISE_H

#include "support.h"

enum { STEPS = 3 };

typedef struct {
    /* Of every result. */
    uint64_t digest;
    /* The calls that failed although the model's facts allow them. */
    unsigned failures;
    const loaded *file;
    real *rows, *results;
    /* The check of float, and solving along a free curve, each cost more than all the rest. */
    bool is_thorough;
} exercise;

static void digest(exercise *run, const void *bytes, size_t size) {
    for (size_t i = 0; i < size; i++)
        run->digest = (run->digest ^ ((const uint8_t *)bytes)[i]) * 0x100000001B3;
}

static bool note(exercise *run, vep_status status, const void *results, size_t count, const char *call) {
    if (status == VEP_ERROR_INTERNAL) fail(__FILE__, __LINE__, call, "panicked");
    run->failures += status != VEP_OK;
    if (status) return false;
    for (size_t i = 0; i < count; i++)
        if (!isfinite(((const real *)results)[i]))
            fail(__FILE__, __LINE__, call, "gave a result that is not finite");
    digest(run, results, count * sizeof(real));
    return true;
}
/* True if the call succeeds, which leaves `count` numbers in `run->results`. */
#define ATTEMPT(count, call) note(run, call, run->results, count, #call)

static void describe(exercise *run) {
    const vep_model *model = &run->file->model;
    vep_model_info whole = {.size = sizeof whole};
    OK(vep_model_describe(model, &whole));
    digest(run, whole.version.data, whole.version.len);
    digest(run, whole.data_sha256, sizeof whole.data_sha256);
    for (size_t column = 0; column < run->file->inputs; column++) {
        vep_input_info info = {.size = sizeof info};
        OK(vep_model_describe_input(model, column, &info));
        digest(run, info.name.data, info.name.len);
        CHECK(abs(info.direction) <= 1);
        for (size_t category = 0; category < info.category_count; category++) {
            vep_text label;
            OK(vep_model_describe_category(model, column, category, &label));
            digest(run, label.data, label.len);
        }
        for (size_t step = 0; step < STEPS; step++)
            run->rows[step * run->file->inputs + column] =
                info.category_count ? (real)(step % info.category_count) : (real)step;
    }
}

static void solve(exercise *run, R(vep_predictor) *predictor) {
    size_t n = run->file->inputs;
    real *row = memcpy(NEW(real, n), run->rows, n * sizeof(real));
    R(vep_solution) found;
    vep_status status = R(vep_predictor_solve)(predictor, row, n, 0, 4, (real)0.95, &found);
    /* Even a sound model may not use this input. */
    if (status != VEP_ERROR_UNSUPPORTED && note(run, status, &found, 3, "solving"))
        CHECK(found.lower <= row[0] && row[0] <= found.upper && found.solutions <= VEP_SOLUTIONS_SEVERAL);
    free(row);
}

static void predict(exercise *run, size_t output, const vep_output_info *info, real *scratch, size_t len) {
    R(vep_predictor) handle, *predictor = &handle;
    real *row = run->rows, *out = run->results;
    size_t n = run->file->inputs;
    if (!ATTEMPT(0, R(vep_predictor_open)(predictor, &run->file->model, output, scratch, len))) return;
    ATTEMPT(1, R(vep_predictor_median)(predictor, row, n, out));
    ATTEMPT(2, R(vep_predictor_latent)(predictor, row, n, out, out + 1));
    ATTEMPT(1 + n, R(vep_predictor_median_gradient)(predictor, row, n, out, out + 1, n));
    ATTEMPT(2 + 2 * n,
            R(vep_predictor_latent_gradients)(predictor, row, n, out, out + 1, out + 2, out + 2 + n, n));
    ATTEMPT(n * n, R(vep_predictor_hessian)(predictor, row, n, out, n * n));
    if (info->kind == VEP_TARGET_CLASSES) {
        ATTEMPT(1, R(vep_predictor_probability)(predictor, row, n, out));
        ATTEMPT(1 + n, R(vep_predictor_probability_gradient)(predictor, row, n, out, out + 1, n));
        return;
    }
    for (int is_own = 0; is_own <= info->takes_uncertainty; is_own++) {
        OK(R(vep_predictor_set_uncertainty)(predictor, is_own ? (real)0.5 : NAN));
        ATTEMPT(6, R(vep_predictor_predict)(predictor, row, n, (real)0.95, (R(vep_prediction) *)out));
        ATTEMPT(6, R(vep_predictor_predict_valid)(predictor, row, n, (real)0.95, (R(vep_prediction) *)out));
        ATTEMPT(1, R(vep_predictor_quantile)(predictor, row, n, (real)0.1, out));
        ATTEMPT(3, R(vep_predictor_score)(predictor, row, n, 2, (R(vep_score) *)out));
    }
    if (run->is_thorough || info->takes_uncertainty) solve(run, predictor);
}

static void classify(exercise *run, size_t output, size_t classes) {
    vep_classifier classifier;
    vep_classification found;
    size_t len;
    if (!ATTEMPT(0, vep_classifier_open(&classifier, &run->file->model, output))) return;
    OK(vep_classifier_measure(&classifier, &len));
    real *scratch = NEW(real, len), *chances = NEW(real, classes), sum = 0;
    vep_status status =
        R(vep_classifier_classify)(&classifier, run->rows, run->file->inputs, scratch, len, chances, classes, &found);
    if (note(run, status, chances, classes, "classifying")) {
        for (size_t i = 0; i < classes; i++) {
            vep_text label;
            OK(vep_model_describe_class(&run->file->model, output, i, &label));
            digest(run, label.data, label.len);
            CHECK(found.index < classes && chances[i] <= chances[found.index]);
            sum += chances[i];
        }
        CHECK(fabs((double)sum - 1) < 1e-5);
    }
    free(scratch);
    free(chances);
}

static void calibrate(exercise *run, size_t output) {
    const vep_model *model = &run->file->model;
    const real readings[STEPS] = {2, 3, 90};
    size_t device_len, len, n = run->file->inputs;
    R(vep_predictor) predictor;
    R(vep_calibration) found;
    vep_status status = vep_device_measure(model, output, STEPS, &device_len, &len);
    if (status == VEP_ERROR_UNSUPPORTED || !note(run, status, NULL, 0, "measuring a device")) return;
    real *device = NEW(real, device_len), *memory = NEW(real, len);
    status = R(vep_device_calibrate)(model, output, run->rows, STEPS * n, readings, STEPS, memory, len, device,
                                     device_len, &found);
    if (note(run, status, device, device_len, "calibrating") &&
        ATTEMPT(0, R(vep_predictor_open_device)(&predictor, model, output, device, device_len, memory, len)))
        ATTEMPT(6, R(vep_predictor_predict)(&predictor, run->rows, n, (real)0.95, (R(vep_prediction) *)run->results));
    free(device);
    free(memory);
}

static void sample(exercise *run, size_t output, real deviation) {
    R(vep_sampler) sampler;
    size_t len;
    OK(vep_sampler_measure(&run->file->model, output, STEPS, &len));
    real *memory = NEW(real, len);
    if (ATTEMPT(0, R(vep_sampler_open)(&sampler, &run->file->model, output, run->rows,
                                       STEPS * run->file->inputs, 1, memory, len))) {
        ATTEMPT(STEPS, R(vep_sampler_draw_function)(&sampler, run->results, STEPS));
        ATTEMPT(STEPS, R(vep_sampler_draw_observations)(&sampler, run->results, STEPS));
        const real deviations[STEPS] = {deviation, NAN, 0 * deviation};
        ATTEMPT(STEPS, R(vep_sampler_draw_observations_with)(&sampler, deviations, run->results, STEPS));
    }
    free(memory);
}

/* Whatever the library writes, it must also open. */
static void reopen(exercise *run, const uint8_t *bytes, size_t size) {
    vep_model model;
    OK(vep_model_open(&model, bytes, size));
    digest(run, bytes, size);
}

static void update(exercise *run, size_t output, real deviation) {
    R(vep_updater) handle, *updater = &handle;
    real *row = run->rows, *out = run->results;
    size_t len, size, n = run->file->inputs;
    OK(vep_updater_measure(&run->file->model, output, &len));
    real *memory = NEW(real, len);
    if (ATTEMPT(0, R(vep_updater_open)(updater, &run->file->model, output, (real)0.9, memory, len))) {
        for (size_t step = 0; step < STEPS; step++) {
            ATTEMPT(1, R(vep_updater_update)(updater, row + step * n, n, 2, out));
            OK(R(vep_updater_set_uncertainty)(updater, deviation));
        }
        ATTEMPT(2, R(vep_updater_latent)(updater, row, n, out, out + 1));
        ATTEMPT(6, R(vep_updater_predict)(updater, row, n, (real)0.95, (R(vep_prediction) *)out));
        ATTEMPT(6, R(vep_updater_predict_valid)(updater, row, n, (real)0.95, (R(vep_prediction) *)out));
        ATTEMPT(1, R(vep_updater_quantile)(updater, row, n, (real)0.1, out));
        ATTEMPT(3, R(vep_updater_score)(updater, row, n, 2, (R(vep_score) *)out));
        OK(R(vep_updater_measure_model)(updater, &size));
        uint8_t *bytes = NEW(uint8_t, size);
        if (ATTEMPT(0, R(vep_updater_write_model)(updater, bytes, size))) reopen(run, bytes, size);
        else memset(bytes, 0, size);
        if (ATTEMPT(0, R(vep_updater_merge_into)(updater, bytes, size))) reopen(run, bytes, size);
        free(bytes);
    }
    free(memory);
}

static void look_ahead(exercise *run) {
    size_t len, values = STEPS * run->file->outputs, slopes = values * run->file->inputs;
    real *out = run->results;
    R(vep_horizon) results = {out,          values, out + 2 * values,          slopes,
                              out + values, values, out + 2 * values + slopes, slopes};
    OK(vep_horizon_measure(&run->file->model, STEPS, &len));
    real *scratch = NEW(real, len);
    ATTEMPT(2 * (values + slopes), R(vep_horizon_predict)(&run->file->model, run->rows,
                                                          STEPS * run->file->inputs, scratch, len, &results));
    free(scratch);
}

static void evaluate(exercise *run, size_t output) {
    size_t n, len;
    OK(vep_function_measure(&run->file->model, &n, &len));
    double *scratch = NEW(double, len), *arguments = NEW(double, n), *out = NEW(double, 1 + n + n * n);
    for (size_t i = 0; i < n; i++) arguments[i] = 1;
    if (ATTEMPT(0, vep_function_evaluate_f64(&run->file->model, output, arguments, n, scratch, len, out, out + 1, n,
                                             out + 1 + n, n * n)))
        for (size_t i = 0; i < 1 + n + n * n; i++) CHECK(isfinite(out[i]));
    free(scratch);
    free(arguments);
    free(out);
}

static void filter(exercise *run) {
    R(vep_filter) handle;
    R(vep_estimate) estimates[ZOO_MOST_OUTPUTS];
    const real readings[ZOO_MOST_OUTPUTS] = {2, 90};
    const vep_model *model = &run->file->model;
    size_t len, scratch_len, n = run->file->inputs, outputs = run->file->outputs, values = STEPS * outputs;
    real *out = run->results;
    R(vep_forecast) to = {out, values, out + values, values, out + 2 * values, values * STEPS * n};
    if (!ATTEMPT(0, vep_filter_measure(model, &len))) return;
    OK(vep_filter_measure_forecast(model, STEPS, &scratch_len));
    real *memory = NEW(real, len), *scratch = NEW(real, scratch_len);
    if (ATTEMPT(0, R(vep_filter_open)(&handle, model, (real)0.95, memory, len))) {
        for (size_t step = 0; step < 2 * STEPS; step++) {
            const real *row = run->rows + step % STEPS * n;
            vep_status status = R(vep_filter_step)(&handle, row, n, readings, outputs, estimates, outputs);
            for (size_t output = 0; output < outputs; output++) note(run, status, &estimates[output], 7, "a step");
        }
        ATTEMPT(values * (2 + STEPS * n),
                R(vep_filter_forecast)(&handle, run->rows, STEPS * n, scratch, scratch_len, &to));
    }
    free(memory);
    free(scratch);
}

static void linearize(exercise *run) {
    size_t len, n = run->file->inputs, outputs = run->file->outputs;
    if (!ATTEMPT(0, vep_linearize_measure(&run->file->model, &len))) return;
    double *memory = NEW(double, len), *row = NEW(double, n);
    for (size_t i = 0; i < n; i++) row[i] = 0;
    vep_linearization found = {.size = sizeof found};
    /* Even a sound model may have no steady state here. */
    vep_status status = vep_linearize_f64(&run->file->model, row, n, memory, len, &found);
    CHECK(status != VEP_ERROR_INTERNAL);
    if (status == VEP_OK) {
        for (size_t i = 0; i < outputs; i++) CHECK(isfinite(found.steady_state[i]));
        for (size_t i = 0; i < outputs * n; i++) CHECK(isfinite(found.gains[i]) && isfinite(found.d[i]));
        for (size_t i = 0; i < found.time_constants_len; i++) CHECK(isfinite(found.time_constants[i]));
        for (size_t i = 0; i < found.states * found.states; i++) CHECK(isfinite(found.a[i]));
    }
    free(memory);
    free(row);
}

static void export(exercise *run) {
    const vep_model *model = &run->file->model;
    vep_export_check check = {.size = sizeof check};
    size_t size, len;
    OK(R(vep_export_measure)(model, &size));
    uint8_t *bytes = NEW(uint8_t, size);
    OK(R(vep_export_write)(model, bytes, size));
    reopen(run, bytes, size);
    free(bytes);
    OK(vep_export_measure_check(model, &len));
    double *scratch = NEW(double, len);
    if (run->is_thorough && ATTEMPT(0, vep_export_check_f32(model, 0, scratch, len, &check))) {
        CHECK(isfinite(check.error));
        digest(run, &check.error, sizeof check.error);
    }
    free(scratch);
}

static exercise exercise_model(const loaded *file, bool is_thorough) {
    size_t len, most = STEPS * STEPS * file->outputs * (1 + file->inputs) + file->inputs * file->inputs;
    exercise run = {1, 0, file, NEW(real, STEPS * file->inputs), NEW(real, most), is_thorough};
    OK(vep_predictor_measure(&file->model, &len));
    real *scratch = NEW(real, len);
    const bool is_lagged = vep_filter_measure(&file->model, &(size_t){0}) != VEP_ERROR_UNSUPPORTED;
    bool has_many_classes = false;
    describe(&run);
    for (size_t output = 0; output < file->outputs; output++) {
        vep_output_info info = output_info(file, output);
        digest(&run, info.name.data, info.name.len);
        digest(&run, info.kernel.data, info.kernel.len);
        digest(&run, info.classes[1].data, info.classes[1].len);
        CHECK(isfinite(info.left_out_error) && isfinite(info.constant_error));
        CHECK(!isnan(info.low_limit) && !isnan(info.high_limit));
        for (size_t i = 0; i < info.bend_count; i++) {
            vep_bend_info bend = {.size = sizeof bend};
            OK(vep_model_describe_bend(&file->model, output, i, &bend));
            CHECK(isfinite(bend.centre) && (bend.input < file->inputs || bend.input == SIZE_MAX));
        }
        if (info.class_count) classify(&run, output, info.class_count);
        has_many_classes |= info.class_count > 2;
        if (info.class_count > 2) continue;
        if (sizeof(real) == sizeof(double)) evaluate(&run, output);
        if (is_lagged) continue;
        predict(&run, output, &info, scratch, len);
        calibrate(&run, output);
        const real deviation = info.takes_uncertainty ? (real)0.5 : NAN;
        /* A compact form has no inducing points, and no joint draws. */
        if (info.inducing_points) sample(&run, output, deviation);
        if (info.can_update) update(&run, output, deviation);
    }
    if (is_lagged && sizeof(real) == sizeof(double)) linearize(&run);
    if (is_lagged) filter(&run);
    else if (!has_many_classes) look_ahead(&run);
    export(&run);
    free(scratch);
    free(run.rows);
    free(run.results);
    return run;
}

#endif
