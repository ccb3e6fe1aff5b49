"""What an engineer would write in place of a compact form, for one input. Each gives no interval."""

from pathlib import Path

import numpy as np
from problems import Array

TABLE_POINTS = 256
HEADER = """#define MODEL_INPUT_COUNT 1
typedef struct { float median, lower, upper; } model_prediction;
int model_predict(const float *inputs, model_prediction *out);
"""


def write(folder: Path, body: str) -> Path:
    folder.mkdir()
    (folder / "model.h").write_text(HEADER)
    function = f"int model_predict(const float *inputs, model_prediction *out) {{\n{body}\nreturn 0;\n}}\n"
    (folder / "model.c").write_text('#include "model.h"\n' + function)
    return folder


def polynomial(folder: Path, inputs: Array, medians: Array, half_widths: Array) -> Path:
    """Of degree 5, by least squares on the errors in half-widths."""
    middle, rate = (inputs.max() + inputs.min()) / 2, 2 / np.ptp(inputs)
    first, *rest = np.polyfit((inputs - middle) * rate, medians, 5, w=1 / half_widths)
    horner = "".join(f"sum = sum * z + {coefficient:.9e}f;\n" for coefficient in rest)
    start = f"const float z = (inputs[0] - {middle:.9e}f) * {rate:.9e}f;\nfloat sum = {first:.9e}f;\n"
    return write(folder, f"{start}{horner}out->median = sum;")


def table(folder: Path, low: float, high: float, medians: Array) -> Path:
    """Straight lines between the medians at evenly spaced inputs."""
    last = len(medians) - 1
    return write(
        folder,
        f"""static const float table[] = {{{", ".join(f"{median:.9e}f" for median in medians)}}};
const float place = (inputs[0] - {low:.9e}f) * {last / (high - low):.9e}f;
const int i = place < 0 ? 0 : place >= {last} ? {last - 1} : (int)place;
out->median = table[i] + (place - (float)i) * (table[i + 1] - table[i]);""",
    )
