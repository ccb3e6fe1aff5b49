/* Prints a checksum of a table named `model` over many inputs, near its ranges and far beyond. On an AVR, whose int has
 * 16 bits, it prints to the serial port. It prints 0 if the table's own check, named `check`, fails. */
#include "model.h"

#include <stdio.h>

#ifdef __AVR__
#include <avr/interrupt.h>
#include <avr/sleep.h>

typedef char int_has_16_bits[sizeof(int) == 2 ? 1 : -1];

static void print(const char *text) {
    UCSR0B = 1 << TXEN0;
    for (; *text; text++) {
        loop_until_bit_is_set(UCSR0A, UDRE0);
        UDR0 = *text;
    }
    loop_until_bit_is_set(UCSR0A, TXC0);
    /* That ends the simulation. */
    cli();
    sleep_mode();
}
#else
static void print(const char *text) { fputs(text, stdout); }
#endif

int check(void);

static const int32_t rows[][MODEL_INPUT_COUNT] = {
#include "rows.inc"
};

int main(void) {
    uint32_t sum = 1, random = 1;
    char text[32];
    for (unsigned round = 0; round < 20000u; round++) {
        int32_t inputs[MODEL_INPUT_COUNT];
        for (int input = 0; input < MODEL_INPUT_COUNT; input++) {
            random = random * 1664525u + 1013904223u;
            /* The moves are of every size up to 2^30. */
            const int32_t move = (int32_t)(random >> (2u + round % 29u));
            inputs[input] = rows[round % (sizeof rows / sizeof rows[0])][input] + (round % 2u ? move : -move);
        }
        sum = sum * 31u + (uint32_t)model_lookup(inputs);
    }
    sprintf(text, "checksum %lu\n", check() == 0 ? (unsigned long)sum : 0ul);
    print(text);
    return 0;
}
