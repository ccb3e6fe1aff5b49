"""The estimators among scikit-learn's tools."""

import pickle
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import vep

UNLIKE_REPEATS = {"check_sample_weight_equivalence_on_dense_data": "a weight is a precision, and no count of rows"}


@parametrize_with_checks([vep.Regressor(), vep.Classifier()], expected_failed_checks=lambda _: UNLIKE_REPEATS)
@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_checks(estimator: BaseEstimator, check: Callable[[BaseEstimator], None]) -> None:
    check(estimator)


def test_a_pipeline_is_cross_validated_and_searched(mixed: pd.DataFrame) -> None:
    X = mixed[["load", "gear"]]
    pipeline = make_pipeline(StandardScaler(), vep.Regressor())
    assert cross_val_score(pipeline, X, mixed.z, cv=3).min() > 0.99
    assert cross_val_score(vep.Classifier(), mixed[["load", "site"]], mixed.state, cv=3, n_jobs=2).mean() > 0.8
    search = GridSearchCV(pipeline, {"regressor__kernel": ["linear", "rbf"]}, cv=2).fit(X, mixed.z)
    assert search.best_params_ == {"regressor__kernel": "rbf"}


def test_glitches_get_no_weight_and_the_rest_are_covered(mixed: pd.DataFrame, fitted: vep.Regressor) -> None:
    is_glitch = mixed.y > 10
    assert_array_equal(fitted.weights(mixed, mixed.y) < 0.01, is_glitch)
    lower, upper = fitted.predict_interval(mixed, valid=True)
    assert mixed.y.between(lower, upper)[~is_glitch].mean() > 0.9 and (upper - lower).max() < 1
    assert fitted.summary_[0]["outlier_share"] == pytest.approx(is_glitch.mean())
    assert fitted.feature_importances_.sum() == pytest.approx(1)


def test_the_gradient_matches_differences(mixed: pd.DataFrame, fitted: vep.Regressor) -> None:
    for column, step, size in (0, 1e-5, 1e-5), (1, pd.Timedelta(minutes=9), 9 / 1440):
        name = fitted.feature_names_in_[column]
        above, below = (fitted.predict(mixed.assign(**{name: mixed[name] + way * step})) for way in (1, -1))
        assert_allclose(fitted.gradient(mixed)[:, column], (above - below) / (2 * size), atol=1e-5)


def test_any_form_of_the_same_table_gives_the_same(mixed: pd.DataFrame, fitted: vep.Regressor) -> None:
    own = mixed[["load", "day", "site"]]
    expected = fitted.predict(own)
    nullable = own.astype({"load": "Float64", "site": "category"})
    shouted = own.rename(columns=str.upper).assign(SITE=own.site.str.upper())
    for form in mixed[mixed.columns[::-1]], own.to_numpy(), own.to_numpy().tolist(), nullable, shouted:
        assert_array_equal(fitted.predict(form), expected)
    assert_array_equal(fitted.predict(own[::-3]), expected[::-3])
    assert fitted.predict(own[:0]).shape == (0,)


def test_a_pickle_and_a_file_hold_the_whole_model(
    mixed: pd.DataFrame, fitted: vep.Regressor, log: pd.DataFrame, lagged: vep.Regressor, tmp_path: Path
) -> None:
    (tmp_path / "link.vep").symlink_to("model.vep")
    for model, table in (fitted, mixed), (lagged, log):
        model.save(tmp_path / "link.vep")
        for copy in pickle.loads(pickle.dumps(model)), vep.load(tmp_path / "model.vep"):
            assert_array_equal(copy.predict(table), model.predict(table))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["link.vep", "model.vep"]


def test_a_simulation_needs_only_its_first_readings(log: pd.DataFrame, lagged: vep.Regressor) -> None:
    second = log[240:]
    run = lagged.simulate(second[["u"]], second.y[:2])
    assert np.isnan(run.prediction[:2]).all() and np.abs(run.prediction - second.y)[10:].max() < 0.05
    assert_array_equal(run.upper, lagged.simulate(log).upper[240:])
    assert lagged.score(second, second.y) > 0.99 and lagged.arguments_[:3] == [("y", 1), ("y", 2), ("u", 0)]


def test_a_log_may_have_no_inputs() -> None:
    y, nothing = np.sin(np.arange(300) / 5), np.empty((300, 0))
    run = vep.Regressor(lags=2, inducing=4).fit(nothing, y).simulate(nothing[:40], y[:10], warmup=10)
    assert_allclose(run.prediction[10:], y[10:40], atol=0.05)


def test_a_doubtful_fit_warns() -> None:
    random = np.random.default_rng(0)
    with pytest.warns(vep.FitWarning, match='"y": the fit is little better than a constant') as caught:
        vep.Regressor().fit(random.random((200, 1)), random.random(200))
    assert caught[0].filename == __file__


def test_a_column_that_only_looks_like_the_time_is_not_dropped_in_silence(log: pd.DataFrame) -> None:
    first = log[:240].rename(columns={"time": "ramp"})
    with pytest.warns(vep.FitWarning, match='"ramp" is the time.* rises evenly'):
        model = vep.Regressor(lags=2, inducing=8).fit(first[["ramp", "u"]], first.y)
    assert {name for name, _ in model.arguments_} == {"y", "u"}


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="needs /proc")
def test_saving_to_an_open_descriptor_keeps_what_its_file_held(fitted: vep.Regressor, tmp_path: Path) -> None:
    with (tmp_path / "log").open("ab", buffering=0) as log:
        log.write(b"before")
        (tmp_path / "out").symlink_to(f"/proc/self/fd/{log.fileno()}")
        fitted.save(tmp_path / "out")
    assert (tmp_path / "log").read_bytes().startswith(b"before\x89VEP")


def test_a_frame_with_the_names_of_an_arrays_columns_is_matched_by_them(mixed: pd.DataFrame) -> None:
    X = mixed[["load", "gear"]].to_numpy()
    model = vep.Regressor().fit(X, mixed.z)
    assert_array_equal(model.predict(pd.DataFrame({"x1": X[:, 1], "x0": X[:, 0]})), model.predict(X))
