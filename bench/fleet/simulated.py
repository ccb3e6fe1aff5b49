"""Simulated fleets, each drawn from a seed. Inputs run from -1 to 1."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from calibrators import Array

POWERS = np.array([(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2), (3, 0), (1, 2)])


def sensor_terms(x: Array) -> Array:
    return np.asarray(np.prod(x[:, None, :] ** POWERS, axis=2))


def grid(*counts: int) -> Array:
    return np.array(list(product(*(np.linspace(-1, 1, count) for count in counts))))


def frame(x: Array) -> pd.DataFrame:
    return pd.DataFrame(x, columns=["u", "v", "w"][: x.shape[1]])


@dataclass
class Fleet:
    """A device is some standard normal numbers, which `curve` turns into its values at the inputs."""

    random: np.random.Generator
    curve: Callable[[Array, Array], Array]
    numbers: int
    noise: float
    # The points of a full characterisation, and whether every device has the same.
    points: Array
    is_shared: bool

    def devices(self, count: int, odd_share: float = 0.0) -> Array:
        """The first of them, by this share, differ five times as much."""
        scales = np.where(np.arange(count) < odd_share * count, 5.0, 1.0)
        return np.asarray(scales[:, None] * self.random.normal(size=(count, self.numbers)))

    def anywhere(self, count: int) -> Array:
        return self.random.uniform(-1, 1, (count, self.points.shape[1]))

    def measure(self, devices: Array, points: Callable[[], Array], prefix: str = "new") -> pd.DataFrame:
        def rows(name: int, device: Array) -> pd.DataFrame:
            x = points()
            y = self.curve(device, x) + self.noise * self.random.normal(size=len(x))
            return frame(x).assign(device=f"{prefix}{name}", y=y)

        return pd.concat([rows(name, device) for name, device in enumerate(devices)], ignore_index=True)

    def characterise(self, count: int, odd_share: float = 0.0) -> pd.DataFrame:
        def points() -> Array:
            return self.points if self.is_shared else self.anywhere(len(self.points))

        return self.measure(self.devices(count, odd_share), points, "old")


def sensors(seed: int, points: tuple[int, int] = (6, 5)) -> Fleet:
    """A cubic in two inputs, whose coefficients differ by about 2% of the span and are correlated."""
    random = np.random.default_rng(seed)
    mean = random.normal(size=len(POWERS)) * [1, 0, 0.1, 0.05, 0.05, 0.02, 0.01, 0.01] + np.eye(len(POWERS))[1]
    sizes = 0.02 * np.array([1, 1, 0.3, 0.05, 0.2, 0.05, 0.01, 0.02]) * np.exp(0.5 * random.normal(size=len(POWERS)))
    mixing = np.eye(len(POWERS)) + 0.3 * random.normal(size=(len(POWERS),) * 2)
    root = sizes[:, None] * mixing / np.linalg.norm(mixing, axis=1)[:, None]
    noise = 10 ** random.uniform(-3.7, -2.7)
    return Fleet(
        random, lambda own, x: sensor_terms(x) @ (mean + root @ own), len(POWERS), noise, grid(*points), seed % 2 == 1
    )


# Each takes a device's change in its shape, and the first input.
SHAPES: dict[str, Callable[[float, Array], Array]] = {
    "a line": lambda change, u: u + change * u**2,
    "saturating": lambda change, u: 1 - np.exp(-2 * (1 + change) * (u + 1)),
    "exponential": lambda change, u: np.exp(2 * (1 + change) * u) / 4,
    "a knee": lambda change, u: np.logaddexp(0, 12 * (u - 0.3 - change)) / 6,
    "a step": lambda change, u: np.tanh(8 * (u + 0.2 - change)),
    "a peak": lambda change, u: 1 / (1 + (6 * (u - change)) ** 2),
    "a wave": lambda change, u: np.sin(5 * u + 3 * change),
}


# Each takes a device's change in its shape, and the input.
SMOOTH: list[Callable[[float, Array], Array]] = [
    lambda change, u: 1 / (1 + np.exp(0.7 * u * u - 3 * (1 + change) * (u + 0.2))),
    lambda change, u: np.exp(1.5 * (1 + change) * u) / 3,
    lambda change, u: np.sqrt(1.3 + change + u),
    lambda change, u: np.sin(2 * u + change),
    lambda change, u: np.tanh(2 * (1 + change) * u),
    lambda change, u: 1 / (1.6 + change + u),
]


def sparse(seed: int) -> Fleet:
    """A smooth shape with a gain and an offset, which all devices were measured at the same few points of."""
    random = np.random.default_rng(seed)
    shape, spread = SMOOTH[seed % len(SMOOTH)], 10 ** random.uniform(-2.3, -1.5)

    def curve(own: Array, x: Array) -> Array:
        offset, gain, change = spread * own
        return np.asarray(offset + (1 + gain) * shape(change, x[:, 0]))

    return Fleet(random, curve, 3, spread * 10 ** random.uniform(-1.8, -0.8), grid(int(random.integers(7, 14))), True)


def curves(seed: int) -> tuple[str, Fleet]:
    """One of the shapes, with a gain and an offset, and perhaps a second input that moves all three."""
    random = np.random.default_rng(seed)
    name = list(SHAPES)[seed % len(SHAPES)]
    spread, has_second = 10 ** random.uniform(-2.3, -1.3), random.random() < 0.4

    def curve(own: Array, x: Array) -> Array:
        offset, gain, change, drift = spread * own
        v = x[:, 1] if has_second else 0.0
        return np.asarray(offset + (1 + gain + 0.1 * v) * SHAPES[name](change, x[:, 0] + 0.05 * v) + (0.1 + drift) * v)

    points = grid(int(random.integers(15, 40)), *[4] * has_second)
    return name, Fleet(random, curve, 4, spread * 10 ** random.uniform(-1.7, -0.7), points, random.random() < 0.5)
