"""Packed states with named parts. One array in a `scan` is much faster than many."""

from typing import NamedTuple, Self

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Quaternion, Scalar, Vector


class ImuSample(NamedTuple):
    """Specific force in m/s² and inertial angular rate in rad/s, at one instant."""

    specific_force_b: Vector
    rate_b: Vector


class NavigationState(eqx.Module):
    """Latitude, longitude (rad), height (m), velocity over the Earth (m/s) and attitude."""

    packed: Float[Array, "components *members"]

    @classmethod
    def of(cls, *parts: Float[Array, "_ *members"]) -> Self:
        """Pack position, `velocity_n`, `q_nb` and, for a vehicle state, `rate_b`."""
        return cls(jnp.concatenate(parts))

    @property
    def position(self) -> Vector:
        return self.packed[:3]

    @property
    def height(self) -> Scalar:
        return self.packed[2]

    @property
    def velocity_n(self) -> Vector:
        return self.packed[3:6]

    @property
    def q_nb(self) -> Quaternion:
        return self.packed[6:10]

    def replace(
        self,
        *,
        position: Vector | None = None,
        velocity_n: Vector | None = None,
        q_nb: Quaternion | None = None,
    ) -> Self:
        return self.of(
            self.position if position is None else position,
            self.velocity_n if velocity_n is None else velocity_n,
            self.q_nb if q_nb is None else q_nb,
            self.packed[10:],
        )


class VehicleState(NavigationState):
    """The navigation state and the inertial angular rate in rad/s (2-8)."""

    @property
    def rate_b(self) -> Vector:
        return self.packed[10:]
