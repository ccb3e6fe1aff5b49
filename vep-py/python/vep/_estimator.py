"""What the regressor and the classifier share: options, columns, fitting and files."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from . import _native
from ._fields import Array, Field, as_number, require_finite
from ._logs import Log, find_clocks, find_starts, resolve_lags
from ._saving import write_whole
from ._table import Table

if TYPE_CHECKING:
    import casadi

# An array, a list of rows, or a pandas frame or series.
Data: TypeAlias = Any
Columns: TypeAlias = Sequence[str | int] | None
Query: TypeAlias = tuple[str, Sequence[float], bool]

MIN_ROWS = 3
_DOUBTS = {
    "near_constant": "is little better than a constant. Check the inputs, or try a periodic kernel.",
    "outliers_together": "rejects rows that lie together, so it may have given up a real feature. If they are "
    'real, add an input that explains them, or try model="het-gp".',
    "serial_residuals": "has residuals that follow each other in row order, so its intervals are too narrow. "
    'For a log, try lags="auto" or add the time as an input.',
    "poor_free_run": "runs freely little better than a constant, so trust only short forecasts. Log whatever "
    "else drives it, vary the inputs more, or give longer lags.",
    "many_outliers": 'rejects many of the readings. If they are real, try model="svgp".',
    "unconfirmed_outlier": "rejects a row that has no others near it, so it may have missed a real feature. "
    "Measure again there.",
    "lone_row": "follows a row that the rest of the table does not predict. If that is a glitch, remove it and any "
    "like it beside it; otherwise measure again near it.",
    "two_levels": "has an input with only two values, and is a guess between them. Measure in between, or if "
    "the input is a switch, name it in categorical.",
}


def _doubts(summary: dict[str, Any]) -> list[str]:
    rows = summary["warning_rows"]
    texts = [
        _DOUBTS[key] + (f" See row {rows[key]}, counted from 0." if key in rows else "") for key in summary["warnings"]
    ]
    if wild := summary["wild_rows"]:
        texts.append(f"leaves out {wild} of the rows, where an input lies far beyond all its other values.")
    return texts


class FitWarning(UserWarning):
    """A fit is doubtful, or has read its table in a way that may be unexpected."""


def _require_count(name: str, value: object, least: int, most: int) -> None:
    if not isinstance(value, Integral) or isinstance(value, bool) or not least <= int(value) <= most:
        raise ValueError(f"{name} must be a whole number from {least} to {most}, not {value!r}")


def _places(table: Table, columns: Columns) -> list[int]:
    listed = [columns] if isinstance(columns, str | int) else [] if columns is None else columns
    return list(dict.fromkeys(table.require(column) for column in listed))


def _take_out_time(
    table: Table, run: str | int | None, places: list[int], requested: list[int]
) -> tuple[str | None, tuple[str, float] | None]:
    """Removes the columns of runs and of times from `places`, and returns them."""
    run = None if run is None else table.names[table.require(run)]
    clocks = find_clocks(table, run)
    for clock in clocks:
        place = table.require(clock.name)
        if place in places and place not in requested:
            places.remove(place)
            if not clock.is_named:
                advice = f"column {clock.name!r} rises evenly, so it is taken for the time; `inputs` can name it"
                warnings.warn(advice, FitWarning, stacklevel=4)
    places[:] = [place for place in places if table.names[place] != run]
    return run, next(((clock.name, clock.step) for clock in clocks if clock.step > 0), None)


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
        write_whole(path, self._model.to_bytes())

    def to_casadi(self, name: str = "vep") -> "casadi.Function":
        """A function from a column of `arguments_` to the medians, or to a classifier's log odds.

        It has first and second derivatives. A date is in days since 1970, and a category is its index.
        """
        from ._casadi import function

        check_is_fitted(self)
        return function(name, self._model, self._outputs, len(self.arguments_))

    def _request(self, rows: int) -> dict[str, Any]:
        """The options that need no table, checked."""
        request = {"mixing": "flow", "spline": "quadratic", "output_map": "exp", "log": False, **self.get_params()}
        for name in "model", "kernel", "warp", "mixing", "prior", "spline", "output_map":
            if not isinstance(request[name], str) and (request[name] is not None or name not in ("kernel", "prior")):
                raise ValueError(f"{name} must be a string, not {request[name]!r}")
        request["log"] = bool(request["log"])
        _require_count("seed", self.seed, 0, 2**64 - 1)
        if self.threads is not None:
            _require_count("threads", self.threads, 1, 1024)
        if self.inducing not in (None, "all"):
            _require_count("inducing", self.inducing, 1, 5000)
        if self.inducing is not None:
            request["inducing"] = rows if self.inducing == "all" else min(int(self.inducing), rows)
        if self.time_limit is not None and not (isinstance(self.time_limit, Real) and self.time_limit >= 0):
            raise ValueError(f"time_limit must be a number of seconds, not {self.time_limit!r}")
        return request

    def _table_to_fit(self, X: Data, y: Data) -> Table:
        if y is None:
            raise ValueError(f"{type(self).__name__} requires y to be passed, but the target y is None")
        table = Table(X)
        if not table.names and getattr(self, "lags", None) is None:
            raise ValueError(f"X has 0 feature(s) (shape=({table.rows}, 0)) while a minimum of 1 is required.")
        if table.rows < MIN_ROWS:
            raise ValueError(f"X has {table.rows} sample(s), and a fit needs at least {MIN_ROWS}")
        return table

    def _fit(self, table: Table, targets: Sequence[Field], readings: Sequence[Array]) -> None:
        request = self._request(table.rows)
        if len(readings[0]) != table.rows:
            raise ValueError(f"X has {table.rows} rows, but {targets[0].name!r} has {len(readings[0])}")
        chosen, categorical = _places(table, self.inputs), _places(table, self.categorical)
        for_noise = _places(table, request.get("noise_inputs"))
        for_kernel = chosen or list(range(len(table.names)))
        if request.get("lags") is not None:
            run, clock = _take_out_time(table, request["run"], for_kernel, chosen + categorical)
        elif request.get("run") is not None:
            raise ValueError("run tells the recordings of a log apart, so it needs lags")
        places = for_kernel + sorted(set(for_noise) - set(for_kernel))

        cells = [table.cells(table.require(table.names[place])) for place in places]
        inputs = [Field.of(own, is_categorical=place in categorical) for own, place in zip(cells, places, strict=True)]
        columns = [field.read(own) for field, own in zip(inputs, cells, strict=True)]
        require_finite(inputs, columns)
        request["kernel_inputs"] = list(range(len(for_kernel))) if len(for_kernel) < len(places) else None
        request["noise_inputs"] = sorted(places.index(place) for place in for_noise) or None
        request["notes"] = [("duration", field.name, "") for field in inputs if field.kind == "duration"]
        request["dynamics"] = None
        if request.get("lags") is not None:
            lags = resolve_lags(request["lags"], [*inputs, *targets])
            request["dynamics"] = Log(lags, find_starts(table, run, clock), run, clock)

        self._adopt(_native.fit(inputs, columns, targets, readings, request), range(len(targets)), table)
        for summary in self.summary_:
            for doubt in _doubts(summary):
                warnings.warn(f"the fit of {summary['target']!r} {doubt}", FitWarning, stacklevel=3)

    def _adopt(self, model: _native.Model, outputs: Sequence[int], table: Table | None = None) -> Self:
        """Takes a model on. `table` is what it was fitted to, if that is at hand."""
        described = model.describe()
        durations = {column for kind, column, _ in described["notes"] if kind == "duration"}
        inputs = [Field(*field) for field in described["inputs"]]
        self._model, self._outputs = model, list(outputs)
        self._inputs = [replace(own, kind="duration") if own.name in durations else own for own in inputs]
        self._targets = [Field(*field) for field in described["targets"]]
        self._markers = [text for kind, _, text in described["notes"] if kind == "na"]
        self._run, self._clock = described["run"], described["clock"]
        self._layout = table.names if table else [field.name for field in inputs]

        self.summary_: list[dict[str, Any]] = [described["summaries"][output] for output in outputs]
        self.n_features_in_ = len(self._layout)
        if hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        if table.has_names if table else self._layout != [f"x{place}" for place in range(len(inputs))]:
            self.feature_names_in_ = np.array(self._layout, dtype=object)
        shares = np.mean([summary.pop("importances") for summary in self.summary_], axis=0)
        by_name = dict(zip((field.name for field in inputs), shares, strict=True))
        self.feature_importances_: Array = np.array([by_name.get(name, 0.0) for name in self._layout])
        lagged = [(own.name, own.lags) for own in (*self._targets, *inputs) if own.lags]
        self.arguments_: list[tuple[str, int]] = [
            (name, lag) for name, (first, last) in lagged for lag in range(first, last + 1)
        ] or [(field.name, 0) for field in inputs]
        return self

    def _table(self, X: Data) -> Table:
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
            table.names = self._layout
        return table

    def _columns(self, table: Table) -> list[Array]:
        own_names = {field.name for field in (*self._inputs, *self._targets)}
        columns = []
        for field in self._inputs:
            cells = table.cells(table.require(field.name))
            # Where "t" and "T" are both the model's, neither may stand in for the other.
            if cells.name != field.name and cells.name in own_names:
                raise ValueError(f"there is no column {field.name!r}; the columns are {table.names}")
            columns.append(field.read(cells, takes_days=not table.has_names))
            if (rows := np.flatnonzero(self._is_marked(field, columns[-1]))).size:
                raise ValueError(f"column {field.name!r} has a marker of a missing value in row {rows[0]}")
        return columns

    def _is_marked(self, field: Field, values: Array) -> Any:  # noqa: ANN401
        """Where the values are among those that were given to `vep fit --na`."""
        numbers = [number for text in self._markers if (number := as_number(text)) is not None]
        return np.isin(values, numbers) if numbers and field.kind == "number" else False

    def _ask(self, query: Query, width: int, table: Table, readings: Sequence[Array] | None = None) -> Array:
        """For each output, `width` columns of answers."""
        columns = self._columns(table)
        answers = np.empty((len(self._outputs), width, table.rows))
        for place, output in enumerate(self._outputs):
            try:
                self._model.ask(query, output, columns, readings[place] if readings else None, list(answers[place]))
            except ValueError:
                # The core checks each row, so the columns are only searched once it has refused one.
                require_finite(self._inputs, columns)
                raise
        return answers

    def _gradient(self, query: str, X: Data) -> Array:
        """By output, row and column of the fit."""
        table = self._table(X)
        gradients = np.zeros((len(self._outputs), self.n_features_in_, table.rows))
        places = [self._layout.index(field.name) for field in self._inputs]
        gradients[:, places] = self._ask((query, (), False), len(places), table)
        return gradients.swapaxes(1, 2)
