"""Checking places, and measuring the short distances between them."""

import math

from jaxnav._capacity import AREAS, CORNERS
from jaxnav._errors import InputError
from jaxnav.earth._wgs84 import LATITUDE_LIMIT_DEG, MEAN_RADIUS
from jaxnav.files._schema import validate
from jaxnav.simulation.missions._schema import WHY_NOT_POLAR, Area

LatLon = tuple[float, float]
"""Latitude and longitude, in degrees."""

_METRES_PER_DEGREE = math.radians(MEAN_RADIUS)


def check_place(place: LatLon, where: str, *, flown: bool = False) -> LatLon:
    latitude, longitude = place
    if not (abs(latitude) <= 90 and -180 <= longitude <= 360):
        raise InputError(
            f"{where}: latitude {latitude:.9g} and longitude {longitude:.9g} are no place on "
            "Earth. Give both in degrees of WGS 84, and check their order."
        )
    if flown and abs(latitude) > LATITUDE_LIMIT_DEG:
        raise InputError(f"{where}: {latitude:g}° is {WHY_NOT_POLAR} Move it towards the equator.")
    return place


def offset(start: LatLon, end: LatLon) -> complex:
    """Metres north (the real part) and east (the imaginary part), on a locally flat Earth."""
    east = math.remainder(end[1] - start[1], 360) * math.cos(math.radians(start[0]))
    return complex(end[0] - start[0], east) * _METRES_PER_DEGREE


def move(start: LatLon, metres: complex) -> LatLon:
    """The inverse of `offset`."""
    degrees = metres / _METRES_PER_DEGREE
    longitude = start[1] + degrees.imag / math.cos(math.radians(start[0]))
    return start[0] + degrees.real, (longitude + 180) % 360 - 180


def make_circle(centre: LatLon, radius: float, name: str | None, where: str) -> Area:
    latitude, longitude = check_place(centre, where)
    keys = {"latitude_deg": latitude, "longitude_deg": longitude, "radius_m": radius}
    return validate(Area, {"name": name, **keys}, where)


def make_polygon(rings: list[list[LatLon]], name: str | None, where: str) -> Area:
    """The corner that closes a ring is dropped."""
    for ring in rings:
        if len({check_place(corner, where) for corner in ring}) < 3:
            raise InputError(f"{where}: a polygon has fewer than 3 corners. Add some or delete it.")
    opened = (ring[:-1] if ring[0] == ring[-1] else ring for ring in rings)
    return Area(name=name, rings=tuple(tuple((x, y) for y, x in ring) for ring in opened))


class AreaBudget:
    """Counts areas and corners as they are read, so that too many are refused at once."""

    def __init__(self) -> None:
        self.areas = self.corners = 0

    def spend(self, where: str, *, areas: int = 0, corners: int = 0) -> None:
        self.areas += areas
        self.corners += corners
        if self.areas > AREAS:
            raise InputError(f"{where}: more than the limit of {AREAS:,} areas. Leave some out.")
        if self.corners > CORNERS:
            raise InputError(
                f"{where}: more than the limit of {CORNERS:,} corners in all. Simplify the areas."
            )
