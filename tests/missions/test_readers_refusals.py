"""Bad and huge mission files get a refusal that names the place and the cure."""

import json
import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxnav import InputError
from jaxnav.files._schema import read_toml
from jaxnav.flights import read_flight
from jaxnav.simulation.missions.readers._commands import NAMES
from jaxnav.simulation.missions.readers._geojson import read_areas
from jaxnav.simulation.missions.readers._mission import read_mission
from tests.missions import files
from tests.missions.files import Row, at, do, jump, takeoff, waypoint

A, B, C = waypoint(1000, 0), waypoint(1000, 1000), waypoint(0, 1000)
TRIANGLE = [A.place, B.place, C.place]
TEXT = files.waypoints_text([takeoff(), A, B])
PLAN = json.dumps(files.plan([takeoff(), A, B]), indent=4)


def refusal(path, read=read_mission):
    with pytest.raises(InputError) as caught:
        read(path)
    message = str(caught.value)
    assert message.startswith(str(path))
    assert message.endswith(".")
    assert len(message) < 500
    return message


@pytest.mark.parametrize("write", [files.write_plan, files.write_waypoints])
@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([], "has no waypoints"),
        ([takeoff(), files.return_to_launch()], "item 2: the mission ends before"),
        ([A, A], "from one place to another"),
        ([A, B._replace(frame=1)], "item 2: frame 1 is local"),
        ([A, B._replace(place=(math.nan, math.nan))], "item 2: latitude nan"),
        ([A, B._replace(height=math.nan)], "item 2: the height above sea level is nan"),
        ([A, B._replace(place=(149.2, -35.4))], "item 2: .* check their order"),
        ([A, B._replace(place=(87, 0))], "item 2: 87° is beyond"),
        ([A, B._replace(height=30_000)], "item 2: the height above sea level is 30520"),
        ([A, files.loiter_turns(B.place, -1)], "item 2: .*turns"),
        ([A, files.loiter_turns(B.place, 1, 1e6)], "item 2: .*radius"),
        ([A, files.speed(1e9), B], "item 2: the speed"),
        ([A, B, jump(9, 1)], "item 3: jumps to item 9, which is not"),
        ([A, B, jump(0, 1)], "item 3: jumps to item 0"),
        ([A, B, do(601, 5, 1)], "item 3: jumps to tag 5"),
        ([A, B, jump(1, 1), jump(1, 1e9)], "item 4: this jump .* 10,000 waypoints"),
        ([A, B, jump(3, 1e9)], "item 3: this jump .* steps"),
        ([Row(5001, (3, 0, 0, 0), p) for p in TRIANGLE], "holds a geofence, but no waypoints"),
        ([Row(5100, place=A.place)], "holds rally points"),
        ([A, B, *(Row(5001, (4, 0, 0, 0), p) for p in TRIANGLE)], "item 3: begins a fence of 4"),
    ],
)
def test_a_bad_item_is_named(tmp_path, write, rows, expected):
    assert re.search(expected, refusal(write(tmp_path / "mission", rows)))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "is empty"),
        ("```json\n" + PLAN, "Delete those lines"),
        ("Fly north.", "begins neither with 'QGC WPL 110'"),
        ("format_version = 1", "scenario or aircraft file, not a mission"),
        (TEXT[:-12], "line 5: has 11 columns"),
        (TEXT.replace("110", "100", 1), "line 1: only QGC WPL 110 and 120"),
        (TEXT.replace("60.000000", "60m"), "line 3: altitude is '60m'"),
        (TEXT.replace("60.000000", "1,060"), "line 3: has both commas and points"),
        (TEXT.replace("\t22\t", "\t2.5\t"), "line 3: command is '2.5'"),
        (files.waypoints_text([A, B, jump(2, 1)]).replace("\n2\t", "\n7\t"), "item 2: its index"),
        (TEXT + "1\n" * 70_000, "limit of 65,535 items"),
        (PLAN[:900], r"line \d+: not valid JSON .* cut short"),
        (PLAN.replace('"frame": 3', '"frame": 3,5', 1), r"line \d+: not valid JSON .* Correct"),
        ('{"a":' * 100_000, "nested too deeply"),
        (PLAN.replace('"command": 22', '"command": "22"'), "item 1: command should be a number"),
        (PLAN.replace('"command": 22', '"command": ' + "9" * 5000), "item 1: command is inf"),
        (PLAN.replace('"params"', '"parameters"'), "item 1: params is missing"),
        (PLAN[:-3] + "2}", "version is 2"),
        ('{"fileType": "GeoFence"}', "holds only a geofence"),
        ('{"type": "FeatureCollection", "features": []}', "holds GeoJSON"),
        (" " * 2**24 + PLAN, "larger than the limit of 16 MiB"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_is_refused(tmp_path, text, expected):
    (path := tmp_path / "mission.plan").write_text(text)
    assert re.search(expected, refusal(path))


@pytest.mark.parametrize(
    ("item", "expected"),
    [
        (files.survey([]), "item 2: .* not in the file. Open"),
        ({"type": "ComplexItem", "complexItemType": "<b>\x1b"}, r"item 2: .*'<b>\\x1b'"),
        (files.survey([B, C._replace(frame=4)]), "item 3: frame 4"),
        (files.structure_scan(TRIANGLE, layers=10**8), "item 2: Layers"),
        (files.landing_pattern(at(0, 0), at(0, 9), landCoordinate=[1]), "item 2: landCoordinate"),
    ],
)
def test_a_bad_pattern_is_named(tmp_path, item, expected):
    assert re.search(expected, refusal(files.write_plan(tmp_path / "m.plan", [A, item])))


def test_a_plan_on_one_long_line_is_read(tmp_path):
    (path := tmp_path / "m.plan").write_text(PLAN.replace("\n", "") + " " * 2**21)
    assert len(read_mission(path).waypoints) == 3


@pytest.mark.parametrize("write", [files.write_plan, files.write_waypoints])
@pytest.mark.parametrize("read", [read_flight, lambda path: read_toml(path, 1)])
def test_a_mission_given_as_a_log_or_an_aircraft_is_recognised(tmp_path, write, read):
    assert "is a ground station's mission" in refusal(write(tmp_path / "m.txt", [A, B]), read)


NUMBERS = st.sampled_from([0, 1, -1, -2, 2, 3, 48.1, 90, 1e-320, 1e308, -1e308, math.nan, math.inf])
VALUES = NUMBERS | st.sampled_from([None, True, "", "\ud800", [], {}, [[]], [None] * 3, [0, 0, 0]])
ROWS = st.builds(
    Row,
    st.sampled_from([n for n in NAMES if n < 95 or n > 5000] + [177, 178, 179, 600, 601]),
    st.tuples(*[st.sampled_from([0, 1, 2, 3]) | NUMBERS] * 4),
    st.sampled_from([(0, 0), *TRIANGLE]) | st.tuples(NUMBERS, NUMBERS),
    st.just(100) | NUMBERS,
    st.sampled_from([0, 3, 6, 10]),
)
FULL_PLAN = files.plan(
    [
        takeoff(),
        A,
        jump(1, 1),
        files.survey([B]),
        files.structure_scan(TRIANGLE),
        files.landing_pattern(A.place, B.place),
    ],
    polygons=[files.fence_polygon(TRIANGLE)],
    circles=[files.fence_circle(A.place, 50)],
)
RING = [[11, 48], [12, 48], [12, 49], [11, 48]]
SHAPES = [
    {"type": "MultiPolygon", "coordinates": [[RING], [RING]]},
    {"type": "Point", "coordinates": [11, 48]},
]
FEATURE = {
    "type": "Feature",
    "properties": {"name": "a", "radius": 5, "units": "m"},
    "geometry": {"type": "GeometryCollection", "geometries": SHAPES},
}
CRS = {"properties": {"name": "EPSG:4326"}}
FULL_AREAS = {"type": "FeatureCollection", "crs": CRS, "features": [FEATURE]}


def slots(content):
    """Each container and key in it, at any depth."""
    for key, value in content.items() if isinstance(content, dict) else enumerate(content):
        yield content, key
        if isinstance(value, dict | list):
            yield from slots(value)


def read_or_refuse(read, path):
    try:
        return read(path)
    except InputError as error:
        message = str(error)
    assert message.startswith(str(path))
    assert len(message.encode()) < 600
    return None


@pytest.mark.filterwarnings("ignore::jaxnav.InputWarning")
@pytest.mark.parametrize(("read", "whole"), [(read_mission, FULL_PLAN), (read_areas, FULL_AREAS)])
@settings(max_examples=100)
@given(data=st.data())
def test_any_value_anywhere_is_read_or_refused(tmp_path_factory, read, whole, data):
    content = json.loads(json.dumps(whole))
    places = list(slots(content))
    container, key = places[data.draw(st.integers(0, len(places) - 1))]
    container[key] = data.draw(VALUES)
    read_or_refuse(read, files.write_json(tmp_path_factory.getbasetemp() / "any.json", content))


@given(st.lists(ROWS | st.sampled_from([A, B, C]), max_size=6))
def test_any_items_give_a_route_or_a_refusal(tmp_path_factory, rows):
    path = files.write_waypoints(tmp_path_factory.getbasetemp() / "any.waypoints", rows)
    if mission := read_or_refuse(read_mission, path):
        assert mission.waypoints[0].place != mission.waypoints[1].place
        assert len({w.name for w in mission.waypoints}) == len(mission.waypoints)
        assert mission.ground_height_m < min(w.height_m for w in mission.waypoints)
