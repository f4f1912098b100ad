"""Circles and polygons on the Earth, and how many of them hold the aircraft."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxnav.arrays import Flag, Scalar, Vector, stack
from jaxnav.earth._rotations import wrap
from jaxnav.earth._wgs84 import ECCENTRICITY_SQUARED, MEAN_RADIUS, SEMI_MAJOR_AXIS


class Areas(NamedTuple):
    """The same for every member. Angles are in radians, and times in seconds."""

    centres: Float[Array, "2 circles"]
    """Latitudes and longitudes."""
    radii: Float[Array, " circles"]
    circle_spans: Float[Array, "2 circles"]
    """From when and until when each is there."""
    starts: Float[Array, "2 edges"]
    ends: Float[Array, "2 edges"]
    """Each edge has its polygon on its left, and is straight in latitude and longitude."""
    edge_spans: Float[Array, "2 edges"]

    def count_around(self, position: Vector, time: Scalar) -> Int[Array, ""]:
        """Return how many of the areas hold this position at this time."""
        chords = jnp.linalg.norm(_on_surface(self.centres) - _on_surface(position)[:, None], axis=0)
        in_circle = chords <= 2 * MEAN_RADIUS * jnp.sin(self.radii / (2 * MEAN_RADIUS))
        # Going north from inside a polygon, one more edge runs west than east.
        first, last = (wrap(corners[1] - position[1]) for corners in (self.starts, self.ends))
        crosses = ((first > 0) != (last > 0)) & (jnp.abs(last - first) < jnp.pi)
        share = first / jnp.where(crosses, first - last, 1.0)
        is_north = self.starts[0] + share * (self.ends[0] - self.starts[0]) > position[0]
        windings = jnp.where(crosses & is_north, jnp.where(first > 0, 1, -1), 0)
        circles = in_circle & _is_active(self.circle_spans, time)
        return circles.sum() + (windings * _is_active(self.edge_spans, time)).sum()


class Geofence(NamedTuple):
    keep_in: Areas
    keep_in_count: Int[Array, ""]
    keep_out: Areas

    def is_breached(self, position: Vector) -> Flag:
        """Tell whether a position is outside any area to keep in, or inside one to keep out of."""
        inside, trespassed = (
            areas.count_around(position, jnp.zeros(())) for areas in (self.keep_in, self.keep_out)
        )
        return (inside < self.keep_in_count) | (trespassed > 0)


def _is_active(spans: Float[Array, "2 areas"], time: Scalar) -> Flag:
    return (time >= spans[0]) & (time <= spans[1])


def _on_surface(place: Float[Array, "components *places"]) -> Float[Array, "3 *places"]:
    """Return the Earth-centred coordinates of a latitude and a longitude on the ellipsoid."""
    sine, cosine = jnp.sin(place[0]), jnp.cos(place[0])
    normal = SEMI_MAJOR_AXIS / jnp.sqrt(1 - ECCENTRICITY_SQUARED * sine**2)
    level = cosine * jnp.cos(place[1]), cosine * jnp.sin(place[1])
    return normal * stack(*level, (1 - ECCENTRICITY_SQUARED) * sine)
