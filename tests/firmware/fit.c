/* Firmware that fits a calibration curve to readings with a glitch among them, and predicts from it. */
#include "meter.h"

enum { ROWS = 40, GLITCH = 17 };

static double inputs[ROWS], values[ROWS], workspace[65536];
static uint64_t bytes[4096];
static real scratch[1024];

static real curve(real x) {
    const real row[INPUTS] = {x};
    return plant_function(row);
}

static vep_status fit(void) {
    static const vep_column x = {.name = "x"}, y = {.name = "y"};
    static const vep_data data = {sizeof data, &x, 1, &y, 1, inputs, ROWS, values, ROWS};
    static const vep_options options = {
        .size = sizeof options, .model = VEP_MODEL_EP_GP, .inducing_points = 8};
    vep_trainer trainer = {0};
    vep_progress progress = {.size = sizeof progress};
    size_t workspace_len;
    uint32_t start = meter_ticks();
    TRY(vep_trainer_measure(&data, &options, &workspace_len));
    TRY(vep_trainer_open(&trainer, &data, &options, workspace, COUNT(workspace)));
    while (!progress.done) TRY(vep_trainer_step(&trainer, &progress));
    TRY(vep_trainer_write_model(&trainer, (uint8_t *)bytes, sizeof bytes));
    print_figure("fit", "million-instructions", (meter_ticks() - start) / (1000000 / INSTRUCTIONS_PER_TICK));
    print_figure("fit", "workspace-bytes", workspace_len * sizeof *workspace);
    return VEP_OK;
}

int main(void) {
    static vep_model model;
    static R(vep_predictor) predictor;
    uint32_t random = 4;
    real worst_error = 0;
    meter_start();
    for (int i = 0; i < ROWS; i++) {
        real x = (real)(2 * i - ROWS) / ROWS;
        inputs[i] = x;
        values[i] = i == GLITCH ? -9999 : curve(x) + normal(&random) / 100;
    }
    TRY(fit());
    TRY(vep_model_open(&model, (const uint8_t *)bytes, sizeof bytes));
    TRY(R(vep_predictor_open)(&predictor, &model, 0, scratch, COUNT(scratch)));
    for (int i = 0; i < ROWS; i++) {
        real x = (real)inputs[i], median;
        TRY(R(vep_predictor_median)(&predictor, &x, 1, &median));
        print_result("fitted", median, (real)0.005);
        real error = median > curve(x) ? median - curve(x) : curve(x) - median;
        if (error > worst_error) worst_error = error;
    }
    print_figure("fit", "error-thousandths", (uint32_t)(1000 * worst_error));
    print_figure("fit", "stack", meter_stack());
    return 0;
}
