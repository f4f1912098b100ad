"""Areas from GeoJSON."""

import json
import math

import pytest
import shapely

from jaxnav import InputError, InputWarning
from jaxnav.simulation.missions._schema import Area
from jaxnav.simulation.missions.readers._geojson import read_areas

FRAME = shapely.box(11, 48, 12, 49) - shapely.box(11.2, 48.2, 11.8, 48.8)
ISLAND = shapely.box(11.4, 48.4, 11.6, 48.6)
POINT = shapely.Point(11.5, 48.25)


def feature(shape, **properties):
    geometry = None if shape is None else shapely.geometry.mapping(shape)
    return {"type": "Feature", "properties": properties or None, "geometry": geometry}


def collection(*features, **keys):
    return {"type": "FeatureCollection", "features": features, **keys}


def crs(name):
    return {"type": "name", "properties": {"name": name}}


@pytest.fixture
def read(tmp_path):
    def read(content):
        (path := tmp_path / "areas.geojson").write_text(json.dumps(content))
        return read_areas(path)

    return read


def covered(areas):
    """By the even-odd rule within each area."""
    union = shapely.Polygon()
    for area in areas:
        shape = shapely.Polygon()
        for ring in area.rings:
            shape ^= shapely.Polygon(ring)
        union |= shape
    return union


def test_a_feature_is_one_area_with_its_holes_and_islands(read):
    shape = shapely.force_3d(FRAME | ISLAND, 300)
    system = crs("urn:ogc:def:crs:OGC:1.3:CRS84")
    (area,) = read(collection(feature(shape, Name="<b>Süd</b>"), crs=system))
    assert area.name == "<b>Süd</b>"
    assert covered([area]).equals(FRAME | ISLAND)
    assert read(feature(FRAME)) == read(shapely.geometry.mapping(FRAME))


@pytest.mark.parametrize("join", [shapely.MultiPolygon, shapely.GeometryCollection])
def test_parts_that_overlap_make_no_hole(read, join):
    parts = [shapely.box(11, 48, 12, 49), ISLAND]
    assert covered(read(feature(join(parts)))).equals(parts[0])


def test_a_point_with_a_radius_is_a_circle(read):
    circle = Area(name="7", latitude_deg=48.25, longitude_deg=11.5, radius_m=900)
    assert read(feature(POINT, name=7, radius=900)) == (circle,)
    assert read(feature(POINT, name="7", radius_m=900)) == (circle,)


def test_shapes_without_an_area_are_left_out_with_a_warning(read):
    others = feature(POINT), feature(ISLAND.boundary), feature(None)
    with pytest.warns(InputWarning, match="feature 2: .* like 2 more"):
        assert len(read(collection(feature(ISLAND), *others))) == 1


def polygon(*corners):
    return {"type": "Polygon", "coordinates": [corners]}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (collection(), "has no area"),
        (feature(POINT), "radius_m"),
        (feature(POINT, radius=-1), "radius_m: .* greater than 0"),
        (feature(POINT, radius=2, units="km"), "'km'. Give the radius in metres"),
        (collection(feature(ISLAND), crs=crs("EPSG:32632")), "EPSG:32632. Export"),
        (collection(feature(shapely.box(6e5, 5e6, 7e5, 6e6))), "feature 1: .* projected"),
        (feature(shapely.box(-36, 149, -35, 150)), "longitude first"),
        (polygon([0, 0], [1, 1], [0, 0]), "fewer than 3 corners"),
        (polygon([0, 0], [1, math.nan], [1, 0]), r"coordinates\[1\]\[2\]\[2\] is nan"),
        (polygon(*[[0, 0]] * 20_000), "limit of 10,000 corners"),
        (collection(*[feature(POINT.buffer(1, 300))] * 9), "feature 9: .* 10,000 corners"),
        (collection(*[feature(ISLAND)] * 1001), "limit of 1,000"),
        ({"type": "Topology"}, "no GeoJSON geometry"),
        ({"fileType": "Plan"}, "a ground station's file"),
        ([1, 2], "not a GeoJSON object"),
    ],
)
def test_a_bad_file_is_refused(read, content, expected):
    with pytest.raises(InputError, match=f"areas.geojson.*{expected}"):
        read(content)
