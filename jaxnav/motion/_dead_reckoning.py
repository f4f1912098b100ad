"""Heading and airspeed dead reckoning (2.1.1)."""

import jax.numpy as jnp

from jaxnav.arrays import Real, Scalar, Vector, stack
from jaxnav.earth._wgs84 import LocalEarth


def air_velocity_along_heading(airspeed: Scalar, heading: Scalar, sink_rate: Scalar) -> Vector:
    """Return the air velocity in NED of (2-1). Its horizontal part is shortened in a climb."""
    level = jnp.sqrt(jnp.maximum(airspeed**2 - sink_rate**2, 1e-12))
    return stack(level * jnp.cos(heading), level * jnp.sin(heading), sink_rate)


def advance_position(
    position: Vector, earth: LocalEarth, before_n: Vector, after_n: Vector, dt: Real
) -> Vector:
    """Advance by `dt` seconds in which the ground velocity changes linearly (2-2)."""
    return position + dt * earth.position_rate((before_n + after_n) / 2)
