"""The horizontal wind along a reconstructed path, smoothed as one banded least-squares problem.

The evidence is the pitot, if there is one, and that sideslip stays near a constant. The wind is a
random walk.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy.linalg import solveh_banded
from scipy.spatial.transform import Rotation

from jaxnav.navigators import AirStatistics
from jaxnav.navigators.inertial import PITOT_SCALE_BOUNDS
from sysid.data.paths._path import FlightPath

# The times in seconds over which the wind is averaged. It must be slow to tell a pitot's scale
# from it; with the scale known, the pitot shows the gusts as well.
_SLOW, _FAST = 20.0, 2.0
_AIR, _SIDESLIP_SIGMA = AirStatistics(), np.radians(2.0)
# Residuals beyond this many m/s count for less, as when a pitot ices up.
_OUTLIER = 4.0
_ITERATIONS = 8


class Air(NamedTuple):
    """The wind at each time of a path, and the constants that were found with it."""

    wind_n: Float[np.ndarray, "times 3"]
    pitot_scale: float
    sideslip: float
    """Its mean in radians, which includes any skew of the IMU."""
    scale_sigma: float = 0.0
    """The deviation that is left of the pitot's scale."""


def smooth_wind(path: FlightPath, flying: Bool[np.ndarray, " times"], scale_sigma: float) -> Air:
    """Estimate the wind where the aircraft is `flying`. `scale_sigma` is of the pitot's scale."""
    calm = Air(np.zeros((len(path.times), 3)), 1.0, 0.0)
    slow = _solve(path, flying, calm, _SLOW, np.array([scale_sigma, _SIDESLIP_SIGMA]))
    plausible = slow._replace(pitot_scale=float(np.clip(slow.pitot_scale, *PITOT_SCALE_BOUNDS)))
    return _solve(path, flying, plausible, _FAST, None)


def _solve(
    path: FlightPath,
    flying: Bool[np.ndarray, " times"],
    air: Air,
    pitot_time: float,
    sigmas: Float[np.ndarray, " 2"] | None,
) -> Air:
    """Take Gauss-Newton steps. Without `sigmas`, the pitot's scale and the sideslip are held."""
    navigation, spans = path.inertial.navigation, np.gradient(path.times)
    velocity_n = np.asarray(navigation.velocity_n).T
    right_n = Rotation.from_quat(np.asarray(navigation.q_nb).T, scalar_first=True).apply([0, 1, 0])
    has_pitot = flying & (path.pitot > 0)
    trust = (
        np.c_[has_pitot / pitot_time**2, flying / _SLOW**2] * spans[:, None] / _AIR.wind_diffusion
    )
    stiffness = 1 / (float(_AIR.wind_diffusion) * np.diff(path.times))
    for _ in range(_ITERATIONS):
        through_n = velocity_n - air.wind_n
        speed = np.linalg.norm(through_n, axis=1) + 1e-9
        residual = np.c_[
            path.pitot - air.pitot_scale * speed,
            air.sideslip * speed - (right_n * through_n).sum(1),
        ]
        weight = trust / np.maximum(1, np.abs(residual) / _OUTLIER)
        # The residuals' slopes: by instant, row and wind component; and by instant and row.
        by_wind = np.stack([air.pitot_scale * through_n / speed[:, None], right_n], axis=1)[..., :2]
        by_constant = np.c_[-speed, speed]

        wind = air.wind_n[:, :2]
        normal = np.einsum("tr,tri,trj->tij", weight, by_wind, by_wind)
        gradient = np.einsum("tr,tri->ti", weight * residual, by_wind)
        pull = stiffness[:, None] * np.diff(wind, axis=0)
        gradient[1:] += pull
        gradient[:-1] -= pull
        gradient[0] += wind[0] / _AIR.steady_sigma**2
        coupling = np.einsum("tr,tri->tir", weight * by_constant, by_wind).reshape(-1, 2)
        solved = solveh_banded(_bands(normal, stiffness), np.c_[gradient.ravel(), coupling])
        step = np.zeros(2)
        if sigmas is not None:
            own = np.diag((weight * by_constant**2).sum(0) + sigmas**-2.0)
            slope = (weight * by_constant * residual).sum(0)
            slope += np.array([air.pitot_scale - 1, air.sideslip]) / sigmas**2
            covariance = np.linalg.inv(own - coupling.T @ solved[:, 1:])
            step = -covariance @ (slope - coupling.T @ solved[:, 0])
            air = air._replace(scale_sigma=float(np.sqrt(covariance[0, 0])))
        wind = wind - (solved[:, 0] + solved[:, 1:] @ step).reshape(-1, 2)
        constants = air.pitot_scale + step[0], air.sideslip + step[1]
        air = Air(np.c_[wind, np.zeros(len(wind))], *constants, air.scale_sigma)
    return air


def _bands(
    normal: Float[np.ndarray, "times 2 2"], stiffness: Float[np.ndarray, " times-1"]
) -> Float[np.ndarray, "3 2*times"]:
    """Return the upper bands of the normal matrix, with north and east taking turns."""
    bands = np.zeros((3, len(normal), 2))
    bands[0, 1:] = -stiffness[:, None]
    bands[1, :, 1] = normal[:, 0, 1]
    held = np.r_[_AIR.steady_sigma**-2, stiffness] + np.r_[stiffness, 0.0]
    bands[2] = np.diagonal(normal, axis1=1, axis2=2) + held[:, None]
    return bands.reshape(3, -1)
