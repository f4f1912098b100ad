"""Keeping the heading in bounds while GNSS is good, in a log that has no magnetometer or compass.

GNSS shows the heading only while the aircraft accelerates. In between, a real gyro would turn it
beyond the filter's linear range.
"""

import math

import jax.numpy as jnp

from jaxnav.arrays import Flag, Scalar, Vector
from jaxnav.earth._rotations import rotate, to_euler, wrap
from jaxnav.earth._wgs84 import LocalEarth
from jaxnav.estimation._kalman import Observations
from jaxnav.estimation._layout import Errors
from jaxnav.motion._state import ImuSample
from jaxnav.navigators.inertial._error_state import INSTALLATION_LAYOUT, InsEstimate

# Below the first speed the aircraft stands; above the second it has a course. In m/s.
_STANDING, _ROLLING = 0.5, 3.0
# These are densities: twice a variance, times the seconds for which the error lasts.
_STANDING_RATE = 2 * 0.005**2 * 1.0
_TAXIING_CRAB = 2 * math.radians(5) ** 2 * 2.0
_CROSSWIND = 2 * 10.0**2 * 200.0


def course_row(
    inertial: InsEstimate, earth: LocalEarth, imu: ImuSample, airborne: Flag, span: Scalar
) -> Observations:
    """The nose points roughly along the course, and does not turn while the aircraft stands.

    The row stands for `span` seconds, and is not valid where that is zero.
    """
    north, east, _ = inertial.navigation.velocity_n
    speed, course = jnp.hypot(north, east), jnp.arctan2(east, north)
    standing = ~airborne & (speed < _STANDING)

    def residual(errors: Errors) -> Vector:
        true = inertial.correct(errors, earth)
        turning = rotate(inertial.navigation.q_nb, true.remove_biases(imu).rate_b)[2]
        return jnp.where(standing, -turning, wrap(course - to_euler(true.navigation.q_nb)[2]))[None]

    value, slope = INSTALLATION_LAYOUT.linearise(residual, speed.shape, ("attitude", "gyro_bias"))
    crab = jnp.where(airborne, _CROSSWIND / jnp.maximum(speed, _ROLLING) ** 2, _TAXIING_CRAB)
    variance = jnp.where(standing, _STANDING_RATE, crab) / jnp.where(span > 0, span, 1.0)
    valid = (span > 0) & (standing | (speed > _ROLLING))
    return Observations(value, -slope, variance[None], valid[None])
