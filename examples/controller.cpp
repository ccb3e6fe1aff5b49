// A simulated cart has friction and a stiffening spring that its controller does not know of. The
// controller learns that residual force from a log in which the accelerometer glitches, and cancels
// it. With heavy-tailed noise it tracks far better than with Gaussian noise.
#include "vep.hpp"

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <vector>

namespace {

constexpr double tick = 0.01;
constexpr int ticks = 4000;

void require(vep::Status status) {
    if (status) return;
    std::fprintf(stderr, "controller: %s\n", status.message());
    std::exit(EXIT_FAILURE);
}

template <class T> T value_of(vep::Result<T> result) {
    require(result);
    return *result;
}

// Of unit mass.
struct Cart {
    double position = 0, speed = 0;

    // Returns the acceleration.
    double push(double force) {
        const double acceleration = force - 1.5 * std::tanh(3 * speed) - 2 * std::pow(position, 3);
        speed += tick * acceleration;
        position += tick * speed;
        return acceleration;
    }
};

// Where the cart should be: two swings, the second at this frequency.
struct Reference {
    double position, speed, acceleration;

    Reference(double time, double size, double frequency) {
        const double slow = 0.7 * size, fast = 0.3 * size, angle = frequency * time;
        position = slow * std::sin(time) + fast * std::sin(angle);
        speed = slow * std::cos(time) + fast * frequency * std::cos(angle);
        acceleration = -slow * std::sin(time) - fast * frequency * frequency * std::sin(angle);
    }

    // The force that would track it, were there no residual.
    double force_for(const Cart &cart) const {
        return acceleration + 16 * (position - cart.position) + 8 * (speed - cart.speed);
    }
};

struct Log {
    std::vector<double> states, residuals;
};

Log record() {
    std::mt19937 random(1);
    const auto uniform = [&] { return static_cast<double>(random()) / std::mt19937::max(); };
    Log log;
    Cart cart;
    for (int i = 0; i < ticks; i++) {
        const Cart before = cart;
        const double force = Reference(i * tick, 1.4, 2.7).force_for(cart);
        const double noise = 0.1 * (uniform() - uniform()), glitch = uniform() < 0.1 ? 20 * uniform() : 0;
        const double measured = cart.push(force) + noise + glitch;
        if (i % 10 != 0) continue;
        log.states.insert(log.states.end(), {before.position, before.speed});
        log.residuals.push_back(measured - force);
    }
    return log;
}

// Returns the bytes of a model, in words so that they are aligned.
std::vector<uint64_t> fit(const Log &log, uint32_t kind) {
    const vep_column inputs[] = {{"position", VEP_COLUMN_NUMBER, nullptr, 0},
                                 {"speed", VEP_COLUMN_NUMBER, nullptr, 0}};
    const vep_column targets[] = {{"residual", VEP_TARGET_NUMBER, nullptr, 0}};
    const vep_data data = vep::data(inputs, targets, log.states, log.residuals);
    vep::Options options;
    options.model = kind;
    options.inducing_points = 32;

    std::vector<double> workspace(value_of(vep::Trainer::measure(data, options)));
    vep::Trainer trainer;
    require(trainer.open(data, options, workspace));
    while (!value_of(trainer.step()).done) {
    }
    const std::size_t size = value_of(trainer.measure_model());
    std::vector<uint64_t> words((size + 7) / 8);
    require(trainer.write_model(words.data(), size));
    return words;
}

// The RMS error along a path that was not logged, while cancelling `residual(cart)`.
template <class Residual> double track(Residual residual) {
    const auto path = [](int i) { return Reference(i * tick, 1.0, 1.9); };
    Cart cart{path(0).position, path(0).speed};
    double squares = 0;
    for (int i = 0; i < ticks; i++) {
        squares += std::pow(path(i).position - cart.position, 2);
        cart.push(path(i).force_for(cart) - residual(cart));
    }
    return std::sqrt(squares / ticks);
}

double track_with(const std::vector<uint64_t> &words) {
    vep::Model model;
    require(model.open(words.data(), words.size() * sizeof words[0]));
    std::vector<double> scratch(value_of(vep::Predictor<double>::measure(model)));
    vep::Predictor<double> predictor;
    require(predictor.open(model, 0, scratch));
    return track([&](const Cart &cart) { return value_of(predictor.median({cart.position, cart.speed})); });
}

} // namespace

int main() {
    const Log log = record();
    std::puts("RMS tracking error, in mm");
    std::printf("no model:           %.1f\n", 1000 * track([](const Cart &) { return 0.0; }));
    std::printf("Gaussian noise:     %.1f\n", 1000 * track_with(fit(log, VEP_MODEL_SVGP)));
    std::printf("heavy-tailed noise: %.1f\n", 1000 * track_with(fit(log, VEP_MODEL_EP_GP)));
}
