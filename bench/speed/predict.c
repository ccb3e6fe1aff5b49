/* Times predictions through the C ABI. REAL is float or double, and BITS is 32 or 64 to match.
 *
 *   predict single|horizon MODEL CALLS
 *
 * It prints the median and the 99.9th percentile in seconds: for `single` of vep and then of the
 * plain loop, for `horizon` without and then with the variances and their Jacobians, and then of
 * as many medians alone. */
#define _POSIX_C_SOURCE 200809L
#include "plain.h"
#include "vep.h"
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define JOIN(name, bits) name##_f##bits
#define EXPAND(name, bits) JOIN(name, bits)
#define TYPED(name) EXPAND(name, BITS)

enum { ROWS = 256, STEPS = 20, OUTPUTS = 6, BLOCK = 16, SCRATCH = 1 << 16, MAX_CALLS = 1 << 20 };

static vep_model model;
static TYPED(vep_predictor) predictors[OUTPUTS];
static plain_model plain;
static REAL rows[ROWS + STEPS][INPUTS], scratch[SCRATCH];
/* These have external linkage, so that the compiler cannot drop the work. */
REAL median, variance;

static void require(bool holds, const char *complaint) {
    if (holds) return;
    fprintf(stderr, "%s\n", complaint);
    exit(1);
}

static void check(vep_status status) {
    if (status != VEP_OK) require(false, vep_status_message(status));
}

static void by_vep(const REAL *row) {
    check(TYPED(vep_predictor_latent)(predictors, row, INPUTS, &median, &variance));
}

static void by_hand(const REAL *row) { plain_predict(&plain, row, &median, &variance); }

static void horizon(const REAL *first, bool variances) {
    enum { VALUES = STEPS * OUTPUTS, SLOPES = VALUES * INPUTS };
    static REAL values[2][VALUES], slopes[2][SLOPES];
    TYPED(vep_horizon) all = {values[0], VALUES, slopes[0], SLOPES, values[1], VALUES, slopes[1], SLOPES};
    TYPED(vep_horizon) some = {values[0], VALUES, slopes[0], SLOPES, NULL, 0, NULL, 0};
    const TYPED(vep_horizon) *results = variances ? &all : &some;
    check(TYPED(vep_horizon_predict)(&model, first, STEPS * INPUTS, scratch, SCRATCH, results));
}

static void horizon_medians(const REAL *first) { horizon(first, false); }

static void horizon_variances(const REAL *first) { horizon(first, true); }

static void medians_alone(const REAL *first) {
    for (size_t output = 0; output < OUTPUTS; output++) {
        for (size_t step = 0; step < STEPS; step++)
            check(TYPED(vep_predictor_median)(&predictors[output], first + step * INPUTS, INPUTS, &median));
    }
}

static int ascending(const void *left, const void *right) {
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

/* A quantile of the seconds a call, with so many calls between readings of the clock. */
static double quantile(void (*volatile work)(const REAL *), size_t calls, size_t block, double level) {
    static double seconds[MAX_CALLS];
    size_t count = calls / block;
    for (size_t i = 0; i < count; i++) {
        struct timespec start, end;
        clock_gettime(CLOCK_MONOTONIC, &start);
        for (size_t j = 0; j < block; j++) work(rows[(i * block + j) % ROWS]);
        clock_gettime(CLOCK_MONOTONIC, &end);
        seconds[i] = ((end.tv_sec - start.tv_sec) + 1e-9 * (end.tv_nsec - start.tv_nsec)) / block;
    }
    qsort(seconds, count, sizeof *seconds, ascending);
    return seconds[(size_t)(level * count)];
}

/* Blocks keep the clock's own cost out of the median. The tail needs single calls. */
static void report(void (*work)(const REAL *), size_t calls) {
    printf("%g ", quantile(work, calls, BLOCK, 0.5));
    printf("%g\n", quantile(work, calls, 1, 0.999));
}

static void require_agreement(void) {
    double tolerance = BITS == 32 ? 1e-3 : 1e-9;
    for (size_t i = 0; i < ROWS; i++) {
        REAL plain_median, plain_variance;
        plain_predict(&plain, rows[i], &plain_median, &plain_variance);
        by_vep(rows[i]);
        require(fabs(median - plain_median) <= tolerance * plain.scale &&
                    fabs(variance - plain_variance) <= tolerance * plain.scale * plain.scale,
                "the plain loop disagrees with vep");
    }
}

int main(int count, char **words) {
    static _Alignas(64) uint8_t bytes[1 << 26];
    require(count == 4, "usage: predict single|horizon MODEL CALLS");
    size_t calls = strtoul(words[3], NULL, 10);
    require(calls >= BLOCK && calls <= MAX_CALLS, "too few or too many calls");
    FILE *file = fopen(words[2], "rb");
    require(file, "cannot open the model");
    check(vep_model_open(&model, bytes, fread(bytes, 1, sizeof bytes, file)));
    fclose(file);
    for (size_t i = 0; i < ROWS + STEPS; i++)
        for (size_t d = 0; d < INPUTS; d++) rows[i][d] = (REAL)rand() / RAND_MAX;

    if (!strcmp(words[1], "horizon")) {
        report(horizon_medians, calls);
        report(horizon_variances, calls);
        for (size_t output = 0; output < OUTPUTS; output++)
            check(TYPED(vep_predictor_open)(&predictors[output], &model, output, scratch, SCRATCH));
        report(medians_alone, calls);
        return 0;
    }
    vep_output_info output = {.size = sizeof output};
    check(vep_model_describe_output(&model, 0, &output));
    require(output.inducing_points <= MAX_POINTS, "too many inducing points for the plain loop");
    check(TYPED(vep_predictor_open)(predictors, &model, 0, scratch, SCRATCH));
    plain_unpack(&plain, bytes, output.inducing_points);
    require_agreement();
    report(by_vep, calls);
    report(by_hand, calls);
    return 0;
}
