"""The WGS84 Earth, frozen at each member's starting position."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from .layout import Scalars, Vectors

SEMI_MAJOR_AXIS = 6378137.0
FLATTENING = 1 / 298.257223563
EARTH_RATE = 7.292115e-5
GRAVITATIONAL_PARAMETER = 3.986004418e14
EQUATORIAL_GRAVITY = 9.7803253359
POLAR_GRAVITY = 9.8321849378


@dataclass(frozen=True)
class LocalEarth:
    position_per_metre: Vectors  # latitude, longitude and height per metre north, east and down
    transport_per_speed: Vectors  # ω_en per east, north and east velocity
    rate_north: Scalars
    rate_down: Scalars
    gravity: Scalars

    def astype(self, dtype: DTypeLike) -> "LocalEarth":
        return LocalEarth(*(rows.astype(dtype, copy=False) for rows in vars(self).values()))

    def frame_rate(self, velocity: Vectors) -> Vectors:
        """ω_in = ω_ie + ω_en, in NED."""
        rate = np.empty_like(velocity)
        north = np.multiply(self.transport_per_speed[0], velocity[1], out=rate[0])
        np.multiply(self.transport_per_speed[1], velocity[0], out=rate[1])
        down = np.multiply(self.transport_per_speed[2], velocity[1], out=rate[2])
        north += self.rate_north
        down += self.rate_down
        return rate

    def add_gravity_and_coriolis(
        self,
        acceleration: Vectors,
        velocity: Vectors,
        frame_rate: Vectors,
        *,
        horizontal: bool = True,
        vertical: bool = True,
    ) -> None:
        """Add γ - (ω_ie + ω_in) × v of (2-3) in place, on the chosen axes."""
        v_north, v_east, v_down = velocity[0], velocity[1], velocity[2]
        w_north, w_east = frame_rate[0] + self.rate_north, frame_rate[1]
        if horizontal:
            w_down = frame_rate[2] + self.rate_down
            north, east = acceleration[0], acceleration[1]
            north += w_down * v_east
            north -= w_east * v_down
            east += w_north * v_down
            east -= w_down * v_north
        if vertical:
            down = acceleration[2]
            down += self.gravity
            down += w_east * v_north
            down -= w_north * v_east


def local_earth(position: Vectors) -> LocalEarth:
    latitude, _, height = position
    sin, cos = np.sin(latitude), np.cos(latitude)
    a, b = SEMI_MAJOR_AXIS, SEMI_MAJOR_AXIS * (1 - FLATTENING)
    root = np.sqrt((a * cos) ** 2 + (b * sin) ** 2)
    north_curvature = 1 / ((a * b) ** 2 / root**3 + height)
    east_curvature = 1 / (a**2 / root + height)

    surface_gravity = (a * EQUATORIAL_GRAVITY * cos**2 + b * POLAR_GRAVITY * sin**2) / root
    m = (EARTH_RATE * a) ** 2 * b / GRAVITATIONAL_PARAMETER
    first_order = 2 * (1 + FLATTENING + m - 2 * FLATTENING * sin**2)
    return LocalEarth(
        position_per_metre=np.stack([north_curvature, east_curvature / cos, -np.ones_like(cos)]),
        transport_per_speed=np.stack(
            [east_curvature, -north_curvature, -east_curvature * sin / cos]
        ),
        rate_north=EARTH_RATE * cos,
        rate_down=-EARTH_RATE * sin,
        gravity=surface_gravity * (1 - first_order * height / a + 3 * (height / a) ** 2),
    )
