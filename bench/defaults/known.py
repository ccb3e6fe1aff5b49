"""Scores fits with directions, limits and uncertainties, and the inverse, beside plain methods."""

import argparse
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import known_trials as trials
import numpy as np
import pandas as pd
from cli import Model, print_table
from measure import coverage, root_mean_square

ROW_BANDS = [0, 24, 99, 499, 2000]
# Errors that differ by less are the same.
TIE = 1.01


@dataclass(frozen=True)
class Request:
    data: Path
    seeds: range
    record: Path | None

    def run(self, trial: Callable[[int], trials.Run | None]) -> pd.DataFrame:
        with ProcessPoolExecutor(os.cpu_count()) as pool:
            found = zip(self.seeds, pool.map(trial, self.seeds), strict=True)
            runs = pd.DataFrame({"seed": seed, **run} for seed, run in found if run)
        if self.record:
            runs.to_csv(self.record / f"{trial.__name__}.csv", index=False)
        return runs


def groups(runs: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    yield "All", runs
    if "rows" in runs:
        yield from (
            (f"rows: {band}", own) for band, own in runs.groupby(pd.cut(runs["rows"], ROW_BANDS), observed=True)
        )
    yield from ((f"shape: {shape}", own) for shape, own in runs.groupby("shape"))


def show(title: str, runs: pd.DataFrame, columns: dict[str, Callable[[pd.DataFrame], str]]) -> None:
    lines = ([name, len(own), *(column(own) for column in columns.values())] for name, own in groups(runs))
    print_table(title, ["", "tables", *columns], lines)


def ratio(column: str) -> Callable[[pd.DataFrame], str]:
    """The geometric mean of an error over the peer's."""
    return lambda runs: f"{np.exp(np.log(runs[column] / runs['peer']).mean()):.2f}"


def within(factor: float) -> Callable[[pd.DataFrame], str]:
    return lambda runs: f"{(runs['error'] <= factor * runs['peer']).mean():.1%}"


def share(column: str) -> Callable[[pd.DataFrame], str]:
    return lambda runs: f"{runs[column].mean():.1%}"


def warned(runs: pd.DataFrame) -> str:
    return f"{(runs['warnings'] != '').mean():.1%}"


def monotone(request: Request) -> None:
    columns = {
        "no worse than free": within(TIE),
        "error over free": ratio("error"),
        "coverage": share("coverage"),
        "worst fall": lambda runs: f"{runs['fall'].max():.0e}",
        "said to contradict": lambda runs: f"{runs['warnings'].str.contains('against_direction').mean():.1%}",
        "time over free": lambda runs: f"{(runs['seconds'] / runs['free_seconds']).median():.1f}",
    }
    show("Monotone tables of the sweep", request.run(trials.monotone), columns)


def precise(request: Request) -> None:
    columns = {
        "error over PCHIP's": ratio("error"),
        "within 1.2": within(1.2),
        "undeclared": ratio("free"),
        "warned": warned,
    }
    show("11 precise points", request.run(trials.precise), columns)


def rails(request: Request) -> None:
    columns = {
        "error over unrailed rows'": ratio("error"),
        "within 1.3": within(1.3),
        "undeclared": ratio("free"),
        "coverage": share("coverage"),
        "beyond the limit": share("beyond"),
        "warned": warned,
    }
    show("A third of the readings on a rail", request.run(trials.railed), columns)


def uncertainties(request: Request) -> None:
    columns = {
        "error over WLS": ratio("error"),
        "undeclared": ratio("free"),
        **{f"coverage at {size}": share(f"coverage {group}") for group, size in enumerate([1, 6, 40])},
        "glitches rejected": lambda runs: f"{runs['rejected glitches'].sum() / max(runs['glitches'].sum(), 1):.1%}",
        "others rejected": lambda runs: f"{runs['rejected readings'].sum() / runs['rows'].sum():.2%}",
        "warned": warned,
    }
    show("Uncertainties that span 40 to 1", request.run(trials.uncertain), columns)


def inverse(request: Request) -> None:
    show(
        "Inverse intervals", request.run(trials.inverse), {"rising": share("coverage"), "free": share("free coverage")}
    )


def pontius(request: Request) -> None:
    """Each row between the ends is left out in turn, and its load is found from its deflection."""
    table = pd.read_csv(request.data / "calibration/nist_pontius.csv")
    load, reading = table.columns
    inner = table[(table[load] > table[load].min()) & (table[load] < table[load].max())]
    by_quadratic, solved = [], []
    for row, own in inner.iterrows():
        rest = table.drop(row)
        roots = (np.polynomial.Polynomial.fit(rest[load], rest[reading], 2) - own[reading]).roots()
        by_quadratic.append(np.abs(roots - own[load]).min())
        solved.append(Model(rest, "--rising", load).predict(table.loc[[row], [reading]], "--solve", load))
    at, loads = pd.concat(solved, ignore_index=True), inner[load].to_numpy()
    errors = root_mean_square(at["prediction"].to_numpy() - loads), root_mean_square(np.array(by_quadratic))
    line = [
        "Pontius",
        *(f"{error:.0f}" for error in errors),
        f"{errors[0] / errors[1]:.2f}",
        f"{coverage(at, loads):.0%}",
    ]
    print_table("The inverse of a load cell", ["", "error", "a quadratic's", "ratio", "coverage"], [line])


def real_limits(request: Request) -> None:
    """A random fifth of each table is held out."""
    cases = [("turbine", "power_kw", 3600.0, ["makers_curve_kw"]), ("rain", "rain", np.inf, [])]

    def lines() -> Iterator[list[object]]:
        for name, target, high, ignored in cases:
            table = pd.read_csv(request.data / f"limits/{name}.csv").drop(columns=ignored).dropna()
            test = table.sample(frac=0.2, random_state=0)
            observed = test[target].clip(0, high).to_numpy()
            for options in [], ["--limits", f"0..{high:g}".removesuffix("inf")]:
                model = Model(table.drop(test.index), "--target", target, *options)
                at = model.predict(test)
                errors = at["prediction"].to_numpy() - observed
                figures = [root_mean_square(errors), np.abs(errors).mean()]
                beyond = [
                    ((at["prediction"] < 0) | (at["prediction"] > high)),
                    ((at["lower"] < 0) | (at["upper"] > high)),
                ]
                shares = [coverage(at, observed), *(own.mean() for own in beyond)]
                cells = [*(f"{own:.3g}" for own in figures), *(f"{own:.1%}" for own in shares)]
                yield [" ".join([name, *options]), *cells, trials.warnings(model), f"{model.seconds:.1f}"]

    header = ["", "RMSE", "MAE", "coverage", "predictions beyond", "intervals beyond", "warnings", "seconds"]
    print_table("Real limits", header, lines())


SECTIONS = {
    own.__name__.replace("_", "-"): own
    for own in (monotone, precise, rails, uncertainties, inverse, pontius, real_limits)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("sections", nargs="*", help=", ".join(SECTIONS))
    parser.add_argument("--first", type=int, default=200000, help="the first seed")
    parser.add_argument("--count", type=int, default=300, help="how many seeds")
    parser.add_argument("--record", type=Path, help="also write a line for each table to files in this folder")
    arguments = parser.parse_intermixed_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")
    request = Request(arguments.data, range(arguments.first, arguments.first + arguments.count), arguments.record)
    for name in arguments.sections or SECTIONS:
        SECTIONS[name](request)


if __name__ == "__main__":
    main()
