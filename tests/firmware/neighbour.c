/* Firmware that calls the C library's sinf and divides doubles, beside vep. */
#include "ep_gp.h"
#include "vep.h"

#include <math.h>

static vep_model model;
static volatile float angle = 0.5f;
static volatile double divisor = 3;

int main(void) {
    return vep_model_open(&model, ep_gp_bytes, EP_GP_SIZE) || sinf(angle) < 0.47f || 1 / divisor > 0.34;
}
