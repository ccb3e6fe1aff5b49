/* Counts the library's allocations, by having the linker wrap the functions that it would use. */
#include <stdlib.h>

static size_t allocations;

void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *memory, size_t size);
int __real_posix_memalign(void **memory, size_t alignment, size_t size);

void *__wrap_malloc(size_t size) { return allocations++, __real_malloc(size); }
void *__wrap_calloc(size_t count, size_t size) { return allocations++, __real_calloc(count, size); }
void *__wrap_realloc(void *memory, size_t size) { return allocations++, __real_realloc(memory, size); }
int __wrap_posix_memalign(void **memory, size_t alignment, size_t size) {
    return allocations++, __real_posix_memalign(memory, alignment, size);
}

/* The test's own do not count. */
#define malloc __real_malloc
#include "exercise.h"

int main(int argc, char **argv) {
    CHECK(argc > 1);
    for (int argument = 1; argument < argc; argument++) {
        loaded file = load(argv[argument]);
        CHECK(exercise_model(&file, true).failures == 0);
        free(file.bytes);
    }
    CHECK(allocations == 0);

    const double x[] = {1, 2, 3, 4, 5, 6}, y[] = {1.1, 1.9, 3.2, 3.9, 5, 6.1};
    const vep_column input = {.name = "x"}, target = {.name = "y"};
    const vep_data data = {sizeof data, &input, 1, &target, 1, x, COUNT(x), y, COUNT(y)};
    free(fit(&data, NULL).bytes);
    CHECK(allocations == 0);

    /* Starting threads does allocate, which proves the counter. */
    const vep_options options = {.size = sizeof options, .threads = 2};
    free(fit(&data, &options).bytes);
    CHECK(allocations > 0);
    return 0;
}
