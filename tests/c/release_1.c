/* A caller that knows the structs only as release 1 declared them. Each ends where a page that
 * cannot be touched begins, so a read or a write beyond its size is a crash. */
#define _DEFAULT_SOURCE
#include "support.h"

#include <sys/mman.h>
#include <unistd.h>

typedef struct {
    size_t size;
    const char *kernel;
    size_t inducing_points;
    const size_t *kernel_inputs;
    size_t kernel_inputs_len;
    const size_t *noise_inputs;
    size_t noise_inputs_len, batch, threads;
    uint32_t model, mixing, prior, spline, output_map;
    uint64_t seed;
} first_options;

typedef struct {
    size_t size;
    vep_text name, kernel, classes[2];
    uint32_t kind, model;
    size_t inducing_points;
    uint64_t rows;
    double outlier_share, noise_scale;
    bool converged, can_update;
} first_output_info;

typedef struct {
    size_t size, model_size, input_count, output_count;
    bool has_f32, has_f64;
} first_model_info;

typedef struct {
    size_t size;
    vep_text name;
    uint32_t kind;
    size_t category_count;
} first_input_info;

enum { ROWS = 20 };

/* Every byte is 0xFF, which stays in the padding. */
static void *before_a_guard_page(size_t size) {
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    uint8_t *pages = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(pages != MAP_FAILED && mprotect(pages + page, page, PROT_NONE) == 0);
    return memset(pages + page - size, 0xFF, size);
}

static void check_handle_sizes(void) {
    const size_t tag = sizeof(uint64_t), word = sizeof(size_t);
    CHECK(sizeof(vep_model) == tag + 14 * word && sizeof(vep_trainer) == tag + 6 * word);
    CHECK(sizeof(vep_predictor_f64) == tag + 78 * word && sizeof(vep_updater_f64) == tag + 126 * word);
    CHECK(sizeof(vep_sampler_f64) == tag + 110 * word);
}

int main(void) {
    double x[ROWS], y[ROWS];
    uint32_t random = 3;
    for (int i = 0; i < ROWS; i++) x[i] = i, y[i] = sin(0.3 * i) + 0.1 * normal(&random);
    const vep_column input = {.name = "x"}, target = {.name = "y"};
    const vep_data data = {sizeof data, &input, 1, &target, 1, x, ROWS, y, ROWS};

    first_options *options = before_a_guard_page(sizeof *options);
    memset(options, 0, offsetof(first_options, output_map) + sizeof options->output_map);
    options->size = sizeof *options;
    options->inducing_points = 6;
    options->seed = 9;
    loaded file = fit(&data, (const vep_options *)options);
    loaded same = fit(&data, &(vep_options){.size = sizeof(vep_options), .inducing_points = 6, .seed = 9});
    CHECK(file.size == same.size && memcmp(file.bytes, same.bytes, file.size) == 0);

    first_output_info *info = before_a_guard_page(sizeof *info);
    info->size = sizeof *info;
    OK(vep_model_describe_output(&file.model, 0, (vep_output_info *)info));
    CHECK(info->size == sizeof *info && info->rows == ROWS && info->can_update);
    CHECK(info->noise_scale == output_info(&file, 0).noise_scale);

    first_model_info *whole = before_a_guard_page(sizeof *whole);
    whole->size = sizeof *whole;
    OK(vep_model_describe(&file.model, (vep_model_info *)whole));
    first_input_info *column = before_a_guard_page(sizeof *column);
    column->size = sizeof *column;
    OK(vep_model_describe_input(&file.model, 0, (vep_input_info *)column));
    CHECK(whole->model_size == file.size && whole->has_f64 && column->name.len == 1 && column->category_count == 0);

    /* These two have grown more than once. Each earlier size ended where one of these fields begins. */
    const size_t options_sizes[] = {offsetof(vep_options, lags), offsetof(vep_options, directions)};
    const size_t info_sizes[] = {offsetof(vep_output_info, worst_error), offsetof(vep_output_info, low_limit)};
    for (size_t i = 0; i < COUNT(options_sizes); i++) {
        size_t *later = memset(before_a_guard_page(options_sizes[i]), 0, options_sizes[i]), len;
        *later = options_sizes[i];
        OK(vep_trainer_measure(&data, (const vep_options *)later, &len));
        later = before_a_guard_page(info_sizes[i]);
        *later = info_sizes[i];
        OK(vep_model_describe_output(&file.model, 0, (vep_output_info *)later));
    }

    check_handle_sizes();
    free(file.bytes), free(same.bytes);
    return 0;
}
