"""What an estimator makes besides predictions: exports, reports, deviations and scores."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
from conftest import DATA, Command, read
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import vep


def contents(folder: str) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        ({}, ""),
        ({"standalone": True, "level": 0.99}, "--standalone --level 0.99"),
        ({"casadi": True}, "--casadi"),
        ({"compact": True, "precision": "f64"}, "--compact --precision f64"),
    ],
)
def test_an_export_is_the_commands(command: Command, options: dict[str, Any], flags: str) -> None:
    command("fit", DATA / "sensor.csv", "--inducing", 16)
    command("export", "model.vep", "-o", "command", "--name", "part", *flags.split())
    files = vep.load("model.vep").export("python/deep", "part", **options)
    assert contents("python/deep") == contents("command")
    assert {file.name for file in files} == contents("command").keys()


def test_an_export_loses_nothing(fitted: vep.Regressor, lagged: vep.Regressor, tmp_path: Path) -> None:
    lagged.save(tmp_path / "model.vep")
    with pytest.warns(vep.FitWarning, match="over the fitted model"):
        lagged.export(tmp_path)
    before = contents(tmp_path)
    assert vep.load(tmp_path / "model.vep").arguments_ == lagged.arguments_
    (tmp_path / "model_casadi.c").symlink_to("nowhere/shim.c")
    with pytest.raises(OSError, match="model_casadi.c"):
        fitted.export(tmp_path, casadi=True)
    (tmp_path / "model_casadi.c").unlink()
    assert contents(tmp_path) == before
    for options, cause in ({"compact": True}, "`lags`, so it has no compact form"), ({"name": "3x"}, "name must be"):
        with pytest.raises(ValueError, match=cause):
            lagged.export(tmp_path, **options)


def test_a_report_has_the_commands_figures_and_pictures(command: Command) -> None:
    command("fit", DATA / "motor.csv", "--target", "torque", "--ignore", "winding", "--inducing", 16)
    command("report", "model.vep", DATA / "motor.csv", "-o", "command.html")
    motor = read(DATA / "motor.csv")
    page = vep.load("model.vep").report(motor.drop(columns="torque"), motor.torque, "python.html")
    assert page == Path("python.html").read_text() == vep.load("model.vep").report(motor)
    own, theirs = (
        re.findall("</header>(.*)<h3>", text, re.DOTALL) for text in (page, Path("command.html").read_text())
    )
    assert own == theirs and "<svg" in own[0]
    assert "is the very one that was fitted" in page and "<dd>inducing=16</dd>" in page


def test_a_report_holds_every_row_to_a_tolerance(
    fitted: vep.Regressor, lagged: vep.Regressor, mixed: pd.DataFrame, log: pd.DataFrame
) -> None:
    worst = np.abs(fitted.predict(mixed) - mixed.y).max()
    pages = [fitted.report(mixed, tolerance=tolerance) for tolerance in (None, 1.001 * worst, 0.999 * worst)]
    assert [re.findall("PASS|FAIL", page) for page in pages] == [[], ["PASS"], ["FAIL"]]
    for tolerance in 0, -1.0, np.nan, np.inf, True:
        with pytest.raises(ValueError, match="tolerance must be a number above 0"):
            fitted.report(mixed, tolerance=tolerance)
    with pytest.raises(ValueError, match="`lags`.*`tolerance`"):
        lagged.report(log, tolerance=1)


def test_the_deviation_is_that_of_the_noise_without_its_glitches() -> None:
    random = np.random.default_rng(3)
    X = random.uniform(0, 6, (1500, 1))
    y = np.sin(X[:, 0]) + random.normal(0, 0.2, len(X))
    gaussian = vep.Regressor(model="svgp", warp="none", inducing=16).fit(X, y)
    median, deviation = gaussian.predict(X, return_std=True)
    assert_allclose(median, gaussian.predict(X), rtol=1e-12)
    assert_allclose(median + deviation, gaussian.predict_quantiles(X, [0.8413447460685429])[:, 0], atol=1e-6)
    spiked = vep.Regressor(inducing=16).fit(X, y + 50 * (random.random(len(X)) < 0.1))
    assert_allclose(spiked.predict(X, return_std=True)[1], 0.2, rtol=0.15)


def test_a_lagged_model_is_scored_by_a_scorer_that_passes_the_readings(
    log: pd.DataFrame, lagged: vep.Regressor
) -> None:
    X, y = log[["time", "batch", "u"]], log.y.where(log.y < 9)
    with pytest.warns(UserWarning, match="vep.make_scorer"):
        cross_val_score(lagged, X, y, cv=TimeSeriesSplit(2), scoring="neg_mean_squared_error")
    ahead, free = (vep.make_scorer("neg_mean_absolute_error", free_run=own) for own in (False, True))
    assert ahead(lagged, X, y) == pytest.approx(-np.nanmean(np.abs(lagged.predict(X, y) - y)))
    assert free(lagged, X, y) == pytest.approx(-np.nanmean(np.abs(lagged.simulate(X, y).prediction - y)))
    pipeline = make_pipeline(FunctionTransformer(), lagged)
    assert cross_val_score(pipeline, X, y, cv=TimeSeriesSplit(2), scoring=vep.make_scorer(), n_jobs=2).min() > 0.98


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"model": "ep-ep", "prior": "flow", "mixing": "student-t", "kernel": "rbf + linear"},
        {"model": "het-gp", "log": True, "categorical": ["gear"]},
        {"model": "exact-ep"},
        {"seed": 7, "inducing": 9, "spline": "linear", "output_map": "softplus", "warp": "none", "time_limit": 900.5},
        {"model": "het-gp", "inducing": "all", "inputs": ["load"], "noise_inputs": ["gear"]},
    ],
)
@pytest.mark.filterwarnings("ignore::vep.FitWarning")
def test_a_loaded_model_is_cloned_with_its_options(
    mixed: pd.DataFrame, options: dict[str, Any], tmp_path: Path
) -> None:
    X, model = mixed[["load", "gear"]], vep.Regressor(**options)
    model.fit(X, mixed.z).save(tmp_path / "model.vep")
    loaded = vep.load(tmp_path / "model.vep")
    assert loaded.get_params() == model.get_params()
    assert_array_equal(clone(loaded).fit(X, mixed.z).predict(X), model.predict(X))


@pytest.mark.parametrize("lags", ["auto", 2, {"y": 2}, {"y": 2, "u": 1}, {"y": 2, "u": (1, 2)}])
def test_a_loaded_model_keeps_its_lags(log: pd.DataFrame, lags: object, tmp_path: Path) -> None:
    vep.Regressor(lags=lags, run="batch", inducing=8).fit(log.drop(columns="y"), log.y).save(tmp_path / "model.vep")
    parameters = vep.load(tmp_path / "model.vep").get_params()
    assert (parameters["lags"], parameters["run"], parameters["kernel"]) == (lags, "batch", None)
