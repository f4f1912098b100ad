"""From a scenario's areas to polygons for maps, and to arrays for the simulator."""

import functools
import math
from collections.abc import Sequence

import numpy as np
import pyproj
import shapely

from jaxnav.arrays import constant
from jaxnav.simulation.missions._areas import Areas, Geofence
from jaxnav.simulation.missions._schema import Area, JammedArea, MissionTable

_CIRCLE_CORNERS = 180
# In degrees. An edge must be shorter than half the globe, to tell which way round it goes.
_LONGEST_EDGE = 90.0


def shape_of(area: Area) -> shapely.Geometry:
    """Return an area as polygons in longitude and latitude, which may run on beyond ±180°."""
    if area.rings is None:
        bearings = np.linspace(360, 0, _CIRCLE_CORNERS, endpoint=False)
        circle = area.longitude_deg, area.latitude_deg, area.radius_m
        east, north, radius = np.tile(np.array(circle), (_CIRCLE_CORNERS, 1)).T
        longitudes, latitudes, _ = pyproj.Geod(ellps="WGS84").fwd(east, north, bearings, radius)
        return shapely.Polygon(np.c_[np.unwrap(longitudes, period=360), latitudes])
    outlines = [_unwrapped(ring) for ring in area.rings]
    middles = np.array([(x[:, 0].min() + x[:, 0].max()) / 2 for x in outlines])
    # A hole must lie on the same side of 180° as its outline.
    for outline, turns in zip(outlines, np.round((middles - middles[0]) / 360), strict=True):
        outline[:, 0] -= 360 * turns
    rings = (_surfaces(shapely.make_valid(shapely.Polygon(x))) for x in outlines)
    return _surfaces(functools.reduce(shapely.symmetric_difference, rings))


def _unwrapped(ring: Sequence[tuple[float, float]]) -> np.ndarray:
    """A ground station's ring may step across 180°. A box from -180° to 180° stays as it is."""
    corners = np.array(ring)
    steps = np.diff(corners[:, 0], prepend=corners[0, 0])
    corners[:, 0] -= 360 * np.cumsum(np.sign(steps) * ((abs(steps) > 180) & (abs(steps) < 360)))
    return corners


def _surfaces(shape: shapely.Geometry) -> shapely.MultiPolygon:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon([x for x in parts if isinstance(x, shapely.Polygon) and x.area])


def build_areas(areas: Sequence[Area]) -> Areas:
    circles, edges = [np.zeros((0, 5))], [np.zeros((0, 6))]
    for area in areas:
        span = (area.start_s, area.end) if isinstance(area, JammedArea) else (0.0, math.inf)
        if area.rings is None:
            centre = np.radians([area.latitude_deg, area.longitude_deg])  # type: ignore[arg-type]
            circles.append(np.array([[*centre, area.radius_m, *span]]))
            continue
        for polygon in shapely.get_parts(shapely.segmentize(shape_of(area), _LONGEST_EDGE)):
            for ring in shapely.get_rings(shapely.geometry.polygon.orient(polygon)):
                corners = np.radians(ring.coords)[:, ::-1]
                edges.append(np.c_[corners[:-1], corners[1:], np.tile(span, (len(corners) - 1, 1))])
    circle, edge = (constant(np.concatenate(rows).T) for rows in (circles, edges))
    return Areas(circle[:2], circle[2], circle[3:], edge[:2], edge[2:4], edge[4:])


def build_geofence(table: MissionTable | None) -> Geofence | None:
    if table is None or not (table.keep_in or table.keep_out):
        return None
    count = np.array(len(table.keep_in))
    return Geofence(build_areas(table.keep_in), count, build_areas(table.keep_out))  # type: ignore[arg-type]
