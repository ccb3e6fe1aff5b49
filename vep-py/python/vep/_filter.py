"""A lagged model beside its plant, one step at a time."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from . import _native
from ._cells import Array, Data, text_of
from ._warning import heeded


class Estimate(NamedTuple):
    """What a step says. Each field is one value, or an array of them if y had an axis of targets."""

    # The cleaned value, and the interval of the true one.
    value: Any
    lower: Any
    upper: Any
    # What was expected before the reading, and the interval of a reading that is no glitch.
    prediction: Any
    prediction_lower: Any
    prediction_upper: Any
    weight: Any
    valid_tail_probability: Any
    # How far the value is from the model's own, and the learned factor on the effect of the inputs.
    offset: Any
    gain: Any
    status: Any


class Forecast(NamedTuple):
    """By step, and then by target if y had that axis. `jacobian` has two more axes: a step, and an input."""

    prediction: Array
    variance: Array
    jacobian: Array


def _number(value: Data) -> float:
    return np.nan if value is None or str(value) == "<NA>" else float(value)


class Filter:
    """Made by `Regressor.filter`. A row is a sequence in the order of `inputs`, a mapping by name, or one value.

    A missing or wild input is held at its last good value, and the step's status says so.
    """

    def __init__(
        self, native: _native.Filter, inputs: Sequence[str], targets: Sequence[str], shown: int | Sequence[int]
    ) -> None:
        self.inputs, self.targets = list(inputs), list(targets)
        self._native, self._shown, self._categories = native, shown, native.categories()

    def reset(self, inputs: Data = None) -> None:
        """Forgets all past steps. With inputs it starts at rest for those, and needs no warm-up."""
        if inputs is None:
            self._native.reset()
        else:
            heeded(self._native.start_at_rest(self._inputs(inputs)))

    def step(self, inputs: Data, readings: Data = None) -> Estimate:
        """Takes one step's inputs, and a reading of each target. None or NaN is no reading."""
        given = [] if readings is None else [_number(own) for own in _row(readings, self.targets, "readings")]
        found = self._native.step(self._inputs(inputs), given)
        if isinstance(self._shown, int):
            numbers, status = found[self._shown]
            return Estimate._make([*numbers, status])
        shown = [found[output] for output in self._shown]
        return Estimate._make([*np.transpose([own for own, _ in shown]), np.array([own for _, own in shown])])

    def forecast(self, inputs: Data) -> Forecast:
        """What a step without readings would give for each row of future inputs. The filter stays as it is.

        The variances are those of the true values. `jacobian[k, ..., j, i]` is the derivative of the prediction at
        step k in input i at step j.
        """
        if hasattr(inputs, "columns"):
            rows = [dict(zip(inputs.columns, row, strict=True)) for row in np.asarray(inputs, dtype=object)]
        else:
            rows = list(inputs) if np.iterable(inputs) and not hasattr(inputs, "keys") or np.ndim(inputs) == 1 else []
        if not rows:
            raise ValueError("a forecast needs a row of inputs for each step, and at least one step")
        flat = self._native.forecast([value for row in rows for value in self._inputs(row)], len(rows))
        shape = (len(rows), len(self.targets))
        shapes = shape, shape, (*shape, len(rows), len(self.inputs))
        return Forecast(*(np.reshape(own, size)[:, self._shown] for own, size in zip(flat, shapes, strict=True)))

    def _inputs(self, row: Data) -> list[float | str]:
        values = zip(_row(row, self.inputs, "inputs"), self._categories, strict=True)
        return [text_of(value) if is_category else _number(value) for value, is_category in values]


def _row(row: Data, names: list[str], what: str) -> list[Any]:
    if hasattr(row, "keys") and any(isinstance(key, str) for key in row.keys()):
        if lacking := [name for name in names if name not in row.keys()]:
            raise ValueError(f"the {what} lack {lacking[0]!r}")
        return [row[name] for name in names]
    values: list[Any] = [] if row is None else np.ravel(np.asarray(row, dtype=object)).tolist()
    if len(values) != len(names):
        raise ValueError(f"a step takes {len(names)} {what}, which are {names}, but got {len(values)}")
    return values
