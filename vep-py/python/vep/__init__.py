"""Regression and classification with uncertainty that survives bad data."""

from importlib.metadata import version

from ._classifier import Classifier
from ._estimator import FitWarning
from ._files import load
from ._regressor import Band, Regressor

__all__ = ["Band", "Classifier", "FitWarning", "Regressor", "load"]
__version__ = version("vep")
