"""Runs the filters of seeded random plants through faults, and counts false alarms on real logs."""

import argparse
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import trials
from cli import print_table, vep
from dynamics import BENCHMARKS
from faults import ALARMS, TRIALS, Figures, Scene, coarse
from filters import Filter
from real_logs import LOGS, split

# The share of the sensors that are rounded, and their steps in deviations of the noise.
COARSE_SHARE, COARSE_STEPS = 1 / 3, (1, 10)
STATED_RATE = 0.001


def fitted(path: Path, log: pd.DataFrame, inputs: Sequence[str], targets: Sequence[str]) -> Filter:
    if not path.exists():
        columns = "--inputs", ",".join(inputs), "--target", ",".join(targets)
        vep("fit", "-", "--lags", "auto", *columns, "--threads", "1", "-o", str(path), table=log)
    return Filter(path, inputs, targets)


def score(seed: int, cache: Path, only: list[str]) -> Figures:
    trial, random = trials.draw(seed), np.random.default_rng([seed, 1])
    # No plant can be found under a fixed set-point, and the fit says so.
    if trial.traits["experiment"] == "fixed set-point":
        return {}
    step = trial.noise[0] * random.uniform(*COARSE_STEPS) * (random.random() < COARSE_SHARE)
    log = trial.log.copy()
    log[trial.targets] = coarse(log[trial.targets].to_numpy(float), step)
    scene = Scene(trial, fitted(cache / f"{seed}.vep", log, trial.inputs, trial.targets), step, random)
    figures: Figures = {"seed": seed, "is coarse": step > 0}
    for place, own in enumerate(TRIALS):
        scene.random = np.random.default_rng([seed, 2, place])
        figures |= own(scene) if own.__name__ in only or not only else {}
    return figures


def alarm_rows(runs: pd.DataFrame) -> Iterator[list[str]]:
    for name in "moving", "disturbed", "resting":
        rows, alarms = runs[f"{name} rows"], runs[[f"{name} {word}" for word in ALARMS]].sum(axis=1)
        shares = (f"{runs[f'{name} {word}'].sum() / rows.sum():.5f}" for word in [*ALARMS, "relocked"])
        is_within = alarms <= 2 * STATED_RATE * rows
        within = f"{is_within.sum()} of {len(runs)}", f"{alarms[is_within].sum() / rows[is_within].sum():.5f}"
        yield [name, f"{rows.sum():.0f}", *shares, *within]


def spread_rows(runs: pd.DataFrame) -> Iterator[list[str]]:
    for name in runs.columns.drop(["seed", "is coarse"]):
        values = runs[name].dropna().astype(float)
        if not name.startswith(("moving", "disturbed", "resting")):
            quantiles = np.quantile(values, [0, 0.1, 0.5, 0.9, 1], method="nearest")
            yield [name, str(len(values)), *(f"{own:.3g}" for own in quantiles)]


def real_rows(data: Path, cache: Path) -> Iterator[list[str]]:
    logs = [(log.stem, log.stem, *split(log, data), log.inputs, log.targets) for log in LOGS]
    for own in BENCHMARKS:
        logs += [(name, own.stem, own.training(data), test, ["u"], ["y"]) for name, test in own.test_tables(data)]
    for name, stem, training, test, inputs, targets in logs:
        filter = fitted(cache / f"{stem}.vep", training, inputs, targets)
        status = filter.run(test[inputs].to_numpy(float), test[targets].to_numpy(float))["status"]
        yield [name, str(len(status)), *(str((status == word).sum()) for word in [*ALARMS, "relocked", "glitch"])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("count", type=int, help="how many seeds")
    parser.add_argument("--only", action="append", default=[], choices=[own.__name__ for own in TRIALS])
    parser.add_argument("--jobs", type=int, default=1, help="how many plants are run at once")
    parser.add_argument("--record", type=Path, help="also write a line for each plant to this CSV file")
    parser.add_argument("--cache", type=Path, help="a folder for the fitted models; empty it when the fit changes")
    parser.add_argument("--real", type=Path, metavar="DATA", help="the folder of data sets, to add the real logs")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(arguments.jobs) as pool:
        cache = arguments.cache or Path(folder)
        cache.mkdir(parents=True, exist_ok=True)
        seeds = range(arguments.first, arguments.first + arguments.count)
        runs = pd.DataFrame(list(filter(None, pool.map(partial(score, cache=cache, only=arguments.only), seeds))))
        if arguments.record:
            runs.to_csv(arguments.record, index=False)
        if "moving rows" in runs:
            print_table(
                "Shares of healthy steps",
                ["Run", "Steps", *ALARMS, "relocked", "Plants within twice the rate", "Their alarms"],
                alarm_rows(runs),
            )
        if len(runs):
            print_table("Faults", ["Figure", "Plants", "Least", "10%", "Median", "90%", "Greatest"], spread_rows(runs))
        if arguments.real:
            print_table("Real logs", ["Log", "Steps", *ALARMS, "relocked", "glitch"], real_rows(arguments.real, cache))


if __name__ == "__main__":
    main()
