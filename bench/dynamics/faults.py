"""What a plant's filter makes of each kind of fault. Every fault is in the first input or the first target."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from filters import Filter, Standalone
from numpy.random import Generator
from numpy.typing import NDArray
from plants import Array
from trials import Trial, random_steps

Figures = dict[str, float]
ALARMS = ["stuck", "drifting"]
# The rows before any fault, those from one brief fault to the next, and those that one may take to fade.
CALM_ROWS, FAULT_SPACING, RECOVERY_ROWS = 400, 200, 50
FAULTS_OF_A_KIND = 12


def rms(values: "Array | pd.Series[float]") -> float:
    return float(np.sqrt(np.nanmean(np.square(values))))


class Scene:
    """A fresh run of a trial's plant within the log's ranges, with its sensor and no disturbance."""

    def __init__(self, trial: Trial, filter: Filter, step: float, random: Generator) -> None:
        self.trial, self.filter, self.step, self.random = trial, filter, step, random
        self.ranges = trial.test[trial.inputs].agg(["min", "max"]).to_numpy(float).T
        self.noise = float(np.hypot(trial.noise[0], step / np.sqrt(12)))
        self.inputs = self.steps(CALM_ROWS + FAULT_SPACING * FAULTS_OF_A_KIND, 0.6)
        self.truth = trial.respond(self.inputs)
        self.readings = self.read(self.truth)
        self.clean = filter.run(self.inputs, self.readings)

    def steps(self, rows: int, settlings: float) -> Array:
        hold = settlings * float(self.trial.traits["settling rows"])
        if self.trial.traits["plant"] == "integrating":
            # The test's inputs are balanced, which keeps an integrator within its range.
            return np.resize(self.trial.test[self.trial.inputs].to_numpy(float), (rows, len(self.ranges)))
        return np.column_stack([random_steps(self.random, rows, hold, low, high, False) for low, high in self.ranges])

    def read(self, truth: Array) -> Array:
        return coarse(truth + self.trial.noise * self.random.normal(size=truth.shape), self.step)

    def error(self, run: pd.DataFrame, rows: slice | NDArray[np.int_]) -> float:
        return rms((run["cleaned"].to_numpy() - self.truth[:, 0])[rows])


def coarse(readings: Array, step: float) -> Array:
    """Rounds the first target, unless the step is 0."""
    rounded = readings.copy()
    if step:
        rounded[:, 0] = step * np.round(readings[:, 0] / step)
    return rounded


def health(scene: Scene) -> Figures:
    test = scene.trial.test
    disturbed = coarse(test[scene.trial.targets].to_numpy(float), scene.step)
    resting = scene.steps(3000, 8)
    runs = {
        "moving": scene.clean,
        "disturbed": scene.filter.run(test[scene.trial.inputs].to_numpy(float), disturbed),
        "resting": scene.filter.run(resting, scene.read(scene.trial.respond(resting))),
    }
    figures = {f"{name} rows": float(len(run)) for name, run in runs.items()}
    words = [*ALARMS, "relocked"]
    return figures | {f"{name} {word}": (run["status"] == word).sum() for name, run in runs.items() for word in words}


def stuck(scene: Scene) -> Figures:
    readings, rows = scene.readings.copy(), slice(CALM_ROWS, CALM_ROWS + 600)
    readings[rows, 0] = readings[CALM_ROWS, 0]
    run = scene.filter.run(scene.inputs, readings)
    moved = np.abs(scene.truth[rows, 0] - scene.truth[CALM_ROWS, 0]) > 10 * scene.noise
    flagged = (run["status"][rows] == "stuck").to_numpy()
    if not moved[:-30].any():
        return {}
    return {"stuck delay": flagged.argmax() - moved.argmax() if flagged.any() else np.inf}


def load(scene: Scene) -> Figures:
    """An unlogged step of a third of the input's range."""
    loaded = scene.inputs.copy()
    low, high = scene.ranges[0]
    loaded[CALM_ROWS:, 0] += (high - low) / 3 * np.sign(low + high - 2 * loaded[CALM_ROWS, 0])
    rows = slice(CALM_ROWS, CALM_ROWS + 200)
    truth = scene.trial.respond(loaded[: rows.stop])
    readings, figures = scene.read(truth), {}
    for name, options in {"load": [], "load, patient": ["--follow", "24"]}.items():
        run = scene.filter.run(scene.inputs[: rows.stop], readings, *options)
        is_discarded = (run["weight"][rows] < 0.2).to_numpy()
        figures[f"{name} discards"] = float(np.cumprod(is_discarded[is_discarded.argmax() :]).sum())
        figures[f"{name} worst"] = np.abs(run["cleaned"] - truth[:, 0])[rows].max() / scene.noise
    return figures


def drift(scene: Scene) -> Figures:
    """The sensor drifts by a twentieth of its noise in each step."""
    ramp = np.maximum(np.arange(len(scene.truth)) - CALM_ROWS, 0) / 20
    drifted = scene.truth.copy()
    drifted[:, 0] += scene.noise * ramp
    flagged = (scene.filter.run(scene.inputs, scene.read(drifted))["status"] == "drifting").to_numpy()
    return {"drift size": ramp[flagged.argmax()] if flagged.any() else np.inf}


def gain(scene: Scene) -> Figures:
    """The inputs have 70% of the effect that they had."""
    middle = scene.ranges.mean(axis=1)
    truth = scene.trial.respond(middle + 0.7 * (scene.inputs - middle))
    readings = scene.read(truth)
    runs = (scene.filter.run(scene.inputs, readings, *options) for options in ([], ["--gain", "0.5..2"]))
    plain, learned = (rms((run["prediction"] - truth[:, 0])[CALM_ROWS:]) for run in runs)
    unneeded = scene.error(scene.filter.run(scene.inputs, scene.readings, "--gain", "0.5..2"), slice(CALM_ROWS, None))
    return {
        "gain ratio": learned / plain,
        "idle gain ratio": unneeded / scene.error(scene.clean, slice(CALM_ROWS, None)),
    }


def brief_faults(scene: Scene) -> Iterator[tuple[str, Array, Array]]:
    random, (low, high) = scene.random, scene.ranges[0]
    span = float(np.ptp(scene.trial.tidied[scene.trial.targets[0]]))

    def side() -> int:
        return int(random.choice([-1, 1]))

    def size(count: int | None = None) -> Array:
        return np.asarray(np.maximum(span * random.uniform(0.3, 1.5, count), 20 * scene.noise))

    # Whether each is in the input, and what it makes of some values.
    kinds: dict[str, tuple[bool, Callable[[Array], Array | float]]] = {
        "marker": (False, lambda own: own[0] - 9999 * span),
        "burst": (False, lambda own: own + side() * size()),
        "garbage": (False, lambda own: own + side() * size(len(own))),
        "gap": (False, lambda _: np.nan),
        "wild input": (True, lambda _: low - 9999 * (high - low) - abs(low)),
        "wrong input": (True, lambda _: 0.5 * (low + high) + side() * random.uniform(2, 9) * (high - low)),
    }
    for name, (is_input, spoil) in kinds.items():
        inputs, readings = scene.inputs.copy(), scene.readings.copy()
        column = (inputs if is_input else readings)[:, 0]
        for end in range(CALM_ROWS, len(column), FAULT_SPACING):
            rows = slice(end - int(random.choice([1, 3, 10, 20])), end)
            column[rows] = spoil(column[rows])
        yield name, inputs, readings


def recovery(scene: Scene) -> Figures:
    rows = np.arange(CALM_ROWS, len(scene.truth))
    since = (rows - CALM_ROWS) % FAULT_SPACING
    later = rows[(since >= RECOVERY_ROWS) & (since < 2 * RECOVERY_ROWS)]
    figures = {}
    for name, inputs, readings in brief_faults(scene):
        run = scene.filter.run(inputs, readings)
        figures[f"after {name}"] = scene.error(run, later) / scene.error(scene.clean, later)
        figures[f"during {name}"] = scene.error(run, rows) / scene.noise
    spiked = scene.readings.copy()
    is_hit = scene.random.random(len(spiked)) < 0.05
    spiked[is_hit, 0] += (
        scene.noise * scene.random.uniform(5, 50, len(spiked)) * scene.random.choice([-1, 1], len(spiked))
    )[is_hit]
    spikes = scene.error(scene.filter.run(scene.inputs, spiked), rows) / scene.error(scene.clean, rows)
    return figures | {"with spikes": spikes}


def standalone(scene: Scene) -> Figures:
    """Distances from the library, in half-widths of its interval for a reading."""
    try:
        plant, free = Standalone(scene.filter.path), scene.filter.simulate(scene.inputs)
    except RuntimeError:
        return {"standalone refused": 1}

    def distances(found: Array, run: pd.DataFrame, columns: list[str]) -> Array:
        gaps = np.abs(found[:, :3] - run[columns].to_numpy()).max(axis=1)
        return np.asarray(2 * gaps / (run["upper"] - run["lower"]))

    freely = distances(plant.run(scene.inputs, None), free, ["prediction", "lower", "upper"])
    cleaned = ["cleaned", "cleaned_lower", "cleaned_upper"]
    reading = distances(plant.run(scene.inputs, scene.readings), scene.clean, cleaned)[CALM_ROWS:]
    spoiled = [
        distances(plant.run(inputs, readings), scene.filter.run(inputs, readings), cleaned)[CALM_ROWS:]
        for _, inputs, readings in brief_faults(scene)
    ]
    return {
        "standalone fails its check": not plant.passes_check,
        "standalone free worst": freely.max(),
        "standalone reading rms": rms(reading),
        "standalone faults within": float(np.mean(np.concatenate(spoiled) < 0.1)),
    }


TRIALS = [health, stuck, load, drift, gain, recovery, standalone]
