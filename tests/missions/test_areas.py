"""Whether a place is in an area, against GEOS and geodesics."""

import jax
import numpy as np
import pyproj
import pytest
import shapely

from jaxnav.simulation.missions._schema import Area, JammedArea, MissionTable
from jaxnav.simulation.missions._shapes import build_areas, build_geofence


def count(areas, longitudes, latitudes, time=0.0):
    positions = np.radians([latitudes, longitudes, 0 * np.asarray(latitudes)])
    return np.array(jax.vmap(build_areas(areas).count_around, (1, None))(positions, time))


def box(west, south, east, north):
    return (west, south), (east, south), (east, north), (west, north)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("longitude", [11.0, 180.0])
def test_polygons_with_holes_in_either_sense_and_across_the_date_line(longitude, seed):
    random = np.random.default_rng(seed)
    angles = np.sort(random.uniform(0, 2 * np.pi, 12))[:: (-1) ** seed]
    outline = (random.uniform(1, 3, 12) * [np.cos(angles), np.sin(angles)]).T
    outline += np.array([longitude, 50])
    hole = np.array(box(longitude - 0.3, 49.8, longitude + 0.2, 50.2))
    x, y = (random.uniform(-3, 3, (2000, 2)) + np.array([longitude, 50])).T
    inside = [shapely.contains_xy(shapely.Polygon(ring), x, y) for ring in (outline, hole)]
    rings = [[((a + 180) % 360 - 180, b) for a, b in ring.tolist()] for ring in (outline, hole)]
    np.testing.assert_array_equal(count([Area(rings=rings)], x, y), inside[0] ^ inside[1])


@pytest.mark.parametrize(("latitude", "radius"), [(0.0, 500.0), (48.0, 2e4), (-80.0, 3e5)])
def test_a_circle_ends_at_its_radius(latitude, radius):
    circle = [Area(latitude_deg=latitude, longitude_deg=179.9, radius_m=radius)]
    for share, expected in ((0.9999, 1), (1.0001, 0)):
        centre = np.full(12, 179.9), np.full(12, latitude)
        around = np.arange(12) * 30.0, np.full(12, share * radius)
        assert (
            count(circle, *pyproj.Geod(ellps="WGS84").fwd(*centre, *around)[:2]) == expected
        ).all()


def test_areas_overlap_and_have_their_times():
    world = JammedArea(rings=[box(-180, -90, 180, 90)], start_s=10, end_s=20)
    areas = [world, JammedArea(rings=[box(0, 0, 2, 2)])]
    found = [count(areas, [1, -170], [1, 30], time).tolist() for time in (5.0, 15.0, 25.0)]
    assert found == [[1, 0], [2, 1], [1, 0]]


def test_a_geofence_keeps_in_all_and_out_of_each():
    keep_in = [Area(rings=[box(0, 0, 4, 4)]), Area(rings=[box(2, 0, 6, 4)])]
    keep_out = [Area(latitude_deg=3, longitude_deg=3, radius_m=1e4)]
    fence = build_geofence(MissionTable(keep_in=keep_in, keep_out=keep_out))
    places = np.radians([[1, 3, 0], [1, 1, 0], [3, 3, 0]])
    assert [bool(fence.is_breached(place)) for place in places] == [False, True, True]
