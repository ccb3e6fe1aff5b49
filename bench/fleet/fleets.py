"""Scores the calibration of new devices from a few readings, beside plain methods."""

import argparse
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import simulated
from calibrators import (
    Array,
    Calibrator,
    Polynomial,
    Vep,
    correction,
    inputs_of,
    mean_curve,
    powers_of,
    predict_each,
    trim,
)
from cli import print_table

Run: TypeAlias = dict[str, Any]

# The columns of the device, of the inputs and of the target.
REAL = {
    "mos_wafer": ["unit", "voltage", "current"],
    "battery_fade_baumhofer": ["cell", "cycle", "ah"],
    "lfp_discharge_curves": ["cell", "voltage", "ah"],
    "fatigue_cracks": ["Path", "cycles", "relLength"],
    "coating_weathering": ["specimen", "days", "damage"],
    "dnase": ["Run", "conc", "density"],
    "gaas_laser": ["unit", "hours", "increase"],
    "purpleair_pm25": ["sensor", "raw_pm25", "humidity", "celsius", "reference_pm25"],
}
FOLDS = 3
EVEN_POINTS = {
    2: [(-1, -1), (1, 1)],
    3: [(-1, -1), (0, 0), (1, 1)],
    5: [(-1, -1), (-1, 1), (0, 0), (1, -1), (1, 1)],
}
NEW_DEVICES = 100
TEST_ROWS = 30


@dataclass(frozen=True)
class Request:
    data: Path
    seeds: range


def each(trial: Callable[[Any], list[Run]], cases: Iterable[Any]) -> pd.DataFrame:
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        return pd.DataFrame(run for runs in pool.map(trial, cases) for run in runs)


def error(rows: pd.DataFrame, predictions: Array) -> float:
    return float(np.sqrt(np.mean((rows["y"] - predictions) ** 2)))


def holds(rows: pd.DataFrame, predicted: pd.DataFrame) -> Array:
    return np.asarray(rows["y"].between(predicted["lower"], predicted["upper"]))


def ratio(runs: pd.DataFrame, column: str, reference: str) -> str:
    """The geometric mean, and the worst."""
    ratios = runs[column] / runs[reference]
    return f"{np.exp(np.log(ratios).mean()):.2f} ({ratios.max():.2f})"


def real_trial(path: Path) -> list[Run]:
    device, *inputs, target = REAL[path.stem]
    table = pd.read_csv(path).rename(columns={device: "device", target: "y"})[["device", *inputs, "y"]]
    if path.stem == "lfp_discharge_curves":
        table = table[table.groupby("device").cumcount() % 3 == 0]
    folds, spread, planned = pd.factorize(table["device"])[0] % FOLDS, [], []
    for fold in range(FOLDS):
        old, new = table[folds != fold], table[folds == fold]
        model, devices = Vep(old), [own for _, own in new.groupby("device")]
        points = pd.concat(own.iloc[[0, len(own) // 2, -1]] for own in devices)
        rows, mean = new.drop(points.index), mean_curve(old)
        polynomial = Polynomial(old, powers_of(old, 4 if len(inputs) == 1 else 1))
        peers: dict[str, Calibrator] = {"trim": trim(mean), "correction": correction(mean), "polynomial": polynomial}
        by_peers = {name: predict_each(peer, points, rows) for name, peer in peers.items()}
        spread.append(rows.join(model.given(points, rows)).assign(mean=mean(inputs_of(rows)), **by_peers))
        points = pd.concat(
            own.loc[[(own[inputs] - point).abs().sum(axis=1).idxmin() for _, point in model.plan(3, own).iterrows()]]
            for own in devices
        )
        planned.append(new.drop(points.index).join(model.given(points, new.drop(points.index))))
    rows, others = pd.concat(spread), pd.concat(planned)
    errors = {name: error(rows, rows[name]) for name in ["mean", "trim", "correction", "polynomial", "prediction"]}
    run = {"fleet": f"`{path.stem}`", **{name: f"{own:.3g}" for name, own in errors.items()}}
    run |= {"coverage": f"{holds(rows, rows).mean():.1%}", "planned": f"{error(others, others['prediction']):.3g}"}
    return [run | {"planned coverage": f"{holds(others, others).mean():.1%}"}]


def real(request: Request) -> None:
    runs = each(real_trial, [request.data / "fleet" / f"{name}.csv" for name in REAL])
    print_table("Real fleets", list(runs.columns), runs.itertuples(index=False))


def planned_points(model: Vep, fleet: simulated.Fleet, count: int) -> Array:
    sides = [21] if fleet.points.shape[1] == 1 else [11, 11]
    return inputs_of(model.plan(count, simulated.frame(simulated.grid(*sides))))


def at(points: Array) -> Callable[[], Array]:
    return lambda: points


def sensor_trial(seed: int) -> list[Run]:
    fleet = simulated.sensors(seed)
    old, devices = fleet.characterise(30), fleet.devices(NEW_DEVICES)
    glitches = (fleet.random.random(len(old)) < 0.05) * fleet.random.normal(size=len(old))
    model = Vep(old)
    spoilt = Vep(old.assign(y=old["y"] + glitches * 10 ** fleet.random.uniform(-2.5, 1, len(old))))
    right, rows = Polynomial(old, simulated.sensor_terms), fleet.measure(devices, lambda: fleet.anywhere(TEST_ROWS))
    runs = []
    for count, spread in EVEN_POINTS.items():
        points = fleet.measure(devices, at(planned_points(model, fleet, count)))
        even, predicted = fleet.measure(devices, at(np.array(spread, dtype=float))), model.given(points, rows)
        found = {
            "vep": predicted["prediction"],
            "polynomial": predict_each(right, points, rows),
            "trim": predict_each(trim(mean_curve(old)), points, rows),
            "even": model.given(even, rows)["prediction"],
            "glitches": spoilt.given(points, rows)["prediction"],
        }
        errors = {name: error(rows, own) for name, own in found.items()}
        runs.append({"points": count, "coverage": holds(rows, predicted).mean(), **errors})
    return runs


def sensors(request: Request) -> None:
    def line(count: int, runs: pd.DataFrame) -> list[object]:
        peers = [ratio(runs, "vep", peer) for peer in ["polynomial", "trim", "even"]]
        return [count, *peers, f"{runs['coverage'].mean():.1%}", ratio(runs, "glitches", "vep")]

    header = ["points", "over the polynomial", "over the trim", "over even points", "coverage", "with glitches"]
    print_table("Sensors", header, (line(*own) for own in each(sensor_trial, request.seeds).groupby("points")))


def odd_trial(seed: int) -> list[Run]:
    fleet = simulated.sensors(seed)
    old, devices = fleet.characterise(30, 0.1), fleet.devices(4 * NEW_DEVICES, 0.1)
    models = {prior: Vep(old, "--prior", prior) for prior in ["flow", "student-t", "gaussian"]}
    rows, runs = fleet.measure(devices, lambda: fleet.anywhere(10)), []
    given = {count: fleet.measure(devices, at(planned_points(models["flow"], fleet, count))) for count in [3, 5]}
    is_odd = np.arange(len(devices)) < 0.1 * len(devices)
    for prior, model in models.items():
        tails, predicted = model.tails(given[5]), model.given(given[3], rows)
        run = {"prior": prior, "log density": predicted["log_density"].mean()}
        run["odd devices' coverage"] = holds(rows, predicted)[: len(rows) // 10].mean()
        run["flagged below 0.05"], run["false alarms"] = np.mean(tails[is_odd] < 0.05), np.mean(tails[~is_odd] < 0.05)
        runs.append(run | {"flagged at 5% false alarms": np.mean(tails[is_odd] < np.quantile(tails[~is_odd], 0.05))})
    return [run | {"beats Gaussian": run["log density"] > runs[-1]["log density"]} for run in runs]


def odd(request: Request) -> None:
    means = each(odd_trial, request.seeds).groupby("prior", sort=False).mean()
    lines = (
        [prior, f"{own.iloc[0]:.2f}", *(f"{share:.1%}" for share in own.iloc[1:])] for prior, own in means.iterrows()
    )
    print_table("Odd devices", ["prior", *means.columns], lines)


def shape_trial(seed: int) -> list[Run]:
    return [score_shape(*simulated.curves(seed)), score_shape("smooth, from 7 to 13 points", simulated.sparse(seed))]


def score_shape(shape: str, fleet: simulated.Fleet) -> Run:
    old, devices = fleet.characterise(int(fleet.random.integers(10, 40))), fleet.devices(NEW_DEVICES)
    model, rows = Vep(old), fleet.measure(devices, lambda: fleet.anywhere(TEST_ROWS))
    points, mean = fleet.measure(devices, at(planned_points(model, fleet, 4))), mean_curve(old)
    polynomial = Polynomial(old, powers_of(old, min(9, len(fleet.points) - 1) if fleet.points.shape[1] == 1 else 5))
    calibrators: list[Calibrator] = [trim(mean), correction(mean), polynomial]
    peers = [error(rows, predict_each(peer, points, rows)) for peer in calibrators]
    predicted = model.given(points, rows)
    found = {"vep": error(rows, predicted["prediction"]), "peer": min(peers), "noise": fleet.noise}
    return {"shape": shape, "coverage": holds(rows, predicted).mean(), "seconds": model.seconds, **found}


def shapes(request: Request) -> None:
    def line(name: str, runs: pd.DataFrame) -> list[object]:
        coverage = f"{runs['coverage'].mean():.1%} ({runs['coverage'].min():.0%})"
        return [name, ratio(runs, "vep", "peer"), ratio(runs, "vep", "noise"), coverage, f"{runs['seconds'].max():.1f}"]

    runs = each(shape_trial, request.seeds)
    lines = (line(*own) for own in [("All", runs), *runs.groupby("shape", sort=False)])
    print_table("Shapes", ["shape", "over the best peer", "over the noise", "coverage", "most seconds"], lines)


def speed(request: Request) -> None:
    def seconds(devices: int) -> list[object]:
        fleets = [simulated.sensors(seed, (10, 10)) for seed in request.seeds[:3]]
        return [devices, f"{np.median([Vep(fleet.characterise(devices)).seconds for fleet in fleets]):.1f}"]

    print_table("Devices of 100 rows", ["devices", "seconds"], map(seconds, [25, 100, 400]))


def main() -> None:
    sections = {section.__name__: section for section in [real, sensors, odd, shapes, speed]}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("sections", nargs="*", help=", ".join(sections))
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    parser.add_argument("--count", type=int, default=42, help="the simulated fleets of a section")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(sections):
        parser.error(f"no such section: {', '.join(unknown)}")
    for name in arguments.sections or sections:
        sections[name](Request(arguments.data, range(arguments.first, arguments.first + arguments.count)))


if __name__ == "__main__":
    main()
