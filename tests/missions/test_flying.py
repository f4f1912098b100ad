"""Missions from both ground stations are flown along their legs, in calm air."""

import math

import numpy as np
import pymap3d
import pytest
import shapely

import jaxnav
from jaxnav import InputError, InputWarning, load_scenario
from tests.missions import files
from tests.missions.files import ABOVE_SEA, ABOVE_TERRAIN, HOME, at, takeoff, waypoint

pytestmark = pytest.mark.filterwarnings("ignore::jaxnav.InputWarning")

AIRCRAFT, CRUISE = "ultra-stick-25e", 17.0
CALM = {
    "aircraft": AIRCRAFT,
    "wind": {"horizontal_sigma_m_s": 0, "vertical_sigma_m_s": 0},
    "gusts": {"per_hour": 0},
    "turbulence": {"level": "none"},
}
WRITERS = {"plan": files.write_plan, "waypoints": files.write_waypoints}
SURVEY = files.lawnmower(lines=4, length=400, spacing=40)
# Each has its items, and the corners of the path that they ask for, in metres north and east.
MISSIONS = {
    "frames": (
        [waypoint(700, 0, 620, ABOVE_SEA), waypoint(700, 700, 70, ABOVE_TERRAIN), files.land()],
        [(700, 0), (700, 700), (700, 700)],
    ),
    "reversals": (
        [waypoint(600, 0), waypoint(100, 0), waypoint(600, 10), files.return_to_launch()],
        [(600, 0), (100, 0), (600, 10), (0, 0)],
    ),
    "jump": (
        [waypoint(500, 0), waypoint(500, 500), waypoint(100, 400), files.jump(2, 1)],
        [(500, 0), (500, 500), (100, 400)] * 2,
    ),
    "survey": (
        [*SURVEY, files.return_to_launch()],
        [(n, 500 + 40 * i) for i in range(4) for n in (1000, 1400)[:: (-1) ** i]] + [(0, 0)],
    ),
}


def turn_radius(speed=CRUISE):
    return speed**2 / (9.80665 * math.tan(math.radians(30)))


def fly(tmp_path, items, suffix="plan", changes=None):
    path = WRITERS[suffix](tmp_path / f"mission.{suffix}", [takeoff(), *items])
    track = jaxnav.simulate(load_scenario(path, CALM | (changes or {})))[1]
    place = track["latitude_deg"], track["longitude_deg"], HOME[2]
    track["north"], track["east"], _ = pymap3d.geodetic2ned(*place, *HOME)
    return track


def distances(track, north, east):
    return np.hypot(track["north"] - north, track["east"] - east).to_numpy()


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("kind", MISSIONS)
def test_the_legs_are_flown_in_order_within_three_turn_radii(kind, suffix, tmp_path):
    items, corners = MISSIONS[kind]
    if (kind, suffix) == ("survey", "plan"):
        items = [files.survey(SURVEY), items[-1]]
    track = fly(tmp_path, items, suffix)
    points = shapely.points(track[["north", "east"]])
    assert (
        shapely.distance(shapely.LineString([(0, 0), *corners]), points).max() < 3 * turn_radius()
    )
    row = 0
    for corner in corners:
        row += np.flatnonzero(distances(track, *corner)[row:] < 2 * turn_radius())[0]
    assert distances(track, *corners[-1])[-1] < 2 * CRUISE
    assert track["height_m"].min() > HOME[2] + 50


def test_heights_change_evenly_and_speeds_at_their_item(tmp_path):
    items = [waypoint(1000, 0, 160), files.speed(21), waypoint(2500, 0, 100)]
    track = fly(tmp_path, items)
    planned = HOME[2] + np.interp(track["north"], [0, 1000, 2500], [60, 160, 100])
    assert abs(track["height_m"] - planned).max() < 10
    speeds = np.interp([900, 2400], track["north"], track["true_airspeed_m_s"])
    np.testing.assert_allclose(speeds, [CRUISE, 21], atol=0.5)


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("radius", [120, -120])
def test_a_loiter_flies_its_turns_on_its_circle(radius, suffix, tmp_path):
    items = [files.loiter_turns(at(600, 0), 2, radius), waypoint(600, 700)]
    track = fly(tmp_path, items, suffix)
    circling = track[distances(track, 600, 0) < 150]
    bearing = np.unwrap(np.arctan2(circling["east"], circling["north"] - 600))
    assert 2 <= np.sign(radius) * (bearing[-1] - bearing[0]) / math.tau < 3.1
    assert np.median(distances(circling, 600, 0)) == pytest.approx(120, abs=5)


def test_loiters_wait_for_their_time_and_their_height(tmp_path):
    timed = fly(tmp_path, [files.loiter_time(at(600, 0), 100, 90), waypoint(600, 700)])
    turn = math.tau * 90 / CRUISE
    assert 100 < (distances(timed, 600, 0) < 90 + turn_radius()).sum() / 10 < 100 + turn + 10
    items = [files.loiter_to_height(at(300, 0), 360, 90), waypoint(300, 700, 360)]
    climbed = fly(tmp_path, items)
    assert climbed["height_m"][climbed["east"] > 200].min() > HOME[2] + 352


def test_a_crosswind_is_crabbed_into(tmp_path):
    wind = {"wind": CALM["wind"] | {"steady_m_s": [0.0, 8.0, 0.0]}}
    end = fly(tmp_path, [waypoint(1500, 0, 60)], changes=wind).iloc[-1]
    assert abs(end["east"]) < 3
    assert end["heading_deg"] == pytest.approx(360 - math.degrees(math.asin(8 / CRUISE)), abs=1.5)


@pytest.mark.parametrize(
    ("items", "message"),
    [
        ([waypoint(900, 0), waypoint(1000, 0, 600)], "leg to item 3: .* climb 500 m in 100 m"),
        ([waypoint(9000, 0, 600), waypoint(9200, 0, 50)], "leg to item 3: .* descend 550 m"),
        ([waypoint(900, 0), files.speed(60), waypoint(900, 900)], "leg to item 4: .* at 60 m/s"),
        ([waypoint(900, 0), files.speed(3), waypoint(900, 900)], "leg to item 4: .* at 3 m/s"),
        ([files.loiter_turns(at(900, 0), 1e6)], "hours, and item 2.* is its longest"),
    ],
)
def test_a_leg_that_cannot_be_flown_is_refused_by_its_number(items, message, tmp_path):
    with pytest.raises(InputError, match=message):
        fly(tmp_path, items)


def test_what_is_flown_otherwise_than_asked_is_said(tmp_path):
    path = files.write_plan(
        tmp_path / "a.plan",
        [takeoff(), files.loiter_turns(at(900, 0), 1, 20), waypoint(900, 9, 135)],
    )
    with pytest.warns(InputWarning) as caught:
        load_scenario(path, CALM).simulator()
    said = " ".join(str(each.message) for each in caught)
    assert "cannot hold a circle of 20 m" in said
    assert "furthest off at item 3" in said


def test_one_flight_lists_the_items_that_it_skips(tmp_path):
    with pytest.warns(InputWarning, match=r"not flown: 3 \(DO_SET_CAM_TRIGG_DIST\)"):
        fly(tmp_path, [waypoint(300, 0), files.camera()])
