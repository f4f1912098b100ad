"""Noticing in an outage that the INS and the air data have parted, and what follows from that.

The cause is a front or a failing gyro, and nothing on board tells which. The filter then doubts its
gyros, which keeps the INS on the air data. The radius allows for the front.
"""

import math
from typing import NamedTuple, Self

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Flag, Real, Scalar
from jaxnav.estimation._kalman import Covariance
from jaxnav.estimation._layout import ErrorLayout, diagonal

# The residuals' mean over so many seconds must be so many deviations from zero.
_AVERAGING_TIME, _DEVIATIONS = 20.0, 4.0
# The deviations that each second of an upset adds, in SI units.
_INERTIAL_DOUBTS = {"attitude": math.radians(0.3), "gyro_bias": math.radians(0.03)}
_WIND_DOUBT = 2.5


class Upset(NamedTuple):
    means: Float[Array, " 2"]
    """Of the residuals of airspeed and sideslip, in m/s."""
    level: Scalar
    """From 0 while they agree to 1."""

    @classmethod
    def at_start(cls) -> Self:
        return cls(jnp.zeros(2), jnp.zeros(()))

    def update(self, residuals: Array, densities: Array, denied: Flag, duration: Real) -> "Upset":
        """Take the two residuals, whose noise has these densities in m²/s."""
        means = self.means + duration / _AVERAGING_TIME * (residuals - self.means)
        squared = (means**2 / densities).sum() * 2 * _AVERAGING_TIME
        return Upset(means, jnp.clip(squared / _DEVIATIONS**2 - 1, 0.0, 1.0) * denied)

    def inertial_noise(self, layout: ErrorLayout) -> Covariance:
        """Return what the filter's covariance gains in a second."""
        return diagonal(layout.join((), **_INERTIAL_DOUBTS) ** 2 * self.level)

    @property
    def wind_diffusion(self) -> Scalar:
        """The variance that a front would add to the wind in a second."""
        return _WIND_DOUBT**2 * self.level
