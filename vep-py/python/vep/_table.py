"""The columns of an array or a frame, as they were given. pandas is never imported."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Cells:
    """One column. With `codes`, `values` holds each distinct cell once, and a missing one as None."""

    name: str
    values: NDArray[Any]
    codes: NDArray[np.intp] | None = None
    is_categorical: bool = False

    def distinct(self) -> "Cells":
        if self.codes is not None:
            return self
        values, codes = np.unique(self.values, return_inverse=True)
        return Cells(self.name, _objects([_or_none(own) for own in values.tolist()]), codes)


def _objects(values: Sequence[object]) -> NDArray[np.object_]:
    return np.fromiter(values, dtype=object, count=len(values))


def _or_none(cell: object) -> object:
    """NaN and NaT differ from themselves, and pandas' NA does not say."""
    differs: object = cell != cell
    return None if differs is True or differs is np.True_ or type(cell).__name__ == "NAType" else cell


def _refuse_complex(name: str, kind: str) -> None:
    if kind == "c":
        raise ValueError(f"Complex data not supported, as in column {name!r}")


def _of_series(name: str, series: Any) -> Cells:  # noqa: ANN401
    kind = series.dtype.kind
    _refuse_complex(name, kind)
    if kind in "iuf":
        is_plain = isinstance(series.dtype, np.dtype)
        return _of_array(name, series.to_numpy() if is_plain else series.to_numpy(np.float64, na_value=np.nan))
    if kind in "mM":
        has_zone = kind == "M" and series.dt.tz is not None
        return Cells(name, (series.dt.tz_convert(None) if has_zone else series).to_numpy())
    try:
        codes, values = series.factorize()
    except TypeError:
        return _of_array(name, series.to_numpy())
    # The code of a missing cell is -1.
    return Cells(name, _objects([*values, None]), codes, series.dtype.name == "category")


def _of_array(name: str, values: NDArray[Any]) -> Cells:
    _refuse_complex(name, values.dtype.kind)
    if values.dtype.kind in "iuf":
        return Cells(name, np.require(values, np.float64, "A"))
    if values.dtype.kind in "mM":
        return Cells(name, values)
    places: dict[object, int] = {}
    try:
        codes = [places.setdefault(_or_none(own), len(places)) for own in values.tolist()]
    except (TypeError, ValueError) as error:
        raise TypeError(f"column {name!r}: each argument must be a string, a date or a number ({error})") from None
    return Cells(name, _objects(list(places)), np.array(codes, dtype=np.intp))


def _is_pandas(data: object) -> bool:
    return hasattr(data, "iloc")


def _as_array(data: object) -> NDArray[Any]:
    if hasattr(data, "toarray"):
        raise TypeError("sparse input is not supported; pass a dense array")
    if np.ma.is_masked(data):
        return np.where(np.ma.getmaskarray(data), None, np.asarray(data))  # type: ignore[call-overload, no-any-return]
    array = np.asarray(data)
    # A list of numbers beside words or dates must not turn into text.
    is_text = array.dtype.kind in "US" and not isinstance(data, np.ndarray)
    return np.asarray(data, dtype=object) if is_text else array


class Table:
    """Columns without names of their own are called `prefix` and a number from 0."""

    def __init__(self, data: Any, prefix: str = "x") -> None:  # noqa: ANN401
        self._data: Any = data if _is_pandas(data) else _as_array(data)
        shape = self._data.shape
        if len(shape) != 2:
            raise ValueError(
                f"expected a table of rows and columns, but its shape is {shape}. Reshape your data: "
                "x.reshape(-1, 1) is one column, and x.reshape(1, -1) one row"
            )
        self.rows: int = shape[0]
        labels = list(data.columns) if _is_pandas(data) else []
        self.has_names = any(isinstance(label, str) for label in labels)
        self.names = [str(label) for label in labels] if self.has_names else [f"{prefix}{i}" for i in range(shape[1])]

    @classmethod
    def of_targets(cls, data: Any) -> "Table":  # noqa: ANN401
        """One target may also be given as a vector."""
        data = data if _is_pandas(data) else _as_array(data)
        if data.ndim != 1:
            return cls(data, "y")
        table = cls(data.to_frame() if _is_pandas(data) else data[:, None])
        table.names = table.names if table.has_names else ["y"]
        return table

    def find(self, name: str) -> int | None:
        """An exact match wins over one that ignores letter case and stray spaces."""
        for spell in str, lambda own: " ".join(own.split()).casefold():
            places = [place for place, own in enumerate(self.names) if spell(own) == spell(name)]
            if len(places) > 1:
                raise ValueError(f"two columns are called {name!r}; rename one of them")
            if places:
                return places[0]
        return None

    def require(self, column: str | int) -> int:
        """The place of a column that is given by its name or by its place."""
        place = self.find(column) if isinstance(column, str) else column
        if place is None or not 0 <= place < len(self.names):
            raise ValueError(f"there is no column {column!r}; the columns are {self.names}")
        return int(place)

    def cells(self, place: int) -> Cells:
        if _is_pandas(self._data):
            return _of_series(self.names[place], self._data.iloc[:, place])
        return _of_array(self.names[place], self._data[:, place])
