/* The simulated plant that the models are fitted to and that the firmware observes. */
#ifndef PLANT_H
#define PLANT_H

#include "../c/real.h"

enum { INPUTS = 4 };

static inline real plant_function(const real row[INPUTS]) {
    real squared_radius = 0;
    for (int i = 0; i < INPUTS; i++) squared_radius += row[i] * row[i];
    return (1 + row[0] - row[1] * row[2]) / (1 + squared_radius);
}

/* Fills in a row and returns a reading. Its noise grows with the first input, and 1 in 32 is a spike. */
static inline real plant_observe(uint32_t *random, real row[INPUTS]) {
    for (int i = 0; i < INPUTS; i++) row[i] = uniform(random);
    real noise = normal(random) * (3 + 2 * row[0]) / 64;
    return plant_function(row) + noise + (next_random(random) % 32 == 0 ? 5 : 0);
}

#endif
