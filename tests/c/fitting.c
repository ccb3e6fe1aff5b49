/* Fitting from C: what the model says of itself, stopping early, and each refusal. */
#include "refusal.h"

enum { ROWS = 24 };

static const char *seals[] = {"graphite", "rubber"}, *answers[] = {"no", "yes"};
static vep_column inputs[] = {
    {.name = "load"}, {"day", VEP_COLUMN_DATE, NULL, 0}, {"seal", VEP_COLUMN_CATEGORY, seals, 2}};
static vep_column targets[] = {{"Größe", VEP_TARGET_LOGARITHMIC, NULL, 0},
                               {"failed", VEP_TARGET_CLASSES, answers, 2}};
static double rows[ROWS * 3], values[ROWS * 2];
static vep_data data = {sizeof data, inputs, 3, targets, 2, rows, COUNT(rows), values, COUNT(values)};
static vep_options options = {
    .size = sizeof options, .model = VEP_MODEL_SVGP, .kernel = "rbf", .inducing_points = 5};

static bool is(vep_text text, const char *expected) {
    return text.len == strlen(expected) && memcmp(text.data, expected, text.len) == 0;
}

static void check_facts(void) {
    loaded file = fit(&data, &options);
    vep_model_info model = {.size = sizeof model};
    OK(vep_model_describe(&file.model, &model));
    CHECK(model.model_size == file.size && model.input_count == 3 && model.output_count == 2 &&
          model.has_f32 && model.has_f64);
    for (size_t i = 0; i < COUNT(inputs); i++) {
        vep_input_info input = {.size = sizeof input};
        OK(vep_model_describe_input(&file.model, i, &input));
        CHECK(is(input.name, inputs[i].name) && input.kind == inputs[i].kind &&
              input.category_count == inputs[i].labels_len);
    }
    vep_text label;
    OK(vep_model_describe_category(&file.model, 2, 1, &label));
    CHECK(is(label, "rubber"));
    vep_output_info size = output_info(&file, 0), failed = output_info(&file, 1);
    CHECK(is(size.name, "Größe") && is(size.kernel, "rbf") && is(size.classes[0], "") &&
          size.kind == VEP_TARGET_LOGARITHMIC);
    CHECK(size.model == VEP_MODEL_SVGP && size.inducing_points == 5 && size.rows == ROWS - 1 &&
          size.can_update);
    CHECK(size.outlier_share == 0 && size.noise_scale > 0.03 && size.noise_scale < 0.3);
    CHECK(is(failed.classes[0], "no") && is(failed.classes[1], "yes") && failed.kind == VEP_TARGET_CLASSES);
    CHECK(failed.rows == ROWS && !failed.can_update);
    free(file.bytes);
}

static bool says(const char *words) {
    char message[256];
    OK(vep_trainer_explain(&data, &options, message, sizeof message));
    return *words ? strstr(message, words) != NULL : !*message;
}

/* Measuring and opening both refuse this value, and the explanation has these words. */
#define IMPOSSIBLE(variable, value, status, words)                                           \
    do {                                                                                     \
        __typeof__(variable) sound = variable;                                               \
        variable = value;                                                                    \
        REFUSED(status, vep_trainer_measure(&data, &options, (void *)results));              \
        REFUSED(status, vep_trainer_open((void *)results, &data, &options, workspace, len)); \
        CHECK(says(words));                                                                  \
        variable = sound;                                                                    \
    } while (0)

static void check_refusals(double *workspace, size_t len) {
    CHECK(says(""));
    IMPOSSIBLE(rows[7], NAN, VEP_ERROR_BAD_INPUT, "row 2, input 1");
    IMPOSSIBLE(rows[2], 2, VEP_ERROR_BAD_INPUT, "row 0, input 2");
    IMPOSSIBLE(values[4], 0, VEP_ERROR_BAD_TARGET, "row 2, target 0");
    IMPOSSIBLE(values[5], 0.5, VEP_ERROR_BAD_TARGET, "row 2, target 1");
    IMPOSSIBLE(data.size, 8, VEP_ERROR_LENGTH, "size");
    IMPOSSIBLE(data.values_len, ROWS, VEP_ERROR_LENGTH, "48 values");
    IMPOSSIBLE(data.inputs_len, 0, VEP_ERROR_BAD_OPTIONS, "at least one input");
    IMPOSSIBLE(data.rows, NULL, VEP_ERROR_NULL, "null");
    IMPOSSIBLE(inputs[0].name, NULL, VEP_ERROR_NULL, "null");
    IMPOSSIBLE(inputs[0].name, "\xFF", VEP_ERROR_BAD_TEXT, "UTF-8");
    IMPOSSIBLE(inputs[0].kind, 9, VEP_ERROR_BAD_OPTIONS, "kind");
    IMPOSSIBLE(inputs[2].labels_len, SIZE_MAX, VEP_ERROR_OVER_LIMIT, "too many");
    IMPOSSIBLE(seals[1], NULL, VEP_ERROR_NULL, "null");
    IMPOSSIBLE(targets[1].labels_len, 1, VEP_ERROR_BAD_OPTIONS, "kind");
    IMPOSSIBLE(options.size, sizeof options + 8, VEP_ERROR_NEWER_VERSION, "newer");
    IMPOSSIBLE(options.model, 99, VEP_ERROR_BAD_OPTIONS, "unknown");
    IMPOSSIBLE(options.warp, 99, VEP_ERROR_BAD_OPTIONS, "unknown");
    IMPOSSIBLE(options.prior, VEP_PRIOR_FLOW, VEP_ERROR_BAD_OPTIONS, "take a prior");
    IMPOSSIBLE(options.kernel, "rbf +", VEP_ERROR_BAD_KERNEL, "at character");
    IMPOSSIBLE(options.kernel_inputs, &len, VEP_ERROR_BAD_OPTIONS, "the kernel needs at least one input");
    IMPOSSIBLE(options.noise_inputs_len, 1, VEP_ERROR_NULL, "null");
    IMPOSSIBLE(data, ((vep_data){sizeof data, inputs, 3, targets, 2, rows, 6, values, 4}),
               VEP_ERROR_TOO_FEW_ROWS, "at least 3");

    char *cut = NEW(char, 5);
    OK(vep_trainer_explain(NULL, NULL, cut, 5));
    CHECK(strcmp(cut, "a re") == 0);
    REFUSED(VEP_ERROR_TOO_SMALL, vep_trainer_explain(NULL, NULL, (char *)results, 0));
    REFUSED(VEP_ERROR_NULL, vep_trainer_explain(NULL, NULL, NULL, 5));
    free(cut);

    const vep_data *table = &data;
    void *out = results;
    BAD_POINTER(table, vep_trainer_measure(table, NULL, out));
    BAD_POINTER(out, vep_trainer_measure(table, NULL, out));
    BAD_POINTER(out, vep_trainer_open(out, table, &options, workspace, len));
    BAD_POINTER(workspace, vep_trainer_open(out, table, &options, workspace, len));
    REFUSED(VEP_ERROR_TOO_SMALL, vep_trainer_open(out, table, &options, workspace, 1));
    REFUSED(VEP_ERROR_TOO_SMALL, vep_trainer_open(out, table, &options, workspace, len - 1));
}

static void check_messages(void) {
    CHECK(strcmp(vep_status_message(VEP_OK), "success") == 0);
    CHECK(strcmp(vep_status_message(VEP_ERROR_INTERNAL), "a bug in vep") == 0);
    CHECK(strstr(vep_status_message(VEP_ERROR_BAD_UNCERTAINTY), "uncertainty"));
    const int32_t unknown[] = {-1, VEP_ERROR_NUMERICAL - 1, VEP_ERROR_INTERNAL + 1};
    for (size_t i = 0; i < COUNT(unknown); i++) CHECK(strcmp(vep_status_message(unknown[i]), "unknown status") == 0);
}

static void check_stopping(double *workspace, size_t len) {
    vep_trainer trainer = {0}, *handle = &trainer;
    vep_progress progress = {.size = sizeof progress};
    size_t size;
    EXPECT(VEP_ERROR_NOT_OPEN, vep_trainer_step(handle, &progress));
    OK(vep_trainer_open(handle, &data, &options, workspace, len));
    BAD_POINTER(handle, vep_trainer_step(handle, &progress));
    BAD_POINTER(handle, vep_trainer_cut_short(handle));
    REFUSED(VEP_ERROR_LENGTH, vep_trainer_step(handle, (void *)results));
    REFUSED(VEP_ERROR_NOT_FINISHED, vep_trainer_measure_model(handle, (void *)results));
    REFUSED(VEP_ERROR_NOT_FINISHED, vep_trainer_write_model(handle, (uint8_t *)results, sizeof results));
    while (!progress.done) {
        OK(vep_trainer_cut_short(handle));
        OK(vep_trainer_step(handle, &progress));
    }
    CHECK(progress.steps < 50);
    OK(vep_trainer_measure_model(handle, &size));
    WRITING(size, workspace, vep_trainer_write_model(handle, bytes, size));
    loaded file;
    OK(vep_trainer_write_model(handle, (uint8_t *)results, size));
    OK(adopt(&file, (uint8_t *)results, size));
    CHECK(!output_info(&file, 0).converged && !output_info(&file, 1).converged);
}

/* More columns than measuring describes on the stack. */
static void check_wide_table(void) {
    enum { WIDE = 300 };
    static vep_column columns[WIDE];
    static double numbers[3 * WIDE];
    const vep_data wide = {sizeof wide, columns, WIDE, columns, 1, numbers, COUNT(numbers), rows, 3};
    vep_trainer trainer;
    size_t len;
    for (size_t i = 0; i < WIDE; i++) columns[i].name = "x";
    OK(vep_trainer_measure(&wide, NULL, &len));
    double *workspace = NEW(double, len);
    OK(vep_trainer_open(&trainer, &wide, NULL, workspace, len));
    free(workspace);
}

int main(void) {
    uint32_t random = 5;
    size_t len;
    for (int i = 0; i < ROWS; i++) {
        double *row = rows + 3 * i;
        row[0] = uniform(&random), row[1] = 20000 + i, row[2] = i % 2;
        values[2 * i] = i == 9 ? NAN : exp(row[0] + 0.1 * normal(&random));
        values[2 * i + 1] = row[0] + 0.5 * normal(&random) > 0;
    }
    check_facts();
    check_messages();
    OK(vep_trainer_measure(&data, &options, &len));
    double *workspace = NEW(double, len);
    check_refusals(workspace, len);
    check_stopping(workspace, len);
    free(workspace);
    check_wide_table();
    return 0;
}
