"""The algebra of error-state Kalman filters, which knows nothing of aircraft.

Named error states, covariance propagation, gated updates and smoothing belong here.
"""

from jaxnav.estimation._kalman import (
    Covariance,
    Observations,
    SharedNoise,
    propagate,
    update,
    update_jointly,
)
from jaxnav.estimation._layout import ErrorLayout, Errors, diagonal, variances
from jaxnav.estimation._smoother import smoothed_errors, smoother_gain

__all__ = [
    "Covariance",
    "ErrorLayout",
    "Errors",
    "Observations",
    "SharedNoise",
    "diagonal",
    "propagate",
    "smoothed_errors",
    "smoother_gain",
    "update",
    "update_jointly",
    "variances",
]
