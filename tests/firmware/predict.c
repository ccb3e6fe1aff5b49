/* Firmware that only predicts, with every such call. With -DDERIVATIVES it differentiates too. */
#include "meter.h"
#include "models.h"

enum { ROWS = 500 };
/* About 0.3% of the 95% interval's half-width, of which `vep export` allows 1%. */
#define TOLERANCE ((real)0.0003)

static vep_model model;
static R(vep_predictor) predictor;
static real scratch[EP_EP_SCRATCH_LEN + NETWORK_SCRATCH_LEN];
static struct {
    uint32_t open, median, latent, interval, score, gradients, hessian;
} worst, none;

static vep_status visit(const real row[INPUTS], real observation) {
    static real median, variance, quantile;
    static R(vep_prediction) prediction;
    static R(vep_score) score;
    TIMED(worst.median, R(vep_predictor_median)(&predictor, row, INPUTS, &median));
    TIMED(worst.latent, R(vep_predictor_latent)(&predictor, row, INPUTS, &median, &variance));
    TIMED(worst.interval, R(vep_predictor_predict)(&predictor, row, INPUTS, (real)0.95, &prediction));
    TIMED(worst.score, R(vep_predictor_score)(&predictor, row, INPUTS, observation, &score));
    TRY(R(vep_predictor_quantile)(&predictor, row, INPUTS, (real)0.25, &quantile));
    if (R(vep_predictor_probability)(&predictor, row, INPUTS, &median) != VEP_ERROR_UNSUPPORTED)
        return VEP_ERROR_INTERNAL;

    /* Far from the data the interval is wide, and the tolerance grows with it. */
    real tolerance = TOLERANCE * (1 + prediction.latent_upper - prediction.latent_lower);
    print_result("median", median, tolerance);
    print_result("variance", variance, tolerance * (prediction.upper - prediction.lower));
    print_result("lower", prediction.lower, 10 * tolerance);
    print_result("upper", prediction.upper, 10 * tolerance);
    print_result("quantile", quantile, 10 * tolerance);
    print_result("weight", score.weight, 100 * tolerance);
#ifdef DERIVATIVES
    static real slopes[2][INPUTS], hessian[INPUTS * INPUTS];
    TIMED(worst.hessian, R(vep_predictor_hessian)(&predictor, row, INPUTS, hessian, COUNT(hessian)));
    TIMED(worst.gradients, R(vep_predictor_latent_gradients)(&predictor, row, INPUTS, &median, &variance,
                                                             slopes[0], slopes[1], INPUTS));
    print_result("gradient", slopes[0][0], 10 * tolerance);
    print_result("variance-gradient", slopes[1][0], 10 * tolerance);
    print_result("hessian", hessian[1], 10 * tolerance);
#endif
    return VEP_OK;
}

static vep_status run(const struct exported *from) {
    uint32_t random = 2;
    /* Far out, a compact form's interval is too wide to print. */
    const int is_compact = from->bytes == compact_bytes;
    worst = none;
    TIMED(worst.open, vep_model_open(&model, from->bytes, from->size));
    TRY(R(vep_predictor_open)(&predictor, &model, 0, scratch, COUNT(scratch)));
    for (int i = 0; i < ROWS; i++) {
        real row[INPUTS], observation = plant_observe(&random, row);
        /* Every other row is stretched beyond the training data, up to 32 times. */
        if (i % 2) row[i / 2 % INPUTS] *= is_compact ? (real)1.3 : (real)(1 + i / 16);
        TRY(visit(row, observation));
    }
#ifdef DERIVATIVES
    print_figure(from->name, "gradients", worst.gradients);
    print_figure(from->name, "hessian", worst.hessian);
#else
    print_figure(from->name, "model-bytes", from->size);
    print_figure(from->name, "open", worst.open);
    print_figure(from->name, "median", worst.median);
    print_figure(from->name, "latent", worst.latent);
    print_figure(from->name, "interval", worst.interval);
    print_figure(from->name, "score", worst.score);
#endif
    return VEP_OK;
}

int main(void) {
    meter_start();
    for (size_t i = 0; i < COUNT(models); i++) TRY(run(&models[i]));
    print_figure(PROGRAM, "stack", meter_stack());
    return 0;
}
