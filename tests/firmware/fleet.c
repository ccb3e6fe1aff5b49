/* Firmware that calibrates a pressure sensor of a fleet through the library, and then reads it. */
#include "meter.h"
#include "pressure.h"

enum { READINGS = 5 };
#define LEVEL ((real)0.95)

static vep_model model;
static R(vep_predictor) predictor;
static real scratch[PRESSURE_CALIBRATION_LEN(READINGS)], memory[PRESSURE_DEVICE_PREDICTOR_LEN];
static real device[PRESSURE_DEVICE_LEN];
/* The last reading is a glitch. */
static const real rows[READINGS][PRESSURE_INPUT_COUNT] = {{0, 25}, {10, 25}, {0, 85}, {10, -20}, {4, 55}};
static const real readings[READINGS] = {6000, 53400, 6390, 54830, 65535};

int main(void) {
    static R(vep_calibration) calibration;
    static R(vep_prediction) prediction;
    uint32_t calibrating = 0, predicting = 0;
    meter_start();
    TRY(vep_model_open(&model, pressure_bytes, PRESSURE_SIZE));
    TIMED(calibrating, R(vep_device_calibrate)(&model, 0, rows[0], READINGS * PRESSURE_INPUT_COUNT, readings, READINGS,
                                               scratch, COUNT(scratch), device, COUNT(device), &calibration));
    print_result("rejected", (real)calibration.rejected, 0);
    /* The first number is the stamp, which opening checks. */
    for (size_t i = 1; i < COUNT(device); i++) print_result("number", device[i], (real)0.003);
    TRY(R(vep_predictor_open_device)(&predictor, &model, 0, device, COUNT(device), memory, COUNT(memory)));
    for (int i = 0; i < READINGS; i++) {
        TIMED(predicting, R(vep_predictor_predict_valid)(&predictor, rows[i], PRESSURE_INPUT_COUNT, LEVEL, &prediction));
        print_result("upper", prediction.upper / 1000, (real)0.0002);
    }
    print_figure("fleet", "calibrate", calibrating);
    print_figure("fleet", "interval", predicting);
    print_figure("fleet", "stack", meter_stack());
    return 0;
}
