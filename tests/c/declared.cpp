// The inverse and readings' own uncertainties, through vep.hpp.
#include "support.h"
#include "vep.hpp"

#include <vector>

int main() {
    // y = 3 x, read in turn by two instruments.
    std::vector<double> x, y, deviations;
    uint32_t random = 7;
    for (int i = 0; i <= 100; i++) {
        x.push_back(0.1 * i);
        deviations.push_back(i % 2 ? 0.5 : 0.05);
        y.push_back(3 * x.back() + deviations.back() * normal(&random));
    }
    const vep_column inputs[] = {{"x", VEP_COLUMN_NUMBER, nullptr, 0}}, targets[] = {{"y", VEP_TARGET_NUMBER, nullptr, 0}};
    const vep_data data = vep::data(inputs, targets, x, y);
    vep::Options options;
    options.model = VEP_MODEL_SVGP;
    options.uncertainties = deviations.data(), options.uncertainties_len = deviations.size();
    const loaded file = fit(&data, &options);
    vep::Model model;
    CHECK(model.open(file.bytes, file.size));

    std::vector<real> memory(*vep::Updater<real>::measure(model, 0) + *vep::Sampler<real>::measure(model, 0, 2));
    vep::Predictor<real> predictor;
    CHECK(predictor.open(model, 0, memory) && predictor.set_uncertainty(real(0.5)));
    real row[1] = {};
    const auto solution = predictor.solve(row, 0, 12);
    CHECK(solution && solution->solutions == VEP_SOLUTIONS_ONE && row[0] == solution->value);
    NEAR(solution->value, 4, 0.02);
    NEAR(solution->upper - solution->lower, 2 * 1.96 * 0.5 / 3, 0.1);

    vep::Updater<real> updater;
    CHECK(updater.open(model, 0, 1, memory) && updater.set_uncertainty(2));
    NEAR(updater.predict(row)->upper, 12 + 1.96 * 2, 0.6);

    vep::Sampler<real> sampler;
    real draw[2];
    CHECK(sampler.open(model, 0, {4, 4}, 1, memory) && sampler.draw_observations_with({real(0.01), 1e6}, draw));
    CHECK(fabs(draw[0] - 12) < 0.3 && fabs(draw[1] - 12) > 100);
    EXPECT(VEP_ERROR_LENGTH, sampler.draw_observations_with({1}, draw).code);
    free(file.bytes);
}
