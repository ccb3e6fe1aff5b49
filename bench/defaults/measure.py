"""Fitting one problem, and what is measured of the fit."""

import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from cli import Model, vep
from problems import Array, Problem


def exports(model: Model) -> bool:
    try:
        vep("export", model.path, "-o", model.folder.name + "/exported")
    except RuntimeError:
        return False
    return True


def root_mean_square(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def coverage(at: pd.DataFrame, observed: Array) -> float:
    return float(np.mean((at["lower"] <= observed) & (observed <= at["upper"])))


def measure(problem: Problem, *options: str) -> dict[str, float | str]:
    """`rmse` is against the truth where that is known. `mse` and `nll` are for a standardised target."""
    model, observed = Model(problem.train, *options), problem.test.iloc[:, -1].to_numpy()
    deviation = problem.train.iloc[:, -1].std(ddof=0)
    at = model.predict(problem.test)
    valid = model.predict(problem.test, "--valid")
    info = model.info()
    truth = observed if problem.truth is None else problem.truth
    return {
        "name": problem.name,
        "rmse": root_mean_square(at["prediction"].to_numpy() - truth),
        "mse": np.mean((at["prediction"] - observed) ** 2) / deviation**2,
        "nll": -at["log_density"].mean() - np.log(deviation),
        "coverage": coverage(at, observed),
        "valid_coverage": coverage(valid, observed),
        "valid_width": np.median(valid["upper"] - valid["lower"]),
        "points": info["inducing_points"],
        "outlier_share": info["outlier_share"],
        "kilobytes": Path(model.path).stat().st_size / 1000,
        "exports": float(exports(model)),
        "seconds": model.seconds,
    }


def side_by_side(problems: Iterable[Problem], *options: str) -> pd.DataFrame:
    """One row for each problem. Each fit has a core of its own."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return pd.DataFrame(pool.map(lambda problem: measure(problem, "--threads", "1", *options), problems))


def one_by_one(problems: Iterable[Problem]) -> pd.DataFrame:
    """Each fit has the whole machine, so that its time is what a user sees."""
    return pd.DataFrame(measure(problem) for problem in problems)
