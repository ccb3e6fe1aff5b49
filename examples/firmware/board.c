/* Start-up and output, with no C runtime, heap or operating system. */
#include "board.h"

#include <stddef.h>

enum { SEMIHOSTING_PRINT = 0x04, SEMIHOSTING_EXIT = 0x20, APPLICATION_EXIT = 0x20026 };
enum { FAULT_STATUS = 99 };

/* From board.ld. */
extern uint32_t data_image[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];

int main(void);

static void semihost(uint32_t operation, const void *argument) {
    register uint32_t r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
}

void board_print(const char *text) { semihost(SEMIHOSTING_PRINT, text); }

void board_print_number(int32_t number) {
    char text[sizeof "-2147483648"], *start = text + sizeof text - 1;
    uint32_t rest = number < 0 ? -(uint32_t)number : (uint32_t)number;
    *start = '\0';
    do {
        *--start = (char)('0' + rest % 10);
        rest /= 10;
    } while (rest > 0);
    if (number < 0) *--start = '-';
    board_print(start);
}

static void stop(int status) {
    const uint32_t reason[] = {APPLICATION_EXIT, (uint32_t)status};
    for (;;) semihost(SEMIHOSTING_EXIT, reason);
}

static void fault(void) {
    board_print("fault\n");
    stop(FAULT_STATUS);
}

void reset(void) {
#ifdef __ARM_FP
    /* The FPU is off at reset: grant full access to coprocessors 10 and 11. */
    *(volatile uint32_t *)0xE000ED88 |= 0xFu << 20;
    __asm__ volatile("dsb; isb" ::: "memory");
#endif
    for (ptrdiff_t i = 0; i < data_end - data_start; i++) data_start[i] = data_image[i];
    for (ptrdiff_t i = 0; i < bss_end - bss_start; i++) bss_start[i] = 0;
    stop(main());
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[3])(void);
} vectors = {stack_top, {reset, fault, fault}};
