/* Online updates of models fitted from C, on clean data with two outputs. */
#include "support.h"

enum { ROWS = 80, OUTPUTS = 2 };
#define NOISE 0.05

static uint32_t seed = 6;

static real truth(real x, size_t output) { return (real)(output ? x * x : sin(2 * x)); }

static loaded fit_clean(uint32_t kind) {
    static const vep_column input = {.name = "x"}, targets[] = {{.name = "wave"}, {.name = "square"}};
    double rows[ROWS], values[ROWS * OUTPUTS];
    for (size_t i = 0; i < ROWS * OUTPUTS; i++) {
        if (i % OUTPUTS == 0) rows[i / OUTPUTS] = uniform(&seed);
        values[i] = truth((real)rows[i / OUTPUTS], i % OUTPUTS) + NOISE * normal(&seed);
    }
    const vep_data data = {sizeof data, &input, 1, targets, OUTPUTS, rows, ROWS, values, COUNT(values)};
    const vep_options options = {.size = sizeof options, .model = kind, .inducing_points = 12};
    return fit(&data, &options);
}

static real current(R(vep_updater) *updater, real x) {
    real median, variance;
    OK(R(vep_updater_latent)(updater, &x, 1, &median, &variance));
    return median;
}

static void feed(R(vep_updater) *updater, size_t output, real shift) {
    for (int i = 0; i < 400; i++) {
        real x = uniform(&seed), weight;
        OK(R(vep_updater_update)(updater, &x, 1, truth(x, output) + shift + (real)NOISE * normal(&seed),
                                 &weight));
    }
}

/* With Gaussian noise, k readings at one input give the textbook posterior there. */
static void check_closed_form(void) {
    loaded file = fit_clean(VEP_MODEL_SVGP);
    R(vep_updater) updater;
    real *memory = open_updater(&updater, &file, 0, 1), x = (real)0.3, prior, prior_variance, median,
         variance, weight;
    OK(R(vep_updater_latent)(&updater, &x, 1, &prior, &prior_variance));
    for (int i = 0; i < 10; i++) OK(R(vep_updater_update)(&updater, &x, 1, prior + 1, &weight));
    OK(R(vep_updater_latent)(&updater, &x, 1, &median, &variance));
    double gain = prior_variance / (prior_variance + pow(output_info(&file, 0).noise_scale, 2) / 10);
    /* The inducing points leave a little of the variance unexplained. */
    NEAR(median - prior, gain, 0.05 * gain);
    NEAR(variance, (1 - gain) * prior_variance, 0.05 * prior_variance);
    CHECK(weight == 1);
    free(memory);
    free(file.bytes);
}

static void check_written(const loaded *written, size_t output, R(vep_updater) *updater) {
    R(vep_predictor) predictor;
    real *scratch = open_predictor(&predictor, written, output);
    for (real x = -0.75; x < 1; x += 0.25) {
        real median;
        OK(R(vep_predictor_median)(&predictor, &x, 1, &median));
        NEAR(median, current(updater, x), 0.02 * NOISE);
    }
    free(scratch);
}

int main(void) {
    check_closed_form();
    loaded file = fit_clean(VEP_MODEL_EP_GP), written;
    R(vep_updater) updaters[OUTPUTS];
    real *memories[OUTPUTS];
    for (size_t output = 0; output < OUTPUTS; output++) {
        R(vep_updater) *updater = &updaters[output];
        memories[output] = open_updater(updater, &file, output, (real)0.98);
        real x = 0.5, before = current(updater, x), weight;
        OK(R(vep_updater_update)(updater, &x, 1, -9999, &weight));
        CHECK(weight < 0.01);
        NEAR(current(updater, x), before, 0.2 * NOISE);
        feed(updater, output, 1);
        NEAR(current(updater, x), truth(x, output) + 1, 2 * NOISE);
    }

    size_t size;
    OK(R(vep_updater_measure_model)(&updaters[0], &size));
    CHECK(size <= file.size);
    uint8_t *bytes = NEW(uint8_t, size);
    OK(R(vep_updater_write_model)(&updaters[0], bytes, size));
    OK(R(vep_updater_merge_into)(&updaters[1], bytes, size));
    OK(adopt(&written, bytes, size));
    for (size_t output = 0; output < OUTPUTS; output++) {
        check_written(&written, output, &updaters[output]);
        free(memories[output]);
    }
    free(bytes);
    free(file.bytes);
    return 0;
}
