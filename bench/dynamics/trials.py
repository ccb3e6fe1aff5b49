"""A seed's plant, the log of a random experiment on it, and a fresh test, all in natural units."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from loops import tune
from numpy.random import Generator
from plants import Array
from random_plants import RandomPlant, draw_plant, log_uniform, pick
from scipy.signal import lfilter

EXPERIMENTS = {
    "one step": 0.24,
    "few steps": 0.18,
    "random steps": 0.28,
    "set-point steps": 0.22,
    "fixed set-point": 0.08,
}
LOOPS = ("set-point steps", "fixed set-point")
# Longer than any lag that vep chooses.
WARM_UP = 120
# Rows to a settling time.
SHORTEST_SETTLING, LONGEST_SETTLING, SHORTEST_OVERSAMPLED_SETTLING = 10, 150, 200
TIME_STEPS = [1, 1, 1, 0.001, 0.02, 0.1, 0.25, 0.5, 2, 5, 10, 60]


@dataclass(frozen=True)
class Trial:
    traits: dict[str, str | float]
    inputs: list[str]
    targets: list[str]
    log: pd.DataFrame
    # The log, with its glitches struck out and bridged.
    tidied: pd.DataFrame
    test: pd.DataFrame
    # The test's targets, with no noise or disturbance.
    truth: Array
    # The deviation of each target's sensor.
    noise: Array
    # By target and input, at the medians of the log's inputs. An integrator's are NaN.
    gains: Array
    # In the time column's unit. NaN unless the plant is linear and settles.
    slowest_time_constant: float
    time_step: float
    # The undisturbed targets for any inputs, from rest.
    respond: Callable[[Array], Array]


@dataclass(frozen=True)
class Disturbance:
    place: str
    order: int
    time_constant: float
    # Its deviation, as a share of the input's span or of the response.
    share: float

    def draw(self, random: Generator, rows: int, spans: Array, responses: Array) -> tuple[Array, Array]:
        """What adds to the inputs, and what adds to the outputs. It starts from zero."""
        denominator = np.poly([np.exp(-1 / self.time_constant)] * self.order)
        deviation = np.linalg.norm(lfilter([1], denominator, np.eye(1, int(20 * self.time_constant) + 1)[0]))
        drift = lfilter([self.share / deviation], denominator, random.normal(size=(rows, len(responses))), axis=0)
        load = np.zeros((rows, len(spans)))
        load[:, 0] = drift[:, 0] * spans[0] * (self.place == "at the input")
        return load, drift * responses * (self.place == "at the output")


def draw_disturbance(random: Generator, experiment: str, settling: float) -> Disturbance:
    # With a fixed set-point, nothing else would move the loop.
    chance = {"fixed set-point": 1, "set-point steps": 0.7, "one step": 0.25}.get(experiment, 0.4)
    place = pick(random, {"none": 1 - chance, "at the input": chance / 2, "at the output": chance / 2})
    order = pick(random, {1: 0.5, 2: 0.5})
    share = log_uniform(random, 0.04, 0.15) if experiment == "fixed set-point" else log_uniform(random, 0.01, 0.08)
    return Disturbance(place, order, max(settling * log_uniform(random, 0.05, 0.6) / order, 1), share)


def draw_pace(random: Generator, experiment: str, inputs: int, is_oversampled: bool) -> tuple[int, float]:
    """The rows of the log, and those that the plant takes to settle."""
    fewest, most = {"one step": (1.6 * inputs, 4 * inputs), "few steps": (4, 12)}.get(experiment, (6, 40))
    settlings = log_uniform(random, fewest, most)
    if is_oversampled:
        rows = int(random.uniform(max(1000, fewest * SHORTEST_OVERSAMPLED_SETTLING), 3000))
        return rows, float(np.clip(rows / settlings, SHORTEST_OVERSAMPLED_SETTLING, 3 * SHORTEST_OVERSAMPLED_SETTLING))
    rows = int(log_uniform(random, *pick(random, {(100 * inputs, 1500): 0.95, (1500, 3000): 0.05})))
    return rows, float(np.clip(rows / settlings, SHORTEST_SETTLING, LONGEST_SETTLING))


def random_steps(random: Generator, rows: int, hold: float, low: float, high: float, is_balanced: bool) -> Array:
    """An integrator would run away, so a balanced level is followed by its opposite, as far as the range allows."""
    levels = random.uniform(low, high, rows)
    holds = np.ceil(hold * random.uniform(0.2, 1.8, rows)).astype(int)
    if is_balanced:
        levels, holds = np.column_stack([levels, (-levels).clip(low, high)]).ravel(), np.repeat(holds, 2)
    return np.asarray(levels[np.searchsorted(np.cumsum(holds), np.arange(rows), side="right")])


def few_steps(random: Generator, rows: int, count: int, start: float) -> Array:
    """Each moves by a fifth of the range at least."""
    levels = np.full(rows, start)
    for index in range(count):
        row = int(rows * (index + random.uniform(0.15, 0.6)) / (count + 0.5))
        levels[row:] = (levels[row] + 1 + random.uniform(0.4, 1.6)) % 2 - 1
    return levels


def single_steps(random: Generator, plant: RandomPlant, rows: int) -> Array:
    """One for each input in turn, with time to settle after it."""
    inputs = np.zeros((rows, plant.inputs))
    for index in range(plant.inputs):
        before, after = random.permutation([random.uniform(-1, -0.2), random.uniform(0.2, 1)])
        row = max(int(rows * (index + log_uniform(random, 0.02, 0.3)) / plant.inputs), 2)
        inputs[:row, index], inputs[row:, index] = 0 if plant.integrates else before, after
    return inputs


def planned_inputs(random: Generator, plant: RandomPlant, experiment: str, rows: int) -> Array:
    """In a loop, the first is the input that would hold the set-point."""
    if experiment == "one step":
        return single_steps(random, plant, rows)

    def few(count: int) -> Array:
        return few_steps(random, rows, count, 0.0 if plant.integrates else random.uniform(-1, 1))

    def many() -> Array:
        hold = min(plant.settling * log_uniform(random, 0.15, 1.2), rows / 10)
        return random_steps(random, rows, hold, -1, 1, plant.integrates)

    if experiment not in LOOPS:
        columns = [
            few(int(random.integers(2, 6))) if experiment == "few steps" else many() for _ in range(plant.inputs)
        ]
        return np.column_stack(columns)
    held = few(int(np.clip(rows / plant.settling / random.uniform(1, 3), 2, 15)))
    if experiment == "fixed set-point":
        held[:] = held[0]
    return np.column_stack([0.6 * held, *(0.3 * many() for _ in range(1, plant.inputs))])


def lead_in(random: Generator, plant: RandomPlant, planned: Array, experiment: str, is_at_rest: bool) -> Array:
    """Inputs before the log. The last move comes so late that the plant is still on its way."""
    if is_at_rest:
        return planned[:1]
    inputs = np.tile(planned[0], (int(plant.settling) + 1, 1))
    if experiment != "fixed set-point":
        moved = max(int(plant.settling * random.uniform(0.05, 0.4)), 1)
        inputs[:-moved] = random.uniform(-1, 1, plant.inputs) * (0.5 if experiment in LOOPS else 1)
    return inputs


def set_points(plant: RandomPlant, planned: Array) -> Array:
    if plant.integrates:
        return planned[:, 0]
    levels, places = np.unique(planned[:, 0], return_inverse=True)
    return np.array([plant.steady(np.array([level, *planned[0, 1:]]))[0] for level in levels])[places]


@dataclass(frozen=True)
class Rig:
    """A plant with its sensors and its surroundings, in the plant's own units."""

    plant: RandomPlant
    disturbance: Disturbance
    noise_share: float
    # How far the experiment moves each input, and each target.
    spans: Array
    responses: Array

    def upsets(self, random: Generator, rows: int, calm_rows: int) -> tuple[Array, Array]:
        """What adds to the inputs, and to the readings. The disturbance begins after `calm_rows`."""
        parts = self.disturbance.draw(random, rows - calm_rows, self.spans, self.responses)
        load, drift = (np.pad(own, [(calm_rows, 0), (0, 0)]) for own in parts)
        return load, drift + self.noise_share * self.responses * random.normal(size=drift.shape)

    def record(self, random: Generator, planned: Array, is_loop: bool) -> tuple[Array, Array]:
        """The inputs and the readings."""
        load, errors = self.upsets(random, len(planned), 1)
        if not is_loop:
            return planned, self.plant.run(planned + load) + errors
        inputs = planned.copy()
        if self.plant.integrates:
            inputs[:, 0] = 0
        return tune(random, self.plant).run(self.plant, inputs, set_points(self.plant, planned), load, errors)

    def test(self, random: Generator, logged: Array) -> tuple[Array, Array, Array]:
        """Inputs, readings and truth. The warm-up is undisturbed, so that the truth is the best forecast."""
        settling = self.plant.settling
        rows = WARM_UP + int(np.clip(10 * settling, 400, 3000))
        # A controller's brief kicks are not part of the range that a log has shown.
        ranges = np.quantile(logged, [0.02, 0.98], axis=0).T
        if len(np.unique(logged[:, 0])) < 10:
            ranges = np.column_stack([logged.min(axis=0), logged.max(axis=0)])
        columns = [random_steps(random, rows, 0.6 * settling, low, high, self.plant.integrates) for low, high in ranges]
        inputs = np.column_stack(columns)
        load, errors = self.upsets(random, rows, WARM_UP)
        truth = self.plant.run(inputs)
        return inputs, (self.plant.run(inputs + load) if load.any() else truth) + errors, truth


def draw_rig(random: Generator, plant: RandomPlant, experiment: str, planned: Array) -> Rig:
    if experiment in LOOPS:
        spans, responses = (
            np.ones(plant.inputs),
            np.abs([own[0].gain / plant.routes[0][0].gain for own in plant.routes]),
        )
    else:
        spans, responses = np.ptp(planned, axis=0), np.ptp(plant.run(planned), axis=0)
    disturbance = draw_disturbance(random, experiment, plant.settling)
    return Rig(plant, disturbance, log_uniform(random, 0.002, 0.05), spans, responses)


def draw_glitches(random: Generator, rows: int, responses: Array) -> Array:
    """Spikes in 0.5% to 4% of the readings, large enough to be seen in a plot."""
    shape = (rows, len(responses))
    signs = random.choice([-1, 1], shape if random.random() < 0.5 else 1)
    is_hit = random.permutation(rows * len(responses)).reshape(shape) < log_uniform(random, 0.005, 0.04) * np.prod(
        shape
    )
    return np.asarray(is_hit * signs * random.uniform(0.4, 2, shape) * responses)


@dataclass(frozen=True)
class Units:
    names: list[str]
    scales: Array
    offsets: Array

    def of(self, values: Array) -> pd.DataFrame:
        """With the digits of a good logger."""
        steps = 10 ** np.floor(np.log10(self.scales) - 4)
        return pd.DataFrame(
            (np.round((self.offsets + self.scales * values) / steps) * steps).round(12), columns=self.names
        )


def draw_units(random: Generator, letter: str, count: int) -> Units:
    scales = np.array([log_uniform(random, 0.05, 500) for _ in range(count)])
    offsets = [pick(random, {0: 0.2, 1: 0.3, log_uniform(random, 2, 30): 0.4, -3: 0.1}) for _ in range(count)]
    return Units(
        [letter] if count == 1 else [f"{letter}{index + 1}" for index in range(count)], scales, scales * offsets
    )


def draw(seed: int) -> Trial:
    random = np.random.default_rng(seed)
    experiment, is_oversampled = pick(random, EXPERIMENTS), random.random() < 0.12
    inputs = pick(random, {1: 0.85, 2: 0.15} if experiment == "one step" else {1: 0.62, 2: 0.26, 3: 0.12})
    rows, settling = draw_pace(random, experiment, inputs, is_oversampled)
    plant = draw_plant(random, inputs, settling)
    planned = planned_inputs(random, plant, experiment, rows)
    rig = draw_rig(random, plant, experiment, planned)

    is_at_rest = random.random() < (0.85 if experiment == "one step" else 0.5)
    planned = np.vstack([lead_in(random, plant, planned, experiment, is_at_rest), planned])
    logged, readings = rig.record(random, planned, experiment in LOOPS)
    test_inputs, test_readings, truth = rig.test(random, logged[-rows:])
    acts_before = random.random() < 0.4
    if acts_before:
        logged, test_inputs = (np.vstack([own[:1], own[:-1]]) for own in (logged, test_inputs))
    logged, readings = logged[-rows:], readings[-rows:]
    glitches = draw_glitches(random, rows, rig.responses) * (random.random() < 0.2)

    u, y = draw_units(random, "u", inputs), draw_units(random, "y", len(plant.routes))
    time_step = float(random.choice(TIME_STEPS))

    def table(inputs: Array, readings: Array) -> pd.DataFrame:
        time = pd.DataFrame({"time": (time_step * np.arange(len(inputs))).round(6)})
        return pd.concat([time, u.of(inputs), y.of(readings)], axis=1)

    def respond(given: Array) -> Array:
        inputs = (given - u.offsets) / u.scales
        return y.offsets + y.scales * plant.run(np.vstack([inputs[1:], inputs[-1:]]) if acts_before else inputs)

    main = plant.routes[0][0]
    gains = plant.gains(np.median(logged, axis=0)) * y.scales[:, None] / u.scales
    has_time_constant = plant.is_linear and not plant.integrates
    return Trial(
        traits={
            "plant": plant.kind,
            "experiment": experiment,
            "inputs": inputs,
            "targets": len(plant.routes),
            "sampling": "oversampled" if is_oversampled else "usual",
            "disturbance": rig.disturbance.place,
            "glitches": "some" if glitches.any() else "none",
            "start": "at rest" if is_at_rest else "moving",
            "input acts": "before" if acts_before else "after",
            "rows": rows,
            "order": len(main.poles),
            "law": main.law or "",
            "dead rows": round(main.dead_time, 2),
            "settling rows": round(settling),
            "noise share": round(rig.noise_share, 4),
        },
        inputs=u.names,
        targets=y.names,
        log=table(logged, readings + glitches),
        tidied=table(logged, np.where(glitches == 0, readings, np.nan)).interpolate(limit_direction="both"),
        test=table(test_inputs, test_readings),
        truth=y.offsets + y.scales * truth,
        noise=rig.noise_share * rig.responses * y.scales,
        gains=gains * np.nan if plant.integrates else gains,
        slowest_time_constant=plant.slowest_time_constant() * time_step if has_time_constant else np.nan,
        time_step=time_step,
        respond=respond,
    )
