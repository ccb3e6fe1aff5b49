"""The Python of the README and of the manual runs as written."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from conftest import DATA, ROOT, Command

import vep


def run(page: str) -> dict[str, Any]:
    names: dict[str, Any] = {}
    exec("".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)), names)
    return names


def test_the_readme(command: Command) -> None:
    command("fit", DATA / "sensor.csv", "-o", "sensor.vep")
    names = run("README.md")
    # At hour 12 the simulated temperature is 22.6.
    assert 21.5 < names["lower"][0] < 22.6 < names["upper"][0] < 23.7


def test_the_manual(command: Command) -> None:
    Path("examples").symlink_to(ROOT / "examples")
    names = run("docs/reference/python.md")
    assert 0 < len(names["glitches"]) < len(names["motor"]) / 5
    assert np.nanmedian(np.abs(names["run"].prediction - names["next_day"].level)) < 1
    assert names["error"] < 1 and Path("firmware/motor.c").is_file()
    assert names["solver"].stats()["success"]


def test_the_page_on_linearising(command: Command) -> None:
    command("fit", DATA / "tank.csv", "--target", "level", "--inputs", "pump", "--lags", "auto", "-o", "tank.vep")
    assert np.abs(run("docs/reference/linearize.md")["poles"]).max() < 1


def test_the_auditors_digest_is_the_records(command: Command) -> None:
    Path("examples").symlink_to(ROOT / "examples")
    command("fit", DATA / "thermistor.csv")
    assert run("docs/reference/cli.md")["digest"] == vep.load("model.vep").summary_[0]["record"]["data_sha256"]


def test_the_page_on_fleets(command: Command) -> None:
    Path("examples").symlink_to(ROOT / "examples")
    names = run("docs/reference/fleets.md")
    assert names["new"].counts.between(names["lower"], names["upper"]).mean() > 0.9
