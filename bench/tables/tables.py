"""Tables of integers beside tables of even steps, on a Cortex-M0."""

import ctypes
import subprocess
from collections.abc import Iterator
from pathlib import Path

import by_hand
import numpy as np
import pandas as pd
from cli import Model, print_table, run_sections, vep
from numpy.typing import NDArray
from scipy.interpolate import RegularGridInterpolator

Array = NDArray[np.float64]

ROOT = Path(__file__).parents[2]
HEADER = ["Table", "Points", "Worst error", "Instructions", "Flash"]
BETA, KELVIN, FULL_SCALE = 3950, 273.15, 4095


def measure(name: str, folder: Path, points: int, codes: Array, truth: Array, step: float) -> list[object]:
    """`truth` is the right result at each row of `codes`, and `step` one count of it."""
    library, rows = folder / "model.so", np.ascontiguousarray(codes.round(), np.int32)
    subprocess.run(["cc", "-O2", "-shared", "-fPIC", folder / "model.c", "-o", library], check=True)
    lookup = ctypes.CDLL(str(library)).model_lookup
    found = step * np.array([lookup(ctypes.c_void_p(row.ctypes.data)) for row in rows])
    text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    script = ROOT / "tests" / "firmware" / "table"
    done = subprocess.run([script, folder], input=text, stdout=subprocess.PIPE, text=True, check=True)
    instructions, flash, _ = done.stdout.split()
    return [name, points, f"{np.abs(found - truth).max():.3g}", instructions, flash]


def export(model: Model, *options: str) -> tuple[Path, int]:
    """The folder, and the table's points."""
    folder = Path(model.folder.name) / "vep"
    vep("export", model.path, "-o", str(folder), "--table", *options)
    return folder, len(pd.read_csv(folder / "model.csv"))


def celsius_at(codes: Array) -> Array:
    """A thermistor of 10 kΩ at 25 °C, below a resistor of the same."""
    return np.asarray(1 / (1 / (25 + KELVIN) + np.log(codes / (FULL_SCALE - codes)) / BETA) - KELVIN)


def thermistor() -> Iterator[list[object]]:
    celsius = np.arange(-40.0, 126.0)
    ratio = np.exp(BETA * (1 / (celsius + KELVIN) - 1 / (25 + KELVIN)))
    model = Model(pd.DataFrame({"code": (FULL_SCALE * ratio / (ratio + 1)).round(3), "celsius": celsius}))
    codes = np.arange(1.0, FULL_SCALE)
    codes = codes[(celsius_at(codes) >= -40) & (celsius_at(codes) <= 125)]
    judged = codes[:, None], celsius_at(codes), 0.01
    folder, points = export(model, "--tolerance", "0.048", "--step", "code=1,celsius=0.01")
    yield measure("vep", folder, points, *judged)
    for shift in (6, 3):
        nodes, folder = np.arange(codes[0], codes[-1] + 2**shift + 1, 2**shift), Path(model.folder.name) / str(shift)
        by_hand.write_curve(folder, int(codes[0]), int(codes[-1]), shift, 100 * celsius_at(nodes))
        yield measure(f"By hand, every {2**shift} codes", folder, len(nodes), *judged)


def flux_map(data: Path) -> Iterator[list[object]]:
    rows = pd.read_csv(data / "calibration" / "motor_flux_map.csv")[["i_d", "i_q", "psi_d"]]
    judged = 1000 * rows[["i_d", "i_q"]].to_numpy(float), rows.psi_d.to_numpy(), 0.0001
    options = ["--tolerance", "0.0015", "--step", "i_d=0.001,i_q=0.001,psi_d=0.0001"]
    for name, model in [("vep", Model(rows)), ("vep, `--model exact-gp`", Model(rows, "--model", "exact-gp"))]:
        folder, points = export(model, *options)
        yield measure(name, folder, points, *judged)
    grid, folder = rows.pivot(index="i_d", columns="i_q", values="psi_d"), Path(model.folder.name) / "even"
    between = RegularGridInterpolator((grid.index, grid.columns), grid.to_numpy(), method="cubic")
    nodes = np.meshgrid(np.linspace(-20, 20, 16), np.linspace(-26, 26, 17), indexing="ij")
    by_hand.write_map(folder, (20_000, 26_000), (16, 17), 10_000 * between(tuple(nodes)).ravel())
    yield measure("By hand, 16 by 17", folder, 16 * 17, *judged)


def tables(data: Path) -> None:
    print_table("A thermistor", HEADER, thermistor())
    print_table("A motor's flux map", HEADER, flux_map(data))


if __name__ == "__main__":
    run_sections(__doc__, {"tables": tables})
