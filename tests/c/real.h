/* Lets one program be built for either float type: with -DSINGLE for float. */
#ifndef REAL_H
#define REAL_H

#include "vep.h"

#ifdef SINGLE
typedef float real;
#define R(name) name##_f32
#else
typedef double real;
#define R(name) name##_f64
#endif

#define COUNT(array) (sizeof(array) / sizeof *(array))

/* Marsaglia's xorshift. The state must not be 0. */
static inline uint32_t next_random(uint32_t *state) {
    *state ^= *state << 13;
    *state ^= *state >> 17;
    *state ^= *state << 5;
    return *state;
}

/* In [-1, 1), and the same number in either float type. */
static inline real uniform(uint32_t *state) { return (real)(next_random(state) >> 16) / 32768 - 1; }

/* Nearly standard normal. */
static inline real normal(uint32_t *state) {
    real sum = 0;
    for (int i = 0; i < 12; i++) sum += uniform(state);
    return sum / 2;
}

#endif
