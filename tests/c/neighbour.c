/* The library leaves a program its own C library, and fits on a thread with musl's default stack. */
#define _POSIX_C_SOURCE 200809L
#include "support.h"

#include <errno.h>
#include <pthread.h>

enum { ROWS = 400, STACK = 128 * 1024 };

static void *fit_a_wave(void *threads) {
    static const vep_column input = {.name = "x"}, target = {.name = "y"};
    static double rows[ROWS], values[ROWS];
    const vep_data data = {sizeof data, &input, 1, &target, 1, rows, ROWS, values, ROWS};
    const vep_options options = {.size = sizeof options, .model = VEP_MODEL_HET_EP, .threads = *(size_t *)threads};
    uint32_t random = 1;
    for (int i = 0; i < ROWS; i++) {
        rows[i] = uniform(&random);
        values[i] = sin(20 * rows[i]) + 0.05 * normal(&random);
    }
    loaded file = fit(&data, &options);
    NEAR(output_info(&file, 0).noise_scale, 0.05, 0.02);
    free(file.bytes);

    /* The same rows as a log, whose fit has larger frames. */
    const size_t lags = 1;
    vep_options lagged = {.size = sizeof lagged, .threads = options.threads, .lags = &lags, .lags_len = 1};
    lagged.inducing_points = 8;
    free(fit(&data, &lagged).bytes);
    return NULL;
}

int main(void) {
    /* Rust's own square root sets no errno. */
    volatile double negative = -1;
    errno = 0;
    CHECK(isnan(sqrt(negative)));
    CHECK(!(math_errhandling & MATH_ERRNO) || errno == EDOM);

    pthread_attr_t small;
    CHECK(pthread_attr_init(&small) == 0 && pthread_attr_setstacksize(&small, STACK) == 0);
    /* An overflow must not leap over the guard. */
    CHECK(pthread_attr_setguardsize(&small, 4 * STACK) == 0);
    for (size_t threads = 1; threads <= 2; threads++) {
        pthread_t thread;
        CHECK(pthread_create(&thread, &small, fit_a_wave, &threads) == 0 && pthread_join(thread, NULL) == 0);
    }
    return 0;
}
