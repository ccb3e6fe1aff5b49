"""The problems that are scored: real tables cut into folds, and simulated ones."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]
CASES = Path(__file__).parents[2] / "vep-core" / "tests" / "cases"
FRESH_ROWS = 2000


@dataclass(frozen=True)
class Problem:
    """The target is the last column. `truth` is the noise-free target of the test rows, where it is known."""

    name: str
    train: pd.DataFrame
    test: pd.DataFrame
    truth: Array | None = None


def table_of(inputs: Array, target: Array) -> pd.DataFrame:
    return pd.DataFrame(inputs).add_prefix("x").assign(y=target)


def shuffled(table: pd.DataFrame, seed: int) -> pd.DataFrame:
    return table.iloc[np.random.default_rng(seed).permutation(len(table))]


def regression(data: Path, name: str, splits: int) -> Iterator[Problem]:
    """The paper's protocol, with the splits of bench/paper."""
    table = pd.read_csv(data / "regression" / f"{name}.csv")
    train_share, test_share = (0.7, 0.3) if len(table) < 2000 else (0.6, 0.2)
    for seed in range(splits):
        rows = shuffled(table, seed)
        yield Problem(name, rows[: int(train_share * len(rows))], rows[-int(test_share * len(rows)) :])


def calibration(data: Path) -> Iterator[Problem]:
    """Three of five folds. Rows at the ends of an input's range are always trained on."""
    second_targets = {"engine_b777": ["thrust", "sfc"], "motor_flux_map": ["psi_d", "psi_q"]}
    for path in sorted((data / "calibration").glob("*.csv")):
        whole = shuffled(pd.read_csv(path), 0)
        targets = second_targets.get(path.stem, [whole.columns[-1]])
        inputs = whole.drop(columns=targets)
        at_an_end = inputs.index.isin([*inputs.idxmin(), *inputs.idxmax()])
        for target in targets:
            table = inputs.assign(**{target: whole[target]})
            for fold in range(3):
                held_out = (np.arange(len(table)) % 5 == fold) & ~at_an_end
                yield Problem(path.stem + (f" {target}" if len(targets) > 1 else ""), table[~held_out], table[held_out])


@dataclass(frozen=True)
class Family:
    """A function of inputs that are uniform on (0, 1), with Gaussian noise."""

    function: Callable[[Array], Array]
    noise: float
    rows: int = 300
    inputs: int = 1
    relative_noise: bool = False

    def draw(self, name: str, seed: int) -> Problem:
        random = np.random.default_rng(seed)
        inputs = random.random((self.rows + FRESH_ROWS, self.inputs))
        # The test rows do not extrapolate.
        inputs[self.rows :] = inputs[self.rows :].clip(inputs[: self.rows].min(0), inputs[: self.rows].max(0))
        truth = self.function(inputs.T)
        noise = self.noise * random.normal(size=len(truth)) * (truth if self.relative_noise else 1)
        table = table_of(inputs, truth + noise)
        return Problem(name, table[: self.rows], table[self.rows :], truth[self.rows :])


def friedman(x: Array) -> Array:
    return np.asarray(10 * np.sin(np.pi * x[0] * x[1]) + 20 * (x[2] - 0.5) ** 2 + 10 * x[3] + 5 * x[4])


FAMILIES = {
    "wave": Family(lambda x: np.sin(12 * x[0]) / 2, 0.1),
    "knee": Family(lambda x: 3.6 + 0.5 * x[0] - 0.7 * np.exp(-30 * x[0]), 0.005),
    "knee, 60 rows": Family(lambda x: 3.6 + 0.5 * x[0] - 0.7 * np.exp(-15 * x[0]), 0.002, rows=60),
    "step": Family(lambda x: 0.6 * x[0] + 0.5 * np.tanh((x[0] - 0.4) / 0.01), 0.03),
    "peak": Family(lambda x: 0.3 * np.sin(4 * x[0]) + 2 * np.exp(-0.5 * ((x[0] - 0.6) / 0.015) ** 2), 0.05),
    "decades": Family(lambda x: np.exp(9 * x[0] - 2 * x[0] ** 2), 0.02, relative_noise=True),
    "logarithm": Family(lambda x: np.log(x[0] + 1e-3) + 0.5 * x[1], 0.03, inputs=2),
    "plateau": Family(lambda x: np.clip(3 * x[0] + x[1] - 1.5, 0, 1), 0.02, rows=500, inputs=2),
    "surface": Family(lambda x: np.sin(4 * x[0]) + 2 * x[1] * x[2] + x[3] ** 2, 0.1, rows=400, inputs=4),
    "idle inputs": Family(lambda x: np.sin(6 * x[2]) * np.cos(5 * x[9]), 0.1, rows=600, inputs=12),
    "wiggles": Family(lambda x: np.sin(250 * x[0]) + np.sin(90 * x[0]), 0.1, rows=1500),
}


def with_glitches(problem: Problem, seed: int, noise: float | None = None) -> Problem:
    """A fifth of the targets made bad, in a way that the seed picks, or raised by 5 to 15 times `noise`."""
    random, target = np.random.default_rng(1000 + seed), problem.train.iloc[:, -1].to_numpy()
    sizes = np.ptp(target) * random.uniform(0.3, 1.5, len(target))
    kinds = [
        target + sizes,
        target + sizes * random.choice([-1, 1], len(target)),
        np.where(random.random(len(target)) < 0.5, -9999, 0),
        target - 10 * sizes,
    ]
    bad = kinds[seed % len(kinds)] if noise is None else target + noise * random.uniform(5, 15, len(target))
    spoiled = np.where(random.permutation(len(target)) < len(target) / 5, bad, target)
    return replace(problem, train=problem.train.assign(**{problem.train.columns[-1]: spoiled}))


def mild_spikes(seed: int) -> tuple[Problem, Problem]:
    family = replace(FAMILIES["surface"], rows=200)
    clean = family.draw("200 rows, 4 inputs", seed)
    return clean, with_glitches(clean, seed, family.noise)


def smooth(rows: int) -> Iterator[Problem]:
    yield Family(friedman, 0.5, rows, 8).draw(f"Friedman, {rows:,} rows", 0)
    yield replace(FAMILIES["surface"], rows=rows).draw(f"surface, {rows:,} rows", 0)


def cases() -> Iterator[Problem]:
    """The test rows are those on which each case is judged."""
    thermistor, knee, light = (pd.read_csv(CASES / f"{name}.csv") for name in ("ntc-table", "ocv-knee", "daylight"))
    yield Problem("thermistor, kΩ", thermistor, thermistor)
    yield Problem("thermistor, °C", pd.read_csv(CASES / "ntc-inverse.csv"), pd.read_csv(CASES / "ntc-inverse-new.csv"))
    yield Problem("battery knee", knee, knee)
    yield Problem("daylight, noons", light, light[(light["day"] % 1 == 0.5) & (light["lux"] > 1000)])
    arm = Family(lambda x: np.sin(8 * x[4] - 4) * np.cos(6 * x[15] - 3), 0.1, rows=4800, inputs=32)
    yield arm.draw("2 inputs of 32", 0)
    random, time = np.random.default_rng(0), np.arange(1000.0)
    truth = 20 + 3 * np.sin(time / 80) + np.sin(time / 23)
    clean = table_of(time, truth + 0.2 * random.normal(size=1000))
    raised = clean.assign(y=clean["y"] + (random.random(1000) < 0.4) * random.uniform(2, 8, 1000))
    yield Problem("log, clean", clean, clean, truth)
    yield Problem("log, 40% raised", raised, clean, truth)
