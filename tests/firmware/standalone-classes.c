/* Firmware that times a standalone classifier named `model`, at each row in rows.inc. */
#include "meter.h"
#include "model.h"

static const float rows[][MODEL_INPUT_COUNT] = {
#include "rows.inc"
};

int main(void) {
    uint32_t worst = 0;
    meter_start();
    for (size_t i = 0; i < COUNT(rows); i++) {
        float probabilities[MODEL_CLASS_COUNT];
        int outside;
        const uint32_t start = meter_ticks();
        /* As many calls as a tick has instructions. */
        for (int call = 0; call < INSTRUCTIONS_PER_TICK; call++) {
            if (model_classify(rows[i], probabilities, &outside) < 0) return 1;
        }
        const uint32_t cost = meter_ticks() - start;
        if (cost > worst) worst = cost;
    }
    print_figure("standalone", "instructions", worst);
    return 0;
}
