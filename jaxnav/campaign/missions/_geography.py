"""A mission's route and areas as shapes on a plane, and what their overlap warns of."""

import dataclasses
import functools
import math
from collections.abc import Sequence

import numpy as np
import pyproj
import shapely
import shapely.affinity
from jaxtyping import Complex, Float
from numpy.typing import ArrayLike

from jaxnav._errors import warn
from jaxnav.earth._wgs84 import MEAN_RADIUS
from jaxnav.simulation.missions._plan import Plan
from jaxnav.simulation.missions._schema import Area
from jaxnav.simulation.missions._shapes import shape_of
from jaxnav.simulation.scenarios._scenario import Scenario

# A line of this many metres is as good as straight, both on the plane and in degrees.
_STRAIGHT = 1000.0
_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 73))


@dataclasses.dataclass(frozen=True)
class Plane:
    """A stereographic map, which keeps circles round. A place is metres east plus i times north."""

    latitude: float
    longitude: float

    @staticmethod
    def around(plan: Plan) -> "Plane":
        x, y, z = plan.ends.min(axis=0) + plan.ends.max(axis=0)
        return Plane(math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x)))

    @functools.cached_property
    def _projection(self) -> pyproj.Proj:
        return pyproj.Proj(proj="stere", lat_0=self.latitude, lon_0=self.longitude, ellps="WGS84")

    def project(self, latitude: ArrayLike, longitude: ArrayLike) -> Complex[np.ndarray, "*places"]:
        """From degrees. What is no place on Earth becomes NaN."""
        east, north = self._projection(np.asarray(longitude), np.asarray(latitude))
        with np.errstate(invalid="ignore"):
            return np.where(np.isfinite(east), east + 1j * np.asarray(north), np.nan)

    def project_shape(self, shape: shapely.Geometry, reach: float = 9e6) -> shapely.Geometry:
        """From degrees. Only its part within some `reach` metres is kept: it may span the globe."""
        up = math.degrees(reach / MEAN_RADIUS)
        across = min(up / math.cos(math.radians(min(abs(self.latitude) + up, 89.9))), 179.0)
        south, north = max(self.latitude - up, -89.9), min(self.latitude + up, 89.9)
        window = shapely.box(self.longitude - across, south, self.longitude + across, north)
        near = shapely.segmentize(part_within(shape, window), up / 200)
        flat = shapely.transform(near, lambda x: np.column_stack(self._projection(*x.T)))
        return shapely.buffer(flat, 0)

    def to_degrees(self, shape: shapely.Geometry) -> shapely.Geometry:
        """Return it in longitude and latitude, running on beyond ±180° without a jump."""

        def unproject(corners: Float[np.ndarray, "corners 2"]) -> Float[np.ndarray, "corners 2"]:
            longitude, latitude = self._projection(corners[:, 0], corners[:, 1], inverse=True)
            return np.c_[self.longitude + (longitude - self.longitude + 180) % 360 - 180, latitude]

        return shapely.transform(shapely.segmentize(shape, _STRAIGHT), unproject)


def part_within(shape: shapely.Geometry, window: shapely.Polygon) -> shapely.MultiPolygon:
    """Both are in degrees. A part counts if whole turns of longitude bring it into the window."""
    shape = shapely.make_valid(shape)
    copies = [shapely.affinity.translate(shape, 360 * turns) for turns in (-2, -1, 0, 1)]
    parts = shapely.get_parts(shapely.union_all(shapely.intersection(copies, window)))
    return shapely.MultiPolygon([x for x in parts if isinstance(x, shapely.Polygon) and x.area])


def cut_at_antimeridian(shape: shapely.Geometry) -> shapely.MultiPolygon:
    return part_within(shape, shapely.box(-180, -90, 180, 90))


def coordinates(places: Complex[np.ndarray, "*places"]) -> Float[np.ndarray, "*places 2"]:
    """As shapely takes them."""
    return np.stack([places.real, places.imag], axis=-1)


def route_in_degrees(plan: Plan) -> tuple[Float[np.ndarray, "points 2"], np.ndarray]:
    """Return latitudes and longitudes along the great circles, and the row of each waypoint."""
    rows = np.cumsum(np.r_[0, np.clip(np.ceil(plan.lengths[1:] / _STRAIGHT), 1, 200)]).astype(int)
    x, y, z = (np.interp(np.arange(rows[-1] + 1), rows, each) for each in plan.ends.T)
    return np.degrees(np.c_[np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]), rows


def planned_paths(plan: Plan, plane: Plane) -> list[shapely.MultiLineString]:
    """For each waypoint after the start, the leg to it and any circle round it."""
    degrees, rows = route_in_degrees(plan)
    places, paths = plane.project(*degrees.T), []
    for index, point in enumerate(plan.waypoints[1:], 1):
        lines = [places[rows[index - 1] : rows[index] + 1]]
        if point.loiter is not None:
            lines.append(places[rows[index]] + plan.loiter_radii[index] * _CIRCLE)
        paths.append(shapely.MultiLineString([coordinates(line) for line in lines]))
    return paths


def warn_of_route(scenario: Scenario) -> None:
    """Say if a mission's route, as planned, leaves the geofence or meets no jammed area."""
    file, mission = scenario.file, scenario.file.mission
    if mission is None or not (file.jammed_areas or mission.keep_in or mission.keep_out):
        return
    plan = scenario._plan()
    plane = Plane.around(plan)
    paths = planned_paths(plan, plane)
    reach = 2 * np.abs(shapely.total_bounds(paths)).max() + _STRAIGHT

    def shapes(areas: Sequence[Area]) -> list[shapely.Geometry]:
        projected = [plane.project_shape(shape_of(area), reach) for area in areas]
        shapely.prepare(projected)
        return projected

    breaches = np.zeros(len(paths), bool)
    for shape in shapes(mission.keep_in):
        breaches |= ~shapely.covers(shape, paths)
    for shape in shapes(mission.keep_out):
        breaches |= shapely.intersects(shape, paths)
    if breaches.any():
        warn(
            f"The planned route itself leaves the geofence, on {breaches.sum()} leg(s) and "
            f"first on the way to {plan.name_of(1 + int(breaches.argmax()))}. Members leave "
            "it there even with GNSS. Move the route or the fence."
        )
    jammed = shapes(file.jammed_areas or ())
    if jammed and not any(shapely.intersects(shape, paths).any() for shape in jammed):
        warn(
            "The planned route touches no jammed area. Check where they are: a circle takes its "
            "latitude first, and GeoJSON its longitude first."
        )
