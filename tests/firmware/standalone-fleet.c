/* Firmware that times a standalone fleet named `model`. Each row in rows.inc has the inputs and then a reading,
 * and every five rows are one device. */
#include "meter.h"
#include "model.h"

enum { READINGS = 5 };

static const float rows[][MODEL_INPUT_COUNT + 1] = {
#include "rows.inc"
};

static uint32_t since(uint32_t start, uint32_t worst) {
    const uint32_t cost = meter_ticks() - start;
    return cost > worst ? cost : worst;
}

int main(void) {
    uint32_t calibrating = 0, predicting = 0;
    meter_start();
    for (size_t first = 0; first + READINGS <= COUNT(rows); first += READINGS) {
        float inputs[READINGS][MODEL_INPUT_COUNT], readings[READINGS];
        model_device device;
        model_prediction out;
        for (int i = 0; i < READINGS; i++) {
            for (int input = 0; input < MODEL_INPUT_COUNT; input++) inputs[i][input] = rows[first + i][input];
            readings[i] = rows[first + i][MODEL_INPUT_COUNT];
        }
        uint32_t start = meter_ticks();
        if (model_calibrate(&device, inputs[0], readings, READINGS) < 0) return 1;
        calibrating = since(start, calibrating);
#ifdef MODEL_INPUT_COUNTS
        inputs[0][MODEL_INPUT_COUNTS] = readings[0];
#endif
        start = meter_ticks();
        for (int twin = 0; twin < INSTRUCTIONS_PER_TICK; twin++) {
            if (model_predict(&device, inputs[0], &out) < 0) return 1;
        }
        predicting = since(start, predicting);
    }
    print_figure("standalone", "instructions", predicting);
    print_figure("standalone", "calibration-instructions", (calibrating + 1) * INSTRUCTIONS_PER_TICK);
    return 0;
}
