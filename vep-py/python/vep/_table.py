"""The columns of an array or a frame, as they were given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._cells import EXACT_LIMIT, Cells, Data, cells_of, library_of


@dataclass(frozen=True)
class Given:
    """A table for the native module, which converts only the columns that it reads."""

    names: list[str]
    rows: int
    is_positional: bool
    # How many of the last columns are those of y.
    apart: int
    are_targets_named: bool
    cells: Callable[[int], Cells]
    # At most one: the readings that calibrate the devices of a fleet.
    points: tuple["Given", ...] = ()


def _as_array(data: object) -> NDArray[Any]:
    if hasattr(data, "toarray"):
        raise TypeError("sparse input is not supported; pass a dense array")
    if isinstance(data, Mapping):
        raise TypeError("a dict is not a table; make a frame of it, as with pandas.DataFrame")
    if isinstance(data, str):
        raise TypeError(f"expected a column or a table of values, not the text {data!r}")
    if np.ma.is_masked(data):
        return np.where(np.ma.getmaskarray(data), None, np.asarray(data))  # type: ignore[call-overload, no-any-return]
    array = np.asarray(data)
    if isinstance(data, np.ndarray) or array.dtype.kind not in "USf":
        return array
    # In a list, numbers must not turn into text beside words, nor long whole numbers round beside floats.
    is_exact = array.dtype.kind == "f" and not (np.abs(array) >= EXACT_LIMIT).any()
    return array if is_exact else np.asarray(data, dtype=object)


def _opened(data: Data) -> tuple[tuple[int, ...], list[object], Callable[[int], Data]]:
    """The shape, the labels of the columns, and the column at a place. A vector is its own only column."""
    library = library_of(data)
    if library == "polars" and not hasattr(data, "shape"):
        raise TypeError("a lazy frame has no rows yet; collect() it first")
    if library == "pyarrow" and hasattr(data, "column_names"):
        return (data.num_rows, data.num_columns), data.column_names, data.column
    if library == "pyarrow":
        return (len(data),), [], lambda _: data
    labels = list(getattr(data, "columns", [])) if library == "numpy" else []
    data = _as_array(data) if library == "numpy" else data
    if len(data.shape) != 2:
        return data.shape, [getattr(data, "name", None)], lambda _: data
    by_place = data.iloc if library == "pandas" else data
    return data.shape, list(getattr(data, "columns", labels)), lambda place: by_place[:, place]


class Table:
    """Columns without names of their own are called x0, x1 and so on; those of targets y, or y0, y1 and so on."""

    def __init__(self, data: Data, *, holds_targets: bool = False) -> None:
        shape, labels, self._column = _opened(data)
        self.is_vector = holds_targets and len(shape) == 1
        if len(shape) != 2 and not self.is_vector:
            raise ValueError(
                f"expected a table of rows and columns, but its shape is {shape}. Reshape your data: "
                "x.reshape(-1, 1) is one column, and x.reshape(1, -1) one row"
            )
        self.rows = shape[0]
        self.has_names = any(isinstance(label, str) and label for label in labels)
        prefix = "y" if holds_targets else "x"
        unnamed = ["y"] if self.is_vector else [f"{prefix}{place}" for place in range(shape[1])]
        self.names = [str(label) for label in labels] if self.has_names else unnamed

    def cells(self, place: int) -> Cells:
        return cells_of(self.names[place], self._column(place))

    def given(
        self, targets: "Table | None" = None, *, classes: Cells | None = None, may_end_early: bool = False
    ) -> Given:
        """This table with the targets after it. `classes` stands for the cells of a classifier's target."""
        if targets is None:
            return Given(self.names, self.rows, not self.has_names, 0, False, self.cells)
        if not targets.names:
            raise ValueError("y has no column")
        if targets.rows > self.rows or (targets.rows < self.rows and not may_end_early):
            raise ValueError(f"X has {self.rows} rows, but {targets.names[0]!r} has {targets.rows}")
        width = len(self.names)

        def cells(place: int) -> Cells:
            if place < width:
                return self.cells(place)
            # Readings are quantities, also where a frame stores them as a category.
            return classes or replace(targets.cells(place - width), is_category=False)

        names = self.names + targets.names
        return Given(names, self.rows, not self.has_names, len(targets.names), targets.has_names, cells)

    def picks(self, option: str, columns: Data) -> list[object] | None:
        """The names or places that an option gives: as one of them, as several, or as a mask."""
        if columns is None:
            return None
        listed = [columns] if isinstance(columns, str) or not np.iterable(columns) else list(columns)
        if not any(isinstance(own, bool | np.bool_) for own in listed):
            return listed
        if len(listed) != len(self.names) or not all(isinstance(own, bool | np.bool_) for own in listed):
            raise ValueError(f"a mask in {option} needs True or False for each of the {len(self.names)} columns")
        if option == "inputs" and not any(listed):
            raise ValueError("the mask in inputs picks no column")
        # A series knows its columns by name, in whatever order.
        is_by_name = library_of(columns) == "pandas" and all(isinstance(label, str) for label in columns.keys())
        labels = columns.keys() if is_by_name else range(len(listed))
        return [label for label, is_picked in zip(labels, listed, strict=True) if is_picked]
