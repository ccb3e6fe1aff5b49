"""A lagged model beside its plant, and the status of a row."""

import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, Command
from numpy.testing import assert_allclose

import vep


@pytest.fixture(scope="module")
def spoiled(log: pd.DataFrame) -> pd.DataFrame:
    """The first recording, which has a gap and a glitch, with a wild input and then a stuck sensor."""
    frame = log.loc[:239, ["u", "y"]].copy()
    frame.loc[60, "u"] = -9999
    frame.loc[170:, "y"] = frame.y[170]
    return frame


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        ({}, ""),
        ({"follow": 5, "gain": (0.5, 2), "false_alarms": 0.01}, "--follow 5 --gain 0.5..2 --false-alarms 0.01"),
        ({"follow": "never"}, "--follow never"),
    ],
)
def test_steps_and_tables_give_what_the_command_does(
    lagged: vep.Regressor, spoiled: pd.DataFrame, command: Command, options: dict, flags: str
) -> None:
    lagged.save("model.vep")
    spoiled.to_csv("log.csv", index=False)
    expected = command("predict", "model.vep", "log.csv", "--valid", "--cleaned", "--status", *flags.split())[2:]
    assert {"ok", "glitch", "bad_input", "stuck"} <= set(expected.status)

    filter = lagged.filter(**options)
    steps = pd.DataFrame([filter.step(row.u, row.y) for row in spoiled.itertuples()])[2:]
    assert list(steps.status) == list(expected.status)
    for field, column in {"value": "cleaned", "upper": "cleaned_upper", "prediction_lower": "lower"}.items():
        assert_allclose(steps[field], expected[column], rtol=1e-9)

    with pytest.warns(vep.FitWarning) as heard:
        lagged.clean(spoiled)
    assert any("stuck" in str(own.message) for own in heard)
    health = lagged.health(spoiled, **options)
    assert list(health.status[2:]) == list(expected.status)
    assert_allclose(health.valid_tail_probability[2:], expected.valid_tail_probability, rtol=1e-9)


def test_a_forecast_is_steps_without_readings_and_its_jacobian_their_slope(lagged: vep.Regressor) -> None:
    filter, plan = lagged.filter(), np.array([0.2, 0.7, 0.7, 0.4])
    filter.reset(0.5)
    ahead = filter.forecast(plan)
    nudged = [
        filter.forecast(plan + step).prediction - filter.forecast(plan - step).prediction for step in 1e-5 * np.eye(4)
    ]
    assert_allclose(ahead.jacobian[:, :, 0], np.transpose(nudged) / 2e-5, atol=1e-6)
    assert np.abs(ahead.jacobian).max() > 0.1
    assert_allclose(filter.forecast(pd.DataFrame({"other": 1, "u": plan})).prediction, ahead.prediction)
    assert_allclose([filter.step({"u": u}).value for u in plan], ahead.prediction)


def test_a_missing_input_is_held_and_a_wrong_row_is_named(lagged: vep.Regressor) -> None:
    filter = lagged.filter()
    filter.reset(0.5)
    rest = filter.step(0.5).value
    for missing in np.nan, [None], {"u": pd.NA}:
        step = filter.step(missing)
        assert (step.status, step.value) == ("bad_input", pytest.approx(rest))
    with pytest.raises(ValueError, match="lack 'u'"):
        filter.step({"pump": 1})
    with pytest.raises(ValueError, match="takes 1 readings"):
        filter.step(0.5, [1, 2])
    with pytest.raises(ValueError, match="at least one step"):
        filter.forecast([])


def test_wrong_choices_are_refused_by_name(lagged: vep.Regressor, fitted: vep.Regressor) -> None:
    for options in {"follow": 0}, {"follow": "soon"}, {"gain": (2, 3)}, {"false_alarms": 0.5}:
        with pytest.raises(ValueError, match=next(iter(options))):
            lagged.filter(**options)
    with pytest.raises(ValueError, match="lags"):
        fitted.filter()


def test_a_table_without_lags_has_a_status_too(fitted: vep.Regressor, mixed: pd.DataFrame) -> None:
    rows = mixed[5:9].assign(load=[*mixed.load[5:8], 30])
    with warnings.catch_warnings(action="error"):
        health = fitted.health(rows)
    assert list(health.status) == ["ok", "ok", "glitch", "outside"]
    assert health.valid_tail_probability[2] < 1e-9 < 0.001 < health.valid_tail_probability[0]
    assert list(fitted.health(rows.drop(columns="y")).status) == ["ok", "ok", "ok", "outside"]
    classifier = vep.Classifier().fit(mixed[["load"]], mixed.state)
    assert list(classifier.health(rows).status) == ["ok", "ok", "ok", "outside"]


def test_the_example_steers_its_tank_as_well_as_a_tuned_pi(tmp_path: Path) -> None:
    run = subprocess.run([sys.executable, ROOT / "examples/mpc.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    settled, mpc, pi = (float(run.stdout.split(word)[1].split()[0]) for word in ("within ", "MPC ", "PI "))
    assert settled < 0.05 and mpc <= pi
    assert (tmp_path / "mpc.png").read_bytes().startswith(b"\x89PNG")
