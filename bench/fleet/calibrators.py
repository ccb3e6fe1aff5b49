"""Ways to calibrate a new device. Every table has the columns `device` and `y`, and the inputs."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
from cli import Model, vep
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Basis: TypeAlias = Callable[[Array], Array]
# From one device's inputs and readings, and the inputs to predict at.
Calibrator: TypeAlias = Callable[[Array, Array, Array], Array]


def inputs_of(table: pd.DataFrame) -> Array:
    return np.asarray(table.drop(columns=["device", "y"], errors="ignore"), dtype=np.float64)


def predict_each(calibrator: Calibrator, points: pd.DataFrame, rows: pd.DataFrame) -> Array:
    predictions, given = pd.Series(np.nan, index=rows.index), dict(list(points.groupby("device")))
    for device, own in rows.groupby("device"):
        predictions[own.index] = calibrator(inputs_of(given[device]), given[device]["y"].to_numpy(), inputs_of(own))
    return np.asarray(predictions)


class Vep(Model):
    def __init__(self, table: pd.DataFrame, *options: str) -> None:
        super().__init__(table, "--target", "y", "--fleet", "device", *options)

    def given(self, points: pd.DataFrame, rows: pd.DataFrame, *options: str) -> pd.DataFrame:
        path = Path(self.folder.name) / "points.csv"
        points.to_csv(path, index=False)
        return self.predict(rows, "--given", str(path), *options).set_index(rows.index)

    def plan(self, points: int, candidates: pd.DataFrame) -> pd.DataFrame:
        planned = vep("plan", self.path, "--points", str(points), "--candidates", "-", table=candidates)
        return pd.read_csv(io.StringIO(planned), float_precision="round_trip")

    def tails(self, points: pd.DataFrame) -> Array:
        return np.asarray(pd.read_csv(io.StringIO(vep("calibrate", self.path, "-", table=points)))["tail_probability"])


class Polynomial:
    """Each device is a polynomial, whose coefficients have the fleet's mean and covariance. They are fitted by EM."""

    ROUNDS = 200

    def __init__(self, table: pd.DataFrame, basis: Basis) -> None:
        self.basis = basis
        devices = [(basis(inputs_of(own)), own["y"].to_numpy()) for _, own in table.groupby("device")]
        grams = np.array([terms.T @ terms for terms, _ in devices])
        self.mean = np.linalg.lstsq(basis(inputs_of(table)), table["y"])[0]
        self.covariance, self.noise = table["y"].var() * np.eye(len(self.mean)), 1e-4 * table["y"].var()
        for _ in range(self.ROUNDS):
            spreads = np.linalg.inv(grams / self.noise + np.linalg.inv(self.covariance))
            pulls = np.array([terms.T @ (y - terms @ self.mean) for terms, y in devices]) / self.noise
            weights = self.mean + np.einsum("dij,dj->di", spreads, pulls)
            squares = sum(((y - terms @ own) ** 2).sum() for (terms, y), own in zip(devices, weights, strict=True))
            self.noise = (squares + (grams * spreads).sum()) / len(table)
            self.mean, self.covariance = weights.mean(axis=0), np.cov(weights.T, bias=True) + spreads.mean(axis=0)

    def __call__(self, x: Array, y: Array, at: Array) -> Array:
        terms = self.basis(x)
        joint = terms @ self.covariance @ terms.T + self.noise * np.eye(len(y))
        weights = self.mean + self.covariance @ terms.T @ np.linalg.solve(joint, y - terms @ self.mean)
        return np.asarray(self.basis(at) @ weights)


def powers_of(table: pd.DataFrame, degree: int) -> Basis:
    """Every product of the scaled inputs up to a degree."""
    low, high = inputs_of(table).min(axis=0), inputs_of(table).max(axis=0)
    powers = np.array([own for own in np.ndindex(*[degree + 1] * len(low)) if sum(own) <= degree])
    return lambda x: np.prod((2 * (x - low) / (high - low) - 1)[:, None, :] ** powers, axis=2)


def mean_curve(table: pd.DataFrame) -> Basis:
    """Straight lines between the means of a shared grid of one input, or else a polynomial through all rows."""
    x = inputs_of(table)
    grid = table.groupby(x[:, 0])["y"].agg(["mean", "size"])
    if x.shape[1] == 1 and grid["size"].median() >= table["device"].nunique() / 2:
        return lambda at: np.interp(at[:, 0], grid.index, grid["mean"])
    basis = powers_of(table, 5 if x.shape[1] == 1 else 3)
    weights = np.linalg.lstsq(basis(x), table["y"])[0]
    return lambda at: basis(at) @ weights


def trim(mean: Basis) -> Calibrator:
    """A gain and an offset on the fleet's mean."""

    def calibrate(x: Array, y: Array, at: Array) -> Array:
        terms = np.column_stack([np.ones(len(x)), mean(x)])
        offset, gain = np.linalg.lstsq(terms, y - mean(x))[0]
        return np.asarray(offset + (1 + gain) * mean(at))

    return calibrate


def correction(mean: Basis) -> Calibrator:
    """The differences from the fleet's mean, joined by straight lines along the first input."""

    def calibrate(x: Array, y: Array, at: Array) -> Array:
        order = np.argsort(x[:, 0])
        return np.asarray(mean(at) + np.interp(at[:, 0], x[order, 0], (y - mean(x))[order]))

    return calibrate
