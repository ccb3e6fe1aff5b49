"""The estimator of classes."""

import contextlib
import re
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d

from . import _native
from ._cells import Array, Cells, Data, text_of
from ._estimator import Columns, Estimator, Health, health_of
from ._table import Table

_NUMBER = re.compile(r"[-+.eE0-9]+")


def _as_written(labels: list[str]) -> NDArray[Any]:
    """Numbers or truth values, where all labels are those."""
    if {text.lower() for text in labels} == {"false", "true"}:
        return np.array([text.lower() == "true" for text in labels])
    for kind in int, float:
        # Python would also read "1_2" as 12, and "nan" as no class at all.
        with contextlib.suppress(ValueError):
            numbers = [kind(text) for text in labels]
            if all(_NUMBER.fullmatch(text) for text in labels) and len(set(numbers)) == len(labels):
                return np.array(numbers, dtype=None if max(map(abs, numbers)) < 2**63 else object)
    return np.array(labels, dtype=object)


class Classifier(ClassifierMixin, Estimator):
    """A sparse Gaussian process that tells up to 32 classes apart. The options are as for `Regressor`."""

    def __init__(
        self,
        *,
        model: str = "auto",
        kernel: str | None = None,
        warp: str = "auto",
        inducing: int | str | None = None,
        prior: str | None = None,
        inputs: Columns = None,
        categorical: Columns = None,
        seed: int = 0,
        threads: int | None = None,
        time_limit: float | None = None,
    ) -> None:
        self.model = model
        self.kernel = kernel
        self.warp = warp
        self.inducing = inducing
        self.prior = prior
        self.inputs = inputs
        self.categorical = categorical
        self.seed = seed
        self.threads = threads
        self.time_limit = time_limit

    @classmethod
    def _of(cls, model: _native.Model, output: int) -> Self:
        estimator = cls._loaded(model, [output])
        estimator.classes_ = _as_written(estimator.summary_[0]["classes"])
        return estimator

    def fit(self, X: Data, y: Data) -> Self:
        """Fits to a target of 2 to 32 classes. Ctrl-C abandons the fit."""
        table, target = self._table_to_fit(X, y), Table(y, holds_targets=True)
        y = column_or_1d(y, warn=True)
        is_missing = np.isnan(target.cells(0).values)
        check_classification_targets(y[~is_missing])
        classes, indices = np.unique(y[~is_missing], return_inverse=True)
        codes = np.full(len(y), np.nan)
        codes[~is_missing] = indices
        self._fit(table, target, Cells("classes", codes, [text_of(own) for own in classes.tolist()]))
        self.classes_: NDArray[Any] = classes
        return self

    def predict(self, X: Data) -> NDArray[Any]:
        """The likeliest class at each row."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])

    def predict_proba(self, X: Data) -> Array:
        """For each row, the probabilities of `classes_`."""
        table = self._given(X)
        return np.ascontiguousarray(self._ask(("probabilities", (), False), len(self.classes_), table)[0].T)

    def health(self, X: Data) -> Health:
        """For each row: "ok", or "outside" if it is unlike any in training."""
        return health_of(*self._ask(("input_health", (), False), 2, self._given(X))[0])

    def gradient(self, X: Data) -> Array:
        """For each row, the gradient of the probability of the second of two classes. It is 0 for a category."""
        gradient: Array = self._gradient("probability_gradient", X)[0]
        return gradient
