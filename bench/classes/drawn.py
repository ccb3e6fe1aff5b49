"""Seeded classification problems of several kinds."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Labels = NDArray[np.int64]
# Draws so many rows, with their true classes.
Source = Callable[[int], tuple[Array, Labels]]

TEST_ROWS = 2000


@dataclass(frozen=True)
class Split:
    X: Array
    y: Labels
    X_test: Array
    y_test: Labels


def shares(random: np.random.Generator, classes: int) -> Array:
    weights = np.exp(0.6 * random.normal(size=classes))
    return np.asarray(weights / weights.sum())


def clouds(random: np.random.Generator, classes: int, inputs: int) -> Source:
    """Each class is one or two Gaussians of its own shape."""
    spacing = random.uniform(2.5, 5) * classes ** (0.5 / inputs) / np.sqrt(inputs)
    centres = spacing * random.normal(size=(classes, 2, inputs))
    centres[::2, 1] = centres[::2, 0]
    shapes = np.eye(inputs) + 0.6 * random.normal(size=(classes, inputs, inputs)) / np.sqrt(inputs)
    chances = shares(random, classes)

    def draw(rows: int) -> tuple[Array, Labels]:
        y = random.choice(classes, rows, p=chances)
        noise = np.einsum("rij,rj->ri", shapes[y], random.normal(size=(rows, inputs)))
        return centres[y, random.integers(2, size=rows)] + noise, y

    return draw


def machine(random: np.random.Generator, classes: int, inputs: int) -> Source:
    """Energies in bands: positive, skewed, in different units, and all raised by a load that no input tells."""
    levels, by_load = 0.5 * random.normal(size=(classes, inputs)), random.uniform(0.3, 1, inputs)
    units, scatter, chances = 10 ** random.uniform(-2, 3, inputs), random.uniform(0.2, 0.4), shares(random, classes)

    def draw(rows: int) -> tuple[Array, Labels]:
        y, load = random.choice(classes, rows, p=chances), random.uniform(-1, 1, (rows, 1))
        return units * np.exp(levels[y] + load * by_load + scatter * random.normal(size=(rows, inputs))), y

    return draw


def bands(random: np.random.Generator, classes: int, inputs: int) -> Source:
    """The classes are stretches of one smooth, noisy quantity that three inputs set."""
    weights, noise = random.normal(size=(3, min(3, inputs))), random.uniform(0.02, 0.2)

    def quantity(X: Array) -> Array:
        first, second, third = weights @ X[:, :3].T
        return np.asarray(first + np.sin(2 * second) + 0.5 * third**2 + noise * random.normal(size=len(X)))

    edges = np.quantile(quantity(random.uniform(-1, 1, (5000, inputs))), np.cumsum(shares(random, classes))[:-1])

    def draw(rows: int) -> tuple[Array, Labels]:
        X = random.uniform(-1, 1, (rows, inputs))
        return X, np.searchsorted(edges, quantity(X))

    return draw


def rules(random: np.random.Generator, classes: int, inputs: int) -> Source:
    """A chain of thresholds, as in an alarm system: the first that trips names the class."""
    watched, chances = random.integers(inputs, size=classes - 1), shares(random, classes)
    signs, limits = random.choice([-1, 1], classes - 1), []
    left = random.normal(size=(20000, inputs))
    for rule in range(classes - 1):
        values = signs[rule] * left[:, watched[rule]]
        limits.append(np.quantile(values, 1 - chances[rule] / chances[rule:].sum()))
        left = left[values <= limits[-1]]

    def draw(rows: int) -> tuple[Array, Labels]:
        X = random.normal(size=(rows, inputs))
        return X, np.column_stack([signs * X[:, watched] > limits, np.ones(rows, bool)]).argmax(axis=1)

    return draw


KINDS = [clouds, machine, bands, rules]


def problem(seed: int, classes: int | None = None, inputs: int | None = None, wrong: float = 0) -> Split:
    """`wrong` is the share of the training rows that get another label."""
    random = np.random.default_rng(seed)
    classes = classes or int(random.choice([3, 4, 6, 10]))
    inputs = inputs or int(random.choice([2, 4, 8, 16]))
    draw = KINDS[seed % len(KINDS)](random, classes, inputs)
    X, y = draw(classes * int(random.choice([15, 40, 120])))
    X_test, y_test = draw(TEST_ROWS)
    # The peers need five rows of a class for their own folds.
    common = np.flatnonzero(np.bincount(y) >= 5)
    is_kept, is_tested = np.isin(y, common), np.isin(y_test, common)
    y, y_test = np.searchsorted(common, y[is_kept]), np.searchsorted(common, y_test[is_tested])
    changed = random.random(len(y)) < wrong
    y[changed] = (y[changed] + random.integers(1, len(common), changed.sum())) % len(common)
    return Split(X[is_kept], y, X_test[is_tested], y_test)
