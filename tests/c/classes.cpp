// Classifies with the saved fan through vep.hpp. Usage: classes MODEL
#include "support.h"
#include "vep.hpp"

#include <string>
#include <vector>

int main(int argc, char **argv) {
    CHECK(argc == 2);
    const loaded file = load(argv[1]);
    vep::Model model;
    vep::Classifier<real> classifier;
    CHECK(model.open(file.bytes, file.size));
    EXPECT(VEP_ERROR_INDEX, classifier.open(model, 1).code);
    CHECK(classifier.open(model, 0));
    std::vector<real> scratch(*classifier.measure()), chances(4), row = {1450, real(1.3), real(1.9), real(5.6)};

    const auto worn = classifier.classify(row, scratch, chances);
    CHECK(worn && !worn->outside);
    const vep_text label = *model.describe_class(0, worn->index);
    CHECK(std::string(label.data, label.len) == "bearing");
    NEAR(chances[worn->index], 0.99845, 1e-4);

    // The accelerometer dies.
    row[2] = real(0.03);
    CHECK(classifier.classify(row, scratch, chances)->outside);

    const std::vector<real> before = chances;
    EXPECT(VEP_ERROR_INDEX, model.describe_class(0, 4).code);
    EXPECT(VEP_ERROR_LENGTH, classifier.classify(row, scratch, {chances.data(), 3}).code);
    EXPECT(VEP_ERROR_TOO_SMALL, classifier.classify(row, {scratch.data(), 1}, chances).code);
    row[0] = NAN;
    CHECK(!classifier.classify(row, scratch, chances) && chances == before);
}
