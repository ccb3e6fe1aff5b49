/* Prints a log of the plant, with a second sensor whose noise is Cauchy. */
#include "plant.h"

#include <math.h>
#include <stdio.h>

int main(void) {
    uint32_t random = 1;
    puts("a,b,c,d,y,cauchy");
    for (int i = 0; i < 1000; i++) {
        real row[INPUTS], y = plant_observe(&random, row);
        real cauchy = plant_function(row) + 0.05 * tan(asin(1) * uniform(&random));
        printf("%g,%g,%g,%g,%g,%g\n", row[0], row[1], row[2], row[3], y, cauchy);
    }
    return 0;
}
