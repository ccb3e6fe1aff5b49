"""Fleets: fitting, planning, calibrating and predicting."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import DATA, Command
from numpy.testing import assert_allclose, assert_array_equal

import vep

OLD, POINTS, NEW = (DATA / f"pressure_{name}.csv" for name in ["fleet", "points", "check"])
old, points, new = map(pd.read_csv, [OLD, POINTS, NEW])


@pytest.fixture(scope="module")
def model() -> vep.Regressor:
    return vep.Regressor(fleet="serial").fit(old.drop(columns="counts"), old.counts)


def test_a_fleet_is_the_commands(command: Command, model: vep.Regressor) -> None:
    model.save("python.vep")
    command("fit", OLD, "--target", "counts", "--fleet", "serial")
    assert Path("python.vep").read_bytes() == Path("model.vep").read_bytes()
    loaded = vep.load("model.vep")
    assert loaded.get_params()["fleet"] == "serial"
    found = command("predict", "model.vep", NEW, "--given", POINTS)
    assert_allclose(loaded.predict_interval(new, given=points), found[["lower", "upper"]].T, rtol=1e-9)
    assert_allclose(loaded.log_density(new, new.counts, given=points), found.log_density, rtol=1e-9)
    assert_allclose(loaded.solve("bar", new, given=points).prediction, new.bar, atol=0.02)

    command("plan", "model.vep", "--points", 4, "-o", "plan.csv")
    assert_allclose(pd.DataFrame(loaded.plan(4).points), pd.read_csv("plan.csv"))
    command("calibrate", "model.vep", POINTS, "-o", "blocks.csv")
    blocks, calibration = pd.read_csv("blocks.csv"), loaded.calibrate(points)
    assert_array_equal(calibration.device, blocks.serial)
    assert_array_equal(calibration.numbers, blocks.iloc[:, 2:].astype(np.float32))


def test_arrays_name_the_device_by_a_number(model: vep.Regressor) -> None:
    def numbers(table: pd.DataFrame) -> np.ndarray:
        return np.column_stack([table.serial.str[1:].astype(float), table.bar, table.celsius])

    plain = vep.Regressor(fleet=0).fit(numbers(old), old.counts.to_numpy())
    found = plain.predict(numbers(new), given=(numbers(points), points.counts.to_numpy()))
    assert_allclose(found, model.predict(new, given=points), rtol=1e-9)


def test_a_stranger_is_warned_of_and_a_plain_model_takes_no_readings(model: vep.Regressor) -> None:
    with pytest.warns(vep.FitWarning, match="mean and spread stand in for 4 devices"):
        unread = model.score(new, new.counts)
    assert unread < 0.9999 < model.score(new, new.counts, given=points)
    plain = vep.Regressor(model="svgp").fit(points[["bar", "celsius"]], points.bar + points.counts % 7 / 70)
    with pytest.raises(ValueError, match="fleet"):
        plain.predict(new, given=points)
