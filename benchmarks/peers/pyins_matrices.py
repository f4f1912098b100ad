"""The matrices of python-ins' feedback filter along a known path, as plain arrays.

The 15 states are its nine errors of navigation, the gyro biases and the accelerometer biases.
"""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float64

from .inputs import FlightLog


class LinearModel(NamedTuple):
    first_covariance: Float64[np.ndarray, "15 15"]
    dynamics: Float64[np.ndarray, "steps 15 15"]
    noise_density: Float64[np.ndarray, "steps 15 15"]
    fix_slopes: Float64[np.ndarray, "fixes 6 15"]
    fix_noise: Float64[np.ndarray, "6 6"]
    metres_per_unit: Float64[np.ndarray, "fixes 3"]
    """North, east and down, for a degree of latitude or longitude and a metre of height."""


def linearise(log: FlightLog, trajectory: Any, stride: int) -> LinearModel:
    """`trajectory` has a row for each IMU sample, and a covariance step spans `stride` of them."""
    import pyins

    errors, triads = pyins.error_model.InsErrorModel(), (log.gyro, log.accelerometer)
    position, velocity, attitude = log.guess_sigmas
    sigmas = np.r_[[position[0]] * 3, [velocity[0]] * 3, np.degrees(attitude)]
    root = errors.transform_to_internal(trajectory.iloc[0]) * sigmas
    first = np.diag(np.r_[np.zeros(9), np.repeat([x.bias_sigma for x in triads], 3)] ** 2)
    first[:9, :9] = root @ root.T

    by_errors, *by_triads = errors.system_matrices(trajectory.iloc[stride // 2 :: stride])
    by_imu = np.concatenate(by_triads, axis=2)
    dynamics, density = np.zeros((2, len(by_imu), 15, 15))
    dynamics[:, :9, :9], dynamics[:, :9, 9:] = by_errors, by_imu
    by_noise = by_imu * np.repeat([x.noise_density for x in triads], 3)
    density[:, :9, :9] = by_noise @ by_noise.swapaxes(1, 2)
    density[:, 9:, 9:] = np.diag(np.repeat([x.bias_walk for x in triads], 3) ** 2)

    at_fixes = trajectory.iloc[log.fix_samples]
    slopes = np.zeros((len(at_fixes), 6, 15))
    slopes[:, :, :9] = errors.transform_to_output(at_fixes)[:, :6]
    fix_noise = np.diag(np.repeat([log.fix_position_sigma, log.fix_velocity_sigma], 3) ** 2)
    north, _, east = pyins.earth.principal_radii(at_fixes["lat"], at_fixes["alt"])
    metres = np.column_stack([np.radians(north), np.radians(east), -np.ones(len(at_fixes))])
    return LinearModel(first, dynamics, density, slopes, fix_noise, metres)
