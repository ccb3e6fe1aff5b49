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
    def save(name: str, rows: Array) -> "Table":
        names = [f"x{i}" for i in range(INPUTS)]
        names += [f"y{i}" for i in range(rows.shape[1] - INPUTS)]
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
    return Table.save("simulated", np.column_stack(columns))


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

    def split(self, name: str, train: float, test: float) -> tuple[Table, Table]:
        """Random shares of a data set, standardised by the training rows."""
        path = self.data / "regression" / f"{name}.csv"
        rows = np.loadtxt(path, delimiter=",", skiprows=1)
        np.random.default_rng(0).shuffle(rows)
        first, last = round(train * len(rows)), round(test * len(rows))
        rows = (rows - rows[:first].mean(axis=0)) / rows[:first].std(axis=0)
        return Table.save("train", rows[:first]), Table.save("test", rows[-last:])

    def fit(self, train: Table, options: str = "") -> tuple[float, float]:
        """The seconds and peak megabytes of a whole `vep fit`, which writes MODEL."""
        # A direct child would inherit this process's peak memory.
        meter = ["time", "--format=%M", "--output", WORK / "peak"]
        vep = [RELEASE / "vep", "fit", train.path, "-o", MODEL]
        start = time.perf_counter()
        call(*meter, *vep, "--threads", self.threads, *options.split())
        seconds = time.perf_counter() - start
        return seconds, int((WORK / "peak").read_text()) * 1024 / 1e6

    def trial(self, train: Table, test: Table, options: str) -> Trial:
        seconds, _ = self.fit(train, options)
        scores = json.loads(call(RELEASE / "vep", "eval", MODEL, test.path, "--json"))
        return Trial(seconds, scores["nll"])

    def full_trial(self, train: Table, test: Table, options: str) -> Trial:
        return self.trial(train, test, options + " --time-limit 3" * self.quick)

    def ladder(self, train: Table, test: Table, options: str, goal: float, longest: float) -> list[Trial]:
        """Fits under rising time limits, until one reaches the goal."""
        trials: list[Trial] = []
        limit = longest / (2 if self.quick else 32)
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
