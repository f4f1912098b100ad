"""The navigation methods, behind one interface."""

from jaxnav.navigators._covariance_free import CovarianceFree
from jaxnav.navigators._dead_reckoning import DeadReckoning
from jaxnav.navigators._ins import Ins
from jaxnav.navigators._interface import InitialGuess, Navigator, Solution

__all__ = ["CovarianceFree", "DeadReckoning", "InitialGuess", "Ins", "Navigator", "Solution"]
