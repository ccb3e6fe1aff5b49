"""Directions, limits, uncertainties and weights, and solving for an input."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import Command
from numpy.testing import assert_allclose, assert_array_equal

import vep


@pytest.fixture
def bench() -> pd.DataFrame:
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"load": random.uniform(0, 10, 60), "heat": random.random(60), "u": [0.01, 0.4] * 30})
    return frame.assign(y=np.minimum(2 * frame.load - frame.heat + frame.u * random.standard_normal(60), 15))


def test_declarations_give_the_commands_model_and_come_back(command: Command, bench: pd.DataFrame) -> None:
    declared = {"rising": ["load"], "falling": ["heat"], "limits": (None, 15), "uncertainty": "u"}
    model = vep.Regressor(**declared).fit(bench.drop(columns="y"), bench.y)
    model.save("python.vep")
    bench.to_csv("data.csv", index=False)
    command("fit", "data.csv", "--rising", "load", "--falling", "heat", "--limits", "..15", "--uncertainty", "u")
    assert Path("python.vep").read_bytes() == Path("model.vep").read_bytes()
    loaded = vep.load("model.vep")
    assert declared.items() <= loaded.get_params().items()
    assert_allclose(loaded.predict_interval(bench)[0], command("predict", "model.vep", "data.csv").lower, rtol=1e-9)
    found = command("predict", "model.vep", "data.csv", "--solve", "load")
    assert_allclose(model.solve("load", bench)[:3], found[["prediction", "lower", "upper"]].T, rtol=1e-9)


def test_an_array_is_solved_with_or_without_the_unknown_column(bench: pd.DataFrame) -> None:
    model = vep.Regressor(rising=0, limits="..15", uncertainty=2).fit(bench.to_numpy()[:, :3], bench.y.to_numpy())
    with pytest.warns(vep.FitWarning, match="no solution for 1 reading"):
        found = model.solve(0, [[0.5, 0.01], [0.5, 0.01]], [9.5, -20])
    assert_allclose(found.prediction, [5, np.nan], atol=0.01)
    assert_array_equal(found.solutions, ["one", "none"])
    assert model.solve("x0", [[np.nan, 0.5, 0.01]], [9.5]).prediction == found.prediction[0]


def test_one_input_needs_only_the_readings() -> None:
    x = np.linspace(0, 1, 12)
    assert_allclose(vep.Regressor().fit(x[:, None], 3 * x + 1).solve(0, y=[2.5]).prediction, [0.5], atol=1e-3)


# Without the weights, the rough rows look like glitches.
@pytest.mark.filterwarnings("ignore:.*rejected")
def test_weights_favour_the_precise_rows(bench: pd.DataFrame) -> None:
    X, truth = bench[["load", "heat"]], np.minimum(2 * bench.load - bench.heat, 15)
    model = vep.Regressor(limits=(None, 15))
    plain, alike, weighted = (model.fit(X, bench.y, own).predict(X) for own in (None, np.full(60, 3), bench.u**-2))
    assert_array_equal(plain, alike)
    assert np.std(weighted - truth) < 0.01
    for bad in [1, 2], -bench.u, np.zeros(60):
        with pytest.raises(ValueError, match="sample_weight"):
            model.fit(X, bench.y, bad)


def test_an_undeclared_rail_is_a_warning(bench: pd.DataFrame) -> None:
    with pytest.warns(vep.FitWarning) as caught:
        vep.Regressor().fit(bench[["load", "heat"]], bench.y)
    assert any('limits="..15"' in str(warning.message) for warning in caught)


def test_the_inverse_is_exported_as_by_the_command(command: Command, bench: pd.DataFrame) -> None:
    model = vep.Regressor(rising="load", limits="..15", uncertainty="u").fit(bench.drop(columns="y"), bench.y)
    model.save("model.vep")
    command("export", "model.vep", "-o", "out", "--standalone", "--solve", "load")
    files = model.export("python", standalone=True, solve="load")
    assert len(files) == 3 and all(file.read_bytes() == Path("out", file.name).read_bytes() for file in files)
