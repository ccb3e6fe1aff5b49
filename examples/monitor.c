/* Watches a stream of "input,reading" lines, and flags the glitches. What it trusts also updates the
 * model, so a drift or a lasting change stops being flagged.
 *
 *     vep fit examples/data/sensor.csv --target temperature -o sensor.vep
 *     ./monitor sensor.vep < examples/data/sensor.csv
 */
#include "vep.h"

#include <stdio.h>
#include <stdlib.h>

#define FORGETTING 0.999
#define GLITCH_WEIGHT 0.2

static void require(vep_status status) {
    if (status == VEP_OK) return;
    fprintf(stderr, "monitor: %s\n", vep_status_message(status));
    exit(EXIT_FAILURE);
}

/* What malloc returns is aligned well enough for a model. */
static uint8_t *read_file(const char *path, size_t *size) {
    FILE *file = fopen(path, "rb");
    long end = file && fseek(file, 0, SEEK_END) == 0 ? ftell(file) : -1;
    uint8_t *bytes = end < 0 ? NULL : malloc((size_t)end + 1);
    if (!bytes) {
        perror(path);
        exit(EXIT_FAILURE);
    }
    rewind(file);
    *size = fread(bytes, 1, (size_t)end, file);
    fclose(file);
    return bytes;
}

int main(int argc, char **argv) {
    if (argc != 2) {
        fputs("usage: monitor MODEL < READINGS\n", stderr);
        return 2;
    }
    size_t size, memory_len;
    uint8_t *bytes = read_file(argv[1], &size);
    vep_model model = {0};
    vep_updater_f64 updater = {0};
    require(vep_model_open(&model, bytes, size));
    require(vep_updater_measure(&model, 0, &memory_len));
    double *memory = malloc(memory_len * sizeof *memory);
    require(vep_updater_open_f64(&updater, &model, 0, FORGETTING, memory, memory_len));

    char line[256];
    while (fgets(line, sizeof line, stdin)) {
        double input, reading, expected, variance, weight;
        if (sscanf(line, "%lf,%lf", &input, &reading) != 2) continue;
        vep_status status = vep_updater_latent_f64(&updater, &input, 1, &expected, &variance);
        if (status == VEP_OK) status = vep_updater_update_f64(&updater, &input, 1, reading, &weight);
        if (status == VEP_ERROR_NOT_FINITE) {
            printf("no reading at %g\n", input);
            continue;
        }
        require(status);
        if (weight < GLITCH_WEIGHT)
            printf("glitch at %g: read %g, expected %.2f\n", input, reading, expected);
    }
    free(memory);
    free(bytes);
    return EXIT_SUCCESS;
}
