"""`adaptive` on simulated flights: what it learns, what it is not told, and how it fails."""

import dataclasses
import math

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import signal

import jaxnav
from tests.commands.test_dead_reckoning import DAY, flight
from tests.commands.test_live import OPTIONS, assert_rows_of, rows_of, track_of

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jaxnav.InputWarning")]
MEMBERS, LOSS, END = 16, 420, 720
WIND = {"steady_m_s": [-9.0, 12.0, 0.0], "horizontal_sigma_m_s": 2.0, "correlation_time_s": 2000.0}
CHANGES = {"wind": WIND, "outages": [{"start_s": LOSS}]}


@pytest.fixture(scope="module")
def scenario():
    """It tells navigators to let the wind decay to calm, which would be 15 m/s wrong."""
    return jaxnav.load_scenario("thesis", CHANGES)


@pytest.fixture(scope="module")
def flights(scenario):
    simulator, keys = scenario.simulator(), jaxnav.member_key(0, np.arange(MEMBERS))
    return jax.jit(jax.vmap(lambda key: jaxnav.simulate_measurements(simulator, key, END)))(keys)


@jax.jit
def _run(navigator, guess, measurements):
    return jax.vmap(lambda *own: jaxnav.run_navigator(navigator, *own))(guess, measurements)


def run(navigator, flights, measurements=None):
    track = _run(navigator, flights.guess, measurements or flights.measurements)
    assert not track.failure.any()
    return track.solution


@pytest.fixture(scope="module")
def solution(scenario, flights):
    return run(scenario.navigator("adaptive"), flights)


def errors_and_radii(solution, flights, time=END):
    true, own = (x.navigation.position[:, time].T for x in (flights.truth, solution))
    north, east, _ = jaxnav.earth.position_error_n(true, own)
    covariance = jnp.moveaxis(solution.covariance[:, time], 0, -1)
    return np.hypot(north, east), np.asarray(jaxnav.navigators.radius_95(covariance))


def from_then(measurements, time, values):
    """Return `values` from that time on, and zero before, for a leaf of the fast channels."""
    return (np.arange(measurements.dt.shape[1]) >= 10 * time)[:, None, None] * np.asarray(values)


def test_it_comes_close_to_holding_the_exact_wind_and_its_radius_holds(solution, flights):
    errors, radii = errors_and_radii(solution, flights)
    # A perfect navigator that holds the wind has a CEP of 223 m here, without any gust.
    assert np.median(errors) < 1.5 * 223
    assert (errors < radii).sum() >= MEMBERS - 2
    assert np.median(radii) < 4 * np.median(errors)


def test_it_ignores_what_its_settings_say_of_the_wind(solution, flights):
    keys = {"expected_wind_m_s": 9, "expected_wind_time_s": 50, "expected_turbulence_m_s": 4}
    keys |= {"wind_in_outage": "hold", "wind_averaging_s": 200}
    told = jaxnav.load_scenario("thesis", CHANGES | {"navigation": keys}).navigator("adaptive")
    jax.tree.map(np.testing.assert_array_equal, run(told, flights), solution)


@pytest.mark.parametrize("time", [200, 500])
def test_the_past_does_not_depend_on_the_future(scenario, solution, flights, time):
    def spoil(leaf):
        return leaf.at[:, 10 * time :].multiply(1 + 1e-6) if leaf.dtype == float else leaf

    spoilt = run(scenario.navigator("adaptive"), flights, jax.tree.map(spoil, flights.measurements))
    for changed, own in zip(jax.tree.leaves(spoilt), jax.tree.leaves(solution), strict=True):
        np.testing.assert_array_equal(changed[:, : time + 1], own[:, : time + 1])
    assert (spoilt.wind_n[:, time + 1] != solution.wind_n[:, time + 1]).any()


def test_it_recovers_from_a_gyro_that_jumps(scenario, flights):
    sensed = flights.measurements
    rate_b = sensed.imu.rate_b + from_then(sensed, LOSS + 30, [math.radians(0.2), 0, 0])
    failing = dataclasses.replace(sensed, imu=sensed.imu._replace(rate_b=rate_b))
    errors, radii = errors_and_radii(run(scenario.navigator("adaptive"), flights, failing), flights)
    # Unnoticed, the tilt would move it by g ω t³ / 6, which is 112 km.
    assert np.median(errors) < 4000
    assert (errors < radii).all()


def test_the_model_takes_over_from_a_pitot_that_stops(scenario, solution, flights):
    def stopped(reading):
        if reading is not None:
            return reading._replace(valid=reading.valid.at[:, 10 * LOSS :].set(False))

    sensed = flights.measurements
    names = "true_airspeed", "indicated_airspeed"
    blind = dataclasses.replace(sensed, **{x: stopped(getattr(sensed, x)) for x in names})
    modelled = run(scenario.navigator("adaptive"), flights, blind)
    assert modelled.uses_model[:, -1].all()
    assert not solution.uses_model[:, -1].any()
    (errors, radii), (usual, _) = (errors_and_radii(x, flights) for x in (modelled, solution))
    assert np.median(errors) < 1.5 * np.median(usual)
    assert (errors < radii).sum() >= MEMBERS - 2


def test_live_gives_the_rows_of_navigate_and_flies_no_model_that_it_was_not_given():
    table = jaxnav.simulate(duration=40)[0]
    flown = jaxnav.navigate(table, methods=["adaptive"], **OPTIONS)
    live = jaxnav.Live(table.columns, method="adaptive", **OPTIONS)
    assert_rows_of(flown.data, track_of(live, rows_of(table)))
    assert flown.summary["aircraft"] is None
    assert flown.summary["calibration"]["turbulence_m_s"] > 0


def test_a_log_with_neither_pitot_nor_aircraft_is_refused_with_both_cures():
    table = jaxnav.simulate(duration=40)[0]
    without = table.drop(columns=table.filter(like="airspeed").columns)
    with pytest.raises(jaxnav.InputError, match=r"true_airspeed_m_s.*With --aircraft"):
        jaxnav.navigate(without, methods=["adaptive"], **OPTIONS)


@pytest.mark.long
def test_its_gradient_agrees_with_finite_differences():
    fixes = {"sigma_m": 20.0, "times_s": [85.0], "delay_s": 5.0}
    scenario = jaxnav.load_scenario(
        "thesis", {"outages": [{"start_s": 60}], "position_fixes": fixes}
    )
    simulator, navigator = scenario.simulator(), scenario.navigator("adaptive")

    @jax.jit
    def loss(scale):
        weather = eqx.tree_at(
            lambda x: x.weather.wind.sigma, simulator, replace_fn=lambda x: scale * x
        )
        flown = jaxnav.rollout(weather, navigator, jax.random.key(0), seconds=110)
        return (flown.position_error_n[-1, :2] ** 2).sum() + flown.solution.covariance[-1, 0, 0]

    # A latitude is rounded to a nanometre, which would spoil a smaller step.
    slope = (loss(1 + 2e-4) - loss(1 - 2e-4)) / 4e-4
    np.testing.assert_allclose(jax.grad(loss)(1.0), slope, rtol=1e-3)


@pytest.mark.long
def test_its_radius_widens_where_the_wind_information_ends(tmp_path):
    times = np.arange(0, 1000, 10)
    wind = pd.DataFrame({"time_s": times, "wind_n_m_s": 8 * np.sin(times / 70), "wind_e_m_s": 5.0})
    wind.to_csv(tmp_path / "true.csv", index=False)
    wind[times <= LOSS].to_csv(tmp_path / "short.csv", index=False)

    def radius(name):
        told = {"wind_information": "series", "wind_file": str(tmp_path / name)}
        changes = {"wind": {"file": str(tmp_path / "true.csv"), "horizontal_sigma_m_s": 0.5}}
        scenario = jaxnav.load_scenario("thesis", changes | {"navigation": told})
        options = {"members": 4, "workers": 1, "duration": 900, "deny": LOSS}
        return jaxnav.montecarlo(scenario, methods=["adaptive"], **options).data["radius_95"][
            0, :, -1
        ]

    assert (radius("short.csv") > 2 * radius("true.csv")).all()


def test_a_start_without_gnss_takes_the_operators_wind():
    table = jaxnav.simulate(duration=40)[0]
    start = table.filter(like="gnss").dropna().iloc[0, :3]
    without = table.drop(columns=table.filter(like="gnss").columns)
    options = {"start": tuple(start), "wind": "270/20m/s", **OPTIONS}
    last = jaxnav.navigate(without, methods=["adaptive"], **options).data.iloc[-1]
    assert last["wind_e_m_s"] == pytest.approx(20, abs=4)


def test_by_compass_it_takes_no_gusts_for_a_slow_pitot():
    gusty, table = np.random.default_rng(0).normal(0, 0.8, 1201), flight(turn_rate=0.01)
    table["true_airspeed_m_s"] += signal.lfilter([1], [1, -0.85], gusty)
    # The aircraft answers the gusts too slowly for its path to show them.
    flown = jaxnav.navigate(table, methods=["adaptive"], deny=900, date=DAY).summary
    assert flown["calibration"]["pitot_scale"] == pytest.approx(1, abs=0.03)
