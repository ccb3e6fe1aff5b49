// Firmware in C++, without exceptions, a heap or the C++ library's code.
#include "ep_gp.h"
#include "vep.hpp"

static float scratch[EP_GP_SCRATCH_LEN];

int main() {
    vep::Model model;
    vep::Predictor<float> predictor;
    if (!model.open(ep_gp_bytes, EP_GP_SIZE) || !predictor.open_plain(model, 0, scratch)) return 2;
    // The plant gives 1 at the origin.
    const auto prediction = predictor.predict({0.0f, 0.0f, 0.0f, 0.0f});
    return !(prediction && prediction->lower < 1 && 1 < prediction->upper);
}
