"""One seeded problem of each kind in which the user knows something, fitted with that knowledge and by a peer."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import tables
from cli import Model
from measure import coverage, root_mean_square
from numpy.random import Generator
from problems import Array
from scipy.interpolate import PchipInterpolator
from tables import log_uniform

Run = dict[str, float | str]
Curve = Callable[[Array], Array]

OUTLIER_WEIGHT = 0.2
GRID = np.linspace(0, 1, 1001)
MONOTONE_KINDS = ["line", "bow", "saturation", "knee", "plateau", "zeros"]
# These have no flat stretch, so they can meet a rail at one place.
STRICT_KINDS = ["line", "bow", "saturation", "knee"]


def fit(table: pd.DataFrame, *options: str) -> Model:
    return Model(table, "--threads", "1", "--target", "y", *options)


def medians(model: Model, x: Array) -> Array:
    return np.asarray(model.predict(pd.DataFrame({"x": x}))["prediction"])


def warnings(model: Model) -> str:
    return " ".join(model.info()["warnings"])


def rising_curve(random: Generator, kinds: list[str]) -> tuple[str, Curve]:
    """One of the sweep's curves, scaled to rise from 0 to 1."""
    kind = str(random.choice(kinds))
    shape = tables.curve(random, kind)
    while np.diff(shape(GRID)).min() < 0:
        shape = tables.curve(random, kind)
    low, high = shape(GRID)[[0, -1]]
    return kind, lambda t: (shape(t) - low) / (high - low)


def worst_fall(model: Model, table: tables.Table) -> float:
    """The largest setback along lines that reach beyond the ranges, as a share of the line's largest value."""
    worst, steps = 0.0, np.linspace(-0.5, 1.5, 1001)
    for name, direction in table.directions.items():
        low, high = table.fresh[name].min(), table.fresh[name].max()
        lines = table.fresh.iloc[np.repeat(np.arange(min(len(table.fresh), 6)), len(steps))].drop(columns="y")
        lines[name] = np.resize(low + (high - low) * steps, len(lines))
        values = direction * model.predict(lines)["prediction"].to_numpy().reshape(-1, len(steps))
        setbacks = (np.maximum.accumulate(values, axis=1) - values).max(axis=1)
        worst = max(worst, float((setbacks / np.maximum(np.abs(values).max(axis=1), table.truth.std())).max()))
    return worst


def monotone(seed: int) -> Run | None:
    """A table of the sweep, if its truth is monotone in some input."""
    table = tables.draw(seed)
    if not table.directions:
        return None
    options = [
        word for name, sign in table.directions.items() for word in ("--rising" if sign > 0 else "--falling", name)
    ]
    free, declared = fit(table.train), fit(table.train, *options)
    at, free_at = declared.predict(table.fresh, "--valid"), free.predict(table.fresh)
    return {
        **table.traits,
        "error": root_mean_square(at["prediction"].to_numpy() - table.truth),
        "peer": root_mean_square(free_at["prediction"].to_numpy() - table.truth),
        "coverage": coverage(at, table.fresh["y"].to_numpy()),
        "fall": worst_fall(declared, table),
        "warnings": warnings(declared),
        "seconds": declared.seconds,
        "free_seconds": free.seconds,
    }


def precise(seed: int) -> Run:
    random = np.random.default_rng(seed)
    kind, curve = rising_curve(random, MONOTONE_KINDS)
    x = np.linspace(0, 1, 11)
    table = pd.DataFrame({"x": x, "y": curve(x) + log_uniform(random, 1e-4, 1e-3) * random.standard_normal(len(x))})
    model = fit(table, "--rising", "x")
    return {
        "shape": kind,
        "error": root_mean_square(medians(model, GRID) - curve(GRID)),
        "peer": root_mean_square(PchipInterpolator(x, table["y"])(GRID) - curve(GRID)),
        "free": root_mean_square(medians(fit(table), GRID) - curve(GRID)),
        "warnings": warnings(model),
    }


def railed(seed: int) -> Run:
    """A third of the readings are on a rail. Errors are taken where the unrailed rows' truth is below it."""
    random = np.random.default_rng(seed)
    rows, inputs = int(log_uniform(random, 12, 1500)), int(random.choice([1, 1, 2, 3]))
    inputs = min(inputs, rows // 12)
    kind, curve = rising_curve(random, STRICT_KINDS)
    points = random.random((rows + tables.FRESH_ROWS, inputs))
    if random.random() < 0.5:
        points[:rows, 0] = np.linspace(0, 1, rows)
    truth = random.choice([-1, 1]) * (curve(points[:, 0]) + points[:, 1:] ** 2 @ random.uniform(0.1, 0.5, inputs - 1))
    observed = truth + log_uniform(random, 0.002, 0.1) * truth.std() * random.standard_normal(len(truth))
    rail = float(np.quantile(observed[:rows], 2 / 3))
    table = pd.DataFrame(points).add_prefix("x").assign(y=np.minimum(observed, rail))
    train, fresh, is_below = table[:rows], table[rows:], truth[rows:] < rail
    model = fit(train, "--limits", f"..{rail!r}")
    at = model.predict(fresh, "--valid")

    def error(own: pd.DataFrame) -> float:
        return root_mean_square((np.minimum(own["prediction"].to_numpy(), rail) - truth[rows:])[is_below])

    return {
        "shape": kind,
        "rows": rows,
        "inputs": inputs,
        "error": error(at),
        "peer": error(fit(train[train["y"] < rail]).predict(fresh)),
        "free": error(fit(train).predict(fresh)),
        "coverage": coverage(at[is_below], fresh["y"].to_numpy()[is_below]),
        "beyond": float(
            (at[["prediction", "lower", "upper", "latent_lower", "latent_upper"]] > rail + 1e-15).any(axis=None)
        ),
        "warnings": warnings(model),
        "seconds": model.seconds,
    }


def uncertain(seed: int) -> Run:
    """A polynomial, read by three instruments whose uncertainties span 40 to 1. The peer is spared the glitches."""
    random = np.random.default_rng(seed)
    rows, degree = int(log_uniform(random, 20, 1000)), int(random.integers(1, 4))
    x = random.random(rows + 3 * tables.FRESH_ROWS)
    coefficients = [0, 1, *random.choice([-1, 1], degree - 1) * random.uniform(0.1, 1, degree - 1)]
    truth = np.polynomial.Polynomial(coefficients)(2 * x - 1)
    groups = np.arange(len(x)) % 3
    u = log_uniform(random, 0.001, 0.02) * np.array([1, 6, 40])[groups]
    y = truth + u * random.standard_normal(len(x))
    is_glitch = (random.random(rows) < 0.05) & (seed % 2 == 1)
    y[:rows] += is_glitch * random.choice([-1, 1], rows) * u[:rows] * random.uniform(15, 60, rows)
    table = pd.DataFrame({"x": x, "u": u, "y": y})
    train, fresh = table[:rows], table[rows:]
    model, clean = fit(train, "--uncertainty", "u"), train[~is_glitch]
    at, is_rejected = model.predict(fresh, "--valid"), model.predict(train)["weight"].to_numpy() < OUTLIER_WEIGHT
    peer = np.polynomial.Polynomial.fit(clean["x"], clean["y"], degree, w=1 / clean["u"])
    observed = fresh["y"].to_numpy()
    return {
        "shape": f"degree {degree}",
        "rows": rows,
        "error": root_mean_square(at["prediction"].to_numpy() - truth[rows:]),
        "peer": root_mean_square(peer(x[rows:]) - truth[rows:]),
        "free": root_mean_square(medians(fit(train[["x", "y"]]), x[rows:]) - truth[rows:]),
        **{f"coverage {own}": coverage(at[groups[rows:] == own], observed[groups[rows:] == own]) for own in range(3)},
        "glitches": float(is_glitch.sum()),
        "rejected glitches": float((is_rejected & is_glitch).sum()),
        "rejected readings": float((is_rejected & ~is_glitch).sum()),
        "warnings": warnings(model),
    }


def inverse(seed: int) -> Run:
    """A reading without a solution counts as missed."""
    random = np.random.default_rng(seed)
    rows, (kind, curve) = int(log_uniform(random, 8, 300)), rising_curve(random, MONOTONE_KINDS)
    x = np.concatenate([np.linspace(0, 1, rows), random.random(tables.FRESH_ROWS)])
    table = pd.DataFrame({"x": x, "y": curve(x) + log_uniform(random, 0.001, 0.04) * random.standard_normal(len(x))})
    found: Run = {"shape": kind, "rows": rows}
    for name, options in ("coverage", ["--rising", "x"]), ("free coverage", []):
        found[name] = coverage(fit(table[:rows], *options).predict(table[rows:][["y"]], "--solve", "x"), x[rows:])
    return found
