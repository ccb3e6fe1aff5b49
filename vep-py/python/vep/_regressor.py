"""The estimator of numbers, for a table or for the log of a moving system."""

import json
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any, Literal, NamedTuple, Self, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from . import _native
from ._cells import Array, Data, values_of
from ._estimator import Columns, Estimator, Follow, Gain, Health, Points, Query, health_of, policy_of, summaries_of
from ._filter import Filter
from ._table import Table
from ._warning import heeded

Limits: TypeAlias = tuple[float | None, float | None] | str


class Band(NamedTuple):
    """Medians, and the ends of their intervals."""

    prediction: Array
    lower: Array
    upper: Array


class Solution(NamedTuple):
    """An input, the ends of its interval, and whether there is "one" solution, "several" or "none"."""

    prediction: Array
    lower: Array
    upper: Array
    solutions: NDArray[np.str_]


class Plan(NamedTuple):
    """Where to measure each new device: the values of each input by name, and the error to expect."""

    points: dict[str, NDArray[Any]]
    error: float | Array


class Calibration(NamedTuple):
    """For each device: its name, how likely an ordinary one is to read so far out, and what it keeps in EEPROM."""

    device: NDArray[np.str_]
    tail_probability: Array
    numbers: NDArray[np.float32]


class Regressor(RegressorMixin, Estimator):
    """A sparse Gaussian process whose noise law is learned, heavy tails included.

    The options are those of `vep fit`, and none needs tuning. Columns are given by name, by place or as a mask.

    model: "auto", "ep-gp", "ep-ep", "het-ep", "het-gp", "svgp", "exact-gp" or "exact-ep".
    kernel: such as "periodic(date) * rbf + linear". It is "matern52" by default.
    warp: "auto", "none", "bends" or "network".
    inducing: the number of inducing points, or "all". It is chosen by default.
    mixing, prior, spline, output_map: the families of the noise and of the process.
    inputs, noise_inputs: the columns that the function and the noise depend on.
    categorical: columns to read as categories although they hold numbers.
    log: whether to model the logarithm of the target. Results stay in its own unit.
    rising, falling: columns with which the target never falls, or never rises.
    limits: where readings stop, such as (0, 4095) or (0, None), or one pair for each target by name.
    uncertainty: the column of X that holds each row's standard deviation. It is no input.
    fleet: the column of X that tells devices apart. The fit learns how they differ, and `given=` then calibrates new
        ones in any call: it takes a frame with their readings, or a pair (X, y).
    lags: for a log, "auto", a number of steps, or one for each column: {"y": 4, "u": 6}. A pair such as (1, 3)
        gives the nearest lag and the farthest.
    run: the column that tells a log's recordings apart.
    resample: puts a log on equal steps: a step in its time's unit, a duration such as "0.5s", or "auto".
    seed, threads, time_limit: one seed gives one model, for any number of threads.

    Results have a row for each of X, and then an axis of targets if y had one.
    """

    # For an estimator that was pickled without these options.
    resample: str | float | timedelta | None = None
    rising: Columns = None
    falling: Columns = None
    limits: Limits | Mapping[str, Limits] | None = None
    uncertainty: str | int | None = None
    fleet: str | int | None = None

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
        rising: Columns = None,
        falling: Columns = None,
        limits: Limits | Mapping[str, Limits] | None = None,
        uncertainty: str | int | None = None,
        fleet: str | int | None = None,
        lags: str | int | Mapping[str, int | str | range | tuple[int, int]] | None = None,
        run: str | int | None = None,
        resample: str | float | timedelta | None = None,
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
        self.rising = rising
        self.falling = falling
        self.limits = limits
        self.uncertainty = uncertainty
        self.fleet = fleet
        self.lags = lags
        self.run = run
        self.resample = resample
        self.seed = seed
        self.threads = threads
        self.time_limit = time_limit

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    @classmethod
    def _of(cls, model: _native.Model, outputs: Sequence[int]) -> Self:
        estimator = cls._loaded(model, outputs)
        estimator._is_vector = len(outputs) == 1
        return estimator

    def fit(self, X: Data, y: Data, sample_weight: Data = None) -> Self:
        """Fits to one target or several. With lags, a NaN is a gap in y, and is held in X. Ctrl-C abandons the fit.

        A row's `sample_weight` is in proportion to the inverse of its noise's variance, and 0 leaves it out.
        """
        weights = None if sample_weight is None else np.asarray(sample_weight, dtype=np.float64)
        if weights is not None and weights.ndim != 1:
            raise ValueError(f"sample_weight must have one number for each row, but its shape is {weights.shape}")
        table, targets = self._table_to_fit(X, y), Table(y, holds_targets=True)
        if shared := set(targets.names) & set(table.names) if targets.has_names and self.inputs is None else None:
            raise ValueError(f"the target {shared.pop()!r} is also a column of X; drop it there")
        self._fit(table, targets, weights=weights)
        self._is_vector = targets.is_vector
        return self

    @overload
    def predict(
        self, X: Data, y: Data = None, *, return_std: Literal[False] = False, given: Points = None
    ) -> Array: ...

    @overload
    def predict(
        self, X: Data, y: Data = None, *, return_std: Literal[True], given: Points = None
    ) -> tuple[Array, Array]: ...

    def predict(
        self, X: Data, y: Data = None, *, return_std: bool = False, given: Points = None
    ) -> Array | tuple[Array, Array]:
        """The median at each row.

        `return_std` adds a standard deviation for a new reading that is no glitch: that of the Gaussian whose 95%
        interval is as wide. With Gaussian noise and no bend of the target, that is the true deviation.

        A lagged model looks one step ahead of the readings `y`, here and in the calls below. It takes
        them from a frame X if they are not given, and gives NaN for the rows of its warm-up.
        """
        if not return_std:
            return self._shaped(self._answers(("median", (), False), 1, X, y, given)[:, 0])
        answers = self._answers(("median_and_deviation", (), False), 2, X, y, given)
        return self._shaped(answers[:, 0]), self._shaped(answers[:, 1])

    def predict_interval(
        self,
        X: Data,
        level: float = 0.95,
        *,
        valid: bool = False,
        latent: bool = False,
        y: Data = None,
        given: Points = None,
    ) -> tuple[Array, Array]:
        """The lower and the upper ends of the intervals that hold a new observation.

        Where glitches are common, those intervals span them. `valid` gives the interval of a reading
        that is no glitch, and `latent` that of the noise-free function.
        """
        if np.ndim(level) > 0:
            raise TypeError("the second argument is the level, one number; pass the readings as y=")
        query = ("latent_interval" if latent else "interval", [level], bool(valid))
        answers = self._answers(query, 2, X, y, given)
        return self._shaped(answers[:, 0]), self._shaped(answers[:, 1])

    def predict_quantiles(
        self, X: Data, quantiles: Sequence[float], *, valid: bool = False, y: Data = None, given: Points = None
    ) -> Array:
        """These quantiles of a new observation, along the last axis."""
        levels = np.atleast_1d(quantiles).tolist()
        return self._shaped(self._answers(("quantiles", levels, bool(valid)), len(levels), X, y, given).swapaxes(1, 2))

    def solve(
        self, input: str | int, X: Data = None, y: Data = None, level: float = 0.95, *, given: Points = None
    ) -> Solution:
        """The value of one input that gives each reading, within its training range. It is NaN where there is none.

        X holds the other inputs, if there are any, and a frame X also the readings if y is not given. An array X
        has the columns of the fit, with or without the one that is solved for.
        """
        check_is_fitted(self)
        if X is None and y is None:
            raise TypeError("solve needs the readings, as y or in a frame X")
        name = self._input_name("input", input)
        readings = None if y is None else Table(y, holds_targets=True)
        table = Table(np.empty((readings.rows, 0)) if X is None and readings else X)
        others = [own for own in self._layout if own != name]
        if not table.has_names and table.names:
            if len(table.names) not in (len(others), len(self._layout)):
                raise ValueError(f"X has {len(table.names)} columns, but the other inputs are {others}")
            table.names = others if len(table.names) == len(others) else self._layout
        found = heeded(self._model.solve(name, self._with_points(table.given(readings), given), level))
        numbers = np.reshape([[own for own, _ in rows] for rows in found], (len(found), table.rows, 3))
        words = np.array([[word for _, word in rows] for rows in found], dtype=np.str_)
        prediction, lower, upper = (self._shaped(numbers[:, :, part]) for part in range(3))
        return Solution(prediction, lower, upper, words[0] if self._is_vector else words.T)

    def weights(self, X: Data, y: Data, *, given: Points = None) -> Array:
        """How far the model trusts each reading: 1 for an ordinary one, and near 0 for a glitch."""
        return self._shaped(self._answers(("weight", (), False), 1, X, y, given, judges=True)[:, 0])

    def log_density(self, X: Data, y: Data, *, given: Points = None) -> Array:
        """The natural logarithm of the predictive density at each reading."""
        return self._shaped(self._answers(("log_density", (), False), 1, X, y, given, judges=True)[:, 0])

    def gradient(self, X: Data, *, given: Points = None) -> Array:
        """The gradient of the median, along the last axis. It is 0 for a category, and per day for a date."""
        return self._shaped(self._gradient("median_gradient", X, given))

    def score(self, X: Data, y: Data, sample_weight: Data = None, *, given: Points = None) -> float:
        """R². A lagged model is scored one step ahead, on the rows with a prediction and a reading."""
        readings, predictions, rows = self._scored_rows(X, y, given=given)
        weights = None if sample_weight is None else np.asarray(sample_weight)[rows]
        return float(r2_score(readings, predictions, sample_weight=weights))

    def health(
        self,
        X: Data,
        y: Data = None,
        *,
        follow: Follow = None,
        gain: Gain = None,
        false_alarms: float | None = None,
        given: Points = None,
    ) -> Health:
        """Each row's status, as `vep predict --status` gives it. The options are those of `filter`."""
        table = self._given(X, y, points=given)
        is_lagged = self.summary_[0]["dynamics"] is not None
        has_readings = y is not None or all(own["target"] in table.names for own in self.summary_)
        question = "health" if has_readings or is_lagged else "input_health"
        answers = self._ask((question, (), False), 2, table, policy_of(follow, gain, false_alarms))
        return health_of(self._shaped(answers[:, 0]), self._shaped(answers[:, 1]))

    def filter(
        self, level: float = 0.95, *, follow: Follow = None, gain: Gain = None, false_alarms: float | None = None
    ) -> Filter:
        """For a lagged model: a filter to step beside the plant.

        follow: when readings that keep disagreeing are believed: "auto", "never", or after so many.
        gain: the bounds of a factor to learn on the effect of the inputs, such as (0.5, 2).
        false_alarms: the share of healthy steps that may be called drifting or stuck. It is 0.001 by default.
        """
        check_is_fitted(self)
        native = _native.Filter(self._model, level, policy_of(follow, gain, false_alarms))
        targets = [summary["target"] for summary in summaries_of(self._model)]
        return Filter(native, self._inputs, targets, self._outputs[0] if self._is_vector else self._outputs)

    def clean(self, X: Data, y: Data = None, level: float = 0.95, *, follow: Follow = None, gain: Gain = None) -> Band:
        """For a lagged model: the true value behind each reading, given that one and those before it.

        The options are those of `filter`.
        """
        answers = self._ask(("cleaned", [level], False), 3, self._given(X, y), policy_of(follow, gain, None))
        return Band(*(self._shaped(answers[:, part]) for part in range(3)))

    def simulate(
        self, X: Data, y: Data = None, level: float = 0.95, *, warmup: int | None = None, from_rest: bool = False
    ) -> Band:
        """Runs a lagged model on the inputs alone, with the intervals of a reading that is no glitch.

        Only the first `warmup` readings of each recording are read, so y may end there. That is the
        longest lag by default. Those rows get NaN. `from_rest` starts at the steady state of the first
        inputs instead, and needs no readings.
        """
        table = self._given(X, y, may_end_early=True)
        answers = np.empty((self._target_count, len(Band._fields), table.rows))
        heeded(
            self._model.simulate(table, level, (warmup, bool(from_rest)), [column for own in answers for column in own])
        )
        return Band(*(self._shaped(answers[self._outputs, part]) for part in range(3)))

    def linearize(self, at: Mapping[str, object] | None = None) -> dict[str, Any]:
        """A lagged model near the steady state of these inputs. Those left out are at their medians.

        The keys are those of `vep linearize --json`: "steady_state", "gain", "dead_time", "time_constants" and more.
        "A", "B", "C" and "D" are arrays for all the model's targets, in discrete time with the step "dt".
        """
        check_is_fitted(self)
        settings = [] if at is None else [(str(name), str(value)) for name, value in dict(at).items()]
        found: dict[str, Any] = json.loads(heeded(self._model.linearize(settings)))
        states, inputs = len(found["A"]), len(self._inputs)
        widths = {"A": states, "B": inputs, "C": states, "D": inputs}
        return found | {key: np.reshape(found[key], (len(found[key]), width)) for key, width in widths.items()}

    def plan(self, points: int, candidates: Data = None) -> Plan:
        """For a fleet: where to measure each new device. It chooses among the rows of `candidates`, if given.

        `pandas.DataFrame(plan.points)` is the table that `vep plan` writes.
        """
        check_is_fitted(self)
        rows, errors = heeded(self._model.plan(points, None if candidates is None else self._given(candidates)))
        columns = zip(self.summary_[0]["inputs"], np.transpose(rows), strict=True)
        by_name = {own["name"]: values_of(own, numbers) for own, numbers in columns}
        return Plan(by_name, errors[self._outputs[0]] if self._is_vector else np.array(errors)[self._outputs])

    def calibrate(self, X: Data, y: Data = None) -> Calibration:
        """For a fleet: each device that has readings here. Without y, a frame X holds them.

        With several targets, a device's numbers are those of one target after another.
        """
        devices = heeded(self._model.calibrate(self._given(X, y)))
        tails = np.array([own for _, own, _ in devices]).T[self._outputs]
        numbers = [np.concatenate([own[output] for output in self._outputs]) for _, _, own in devices]
        return Calibration(
            np.array([name for name, _, _ in devices]), self._shaped(tails), np.array(numbers, np.float32)
        )

    def _scored_rows(
        self, X: Data, y: Data, *, free_run: bool = False, given: Points = None
    ) -> tuple[Array, Array, NDArray[np.bool_]]:
        """The readings and the predictions of the rows that have both, and a mask of those rows."""
        predictions = self.simulate(X, y).prediction if free_run else self.predict(X, y, given=given)
        readings = self._shaped(self._answers(("reading", (), False), 1, X, y, given, judges=True)[:, 0])
        rows = np.asarray(np.isfinite(predictions + readings).reshape(len(readings), -1).all(axis=1))
        return readings[rows], predictions[rows], rows

    def _shaped(self, by_output: Array) -> Array:
        return by_output[0] if self._is_vector else by_output.swapaxes(0, 1)

    def _answers(self, query: Query, width: int, X: Data, y: Data, points: Points, *, judges: bool = False) -> Array:
        """Without lags, y is only read where the query `judges` it."""
        check_is_fitted(self)
        reads_y = judges or self.summary_[0]["dynamics"] is not None
        return self._ask(query, width, self._given(X, y if reads_y else None, points=points))
