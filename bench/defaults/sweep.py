"""Fits seeded tables of every kind with no options, beside plain methods, and counts the bad fits."""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import plain
import tables
from cli import Model, print_table
from measure import coverage, root_mean_square

# A fit is bad if its error is above the noise and so many times the best peer's, or if it covers less.
WORST_RATIO = 2
LEAST_COVERAGE = 0.8
ROW_BANDS = [0, 9, 24, 99, 499, 2000]


def peers_error(table: tables.Table) -> float:
    found = plain.predictions(table.train, table.fresh).values()
    return min(root_mean_square(own - table.truth) for own in found)


def score(seed: int) -> dict[str, float | str]:
    table = tables.draw(seed)
    model, observed = Model(table.train, "--threads", "1"), table.fresh["y"].to_numpy()
    at = model.predict(table.fresh, "--valid")
    return {
        "seed": seed,
        **table.traits,
        "error": root_mean_square(at["prediction"].to_numpy() - table.truth),
        "noise": root_mean_square(observed - table.truth),
        "peer": peers_error(table),
        "coverage": coverage(at, observed),
        "warnings": " ".join(model.info()["warnings"]),
        "seconds": model.seconds,
        "megabytes": Path(model.path).stat().st_size / 1e6,
    }


def judged(runs: pd.DataFrame) -> pd.DataFrame:
    is_wrong = (runs["error"] > runs["noise"]) & (runs["error"] > WORST_RATIO * runs["peer"])
    is_bad, warns = is_wrong | (runs["coverage"] < LEAST_COVERAGE), runs["warnings"] != ""
    return runs.assign(bad=is_bad, silent=is_bad & ~warns, false_alarm=warns.where(~is_bad).astype(float))


def line(name: str, runs: pd.DataFrame) -> list[object]:
    shares = [f"{runs[column].mean():.1%}" for column in ("bad", "silent", "false_alarm", "coverage")]
    # Errors far below the noise are all alike to a user.
    own, peer = (np.hypot(runs[column], runs["noise"] / 3) for column in ("error", "peer"))
    return [name, len(runs), *shares, f"{np.exp(np.log(own / peer).mean()):.2f}", f"{runs['seconds'].median():.3f}"]


def report(runs: pd.DataFrame) -> None:
    runs = runs.assign(rows=pd.cut(runs["rows"], ROW_BANDS))
    lines = [line("All", runs)]
    for trait in ("rows", "inputs", "layout", "shape", "extra", "fault"):
        lines += [line(f"{trait}: {value}", group) for value, group in runs.groupby(trait, observed=True)]
    header = ["", "tables", "bad", "bad and silent", "good, but warned", "coverage", "error over peer's", "seconds"]
    print_table("sweep", header, lines)
    print(f"\nThe largest model has {runs['megabytes'].max():.2f} MB.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("count", type=int, help="how many tables")
    parser.add_argument("--record", type=Path, help="also write a line for each table to this CSV file")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        runs = judged(pd.DataFrame(pool.map(score, range(arguments.first, arguments.first + arguments.count))))
    report(runs)
    if arguments.record:
        runs.to_csv(arguments.record, index=False)


if __name__ == "__main__":
    main()
