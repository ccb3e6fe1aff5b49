"""A linear ARX model and sysidentpy's polynomial NARX, each with its size chosen by a held-out free run."""

import warnings
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np
from plants import Array

Size = TypeVar("Size")
# Takes the inputs and the readings of the warm-up, and gives the whole run.
Simulate = Callable[[Array, Array], Array]
# sysidentpy holds every candidate term of every row in memory.
MOST_NARX_ROWS = 20_000


def rmse(run: Array, truth: Array, warm_up: int) -> float:
    """Infinite for a run that diverged."""
    with np.errstate(all="ignore"):
        error = float(np.sqrt(np.mean((run - truth)[warm_up:] ** 2)))
    return error if np.isfinite(error) else np.inf


def best_of(
    sizes: Iterable[Size], fit: Callable[[Array, Array, Size], Simulate], u: Array, y: Array, warm_up: int
) -> Simulate:
    cut = 3 * len(y) // 4

    def held_out(size: Size) -> float:
        return rmse(fit(u[:cut], y[:cut], size)(u[cut:], y[cut : cut + warm_up]), y[cut:], warm_up)

    return fit(u, y, min(sizes, key=held_out))


def fit_arx(u: Array, y: Array, order: int) -> Simulate:
    def terms(u: Array, y: Array, row: int) -> Array:
        return np.concatenate([[1.0], y[row - order : row], u[row - order : row + 1].ravel()])

    weights = np.linalg.lstsq(np.array([terms(u, y, row) for row in range(order, len(y))]), y[order:])[0]

    def simulate(u: Array, start: Array) -> Array:
        run: Array = np.concatenate([start, np.zeros(len(u) - len(start))])
        with np.errstate(all="ignore"):
            for row in range(len(start), len(u)):
                run[row] = terms(u, run, row) @ weights
        return run

    return simulate


def arx(u: Array, y: Array, warm_up: int) -> Simulate:
    return best_of([order for order in (1, 2, 3, 4, 6, 10, 20) if order <= warm_up], fit_arx, u, y, warm_up)


def fit_narx(u: Array, y: Array, size: tuple[int, int]) -> Simulate:
    from sysidentpy.basis_function import Polynomial
    from sysidentpy.model_structure_selection import FROLS
    from sysidentpy.parameter_estimation import LeastSquares

    order, degree = size
    model = FROLS(
        ylag=order,
        xlag=order,
        n_info_values=30,
        info_criteria="bic",
        estimator=LeastSquares(),
        basis_function=Polynomial(degree=degree),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model.fit(X=u[-MOST_NARX_ROWS:], y=y[-MOST_NARX_ROWS:, None])

    def simulate(u: Array, start: Array) -> Array:
        first = len(start) - order
        with np.errstate(all="ignore"):
            run = model.predict(X=u[first:], y=start[first:, None])
        return np.concatenate([start[:first], run.ravel()])

    return simulate


def narx(u: Array, y: Array, warm_up: int) -> Simulate:
    return best_of([(2, 2), (2, 3), (4, 2), (4, 3), (8, 2)], fit_narx, u, y, warm_up)
