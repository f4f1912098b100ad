"""What is read from the missions of both ground stations."""

import math

import pyproj
import pytest
from pymavlink import mavwp
from pymavlink.dialects.v20 import all as mavlink

from jaxnav.simulation.missions._schema import Loiter
from jaxnav.simulation.missions.readers import _commands
from jaxnav.simulation.missions.readers._mission import is_mission_file, read_mission
from tests.missions import files
from tests.missions.files import HOME, Row, at, do, jump, speed, takeoff, waypoint

GEOD = pyproj.Geod(ellps="WGS84")
A, B, C = waypoint(1000, 0), waypoint(1000, 1000), waypoint(0, 1000)
NAN = math.nan


@pytest.fixture
def as_plan(tmp_path):
    return lambda *rows, **keys: read_mission(files.write_plan(tmp_path / "m.plan", rows, **keys))


@pytest.fixture
def as_text(tmp_path):
    path = tmp_path / "m.waypoints"
    return lambda *rows, **keys: read_mission(files.write_waypoints(path, rows, **keys))


@pytest.fixture(params=["as_plan", "as_text"])
def read(request):
    return request.getfixturevalue(request.param)


def names(mission):
    return [w.name for w in mission.waypoints]


def numbers(mission):
    return [int(w.name.split(",")[0].split()[1]) for w in mission.waypoints]


def heights(mission):
    return [w.height_m - HOME[2] for w in mission.waypoints]


def skipped(mission):
    return {s.item: s.command for s in mission.table.skipped}


def notes(mission):
    return "\n".join(mission.table.notes)


def metres(place):
    """North and east of home."""
    azimuth, _, distance = GEOD.inv(HOME[1], HOME[0], place[1], place[0])
    return distance * math.cos(math.radians(azimuth)), distance * math.sin(math.radians(azimuth))


def test_a_mission_starts_after_its_take_off_and_ends_before_its_landing(read):
    mission = read(takeoff(60), A, waypoint(1000, 1000, 80), files.land(at(0, 50)), C)
    assert names(mission) == ["item 1, take-off", "item 2", "item 3", "item 4, landing"]
    assert [w.place for w in mission.waypoints] == [HOME[:2], A.place, B.place, at(0, 50)]
    assert heights(mission) == [60, 100, 80, 80]
    assert (mission.table.home.place, mission.ground_height_m) == (HOME[:2], HOME[2])
    assert mission.table.source in ("m.plan", "m.waypoints")
    assert skipped(mission) == {"5": "NAV_WAYPOINT"}
    assert "Item 4: the mission ends here" in notes(mission)


def test_nothing_is_added_to_a_mission_without_take_off_or_landing(read):
    mission = read(A, B)
    assert (numbers(mission), mission.table.skipped, mission.table.notes) == ([1, 2], (), ())


def test_a_return_to_launch_goes_home_at_the_height_being_flown(read):
    mission = read(takeoff(60, at(200, 0)), A, files.return_to_launch(), do(189), files.land())
    assert mission.waypoints[0].place == at(200, 0)
    assert (names(mission)[-1], heights(mission)[-1]) == ("item 3, return to launch", 100)
    assert mission.waypoints[-1].place == HOME[:2]
    assert skipped(mission) == {"4": "DO_LAND_START", "5": "NAV_LAND"}


def test_taxiing_before_the_take_off_is_skipped(read):
    mission = read(waypoint(20, 0, 0), takeoff(60, at(300, 0)), A)
    assert (numbers(mission), skipped(mission)) == ([2, 3], {"1": "NAV_WAYPOINT"})
    assert (mission.ground_height_m, mission.table.notes) == (HOME[2], ())


def test_a_vtol_flies_on_the_wing(read):
    mission = read(Row(84, height=40), do(3000, 4), A, do(3000, 3), Row(85, place=at(0, 30)))
    assert (numbers(mission), heights(mission)) == ([1, 3, 5], [40, 100, 100])
    assert skipped(mission) == {"2, 4": "DO_VTOL_TRANSITION"}


def test_heights_come_out_above_sea_level(read):
    frames = {0: 700, 5: 710, 3: 100, 6: 110, 10: 120, 11: 130}
    mission = read(*(waypoint(500 * n, 0, h, f) for n, (f, h) in enumerate(frames.items())))
    assert [w.height_m for w in mission.waypoints] == [700, 710, 620, 630, 640, 650]
    assert mission.table.notes == ("Items 5 to 6: the terrain is taken to be level with home.",)


def test_a_plans_own_sea_level_height_counts_only_above_terrain(tmp_path):
    plan = files.plan([A, waypoint(0, 900, 100, files.ABOVE_TERRAIN)])
    for item in plan["mission"]["items"]:
        item["AMSLAltAboveTerrain"] = 812.5
    mission = read_mission(files.write_json(tmp_path / "m.plan", plan))
    assert ([w.height_m for w in mission.waypoints], mission.table.notes) == ([620, 812.5], ())


def test_the_ground_goes_below_a_low_waypoint(read):
    mission = read(A, waypoint(0, 900, 0), waypoint(0, 2000, -30))
    assert heights(mission) == [100, 0, -30]
    assert mission.ground_height_m < HOME[2] - 30
    assert "Items 2 to 3: not above home" in notes(mission)


def test_integer_degrees_are_read_in_integer_frames(read):
    mission = read(A, Row(16, place=(481_200_000, 113_100_000), height=90, frame=6))
    assert mission.waypoints[1].place == (48.12, 11.31)


def test_a_speed_belongs_to_the_legs_after_it(read):
    rest = [speed(-1, throttle=70), C, speed(3, kind=2), speed(NAN), A, speed(-2), B]
    mission = read(takeoff(), A, speed(22), B, *rest)
    assert [w.airspeed_m_s for w in mission.waypoints] == [None, None, 22, 22, 22, None]
    assert list(skipped(mission)) == ["5", "7", "8"]


@pytest.mark.parametrize(("firmware", "flown"), [(files.PX4, 18), (files.ARDUPILOT, None)])
def test_only_px4_flies_a_ground_speed(as_plan, firmware, flown):
    mission = as_plan(A, speed(18, kind=1), B, firmware=firmware)
    assert mission.waypoints[1].airspeed_m_s == flown
    assert bool(mission.table.skipped) != bool(mission.table.notes)


def test_loiters(read):
    mission = read(
        takeoff(),
        files.loiter_turns(A.place, 2.5, -150),
        files.loiter_time(B.place, 45, -1),
        files.loiter_to_height(C.place, 300, 200),
        files.loiter_unlimited(A.place, 120),
        B,
    )
    assert [w.loiter for w in mission.waypoints[1:]] == [
        Loiter(radius_m=150, clockwise=False, turns=2.5),
        Loiter(clockwise=False, seconds=45),
        Loiter(radius_m=200, to_height=True),
        Loiter(radius_m=120, turns=1),
    ]
    assert (heights(mission)[3], skipped(mission)) == (300, {"6": "NAV_WAYPOINT"})


@pytest.mark.parametrize(
    ("firmware", "flown"), [(files.PX4, (150, 0)), (files.ARDUPILOT, (None, 100))]
)
def test_the_firmware_decides_on_a_timed_loiters_radius_and_zero(as_plan, firmware, flown):
    mission = as_plan(A, files.loiter_time(B.place, 30, 150, height=0), firmware=firmware)
    assert (mission.waypoints[1].loiter.radius_m, heights(mission)[1]) == flown


@pytest.mark.parametrize("unset", [0, NAN])
def test_a_loiter_without_a_position_is_where_the_aircraft_is(read, unset):
    *_, before, loiter = read(B, A, files.loiter_turns((unset, unset), 1, height=unset)).waypoints
    assert (loiter.place, loiter.height_m) == (before.place, before.height_m)


def test_a_flight_starts_after_the_climbs_at_its_first_place(read):
    mission = read(takeoff(30), waypoint(0, 0, 50), files.loiter_to_height((0, 0), 90), A)
    assert (numbers(mission), heights(mission)) == ([1, 4], [90, 100])
    assert mission.waypoints[0].loiter is None


@pytest.mark.parametrize("before", [[], [takeoff(30)]])
def test_a_loiter_at_the_start_gets_a_leg_that_leads_to_it(read, before):
    start, loiter = read(*before, files.loiter_turns((0, 0), 2, 150)).waypoints
    assert metres(start.place) == pytest.approx((-150, 0), abs=1)
    assert (start.loiter, start.height_m) == (None, loiter.height_m)
    assert (loiter.place, loiter.loiter) == (HOME[:2], Loiter(radius_m=150, turns=2))


def test_a_repeated_place_is_skipped_or_climbed_over(read):
    mission = read(B, A, A, waypoint(1000, 0, 200), files.land())
    assert numbers(mission) == [1, 2, 4]
    assert mission.waypoints[2].loiter == Loiter(to_height=True)
    assert skipped(mission) == {"3": "NAV_WAYPOINT", "5": "NAV_LAND"}


def test_a_change_of_height_keeps_the_course(as_text):
    mission = as_text(A, B, Row(30, height=150), Row(30, (1, 0, 0, 0), height=120))
    assert metres(mission.waypoints[2].place) == pytest.approx((1000, 2000), abs=5)
    assert (heights(mission), list(skipped(mission))) == ([100, 100, 150], ["4"])


def test_a_new_home_is_returned_to(read):
    mission = read(A, Row(179, place=at(-500, 0)), B, files.return_to_launch())
    assert mission.waypoints[-1].place == mission.table.home.place == at(-500, 0)
    assert read(A, do(179, 1), B).table.home.place == A.place


def test_a_file_without_a_home_says_what_stands_in(read):
    mission = read(takeoff(), A, B, home=(0, 0, 0))
    assert (mission.table.home.place, mission.waypoints[0].height_m) == (A.place, 100)
    assert "no home" in notes(mission)
    assert "sea level" in notes(mission)


def test_a_jump_repeats_and_carries_its_speed_along(read):
    mission = read(takeoff(), A, speed(25), B, jump(2, 2), C)
    assert numbers(mission) == [1, 2, 4, 2, 4, 2, 4, 6]
    assert names(mission)[3:6] == ["item 2, pass 2", "item 4, pass 2", "item 2, pass 3"]
    assert [w.airspeed_m_s for w in mission.waypoints[1:4]] == [None, 25, 25]


@pytest.mark.parametrize(
    ("firmware", "flown"),
    [(files.PX4, [1, 2, 3, 2, 3, 1, 2, 3]), (files.ARDUPILOT, [1, 2, 3, 2, 3] * 2)],
)
def test_only_ardupilot_repeats_an_inner_loop_on_every_pass(as_plan, firmware, flown):
    assert numbers(as_plan(A, B, C, jump(2, 1), jump(1, 1), firmware=firmware)) == flown


def test_endless_jumps(read):
    mission = read(A, jump(4, -1), C, B, jump(1, -1), jump(1, 0), files.land(at(0, 0)))
    assert numbers(mission) == [1, 4, 1, 4, 1, 4, 7]
    assert "Item 5: the endless loop is flown 3 times" in notes(mission)
    assert skipped(mission) == {"3": "NAV_WAYPOINT", "6": "DO_JUMP"}


def test_a_jump_to_a_tag(read):
    assert numbers(read(A, do(600, 77), B, C, do(601, 77, 1))) == [1, 3, 4, 3, 4]


def test_a_plans_jump_goes_by_id_and_its_items_by_position(tmp_path):
    plan = files.plan([A, B, C, jump(20, 1)])
    for item in plan["mission"]["items"]:
        item["doJumpId"] *= 10
    assert numbers(read_mission(files.write_json(tmp_path / "m.plan", plan))) == [1, 2, 3, 2, 3]


@pytest.mark.parametrize(
    ("kind", "label"), [("survey", "survey"), ("CorridorScan", "corridor scan")]
)
def test_a_survey_is_flown_from_its_stored_items(as_plan, as_text, kind, label):
    rows = files.lawnmower(lines=10)
    mission = as_plan(takeoff(), files.survey(rows, kind), files.return_to_launch())
    assert [w.place for w in mission.waypoints[1:-1]] == [row.place for row in rows[::2]]
    assert names(mission)[-2:] == [f"item 40, {label}", "item 42, return to launch"]
    assert skipped(mission) == {"3 to 41 (20 of them)": "DO_SET_CAM_TRIGG_DIST"}
    assert skipped(as_text(takeoff(), *rows)) == skipped(mission)


def test_a_landing_pattern_is_flown_to_its_approach(as_plan):
    keys = {"useDoChangeSpeed": True, "finalApproachSpeed": 14, "loiterClockwise": False}
    mission = as_plan(A, files.landing_pattern(at(-600, 0), at(0, 0), 50, 120, **keys))
    assert names(mission) == ["item 1", "item 7, approach", "item 8, landing"]
    assert mission.waypoints[1].loiter == Loiter(radius_m=120, clockwise=False, to_height=True)
    assert (heights(mission), mission.waypoints[2].airspeed_m_s) == ([100, 50, 50], 14)
    keys = {"complexItemType": "vtolLandingPattern", "altitudesAreRelative": False}
    pattern = files.landing_pattern(at(-600, 0), at(0, 0), 560, useLoiterToAlt=False, **keys)
    approach = as_plan(A, pattern).waypoints[1]
    assert (approach.height_m, approach.loiter) == (560, None)


@pytest.mark.parametrize("winding", [1, -1])
def test_a_structure_scan_circles_the_structure_in_layers(as_plan, winding):
    corners = [at(0, 0), at(400, 0), at(400, 400), at(0, 400)][::winding]
    mission = as_plan(A, files.structure_scan(corners, distance=100, layers=2))
    lap = [(-100, -100), (500, -100), (500, 500), (-100, 500)][::winding]
    for flown, expected in zip(mission.waypoints[2:6], lap, strict=True):
        assert metres(flown.place) == pytest.approx(expected, abs=1)
    assert heights(mission) == [100, 100, *[90] * 5, *[70] * 5, 100]
    # QGroundControl counts the corners and 3 for each layer, and 4 more.
    assert names(mission)[-1] == f"item {1 + 2 * (4 + 3) + 4}, structure scan"


def test_a_command_that_could_move_the_aircraft_is_never_skipped_silently(read):
    mission = read(A, do(183, 9, 1900), do(31010), do(192), Row(82, place=B.place, height=100))
    assert skipped(mission) == {"2": "DO_SET_SERVO", "3": "command 31010", "4": "DO_REPOSITION"}
    assert "Items 3 to 4: skipped" in notes(mission)
    assert "Item 5: the curve" in notes(mission)


def test_the_commands_have_mavlinks_names():
    known = mavlink.enums["MAV_CMD"]
    ours = {n: f"MAV_CMD_{name}" for n, name in _commands.NAMES.items() if n in known}
    assert len(ours) > 80
    assert ours == {n: known[n].name for n in ours}


SQUARE = [at(-2000, -2000), at(2000, -2000), at(2000, 2000), at(-2000, 2000)]


def test_a_geofence_is_the_same_in_both_formats(as_plan, as_text):
    circles = [files.fence_circle(at(0, 500), 80, False), files.fence_circle(HOME[:2], 3000)]
    circles[1] |= {"homeCentered": True, "circle": {"radius": 3000}}
    polygons = [files.fence_polygon(SQUARE), files.fence_polygon(SQUARE[:3], False)]
    plan = as_plan(A, B, polygons=polygons, circles=circles, rally=[(*at(9, 9), 50)])
    rows = [Row(5001, (4, 0, 0, 0), corner) for corner in SQUARE]
    rows += [Row(5002, (3, 0, 0, 0), corner) for corner in SQUARE[:3]]
    rows += [Row(5004, (80, 0, 0, 0), at(0, 500)), do(5005, 3000)]
    text = as_text(A, Row(5100, place=at(9, 9)), B, files.land(), *rows)
    ring = tuple((longitude, latitude) for latitude, longitude in SQUARE)
    for mission in (plan, text):
        inside, outside = (
            [a.rings or (a.latitude_deg, a.longitude_deg, a.radius_m) for a in areas]
            for areas in (mission.table.keep_in, mission.table.keep_out)
        )
        assert inside == [(ring,), (*HOME[:2], 3000)]
        assert outside == [(ring[:3],), (*at(0, 500), 80)]
        assert "rally points are not used" in notes(mission)


def test_the_older_json_formats(tmp_path):
    plan = files.plan([A, B])
    expected = read_mission(files.write_json(tmp_path / "m.plan", plan)).waypoints
    for item in plan["mission"]["items"]:
        item["params"], item["coordinate"] = item["params"][:4], item["params"][4:]
    plan["geoFence"] = {"polygon": SQUARE, "version": 1}
    mission = read_mission(files.write_json(tmp_path / "m.plan", plan))
    assert (mission.waypoints, len(mission.table.keep_in[0].rings[0])) == (expected, 4)
    for item in plan["mission"]["items"]:
        item |= {f"param{n}": x for n, x in enumerate(item.pop("params"), start=1)}
    oldest = plan["mission"] | {"version": "1.0", "plannedHomePosition": {"coordinate": HOME}}
    assert read_mission(files.write_json(tmp_path / "m.mission", oldest)).waypoints == expected


def test_pymavlink_reads_and_writes_the_same_route(tmp_path):
    ours = files.write_waypoints(tmp_path / "a.txt", [takeoff(60, at(90, 0)), *files.lawnmower()])
    loader = mavwp.MAVWPLoader()
    loader.load(str(ours))
    loader.wp(3).comment = "A comment of its own."
    loader.save(str(theirs := tmp_path / "b.txt"))
    home, *items = (loader.wp(n) for n in range(loader.count()))
    expected = [x for w in items if w.command < 95 for x in (w.seq, w.x, w.y, home.z + w.z)]
    for path in (ours, theirs):
        mission = read_mission(path)
        route = zip(numbers(mission), mission.waypoints, strict=True)
        found = [x for n, w in route for x in (n, *w.place, w.height_m)]
        assert is_mission_file(path)
        assert found == pytest.approx(expected, abs=1e-6)


TEXT = files.waypoints_text([takeoff(), A, speed(21.5), B, jump(2, 1)])


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("\r\n", "\r").encode(),
        TEXT.replace("\t", "   ").encode(),
        TEXT.replace("\t", ",").encode(),
        TEXT.replace(".", ",").encode(),
        TEXT.replace(".", ",").replace("\t", ";").encode(),
        ("# Süd\n\n" + TEXT.replace("\r\n", " # a, b.\n\n")).encode("cp1252"),
    ],
    ids=range(8),
)
def test_text_is_read_however_it_was_saved(tmp_path, content):
    (path := tmp_path / "m.txt").write_text(TEXT)
    expected = read_mission(path)
    path.write_bytes(content)
    assert is_mission_file(path)
    assert read_mission(path) == expected


def test_a_first_row_that_is_not_home_is_flown(tmp_path):
    _, _, *rows = files.waypoints_text([takeoff(60, at(0, 0)), A]).splitlines()
    rows = [f"{n}{row[1:]}" for n, row in enumerate(rows)]
    (path := tmp_path / "m.waypoints").write_text("\n".join(["QGC WPL 110", *rows]))
    assert names(read_mission(path)) == ["item 0, take-off", "item 1"]


def test_which_files_are_missions(tmp_path):
    (scenario := tmp_path / "a.toml").write_text("format_version = 1\n# QGC WPL 110\n")
    assert is_mission_file(files.write_plan(tmp_path / "a.json", [A, B]))
    assert is_mission_file(tmp_path / "missing.PLAN")
    assert not any(map(is_mission_file, [scenario, tmp_path, tmp_path / "missing.txt"]))
