"""A fitted aircraft's modes, with the deviations that its covariance gives them."""

import contextlib
import math
from typing import Any

import jax
import numpy as np

from jaxnav import InputError
from jaxnav.aircraft import Aircraft, trim
from jaxnav.analysis import modes
from jaxnav.arrays import correlation_matrix
from jaxnav.campaign import finite_or_none
from sysid.estimators import Estimate

# Slopes are taken over this share of a deviation.
_STEP = 1e-3
_FIGURES = "frequency_rad_s", "damping", "time_constant_s"
_SIGMAS = "frequency_sigma_rad_s", "damping_sigma", "time_constant_sigma_s"


def summarise_modes(aircraft: Aircraft, estimate: Estimate, height: float) -> list[dict[str, Any]]:
    """List the modes at the cruise. Raise an `InputError` if the aircraft cannot be trimmed."""
    speed = float(aircraft.cruise_airspeed)
    roots, covariance = _find_roots(aircraft, speed, height), np.asarray(estimate.covariance)

    def describe_near(values: Any) -> np.ndarray:
        with jax.enable_x64(True):
            found = _find_roots(estimate.model.aircraft(values), speed, height)
        return np.array([_describe(found.get(name, complex(math.nan))) for name in roots])

    sigmas = np.full((len(roots), len(_FIGURES) + 1), np.nan)
    # An aircraft at the very limit of its trim gets no bounds.
    with contextlib.suppress(InputError):
        if np.isfinite(covariance).all():
            centre = describe_near(estimate.values)
            ends = [
                describe_near(estimate.values + step) if step.any() else centre
                for step in _STEP * np.diag(estimate.sigma)
            ]
            slopes = (np.array(ends) - centre) / _STEP
            variances = np.einsum("imf,ij,jmf->mf", slopes, correlation_matrix(covariance), slopes)
            sigmas = np.sqrt(np.maximum(variances, 0))
    return [
        {"name": name, "real_1_s": root.real, "imaginary_rad_s": root.imag}
        | dict(zip(_FIGURES, map(finite_or_none, _describe(root)), strict=False))
        | dict(zip((*_SIGMAS, "real_sigma_1_s"), map(finite_or_none, sigma), strict=True))
        for (name, root), sigma in zip(roots.items(), sigmas, strict=True)
    ]


def _find_roots(aircraft: Aircraft, speed: float, height: float) -> dict[str, complex]:
    found = modes(aircraft, trim(aircraft, speed, height))
    return {name: mode.eigenvalue for name, mode in found.named.items()}


def _describe(root: complex) -> tuple[float, float, float, float]:
    """Return the frequency, the damping, the time constant and the real part."""
    damping = -root.real / abs(root) if root else math.nan
    return abs(root), damping, 1 / abs(root.real) if root.real else math.nan, root.real
