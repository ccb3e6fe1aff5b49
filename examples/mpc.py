"""Learns a tank from a glitchy log, then steers its level through a leak with an MPC, beside a tuned PI controller.

pip install ./vep-py matplotlib
python examples/mpc.py mpc.png
"""

import itertools
import statistics
import sys
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.optimize import lsq_linear

import vep

Array = NDArray[np.float64]
# From the pump's last setting, the reading that followed and the setpoint, to the pump's next setting.
Controller = Callable[[float, float, float], float]

LOGGED_STEPS, HORIZON = 1500, 15
LEAST_PUMP, RESTING_PUMP = 0.05, 0.63
SETPOINTS = np.repeat([1.0, 2.2, 0.6, 1.0, 1.0], 50)
# From this step on, the tank loses so many metres in each.
LEAK_STEP, LEAK = 200, 0.08


class Tank:
    """A pump with a curved response fills it, and it drains by Torricelli's law."""

    def __init__(self, seed: int) -> None:
        self.level = 1.0
        self.random = np.random.default_rng(seed)

    def step(self, pump: float, leak: float = 0) -> float:
        """Returns the sensor's reading, of which one in twelve is a glitch."""
        self.level += 0.3 * pump**1.5 - 0.15 * self.level**0.5 - leak
        self.level = max(self.level, 0.0)
        is_glitch = self.random.random() < 1 / 12
        return self.random.uniform(0, 5) if is_glitch else self.level + self.random.normal(0, 0.02)


def learn() -> vep.Regressor:
    tank = Tank(seed=1)
    pump = np.repeat(tank.random.uniform(LEAST_PUMP, 1, LOGGED_STEPS // 15), 15)
    readings = [tank.step(setting) for setting in pump]
    return vep.Regressor(lags={"y": 1, "x0": 0}).fit(pump[:, None], readings)


def mpc(model: vep.Regressor) -> Controller:
    """Each step improves the last plan once, by least squares on the forecast's Jacobian."""
    filter, plan = model.filter(), np.full(HORIZON, RESTING_PUMP)
    filter.reset(RESTING_PUMP)
    # The cost of moving the pump.
    moves = 0.2 * (np.eye(HORIZON) - np.eye(HORIZON, k=-1))

    def next_setting(pump: float, reading: float, setpoint: float) -> float:
        filter.step(pump, reading)
        ahead = filter.forecast(plan)
        slopes = ahead.jacobian[:, :, 0]
        wanted = np.concatenate([setpoint - ahead.prediction + slopes @ plan, moves[0] * pump])
        best = lsq_linear(np.vstack([slopes, moves]), wanted, (LEAST_PUMP, 1), method="bvls").x
        plan[:] = [*best[1:], best[-1]]
        return float(best[0])

    return next_setting


def pi(gain: float, integral_steps: float, window: int) -> Controller:
    """It reads the median of the last few readings, since a glitch would kick the pump."""
    readings: deque[float] = deque(maxlen=window)
    integral = RESTING_PUMP

    def next_setting(_: float, reading: float, setpoint: float) -> float:
        nonlocal integral
        readings.append(reading)
        push = gain * (setpoint - statistics.median(readings))
        if LEAST_PUMP < integral + push < 1:
            integral += push / integral_steps
        return min(max(integral + push, LEAST_PUMP), 1)

    return next_setting


@dataclass(frozen=True)
class Run:
    levels: Array
    readings: Array
    pumps: Array

    def worst_after_leak(self) -> float:
        return float(np.abs(self.levels - SETPOINTS)[LEAK_STEP:].max())


def steer(controller: Controller, seed: int) -> Run:
    tank, pump, rows = Tank(seed), RESTING_PUMP, []
    reading = tank.step(pump)
    for step, setpoint in enumerate(SETPOINTS):
        pump = controller(pump, reading, setpoint)
        reading = tank.step(pump, LEAK if step >= LEAK_STEP else 0)
        rows.append([tank.level, reading, pump])
    return Run(*np.transpose(rows))


def tuned_pi() -> tuple[float, float, int]:
    """The settings whose worst error after the leak is least, over ten runs."""
    choices = itertools.product([0.3, 0.5, 0.7, 1, 1.4, 2, 3], [3, 5, 8, 13, 20], [1, 3, 5])
    return min(choices, key=lambda own: sum(steer(pi(*own), seed).worst_after_leak() for seed in range(100, 110)))


def plot(run: Run, rival: Run, path: str) -> None:
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    above.plot(run.readings, ".", color="0.6", markersize=4, label="Readings")
    above.plot(SETPOINTS, "k--", drawstyle="steps-post", linewidth=1, label="Setpoint")
    above.plot(rival.levels, color="C1", linewidth=1, label="True level, PI")
    above.plot(run.levels, color="C0", label="True level, MPC")
    above.annotate("A leak opens", (LEAK_STEP, 1.05), (LEAK_STEP, 1.7), arrowprops={"arrowstyle": "->"}, ha="center")
    above.set_ylabel("Level, m")
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    below.plot(run.pumps, drawstyle="steps-post")
    below.set(xlabel="Step", ylabel="Pump")
    figure.savefig(path)


def main() -> None:
    model, settings, seeds = learn(), tuned_pi(), range(2, 22)
    runs, rivals = [steer(mpc(model), seed) for seed in seeds], [steer(pi(*settings), seed) for seed in seeds]
    settled = np.abs(runs[0].levels - SETPOINTS).reshape(-1, 50)[:, 30:]
    print(f"Once settled, the level is within {settled.max():.3f} m of its setpoint")
    ours, theirs = (np.mean([run.worst_after_leak() for run in own]) for own in (runs, rivals))
    print(f"The worst error after the leak, as a mean of 20 runs: MPC {ours:.3f} m, PI {theirs:.3f} m")
    plot(runs[0], rivals[0], sys.argv[1] if len(sys.argv) > 1 else "mpc.png")


if __name__ == "__main__":
    main()
