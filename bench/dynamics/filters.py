"""A saved lagged model's filter along a log: the library's through the command, and the standalone C."""

import ctypes
import io
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from cli import vep
from plants import Array

# Steps the export along whole arrays. The three numbers of a prediction are followed by its status.
DRIVER = """
#include "model.h"
void run(int rows, const float *inputs, const float *readings, float *results) {
    static model_state state;
    model_prediction out[MODEL_OUTPUT_COUNT];
    model_reset(&state, inputs);
    for (int row = 0; row < rows; row++, results += 4) {
        model_step(&state, inputs + row * MODEL_INPUT_COUNT, readings ? readings + row * MODEL_OUTPUT_COUNT : 0, out);
        results[0] = out[0].median, results[1] = out[0].lower, results[2] = out[0].upper;
        results[3] = (float)out[0].status;
    }
}
"""
STRICT = ["-std=c99", "-O2", "-Wall", "-Wextra", "-Wshadow", "-Wdouble-promotion", "-pedantic", "-Werror"]


class Filter:
    """All results are those of the first target."""

    def __init__(self, path: Path, inputs: Sequence[str], targets: Sequence[str]) -> None:
        self.path, self.inputs, self.targets = str(path), list(inputs), list(targets)

    def _first(self, text: str) -> pd.DataFrame:
        table = pd.read_csv(io.StringIO(text))
        prefix = f"{self.targets[0]}_" if len(self.targets) > 1 else ""
        return table.rename(columns=lambda name: str(name).removeprefix(prefix))

    def table(self, inputs: Array, readings: Array) -> pd.DataFrame:
        return pd.DataFrame(np.column_stack([inputs, readings]), columns=self.inputs + self.targets)

    def run(self, inputs: Array, readings: Array, *options: str) -> pd.DataFrame:
        arguments = "predict", self.path, "-", "--valid", "--cleaned", "--status", *options
        return self._first(vep(*arguments, table=self.table(inputs, readings)))

    def simulate(self, inputs: Array) -> pd.DataFrame:
        table = pd.DataFrame(inputs, columns=self.inputs)
        return self._first(vep("simulate", self.path, "-", "--from-rest", table=table))


class Standalone:
    def __init__(self, path: str, *options: str) -> None:
        with tempfile.TemporaryDirectory() as folder:
            vep("export", path, "-o", folder, "--standalone", *options)
            Path(folder, "driver.c").write_text(DRIVER)
            compile = ["cc", *STRICT, "-fPIC", "-c", "model.c"]
            subprocess.run(compile, cwd=folder, check=True)
            subprocess.run(["cc", *STRICT, "model.o", "model_check.c", "-lm", "-o", "check"], cwd=folder, check=True)
            self.passes_check = subprocess.run(["./check"], cwd=folder, check=False).returncode == 0
            link = ["cc", "-O2", "-shared", "-fPIC", "model.o", "driver.c", "-lm", "-o", "model.so"]
            subprocess.run(link, cwd=folder, check=True)
            self.library = ctypes.CDLL(f"{folder}/model.so")

    def run(self, inputs: Array, readings: Array | None) -> Array:
        """From rest. Each row has the median, the ends of the interval and the status."""
        given = [None if own is None else np.ascontiguousarray(own, dtype=np.float32) for own in (inputs, readings)]
        results = np.empty((len(inputs), 4), dtype=np.float32)
        self.library.run(len(inputs), *(None if own is None else own.ctypes for own in given), results.ctypes)
        return results.astype(float)
