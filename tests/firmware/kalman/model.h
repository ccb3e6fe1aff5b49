/* A Kalman filter for the plant of second-order.c as one would write it by hand, with the names of an export. */
#ifndef MODEL_H
#define MODEL_H

#define MODEL_INPUT_COUNT 1
#define MODEL_OUTPUT_COUNT 1

typedef struct {
    float median, lower, upper;
} model_prediction;

typedef struct {
    /* The level, the level a step ago and a load, and their covariance. */
    float x[3], p[3][3];
    float past[3];
} model_state;

void model_reset(model_state *state, const float *inputs);
int model_step(model_state *state, const float *inputs, const float *readings, model_prediction *out);

#endif
