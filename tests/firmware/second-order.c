/* Prints a log of a plant of second order with a dead time. With an argument it is a later log, with faults. */
#include "../c/real.h"

#include <math.h>
#include <stdio.h>

int main(int count, char **arguments) {
    const int has_faults = count > 1;
    uint32_t random = (uint32_t)count;
    double inputs[4] = {5, 5, 5, 5}, level = 5, before = 5, reading = 5;
    (void)arguments;
    puts("u,y");
    for (int row = 0; row < 1000; row++) {
        for (int lag = 3; lag > 0; lag--) inputs[lag] = inputs[lag - 1];
        if (row % 40 == 39) inputs[0] = 5 + 4 * uniform(&random);
        const double load = has_faults && row >= 800 ? 0.03 : 0;
        const double next = 1.7 * level - 0.72 * before + 0.02 * inputs[3] + load;
        before = level, level = next;
        if (!has_faults || row < 600 || row >= 700) reading = level + 0.02 * normal(&random);
        if (has_faults && (row % 97 == 50 || row / 10 == 40)) reading += 3;
        if (has_faults && row / 20 == 25) reading = -9999;
        printf("%g,", has_faults && row == 560 ? -9999 : inputs[0]);
        printf(has_faults && row / 20 == 22 ? "NAN\n" : "%g\n", reading);
    }
    return 0;
}
