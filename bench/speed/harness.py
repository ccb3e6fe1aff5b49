"""What the parts share: data, calls to vep, and tables."""

import json
import math
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
WORK = ROOT / "target" / "speed"
RELEASE = ROOT / "target" / "release"
DRIVER = WORK / "release" / "vep-speed"
MODEL = WORK / "model.vep"
INPUTS = 8

Array: TypeAlias = NDArray[np.float64]


def call(*words: object) -> str:
    """Runs a command and returns its output. Its notices are shown only if it fails."""
    command = [str(word) for word in words]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{result.stderr}")
    return result.stdout


def numbers(*words: object) -> list[float]:
    return [float(word) for word in call(*words).split()]


@dataclass(frozen=True)
class Table:
    """Rows of inputs and then targets, in memory and in a file."""

    rows: Array
    path: Path

    @staticmethod
    def save(name: str, rows: Array, targets: int = 1) -> "Table":
        names = [f"x{i}" for i in range(rows.shape[1] - targets)]
        names += [f"y{i}" for i in range(targets)]
        path = WORK / f"{name}.csv"
        np.savetxt(path, rows, "%.8g", ",", header=",".join(names), comments="")
        return Table(rows, path)


def simulate(rows: int, targets: int = 1) -> Table:
    """Friedman's first function, of other inputs for each target, with Student-t noise."""
    random = np.random.default_rng(0)
    inputs = random.random((rows, INPUTS))
    columns = [inputs]
    for target in range(targets):
        a, b, c, d, e = np.roll(inputs, target, axis=1).T[:5]
        signal = 10 * np.sin(np.pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e
        columns.append(signal + 0.5 * random.standard_t(4, rows))
    return Table.save("simulated", np.column_stack(columns), targets)


def standardised(train: Array, *others: Array) -> list[Array]:
    """All the tables, standardised by the first."""
    centre, spread = train.mean(axis=0), train.std(axis=0)
    return [(rows - centre) / np.where(spread > 0, spread, 1) for rows in (train, *others)]


@dataclass(frozen=True)
class Trial:
    """How long a fit took, and its test NLL for the standardised target."""

    seconds: float
    nll: float

    def cells(self) -> list[str]:
        return [figure(self.seconds), f"{self.nll:.3f}"]


def soonest(trials: list[Trial], goal: float) -> Trial:
    """The quickest trial that reaches the goal, or failing that the most accurate."""
    reached = [trial for trial in trials if trial.nll <= goal]
    if reached:
        return min(reached, key=lambda trial: trial.seconds)
    return min(trials, key=lambda trial: trial.nll)


def speedup(peer: Trial, vep: Trial, goal: float) -> str:
    if vep.nll > goal:
        return "vep fell short"
    return ("over " if peer.nll > goal else "") + figure(peer.seconds / vep.seconds)


@dataclass(frozen=True)
class Bench:
    data: Path
    threads: int
    quick: bool

    @property
    def haste(self) -> str:
        """The option that shortens a whole fit in a quick run."""
        return "--time-limit 3" * self.quick

    def shuffled(self, name: str, seed: int) -> Array:
        rows = np.loadtxt(self.data / "regression" / f"{name}.csv", delimiter=",", skiprows=1)
        np.random.default_rng(seed).shuffle(rows)
        return rows

    def split(self, name: str, train: float, test: float) -> tuple[Table, Table]:
        """Random shares of a data set, standardised by the training rows."""
        rows = self.shuffled(name, 0)
        first, last = standardised(rows[: round(train * len(rows))], rows[-round(test * len(rows)) :])
        return Table.save("train", first), Table.save("test", last)

    def thirds(self, name: str, seed: int) -> list[Array]:
        """The paper's rows for training, validation and testing, standardised by the first."""
        rows = self.shuffled(name, seed)
        return standardised(*np.split(rows, [round(0.6 * len(rows)), round(0.8 * len(rows))]))

    def fit(self, train: Table, options: str = "") -> tuple[float, float]:
        """The seconds and peak megabytes of a whole `vep fit`, which writes MODEL."""
        # A direct child would inherit this process's peak memory.
        meter = ["time", "--format=%M", "--output", WORK / "peak"]
        vep = [RELEASE / "vep", "fit", train.path, "-o", MODEL]
        start = time.perf_counter()
        call(*meter, *vep, "--threads", self.threads, *options.split())
        seconds = time.perf_counter() - start
        return seconds, int((WORK / "peak").read_text()) * 1024 / 1e6

    def scores(self, test: Table) -> dict[str, float]:
        scores = json.loads(call(RELEASE / "vep", "eval", MODEL, test.path, "--json"))
        return {key: scores[key] for key in ("nll", "mse", "coverage")}

    def has_network(self) -> bool:
        facts = json.loads(call(RELEASE / "vep", "info", MODEL, "--json"))
        return facts["network_weights"] is not None

    def trial(self, train: Table, test: Table, options: str) -> Trial:
        seconds, _ = self.fit(train, options)
        return Trial(seconds, self.scores(test)["nll"])

    def full_trial(self, train: Table, test: Table, options: str) -> Trial:
        return self.trial(train, test, f"{options} {self.haste}")

    def ladder(self, train: Table, test: Table, options: str, goal: float, longest: float) -> list[Trial]:
        """Fits under rising time limits, until one reaches the goal."""
        trials: list[Trial] = []
        limit = longest / (2 if self.quick else 64)
        while limit < longest and not (trials and trials[-1].nll <= goal):
            trials.append(self.trial(train, test, f"{options} --time-limit {limit}"))
            limit *= 1.3
        return trials


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{value:,.{max(0, 2 - math.floor(math.log10(value)))}f}"


def show(note: str, header: str, rows: list[list[str]]) -> None:
    """Prints a paragraph, then a table whose header is given with its bars."""
    rule = ["---"] * len(rows[0])
    lines = [f"| {' | '.join(row)} |" for row in [[header], rule, *rows]]
    print(note, "", *lines, "", sep="\n", flush=True)
