/* Firmware for a Cortex-M0 that times a table named `model` at each row in rows.inc, and prints the worst. */
#include "board.h"
#include "model.h"

static const int32_t rows[][MODEL_INPUT_COUNT] = {
#include "rows.inc"
};

/* SysTick counts down at 16 MHz, and `-icount shift=0` makes an instruction 1 ns. So two ticks are 125 instructions. */
static volatile struct {
    uint32_t control, reload, value;
} *const timer = (void *)0xE000E010;
enum { CALLS = 125, TICKS_PER_INSTRUCTION = 2, LARGEST_TICK = 0xFFFFFF, RUN_ON_PROCESSOR_CLOCK = 5 };

static uint32_t instructions_since(uint32_t start) {
    return ((start - timer->value) & LARGEST_TICK) / TICKS_PER_INSTRUCTION;
}

int main(void) {
    uint32_t worst = 0, rounds = 500 * CALLS, start;
    timer->reload = LARGEST_TICK;
    timer->value = 0;
    timer->control = RUN_ON_PROCESSOR_CLOCK;

    /* 1,000 instructions for each call, to prove the meter. */
    start = timer->value;
    __asm__ volatile(".syntax unified; 1: subs %0, #1; bne 1b" : "+l"(rounds) : : "cc");
    if (instructions_since(start) != 1000) return 1;

    for (unsigned row = 0; row < sizeof rows / sizeof rows[0]; row++) {
        start = timer->value;
        for (int call = 0; call < CALLS; call++) (void)model_lookup(rows[row]);
        const uint32_t cost = instructions_since(start);
        if (cost > worst) worst = cost;
    }
    board_print_number((int32_t)worst);
    return 0;
}
