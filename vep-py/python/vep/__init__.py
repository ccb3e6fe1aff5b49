"""Regression and classification with uncertainty that survives bad data."""

from importlib.metadata import version

from ._classifier import Classifier
from ._estimator import Health
from ._files import load
from ._filter import Estimate, Filter, Forecast
from ._regressor import Band, Calibration, Plan, Regressor, Solution
from ._scoring import make_scorer
from ._warning import FitWarning

__all__ = [
    "Band",
    "Calibration",
    "Classifier",
    "Estimate",
    "Filter",
    "FitWarning",
    "Forecast",
    "Health",
    "Plan",
    "Regressor",
    "Solution",
    "load",
    "make_scorer",
]
__version__ = version("vep")
