/* Checking that a call is refused, and that it leaves its results alone. */
#ifndef REFUSAL_H
#define REFUSAL_H

#include "support.h"

/* The calls under test write here and nowhere else. */
static uint64_t results[4096], results_before[COUNT(results)];

#define REFUSED(status, call)                                        \
    do {                                                             \
        memcpy(results_before, results, sizeof results);             \
        EXPECT(status, call);                                        \
        CHECK(memcmp(results_before, results, sizeof results) == 0); \
    } while (0)

/* The same call without the fault succeeds, and does write. Its results are then undone. */
#define ACCEPTED(call)                                               \
    do {                                                             \
        memcpy(results_before, results, sizeof results);             \
        OK(call);                                                    \
        CHECK(memcmp(results_before, results, sizeof results) != 0); \
        memcpy(results, results_before, sizeof results);             \
    } while (0)

/* The call is refused while the variable has this value. */
#define WITH(variable, value, status, call)    \
    do {                                       \
        __typeof__(variable) sound = variable; \
        variable = value;                      \
        REFUSED(status, call);                 \
        variable = sound;                      \
    } while (0)

#define BAD_POINTER(pointer, call)                                                   \
    do {                                                                             \
        WITH(pointer, NULL, VEP_ERROR_NULL, call);                                   \
        WITH(pointer, (void *)((uintptr_t)pointer + 1), VEP_ERROR_MISALIGNED, call); \
    } while (0)

/* Tries a call that writes a model of this `size` to `bytes`, from one at `source`. */
#define WRITING(size, source, call)                              \
    do {                                                         \
        uint8_t *bytes = (uint8_t *)results;                     \
        CHECK(size <= sizeof results);                           \
        BAD_POINTER(bytes, call);                                \
        WITH(size, size - 1, VEP_ERROR_TOO_SMALL, call);         \
        WITH(bytes, (uint8_t *)source, VEP_ERROR_OVERLAP, call); \
        ACCEPTED(call);                                          \
    } while (0)

/* Makes the results a struct that begins with this size. */
static inline void set_size(size_t size) { memcpy(results, &size, sizeof size); }

#endif
