"""A folder with model.c and model.h: its results on the host, and its cost on a Cortex-M4F."""

import ctypes
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from problems import Array

ROOT = Path(__file__).parents[2]
TIMED_ROWS = 200


@dataclass(frozen=True)
class Cost:
    instructions: int
    flash: int


def predict(folder: Path, rows: Array) -> Array:
    """The median and the ends of the interval, in one row for each."""
    library = folder / "model.so"
    subprocess.run(["cc", "-std=c99", "-O2", "-shared", "-fPIC", folder / "model.c", "-o", library, "-lm"], check=True)
    function = ctypes.CDLL(str(library)).model_predict
    results = np.zeros((len(rows), 3), np.float32)
    for row, result in zip(np.ascontiguousarray(rows, np.float32), results, strict=True):
        if function(ctypes.c_void_p(row.ctypes.data), ctypes.c_void_p(result.ctypes.data)) < 0:
            raise RuntimeError(f"{folder}: refused {row}")
    return results.astype(np.float64).T


def cost(folder: Path, rows: Array) -> Cost:
    text = "".join(",".join(f"{value:e}f" for value in row) + "\n" for row in rows[:: -(-len(rows) // TIMED_ROWS)])
    script = ROOT / "tests" / "firmware" / "standalone"
    done = subprocess.run([script, folder], input=text, stdout=subprocess.PIPE, text=True, check=True)
    instructions, flash, _ = map(int, done.stdout.split())
    return Cost(instructions, flash)
