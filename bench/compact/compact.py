"""Standalone exports of default fits: their distance from the full model, their cost and their coverage."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import device
import numpy as np
import pandas as pd
import problems
import rivals
from cli import Model, print_table, run_sections, vep
from problems import Array, Problem

Item = TypeVar("Item")
Row = TypeVar("Row")
CASES = ["ntc-table", "ntc-inverse", "ocv-knee", "load-cell", "straight"]
# The forward call is cheapest where a quadratic serves, so these are the hardest for an inverse to keep up with.
SENSORS = {
    "plane": problems.Family(lambda x: x[0] + 0.3 * x[1], 0.01, inputs=2),
    "compensated": problems.Family(lambda x: x[0] * (1 + 0.1 * x[0] + 0.05 * x[1]) + 0.03 * x[1] ** 2, 2e-4, inputs=2),
    "plane of three": problems.Family(lambda x: x[0] + 0.3 * x[1] - 0.2 * x[2], 0.01, inputs=3),
    "quadratic of three": problems.Family(lambda x: x[0] * (1 + 0.3 * x[0] + 0.2 * x[1]) + x[2] ** 2, 0.005, inputs=3),
}


class Exported:
    """A default fit and its standalone export."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.full, self.inputs = Model(table, "--threads", "1"), table.iloc[:, :-1]
        self.folder = Path(self.full.folder.name) / "standalone"
        vep("export", self.full.path, "-o", str(self.folder), "--standalone")
        at = self.full.predict(self.inputs, "--valid")
        self.medians: Array = at["prediction"].to_numpy()
        self.half_widths: Array = np.maximum((at["upper"] - at["lower"]) / 2, 2e-5 * np.ptp(table.iloc[:, -1]))

    def measure(self, folder: Path) -> list[str]:
        """Of the C in a folder: its worst distance at the training rows, its instructions and its flash."""
        rows = self.inputs.to_numpy(float)
        distance = np.max(np.abs(device.predict(folder, rows)[0] - self.medians) / self.half_widths)
        cost = device.cost(folder, rows)
        return [f"{distance:,.{2 if distance < 10 else 0}f}", f"{cost.instructions:,}", f"{cost.flash:,}"]


def whole_tables(data: Path) -> dict[str, pd.DataFrame]:
    tables = {name: pd.read_csv(problems.CASES / f"{name}.csv") for name in CASES}
    return tables | {fold.name: pd.concat([fold.train, fold.test]).sort_index() for fold in problems.calibration(data)}


def in_parallel(work: Callable[[Item], Row], items: Iterable[Item]) -> Iterator[Row]:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        yield from pool.map(work, items)


def curves(data: Path) -> None:
    def row(named: tuple[str, pd.DataFrame]) -> list[str]:
        exported = Exported(named[1])
        is_compact = "Compact" in vep("export", exported.full.path, "-o", str(exported.folder.parent / "library"))
        form = "compact" if is_compact else "full"
        return [named[0], str(exported.inputs.shape[1]), form, *exported.measure(exported.folder)]

    header = ["Table", "Inputs", "Form for the library", "Distance", "Instructions", "Flash"]
    print_table("Standalone exports", header, in_parallel(row, whole_tables(data).items()))


def beside_rivals(data: Path) -> None:
    def row(named: tuple[str, pd.DataFrame]) -> list[str]:
        exported = Exported(named[1])
        inputs, place = exported.inputs.iloc[:, 0], exported.folder.parent
        grid = pd.DataFrame({inputs.name: np.linspace(inputs.min(), inputs.max(), rivals.TABLE_POINTS)})
        folders = (
            rivals.polynomial(place / "polynomial", inputs.to_numpy(float), exported.medians, exported.half_widths),
            rivals.table(place / "table", inputs.min(), inputs.max(), exported.full.predict(grid)["prediction"]),
        )
        return [named[0], *(figure for folder in folders for figure in exported.measure(folder))]

    with_one_input = (named for named in whole_tables(data).items() if named[1].shape[1] == 2)
    header = ["Table", "Polynomial", "Instructions", "Flash", "Interpolated table", "Instructions", "Flash"]
    print_table("Distances of the rivals", header, in_parallel(row, with_one_input))


def coverage(data: Path) -> None:
    def rows(problem: Problem) -> pd.DataFrame:
        exported, observed = Exported(problem.train), problem.test.iloc[:, -1].to_numpy()
        full = exported.full.predict(problem.test, "--valid")
        _, lower, upper = device.predict(exported.folder, problem.test.iloc[:, :-1].to_numpy(float))
        columns = {
            "full": 100.0 * ((full["lower"] <= observed) & (observed <= full["upper"])),
            "compact": 100.0 * ((lower <= observed) & (observed <= upper)),
            "width": (upper - lower) / (full["upper"] - full["lower"]),
        }
        return pd.DataFrame(columns).assign(name=problem.name)

    simulated = [family.draw(name, 0) for name, family in problems.FAMILIES.items()]
    spoiled = [replace(problems.with_glitches(clean, 0), name=f"{clean.name}, spikes") for clean in simulated]
    fresh = pd.concat(in_parallel(rows, [*problems.calibration(data), *simulated, *spoiled]))
    print_table(
        "Coverage of fresh rows",
        ["Table", "Rows", "Full, %", "Standalone, %", "Median ratio of widths"],
        (
            [
                name,
                len(own),
                f"{own['full'].mean():.1f}",
                f"{own['compact'].mean():.1f}",
                f"{own['width'].median():.2f}",
            ]
            for name, own in fresh.groupby("name", sort=False)
        ),
    )


def inverses(data: Path) -> None:
    """Each table is solved for its first input, and both calls are timed at its rows."""

    def row(named: tuple[str, pd.DataFrame]) -> list[str]:
        name, table = named
        exported, unknown = Exported(table), table.columns[0]
        folder, rows = exported.folder.parent / "inverse", exported.inputs.to_numpy(float)
        forward = device.cost(exported.folder, rows)
        try:
            summary = vep("export", exported.full.path, "-o", str(folder), "--standalone", "--solve", unknown)
        except RuntimeError as error:
            return [name, str(rows.shape[1]), str(error).partition(", as ")[2].partition(":")[0]]
        inverse = device.cost(folder, np.column_stack([table.iloc[:, -1], rows[:, 1:]]))
        distance = summary.partition("at most ")[2].split()[0]
        costs = [f"{figure:,}" for figure in (forward.instructions, inverse.instructions)]
        ratio = f"{inverse.instructions / forward.instructions:.2f}"
        return [name, str(rows.shape[1]), distance, *costs, ratio, f"{forward.flash:,}", f"{inverse.flash:,}"]

    tables = whole_tables(data) | {name: family.draw(name, 0).train for name, family in SENSORS.items()}
    header = ["Table", "Inputs", "Distance", "Forward", "Inverse", "Ratio", "Forward flash", "Inverse flash"]
    print_table("Standalone inverses", header, in_parallel(row, tables.items()))


if __name__ == "__main__":
    run_sections(__doc__, {"curves": curves, "rivals": beside_rivals, "coverage": coverage, "inverses": inverses})
