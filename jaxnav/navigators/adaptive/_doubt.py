"""Changes of the wind that the radius allows for, and that the filter is not told of.

The filter would take them for a licence to make lasting changes out of whatever its IMU feels.
"""

from typing import NamedTuple, Self

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Real, Scalar, stack
from jaxnav.estimation._kalman import Covariance, propagate, transform_covariance
from jaxnav.estimation._layout import ErrorLayout

# A slow wind drifts further than a quick one only after about so many seconds.
_ONSET_TIME = 150.0


class Doubt(NamedTuple):
    covariance: Float[Array, "2 2"]
    """Of the drift and of the wind's change, on each axis."""
    age: Scalar
    """The seconds since the last fix."""

    @classmethod
    def none(cls) -> Self:
        return cls(jnp.zeros((2, 2)), jnp.zeros(()))

    def grow(self, slow: Scalar, sudden: Scalar, duration: Real) -> "Doubt":
        """Let the wind walk, by the diffusions of a wind that may be slow and of a front."""
        diffusion = slow * jnp.expm1(-self.age / _ONSET_TIME) ** 2 + sudden
        change, noise = stack(0.0, duration)[None], stack(0.0, diffusion * duration)
        return Doubt(propagate(self.covariance, change, noise), self.age + duration)

    def of_states(self, layout: ErrorLayout) -> Covariance:
        """Return it as a covariance of the filter's position, velocity and steady wind."""

        def along(north: float, east: float) -> Covariance:
            position = layout.join((), position=[north, east, 0.0])
            wind = layout.join((), velocity=[north, east, 0.0], steady_wind=[north, east])
            return transform_covariance(self.covariance, jnp.stack([position, wind], axis=1))

        return along(1.0, 0.0) + along(0.0, 1.0)
