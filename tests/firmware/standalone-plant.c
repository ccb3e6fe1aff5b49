/* Firmware that times a standalone plant named `model`. Each row in rows.inc has the inputs, then the readings. */
#include "meter.h"
#include "model.h"

#include <math.h>

static const float rows[][MODEL_INPUT_COUNT + MODEL_OUTPUT_COUNT] = {
#include "rows.inc"
};

int main(void) {
    /* As many twins as a tick has instructions. */
    static model_state states[INSTRUCTIONS_PER_TICK];
    uint32_t worst = 0, sum = 0;
    meter_start();
    for (int twin = 0; twin < INSTRUCTIONS_PER_TICK; twin++) model_reset(&states[twin], rows[0]);
    for (size_t i = 0; i < COUNT(rows); i++) {
        model_prediction out[MODEL_OUTPUT_COUNT];
        const uint32_t start = meter_ticks();
        for (int twin = 0; twin < INSTRUCTIONS_PER_TICK; twin++) {
            model_step(&states[twin], rows[i], rows[i] + MODEL_INPUT_COUNT, out);
        }
        const uint32_t cost = meter_ticks() - start;
        if (cost > worst) worst = cost;
        sum += cost;
    }
    print_figure("standalone", "instructions", worst);
    print_figure("standalone", "usual-instructions", sum / COUNT(rows));
    return 0;
}
