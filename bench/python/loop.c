/* What a C program would do to predict many rows. Returns the status of the last call. */
#include "vep.h"

#include <stdlib.h>

int predict(const uint8_t *bytes, size_t size, const double *rows, size_t count, size_t width, int with_interval,
            double *results) {
    vep_model model = {0};
    vep_predictor_f64 predictor = {0};
    size_t len = 0;
    vep_status status = vep_model_open(&model, bytes, size);
    if (!status) status = vep_predictor_measure(&model, &len);
    double *scratch = malloc(len * sizeof *scratch);
    if (!status) status = vep_predictor_open_f64(&predictor, &model, 0, scratch, len);
    for (size_t row = 0; row < count && !status; row++) {
        vep_prediction_f64 prediction;
        if (with_interval) {
            status = vep_predictor_predict_f64(&predictor, rows + row * width, width, 0.95, &prediction);
            results[row] = prediction.upper;
        } else {
            status = vep_predictor_median_f64(&predictor, rows + row * width, width, results + row);
        }
    }
    free(scratch);
    return status;
}
