"""Simulated plants, each giving a log with its true values beside the readings."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray

Array = NDArray[np.float64]
# Takes the state, the inputs so far and a standard normal draw, and gives the next state.
Step = Callable[[Array, Array, float], list[float]]


@dataclass(frozen=True)
class Plant:
    name: str
    rows: int
    # The first elements of the state are the targets.
    start: list[float]
    step: Step
    # For each input: its range, and the most steps that a level is held for.
    inputs: list[tuple[float, float, int]]
    noise: float
    targets: int = 1

    def log(self, seed: int, rows: int | None = None) -> pd.DataFrame:
        """Columns u0.., y0.. for the readings, and true0.. ."""
        random, rows = np.random.default_rng(seed), rows or self.rows
        settling = 100
        inputs = np.column_stack([levels(random, rows + settling, *own) for own in self.inputs])
        states = [np.array(self.start)]
        for row in range(1, rows + settling):
            states.append(np.array(self.step(states[-1], inputs[: row + 1], random.standard_normal())))
        truth = np.array(states)[settling:, : self.targets]
        readings = truth + self.noise * random.standard_normal(truth.shape)
        parts = {"u": inputs[settling:], "y": readings, "true": truth}
        return pd.DataFrame({f"{name}{i}": own[:, i] for name, own in parts.items() for i in range(own.shape[1])})


def levels(random: Generator, rows: int, low: float, high: float, longest: int) -> Array:
    return np.repeat(random.uniform(low, high, rows), random.integers(1, longest + 1, rows))[:rows]


def root(level: float) -> float:
    return float(np.sqrt(max(level, 0.0)))


def spring(x: Array, u: Array, _: float) -> list[float]:
    speed = x[1] + 0.3 * (u[-2, 0] - 0.4 * x[1] - x[0] - 0.8 * x[0] ** 3)
    return [x[0] + 0.3 * speed, speed]


def tank(x: Array, u: Array, draw: float) -> list[float]:
    return [x[0] + 0.25 * u[-2, 0] - 0.15 * root(x[0]) + 0.005 * draw]


def narendra(x: Array, u: Array, _: float) -> list[float]:
    """The second example of Narendra and Parthasarathy, 1990."""
    return [x[0] * x[1] * (x[0] + 2.5) / (1 + x[0] ** 2 + x[1] ** 2) + u[-2, 0], x[0]]


def oven(x: Array, u: Array, _: float) -> list[float]:
    """A heater that acts after 15 steps, and a fan."""
    power = u[max(len(u) - 16, 0), 0] ** 2
    return [x[0] + 0.2 * (x[1] - x[0]), x[1] + 4 * power - (0.03 + 0.04 * u[-2, 1]) * (x[1] - 20)]


def two_tanks(x: Array, u: Array, _: float) -> list[float]:
    flow = 0.2 * root(x[0])
    return [x[0] + 0.3 * u[-2, 0] - flow, x[1] + flow + 0.1 * u[-2, 1] - 0.25 * root(x[1])]


def overflow(x: Array, u: Array, _: float) -> list[float]:
    """Only the lower of two tanks is measured, and both can run over."""
    flow = 0.06 * root(x[1])
    upper = x[1] + 0.05 * u[-2, 0] - flow
    return [min(x[0] + flow + 0.5 * max(upper - 9, 0) - 0.055 * root(x[0]), 9), min(upper, 9)]


def disturbed(x: Array, u: Array, draw: float) -> list[float]:
    return [1.5 * x[0] - 0.7 * x[1] + u[-2, 0] + 0.5 * u[max(len(u) - 3, 0), 0] + 0.1 * draw, x[0]]


def friction(x: Array, u: Array, _: float) -> list[float]:
    return [x[0] + 0.2 * (u[-2, 0] - 0.3 * np.tanh(8 * x[0]) - 0.4 * x[0])]


def valve(x: Array, u: Array, _: float) -> list[float]:
    return [1.3 * x[0] - 0.5 * x[1] + 0.2 * np.tanh(3 * u[-2, 0]), x[0]]


PLANTS = [
    Plant("Stiffening spring", 2000, [0, 0], spring, [(-1.5, 1.5, 20)], 0.03),
    Plant("Tank", 1000, [2], tank, [(0.1, 1.5, 40)], 0.04),
    Plant("Narendra's plant", 1000, [0, 0], narendra, [(-2, 2, 2)], 0.05),
    Plant("Oven with dead time", 2000, [40, 40], oven, [(0, 1, 50), (0, 1, 120)], 0.3),
    Plant("Two tanks, two sensors", 1500, [2, 2], two_tanks, [(0.1, 1.5, 30), (0, 1, 30)], 0.03, targets=2),
    Plant("Overflowing tanks", 1000, [4, 4], overflow, [(0.3, 5, 50)], 0.03),
    Plant("Disturbed linear plant", 600, [0, 0], disturbed, [(-1, 1, 8)], 0.3),
    Plant("Motor with friction", 1000, [0], friction, [(-1, 1, 25)], 0.02),
    Plant("Saturating valve", 400, [0, 0], valve, [(-1, 1, 10)], 0.03),
]


def spiked(table: pd.DataFrame, columns: list[str], seed: int, bursts: bool = False) -> pd.DataFrame:
    """Moves 5% of the readings by 1 to 5 deviations of their column, and 10 in a row of every 200 if asked."""
    random, table = np.random.default_rng(seed), table.copy()
    for column in columns:
        errors = random.uniform(1, 5, len(table)) * random.choice([-1, 1], len(table))
        is_hit = random.random(len(table)) < 0.05
        for first in range(100, len(table) - 10, 200) if bursts else []:
            errors[first : first + 10], is_hit[first : first + 10] = errors[first], True
        table[column] += table[column].std() * errors * is_hit
    return table
