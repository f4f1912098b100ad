"""Packed states with named parts. One array in a `scan` is much faster than many."""

from typing import NamedTuple, Self

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Quaternion, Scalar, Vector


class ImuSample(NamedTuple):
    """What an IMU reads at one instant, in body axes. Each part has the shape [3, *members].

    Attributes:
        specific_force_b: The specific force in m/s², whose z is about −9.8 in level flight.
        rate_b: The inertial angular rate in rad/s.
    """

    specific_force_b: Vector
    rate_b: Vector


class NavigationState(eqx.Module):
    """The position, velocity and attitude of the IMU (2-3).

    Attributes:
        packed: `position`, `velocity_n` and `q_nb` in one array of shape [10, *members].
    """

    packed: Float[Array, "components *members"]

    @classmethod
    def of(cls, *parts: Float[Array, "_ *members"]) -> Self:
        """Pack position, `velocity_n`, `q_nb` and, for a vehicle state, `rate_b`."""
        return cls(jnp.concatenate(parts))

    @property
    def position(self) -> Vector:
        """Latitude and longitude in radians and height in metres, of shape [3, *members]."""
        return self.packed[:3]

    @property
    def height(self) -> Scalar:
        """The height above the ellipsoid in metres, of shape [*members]."""
        return self.packed[2]

    @property
    def velocity_n(self) -> Vector:
        """The velocity over the Earth, north, east and down in m/s, of shape [3, *members]."""
        return self.packed[3:6]

    @property
    def q_nb(self) -> Quaternion:
        """The quaternion that takes body coordinates to NED, of shape [4, *members]."""
        return self.packed[6:10]

    def replace(
        self,
        *,
        position: Vector | None = None,
        velocity_n: Vector | None = None,
        q_nb: Quaternion | None = None,
    ) -> Self:
        """Return the same state with the given parts in place of its own."""
        return self.of(
            self.position if position is None else position,
            self.velocity_n if velocity_n is None else velocity_n,
            self.q_nb if q_nb is None else q_nb,
            self.packed[10:],
        )


class VehicleState(NavigationState):
    """A `NavigationState` followed by the angular rate (2-8), so `packed` has 13 components."""

    @property
    def rate_b(self) -> Vector:
        """The inertial angular rate in body axes in rad/s, of shape [3, *members]."""
        return self.packed[10:]
