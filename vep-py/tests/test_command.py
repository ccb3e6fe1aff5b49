"""The same data and seed give the command's model, and each reads the other's files."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
from conftest import DATA, ROOT, Command, read
from numpy.testing import assert_allclose, assert_array_equal

import vep

INPUTS = ["load", "day", "site", "gear", "is_warm"]


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        ({}, ""),
        ({"seed": 3, "categorical": ["gear"], "log": True}, "--seed 3 --categorical gear --log"),
        (
            {"model": "het-ep", "inducing": 8, "noise_inputs": ["load"]},
            "--model het-ep --inducing 8 --noise-inputs load",
        ),
        (
            {"model": "ep-ep", "kernel": "rbf+linear", "prior": "flow", "spline": "linear", "output_map": "softplus"},
            "--model ep-ep --kernel rbf+linear --prior flow --spline linear --output-map softplus",
        ),
        ({"mixing": "student-t", "warp": "none", "inducing": "all"}, "--mixing student-t --warp none --inducing all"),
        ({"inputs": ["site", "load"], "noise_inputs": ["gear"]}, "--inputs site,load --noise-inputs gear"),
    ],
)
@pytest.mark.filterwarnings("ignore::vep.FitWarning")
def test_a_fit_has_the_bytes_of_the_commands(
    command: Command, mixed: pd.DataFrame, options: dict[str, Any], flags: str
) -> None:
    mixed[[*INPUTS, "y"]].to_csv("data.csv", index=False)
    command("fit", "data.csv", *flags.split())
    vep.Regressor(**options).fit(mixed[INPUTS], mixed.y).save("python.vep")
    assert Path("python.vep").read_bytes() == Path("model.vep").read_bytes()


def test_each_result_is_the_commands(command: Command, mixed: pd.DataFrame) -> None:
    mixed.to_csv("data.csv", index=False)
    command("fit", "data.csv", "--inputs", "load,day,site", "--target", "y,z", "--inducing", 16)
    model, frame = vep.load("model.vep"), read(Path("data.csv"))
    assert isinstance(model, vep.Regressor)
    for valid in [], ["--valid"]:
        found = command("predict", "model.vep", "data.csv", "--level=0.9", "--quantiles=0.2,0.7", "--gradients", *valid)
        results = {
            "prediction": model.predict(frame),
            "upper": model.predict_interval(frame, 0.9, valid=bool(valid))[1],
            "latent_lower": model.predict_interval(frame, 0.9, latent=True)[0],
            "quantile_0.7": model.predict_quantiles(frame, [0.2, 0.7], valid=bool(valid))[..., 1],
            "weight": model.weights(frame, frame[["z", "y"]]),
            "log_density": model.log_density(frame, frame[["y", "z"]].to_numpy()),
            "gradient_day": model.gradient(frame)[..., 1],
        }
        for name, result in results.items():
            assert_allclose(result, found[[f"y_{name}", f"z_{name}"]], rtol=1e-9, atol=1e-13, err_msg=name)


def test_a_classifier_is_the_commands(command: Command, mixed: pd.DataFrame) -> None:
    for labels in mixed.state, mixed.state == "worn", (mixed.state == "worn").astype(int):
        mixed[["load", "site"]].assign(state=labels).to_csv("data.csv", index=False)
        command("fit", "data.csv")
        found = command("predict", "model.vep", "data.csv", "--gradients")
        for model in vep.Classifier().fit(mixed[["load", "site"]], labels), vep.load("model.vep"):
            assert isinstance(model, vep.Classifier)
            assert_array_equal(model.predict_proba(mixed)[:, 1], found.probability)
            assert_array_equal(model.predict(mixed), found["class"])
            assert_array_equal(model.gradient(mixed)[:, 0], found.gradient_load)


def test_a_lagged_model_is_the_commands(command: Command, log: pd.DataFrame, lagged: vep.Regressor) -> None:
    log.to_csv("log.csv", index=False)
    command("fit", "log.csv", "--lags", 2, "--run", "batch", "--inducing", 16)
    lagged.save("python.vep")
    assert Path("python.vep").read_bytes() == Path("model.vep").read_bytes()

    ahead = command("predict", "model.vep", "log.csv", "--cleaned", "--keep=u")
    assert_allclose(lagged.predict(log), ahead.prediction, rtol=1e-12)
    assert_allclose(lagged.predict_interval(log)[0], ahead.lower, rtol=1e-12)
    assert_allclose(lagged.weights(log, log.y), ahead.weight, rtol=1e-12)
    assert_allclose(lagged.clean(log).upper, ahead.cleaned_upper, rtol=1e-12)
    free = command("simulate", "model.vep", "log.csv", "--warmup", 9, "--keep=u")
    assert_allclose(np.transpose(lagged.simulate(log, warmup=9)), free[["prediction", "lower", "upper"]], rtol=1e-9)


def test_dates_may_be_text_objects_or_in_any_zone(command: Command) -> None:
    command("fit", DATA / "wind.csv", "--inducing", 8, "--kernel", "periodic(period=365.25)")
    model, frame = vep.load("model.vep"), read(DATA / "wind.csv")[:50]
    expected = command("predict", "model.vep", DATA / "wind.csv").prediction[:50]
    dates = pd.to_datetime(frame.date)
    zoned = dates.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
    for form in frame.date, dates, dates.dt.date, zoned, zoned.astype(object), zoned.astype(str):
        assert_array_equal(model.predict(frame.assign(date=form)), expected)
    assert_array_equal(model.predict(dates.to_numpy().astype("M8[D]")[:, None]), expected)


def test_durations_and_markers_carry_over(command: Command) -> None:
    hours = np.arange(40)
    frame = pd.DataFrame({"age": pd.to_timedelta(hours, unit="h"), "x": np.cos(hours), "y": np.sqrt(hours)})
    frame.to_csv("data.csv", index=False)
    fitted = vep.Regressor(model="svgp", inducing=4, kernel="linear")
    with pytest.warns(vep.FitWarning):
        fitted.fit(frame[["age", "x"]], frame.y).save("python.vep")
    assert_allclose(command("predict", "python.vep", "data.csv").prediction, fitted.predict(frame), rtol=1e-12)

    command("fit", "data.csv", "--na", -200, "--inducing", 4)
    with pytest.raises(ValueError, match='"x" has a marker.* row 0'):
        vep.load("model.vep").predict(frame.assign(x=-200))


def test_every_saved_model_opens_and_answers() -> None:
    paths = [path for path in ROOT.glob("vep-core/tests/*/*.vep") if path.stem not in ("exported-f32", "classes")]
    assert len(paths) > 12
    for path in paths:
        model = vep.load(path)
        assert np.isfinite(model.to_casadi()(np.ones(len(model.arguments_))).full()).all(), path


def test_what_is_no_usable_model_is_named(command: Command, mixed: pd.DataFrame) -> None:
    mixed.to_csv("data.csv", index=False)
    command("fit", "data.csv", "--inputs", "load", "--target", "z,state", "--inducing", 4)
    Path("cut.vep").write_bytes(Path("model.vep").read_bytes()[:99])
    single = ROOT / "vep-core/tests/format-1/exported-f32.vep"
    for path, cause in (
        ("data.csv", "not a vep model"),
        ("cut.vep", "truncated"),
        (single, "f32"),
        ("model.vep", "target="),
    ):
        with pytest.raises(ValueError, match=cause):
            vep.load(path)
    assert set(vep.load("model.vep", target="state").predict(mixed)) == {"fine", "worn"}
