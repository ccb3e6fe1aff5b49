/* Firmware that turns readings back into an input, along a free curve and along a rising one. */
#include "ep_gp.h"
#include "meter.h"
#include "rising.h"

enum { ROWS = 50 };
#define LEVEL ((real)0.95)

static vep_model model;
static R(vep_predictor) predictor;
static real scratch[EP_GP_SCRATCH_LEN + RISING_SCRATCH_LEN];
static uint32_t seed = 4, worst;

static vep_status begin(const unsigned char *bytes, size_t size) {
    worst = 0;
    TRY(vep_model_open(&model, bytes, size));
    return R(vep_predictor_open)(&predictor, &model, 0, scratch, COUNT(scratch));
}

static vep_status solve(real *row, size_t len, size_t input, real reading, real tolerance) {
    static R(vep_solution) solution;
    /* It changes nothing here, but is linked. */
    TRY(R(vep_predictor_set_uncertainty)(&predictor, (real)__builtin_nanf("")));
    TIMED(worst, R(vep_predictor_solve)(&predictor, row, len, input, reading, LEVEL, &solution));
    print_result("value", solution.value, tolerance);
    print_result("lower", solution.lower, tolerance);
    print_result("solutions", (real)solution.solutions, 0);
    return VEP_OK;
}

int main(void) {
    meter_start();
    TRY(begin(ep_gp_bytes, EP_GP_SIZE));
    for (int i = 0; i < ROWS; i++) {
        real row[INPUTS];
        for (int input = 0; input < INPUTS; input++) row[input] = uniform(&seed) / 4;
        /* The plant is steep here. */
        row[0] -= (real)0.5;
        TRY(solve(row, INPUTS, 0, plant_function(row), (real)0.003));
    }
    print_figure("ep-gp", "solve", worst);

    /* The current that gives a motor its torque. */
    TRY(begin(rising_bytes, RISING_SIZE));
    for (int i = 0; i < ROWS; i++) {
        real row[] = {1500 + 1000 * uniform(&seed), 0, 25};
        TRY(solve(row, COUNT(row), 1, 2 + uniform(&seed), (real)0.01));
    }
    print_figure("rising", "solve", worst);
    print_figure("solve", "stack", meter_stack());
    return 0;
}
