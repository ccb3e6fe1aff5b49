"""Bad input raises an error that names its cause."""

from typing import Any

import numpy as np
import pandas as pd
import pytest

import vep
from vep import _native

OWN = ["load", "day", "site"]


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        ("load", np.nan, '"load" is NaN, or missing in row 5'),
        ("load", np.inf, '"load" is infinite in row 5'),
        ("load", "high", '"load": "high" is not a number'),
        ("day", pd.NaT, '"day" is NaN, or missing in row 5'),
        ("site", None, '"site" is NaN, or missing in row 5'),
    ],
)
def test_a_bad_cell_is_named(
    mixed: pd.DataFrame, fitted: vep.Regressor, column: str, value: object, cause: str
) -> None:
    frame = mixed[OWN].astype({column: object} if isinstance(value, str) else {})
    frame.loc[5, column] = value
    for call in fitted.predict, fitted.predict_interval, fitted.gradient, lambda X: vep.Regressor().fit(X, mixed.y):
        for table in frame, frame.to_numpy():
            is_fit_to_array = call.__name__ == "<lambda>" and table is not frame
            with pytest.raises(
                ValueError, match=cause.replace(column, f"x{OWN.index(column)}") if is_fit_to_array else cause
            ):
                call(table)


def test_a_wrong_table_is_named(mixed: pd.DataFrame, fitted: vep.Regressor) -> None:
    for table, cause in [
        (mixed.assign(site="south"), '"site": "south" was not in the training data'),
        (mixed.assign(day=5.0), '"day" holds numbers'),
        (mixed.drop(columns="day"), 'no column "day"'),
        (mixed.rename(columns={"gear": "load"}), 'both called "load"'),
        (np.ones((4, 2)), "2 features.*'load', 'day', 'site'"),
        (np.ones(3), "Reshape"),
        (np.ones((2, 3, 1)), "shape"),
        (np.ma.masked_equal(mixed[OWN].to_numpy(), mixed.load[0]), '"load" is NaN, or missing in row 0'),
    ]:
        with pytest.raises(ValueError, match=cause):
            fitted.predict(table)


def test_a_wrong_target_is_named(mixed: pd.DataFrame) -> None:
    for estimator, y, cause in [
        (vep.Regressor(), mixed.y.where(mixed.index != 3), '"y" is NaN, or missing in row 3'),
        (vep.Regressor(), mixed.y[:9], "120 rows, but 'y' has 9"),
        (vep.Regressor(), mixed.state, 'numbers, but "state" holds words'),
        (vep.Regressor(), mixed.load, "'load' is also a column"),
        (vep.Regressor(log=True), -mixed.y, '"y": `log` needs targets above 0'),
        (vep.Classifier(), (mixed.index % 33).astype(str).to_series(name="batch"), "32"),
        (vep.Classifier(), mixed.state.where(mixed.index != 3), '"state" is NaN, or missing in row 3'),
    ]:
        with pytest.raises(ValueError, match=cause):
            estimator.fit(mixed[["load"]], y)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": "best"}, "model must be one of"),
        ({"warp": 1}, "warp must be one of"),
        ({"kernel": "rbf(lod)"}, "no input has this name"),
        ({"inducing": 0}, "inducing must be"),
        ({"seed": -1}, "seed must be"),
        ({"time_limit": float("nan")}, "time_limit must be"),
        ({"categorical": ["gears"]}, 'no column "gears"'),
        ({"lags": 0}, "lags must be"),
        ({"lags": {"lod": 1}}, '"lod" is no input'),
        ({"lags": 60}, '"y" has .* readings'),
        ({"run": "gear"}, "needs `lags`"),
        ({"resample": 2}, "needs `lags`"),
        ({"lags": 1, "resample": "often"}, "resample must be"),
        ({"lags": {"load": (3, 1)}}, "lags must be"),
    ],
)
def test_a_wrong_option_is_named(mixed: pd.DataFrame, options: dict[str, Any], cause: str) -> None:
    with pytest.raises(ValueError, match=cause):
        vep.Regressor(**options).fit(mixed[["load", "gear"]], mixed.y)


def test_identifiers_are_not_taken_for_categories(mixed: pd.DataFrame) -> None:
    with pytest.raises(ValueError, match='"part" holds free text or identifiers'):
        vep.Regressor().fit(mixed[["load"]].assign(part=[f"p{row}" for row in mixed.index]), mixed.y)


def test_a_call_that_does_not_suit_the_model_says_what_does(
    mixed: pd.DataFrame, fitted: vep.Regressor, log: pd.DataFrame, lagged: vep.Regressor
) -> None:
    for call, cause in [
        (lambda: fitted.simulate(mixed), "has no lags"),
        (lambda: fitted.predict_interval(mixed, 95), "between 0 and 1"),
        (lambda: lagged.predict(log[["u"]]), "pass its readings as `y`"),
        (lambda: lagged.gradient(log), "to_casadi"),
        (lambda: lagged.simulate(log, warmup=1), "at least"),
        (lambda: lagged.simulate(log[:2]), "leaves none"),
        (lambda: lagged.simulate(log, log.y[:9]), 'row 242: the warm-up is missing.* of "y"'),
        (lambda: lagged.simulate(log.assign(u=np.nan)), '"u" has no value'),
        (lambda: lagged.predict(log.assign(time=log.time**2)), '"time" has uneven steps'),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()


def test_an_argument_in_the_wrong_place_is_named(log: pd.DataFrame, lagged: vep.Regressor) -> None:
    for call, cause in [
        (lambda: lagged.predict_interval(log[["u"]], log.y), "readings as y="),
        (lambda: lagged.report(log, "page.html"), "path='page.html'"),
        (lambda: vep.Regressor().fit(log, "y"), "not the text 'y'"),
        (lambda: vep.Regressor().fit({"u": list(log.u)}, log.y), "a dict is not a table"),
        (lambda: vep.make_scorer(max), "the name of a scorer"),
    ]:
        with pytest.raises(TypeError, match=cause):
            call()


def test_names_that_cannot_be_matched_are_not_dropped_in_silence(mixed: pd.DataFrame) -> None:
    frame = mixed[["load", "gear"]]
    model = vep.Regressor(model="svgp").fit(frame.to_numpy(), mixed.z)
    with pytest.warns(vep.FitWarning, match="'load', 'gear'.* by place"):
        assert np.array_equal(model.predict(frame), model.predict(frame.to_numpy()))


def test_the_native_module_refuses_what_would_misuse_memory(mixed: pd.DataFrame, fitted: vep.Regressor) -> None:
    table, query, column = fitted._given(mixed), ("median", (), False), np.zeros(len(mixed))
    for answers in [column[:3]], [column] * 2, [column[:, None]], [np.broadcast_to(0.0, len(mixed))]:
        with pytest.raises((ValueError, TypeError)):
            fitted._model.ask(query, [0], table, answers)
    with pytest.raises(ValueError, match="not a vep model"):
        _native.Model(b"")
