/* Finite differences for a model of the zoo, in double, and the horizon against single calls. The rows
 * are the training rows, which are the inducing points of all but the sparse models. */
#include "support.h"

enum { N = ZOO_INPUTS, CATEGORY = 2 };
enum { MEDIAN, VARIANCE, PROBABILITY, GRADIENT, QUANTITIES = GRADIENT + N };

static zoo_table table;
static vep_predictor_f64 predictor;
static bool classifies;

static void evaluate(const double *row, double values[QUANTITIES]) {
    values[PROBABILITY] = 0;
    if (classifies) OK(vep_predictor_probability_f64(&predictor, row, N, &values[PROBABILITY]));
    OK(vep_predictor_median_gradient_f64(&predictor, row, N, &values[MEDIAN], &values[GRADIENT], N));
    OK(vep_predictor_latent_f64(&predictor, row, N, &values[MEDIAN], &values[VARIANCE]));
}

static void differentiate(const double *row, double slopes[QUANTITIES][N]) {
    double value, variance, hessian[N * N];
    memset(slopes[PROBABILITY], 0, sizeof slopes[0]);
    if (classifies)
        OK(vep_predictor_probability_gradient_f64(&predictor, row, N, &value, slopes[PROBABILITY], N));
    OK(vep_predictor_latent_gradients_f64(&predictor, row, N, &value, &variance, slopes[MEDIAN],
                                          slopes[VARIANCE], N));
    OK(vep_predictor_hessian_f64(&predictor, row, N, hessian, N * N));
    memcpy(slopes + GRADIENT, hessian, sizeof hessian);
}

/* Each derivative is judged against the largest of its kind over all rows, as they are and with an
 * offset. On the rows alone a precise model's variance is too flat for differences. */
static void check_column(size_t column, double step, double offset) {
    double largest[QUANTITIES] = {0}, worst[QUANTITIES] = {0};
    for (size_t i = 0; i < 2 * ZOO_ROWS; i++) {
        double row[N], slopes[QUANTITIES][N], above[QUANTITIES], below[QUANTITIES];
        memcpy(row, table.rows[i / 2], sizeof row);
        if (i % 2) row[column] += offset;
        differentiate(row, slopes);
        row[column] += step;
        evaluate(row, above);
        row[column] -= 2 * step;
        evaluate(row, below);
        for (size_t q = 0; q < QUANTITIES; q++) {
            CHECK(isfinite(slopes[q][column]) && slopes[q][CATEGORY] == 0);
            largest[q] = fmax(largest[q], fabs(slopes[q][column]));
            worst[q] = fmax(worst[q], fabs(slopes[q][column] - (above[q] - below[q]) / (2 * step)));
        }
    }
    CHECK(largest[MEDIAN] > 0 && largest[VARIANCE] > 0);
    /* The Hessian of a linear kernel is 0, which leaves only rounding. */
    for (size_t q = 0; q < QUANTITIES; q++) NEAR(worst[q], 0, 1e-3 * largest[q] + (q < GRADIENT ? 0 : 1e-9));
}

static void check_horizon(const loaded *file, size_t output) {
    size_t len, count = ZOO_ROWS * file->outputs;
    OK(vep_horizon_measure(&file->model, ZOO_ROWS, &len));
    for (int wanted = 0; wanted < 4; wanted++) {
        double *scratch = NEW(double, len);
        vep_horizon_f64 results = {
            NEW(double, count), count, NEW(double, count *N), count * N, NULL, 0, NULL, 0};
        if (wanted & 1) results.variances = NEW(double, results.variances_len = count);
        if (wanted & 2) results.variance_jacobians = NEW(double, results.variance_jacobians_len = count * N);
        OK(vep_horizon_predict_f64(&file->model, (double *)table.rows, ZOO_ROWS * N, scratch, len, &results));
        for (size_t step = 0; step < ZOO_ROWS; step++) {
            double values[QUANTITIES], slopes[QUANTITIES][N];
            size_t place = step * file->outputs + output;
            evaluate(table.rows[step], values);
            differentiate(table.rows[step], slopes);
            CHECK(results.medians[place] == values[MEDIAN]);
            CHECK(!results.variances || results.variances[place] == values[VARIANCE]);
            for (size_t i = 0; i < N; i++) {
                NEAR(results.jacobians[place * N + i], slopes[MEDIAN][i], 1e-9 * fabs(slopes[MEDIAN][i]));
                CHECK(!results.variance_jacobians ||
                      results.variance_jacobians[place * N + i] == slopes[VARIANCE][i]);
            }
        }
        free(scratch);
        free(results.medians);
        free(results.jacobians);
        free(results.variances);
        free(results.variance_jacobians);
    }
}

int main(int argc, char **argv) {
    /* The second input spreads ten times as far as the first. */
    static const double units[] = {1, 10};
    CHECK(argc == 2);
    loaded file = load(argv[1]);
    read_zoo_table(&table, file.outputs);
    for (size_t output = 0; output < file.outputs; output++) {
        double *scratch = open_predictor(&predictor, &file, output);
        classifies = output_info(&file, output).kind == VEP_TARGET_CLASSES;
        for (size_t column = 0; column < COUNT(units); column++)
            check_column(column, 1e-4 * units[column], 0.37 * units[column]);
        check_horizon(&file, output);
        free(scratch);
    }
    free(file.bytes);
    return 0;
}
