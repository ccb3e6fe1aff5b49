"""The tests use the installed package, and the command and the C library of this checkout."""

import io
import subprocess
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import vep

ROOT = Path(__file__).parents[2]
DATA = ROOT / "examples/data"
Command = Callable[..., pd.DataFrame]


def read(source: Path | io.StringIO) -> pd.DataFrame:
    return pd.read_csv(source)


def built(file: str) -> Path:
    """With `--tests`, nothing that `cargo test` has compiled is compiled again."""
    subprocess.run("cargo build -q --lib --bins --tests --target-dir target".split(), cwd=ROOT, check=True)
    return ROOT / "target/debug" / file


@pytest.fixture(scope="session")
def binary() -> Path:
    return built("vep")


@pytest.fixture
def command(binary: Path, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Command:
    """Runs vep in a scratch folder, which becomes the current one, and reads the table that it prints."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments: object) -> pd.DataFrame:
        done = subprocess.run([binary, *map(str, arguments)], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        is_table = arguments[0] in ("predict", "simulate")
        return read(io.StringIO(done.stdout)) if is_table else pd.DataFrame()

    return run


@pytest.fixture(scope="session")
def mixed() -> pd.DataFrame:
    """A column of each kind, two targets with a few glitches, and a class."""
    random = np.random.default_rng(1)
    rows = 120
    frame = pd.DataFrame(
        {
            "load": random.uniform(0, 3, rows),
            "day": pd.Timestamp("2024-01-01") + random.integers(0, 10**7, rows).astype("m8[s]"),
            "site": random.choice(["north", "east", "West"], rows),
            "gear": random.choice([1, 2, 10], rows),
            "is_warm": random.random(rows) < 0.5,
        }
    )
    frame["y"] = np.sin(frame.load) + (frame.site == "east") + frame.day.dt.day_of_year / 100 + 2
    frame["y"] += random.normal(0, 0.05, rows) + 20 * (np.arange(rows) % 40 == 7)
    frame["z"] = frame.load**2 + frame.gear / 10 + 1 + random.normal(0, 0.05, rows)
    frame["state"] = np.where(frame.load + random.normal(0, 0.3, rows) > 1.5, "worn", "fine")
    return frame


@pytest.fixture(scope="session")
def fitted(mixed: pd.DataFrame) -> vep.Regressor:
    return vep.Regressor(inducing=24).fit(mixed[["load", "day", "site"]], mixed.y)


@pytest.fixture(scope="session")
def log() -> pd.DataFrame:
    """Two recordings of a plant of second order, with a clock, a gap and a glitch."""
    random = np.random.default_rng(2)
    u, y = np.repeat(random.uniform(0, 1, 60), 8), np.ones(480)
    for k in range(2, len(y)):
        y[k] = 1.2 * y[k - 1] - 0.4 * y[k - 2] + 0.2 + 0.3 * u[k - 1] ** 2
    y += random.normal(0, 0.005, len(y))
    y[100], y[150] = np.nan, 9.0
    rows = np.arange(len(y))
    return pd.DataFrame({"time": rows % 240 / 4, "batch": np.where(rows < 240, "a", "b"), "u": u, "y": y})


@pytest.fixture(scope="session")
def lagged(log: pd.DataFrame) -> vep.Regressor:
    return vep.Regressor(lags=2, run="batch", inducing=16).fit(log.drop(columns="y"), log.y)
