"""Scores the default fit. With `--beside`, each figure is followed by a recorded one, in brackets."""

import argparse
import json
from collections.abc import Callable, Iterable
from pathlib import Path

import few_rows
import numpy as np
import pandas as pd
import problems
from cli import print_table
from measure import one_by_one, side_by_side
from problems import Problem

SMALL_SETS = {"mpg": 10, "concrete": 10, "housing": 10, "servo": 10, "machine": 10, "solar": 10, "wine": 3, "sml": 1}
LARGE_SETS = ["elevators", "bike", "california", "kin40k", "protein", "pol"]
SEEDS = 8
SPIKE_SEEDS = 40


def means(runs: pd.DataFrame, columns: Iterable[str]) -> pd.DataFrame:
    return runs.groupby("name", sort=False)[list(columns)].mean()


def beside_svgp(sets: Iterable[Problem], error: str, *columns: str) -> pd.DataFrame:
    sets = list(sets)
    table = means(side_by_side(sets), [error, *columns, "points", "seconds"])
    table.insert(1, f"svgp {error}", means(side_by_side(sets, "--model", "svgp"), [error])[error])
    return table


def cases(_: Path) -> pd.DataFrame:
    return beside_svgp(problems.cases(), "rmse")


def calibration(data: Path) -> pd.DataFrame:
    return beside_svgp(problems.calibration(data), "rmse", "nll", "coverage", "exports")


def regression(data: Path) -> pd.DataFrame:
    sets = (split for name, splits in SMALL_SETS.items() for split in problems.regression(data, name, splits))
    return beside_svgp(sets, "mse", "nll", "coverage", "exports")


def large(data: Path) -> pd.DataFrame:
    sets = (split for name in LARGE_SETS for split in problems.regression(data, name, 1))
    return beside_svgp(sets, "mse", "nll", "coverage")


def cost_of_glitches(clean: pd.DataFrame, spoiled: pd.DataFrame) -> pd.DataFrame:
    """Geometric means of the ratios, spoiled over clean, and the ninth decile of that of the error."""
    ratios = (spoiled[["rmse", "valid_width", "seconds"]] / clean[["rmse", "valid_width", "seconds"]]).add_suffix(" ×")
    table = np.exp(np.log(ratios).groupby(clean["name"], sort=False).mean())
    table.insert(1, "decile 9", ratios["rmse ×"].groupby(clean["name"]).quantile(0.9))
    return table.join(means(spoiled, ["valid_coverage"]))


def families(_: Path) -> pd.DataFrame:
    draws = [(family.draw(name, seed), seed) for name, family in problems.FAMILIES.items() for seed in range(SEEDS)]
    clean = side_by_side(problem for problem, _ in draws)
    table = means(clean, ["rmse", "exports"])
    table.insert(1, "svgp rmse", means(side_by_side((draw[0] for draw in draws), "--model", "svgp"), ["rmse"]))
    return table.join(cost_of_glitches(clean, side_by_side(problems.with_glitches(*draw) for draw in draws)))


def spikes(_: Path) -> pd.DataFrame:
    clean, spoiled = zip(*map(problems.mild_spikes, range(SPIKE_SEEDS)), strict=True)
    return cost_of_glitches(side_by_side(clean), side_by_side(spoiled))


def smooth(rows: int) -> pd.DataFrame:
    clean = list(problems.smooth(rows))
    table = means(one_by_one(clean), ["nll", "points", "kilobytes", "seconds"])
    spoiled = one_by_one(problems.with_glitches(problem, 0) for problem in clean)
    return table.join(means(spoiled, ["seconds"]).add_suffix(" with glitches"))


Section = Callable[[Path], pd.DataFrame]
QUICK: dict[str, Section] = {
    section.__name__: section for section in (cases, calibration, regression, families, spikes)
}
QUICK["few-rows"] = lambda _: few_rows.curves()
QUICK["battery"] = few_rows.battery
QUICK["speed"] = lambda _: smooth(1000)
SECTIONS: dict[str, Section] = {**QUICK, "large": large, "large-speed": lambda _: smooth(100_000)}


def figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def show(title: str, table: pd.DataFrame, recorded: dict[str, dict[str, float]]) -> None:
    def cell(name: str, column: str) -> str:
        before = recorded.get(name, {}).get(column)
        return figure(table.at[name, column]) + ("" if before is None else f" ({figure(before)})")

    rows = ([name, *(cell(name, column) for column in table.columns)] for name in table.index)
    print_table(title, ["", *(column.replace("_", " ") for column in table.columns)], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("sections", nargs="*", help=f"{', '.join(SECTIONS)}; by default all but the last two")
    parser.add_argument("--record", type=Path, help="also write the figures to this file")
    parser.add_argument("--beside", type=Path, help="a file from --record, whose figures are shown in brackets")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")
    recorded, results = json.loads(arguments.beside.read_text()) if arguments.beside else {}, {}
    for name in arguments.sections or QUICK:
        table = SECTIONS[name](arguments.data)
        show(name, table, recorded.get(name, {}))
        results[name] = table.map(lambda value: float(f"{value:.4g}")).to_dict("index")
        if arguments.record:
            arguments.record.write_text(json.dumps(results, indent=1, ensure_ascii=False) + "\n")


if __name__ == "__main__":
    main()
