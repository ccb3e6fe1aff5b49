"""What the regressor and the classifier share: options, columns, fitting and files."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from . import _native
from ._cells import Array, Cells, Data
from ._saving import write_whole
from ._table import Given, Table
from ._warning import heeded

if TYPE_CHECKING:
    import casadi

Columns: TypeAlias = Sequence[str | int] | Sequence[bool] | None
Query: TypeAlias = tuple[str, Sequence[float], bool]
Follow: TypeAlias = str | int | None
# A frame with the readings, or a pair (X, y).
Points: TypeAlias = Data
Gain: TypeAlias = tuple[float, float] | None


class Health(NamedTuple):
    """A word for each row, such as "ok" or "glitch", and how unlikely its reading is for one that is no glitch."""

    status: NDArray[np.str_]
    valid_tail_probability: Array


def policy_of(follow: Follow, gain: Gain, false_alarms: float | None) -> dict[str, object]:
    return {"follow": follow, "gain": gain, "false_alarms": false_alarms}


def health_of(numbers: Array, tails: Array) -> Health:
    return Health(np.array(_native.statuses())[numbers.astype(np.intp)], tails)


def summaries_of(model: _native.Model) -> list[dict[str, Any]]:
    described = model.describe()
    summaries = [json.loads(text) for text in described["summaries"]]
    for summary, rows in zip(summaries, described["warning_rows"], strict=True):
        run = summary["dynamics"] or {}
        summary["free_run_error"] = run.get("free_run_error")
        summary["constant_error"] = run.get("constant_error", summary["constant_error"])
        summary["warning_rows"] = rows
    return summaries


class Estimator(BaseEstimator):
    model: str
    kernel: str | None
    warp: str
    inducing: int | str | None
    prior: str | None
    inputs: Columns
    categorical: Columns
    seed: int
    threads: int | None
    time_limit: float | None
    feature_names_in_: NDArray[np.object_]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the model file that `vep.load`, the vep command and the C library read."""
        check_is_fitted(self)
        write_whole({path: self._model.to_bytes()})

    def export(
        self,
        folder: str | os.PathLike[str],
        name: str = "model",
        *,
        precision: str | None = None,
        compact: bool = False,
        standalone: bool = False,
        casadi: bool = False,
        solve: str | int | None = None,
        table: bool = False,
        tolerance: float | Mapping[str, float] | None = None,
        step: Mapping[str, float] | None = None,
        breakpoints: Mapping[str, Iterable[float]] | None = None,
        level: float = 0.95,
        follow: Follow = None,
        gain: Gain = None,
        false_alarms: float | None = None,
    ) -> list[Path]:
        """Writes the model as C source, as `vep export` does, and returns the files.

        With `standalone` or `table`, `solve` is the input that the function finds from a reading, by its name or its
        place. A `table` takes a `tolerance`, and by the name of a column a `step` and `breakpoints`.
        The last three options are those of a standalone lagged model's filter.
        """
        check_is_fitted(self)
        unknown = None if solve is None else self._input_name("solve", solve)
        forms = {"compact": compact, "standalone": standalone, "casadi": casadi, "solve": unknown}
        options = {"name": name, "precision": precision, "level": level, **policy_of(follow, gain, false_alarms)}
        of_table = {"table": table, "tolerance": tolerance, "step": step, "breakpoints": breakpoints}
        contents = heeded(self._model.export(options | forms | of_table, os.fspath(folder)))
        files = {Path(folder, file): content for file, content in contents}
        copy = Path(folder, f"{name}.vep")
        if copy in files and copy.is_file() and copy.read_bytes() == self._model.to_bytes():
            heeded((files.pop(copy), [f"did not write {copy} over the fitted model; choose another name or folder"]))
        Path(folder).mkdir(parents=True, exist_ok=True)
        write_whole(files)
        return list(files)

    def _input_name(self, parameter: str, input: str | int) -> str:
        if not isinstance(input, str) and input not in range(len(self._layout)):
            raise ValueError(f"{parameter} must be one of {self._layout}, or its place from 0, not {input!r}")
        return input if isinstance(input, str) else self._layout[input]

    def report(
        self,
        X: Data,
        y: Data = None,
        path: str | os.PathLike[str] | None = None,
        *,
        tolerance: float | None = None,
        given: Points = None,
    ) -> str:
        """The HTML page of `vep report`, which is also written to `path`. Without y, a frame X holds the readings.

        With a `tolerance`, the page begins with PASS if no row's error is above it, and otherwise with FAIL.
        """
        if isinstance(y, str | os.PathLike):
            raise TypeError(f"the second argument holds the readings; to write the page, pass path={os.fspath(y)!r}")
        table = self._given(X, y, points=given)
        page = heeded(self._model.report(self._outputs, table, tolerance))
        if path is not None:
            write_whole({path: page.encode()})
        return page

    def to_casadi(self, name: str = "vep") -> "casadi.Function":
        """A function from a column of `arguments_` to the medians, or to a classifier's log odds.

        It has first and second derivatives. A date is in days since 1970, and a category is its index.
        """
        from ._casadi import function

        check_is_fitted(self)
        if len(self.summary_[0]["classes"] or ()) > 2:
            raise ValueError("a classifier of more than two classes has no log odds for CasADi; use predict_proba")
        return function(name, self._model, self._outputs, len(self.arguments_))

    def _table_to_fit(self, X: Data, y: Data) -> Table:
        if y is None:
            raise ValueError(f"{type(self).__name__} requires y to be passed, but the target y is None")
        table = Table(X)
        if not table.names and getattr(self, "lags", None) is None:
            raise ValueError(f"X has 0 feature(s) (shape=({table.rows}, 0)) while a minimum of 1 is required.")
        if table.rows < _native.MIN_ROWS:
            raise ValueError(f"X has {table.rows} sample(s), and a fit needs at least {_native.MIN_ROWS}")
        return table

    def _fit(self, table: Table, targets: Table, classes: Cells | None = None, weights: Array | None = None) -> None:
        parameters = {**self.get_params(), "task": "classification" if classes else "regression"}
        for option in "inputs", "noise_inputs", "categorical", "rising", "falling":
            parameters[option] = table.picks(option, parameters.get(option))
        given = table.given(targets, classes=classes)
        model = heeded(_native.fit(given, parameters, None if weights is None else weights.tolist()))
        self._adopt(model, range(len(targets.names)), table)

    @classmethod
    def _loaded(cls, model: _native.Model, outputs: Sequence[int]) -> Self:
        estimator = cls()
        implied = model.implied_parameters(outputs[0])
        estimator.set_params(**{key: implied[key] for key in implied.keys() & estimator.get_params().keys()})
        estimator._adopt(model, outputs)
        return estimator

    def _adopt(self, model: _native.Model, outputs: Sequence[int], table: Table | None = None) -> None:
        """Takes a model on. `table` is what it was fitted to, if that is at hand."""
        described, summaries = model.describe(), summaries_of(model)
        self._model, self._outputs, self._target_count = model, list(outputs), len(summaries)
        self._inputs: list[str] = described["inputs"]
        self._layout = table.names if table else self._inputs

        self.summary_ = [summaries[output] for output in outputs]
        self.arguments_: list[tuple[str, int]] = described["arguments"]
        self.n_features_in_ = len(self._layout)
        if hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        if table.has_names if table else self._layout != [f"x{place}" for place in range(len(self._inputs))]:
            self.feature_names_in_ = np.array(self._layout, dtype=object)
        shares = np.mean([[own["importance"] for own in summary["inputs"]] for summary in self.summary_], axis=0)
        by_name = dict(zip(self._inputs, shares, strict=True))
        self.feature_importances_: Array = np.array([by_name.get(name, 0.0) for name in self._layout])

    def _given(self, X: Data, y: Data = None, *, may_end_early: bool = False, points: Points = None) -> Given:
        """A frame is matched by its names, and anything else by the order of the fit."""
        check_is_fitted(self)
        table = Table(X)
        knows_names = hasattr(self, "feature_names_in_") or set(self._layout) <= set(table.names)
        if not (table.has_names and knows_names):
            if len(table.names) != self.n_features_in_:
                raise ValueError(
                    f"X has {len(table.names)} features, but {type(self).__name__} is expecting "
                    f"{self.n_features_in_} features as input: the columns {self._layout}"
                )
            if table.has_names:
                heeded((None, [f"the fit was to columns without names, so {table.names} are matched by place"]))
            table.names = self._layout
        readings = None if y is None else Table(y, holds_targets=True)
        return self._with_points(table.given(readings, may_end_early=may_end_early), points)

    def _with_points(self, table: Given, points: Points) -> Given:
        if points is None:
            return table
        pair = points if isinstance(points, tuple) and len(points) == 2 else (points, None)
        return replace(table, points=(self._given(*pair),))

    def _ask(self, query: Query, width: int, table: Given, policy: dict[str, object] | None = None) -> Array:
        """For each output, `width` columns of answers."""
        answers = np.empty((len(self._outputs), width, table.rows))
        heeded(
            self._model.ask(query, self._outputs, table, [column for own in answers for column in own], policy or {})
        )
        return answers

    def _gradient(self, query: str, X: Data, points: Points = None) -> Array:
        """By output, row and column of the fit."""
        table = self._given(X, points=points)
        gradients = np.zeros((len(self._outputs), self.n_features_in_, table.rows))
        places = [self._layout.index(name) for name in self._inputs]
        gradients[:, places] = self._ask((query, (), False), len(places), table)
        return gradients.swapaxes(1, 2)
