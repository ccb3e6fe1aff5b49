/* It is told the true plant, and skips a reading that is off by four deviations. */
#include "model.h"

#include <math.h>

#define A1 1.7f
#define A2 (-0.72f)
#define B 0.02f
#define LOAD_VARIANCE 1e-8f
#define SENSOR_VARIANCE 4e-4f

void model_reset(model_state *state, const float *inputs) {
    for (int i = 0; i < 3; i++) {
        state->x[i] = i < 2 ? inputs[0] * B / (1.0f - A1 - A2) : 0.0f;
        state->past[i] = inputs[0];
        for (int j = 0; j < 3; j++) state->p[i][j] = i == j ? SENSOR_VARIANCE : 0.0f;
    }
}

int model_step(model_state *state, const float *inputs, const float *readings, model_prediction *out) {
    float *x = state->x, (*p)[3] = state->p, row[3];
    const float level = A1 * x[0] + A2 * x[1] + x[2] + B * state->past[2];
    x[1] = x[0], x[0] = level;
    state->past[2] = state->past[1], state->past[1] = state->past[0], state->past[0] = inputs[0];

    for (int j = 0; j < 3; j++) row[j] = A1 * p[0][j] + A2 * p[1][j] + p[2][j];
    p[1][1] = p[0][0];
    p[1][2] = p[2][1] = p[0][2];
    p[0][0] = A1 * row[0] + A2 * row[1] + row[2];
    p[0][1] = p[1][0] = row[0];
    p[0][2] = p[2][0] = row[2];
    p[2][2] += LOAD_VARIANCE;

    const float error = readings[0] - level, variance = p[0][0] + SENSOR_VARIANCE;
    const int is_taken = error * error < 16.0f * variance;
    if (is_taken) {
        for (int i = 0; i < 3; i++) row[i] = p[0][i];
        for (int i = 0; i < 3; i++) {
            const float gain = row[i] / variance;
            x[i] += gain * error;
            for (int j = 0; j < 3; j++) p[i][j] -= gain * row[j];
        }
    }
    const float half_width = 1.96f * sqrtf(fabsf(p[0][0]));
    *out = (model_prediction){x[0], x[0] - half_width, x[0] + half_width};
    return !is_taken;
}
