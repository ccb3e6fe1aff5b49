/* Each misuse of a model gives its status, and leaves the results as they were.
 * Usage: misuse REGRESSION CLASSIFIER EXACT, from the zoo; the first is logarithmic with two outputs. */
#include "checksum.h"
#include "refusal.h"

enum { N = ZOO_INPUTS };

static loaded file, classifier, exact;
static const real row[N] = {1, 20, 1};
static R(vep_predictor) predictor, class_predictor;
static R(vep_updater) updater;
static vep_model closed_model;

/* Tries a call with each fault in its handle `h`, its row `x`, `n` and its result `out`. */
#define AT_ROW(type, handle, call)                                               \
    do {                                                                         \
        static type closed;                                                      \
        type *h = &handle;                                                       \
        const real *x = row;                                                     \
        size_t n = N;                                                            \
        void *out = results;                                                     \
        BAD_POINTER(h, call);                                                    \
        BAD_POINTER(x, call);                                                    \
        BAD_POINTER(out, call);                                                  \
        WITH(h, &closed, VEP_ERROR_NOT_OPEN, call);                              \
        WITH(n, 0, VEP_ERROR_LENGTH, call);                                      \
        WITH(n, N - 1, VEP_ERROR_LENGTH, call);                                  \
        WITH(n, SIZE_MAX, VEP_ERROR_LENGTH, call);                               \
        WITH(x, ((const real[]){NAN, 20, 1}), VEP_ERROR_NOT_FINITE, call);       \
        WITH(x, ((const real[]){1, -INFINITY, 1}), VEP_ERROR_NOT_FINITE, call);  \
        WITH(x, ((const real[]){1, 20, 2}), VEP_ERROR_UNKNOWN_CATEGORY, call);   \
        WITH(x, ((const real[]){1, 20, 0.5}), VEP_ERROR_UNKNOWN_CATEGORY, call); \
        ACCEPTED(call);                                                          \
    } while (0)

/* The calls that predictors and updaters share. */
#define DISTRIBUTION(type, handle)                                                                     \
    do {                                                                                               \
        AT_ROW(R(type), handle, R(type##_latent)(h, x, n, out, second));                               \
        AT_ROW(R(type), handle, R(type##_latent)(h, x, n, second, out));                               \
        AT_ROW(R(type), handle, R(type##_predict)(h, x, n, 0.5, out));                                 \
        AT_ROW(R(type), handle, R(type##_predict_valid)(h, x, n, 0.5, out));                           \
        AT_ROW(R(type), handle, R(type##_quantile)(h, x, n, 0.25, out));                               \
        AT_ROW(R(type), handle, R(type##_score)(h, x, n, 1, out));                                     \
        REFUSED(VEP_ERROR_OUT_OF_RANGE, R(type##_predict)(&handle, row, N, 95, (void *)results));      \
        REFUSED(VEP_ERROR_NOT_FINITE, R(type##_predict)(&handle, row, N, NAN, (void *)results));       \
        REFUSED(VEP_ERROR_OUT_OF_RANGE, R(type##_predict_valid)(&handle, row, N, 1, (void *)results)); \
        REFUSED(VEP_ERROR_OUT_OF_RANGE, R(type##_quantile)(&handle, row, N, 0, first));                \
        REFUSED(VEP_ERROR_NOT_FINITE, R(type##_quantile)(&handle, row, N, INFINITY, first));           \
        REFUSED(VEP_ERROR_OUT_OF_RANGE, R(type##_score)(&handle, row, N, -1, (void *)results));        \
        REFUSED(VEP_ERROR_NOT_FINITE, R(type##_score)(&handle, row, N, NAN, (void *)results));         \
    } while (0)

/* Tries a call with each fault in its model `m` and its result `out`. */
#define OF_MODEL(call)                                    \
    do {                                                  \
        const vep_model *m = &file.model;                 \
        void *out = results;                              \
        BAD_POINTER(m, call);                             \
        BAD_POINTER(out, call);                           \
        WITH(m, &closed_model, VEP_ERROR_NOT_OPEN, call); \
        ACCEPTED(call);                                   \
    } while (0)

static real *const first = (real *)results, *const second = (real *)results + 64,
                   *const third = (real *)results + 128;

static void open_models(void) {
    uint8_t *bytes = memcpy(NEW(uint8_t, file.size + 4), file.bytes, file.size);
    void *out = results;
    BAD_POINTER(out, vep_model_open(out, bytes, file.size));
    REFUSED(VEP_ERROR_NULL, vep_model_open(out, NULL, file.size));
    REFUSED(VEP_ERROR_NOT_A_MODEL, vep_model_open(out, bytes, 0));
    REFUSED(VEP_ERROR_NOT_A_MODEL, vep_model_open(out, bytes + 8, file.size - 8));
    REFUSED(VEP_ERROR_TRUNCATED, vep_model_open(out, bytes, 10));
    REFUSED(VEP_ERROR_TRUNCATED, vep_model_open(out, bytes, file.size - 1));
    bytes[file.size / 2] ^= 1;
    REFUSED(VEP_ERROR_CHECKSUM, vep_model_open(out, bytes, file.size));
    /* The kind of the first input, then its number of categories, and then the version. */
    static const struct {
        size_t place;
        vep_status status;
    } changes[] = {{40, VEP_ERROR_NEWER_VERSION}, {44, VEP_ERROR_MALFORMED}, {12, VEP_ERROR_NEWER_VERSION}};
    for (size_t i = 0; i < COUNT(changes); i++) {
        memcpy(bytes, file.bytes, file.size);
        bytes[changes[i].place] = 9;
        repair(bytes, file.size);
        REFUSED(changes[i].status, vep_model_open(out, bytes, file.size));
    }
    REFUSED(VEP_ERROR_MISALIGNED, vep_model_open(out, memcpy(bytes + 4, file.bytes, file.size), file.size));
    free(bytes);
}

static void describe(void) {
    set_size(sizeof(vep_model_info));
    OF_MODEL(vep_model_describe(m, out));
    set_size(sizeof(vep_input_info));
    OF_MODEL(vep_model_describe_input(m, 0, out));
    set_size(sizeof(vep_output_info));
    OF_MODEL(vep_model_describe_output(m, 0, out));
    OF_MODEL(vep_model_describe_category(m, 2, 1, out));
    set_size(sizeof(vep_model_info) - 1);
    REFUSED(VEP_ERROR_LENGTH, vep_model_describe(&file.model, (void *)results));
    set_size(sizeof(vep_model_info) + 8);
    REFUSED(VEP_ERROR_NEWER_VERSION, vep_model_describe(&file.model, (void *)results));
    set_size(sizeof(vep_input_info));
    REFUSED(VEP_ERROR_INDEX, vep_model_describe_input(&file.model, N, (void *)results));
    set_size(sizeof(vep_output_info));
    REFUSED(VEP_ERROR_INDEX, vep_model_describe_output(&file.model, 2, (void *)results));
    REFUSED(VEP_ERROR_INDEX, vep_model_describe_category(&file.model, 0, 0, (void *)results));
    REFUSED(VEP_ERROR_INDEX, vep_model_describe_category(&file.model, 2, 2, (void *)results));
    set_size(sizeof(vep_output_info) - 8);
    REFUSED(VEP_ERROR_LENGTH, vep_model_describe_output(&file.model, 0, (void *)results));
    set_size(sizeof(vep_bend_info));
    REFUSED(VEP_ERROR_INDEX, vep_model_describe_bend(&file.model, 0, 0, (void *)results));
    REFUSED(VEP_ERROR_INDEX, vep_model_describe_bend(&file.model, 2, 0, (void *)results));
    REFUSED(VEP_ERROR_NULL, vep_model_describe_bend(&file.model, 0, 0, NULL));
}

/* Tries an `_open` call with each fault in its `output` and its `memory`, of the length `len`. */
#define OPENING(call)                                  \
    do {                                               \
        real *memory = NEW(real, len);                 \
        size_t output = 0;                             \
        OF_MODEL(call);                                \
        const vep_model *m = &file.model;              \
        void *out = results;                           \
        BAD_POINTER(memory, call);                     \
        WITH(len, 1, VEP_ERROR_TOO_SMALL, call);       \
        WITH(len, len - 1, VEP_ERROR_TOO_SMALL, call); \
        WITH(output, 2, VEP_ERROR_INDEX, call);        \
        free(memory);                                  \
    } while (0)

static void predict(void) {
    size_t len;
    OF_MODEL(vep_predictor_measure(m, out));
    OK(vep_predictor_measure(&file.model, &len));
    OPENING(R(vep_predictor_open)(out, m, output, memory, len));
    DISTRIBUTION(vep_predictor, predictor);
    AT_ROW(R(vep_predictor), predictor, R(vep_predictor_median)(h, x, n, out));
    AT_ROW(R(vep_predictor), predictor, R(vep_predictor_median_gradient)(h, x, n, out, second, N));
    AT_ROW(R(vep_predictor), predictor, R(vep_predictor_median_gradient)(h, x, n, second, out, N));
    AT_ROW(R(vep_predictor), predictor,
           R(vep_predictor_latent_gradients)(h, x, n, second, second + 1, third, out, N));
    AT_ROW(R(vep_predictor), predictor,
           R(vep_predictor_latent_gradients)(h, x, n, second, out, third, third + N, N));
    AT_ROW(R(vep_predictor), predictor, R(vep_predictor_hessian)(h, x, n, out, N * N));
    AT_ROW(R(vep_predictor), class_predictor, R(vep_predictor_probability)(h, x, n, out));
    AT_ROW(R(vep_predictor), class_predictor, R(vep_predictor_probability_gradient)(h, x, n, second, out, N));
    REFUSED(VEP_ERROR_LENGTH, R(vep_predictor_median_gradient)(&predictor, row, N, first, second, N - 1));
    REFUSED(VEP_ERROR_LENGTH,
            R(vep_predictor_latent_gradients)(&predictor, row, N, first, first + 1, second, third, N + 1));
    REFUSED(VEP_ERROR_LENGTH,
            R(vep_predictor_probability_gradient)(&class_predictor, row, N, first, second, N - 1));
    REFUSED(VEP_ERROR_LENGTH, R(vep_predictor_hessian)(&predictor, row, N, first, N));
    REFUSED(VEP_ERROR_UNSUPPORTED, R(vep_predictor_probability)(&predictor, row, N, first));
    REFUSED(VEP_ERROR_UNSUPPORTED, R(vep_predictor_predict)(&class_predictor, row, N, 0.5, (void *)results));
    REFUSED(VEP_ERROR_UNSUPPORTED,
            R(vep_predictor_predict_valid)(&class_predictor, row, N, 0.5, (void *)results));
    REFUSED(VEP_ERROR_NOT_OPEN, R(vep_predictor_median)((void *)&updater, row, N, first));
    /* The linear kernel grows without bound, and the target is its exponential. */
    vep_status rising = R(vep_predictor_median)(&predictor, (const real[]){1, 1e9, 1}, N, (real[]){0});
    REFUSED(VEP_ERROR_NUMERICAL,
            R(vep_predictor_median)(&predictor, (const real[]){1, rising ? 1e9 : -1e9, 1}, N, first));
}

static void look_ahead(void) {
    real rows[2 * N] = {1, 20, 1, 2, 30, 0}, *x = rows;
    R(vep_horizon) arrays = {first, 4, second, 4 * N, third, 4, third + 4, 4 * N}, *to = &arrays;
    size_t len, n = COUNT(rows);
    OF_MODEL(vep_horizon_measure(m, 2, out));
    REFUSED(VEP_ERROR_OVER_LIMIT, vep_horizon_measure(&file.model, SIZE_MAX, (void *)results));
    OK(vep_horizon_measure(&file.model, 2, &len));
    real *scratch = NEW(real, len);
    const vep_model *m = &file.model;
#define CALL R(vep_horizon_predict)(m, x, n, scratch, len, to)
    BAD_POINTER(m, CALL);
    BAD_POINTER(x, CALL);
    BAD_POINTER(scratch, CALL);
    BAD_POINTER(to, CALL);
    BAD_POINTER(arrays.medians, CALL);
    BAD_POINTER(arrays.jacobians, CALL);
    BAD_POINTER(arrays.variances, CALL);
    BAD_POINTER(arrays.variance_jacobians, CALL);
    WITH(n, 0, VEP_ERROR_LENGTH, CALL);
    WITH(n, n - 1, VEP_ERROR_LENGTH, CALL);
    WITH(len, len - 1, VEP_ERROR_TOO_SMALL, CALL);
    WITH(arrays.jacobians_len, 4, VEP_ERROR_LENGTH, CALL);
    WITH(arrays.variances_len, 0, VEP_ERROR_LENGTH, CALL);
    /* The first step succeeds, and must leave no trace. */
    WITH(rows[N], NAN, VEP_ERROR_NOT_FINITE, CALL);
    ACCEPTED(CALL);
#undef CALL
    free(scratch);
}

static void evaluate(void) {
    const double arguments[N] = {1, 20, 1}, *x = arguments;
    double *median = (void *)results, *gradient = median + 1, *hessian = gradient + N;
    size_t n, len, output = 0, hessian_len = N * N;
    OF_MODEL(vep_function_measure(m, &n, out));
    OK(vep_function_measure(&file.model, &n, &len));
    double *scratch = NEW(double, len);
    const vep_model *m = &file.model;
#define CALL vep_function_evaluate_f64(m, output, x, n, scratch, len, median, gradient, N, hessian, hessian_len)
    BAD_POINTER(m, CALL);
    BAD_POINTER(x, CALL);
    BAD_POINTER(scratch, CALL);
    BAD_POINTER(median, CALL);
    BAD_POINTER(gradient, CALL);
    BAD_POINTER(hessian, CALL);
    WITH(output, 9, VEP_ERROR_INDEX, CALL);
    WITH(n, N - 1, VEP_ERROR_LENGTH, CALL);
    WITH(hessian_len, N, VEP_ERROR_LENGTH, CALL);
    WITH(len, len - 1, VEP_ERROR_TOO_SMALL, CALL);
    WITH(x, ((const double[]){NAN, 20, 1}), VEP_ERROR_NOT_FINITE, CALL);
    ACCEPTED(CALL);
#undef CALL
    free(scratch);
}

static void sample(void) {
    R(vep_sampler) sampler, *h = &sampler;
    size_t len;
    OF_MODEL(vep_sampler_measure(m, 0, 1, out));
    REFUSED(VEP_ERROR_OVER_LIMIT, vep_sampler_measure(&file.model, 0, 1000000, (void *)results));
    OK(vep_sampler_measure(&file.model, 0, 1, &len));
    OPENING(R(vep_sampler_open)(out, m, output, row, N, 0, memory, len));
    real *memory = NEW(real, len), *out = first;
    const real *x = row;
    BAD_POINTER(x, R(vep_sampler_open)((void *)results, &file.model, 0, x, N, 0, memory, len));
    REFUSED(VEP_ERROR_LENGTH,
            R(vep_sampler_open)((void *)results, &file.model, 0, row, N - 1, 0, memory, len));
    REFUSED(VEP_ERROR_NOT_FINITE,
            R(vep_sampler_open)((void *)results, &file.model, 0, (real[]){NAN, 0, 0}, N, 0, memory, len));
    OK(R(vep_sampler_open)(&sampler, &file.model, 0, row, N, 0, memory, len));
    BAD_POINTER(h, R(vep_sampler_draw_function)(h, out, 1));
    BAD_POINTER(out, R(vep_sampler_draw_function)(h, out, 1));
    BAD_POINTER(h, R(vep_sampler_draw_observations)(h, out, 1));
    BAD_POINTER(out, R(vep_sampler_draw_observations)(h, out, 1));
    REFUSED(VEP_ERROR_LENGTH, R(vep_sampler_draw_function)(h, out, 0));
    REFUSED(VEP_ERROR_LENGTH, R(vep_sampler_draw_observations)(h, out, 2));
    free(memory);
}

static void update(void) {
    R(vep_updater) *self = &updater;
    real before[2], after[2];
    size_t len, size;
    OF_MODEL(vep_updater_measure(m, 0, out));
    REFUSED(VEP_ERROR_UNSUPPORTED, vep_updater_measure(&exact.model, 0, (void *)results));
    REFUSED(VEP_ERROR_UNSUPPORTED, vep_updater_measure(&classifier.model, 0, (void *)results));
    OK(vep_updater_measure(&file.model, 0, &len));
    OPENING(R(vep_updater_open)(out, m, output, 1, memory, len));
    REFUSED(VEP_ERROR_OUT_OF_RANGE, R(vep_updater_open)((void *)results, &file.model, 0, 1.5, second, 1));
    REFUSED(VEP_ERROR_NOT_FINITE, R(vep_updater_open)((void *)results, &file.model, 0, NAN, second, 1));
    DISTRIBUTION(vep_updater, updater);
    AT_ROW(R(vep_updater), updater, R(vep_updater_update)(h, x, n, 1, out));

    OK(R(vep_updater_latent)(self, row, N, before, before + 1));
    REFUSED(VEP_ERROR_NOT_FINITE, R(vep_updater_update)(self, row, N, NAN, first));
    REFUSED(VEP_ERROR_OUT_OF_RANGE, R(vep_updater_update)(self, row, N, 0, first));
    REFUSED(VEP_ERROR_NULL, R(vep_updater_update)(self, row, N, 1, NULL));
    OK(R(vep_updater_latent)(self, row, N, after, after + 1));
    CHECK(before[0] == after[0] && before[1] == after[1]);

    BAD_POINTER(self, R(vep_updater_measure_model)(self, (void *)results));
    OK(R(vep_updater_measure_model)(self, &size));
    WRITING(size, file.bytes, R(vep_updater_write_model)(self, bytes, size));
    REFUSED(VEP_ERROR_NULL, R(vep_updater_merge_into)(self, NULL, size));
    REFUSED(VEP_ERROR_NOT_A_MODEL, R(vep_updater_merge_into)(self, (uint8_t *)results, size));
    REFUSED(VEP_ERROR_OVERLAP, R(vep_updater_merge_into)(self, file.bytes, file.size));
    REFUSED(VEP_ERROR_UNSUPPORTED, R(vep_updater_merge_into)(self, exact.bytes, exact.size));
}

static void export(void) {
    size_t size, len;
    OF_MODEL(R(vep_export_measure)(m, out));
    OK(R(vep_export_measure)(&file.model, &size));
    WRITING(size, file.bytes, R(vep_export_write)(&file.model, bytes, size));
    OF_MODEL(vep_export_measure_check(m, out));
    OK(vep_export_measure_check(&file.model, &len));
    double *scratch = NEW(double, len);
    set_size(sizeof(vep_export_check));
    OF_MODEL(vep_export_check_f32(m, 0, scratch, len, out));
    BAD_POINTER(scratch, vep_export_check_f32(&file.model, 0, scratch, len, (void *)results));
    REFUSED(VEP_ERROR_TOO_SMALL, vep_export_check_f32(&file.model, 0, scratch, len - 1, (void *)results));

    loaded single;
    OK(vep_export_measure_f32(&file.model, &size));
    uint8_t *bytes = NEW(uint8_t, size);
    OK(vep_export_write_f32(&file.model, bytes, size));
    OK(adopt(&single, bytes, size));
    REFUSED(VEP_ERROR_PRECISION, vep_predictor_open_f64((void *)results, &single.model, 0, scratch, len));
    vep_predictor_f64 twin;
    OK(vep_predictor_open_f64(&twin, &file.model, 0, scratch, len));
    REFUSED(VEP_ERROR_NOT_OPEN,
            vep_predictor_median_f32((void *)&twin, (const float[]){1, 20, 1}, N, (void *)results));
    free(bytes);
    free(scratch);
}

int main(int argc, char **argv) {
    CHECK(argc == 4);
    file = load(argv[1]), classifier = load(argv[2]), exact = load(argv[3]);
    real *lent[] = {open_predictor(&predictor, &file, 0), open_predictor(&class_predictor, &classifier, 0),
                    open_updater(&updater, &file, 0, 1)};
    open_models();
    describe();
    predict();
    look_ahead();
    evaluate();
    sample();
    update();
    export();
    for (size_t i = 0; i < COUNT(lent); i++) free(lent[i]);
    free(file.bytes), free(classifier.bytes), free(exact.bytes);
    return 0;
}
