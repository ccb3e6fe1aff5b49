// Statuses and policies of a predictor, an updater and a filter, through vep.hpp.
#include "support.h"
#include "vep.hpp"

#include <vector>

// y = 0.8 y + 0.5 u, or without a memory y = 2.5 u.
static loaded fitted(bool is_lagged) {
    std::vector<double> u, y;
    uint32_t random = 5;
    double level = 0, input = 0;
    for (int row = 0; row < 300; row++) {
        if (row % 6 == 0) input = uniform(&random);
        level = is_lagged ? 0.8 * level + 0.5 * input : 2.5 * input;
        u.push_back(input), y.push_back(level + 0.01 * normal(&random));
    }
    const vep_column inputs[] = {{"u", VEP_COLUMN_NUMBER, nullptr, 0}}, targets[] = {{"y", VEP_TARGET_NUMBER, nullptr, 0}};
    const vep_data data = vep::data(inputs, targets, u, y);
    const size_t lags[] = {0, 1};
    vep::Options options;
    options.model = VEP_MODEL_EP_GP;
    if (is_lagged) options.lags = lags, options.lags_len = COUNT(lags);
    return fit(&data, &options);
}

static void predict_and_update(const vep::Model &model) {
    std::vector<real> memory(*vep::Updater<real>::measure(model, 0));
    vep::Predictor<real> predictor;
    CHECK(predictor.open(model, 0, memory));
    CHECK(predictor.health({0})->status == VEP_CONDITION_OK && predictor.health({0})->valid_tail_probability == 1);
    CHECK(predictor.health({7})->status == VEP_CONDITION_OUTSIDE);
    CHECK(predictor.health({NAN}, 0)->status == VEP_CONDITION_BAD_INPUT);
    CHECK(predictor.health({0}, 1)->status == VEP_CONDITION_GLITCH);
    NEAR(predictor.health({0}, real(0.01))->valid_tail_probability, 0.32, 0.12);
    EXPECT(VEP_ERROR_LENGTH, predictor.health({0, 0}).code);

    vep::Updater<real> updater;
    vep::Policy policy;
    CHECK(updater.open(model, 0, real(0.9), memory));
    CHECK(*updater.update({100}, 0) == 0 && *updater.status() == VEP_CONDITION_BAD_INPUT);
    EXPECT(VEP_ERROR_NOT_FINITE, updater.update({NAN}, 0).code);
    policy.accepts_bad_inputs = 1, policy.follow_after = 3;
    CHECK(updater.set_policy(policy) && updater.update({NAN}, 0));
    for (int step = 0; step < 100; step++) CHECK(updater.update({0}, 1 + real(0.003) * real(step % 5)));
    CHECK(updater.health({0}, 1)->status == VEP_CONDITION_OK && *updater.status() == VEP_CONDITION_DRIFTING);
    policy.greatest_gain = 2;
    EXPECT(VEP_ERROR_UNSUPPORTED, updater.set_policy(policy).code);
}

static void filter_a_weaker_plant(const vep::Model &model) {
    std::vector<real> memory(*vep::Filter<real>::measure(model));
    vep::Filter<real> filter;
    vep::Policy policy;
    policy.least_gain = 0.5f, policy.greatest_gain = 2;
    CHECK(filter.open(model, memory) && filter.set_policy(policy));
    EXPECT(VEP_ERROR_NOT_WARM, filter.health().code);
    uint32_t random = 9;
    real level = 0, input = 0;
    for (int row = 0; row < 600; row++) {
        if (row % 10 == 0) input = real(0.9) * uniform(&random);
        level = real(0.8) * level + real(0.35) * input;
        CHECK(filter.step({input}, level + real(0.01) * normal(&random)));
    }
    NEAR(filter.adaptation()->gain, 0.7, 0.02);
    NEAR(filter.adaptation()->offset, 0, 0.05);
    CHECK(filter.step({-9999}, NAN) && filter.health()->status == VEP_CONDITION_BAD_INPUT);
    CHECK(filter.step({input}, 50) && filter.health()->status == VEP_CONDITION_GLITCH);
    CHECK(filter.health()->valid_tail_probability < 1e-9);

    EXPECT(VEP_ERROR_INDEX, filter.health(1).code);
    EXPECT(VEP_ERROR_NULL, R(vep_filter_set_policy)(filter.get(), nullptr));
    policy.follow_after = VEP_FOLLOW_NEVER;
    EXPECT(VEP_ERROR_OUT_OF_RANGE, filter.set_policy(policy).code);
    policy.false_alarms = NAN;
    EXPECT(VEP_ERROR_NOT_FINITE, filter.set_policy(policy).code);
}

int main() {
    for (const bool is_lagged : {false, true}) {
        const loaded file = fitted(is_lagged);
        vep::Model model;
        CHECK(model.open(file.bytes, file.size));
        (is_lagged ? filter_a_weaker_plant : predict_and_update)(model);
        free(file.bytes);
    }
}
