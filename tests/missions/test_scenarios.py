"""Missions and jammed areas in scenarios, and changing a scenario's keys."""

import json

import pytest

import jaxnav
from jaxnav import InputError, load_scenario
from jaxnav.commands._scenario import choose_methods, warn_of_mission
from jaxnav.commands.variants._scenarios import level_defaults
from tests.missions import files
from tests.missions.files import at, takeoff, waypoint

SQUARE = {"type": "Polygon", "coordinates": [[[11, 48], [12, 48], [12, 49], [11, 49], [11, 48]]]}


@pytest.fixture
def plan(tmp_path):
    items = [takeoff(), waypoint(17_000, 0, 60), files.camera()]
    return files.write_plan(tmp_path / "a.plan", items, circles=[files.fence_circle(at(0, 0), 2e4)])


def scenario_file(folder, text):
    (folder / "area.geojson").write_text(json.dumps(SQUARE))
    (folder / "s.toml").write_text(f"format_version = 1\n{text}\n")
    return folder / "s.toml"


def test_a_mission_keeps_its_places_and_fits_its_times_to_the_aircraft(plan):
    scenario = load_scenario(plan)
    slow = scenario.with_aircraft("ultra-stick-25e")
    assert slow.file.route == scenario.file.route
    assert slow.duration == pytest.approx(2 * 1000 + 120, abs=5)
    assert slow.outages[0].start == pytest.approx(250, abs=1)
    chosen = scenario.with_options(duration=300, deny=7).with_aircraft("ultra-stick-25e")
    assert chosen.outages == ((7, 300),)


@pytest.mark.parametrize("route", ['route = "a.plan"', '[route]\nfile = "a.plan"'])
def test_a_scenario_names_its_files_and_is_stored_without_them(route, plan, tmp_path):
    areas = 'jammed_areas = [{ file = "area.geojson", start_s = 60 }]\n'
    scenario = load_scenario(scenario_file(tmp_path, areas + route))
    assert scenario.file.route.waypoints == load_scenario(plan).file.route.waypoints
    assert (scenario.outages, scenario.file.jammed_areas[0].start_s) == ((), 60)
    assert {plan, tmp_path / "area.geojson"} <= set(scenario.input_paths)
    (tmp_path / "stored.toml").write_text(scenario.as_toml()[0])
    plan.unlink()
    assert load_scenario(tmp_path / "stored.toml").file == scenario.file


def test_jammed_areas_stand_beside_outages_that_are_given():
    assert load_scenario().with_options(jam="48,11,500").outages == ()
    assert load_scenario().with_options(jam=(48, 11, 500), deny=9).outages == ((9, 3600),)
    assert load_scenario("error-free").with_options(jam="48,11,500").outages == ((0, 3600),)


def test_another_mission_file_takes_only_its_own_fence_away(plan, tmp_path):
    other = files.write_waypoints(tmp_path / "b.waypoints", [takeoff(), waypoint(900, 0)])
    assert load_scenario(plan).with_changes({"route.file": other}).file.mission.keep_in == ()
    site = load_scenario(scenario_file(tmp_path, 'mission.keep_in = "area.geojson"'))
    assert site.with_changes({"route.file": other}).file.mission.keep_in[0].rings


def test_a_scenarios_own_fence_outlasts_its_mission_files(plan, tmp_path):
    other = files.write_waypoints(tmp_path / "b.waypoints", [takeoff(), waypoint(900, 0)])
    own = load_scenario(
        scenario_file(tmp_path, 'route = "a.plan"\nmission.keep_in = "area.geojson"')
    )
    for path in (other, plan):
        assert (
            own.with_changes({"route.file": path}).file.mission.keep_in == own.file.mission.keep_in
        )


@pytest.mark.parametrize("at_loading", [False, True])
def test_a_key_and_a_key_within_it_both_count(at_loading, plan):
    changes = {"sensors.imu.gyro.bias_deg_h": 777, "sensors.imu": "high"}
    changes |= {"route.waypoints.airspeed_m_s": 25, "route": str(plan), "route.bank_limit_deg": 40}
    changes |= {"outages.end_s": 100, "outages": [{"start_s": 5}]}
    scenario = (
        load_scenario("mission", changes)
        if at_loading
        else load_scenario("mission").with_changes(changes)
    )
    gyro, route = scenario.file.sensors.imu.gyro, scenario.file.route
    assert (gyro.bias_deg_h, gyro.turn_on_bias_deg_h) == (777, 0)
    assert [point.airspeed_m_s for point in route.waypoints] == [25, 25]
    assert (route.bank_limit_deg, scenario.outages) == (40, ((5, 100),))


def test_variants_share_one_home_radius_and_say_when_their_outages_differ(plan):
    scenarios = [load_scenario(plan).with_aircraft(name) for name in ("ultra-stick-25e", "twin")]
    with pytest.warns(jaxnav.InputWarning, match="after 61 to 250 s"):
        levelled = level_defaults(scenarios)
    assert [each.file.mission.home_radius_m for each in levelled] == [2600, 2600]


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"duration_s": 100}, "takes about 24. s"), ({"mission.on_gnss_loss": "leave"}, "for good")],
)
def test_a_mission_that_cannot_get_home_is_warned_of(changes, message, plan):
    with pytest.warns(jaxnav.InputWarning, match=message):
        warn_of_mission(load_scenario(plan, {"aircraft": "twin"} | changes))


def test_any_key_can_be_changed(plan):
    base = load_scenario(plan).with_options(jam=[(48, 11, 500), (49, 11, 600)])
    changes = {"jammed_areas[2].radius_m": 900, "route.waypoints.height_m": 800}
    changes |= {"wind": {"correlation_time_s": 9}, "wind.steady_m_s[1]": 4, "aircraft": "navion"}
    changed = base.with_changes(changes | {"model_errors.coefficients": "2%"})
    assert [area.radius_m for area in changed.file.jammed_areas] == [500, 900]
    assert {point.height_m for point in changed.file.route.waypoints} == {800}
    assert (changed.file.wind.steady_m_s, changed.file.wind.correlation_time_s) == ((4, 0, 0), 9)
    assert (changed.aircraft_name, changed._lacks_uncertainty) == ("navion", False)
    assert changed.file.mission == base.file.mission


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"outages[3].start_s": 1}, r"numbered from \[1\] to \[1\]"),
        ({"outages.begin_s": 1}, "unknown key 'begin_s'"),
        ({"jammed_areas[1].radius_m": 1}, "has nothing there"),
        ({"wind.sigma": 1}, "wind: unknown key 'sigma'"),
        ({"route.file": 3}, "route.file: is 3"),
        ({"route.file": "none.plan"}, "route.file: none.plan"),
        ({"jammed_areas": [{"latitude_deg": 1}]}, r"jammed_areas\[1\]: give either a circle"),
        ({"route.waypoints[2].loiter": {}}, "only a mission loiters"),
        ({"mission.on_gnss_loss": "land"}, "'carry-on', 'return' or 'leave'"),
    ],
)
def test_a_wrong_change_is_refused_by_its_key(changes, message):
    with pytest.raises(InputError, match=message):
        load_scenario().with_changes(changes)


@pytest.mark.parametrize("jam", ["48,11", "48,11,2km", "nan,11,500", "48,11,-5", "no.geojson"])
def test_a_wrong_jammed_area_is_refused(jam):
    with pytest.raises(InputError, match="--jam"):
        jaxnav.montecarlo(jam=jam)


@pytest.mark.parametrize(
    ("name", "methods", "steer_by", "flown", "steering"),
    [
        ("thesis", None, None, ["last-fix"], None),
        ("thesis", None, "ins", ["ins"], "ins"),
        ("thesis", ["adaptive"], "ins", ["adaptive", "ins"], "ins"),
        ("mission", None, None, ["last-fix"], "last-fix"),
        ("mission", ["ins", "adaptive"], None, ["ins", "adaptive"], "ins"),
        ("mission", ["ins"], "truth", ["ins"], None),
    ],
)
def test_which_method_steers(name, methods, steer_by, flown, steering):
    scenario, navigators = choose_methods(load_scenario(name), methods, steer_by, ["last-fix"])
    assert ([each.name for each in navigators], scenario.file.steer_by) == (flown, steering)


def test_an_unknown_method_cannot_steer():
    with pytest.raises(InputError, match=r"--steer-by: unknown method 'adaptiv'\. Did you mean"):
        jaxnav.montecarlo(steer_by="adaptiv")
