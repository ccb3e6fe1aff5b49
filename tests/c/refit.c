/* Fits the zoo's table with the options of one of its models, and writes the bytes to standard output. */
#include "support.h"

static const size_t second_column[] = {1};
static const struct {
    const char *name;
    uint32_t kind;
    vep_options options;
} cases[] = {
    {"auto-matern52", VEP_TARGET_NUMBER, {.kernel = "matern52"}},
    {"exact-gp-rbf", VEP_TARGET_NUMBER, {.model = VEP_MODEL_EXACT_GP, .kernel = "rbf"}},
    {"student-t",
     VEP_TARGET_NUMBER,
     {.model = VEP_MODEL_EP_GP,
      .mixing = VEP_MIXING_STUDENT_T,
      .inducing_points = 8,
      .seed = 3,
      .threads = 2}},
    {"flow-prior",
     VEP_TARGET_NUMBER,
     {.model = VEP_MODEL_EP_EP, .prior = VEP_PRIOR_FLOW, .spline = VEP_SPLINE_LINEAR, .inducing_points = 8}},
    {"noise-inputs",
     VEP_TARGET_LOGARITHMIC,
     {.model = VEP_MODEL_HET_EP,
      .output_map = VEP_OUTPUT_MAP_SOFTPLUS,
      .inducing_points = 8,
      .noise_inputs = second_column,
      .noise_inputs_len = 1}},
};

int main(int argc, char **argv) {
    static const char *const labels[] = {"a", "b"};
    static const vep_column inputs[] = {
        {.name = "x"}, {.name = "t"}, {"kind", VEP_COLUMN_CATEGORY, labels, 2}};
    static zoo_table table;
    double values[ZOO_ROWS];
    size_t chosen = 0;
    CHECK(argc == 2);
    while (strcmp(cases[chosen].name, argv[1]) != 0) CHECK(++chosen < COUNT(cases));
    read_zoo_table(&table, 1);
    for (size_t i = 0; i < ZOO_ROWS; i++) values[i] = table.values[i][0];

    const vep_column target = {.name = "y", .kind = cases[chosen].kind};
    const vep_data data = {sizeof data,           inputs, ZOO_INPUTS, &target, 1, (double *)table.rows,
                           ZOO_ROWS * ZOO_INPUTS, values, ZOO_ROWS};
    vep_options options = cases[chosen].options;
    options.size = sizeof options;
    loaded file = fit(&data, &options);
    CHECK(fwrite(file.bytes, 1, file.size, stdout) == file.size);
    free(file.bytes);
    return 0;
}
