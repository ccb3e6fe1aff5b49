"""Many classes and integer tables give in Python what the command gives."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import DATA, Command
from numpy.testing import assert_allclose

import vep


def test_many_classes(command: Command) -> None:
    fan, new = pd.read_csv(DATA / "fan.csv"), pd.read_csv(DATA / "fan_new.csv").drop(columns="case")
    command("fit", DATA / "fan.csv", "--target", "state", "--inducing", 16)
    printed = command("predict", "model.vep", DATA / "fan_new.csv", "--status")
    for model in [vep.Classifier(inducing=16).fit(fan.drop(columns="state"), fan.state), vep.load("model.vep")]:
        assert list(model.classes_) == ["bearing", "idle", "imbalance", "ok"]
        assert list(model.predict(new)) == list(printed["class"])
        assert_allclose(model.predict_proba(new), printed.filter(like="probability_"), atol=1e-12)
        assert list(model.health(new).status) == ["ok", "ok", "outside"]
        with pytest.raises(ValueError, match="more than two classes"):
            model.to_casadi()


def test_numbers_as_classes_keep_their_order() -> None:
    y = np.tile([10, 9, 200], 20)
    X = np.log(y)[:, None] + np.linspace(0, 0.02, 60)[:, None]
    model = vep.Classifier().fit(X, y)
    assert list(model.classes_) == [9, 10, 200]
    assert (model.classes_[model.predict_proba(X).argmax(axis=1)] == y).all()


@pytest.mark.filterwarnings("ignore:rounding:vep.FitWarning")
def test_a_table(command: Command) -> None:
    command("fit", DATA / "thermistor.csv")
    for settings, flags in [
        ({"tolerance": 0.05, "step": {"celsius": 0.01}}, ["--tolerance", 0.05, "--step", "celsius=0.01"]),
        ({"breakpoints": {"counts": [302, 2000, 3739]}}, ["--breakpoints", "counts=302,2000,3739"]),
    ]:
        command("export", "model.vep", "-o", "command", "--table", *flags)
        vep.load("model.vep").export("python", name="model", table=True, **settings)
        for file in ["model.c", "model.csv"]:
            assert Path("python", file).read_text() == Path("command", file).read_text()
    Path("python/model.h").unlink()
    with pytest.raises(ValueError, match="model.csv.* would replace it"):
        vep.load("model.vep").export("python", table=True, tolerance=1)
