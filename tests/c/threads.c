/* Threads that share one model each get the single-threaded answer. */
#include "exercise.h"

#include <pthread.h>

static loaded file;

static void *work(void *result) {
    *(exercise *)result = exercise_model(&file, false);
    return NULL;
}

int main(int argc, char **argv) {
    CHECK(argc > 1);
    for (int argument = 1; argument < argc; argument++) {
        pthread_t threads[4];
        exercise alone, together[COUNT(threads)];
        file = load(argv[argument]);
        work(&alone);
        CHECK(alone.failures == 0);
        for (size_t i = 0; i < COUNT(threads); i++)
            CHECK(pthread_create(&threads[i], NULL, work, &together[i]) == 0);
        for (size_t i = 0; i < COUNT(threads); i++) {
            CHECK(pthread_join(threads[i], NULL) == 0);
            CHECK(together[i].digest == alone.digest);
        }
        free(file.bytes);
    }
    return 0;
}
