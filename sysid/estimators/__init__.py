"""Estimators behind one interface: `identify` takes a model, flights and one of them."""

from sysid.estimators._agreement import Disagreement, find_disagreements
from sysid.estimators._estimate import Estimate, FlightFit
from sysid.estimators._likelihood import Likelihood
from sysid.estimators._methods import EquationError, Estimator, FilterError, OutputError
from sysid.estimators._search import estimate_at, identify, train
from sysid.estimators._selection import Trial, select_terms
from sysid.estimators.delta._ekf import DeltaEkf, EkfEstimate
from sysid.estimators.strategy._choice import choose_estimator, hold_out, is_finite
from sysid.estimators.strategy._feedback import find_tied_surfaces
from sysid.estimators.strategy._held import follow_priors, restrict_estimate
from sysid.estimators.strategy._start import find_start
from sysid.estimators.strategy._strategy import (
    Identification,
    identify_and_validate,
)
from sysid.estimators.strategy._trim import choose_horizon, refit_trim

__all__ = [
    "DeltaEkf",
    "Disagreement",
    "EkfEstimate",
    "EquationError",
    "Estimate",
    "Estimator",
    "FilterError",
    "FlightFit",
    "Identification",
    "Likelihood",
    "OutputError",
    "Trial",
    "choose_estimator",
    "choose_horizon",
    "estimate_at",
    "find_disagreements",
    "find_start",
    "find_tied_surfaces",
    "follow_priors",
    "hold_out",
    "identify",
    "identify_and_validate",
    "is_finite",
    "refit_trim",
    "restrict_estimate",
    "select_terms",
    "train",
]
