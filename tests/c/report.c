/* Prints what the C calls give for a model of the zoo, as "output name value". */
#include "support.h"

static zoo_table table;
static size_t output;

static void put(const char *name, const real *values, size_t count) {
    for (size_t i = 0; i < count; i++) printf("%zu %s %.17g\n", output, name, (double)values[i]);
}

static void put_prediction(const R(vep_prediction) *prediction, const R(vep_score) *score, real quantile) {
    put("prediction", &prediction->median, 1);
    put("latent_variance", &prediction->latent_variance, 1);
    put("lower", &prediction->lower, 1);
    put("upper", &prediction->upper, 1);
    put("latent_lower", &prediction->latent_lower, 1);
    put("latent_upper", &prediction->latent_upper, 1);
    put("log_density", &score->log_density, 1);
    put("tail_probability", &score->tail_probability, 1);
    put("weight", &score->weight, 1);
    put("quantile_0.2", &quantile, 1);
}

static void predict(R(vep_predictor) *predictor, const real *row, real observation, bool classifies) {
    real value, latent[2], gradient[ZOO_INPUTS], variance_gradient[ZOO_INPUTS],
        hessian[ZOO_INPUTS * ZOO_INPUTS];
    OK(R(vep_predictor_median)(predictor, row, ZOO_INPUTS, &value));
    put("median", &value, 1);
    OK(R(vep_predictor_latent)(predictor, row, ZOO_INPUTS, &latent[0], &latent[1]));
    put("latent", latent, 2);
    OK(R(vep_predictor_hessian)(predictor, row, ZOO_INPUTS, hessian, COUNT(hessian)));
    put("hessian", hessian, COUNT(hessian));
    if (classifies) {
        OK(R(vep_predictor_probability)(predictor, row, ZOO_INPUTS, &value));
        put("probability", &value, 1);
        OK(R(vep_predictor_probability_gradient)(predictor, row, ZOO_INPUTS, &value, gradient, ZOO_INPUTS));
    } else {
        R(vep_prediction) prediction;
        R(vep_score) score;
        OK(R(vep_predictor_predict)(predictor, row, ZOO_INPUTS, (real)0.9, &prediction));
        OK(R(vep_predictor_score)(predictor, row, ZOO_INPUTS, observation, &score));
        OK(R(vep_predictor_quantile)(predictor, row, ZOO_INPUTS, (real)0.2, &value));
        put_prediction(&prediction, &score, value);
        OK(R(vep_predictor_predict_valid)(predictor, row, ZOO_INPUTS, (real)0.9, &prediction));
        put("valid_lower", &prediction.lower, 1);
        put("valid_upper", &prediction.upper, 1);
        OK(R(vep_predictor_predict_valid)(predictor, row, ZOO_INPUTS, (real)0.5, &prediction));
        put("valid_quantile_0.25", &prediction.lower, 1);
        OK(R(vep_predictor_latent_gradients)(predictor, row, ZOO_INPUTS, &latent[0], &latent[1], gradient,
                                             variance_gradient, ZOO_INPUTS));
        put("variance_gradient_x", &variance_gradient[0], 1);
        put("variance_gradient_t", &variance_gradient[1], 1);
    }
    put("gradient_x", &gradient[0], 1);
    put("gradient_t", &gradient[1], 1);
}

static void draw(const loaded *file) {
    R(vep_sampler) sampler;
    real values[ZOO_ROWS];
    size_t len;
    OK(vep_sampler_measure(&file->model, output, ZOO_ROWS, &len));
    real *memory = NEW(real, len);
    OK(R(vep_sampler_open)(&sampler, &file->model, output, (real *)table.rows, ZOO_ROWS * ZOO_INPUTS, 7,
                           memory, len));
    OK(R(vep_sampler_draw_function)(&sampler, values, ZOO_ROWS));
    put("draw_1", values, ZOO_ROWS);
    OK(R(vep_sampler_draw_observations)(&sampler, values, ZOO_ROWS));
    put("observations", values, ZOO_ROWS);
    free(memory);
}

static void update(const loaded *file) {
    R(vep_updater) updater;
    real *memory = open_updater(&updater, file, output, (real)0.99);
    for (size_t i = 0; i < ZOO_ROWS; i++) {
        const real *row = table.rows[i], observation = table.values[i][output];
        real values[7];
        R(vep_prediction) prediction;
        R(vep_score) score;
        OK(R(vep_updater_update)(&updater, row, ZOO_INPUTS, observation, &values[0]));
        OK(R(vep_updater_latent)(&updater, row, ZOO_INPUTS, &values[1], &values[2]));
        OK(R(vep_updater_quantile)(&updater, row, ZOO_INPUTS, (real)0.2, &values[3]));
        OK(R(vep_updater_predict)(&updater, row, ZOO_INPUTS, (real)0.9, &prediction));
        OK(R(vep_updater_score)(&updater, row, ZOO_INPUTS, observation, &score));
        values[4] = prediction.upper;
        values[5] = score.log_density;
        OK(R(vep_updater_predict_valid)(&updater, row, ZOO_INPUTS, (real)0.9, &prediction));
        values[6] = prediction.upper;
        put("updated", values, COUNT(values));
    }
    free(memory);
}

static void describe(const loaded *file, const vep_output_info *info) {
    const real diagnosis[] = {info->has_diagnosis,   info->left_out_error,    info->constant_error,
                              info->near_constant,   info->outliers_together, info->serial_correlation,
                              info->serial_residuals};
    put("diagnosis", diagnosis, COUNT(diagnosis));
    for (size_t i = 0; i < info->bend_count; i++) {
        vep_bend_info bend = {.size = sizeof bend};
        OK(vep_model_describe_bend(&file->model, output, i, &bend));
        put("bends", (const real[]){bend.input == SIZE_MAX ? -1 : (real)bend.input, bend.shape, bend.centre},
            3);
    }
}

int main(int argc, char **argv) {
    CHECK(argc == 2);
    loaded file = load(argv[1]);
    read_zoo_table(&table, file.outputs);
    for (output = 0; output < file.outputs; output++) {
        vep_output_info info = output_info(&file, output);
        describe(&file, &info);
        R(vep_predictor) predictor;
        real *scratch = open_predictor(&predictor, &file, output);
        for (size_t i = 0; i < ZOO_ROWS; i++)
            predict(&predictor, table.rows[i], table.values[i][output], info.kind == VEP_TARGET_CLASSES);
        free(scratch);
        draw(&file);
        if (info.can_update) update(&file);
    }
    free(file.bytes);
    return 0;
}
