"""What kind of column some cells make, and the numbers that a model sees of them."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._table import Cells

Array: TypeAlias = NDArray[np.float64]

MAX_CATEGORIES = 256
SECONDS_PER_DAY = 86_400
_EPOCH = np.datetime64("1970-01-01")
_DAY, _SECOND = np.timedelta64(1, "D"), np.timedelta64(1, "s")


def _days(times: NDArray[Any]) -> Array:
    """Rounded as the vep command rounds them."""
    elapsed = times.astype(np.promote_types(times.dtype, "M8[s]")) - _EPOCH if times.dtype.kind == "M" else times
    days = np.full(len(times), np.nan)
    is_present = ~np.isnat(elapsed)
    if times.dtype.kind == "m":
        days[is_present] = elapsed[is_present] / _SECOND / SECONDS_PER_DAY
    else:
        whole, rest = np.divmod(elapsed[is_present], _DAY)
        days[is_present] = whole + rest / _SECOND / SECONDS_PER_DAY
    return days


def as_number(cell: object) -> float | None:
    if isinstance(cell, Real | Decimal | str | np.bool_):
        try:
            return float(cell)
        except ValueError:
            pass
    return None


def _date(cell: object) -> float | None:
    if isinstance(cell, str):
        try:
            cell = dt.datetime.fromisoformat(cell.strip())
        except ValueError:
            return None
    if isinstance(cell, dt.datetime) and cell.tzinfo is not None:
        cell = cell.astimezone(dt.UTC).replace(tzinfo=None)
    return float(_days(np.array([np.datetime64(cell)]))[0]) if isinstance(cell, dt.date | np.datetime64) else None


def _duration(cell: object) -> float | None:
    is_duration = isinstance(cell, dt.timedelta | np.timedelta64)
    return float(_days(np.array([np.timedelta64(cell)]))[0]) if is_duration else None  # type: ignore[call-overload]


_READERS: dict[str, Callable[[object], float | None]] = {"duration": _duration, "number": as_number, "date": _date}


def label(cell: object) -> str:
    """As a CSV file has it, whether the column holds 1 or 1.0."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).strip()


def _meaning(text: str) -> object:
    """Failing an exact match, "1.0" is the label "1", "YES" is "yes", and 1 is "True"."""
    text = {"false": "0", "true": "1"}.get(text.casefold(), text.casefold())
    number = as_number(text)
    return text if number is None else number


@dataclass(frozen=True)
class Field:
    name: str
    kind: str
    labels: Sequence[str] = ()
    lags: tuple[int, int] | None = None

    @classmethod
    def of(cls, cells: Cells, *, is_categorical: bool = False) -> "Field":
        is_categorical |= cells.is_categorical
        if cells.codes is None and not is_categorical:
            return cls(cells.name, {"M": "date", "m": "duration"}.get(cells.values.dtype.kind, "number"))
        present = [cell for cell in cells.distinct().values if cell is not None]
        if not is_categorical and not all(isinstance(cell, bool | np.bool_) for cell in present):
            # A column that is mostly of one kind is of that kind, so that a typo is reported.
            for kind, read in _READERS.items():
                if 2 * sum(read(cell) is not None for cell in present) >= len(present):
                    return cls(cells.name, kind)
            if cells.codes is not None and len(present) > max(2, len(cells.codes) / 2):
                raise ValueError(
                    f"column {cells.name!r} holds free text or identifiers, such as {present[0]!r}; "
                    "drop it, convert it to numbers or dates, or name it in `categorical`"
                )
        labels = sorted({label(cell) for cell in present})
        if len(labels) > MAX_CATEGORIES:
            raise ValueError(f"column {cells.name!r} has more than the limit of {MAX_CATEGORIES} categories")
        return cls(cells.name, "category", labels)

    def read(self, cells: Cells, *, takes_days: bool = False) -> Array:
        """NaN where a cell is missing. `takes_days` lets plain numbers stand for dates and durations."""
        if self.kind == "category":
            cells = cells.distinct()
        if cells.codes is not None:
            return np.array([self._read_cell(cell, takes_days) for cell in cells.values], dtype=float)[cells.codes]
        kind = Field.of(cells).kind
        if kind != self.kind and not (takes_days and kind == "number"):
            raise ValueError(f"column {self.name!r} holds {kind}s, where {self.kind}s are expected")
        return cells.values if kind == "number" else _days(cells.values)

    def _read_cell(self, cell: object, takes_days: bool) -> float:
        if cell is None:
            return np.nan
        if self.kind == "category":
            return self._index(label(cell))
        value = _READERS[self.kind](cell)
        value = as_number(cell) if value is None and takes_days else value
        if value is None:
            raise ValueError(f"column {self.name!r}: {cell!r} is not a {self.kind}")
        return value

    def _index(self, text: str) -> int:
        if text in self.labels:
            return self.labels.index(text)
        alike = [index for index, own in enumerate(self.labels) if _meaning(own) == _meaning(text)]
        if len(alike) != 1:
            raise ValueError(f"column {self.name!r}: unknown category {text!r}; training had {list(self.labels)}")
        return alike[0]


def require_finite(fields: Sequence[Field], columns: Sequence[Array], *, allows_gaps: bool = False) -> None:
    for field, values in zip(fields, columns, strict=True):
        is_bad = np.isinf(values) if allows_gaps else ~np.isfinite(values)
        if is_bad.any():
            row = int(is_bad.argmax())
            fault = "NaN, or missing" if np.isnan(values[row]) else "infinite"
            raise ValueError(f"column {field.name!r} is {fault} in row {row}; drop that row or fill it in") from None
