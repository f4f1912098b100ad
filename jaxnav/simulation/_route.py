"""Waypoints, and the great circles between them."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxnav.arrays import Real, Scalar, Vector, array_module
from jaxnav.earth._wgs84 import MEAN_RADIUS, STANDARD_GRAVITY


class Demand(NamedTuple):
    """What guidance asks of the autopilot's inner loops."""

    bank: Scalar
    climb: Scalar
    """The slope of the path through the air."""
    airspeed: Scalar
    throttle: Real = 0.0
    """How much more that airspeed is known to take than the one at the start."""


def turn_radius(speed: Any, bank: Real) -> Any:
    """Return the radius in metres of a level turn at a speed in m/s and a bank in radians."""
    return speed**2 / (STANDARD_GRAVITY * array_module(speed, bank).tan(bank))


class Route(NamedTuple):
    """After its last waypoint a flight heads for the first again."""

    positions: Float[Array, "3 waypoints"]
    airspeeds: Float[Array, " waypoints"]

    def towards(self, index: Int[Array, "*members"], position: Vector) -> tuple[Scalar, Scalar]:
        """The course in radians and the distance in metres to a waypoint."""
        latitude, longitude, _ = jnp.asarray(self.positions)[:, index]
        sine, cosine, across = jnp.sin(position[0]), jnp.cos(position[0]), longitude - position[1]
        level = jnp.cos(latitude) * jnp.cos(across)
        north, east = cosine * jnp.sin(latitude) - sine * level, jnp.cos(latitude) * jnp.sin(across)
        arc = jnp.arctan2(jnp.hypot(north, east), sine * jnp.sin(latitude) + cosine * level)
        return jnp.arctan2(east, north), arc * MEAN_RADIUS


def great_circle(
    start: tuple[float, float], end: tuple[float, float]
) -> Float[np.ndarray, "2 points"]:
    """Latitudes and longitudes along it. All in degrees."""
    latitude, longitude = np.radians([start, end]).T
    ends = np.cos(latitude) * np.exp(1j * longitude), np.sin(latitude)
    share = np.linspace(0, 1, 201)
    level, up = (first + share * (last - first) for first, last in ends)
    return np.degrees([np.arctan2(up, np.abs(level)), np.angle(level)])
