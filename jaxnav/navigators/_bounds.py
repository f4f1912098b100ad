"""The range within which each calibration is physically plausible.

An estimate beyond it explains some other fault, so the filters stop it there, and users are told.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array


class Bound(NamedTuple):
    """The least and the greatest plausible value, in SI units."""

    least: float
    greatest: float

    @staticmethod
    def within(size: float) -> "Bound":
        return Bound(-size, size)

    def clip(self, value: Array) -> Array:
        return jnp.clip(value, self.least, self.greatest)


PITOT_SCALE_BOUNDS = Bound(0.85, 1.15)
"""The least and the greatest plausible ratio of a pitot's reading to the airspeed."""
GNSS_LAG = Bound(-0.5, 1.5)
HARD_IRON = Bound.within(200e-6)
SOFT_IRON = Bound.within(0.6)
GYRO_BIAS = Bound.within(math.radians(5.0))
ACCELEROMETER_BIAS = Bound.within(2.0)
SURFACE_OFFSET = Bound.within(math.radians(15.0))
THRUST_OFFSET = Bound.within(0.3)
"""As a share of the weight."""
