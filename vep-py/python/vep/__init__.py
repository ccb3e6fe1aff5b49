"""Regression and classification with uncertainty that survives bad data."""

from importlib.metadata import version

from ._classifier import Classifier
from ._files import load
from ._regressor import Band, Regressor, Solution
from ._scoring import make_scorer
from ._warning import FitWarning

__all__ = ["Band", "Classifier", "FitWarning", "Regressor", "Solution", "load", "make_scorer"]
__version__ = version("vep")
