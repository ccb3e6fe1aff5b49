#include "meter.h"

#include "board.h"

#ifdef SINGLE
/* The board's first timer counts down at 25 MHz, and `-icount shift=0` makes an instruction 1 ns. */
static volatile struct {
    uint32_t control, value, reload;
} *const timer = (void *)0x40000000;
extern uint32_t bss_end[], stack_top[];
static const uint32_t PAINT = 0xA5C3F00D;

void meter_start(void) {
    volatile uint32_t *stack;
    __asm__ volatile("mov %0, sp" : "=r"(stack));
    for (volatile uint32_t *word = bss_end; word < stack; word++) *word = PAINT;
    timer->reload = timer->value = UINT32_MAX;
    timer->control = 1;

    /* 100,000 instructions, to prove the meter. */
    uint32_t rounds = 50000, start = meter_ticks();
    __asm__ volatile("1: subs %0, #1; bne 1b" : "+r"(rounds) : : "cc");
    print_figure("meter", "calibration", (meter_ticks() - start) * INSTRUCTIONS_PER_TICK);
}

uint32_t meter_ticks(void) { return ~timer->value; }

uint32_t meter_stack(void) {
    const volatile uint32_t *word = bss_end;
    while (*word == PAINT) word++;
    return (uint32_t)(stack_top - word) * sizeof *word;
}
#else
#include <stdio.h>

void meter_start(void) {}
uint32_t meter_ticks(void) { return 0; }
uint32_t meter_stack(void) { return 0; }
void board_print(const char *text) { fputs(text, stdout); }
void board_print_number(int32_t number) { printf("%ld", (long)number); }
#endif

static void print_millionths(real value) {
    board_print(" ");
    /* A NaN fails this test too. */
    if (value > -2000 && value < 2000) board_print_number((int32_t)(value * 1000000));
    else board_print("unprintable");
}

void print_result(const char *name, real value, real tolerance) {
    board_print("result ");
    board_print(name);
    print_millionths(value);
    print_millionths(tolerance);
    board_print("\n");
}

void print_figure(const char *subject, const char *name, uint32_t value) {
    board_print("figure ");
    board_print(subject);
    board_print(".");
    board_print(name);
    board_print(" ");
    board_print_number((int32_t)value);
    board_print("\n");
}

void print_failure(const char *call, vep_status status) {
    board_print(call);
    board_print(": ");
    board_print(vep_status_message(status));
    board_print("\n");
}
