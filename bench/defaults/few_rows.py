"""A handful of bench points, beside least squares and PCHIP."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from measure import root_mean_square, side_by_side
from problems import Array, Problem, table_of
from scipy import stats
from scipy.interpolate import PchipInterpolator

CURVES: dict[str, Callable[[Array], Array]] = {
    "line": lambda x: 2 + 3 * x,
    "bow": lambda x: 2 + 3 * x + 1.2 * (x - 0.5) ** 2,
    "saturating": lambda x: 3 * (1 - np.exp(-4 * x)),
}
ROWS = [5, 6, 8, 12, 20]
SEEDS = 200
FRESH_ROWS = 100
NOISE_RANGE = np.log([0.005, 0.2])
BATTERY_ROWS = [11, 21, 41]


def draw(name: str, rows: int, seed: int) -> Problem:
    """Every second table has even inputs, and the others random ones."""
    random = np.random.default_rng([1000, rows, seed])
    noise = np.exp(random.uniform(*NOISE_RANGE))
    inputs = np.linspace(0, 1, rows) if seed % 2 else np.sort(random.random(rows))
    fresh = random.uniform(inputs[0], inputs[-1], FRESH_ROWS)
    train, test = (table_of(x, CURVES[name](x) + noise * random.normal(size=len(x))) for x in (inputs, fresh))
    return Problem(f"{name}, {rows} rows", train, test, CURVES[name](fresh))


def least_squares_width(problem: Problem) -> float:
    """The median width of the textbook 95% interval around a straight line."""
    (x, y), fresh = problem.train.to_numpy().T, problem.test.iloc[:, 0]
    variance = np.sum((y - np.polyval(np.polyfit(x, y, 1), x)) ** 2) / (len(x) - 2)
    leverage = 1 / len(x) + (fresh - x.mean()) ** 2 / np.sum((x - x.mean()) ** 2)
    return float(np.median(2 * stats.t.ppf(0.975, len(x) - 2) * np.sqrt(variance * (1 + leverage))))


def curves() -> pd.DataFrame:
    problems = [draw(name, rows, seed) for name in CURVES for rows in ROWS for seed in range(SEEDS)]
    runs = side_by_side(problems)
    runs["width over a line's"] = runs["valid_width"] / [least_squares_width(problem) for problem in problems]
    runs["flags a row"] = runs["outlier_share"] > 0
    columns = ["valid_coverage", "width over a line's", "flags a row", "exports", "seconds"]
    return runs.groupby("name", sort=False)[columns].mean()


def pchip_error(problem: Problem) -> float:
    source, target = problem.train.columns
    means = problem.train.groupby(source)[target].mean()
    return root_mean_square(PchipInterpolator(means.index, means)(problem.test[source]) - problem.test[target])


def battery(data: Path) -> pd.DataFrame:
    """Evenly spread rows of each temperature's discharge, judged on all its rows."""
    whole = pd.read_csv(data / "calibration" / "battery_a123_slow_discharge.csv")
    problems = []
    for columns in (["discharged_ah", "voltage"], ["voltage", "discharged_ah"]):
        for rows in BATTERY_ROWS:
            for _, curve in whole.groupby("temperature"):
                train = curve[columns].iloc[np.linspace(0, len(curve) - 1, rows).round().astype(int)]
                problems.append(Problem(f"{columns[1]}, {rows} rows", train, curve[columns]))
    runs = side_by_side(problems)
    ratios = (runs["rmse"] / [pchip_error(problem) for problem in problems]).groupby(runs["name"], sort=False)
    return pd.DataFrame({"least over PCHIP's": ratios.min(), "most over PCHIP's": ratios.max()})
