"""Ordinary tables, with every trait drawn at random from a seed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray
from problems import Array

# From points of the unit cube, one a row, to values.
Shape = Callable[[Array], Array]

FRESH_ROWS = 400
# In this order, the odds of 1 to 8 inputs.
INPUT_ODDS = np.array([8, 4, 3, 2, 1, 1, 0.5, 0.5])
ROWS_PER_INPUT = 5


@dataclass(frozen=True)
class Table:
    """The target `y` is the last column. `fresh` holds new rows without faults, and `truth` their noise-free target."""

    traits: dict[str, str | int]
    train: pd.DataFrame
    fresh: pd.DataFrame
    truth: Array
    # For each input with which the truth only rises or only falls: 1 or -1.
    directions: dict[str, int]


def log_uniform(random: Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def pick(random: Generator, odds: dict[str, float]) -> str:
    weights = np.array(list(odds.values()))
    return str(random.choice(list(odds), p=weights / weights.sum()))


def curve(random: Generator, kind: str) -> Shape:
    """A function of one number between 0 and 1."""
    place, width = random.uniform(0.25, 0.75), log_uniform(random, 0.04, 0.2)
    bow, rate = random.choice([-1, 1]) * log_uniform(random, 0.03, 1.5), log_uniform(random, 2, 10)
    curves: dict[str, list[Shape]] = {
        "line": [lambda t: t],
        "bow": [lambda t: t + bow * (t - 0.5) ** 2, lambda t: t + bow * (t - place) ** 3],
        "saturation": [lambda t: 1 - np.exp(-rate * t), lambda t: t / (t + 1 / rate), lambda t: np.tanh(rate * t / 2)],
        "knee": [
            lambda t: 0.2 * t + np.logaddexp(0, (t - place) * 6 / width) * width / 2,
            lambda t: 0.3 * t - np.exp(-t * 2 / width),
        ],
        "peak": [
            lambda t: np.exp(-0.5 * ((t - place) / width) ** 2) + 0.2 * t,
            lambda t: 1 / (1 + ((t - place) / width) ** 2),
        ],
        "plateau": [lambda t: np.minimum(t, place), lambda t: np.tanh((t - place) / width)],
        "zeros": [lambda t: np.maximum(t - place, 0), lambda t: np.maximum(t - place, 0) ** 2],
        "wave": [lambda t: np.sin(rate * t + 6 * place)],
    }
    return curves[kind][random.integers(len(curves[kind]))]


def surface(random: Generator, kind: str, inputs: int) -> Shape:
    """A function of so many inputs that all matter."""
    weights = random.uniform(0.3, 1, inputs)
    weights /= weights.sum()
    signs = random.choice([-1, 1], inputs)
    decades, offset = random.uniform(1.5, 4), log_uniform(random, 0.1, 1)

    def along(points: Array) -> Array:
        return np.asarray((0.5 + signs * (points - 0.5)) @ weights)

    if kind == "step":
        return lambda points: np.tanh((along(points) - 0.5) * 60) + 0.3 * points[:, 0]
    if kind == "ratio":
        return lambda points: (offset + along(points)) / (offset + points[:, -1])
    if kind == "product":
        return lambda points: np.prod(offset + points[:, :3], axis=1) + points[:, 3:].sum(axis=1) * 0.2
    if kind == "decades":
        return lambda points: 10 ** (decades * along(points))
    main = curve(random, kind)
    if kind == "zeros" or random.random() < 0.4:
        return lambda points: main(along(points))
    others = [curve(random, "line" if kind == "line" else pick(random, {"line": 2, "bow": 1})) for _ in range(inputs)]
    return lambda points: (
        main(points[:, 0]) + sum(weights[i] * signs[i] * others[i](points[:, i]) for i in range(1, inputs))
    )


def design(random: Generator, layout: str, rows: int, inputs: int) -> tuple[Array, Array]:
    """The rows' points in the unit cube, in the order of the file, and fresh points among them."""
    count = rows + FRESH_ROWS
    points = random.random((count, inputs))
    if layout == "grid":
        levels = max(2, round(rows ** (1 / inputs)))
        nodes = np.sort(random.permutation(levels**inputs)[:rows])
        points[:rows] = np.column_stack(np.unravel_index(np.resize(nodes, rows), [levels] * inputs)) / (levels - 1)
    elif layout in ("sweep", "set points"):
        points[:rows, 0] = np.linspace(0, 1, rows)
    elif layout == "replicates":
        sites = max(rows // int(random.integers(2, 6)), min(rows, 3 + 2 * inputs))
        points[:sites, 0] = np.linspace(0, 1, sites)
        points[:rows] = points[np.sort(np.arange(rows) % sites) if random.random() < 0.5 else np.arange(rows) % sites]
    elif layout == "clusters":
        centres = random.random((random.integers(3, 9), inputs))
        points = centres[np.arange(count) % len(centres)] + 0.04 * random.standard_normal((count, inputs))
    elif layout == "skewed":
        points = np.exp(random.uniform(0.6, 1.3) * random.standard_normal((count, inputs)))
    elif layout == "collinear":
        points[:, 1:] = points[:, :1] + log_uniform(random, 0.02, 0.3) * (points[:, 1:] - 0.5)
    low, high = points[:rows].min(axis=0), points[:rows].max(axis=0)
    points = (points - low) / np.where(high > low, high - low, 1)
    inside = ((points[rows:] >= 0) & (points[rows:] <= 1)).all(axis=1)
    return points[:rows], points[rows:][inside]


def spoil(random: Generator, fault: str, train: pd.DataFrame, noise: float) -> None:
    """Puts the fault into the table."""
    rows, target = len(train), train["y"].to_numpy().copy()
    spread = target.std()

    def offsets(count: int) -> Array:
        sizes = np.exp(random.uniform(np.log(0.5), np.log(8), count)) * max(spread, 20 * noise)
        return np.asarray(random.choice([-1, 1], count) * sizes)

    if fault == "glitches":
        hit = random.permutation(rows)[: max(1, round(rows * random.uniform(0.01, 0.12)))]
        stuck = random.choice([0.0, -9999.0])
        target[hit] = stuck if random.random() < 0.3 else target[hit] + offsets(len(hit))
    elif fault == "bursts":
        for _ in range(1 + rows // 300):
            length = random.integers(2, max(3, min(rows // 10, 10)) + 1)
            first = random.integers(1, rows - length)
            target[first : first + length] += offsets(1) * (1 + 0.1 * random.integers(2) * random.normal(size=length))
    elif fault == "wild inputs":
        column = random.choice([name for name in train.columns if name.startswith("x")])
        hit = random.permutation(rows)[: random.integers(1, 2 + rows // 100)]
        train.loc[hit, column] = random.choice([-9999.0, 65535.0, 1e6]) * max(1, train[column].abs().max() // 100)
    train["y"] = target


def draw_traits(random: Generator) -> dict[str, str | int]:
    rows = int(log_uniform(random, 5, 25) if random.random() < 1 / 3 else log_uniform(random, 25, 2001))
    odds = INPUT_ODDS[: rows // ROWS_PER_INPUT]
    inputs = 1 + int(random.choice(len(odds), p=odds / odds.sum()))
    active = max(1, inputs - int(random.binomial(inputs, 0.25)))
    layouts = {"random": 3, "grid": 2, "sweep": 2, "replicates": 1.5, "clusters": 1, "skewed": 1.5}
    layout = pick(random, layouts | ({"collinear": 1.5} if inputs > 1 else {"set points": 2}))
    shapes = {"line": 2, "bow": 2, "saturation": 2, "decades": 1.0}
    if layout != "set points":
        shapes |= {"knee": 1.5, "peak": 1, "plateau": 1, "zeros": 1, "wave": 0.5}
    if active > 1:
        shapes |= {"step": 1, "ratio": 1.5, "product": 1.5}
    faults = {"clean": 5.0, "glitches": 2.5 * (rows >= 8), "bursts": 1.2 * (rows >= 20), "wild inputs": rows >= 8}
    extras = {"none": 7.0, "rounded": layout != "set points", "categories": 1.3 * (rows >= 15)}
    return {
        "rows": rows,
        "inputs": inputs,
        "active": active,
        "layout": layout,
        "shape": pick(random, shapes),
        "extra": pick(random, extras),
        "fault": pick(random, faults),
    }


def draw_levels(random: Generator, rows: int, fresh: int) -> NDArray[np.int64]:
    """A category for each row. The last one is rare among the table's rows, but not among the fresh ones."""
    common = int(random.integers(2, min(6, rows // 5)))
    levels = random.permutation(np.arange(rows) % common)
    levels[random.permutation(rows)[: random.integers(2, 3 + min(3, rows // 20))]] = common
    return np.concatenate([levels, random.choice(levels, fresh - fresh // 20), np.full(fresh // 20, common)])


def directions_of(shape: Shape, inputs: int) -> dict[str, int]:
    probes, found = np.random.default_rng(0).random((2000, inputs)) * 0.99, {}
    for column, step in enumerate(0.01 * np.eye(inputs)):
        changes = shape(probes + step) - shape(probes)
        if changes.min() >= -1e-12 or changes.max() <= 1e-12:
            found[f"x{column}"] = 1 if changes.sum() > 0 else -1
    return found


def draw(seed: int) -> Table:
    random = np.random.default_rng(seed)
    traits = draw_traits(random)
    rows, inputs, active = (int(traits[name]) for name in ("rows", "inputs", "active"))
    layout, kind = str(traits["layout"]), str(traits["shape"])
    points = np.vstack(design(random, layout, rows, inputs))
    shape = surface(random, kind, active)
    truth = shape(points[:, :active])
    # The noise's deviation, as a share of the truth's spread or, over decades, of each value.
    share = log_uniform(random, 0.002, 0.15)
    errors = share * random.standard_normal(len(points))
    spread = truth.std() or 1.0

    if layout == "set points":
        # A reference is set to round values, in several sweeps, and the input is what a sensor reads of it.
        count = max(rows // int(random.integers(1, 4)), min(rows, 5))
        points[:rows, 0] = np.arange(rows) % count / (count - 1)
        grid = np.linspace(-0.05, 1.05, 4001)
        response = np.cumsum(np.abs(np.gradient(shape(np.clip(grid, 0, 1)[:, None]))))
        response = response / response[-1] + random.uniform(0.05, 0.5) * grid
        observed = points[:, 0].copy()
        points[:, 0] = np.interp(observed + 0.1 * errors, grid, response)
        truth, spread = observed + 0.1 * errors, observed.std()
    elif kind == "decades":
        observed = truth * np.exp(errors)
    else:
        observed = truth + spread * errors * (truth != 0 if kind == "zeros" and random.random() < 0.5 else 1)

    scales = 10 ** random.uniform(-2, 3, inputs)
    table = pd.DataFrame(scales * (points + random.choice([0, -0.5, 0.2, 3], inputs))).add_prefix("x")
    if traits["extra"] == "categories":
        levels = draw_levels(random, rows, len(points) - rows)
        shifts = spread * log_uniform(random, 0.2, 2) * random.standard_normal(levels.max() + 1)[levels]
        truth, observed, table["kind"] = truth + shifts, observed + shifts, np.array(list("ABCDEF"))[levels]
    if traits["extra"] == "rounded":
        step = spread * log_uniform(random, 0.02, 0.6)
        observed = (step * np.round(observed / step)).astype(np.float64)
    scale = 10 ** random.uniform(-2, 3)
    level = 0 if kind in ("zeros", "decades") else spread * random.choice([0, 3, 20])
    truth, table["y"] = scale * (truth + level), scale * (observed + level)

    train, fresh = table[:rows].copy(), table[rows:]
    spoil(random, str(traits["fault"]), train, float((table["y"] - truth).std()))
    directions = {"x0": 1} if layout == "set points" else directions_of(shape, active)
    return Table(traits, train, fresh, truth[rows:], directions)
