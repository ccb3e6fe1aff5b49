/* Firmware that updates models online, through a lasting change in the plant. */
#include "meter.h"
#include "models.h"

enum { UPDATES = 1000 };
#define TOLERANCE ((real)0.003)

static vep_model model;
static R(vep_updater) updater;
static R(vep_predictor) predictor;
static real memory[8192];
static uint64_t written[16384];

static vep_status run(const struct exported *from) {
    uint32_t random = 3, update = 0, write = 0;
    real row[INPUTS], weight, median, variance;
    size_t memory_len;
    TRY(vep_model_open(&model, from->bytes, from->size));
    TRY(vep_updater_measure(&model, 0, &memory_len));
    /* The shortest memory for which the cost stays quadratic: as long as there are inducing points. */
    TRY(R(vep_updater_open)(&updater, &model, 0, 1 - (real)1 / 32, memory, COUNT(memory)));
    for (int i = 0; i < UPDATES; i++) {
        real observation = plant_observe(&random, row) + (i < UPDATES / 2 ? 0 : 1);
        TRY(R(vep_updater_latent)(&updater, row, INPUTS, &median, &variance));
        TIMED(update, R(vep_updater_update)(&updater, row, INPUTS, observation, &weight));
        print_result("updated", median, TOLERANCE);
    }
    TIMED(write, R(vep_updater_write_model)(&updater, (uint8_t *)written, sizeof written));
    TRY(vep_model_open(&model, (const uint8_t *)written, sizeof written));
    TRY(R(vep_predictor_open)(&predictor, &model, 0, memory, COUNT(memory)));
    TRY(R(vep_predictor_median)(&predictor, row, INPUTS, &median));
    print_result("written", median, TOLERANCE);
    print_figure(from->name, "update", update);
    print_figure(from->name, "write", write);
    print_figure(from->name, "updater-bytes", memory_len * sizeof(real));
    return VEP_OK;
}

int main(void) {
    meter_start();
    for (size_t i = 0; i < COUNT(models); i++) TRY(run(&models[i]));
    print_figure("update", "stack", meter_stack());
    return 0;
}
