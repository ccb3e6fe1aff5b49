"""What the noise laws learn: simulated laws, glitches, and noise that changes with the input."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from cli import Model, print_table
from scipy import stats

GRID = pd.DataFrame({"x": np.linspace(-2, 2, 401)})


def wave(rows: int, seed: int, scale: float, dof: float) -> pd.DataFrame:
    random = np.random.default_rng(seed)
    x = random.uniform(-2, 2, rows)
    return pd.DataFrame({"x": x, "y": np.sin(3 * x) / 2 + scale * random.standard_t(dof, rows)})


def laws() -> Iterator[list[str]]:
    for name, dof in [("Gaussian", 1e9), ("t(4)", 4), ("Cauchy", 1)]:
        model, fresh = Model(wave(2000, 0, 0.2, dof), "--model", "ep-gp"), wave(20000, 1, 0.2, dof)
        learned = model.info()["tail_dof"]
        coverages = [f"{model.scores(fresh, level)['coverage']:.1%}" for level in (0.5, 0.9, 0.99)]
        yield [name, "Gaussian" if learned is None else f"{learned:.1f}", *coverages]


def glitches() -> Iterator[list[str]]:
    def error(model: Model) -> float:
        return float(np.sqrt(np.mean((model.predict(GRID)["prediction"] - np.sin(3 * GRID["x"]) / 2) ** 2)))

    kinds: dict[str, Callable[[pd.Series, pd.Series], pd.Series]] = {
        "Spikes of 2 to 6, upwards": lambda y, uniform: y + 2 + 4 * uniform,
        "Zeros": lambda y, _: 0 * y,
        "-9999": lambda y, _: 0 * y - 9999,
        "Near 1e9": lambda _, uniform: 1e9 * (0.9 + 0.2 * uniform),
    }
    tables = [wave(1000, seed, 0.1, 1e9) for seed in range(10)]
    clean_errors = [error(Model(table)) for table in tables]
    for name, glitch in kinds.items():
        results = []
        for seed, (table, clean_error) in enumerate(zip(tables, clean_errors, strict=True)):
            bad = table.index < len(table) / 5
            uniform = pd.Series(np.random.default_rng(100 + seed).uniform(size=len(table)))
            spoiled = table.assign(y=table["y"].mask(bad, glitch(table["y"], uniform)))
            model = Model(spoiled)
            flagged = model.predict(spoiled)["weight"] < 0.2
            results.append([error(model) / clean_error, flagged[bad].mean(), flagged[~bad].mean()])
        ratio, caught, accused = np.mean(results, axis=0)
        yield [name, f"{ratio:.2f}", f"{np.max(results, axis=0)[0]:.2f}", f"{caught:.1%}", f"{accused:.1%}"]


def growing_noise() -> Iterator[list[str]]:
    def law(x: pd.Series) -> stats.rv_continuous:
        return stats.t(25 - 11 * (x + 1) ** 0.9, scale=0.5 * (x + 1) ** 1.6 + 0.001)

    def describe(name: str, quartile: pd.Series, far: pd.Series) -> list[str]:
        return [name, *(f"{value:.3f}" for value in quartile), *(f"{value:.1f}" for value in far / quartile)]

    points = pd.DataFrame({"x": [-0.7, 0, 0.9]})
    yield describe("True", law(points["x"]).ppf(0.75), law(points["x"]).ppf(0.995))
    for rows in (150, 5000):
        random = np.random.default_rng(0)
        x = pd.Series(random.uniform(-1, 1, rows))
        model = Model(
            pd.DataFrame({"x": x, "y": np.sin(5 * x) + x + law(x).rvs(random_state=random)}), "--model", "het-ep"
        )
        at = model.predict(points, "--quantiles", "0.75,0.995")
        yield describe(
            f"{rows:,} rows", at["quantile_0.75"] - at["prediction"], at["quantile_0.995"] - at["prediction"]
        )


def noise(data: Path) -> None:
    print_table("Noise laws", ["Noise", "Learned degrees of freedom", "50%", "90%", "99%"], laws())
    print_table(
        "Glitches", ["Bad targets", "Error ratio", "Worst", "Bad rows flagged", "Good rows flagged"], glitches()
    )
    header = ["Law", "Quartile at -0.7", "at 0", "at 0.9", "Tail at -0.7", "at 0", "at 0.9"]
    print_table("Growing noise", header, growing_noise())
    times = [5, 10, 20, 30, 40, 50]
    at = Model(pd.read_csv(data / "series" / "mcycle.csv")).predict(pd.DataFrame({"times": times}))
    widths = [f"{width:.0f}" for width in at["upper"] - at["lower"]]
    print_table("Motorcycle", ["Time, ms", *map(str, times)], [["Width of the 95% interval, g", *widths]])
