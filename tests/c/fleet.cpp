// Calibrates a sensor of the saved fleet through vep.hpp. Usage: fleet MODEL
#include "support.h"
#include "vep.hpp"

#include <vector>

int main(int argc, char **argv) {
    CHECK(argc == 2);
    const loaded file = load(argv[1]);
    vep::Model model;
    CHECK(model.open(file.bytes, file.size));
    const auto lens = *vep::Device<real>::measure(model, 0, 3);
    std::vector<real> numbers(lens.device), memory(lens.memory);
    const std::vector<real> rows = {0, 25, 8, 25, 6, 85}, counts = {6364, 44675, 34286};
    const vep::Device<real> device = {numbers};
    vep::Predictor<real> predictor;

    // The sensor reads 21,046 counts at this point, and the fleet's mean is over 300 less.
    CHECK(predictor.open_device(model, 0, numbers, memory));
    CHECK(*predictor.median({3, -10}) < 20746);
    const auto found = device.calibrate(model, 0, rows, counts, memory);
    CHECK(found && found->rejected == 0 && found->tail_probability > real(0.05));
    CHECK(predictor.open_device(model, 0, numbers, memory));
    NEAR(*predictor.median({3, -10}), 21046, 30);

    EXPECT(VEP_ERROR_LENGTH, device.calibrate(model, 0, counts, counts, memory).code);
    EXPECT(VEP_ERROR_TOO_SMALL, device.calibrate(model, 0, rows, counts, {memory.data(), 3}).code);
    EXPECT(VEP_ERROR_INDEX, device.calibrate(model, 1, rows, counts, memory).code);
    numbers[0] += 1;
    EXPECT(VEP_ERROR_FOREIGN_DEVICE, predictor.open_device(model, 0, numbers, memory).code);
    free(file.bytes);
}
