// Prints what report.c does, through vep.hpp.
#include "support.h"
#include "vep.hpp"

#include <array>
#include <vector>

// Every method must compile, called here or not.
template class vep::Predictor<real>;
template class vep::Updater<real>;
template class vep::Sampler<real>;

namespace {

zoo_table table;
std::size_t output;

void show(const char *name, vep::Span<const real> values) {
    for (std::size_t i = 0; i < values.len; i++)
        printf("%zu %s %.17g\n", output, name, double{values.data[i]});
}

template <class T> T must(vep::Result<T> result) {
    OK(result.code);
    return *result;
}

void predict(vep::Predictor<real> &predictor, vep::Span<const real> row, real observation, bool classifies) {
    std::array<real, ZOO_INPUTS> gradient, variance_gradient;
    real hessian[ZOO_INPUTS * ZOO_INPUTS];
    const auto [median, variance] = must(predictor.latent(row));
    show("median", {must(predictor.median(row))});
    show("latent", {median, variance});
    CHECK(predictor.hessian(row, hessian));
    show("hessian", hessian);
    if (classifies) {
        show("probability", {must(predictor.probability(row))});
        must(predictor.probability_gradient(row, gradient));
    } else {
        const auto prediction = must(predictor.predict(row, real(0.9)));
        const auto score = must(predictor.score(row, observation));
        show("prediction", {prediction.median});
        show("latent_variance", {prediction.latent_variance});
        show("lower", {prediction.lower});
        show("upper", {prediction.upper});
        show("latent_lower", {prediction.latent_lower});
        show("latent_upper", {prediction.latent_upper});
        show("log_density", {score.log_density});
        show("tail_probability", {score.tail_probability});
        show("weight", {score.weight});
        show("quantile_0.2", {must(predictor.quantile(row, real(0.2)))});
        const auto valid = must(predictor.predict_valid(row, real(0.9)));
        show("valid_lower", {valid.lower});
        show("valid_upper", {valid.upper});
        show("valid_quantile_0.25", {must(predictor.predict_valid(row, real(0.5))).lower});
        must(predictor.latent_gradients(row, gradient, variance_gradient));
        show("variance_gradient_x", {variance_gradient[0]});
        show("variance_gradient_t", {variance_gradient[1]});
        must(predictor.median_gradient(row, gradient));
    }
    show("gradient_x", {gradient[0]});
    show("gradient_t", {gradient[1]});
}

void draw(const vep::Model &model) {
    std::vector<real> memory(must(vep::Sampler<real>::measure(model, output, ZOO_ROWS))), values(ZOO_ROWS);
    vep::Sampler<real> sampler;
    CHECK(sampler.open(model, output, {table.rows[0], ZOO_ROWS * ZOO_INPUTS}, 7, memory));
    CHECK(sampler.draw_function(values));
    show("draw_1", values);
    CHECK(sampler.draw_observations(values));
    show("observations", values);
}

void update(const vep::Model &model) {
    std::vector<real> memory(must(vep::Updater<real>::measure(model, output)));
    vep::Updater<real> opened;
    CHECK(opened.open(model, output, real(0.99), memory));
    vep::Updater<real> updater = std::move(opened);
    EXPECT(VEP_ERROR_NOT_OPEN, opened.latent(table.rows[0]).code);
    for (std::size_t i = 0; i < ZOO_ROWS; i++) {
        const auto &row = table.rows[i];
        const real observation = table.values[i][output], weight = must(updater.update(row, observation));
        const auto [median, variance] = must(updater.latent(row));
        show("updated",
             {weight, median, variance, must(updater.quantile(row, real(0.2))),
              must(updater.predict(row, real(0.9))).upper, must(updater.score(row, observation)).log_density,
              must(updater.predict_valid(row, real(0.9))).upper});
    }
    const std::size_t size = must(updater.measure_model());
    std::vector<uint64_t> written(size / 8);
    CHECK(updater.write_model(written.data(), size) && updater.merge_into(written.data(), size));
    CHECK(vep::Model().open(written.data(), size));
}

void check_horizon(const vep::Model &model, vep::Predictor<real> &predictor, std::size_t outputs) {
    std::vector<real> scratch(must(vep::Horizon<real>::measure(model, 1)));
    std::vector<real> medians(outputs), jacobians(outputs * ZOO_INPUTS), variances(outputs);
    CHECK((vep::Horizon<real>{medians, jacobians}.predict(model, table.rows[0], scratch)));
    CHECK((vep::Horizon<real>{medians, jacobians, variances}.predict(model, table.rows[0], scratch)));
    const auto latent = must(predictor.latent(table.rows[0]));
    CHECK(medians[output] == latent.median && variances[output] == latent.variance);
}

void describe(const vep::Model &model, const vep_output_info &info) {
    show("diagnosis", {real(info.has_diagnosis), real(info.left_out_error), real(info.constant_error),
                       real(info.near_constant), real(info.outliers_together), real(info.serial_correlation),
                       real(info.serial_residuals)});
    for (std::size_t i = 0; i < info.bend_count; i++) {
        const vep_bend_info bend = must(model.describe_bend(output, i));
        show("bends", {bend.input == SIZE_MAX ? -1 : real(bend.input), real(bend.shape), real(bend.centre)});
    }
}

} // namespace

int main(int argc, char **argv) {
    CHECK(argc == 2);
    const loaded file = load(argv[1]);
    vep::Model model;
    CHECK(!model.open(file.bytes, file.size - 1) && model.open(file.bytes, file.size));
    CHECK(vep::text(must(model.describe_input(1)).name) == "t" &&
          vep::text(must(model.describe_category(2, 1))) == "b");
    const std::size_t outputs = must(model.describe()).output_count;
    read_zoo_table(&table, outputs);
    std::vector<real> scratch(must(vep::Predictor<real>::measure(model)));
    for (output = 0; output < outputs; output++) {
        const vep_output_info info = must(model.describe_output(output));
        describe(model, info);
        vep::Predictor<real> predictor;
        CHECK(predictor.open(model, output, scratch));
        for (std::size_t i = 0; i < ZOO_ROWS; i++)
            predict(predictor, table.rows[i], table.values[i][output], info.kind == VEP_TARGET_CLASSES);
        check_horizon(model, predictor, outputs);
        draw(model);
        if (info.can_update) update(model);
    }
    free(file.bytes);
}
