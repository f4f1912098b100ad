"""Weight and balance from point masses, with fuel burn (2.1.3.2, 4.1.5.2).

Mass, its first moment and the inertia about the datum all add linearly over the parts of an
aircraft. They are therefore kept together as ten "moments": m, m·r, and xx, yy, zz, xy, xz, yz.
"""

import dataclasses
from collections.abc import Mapping
from typing import TypeAlias

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Matrix, Real, Scalar, Vector, cross, dot, stack

Moments: TypeAlias = Float[Array, "10 *#members"]


def point_moments(x: Real, y: Real, z: Real) -> tuple[Real, ...]:
    """Return the ten moments of one kilogram at a point."""
    return (1.0, x, y, z, y * y + z * z, x * x + z * z, x * x + y * y, x * y, x * z, y * z)


class MassProperties(eqx.Module):
    """An aircraft's mass at one time, from `aircraft.weight_and_balance.after(fuel_used)`.

    Attributes:
        mass: The mass in kg, of shape [*members].
        inverse_mass: Its reciprocal.
        centre_of_gravity: In metres along the body axes from the IMU, of shape [3, *members].
        inertia: The tensor about the centre of gravity in kg m², of shape [3, 3, *members].
        inverse_inertia: Its inverse.
    """

    mass: Scalar
    inverse_mass: Scalar
    centre_of_gravity: Vector
    inertia: Matrix
    inverse_inertia: Matrix


class WeightAndBalance(eqx.Module):
    """The aircraft at the start of a flight. Its tanks drain in proportion to their contents."""

    moments: Moments
    fuel_mass: Real
    moments_per_kg_of_fuel: Moments
    moments_per_kg_at_points: Float[Array, "10 points"]
    point_sigmas: Mapping[str, Float[Array, " points"]]
    """The deviations of Table 5 in kg: "normal" and "accurate"."""
    point_masses: Float[Array, " points"]
    """The kilograms at each point, without fuel, as the file lists them. `moments` holds them."""
    point_names: tuple[str, ...] = eqx.field(static=True)

    def with_added(self, masses: Float[Array, "points *members"]) -> "WeightAndBalance":
        """Return the same aircraft with these kilograms more at its point masses."""
        added = jnp.tensordot(self.moments_per_kg_at_points, masses, axes=1)
        moments = stack(*(self.moments[i] + added[i] for i in range(10)))
        return dataclasses.replace(self, moments=moments)

    def after(self, fuel_used: Real = 0.0) -> MassProperties:
        """Return the mass properties once this many kilograms of fuel are burnt."""
        burnt = jnp.minimum(fuel_used, self.fuel_mass)
        mass, *moments = (
            self.moments[i] - burnt * self.moments_per_kg_of_fuel[i] for i in range(10)
        )
        centre = stack(*moments[:3]) / mass
        shift = point_moments(*centre)[4:]
        xx, yy, zz, xy, xz, yz = (a - mass * b for a, b in zip(moments[3:], shift, strict=True))
        rows = (stack(xx, -xy, -xz), stack(-xy, yy, -yz), stack(-xz, -yz, zz))
        cofactors = jnp.stack([cross(rows[i - 2], rows[i - 1]) for i in range(3)])
        inverse = cofactors * (1 / dot(rows[0], cofactors[0]))
        return MassProperties(mass, 1 / mass, centre, jnp.stack(rows), inverse)
