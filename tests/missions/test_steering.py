"""Steering by a solution, jammed areas, and what an aircraft does when it loses GNSS."""

import jax
import numpy as np
import pymap3d
import pytest
import xarray as xr

import jaxnav
from jaxnav import load_scenario
from jaxnav.campaign import scan_seconds
from tests.compatibility.outputs import assert_nothing_is_lost
from tests.missions.files import HOME, at
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::jaxnav.InputWarning")

METHOD = "dead-reckoning"


def place(north, east):
    return dict(zip(("latitude_deg", "longitude_deg"), at(north, east), strict=True))


def mission(*corners, jam=(9000, 9000, 10), fence=1e5, **changes):
    """All have the same structure, and so share their kernels."""
    route = {"waypoints": [place(*corner) | {"height_m": 700} for corner in ((0, 0), *corners)]}
    base = {"aircraft": "ultra-stick-25e", "route": route}
    base["jammed_areas"] = [place(*jam[:2]) | {"radius_m": jam[2]}]
    base["mission.keep_in"] = [place(0, 0) | {"radius_m": fence}]
    return load_scenario("mission", base | changes)


def fly(scenario, members=8, **options):
    return jaxnav.montecarlo(scenario, members=members, steer_by=METHOD, workers=1, **options).data


def north_east(latitude, longitude):
    return pymap3d.geodetic2ned(np.asarray(latitude), np.asarray(longitude), HOME[2], *HOME)[:2]


@jax.jit
def steer(simulator, shift):
    """A minute in which the autopilot goes by the truth plus `shift`, or by default."""

    def step(state, _):
        true = simulator.observe(state).navigation
        believed = None if shift is None else true.replace(position=true.position + shift)
        state, _, truth = simulator.step(state, believed)
        return state, truth.navigation.packed[-1]

    return scan_seconds(step, simulator.init(jax.random.key(1)), np.arange(60))[1]


@pytest.mark.parametrize("scenario", [load_scenario, lambda: mission((400, 0), (400, 2000))])
def test_a_perfect_solution_gives_the_flight_of_the_truth(scenario):
    simulator = scenario().simulator()
    np.testing.assert_allclose(steer(simulator, np.zeros(3)), steer(simulator, None), atol=1e-9)


def test_an_aircraft_that_believes_itself_east_and_high_flies_west_and_low():
    calm = {"wind.horizontal_sigma_m_s": 0, "wind.vertical_sigma_m_s": 0, "gusts.per_hour": 0}
    simulator = mission((5000, 0), **calm, **{"turbulence.level": "none"}).simulator()
    end = steer(simulator, np.array([0, np.radians(at(0, 80)[1] - HOME[1]), 20]))[-1]
    assert north_east(*np.degrees(end[:2]))[1] == pytest.approx(-80, abs=2)
    assert end[2] == pytest.approx(680, abs=2)


def test_the_miss_on_a_straight_leg_is_the_navigation_error():
    results = fly(mission((4000, 0)), deny=60)
    miss = results["home_miss"].values[:, :2]
    error = results["position_error"].values[0, :, -1, :2]
    assert np.median(np.hypot(*error.T)) > 50
    np.testing.assert_allclose(miss, error, atol=10)
    # The true track says the same, to within the second in which it ends.
    north, east = north_east(results["latitude"][:, -1], results["longitude"][:, -1])
    np.testing.assert_allclose(np.c_[north - 4000, east], miss, atol=30)
    np.testing.assert_array_equal(results["waypoint_miss"][:, -1], results["home_miss"])


def test_gnss_is_denied_where_each_member_truly_is_and_the_fence_is_watched():
    results = fly(mission((2500, 0), jam=(1200, 0, 400), fence=2000))
    north, east = north_east(results["latitude"], results["longitude"])
    depth = 400 - np.hypot(north - 1200, east)
    np.testing.assert_array_equal(
        *(x[abs(depth) > 3] for x in (results["gnss_denied"].values, depth > 0))
    )
    np.testing.assert_array_equal(results["denied_duration"], results["gnss_denied"].sum("time"))
    breach = results["time"].values[(np.hypot(north, east) > 2000).argmax(axis=1)]
    np.testing.assert_allclose(results["geofence_time"], breach, atol=1)
    assert np.hypot(*results["home_miss"].values.T[:2]).max() < 20


@pytest.mark.parametrize("action", ["return", "leave"])
def test_the_route_is_given_up_when_gnss_is_lost(action):
    # Home lies beyond the area, so leaving it and going home are opposite ways at first.
    corners, jam = ((1500, 900), (1500, 0), (900, 0), (-500, 0)), (700, 0, 300)
    results = fly(mission(*corners, jam=jam, **{"mission.on_gnss_loss": action}))
    denied = results["gnss_denied"].values.astype(int)
    lost = results["time"].values[denied.argmax(axis=1)]
    np.testing.assert_allclose(results["diversion_time"], lost + 4, atol=0.2)
    assert ((np.diff(denied) > 0).sum(axis=1) == {"return": 1, "leave": 2}[action]).all()
    assert results["waypoint_time"][:, -1].isnull().all()
    assert np.hypot(*north_east(results["latitude"][:, -1], results["longitude"][:, -1])).max() < 50


def test_a_member_is_the_same_in_any_block_and_in_simulate():
    scenario = mission((1500, 0), (1500, 900), jam=(1500, 500, 900))
    results = fly(scenario, members=16, block_size=8)
    xr.testing.assert_allclose(results.isel(member=slice(8)), fly(scenario))
    table, track = jaxnav.simulate(scenario, member=11, method=METHOD)
    member = results.sel(member=11)
    assert track["time_s"].iloc[-1] == np.ceil(member["home_time"])
    assert track["latitude_deg"].iloc[-1] == pytest.approx(float(member["latitude"][-1]), abs=1e-7)
    assert track["gnss_denied"].iloc[-1] == 1
    assert table["gnss_latitude_deg"].notna().sum() == track["time_s"].iloc[-1]


@pytest.mark.long
def test_the_miss_can_be_differentiated_through_the_steering():
    scenario = mission((300, 0), (300, 2000), outages=[{"start_s": 20}])
    simulator, navigator = scenario.simulator(), scenario.navigator(METHOD)

    @jax.jit
    def final_latitude(scale):
        weather = simulator.weather
        windy = jax.tree.map(lambda x: x * scale if x is weather.wind.sigma else x, simulator)
        flight = jaxnav.rollout(windy, navigator, jax.random.key(0), 50, steer=True)
        return 6.4e6 * flight.truth.navigation.position[-1, 0]

    slope = (final_latitude(1 + 1e-4) - final_latitude(1 - 1e-4)) / 2e-4
    assert abs(slope) > 1
    assert jax.grad(final_latitude)(1.0) == pytest.approx(float(slope), rel=0.02)


def test_the_files_keep_their_format(tmp_path):
    stored = ROOT / "tests" / "compatibility" / "scenarios-1" / "mission.toml"
    jaxnav.montecarlo(stored, members=8, workers=1, out=tmp_path)
    assert_nothing_is_lost("mission", tmp_path)
