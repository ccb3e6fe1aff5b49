"""One column of NumPy, pandas, polars or Arrow, as the native module takes it."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
# An array, a list of rows, or a frame or a series of pandas, polars or Arrow.
Data: TypeAlias = Any

_SECONDS_PER_DAY = 86_400
_EPOCH = np.datetime64("1970-01-01")
_DAY, _SECOND = np.timedelta64(1, "D"), np.timedelta64(1, "s")
# From this size on, neighbouring whole numbers round to one float.
EXACT_LIMIT = 2**53


@dataclass(frozen=True)
class Cells:
    """NaN marks a missing cell. Where there are `texts`, the values are indices into them.

    The kinds without texts are number, date, duration and truth. Those with texts are text, and classes, whose texts
    keep their order.
    """

    kind: str
    values: Array
    texts: Sequence[str] = ()
    # Whether the frame stores the column as a category.
    is_category: bool = False


def _days(times: NDArray[Any]) -> Array:
    """Rounded as the days of a date in a file are."""
    elapsed = times.astype(np.promote_types(times.dtype, "M8[s]")) - _EPOCH if times.dtype.kind == "M" else times
    days = np.full(len(times), np.nan)
    is_present = ~np.isnat(elapsed)
    if times.dtype.kind == "m":
        days[is_present] = elapsed[is_present] / _SECOND / _SECONDS_PER_DAY
    else:
        whole, rest = np.divmod(elapsed[is_present], _DAY)
        days[is_present] = whole + rest / _SECOND / _SECONDS_PER_DAY
    return days


def _moment(cell: Any) -> np.datetime64:  # noqa: ANN401
    has_zone = isinstance(cell, dt.datetime) and cell.tzinfo is not None
    return np.datetime64(cell.astimezone(dt.UTC).replace(tzinfo=None) if has_zone else cell)


def _is_missing(cell: object) -> bool:
    """NaN and NaT differ from themselves, and pandas' NA does not say."""
    differs: object = cell != cell
    return cell is None or differs is True or differs is np.True_ or type(cell).__name__ == "NAType"


def _is_float(cell: object) -> bool:
    """Whether a float holds it. A longer whole number may be a label, which its digits then tell from the next."""
    if isinstance(cell, Integral):
        return not isinstance(cell, np.timedelta64) and abs(int(cell)) < EXACT_LIMIT
    return isinstance(cell, Real | Decimal | np.bool_)


# For each kind: whether an object is of it, and the values of some that are.
_KINDS: dict[str, tuple[Callable[[object], bool], Callable[[list[Any]], Array]]] = {
    "truth": (lambda cell: isinstance(cell, bool | np.bool_), lambda cells: np.array(cells, dtype=float)),
    "number": (_is_float, lambda cells: np.array(cells, dtype=float)),
    "date": (
        lambda cell: isinstance(cell, dt.date | np.datetime64),
        lambda cells: _days(np.array([_moment(cell) for cell in cells])),
    ),
    "duration": (
        lambda cell: isinstance(cell, dt.timedelta | np.timedelta64),
        lambda cells: _days(np.array([np.timedelta64(cell) for cell in cells])),
    ),
}


def text_of(cell: object) -> str:
    """As a CSV file has it, whether the column holds 1 or 1.0."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).strip()


def _of_coded(distinct: list[object], codes: NDArray[np.intp]) -> Cells:
    """The code of a missing cell is -1."""
    for kind, (holds, to_values) in _KINDS.items():
        if distinct and all(map(holds, distinct)):
            return Cells(kind, np.append(to_values(distinct), np.nan)[codes])
    return Cells("text", np.where(codes < 0, np.nan, codes), [text_of(cell) for cell in distinct])


def _of_objects(name: str, cells: list[object]) -> Cells:
    places: dict[object, int] = {}
    try:
        codes = [-1 if _is_missing(cell) else places.setdefault(cell, len(places)) for cell in cells]
    except (TypeError, ValueError) as error:
        raise TypeError(f"column {name!r}: each argument must be a string, a date or a number ({error})") from None
    return _of_coded(list(places), np.array(codes, dtype=np.intp))


def _has_long_integers(values: NDArray[Any]) -> bool:
    return len(values) > 0 and bool(np.fmax.reduce(np.abs(values, dtype=float)) >= EXACT_LIMIT)


def _of_array(name: str, values: NDArray[Any]) -> Cells:
    kind = values.dtype.kind
    if kind == "c":
        raise ValueError(f"Complex data not supported, as in column {name!r}")
    if kind in "mM":
        return Cells("date" if kind == "M" else "duration", _days(values))
    if kind in "fb" or (kind in "iu" and not _has_long_integers(values)):
        return Cells("truth" if kind == "b" else "number", np.require(values, np.float64, "A"))
    return _of_objects(name, values.tolist())


def _of_nullable(name: str, values: NDArray[Any], is_integer: bool, to_list: Callable[[], list[object]]) -> Cells:
    """Beside a gap, whole numbers have become floats in `values`."""
    return _of_objects(name, to_list()) if is_integer and _has_long_integers(values) else _of_array(name, values)


def _of_arrow(name: str, column: Data) -> Cells:
    if hasattr(column.type, "index_type"):
        return replace(_of_arrow(name, column.cast(column.type.value_type)), is_category=True)
    is_integer = str(column.type).startswith(("int", "uint"))
    return _of_nullable(name, column.to_numpy(zero_copy_only=False), is_integer, column.to_pylist)


def _of_polars(name: str, series: Data) -> Cells:
    cells = _of_nullable(name, series.to_numpy(), series.dtype.is_integer(), series.to_list)
    return replace(cells, is_category=str(series.dtype).startswith(("Categorical", "Enum")))


def _of_pandas(name: str, series: Data) -> Cells:
    kind = series.dtype.kind
    if hasattr(series.dtype, "pyarrow_dtype"):
        return _of_arrow(name, series.array.__arrow_array__())
    if kind == "M" and series.dt.tz is not None:
        series = series.dt.tz_convert(None)
    if isinstance(series.dtype, np.dtype) and kind != "O":
        return _of_array(name, series.to_numpy())
    if kind in "iuf":
        return _of_nullable(name, series.to_numpy(np.float64, na_value=np.nan), kind != "f", series.tolist)
    try:
        codes, distinct = series.factorize()
    except TypeError:
        return _of_objects(name, series.tolist())
    is_category = series.dtype.name == "category"
    # As labels, times are known by their text.
    are_times = is_category and series.dtype.categories.dtype.kind in "mM"
    return replace(_of_coded([str(own) if are_times else own for own in distinct], codes), is_category=is_category)


def library_of(data: object) -> str:
    """The package that a frame or a series is from. Anything else is for NumPy to convert."""
    packages = {kind.__module__.partition(".")[0] for kind in type(data).__mro__}
    return "pandas" if hasattr(data, "iloc") else next(iter(packages & {"polars", "pyarrow"}), "numpy")


def cells_of(name: str, column: Data) -> Cells:
    readers = {"pandas": _of_pandas, "polars": _of_polars, "pyarrow": _of_arrow, "numpy": _of_array}
    return readers[library_of(column)](name, column)


def values_of(described: dict[str, Any], numbers: Array) -> NDArray[Any]:
    """An input's values from the model's numbers, given its description in a summary."""
    if described["categories"]:
        return np.asarray(np.array(described["categories"])[numbers.astype(np.intp)])
    if described["kind"] not in ("date", "duration"):
        return numbers
    elapsed = np.round(numbers * 86_400e6).astype("timedelta64[us]")
    return elapsed if described["kind"] == "duration" else np.datetime64(0, "us") + elapsed
