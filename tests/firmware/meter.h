/* Results and measurements of a program that runs both on the device, in float, and on the host, in
 * double. It prints "result NAME VALUE TOLERANCE" in millionths, and "figure NAME VALUE". */
#ifndef METER_H
#define METER_H

#include "plant.h"

/* Call first. */
void meter_start(void);
/* Instructions so far, to the last multiple of 40, in units of 40. Always 0 on the host. */
uint32_t meter_ticks(void);
enum { INSTRUCTIONS_PER_TICK = 40 };
/* The deepest that the stack has been since the start, in bytes. */
uint32_t meter_stack(void);

void print_result(const char *name, real value, real tolerance);
void print_figure(const char *subject, const char *name, uint32_t value);
void print_failure(const char *call, vep_status status);

/* Returns from the calling function on failure. */
#define TRY(call)                          \
    do {                                   \
        vep_status status_ = (call);       \
        if (status_) {                     \
            print_failure(#call, status_); \
            return status_;                \
        }                                  \
    } while (0)

/* As TRY, and raises `worst` to an upper bound on the call's instructions. */
#define TIMED(worst, call)                                                     \
    do {                                                                       \
        uint32_t start_ = meter_ticks();                                       \
        TRY(call);                                                             \
        uint32_t cost_ = (meter_ticks() - start_ + 1) * INSTRUCTIONS_PER_TICK; \
        if (cost_ > (worst)) (worst) = cost_;                                  \
    } while (0)

#endif
