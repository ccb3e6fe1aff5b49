/* What the test programs share. Each stops at its first failed check. */
#ifndef SUPPORT_H
#define SUPPORT_H

#include "real.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(holds) ((holds) ? (void)0 : fail(__FILE__, __LINE__, #holds, "is false"))
#define EXPECT(wanted, call) expect(wanted, call, __FILE__, __LINE__, #call)
#define OK(call) EXPECT(VEP_OK, call)
#define NEAR(a, b, tolerance) near(a, b, tolerance, __FILE__, __LINE__, #a " against " #b)

static inline void fail(const char *file, int line, const char *what, const char *why) {
    fprintf(stderr, "%s:%d: %s: %s\n", file, line, what, why);
    exit(EXIT_FAILURE);
}

static inline void expect(vep_status wanted, vep_status got, const char *file, int line, const char *call) {
    if (got != wanted) fail(file, line, call, vep_status_message(got));
}

static inline void near(double a, double b, double tolerance, const char *file, int line, const char *what) {
    char why[100];
    if (fabs(a - b) <= tolerance) return;
    snprintf(why, sizeof why, "%.12g and %.12g differ by more than %.3g", a, b, tolerance);
    fail(file, line, what, why);
}

/* Of exactly the size asked for, so that an overrun is seen, and full of NaN, so that a stale read is. */
static inline void *allocate(size_t count, size_t size) {
    void *memory = malloc(count * size);
    CHECK(memory);
    return memset(memory, 0xFF, count * size);
}
#define NEW(type, count) ((type *)allocate(count, sizeof(type)))

typedef struct {
    uint8_t *bytes;
    size_t size, inputs, outputs;
    vep_model model;
} loaded;

/* Takes over the bytes. */
static inline vep_status adopt(loaded *into, uint8_t *bytes, size_t size) {
    vep_model_info info;
    info.size = sizeof info;
    into->bytes = bytes;
    into->size = size;
    vep_status status = vep_model_open(&into->model, bytes, size);
    if (status) return status;
    OK(vep_model_describe(&into->model, &info));
    into->inputs = info.input_count;
    into->outputs = info.output_count;
    return VEP_OK;
}

static inline loaded load(const char *path) {
    loaded file;
    FILE *stream = fopen(path, "rb");
    CHECK(stream && fseek(stream, 0, SEEK_END) == 0);
    size_t size = (size_t)ftell(stream);
    uint8_t *bytes = NEW(uint8_t, size);
    rewind(stream);
    CHECK(fread(bytes, 1, size, stream) == size && fclose(stream) == 0);
    OK(adopt(&file, bytes, size));
    return file;
}

static inline vep_output_info output_info(const loaded *file, size_t output) {
    vep_output_info info;
    info.size = sizeof info;
    OK(vep_model_describe_output(&file->model, output, &info));
    return info;
}

/* Returns the scratch, to be freed. */
static inline real *open_predictor(R(vep_predictor) *predictor, const loaded *file, size_t output) {
    size_t len;
    OK(vep_predictor_measure(&file->model, &len));
    real *scratch = NEW(real, len);
    OK(R(vep_predictor_open)(predictor, &file->model, output, scratch, len));
    return scratch;
}

/* Returns the memory, to be freed. */
static inline real *open_updater(R(vep_updater) *updater, const loaded *file, size_t output,
                                 real forgetting) {
    size_t len;
    OK(vep_updater_measure(&file->model, output, &len));
    real *memory = NEW(real, len);
    OK(R(vep_updater_open)(updater, &file->model, output, forgetting, memory, len));
    return memory;
}

/* Fits to the end, and opens the result. */
static inline loaded fit(const vep_data *data, const vep_options *options) {
    vep_trainer trainer;
    vep_progress progress = {sizeof progress, 0, 0, 0, false};
    size_t len, size;
    loaded file;
    OK(vep_trainer_measure(data, options, &len));
    double *workspace = NEW(double, len);
    OK(vep_trainer_open(&trainer, data, options, workspace, len));
    while (!progress.done) {
        vep_progress before = progress;
        OK(vep_trainer_step(&trainer, &progress));
        CHECK(progress.steps == before.steps + 1 && progress.fraction >= before.fraction);
    }
    CHECK(progress.fraction == 1 && progress.output == data->targets_len - 1);
    OK(vep_trainer_measure_model(&trainer, &size));
    uint8_t *bytes = NEW(uint8_t, size);
    OK(vep_trainer_write_model(&trainer, bytes, size));
    free(workspace);
    OK(adopt(&file, bytes, size));
    return file;
}

/* The table that tests/cross/zoo.rs simulates, as programs read it from standard input: each line
 * is a row of inputs and then an observation of each output. */
enum { ZOO_ROWS = 60, ZOO_INPUTS = 3, ZOO_MOST_OUTPUTS = 2 };
typedef struct {
    real rows[ZOO_ROWS][ZOO_INPUTS], values[ZOO_ROWS][ZOO_MOST_OUTPUTS];
} zoo_table;

static inline void read_zoo_table(zoo_table *table, size_t outputs) {
    for (size_t row = 0; row < ZOO_ROWS; row++) {
        for (size_t column = 0; column < ZOO_INPUTS + outputs; column++) {
            double number;
            CHECK(scanf("%lf", &number) == 1);
            *(column < ZOO_INPUTS ? &table->rows[row][column] : &table->values[row][column - ZOO_INPUTS]) =
                (real)number;
        }
    }
}

#endif
