"""A model as a CasADi function."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _native

try:
    import casadi
except ImportError as error:
    raise ImportError("to_casadi needs CasADi; install it with: pip install casadi") from error

# CasADi does not own a callback, and an expression may outlive every name for it. So each is kept.
_KEPT: dict[tuple[str, bytes, tuple[int, ...]], "_Derivative"] = {}


class _Derivative(casadi.Callback):
    """One of order 0, 1 or 2. Each takes the inputs and the outputs of the order below."""

    def __init__(
        self, name: str, model: _native.Model, outputs: Sequence[int], arguments: int, below: "_Derivative | None"
    ) -> None:
        super().__init__()
        self._model, self._outputs, self._arguments = model, outputs, arguments
        self._order: int = below._order + 1 if below else 0
        self._above: _Derivative | None = None
        medians = len(outputs)
        self._shapes = [(arguments, 1), (medians, 1), (medians, arguments), (medians * arguments, arguments)]
        self.construct(name, {})

    def get_n_in(self) -> int:
        return self._order + 1

    def get_n_out(self) -> int:
        return 2 if self._order == 2 else 1

    def get_sparsity_in(self, index: int) -> casadi.Sparsity:
        return casadi.Sparsity.dense(*self._shapes[index])

    def get_sparsity_out(self, index: int) -> casadi.Sparsity:
        if index == 0:
            return casadi.Sparsity.dense(*self._shapes[self._order + 1])
        # The Jacobian does not read the medians that it is given.
        return casadi.Sparsity(self._shapes[3][0], len(self._outputs))

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, given: Sequence[Any], results: Sequence[Any]) -> int:
        if results[0] is None or len(results[0]) == 0:
            return 0
        has_arguments = given[0] is not None and len(given[0]) > 0
        arguments = np.frombuffer(given[0]).tolist() if has_arguments else [0.0] * self._arguments
        found = np.frombuffer(results[0]).reshape(-1, len(self._outputs))
        try:
            for place, output in enumerate(self._outputs):
                found[:, place] = self._model.evaluate(output, arguments, self._order)
        except ValueError:
            # A solver then shortens its step, and a plain call raises.
            return 1
        return 0

    def has_jacobian(self) -> bool:
        return self._order < 2

    def get_jacobian(self, name: str, *_: object) -> "_Derivative":
        self._above = self._above or _Derivative(name, self._model, self._outputs, self._arguments, self)
        return self._above


def function(name: str, model: _native.Model, outputs: Sequence[int], arguments: int) -> casadi.Function:
    key = (name, model.to_bytes(), tuple(outputs))
    if key not in _KEPT:
        _KEPT[key] = _Derivative(name, model, outputs, arguments, None)
    return _KEPT[key]
