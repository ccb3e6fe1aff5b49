"""The estimator of numbers, for a table or for the log of a moving system."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import NamedTuple, Self

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags

from . import _native
from ._estimator import Columns, Data, Estimator, Query
from ._fields import Array, Field, require_finite
from ._logs import find_starts
from ._table import Table


class Band(NamedTuple):
    """Medians, and the ends of their intervals."""

    prediction: Array
    lower: Array
    upper: Array


def _probabilities(*levels: float) -> list[float]:
    if not all(isinstance(level, Real) and 0 < level < 1 for level in levels):
        raise ValueError(f"a level or a quantile must lie strictly between 0 and 1, unlike {list(levels)}")
    return [float(level) for level in levels]


class Regressor(RegressorMixin, Estimator):
    """A sparse Gaussian process whose noise law is learned, heavy tails included.

    The options are those of `vep fit`, and none needs tuning. Columns are given by name or by place.

    model: "auto", "ep-gp", "ep-ep", "het-ep", "het-gp", "svgp", "exact-gp" or "exact-ep".
    kernel: such as "periodic(date) * rbf + linear". It is "matern52" by default.
    warp: "auto", "none", "bends" or "network".
    inducing: the number of inducing points, or "all". It is chosen by default.
    mixing, prior, spline, output_map: the families of the noise and of the process.
    inputs, noise_inputs: the columns that the function and the noise depend on.
    categorical: columns to read as categories although they hold numbers.
    log: whether to model the logarithm of the target. Results stay in its own unit.
    lags: for a log, "auto", a number of steps, or one for each column: {"y": 4, "u": 6}.
    run: the column that tells a log's recordings apart.
    seed, threads, time_limit: one seed gives one model, for any number of threads.

    Results have a row for each of X, and then an axis of targets if y had one.
    """

    def __init__(
        self,
        *,
        model: str = "auto",
        kernel: str | None = None,
        warp: str = "auto",
        inducing: int | str | None = None,
        mixing: str = "flow",
        prior: str | None = None,
        spline: str = "quadratic",
        output_map: str = "exp",
        inputs: Columns = None,
        noise_inputs: Columns = None,
        categorical: Columns = None,
        log: bool = False,
        lags: str | int | Mapping[str, int] | None = None,
        run: str | int | None = None,
        seed: int = 0,
        threads: int | None = None,
        time_limit: float | None = None,
    ) -> None:
        self.model = model
        self.kernel = kernel
        self.warp = warp
        self.inducing = inducing
        self.mixing = mixing
        self.prior = prior
        self.spline = spline
        self.output_map = output_map
        self.inputs = inputs
        self.noise_inputs = noise_inputs
        self.categorical = categorical
        self.log = log
        self.lags = lags
        self.run = run
        self.seed = seed
        self.threads = threads
        self.time_limit = time_limit

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    @classmethod
    def _of(cls, model: _native.Model, outputs: Sequence[int]) -> Self:
        estimator = cls()._adopt(model, outputs)
        estimator._is_vector = len(outputs) == 1
        estimator.log = estimator.summary_[0]["log"]
        estimator.lags = "auto" if estimator._is_lagged() else None
        estimator.run = estimator._run
        return estimator

    def fit(self, X: Data, y: Data) -> Self:
        """Fits to one target or several. With lags, a NaN in y is a gap. Ctrl-C abandons the fit."""
        table, given = self._table_to_fit(X, y), Table.of_targets(y)
        if not given.names:
            raise ValueError("y has no column")
        targets = [Field(name, "number") for name in given.names]
        readings = [target.read(given.cells(place)) for place, target in enumerate(targets)]
        require_finite(targets, readings, allows_gaps=self.lags is not None)
        if shared := set(given.names) & set(table.names) if given.has_names and self.inputs is None else None:
            raise ValueError(f"the target {shared.pop()!r} is also a column of X; drop it there")
        self._fit(table, targets, readings)
        self._is_vector = np.asarray(y).ndim == 1
        return self

    def predict(self, X: Data, y: Data = None) -> Array:
        """The median at each row.

        A lagged model looks one step ahead of the readings `y`, here and in the calls below. It takes
        them from a frame X if they are not given, and gives NaN for the rows of its warm-up.
        """
        return self._shaped(self._answers(("median", (), False), 1, X, y)[:, 0])

    def predict_interval(
        self, X: Data, level: float = 0.95, *, valid: bool = False, latent: bool = False, y: Data = None
    ) -> tuple[Array, Array]:
        """The lower and the upper ends of the intervals that hold a new observation.

        Where glitches are common, those intervals span them. `valid` gives the interval of a reading
        that is no glitch, and `latent` that of the noise-free function.
        """
        query = ("latent_interval" if latent else "interval", _probabilities(level), bool(valid))
        answers = self._answers(query, 2, X, y)
        return self._shaped(answers[:, 0]), self._shaped(answers[:, 1])

    def predict_quantiles(self, X: Data, quantiles: Sequence[float], *, valid: bool = False, y: Data = None) -> Array:
        """These quantiles of a new observation, along the last axis."""
        levels = _probabilities(*np.atleast_1d(quantiles).tolist())
        return self._shaped(self._answers(("quantiles", levels, bool(valid)), len(levels), X, y).swapaxes(1, 2))

    def weights(self, X: Data, y: Data) -> Array:
        """How far the model trusts each reading: 1 for an ordinary one, and near 0 for a glitch."""
        return self._shaped(self._answers(("weight", (), False), 1, X, y, judges=True)[:, 0])

    def log_density(self, X: Data, y: Data) -> Array:
        """The natural logarithm of the predictive density at each reading."""
        return self._shaped(self._answers(("log_density", (), False), 1, X, y, judges=True)[:, 0])

    def gradient(self, X: Data) -> Array:
        """The gradient of the median, along the last axis. It is 0 for a category, and per day for a date."""
        self._table(X)
        if self._is_lagged():
            raise ValueError("a lagged model has no gradient at a row; to_casadi gives that of its step")
        return self._shaped(self._gradient("median_gradient", X))

    def score(self, X: Data, y: Data, sample_weight: Data = None) -> float:
        """R². A lagged model is scored one step ahead, on the rows with a prediction and a reading."""
        predicted = self.predict(X, y)
        rows = np.isfinite(predicted.reshape(len(predicted), -1)).all(axis=1)
        if self._is_lagged():
            rows &= np.isfinite(self._readings(self._table(X), y, self._outputs)).all(axis=0)
        weights = None if sample_weight is None else np.asarray(sample_weight)[rows]
        return float(r2_score(np.asarray(y)[rows], predicted[rows], sample_weight=weights))

    def clean(self, X: Data, y: Data = None, level: float = 0.95) -> Band:
        """For a lagged model: the true value behind each reading, given that one and those before it."""
        self._require_lags(X, "clean readings")
        answers = self._answers(("cleaned", _probabilities(level), False), 3, X, y)
        return Band(*(self._shaped(answers[:, part]) for part in range(3)))

    def simulate(self, X: Data, y: Data = None, level: float = 0.95, *, warmup: int | None = None) -> Band:
        """Runs a lagged model on the inputs alone, with the intervals of a reading that is no glitch.

        Only the first `warmup` readings of each recording are read, so y may end there. That is the
        longest lag by default. Those rows get NaN.
        """
        table = self._require_lags(X, "simulate")
        longest = max(lag for _, lag in self.arguments_)
        warmup = longest if warmup is None else warmup
        if warmup < longest:
            raise ValueError(f"this model looks {longest} steps back, so warmup must be at least that")
        starts, rows = np.array(find_starts(table, self._run, self._clock)), np.arange(table.rows)
        is_warm_up = rows - starts[np.searchsorted(starts, rows, side="right") - 1] < warmup
        if is_warm_up.all():
            raise ValueError(f"the warm-up takes {warmup} rows of a recording, which leaves none to simulate")
        all_outputs = range(len(self._targets))
        readings = np.where(is_warm_up, self._readings(table, y, all_outputs, may_end_early=True), np.nan)
        for target, own in zip(self._targets, readings, strict=True):
            found = np.add.reduceat(np.isfinite(own).astype(int), starts)
            is_run = np.diff(starts, append=table.rows) > warmup
            # With fewer readings than half its lags, a target's state is a guess.
            if target.lags and (is_run & (2 * found < target.lags[1])).any():
                raise ValueError(
                    f"the warm-up lacks {target.name!r}; give its first {warmup} readings of each recording"
                )
        median = self._follow(("median", (), False), 1, table, list(readings))
        ends = self._follow(("interval", _probabilities(level), True), 2, table, list(readings))
        parts = np.where(is_warm_up, np.nan, np.concatenate([median, ends], axis=1))
        return Band(*(self._shaped(parts[:, part]) for part in range(3)))

    def _is_lagged(self) -> bool:
        return self._targets[0].lags is not None

    def _require_lags(self, X: Data, action: str) -> Table:
        table = self._table(X)
        if not self._is_lagged():
            raise ValueError(f'only a lagged model can {action}; fit with lags="auto"')
        return table

    def _shaped(self, by_output: Array) -> Array:
        return by_output[0] if self._is_vector else by_output.swapaxes(0, 1)

    def _answers(self, query: Query, width: int, X: Data, y: Data, *, judges: bool = False) -> Array:
        table = self._table(X)
        if self._is_lagged():
            return self._follow(query, width, table, self._readings(table, y, range(len(self._targets))))
        if not judges:
            return self._ask(query, width, table)
        readings = self._readings(table, y, self._outputs)
        require_finite([self._targets[output] for output in self._outputs], readings)
        return self._ask(query, width, table, readings)

    def _follow(self, query: Query, width: int, table: Table, readings: Sequence[Array]) -> Array:
        columns = self._columns(table)
        require_finite(self._inputs, columns)
        answers = np.empty((len(self._targets), width, table.rows))
        starts = find_starts(table, self._run, self._clock)
        self._model.follow(query, columns, readings, starts, [column for own in answers for column in own])
        return answers[self._outputs]

    def _readings(self, table: Table, y: Data, outputs: Sequence[int], *, may_end_early: bool = False) -> list[Array]:
        """Those of the outputs, from y or else from the table. A marker of a missing one is NaN."""
        targets = [self._targets[output] for output in outputs]
        names = [target.name for target in targets]
        given = table if y is None else Table.of_targets(y)
        places = [given.find(name) for name in names]
        if y is None and (None in places or not table.has_names):
            raise ValueError(f"this needs the readings of {names}; pass them as y")
        if None in places or not given.has_names:
            if len(given.names) != len(targets):
                raise ValueError(f"y has {len(given.names)} columns, but the model's targets are {names}")
            places = list(range(len(targets)))
        if given.rows > table.rows or (given.rows < table.rows and not may_end_early):
            raise ValueError(f"X has {table.rows} rows, but {names[0]!r} has {given.rows}")
        readings = []
        for target, place in zip(targets, places, strict=True):
            values = target.read(given.cells(place or 0))
            values = np.where(self._is_marked(target, values), np.nan, values)
            readings.append(np.pad(values, (0, table.rows - given.rows), constant_values=np.nan))
        return readings
