"""Learns a tank from a glitchy log, then steers its level with an MPC in CasADi.

pip install ./vep-py casadi matplotlib
python examples/mpc.py mpc.png
"""

import sys
from collections.abc import Callable

import casadi
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import vep

Array = NDArray[np.float64]

LOGGED_STEPS, HORIZON = 1500, 15
# The filter needs only the latest readings to find the level.
WINDOW = 40
SETPOINTS = np.repeat([1.0, 2.2, 0.6, 1.6], 50)


class Tank:
    """A pump with a curved response fills it, and it drains by Torricelli's law."""

    def __init__(self, seed: int) -> None:
        self.level = 1.0
        self.random = np.random.default_rng(seed)

    def step(self, pump: float) -> float:
        """Returns the sensor's reading, of which one in twelve is a glitch."""
        self.level += 0.3 * pump**1.5 - 0.15 * self.level**0.5
        self.level = max(self.level, 0.0)
        is_glitch = self.random.random() < 1 / 12
        return self.random.uniform(0, 5) if is_glitch else self.level + self.random.normal(0, 0.02)


def learn() -> vep.Regressor:
    tank = Tank(seed=1)
    pump = np.repeat(tank.random.uniform(0.05, 1, LOGGED_STEPS // 15), 15)
    readings = [tank.step(setting) for setting in pump]
    return vep.Regressor(lags={"y": 1, "x0": 0}).fit(pump[:, None], readings)


def controller(model: vep.Regressor) -> Callable[[float, float, float], float]:
    """From the level, the pump's last setting and the setpoint to its next setting."""
    assert model.arguments_ == [("y", 1), ("x0", 0)]
    step = model.to_casadi()
    problem = casadi.Opti()
    levels, pumps = problem.variable(HORIZON + 1), problem.variable(HORIZON)
    given = problem.parameter(3)
    problem.subject_to(levels[0] == given[0])
    for k in range(HORIZON):
        problem.subject_to(levels[k + 1] == step(casadi.vertcat(levels[k], pumps[k])))
    problem.subject_to(problem.bounded(0.05, pumps, 1))
    moves = casadi.diff(casadi.vertcat(given[1], pumps))
    problem.minimize(casadi.sumsqr(levels - given[2]) + 0.3 * casadi.sumsqr(moves))
    problem.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes"})

    def next_setting(level: float, pump: float, setpoint: float) -> float:
        problem.set_value(given, [level, pump, setpoint])
        problem.set_initial(levels, level)
        problem.set_initial(pumps, pump)
        return float(problem.solve().value(pumps[0]))

    return next_setting


def steer(model: vep.Regressor) -> tuple[Array, Array, Array]:
    """The true levels, the readings and the pump's settings."""
    tank, next_setting = Tank(seed=2), controller(model)
    pumps = [0.63] * WINDOW
    readings = [tank.step(pump) for pump in pumps]
    levels = []
    for setpoint in SETPOINTS:
        level = model.clean(np.array(pumps[-WINDOW:])[:, None], readings[-WINDOW:]).prediction[-1]
        pumps.append(next_setting(level, pumps[-1], setpoint))
        readings.append(tank.step(pumps[-1]))
        levels.append(tank.level)
    return np.array(levels), np.array(readings[WINDOW:]), np.array(pumps[WINDOW:])


def plot(levels: Array, readings: Array, pumps: Array, path: str) -> None:
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    above.plot(readings, ".", color="0.6", markersize=4, label="Readings")
    above.plot(SETPOINTS, "k--", drawstyle="steps-post", linewidth=1, label="Setpoint")
    above.plot(levels, label="True level")
    above.set_ylabel("Level, m")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    below.plot(pumps, drawstyle="steps-post")
    below.set(xlabel="Step", ylabel="Pump")
    figure.savefig(path)


def main() -> None:
    levels, readings, pumps = steer(learn())
    settled = np.abs(levels - SETPOINTS).reshape(-1, 50)[:, 30:]
    print(f"Once settled, the level is within {settled.max():.3f} m of its setpoint")
    plot(levels, readings, pumps, sys.argv[1] if len(sys.argv) > 1 else "mpc.png")


if __name__ == "__main__":
    main()
