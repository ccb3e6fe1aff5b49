from collections.abc import Mapping, Sequence
from typing import Any, Self, final

from ._fields import Array, Field

__all__ = ["Model", "fit"]

# What is asked, its levels, and whether it concerns a valid reading.
_Query = tuple[str, Sequence[float], bool]

@final
class Model:
    def __new__(cls, bytes: bytes) -> Self: ...
    def to_bytes(self) -> bytes: ...
    def describe(self) -> dict[str, Any]: ...
    def ask(
        self, query: _Query, output: int, inputs: Sequence[Array], readings: Array | None, answers: Sequence[Array]
    ) -> None:
        """Fills in a column of `answers` for each number that answers the query."""

    def follow(
        self,
        query: _Query,
        inputs: Sequence[Array],
        readings: Sequence[Array],
        starts: Sequence[int],
        answers: Sequence[Array],
    ) -> None:
        """The same for one output of a lagged model after another, along a log. The warm-up gets NaN."""

    def evaluate(self, output: int, arguments: Sequence[float], order: int) -> list[float]:
        """The median, its gradient or its Hessian."""

def fit(
    inputs: Sequence[Field],
    columns: Sequence[Array],
    targets: Sequence[Field],
    readings: Sequence[Array],
    request: Mapping[str, object],
) -> Model: ...
