"""Estimators behind one interface: `identify` takes a model, flights and one of them."""

from sysid.estimators._agreement import Disagreement, find_disagreements
from sysid.estimators._estimate import Estimate, FlightFit
from sysid.estimators._likelihood import Likelihood
from sysid.estimators._methods import EquationError, Estimator, FilterError, OutputError
from sysid.estimators._search import estimate_at, identify, train
from sysid.estimators._selection import Trial, select_terms

__all__ = [
    "Disagreement",
    "EquationError",
    "Estimate",
    "Estimator",
    "FilterError",
    "FlightFit",
    "Likelihood",
    "OutputError",
    "Trial",
    "estimate_at",
    "find_disagreements",
    "identify",
    "select_terms",
    "train",
]
