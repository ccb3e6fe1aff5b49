from collections.abc import Mapping, Sequence
from typing import Any, Self, TypeAlias, TypeVar, final

from ._cells import Array
from ._table import Given

__all__ = ["MIN_ROWS", "Filter", "Model", "fit", "statuses"]

MIN_ROWS: int

_T = TypeVar("_T")
# A result, and what to warn of.
_Cautioned: TypeAlias = tuple[_T, list[str]]
# What is asked, its levels, and whether it concerns a valid reading.
_Query: TypeAlias = tuple[str, Sequence[float], bool]

@final
class Model:
    def __new__(cls, bytes: bytes) -> Self: ...
    def to_bytes(self) -> bytes: ...
    def describe(self) -> dict[str, Any]: ...
    def implied_parameters(self, output: int) -> dict[str, Any]:
        """Those parameters of an estimator that the output shows it was fitted with."""

    def ask(
        self, query: _Query, outputs: Sequence[int], table: Given, answers: Sequence[Array], policy: dict[str, object]
    ) -> _Cautioned[object]:
        """Fills in a column of `answers` for each number that answers the query, for one output after another."""

    def simulate(
        self, table: Given, level: float, start: tuple[int | None, bool], answers: Sequence[Array]
    ) -> _Cautioned[object]:
        """Fills in the median and the ends of the interval, for each of the model's outputs."""

    def solve(self, input: str, table: Given, level: float) -> _Cautioned[list[list[tuple[list[float], str]]]]:
        """For each target that the table has, and each row: the value with its interval, and how many there are."""

    def plan(self, points: int, candidates: Given | None) -> _Cautioned[tuple[list[list[float]], list[float]]]:
        """The inputs at each point, and the error to expect of each output."""

    def calibrate(self, points: Given) -> _Cautioned[list[tuple[str, list[float], list[list[float]]]]]:
        """For each device: its name, and for each output its tail probability and its numbers."""

    def linearize(self, at: Sequence[tuple[str, str]]) -> _Cautioned[str]:
        """What `vep linearize --json` writes."""

    def report(self, outputs: Sequence[int], table: Given, tolerance: float | None) -> _Cautioned[str]: ...
    def export(self, parameters: dict[str, object], folder: str) -> _Cautioned[list[tuple[str, bytes]]]: ...
    def evaluate(self, output: int, arguments: Sequence[float], order: int) -> list[float]:
        """The median, its gradient or its Hessian."""

@final
class Filter:
    def __new__(cls, model: Model, level: float, parameters: dict[str, object]) -> Self: ...
    def categories(self) -> list[bool]:
        """For each input: whether it is a category."""

    def reset(self) -> None: ...
    def start_at_rest(self, inputs: Sequence[float | str]) -> _Cautioned[object]: ...
    def step(self, inputs: Sequence[float | str], readings: Sequence[float]) -> list[tuple[list[float], str]]:
        """For each output: the numbers of an `Estimate`, and its status."""

    def forecast(self, inputs: Sequence[float | str], steps: int) -> list[list[float]]:
        """The medians, the variances and the Jacobians, each flat."""

def statuses() -> list[str]: ...
def fit(table: Given, parameters: Mapping[str, object], weights: Sequence[float] | None) -> _Cautioned[Model]: ...
