"""The WGS84 ellipsoid, its normal gravity and the rotation of the NED frame.

A position is latitude and longitude in radians and height above the ellipsoid in metres.
"""

import math

import equinox as eqx
import jax.numpy as jnp

from jaxnav.arrays import Scalar, Vector, stack
from jaxnav.earth._rotations import wrap
from jaxnav.kernels._precision import require_float64

SEMI_MAJOR_AXIS = 6378137.0
FLATTENING = 1 / 298.257223563
ECCENTRICITY_SQUARED = FLATTENING * (2 - FLATTENING)
EARTH_RATE = 7.292115e-5
MEAN_RADIUS = 6371008.7714
STANDARD_GRAVITY = 9.80665
"""The conventional acceleration of gravity in m/s². `local_earth` gives that of a place."""
SCHULER_FREQUENCY = math.sqrt(STANDARD_GRAVITY / MEAN_RADIUS)
LATITUDE_LIMIT_DEG = 84.0
"""Nearer the poles the NED frame turns too fast, and a compass is of no use."""

_EQUATORIAL_GRAVITY = 9.7803253359
_SOMIGLIANA_CONSTANT = 0.00193185265241
_GRAVITY_RATIO = 0.00344978650684  # ω² a² b / GM


class LocalEarth(eqx.Module):
    """What the equations of motion need of the Earth at one place, as `local_earth` gives it.

    These change so slowly that kernels hold them for a tenth of a second. Each has the shape
    [*members].

    Attributes:
        gravity: Normal gravity in m/s², which includes the centrifugal part (2-7).
        north_curvature: 1 / (M + h), in radians of latitude per metre north.
        east_curvature: 1 / (N + h), in radians of arc per metre east.
        longitude_per_metre: Radians of longitude per metre east.
        sin_latitude: The sine of the latitude.
        cos_latitude: Its cosine.
    """

    gravity: Scalar
    north_curvature: Scalar
    east_curvature: Scalar
    longitude_per_metre: Scalar
    sin_latitude: Scalar
    cos_latitude: Scalar

    def position_rate(self, velocity_n: Vector) -> Vector:
        """Convert a velocity in m/s to the rates of latitude, longitude and height (2-3)."""
        return stack(
            velocity_n[0] * self.north_curvature,
            velocity_n[1] * self.longitude_per_metre,
            -velocity_n[2],
        )

    def frame_rate(self, velocity_n: Vector, earth_rates: float = 1.0) -> Vector:
        """Return the transport rate (A-136) plus `earth_rates` times the Earth's, in rad/s.

        By default, that is the inertial rate of the NED frame, in its own axes.
        """
        spin = earth_rates * EARTH_RATE
        return stack(
            spin * self.cos_latitude + velocity_n[1] * self.east_curvature,
            -velocity_n[0] * self.north_curvature,
            -(spin + velocity_n[1] * self.longitude_per_metre) * self.sin_latitude,
        )

    def offset_n(self, position: Vector, origin: Vector) -> Vector:
        """Return the metres north, east and down from `origin` to a nearby `position`."""
        return stack(
            (position[0] - origin[0]) / self.north_curvature,
            wrap(position[1] - origin[1]) / self.longitude_per_metre,
            origin[2] - position[2],
        )


def local_earth(position: Vector) -> LocalEarth:
    """Return the WGS84 curvatures and gravity at a position. It needs float64.

    Gravity is Somigliana's, with its second-order series in height.

    Args:
        position: Latitude and longitude in radians and height in metres, of shape [3, *members].
    """
    require_float64()
    sine, cosine, height = jnp.sin(position[0]), jnp.cos(position[0]), position[2]
    squeeze = 1 - ECCENTRICITY_SQUARED * sine**2
    normal_radius = SEMI_MAJOR_AXIS / jnp.sqrt(squeeze)
    meridian_radius = normal_radius * (1 - ECCENTRICITY_SQUARED) / squeeze
    surface = _EQUATORIAL_GRAVITY * (1 + _SOMIGLIANA_CONSTANT * sine**2) / jnp.sqrt(squeeze)
    slope = 2 * (1 + FLATTENING + _GRAVITY_RATIO - 2 * FLATTENING * sine**2)
    relative_height = height / SEMI_MAJOR_AXIS
    earth = LocalEarth(
        gravity=surface * (1 - slope * relative_height + 3 * relative_height**2),
        north_curvature=1 / (meridian_radius + height),
        east_curvature=1 / (normal_radius + height),
        longitude_per_metre=1 / ((normal_radius + height) * cosine),
        sin_latitude=sine,
        cos_latitude=cosine,
    )
    return earth


def position_error_n(true: Vector, computed: Vector) -> Vector:
    """Return true minus computed position, in metres north, east and down. It needs float64.

    Both are latitude and longitude in radians and height in metres, of shape [3, *members]. The
    radii of curvature are those of the point between them.
    """
    return local_earth((true + computed) / 2).offset_n(true, computed)
