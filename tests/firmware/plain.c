/* The least firmware that predicts with intervals: one plain model, and one kind of call. */
#include "ep_gp.h"
#include "meter.h"

static vep_model model;
static R(vep_predictor) predictor;
static real scratch[EP_GP_SCRATCH_LEN];

int main(void) {
    const real row[INPUTS] = {0.5, -0.25, 0.125, 0};
    R(vep_prediction) prediction;
    if (vep_model_open(&model, ep_gp_bytes, EP_GP_SIZE) ||
        R(vep_predictor_open_plain)(&predictor, &model, 0, scratch, COUNT(scratch)) ||
        R(vep_predictor_predict)(&predictor, row, INPUTS, (real)0.95, &prediction))
        return 1;
    meter_start();
    print_result("median", prediction.median, (real)0.0003);
    print_result("upper", prediction.upper, (real)0.003);
    return 0;
}
