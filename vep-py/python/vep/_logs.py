"""What makes a table the log of a moving system: its lags, its recordings and its clock."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple

import numpy as np

from ._fields import SECONDS_PER_DAY, Array, Field
from ._table import Cells, Table

_MAX_LAG = 200
_TIME_NAME = re.compile(r"[\W_\d]*(t|time|timestamp|elapsed|clock|s|secs?|seconds|ms|minutes?|hours?|days?)(?![a-z])")
# The share of a clock's steps that are even, and how far off one may be.
_MOSTLY = 0.9
_UNEVEN, _JUMP = 0.2, 0.5


@dataclass(frozen=True)
class Log:
    # For each input, then for each target. None leaves it to be chosen.
    lags: Sequence[int | None]
    starts: Sequence[int]
    run: str | None
    clock: tuple[str, float] | None


def resolve_lags(lags: object, fields: Sequence[Field]) -> list[int | None]:
    names = [field.name for field in fields]
    if isinstance(lags, Mapping):
        for name, lag in lags.items():
            if name not in names:
                raise ValueError(f"lags: {name!r} is no input or target; those are {names}")
            if not _is_lag(lag, least=0):
                raise ValueError(f"lags: {name!r} needs a whole number from 0 to {_MAX_LAG}, not {lag!r}")
        return [lags.get(name) for name in names]
    if isinstance(lags, Integral) and _is_lag(lags, least=1):
        return [int(lags)] * len(names)
    if lags != "auto":
        raise ValueError(f'lags must be "auto", a number from 1 to {_MAX_LAG}, or a dict such as {{"y": 4, "u": 6}}')
    return [None] * len(names)


def _is_lag(lag: object, least: int) -> bool:
    return isinstance(lag, Integral) and not isinstance(lag, bool) and least <= int(lag) <= _MAX_LAG


def _times(cells: Cells) -> Array:
    """In the column's own unit or, for dates and durations, in seconds."""
    field = Field.of(cells)
    return field.read(cells) * (1 if field.kind == "number" else SECONDS_PER_DAY)


class Clock(NamedTuple):
    """A column that counts time. Its step is 0 where it is coarser than the rows."""

    name: str
    step: float
    # Whether its name or its kind says what it is.
    is_named: bool


def _as_clock(cells: Cells) -> Clock | None:
    kind = Field.of(cells).kind
    steps = np.diff(_times(cells)) if kind != "category" else np.empty(0)
    steps = np.sort(steps[np.isfinite(steps)])
    if len(steps) == 0 or ((step := float(steps[len(steps) // 2])) <= 0 and kind == "number"):
        return None
    is_named = kind != "number" or _TIME_NAME.match(cells.name.lower()) is not None
    if is_named:
        counts_time = np.mean(steps >= 0) >= _MOSTLY
    else:
        # A ramp that starts again and again is an input.
        counts_time = steps[0] >= 0 and np.mean(np.abs(steps / step - 1) < 1e-3) >= _MOSTLY
    return Clock(cells.name, step, is_named) if counts_time else None


def find_clocks(table: Table, run: str | None) -> list[Clock]:
    """A row counter is even where the time is not, so those with a name come first."""
    columns = (table.cells(place) for place, name in enumerate(table.names) if name != run)
    return sorted(filter(None, map(_as_clock, columns)), key=lambda clock: not clock.is_named)


def find_starts(table: Table, run: str | None, clock: tuple[str, float] | None) -> list[int]:
    """The rows where a recording starts, by those of the two columns that the table has."""
    is_start = np.arange(table.rows) == 0
    if run is not None and (place := table.find(run)) is not None:
        runs = table.cells(place).distinct()
        assert runs.codes is not None
        # Some loggers name a run only in its first row.
        named = np.flatnonzero(np.array([cell is not None for cell in runs.values])[runs.codes])
        is_start[named[1:]] |= np.diff(runs.codes[named]) != 0
    if clock is not None and (place := table.find(clock[0])) is not None:
        errors = np.where(is_start[1:], 0, np.abs(np.diff(_times(table.cells(place))) / clock[1] - 1))
        uneven = np.flatnonzero(errors > _UNEVEN) + 1
        if len(uneven) >= min(5, max(len(errors), 2)) and len(uneven) > (1 - _MOSTLY) * len(errors):
            raise ValueError(
                f"the time column {clock[0]!r} has {len(uneven)} uneven steps, the first at row {uneven[0]}. "
                f"Lags need equal steps, so resample the log to {clock[1]:g}, or drop that column"
            )
        is_start[1:] |= errors > _JUMP
    return [int(row) for row in np.flatnonzero(is_start)]
