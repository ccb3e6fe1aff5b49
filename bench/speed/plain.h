/* The prediction that one would write by hand, over the numbers in a model file. It takes the first
 * output, which must have a squared exponential kernel on INPUTS numbers and a Gaussian process. */
#include <stdint.h>
#include <string.h>
#include <tgmath.h>

enum { INPUTS = 8, MAX_POINTS = 512, PANEL = 8, PREAMBLE = 24, SECTION_HEAD = 16, SCALARS = 8 };

typedef struct {
    size_t count;
    REAL centre, scale, prior, input_centres[INPUTS], input_rates[INPUTS];
    REAL points[MAX_POINTS][INPUTS], weights[MAX_POINTS];
    REAL triangle[MAX_POINTS * (MAX_POINTS + 1) / 2]; /* Row by row. */
} plain_model;

/* The payload of the first section with this tag, which must be there. */
static const void *section(const uint8_t *at, const char *tag) {
    while (memcmp(at, tag, 4)) {
        uint64_t size;
        memcpy(&size, at + 8, sizeof size);
        at += SECTION_HEAD + (size + 7) / 8 * 8;
    }
    return at + SECTION_HEAD;
}

static void plain_unpack(plain_model *model, const uint8_t *bytes, size_t count) {
    const REAL *scalars = section(section(bytes + PREAMBLE, "OUTP"), sizeof(REAL) == 4 ? "NF32" : "NF64");
    size_t padded = (count + PANEL - 1) / PANEL * PANEL;
    const REAL *embedding = scalars + SCALARS + 1, *points = embedding + 3 * INPUTS;
    const REAL *weights = points + INPUTS * padded, *panels = weights + padded;
    model->count = count;
    model->centre = scalars[0];
    model->scale = scalars[1];
    model->prior = scalars[SCALARS];
    for (size_t d = 0; d < INPUTS; d++) {
        model->input_centres[d] = embedding[3 * d];
        model->input_rates[d] = embedding[3 * d + 1];
    }
    REAL *element = model->triangle;
    for (size_t i = 0; i < count; i++) {
        size_t top = i - i % PANEL;
        model->weights[i] = weights[i];
        for (size_t d = 0; d < INPUTS; d++) model->points[i][d] = points[d * padded + i];
        for (size_t j = 0; j <= i; j++) *element++ = panels[top * (top + PANEL) / 2 + j * PANEL + i % PANEL];
    }
}

static void plain_predict(const plain_model *model, const REAL *row, REAL *median, REAL *variance) {
    REAL point[INPUTS], cross[MAX_POINTS], mean = 0, explained = 0;
    for (size_t d = 0; d < INPUTS; d++) point[d] = (row[d] - model->input_centres[d]) * model->input_rates[d];
    for (size_t i = 0; i < model->count; i++) {
        REAL distance = 0;
        for (size_t d = 0; d < INPUTS; d++) {
            REAL gap = point[d] - model->points[i][d];
            distance += gap * gap;
        }
        cross[i] = model->prior * exp(-distance / 2);
        mean += model->weights[i] * cross[i];
    }
    const REAL *element = model->triangle;
    for (size_t i = 0; i < model->count; i++) {
        REAL sum = 0;
        for (size_t j = 0; j <= i; j++) sum += *element++ * cross[j];
        explained += sum * sum;
    }
    *median = model->centre + model->scale * mean;
    *variance = model->scale * model->scale * (model->prior - explained);
}
