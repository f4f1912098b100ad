"""Logs as flight data, with GNSS and without, and simulated measurements in a batch."""

import dataclasses
import functools
import warnings

import jax
import numpy as np
import pandas as pd
import pytest

import jaxnav
from jaxnav import InputError, InputWarning
from jaxnav.flights._columns import ACCELEROMETER, ANGLES, ATTITUDE, GNSS, GYRO
from jaxnav.simulation import load_scenario
from sysid.data import FlightData, read_flight_data, read_logs
from tests.support import shared_flight
from tests.sysid.kinematic_flight import kinematic_flight, tilt_error

pytestmark = pytest.mark.filterwarnings("ignore::jaxnav.InputWarning")
DATE = "2026-07-01"
GYRO_BIAS = np.array([0.004, -0.006, 0.005])


def recorded(*without):
    table = kinematic_flight(without=without)
    random = np.random.default_rng(0)
    table[list(GYRO)] += GYRO_BIAS + random.normal(0, 0.001, (len(table), 3))
    table[list(ACCELEROMETER)] += random.normal(0, 0.02, (len(table), 3))
    table["true_airspeed_m_s"] += random.normal(0, 0.3, len(table))
    return table


def true_tilt():
    return kinematic_flight()[["time_s", *ATTITUDE[:2]]].to_numpy().T


def error_of(data, index, column):
    true, middles = kinematic_flight(), data.time_s + data.dt / 2
    return (data.outputs[:, index] - np.interp(middles, true["time_s"], true[column]))[data.usable]


@pytest.mark.parametrize(("without", "degrees"), [((), 0.05), (ATTITUDE, 0.2), (ANGLES, 0.3)])
def test_air_data_give_the_attitude_and_the_gyros_biases(without, degrees):
    (log,) = read_logs(recorded(*GNSS, *without), span=10, date=DATE)
    data = log.data
    assert (log.used_gnss, float(data.dt), data.scale_sigma[6]) == pytest.approx(
        (False, 0.06, 0.05)
    )
    assert data.usable.mean() > 0.99
    assert tilt_error(data, *true_tilt()).max() < degrees
    for axis, name in enumerate(GYRO, start=3):
        error = error_of(data, axis, name)
        assert abs(error.mean()) < min(3e-4, 2 * data.bias_sigma[axis])
        # The noise is neither smoothed nor shared between frames.
        assert error.std() == pytest.approx(0.001 / 6**0.5, rel=0.06)
        assert abs(np.corrcoef(error[1:], error[:-1])[0, 1]) < 0.08


def test_a_vane_is_moved_to_the_imu(tmp_path):
    table, true = recorded(*GNSS), kinematic_flight()
    table["angle_of_attack_rad"] -= 5 * true[GYRO[1]] / true["true_airspeed_m_s"]
    table["sideslip_rad"] += 5 * true[GYRO[2]] / true["true_airspeed_m_s"]
    (path := tmp_path / "map.toml").write_text(
        "format_version = 1\n[installation]\nsideslip_vane_m = [5, 0, 0]"
    )
    (log,) = read_logs(table, map=path, date=DATE)
    assert error_of(log.data, 8, "sideslip_rad").std() < 1e-4
    assert error_of(log.data, 7, "angle_of_attack_rad").std() > 1e-3
    assert sum("taken to be at the IMU" in each for each in log.assumed) == 1
    path.write_text("format_version = 1\n[installation]\nangle_of_attack_vane_m = [5, 0, 0]")
    data = read_flight_data(table, map=path, date=DATE)
    assert error_of(data, 7, "angle_of_attack_rad").std() < 1e-4


def test_what_a_bare_record_lacks_is_assumed_and_said():
    table = recorded(*GNSS, "throttle", "baro_altitude_m")
    with warnings.catch_warnings(record=True, action="always") as caught:
        (log,) = read_logs(table, engines=2, date=DATE)
    assert ["throttle" in str(caught[0].message), "sea level" in str(caught[1].message)] == [1, 1]
    assert np.isnan(np.r_[log.height, log.data.climb_rate]).all()
    np.testing.assert_allclose(log.data.density, 1.225, rtol=1e-5)
    assert (log.data.controls[..., 4:] == 0.7).all()
    table = table.rename(columns={"true_airspeed_m_s": "indicated_airspeed_m_s"})
    table["indicated_airspeed_m_s"] *= (1.0 / 1.225) ** 0.5
    data = read_flight_data(table, density=1.0, date=DATE)
    assert abs(error_of(data, 6, "true_airspeed_m_s").mean()) < 0.05
    with pytest.raises(InputError, match="An airspeed will do for GNSS"):
        read_logs(table.drop(columns="indicated_airspeed_m_s"))


def test_manoeuvres_with_gaps_between_them_and_each_logs_own_exclusions():
    table = recorded(*GNSS)
    gapped = table[~table["time_s"].between(25, 50.003)]
    first, second = read_logs([gapped, table], exclude={1: (20, 70)}, date=DATE)
    np.testing.assert_allclose(first.spans, [(0, 25), (50, 90)], atol=0.3)
    np.testing.assert_allclose(second.spans, [(0, 20), (70, 90)], atol=0.3)
    assert tilt_error(first.data, *true_tilt()).max() < 0.1
    assert first.shown_controls == {"aileron", "elevator", "rudder"}


@pytest.mark.slow
def test_air_data_take_over_where_gnss_is_missing():
    table = recorded()
    table.loc[table["time_s"].between(40, 75), list(GNSS)] = np.nan
    (log,) = read_logs(table, date=DATE)
    data, unaided = log.data, np.isnan(log.wind_n[:, 0])
    assert data.usable.sum() * data.dt > 88
    assert (np.diff(data.time_s) > 0).all()
    np.testing.assert_allclose(data.time_s[unaided][[0, -1]], [45, 81], atol=6)
    error = tilt_error(data, *true_tilt())
    assert error[unaided[data.usable]].max() < 0.1  # it has the measured attitude
    assert np.sqrt(np.mean(error**2)) < 1.0
    with pytest.warns(InputWarning), pytest.raises(InputError, match="only 0 s are airborne"):
        read_logs(table.assign(elevator_rad=table["elevator_rad"][:1]), date=DATE)


@pytest.mark.long
@pytest.mark.parametrize(("scenario", "degrees"), [("flight-test", 0.2), ("thesis", 0.4)])
def test_the_attitude_without_gnss_in_calm_air_and_in_turbulence(scenario, degrees):
    changes = {"outages": [], "sensors": {"imu": "consumer"}}
    table, truth = jaxnav.simulate(load_scenario(scenario, changes), duration=600)
    data = read_flight_data(table.drop(columns=list(GNSS)), date=DATE)
    error = tilt_error(
        data, truth["time_s"], *np.radians(truth[["roll_deg", "pitch_deg"]]).T.values
    )
    # Without turns, a constant tilt cannot be told from the accelerometers' biases.
    assert error.mean() < 2.5 * np.degrees(np.hypot(*data.bias_sigma[:2]) / 9.81)
    assert error.std() < degrees


@pytest.mark.long
def test_the_c172s_path_is_the_same_without_gnss():
    table = pd.read_csv(shared_flight("c172_flight_test.csv.gz"))
    aided, unaided = (
        read_flight_data(x, date=DATE) for x in (table, table.drop(columns=list(GNSS)))
    )
    x, y, z = aided.gravity_b.T
    error = tilt_error(unaided, aided.time_s, np.arctan2(y, z), np.arctan2(-x, np.hypot(y, z)))
    assert np.sqrt(np.mean(error**2)) < 0.1


@pytest.mark.long
@jax.enable_x64(True)
def test_simulated_flights_are_stacked_and_cut_as_arrays_are():
    scenario = load_scenario("thesis", {"outages": [], "sensors": {"imu": "consumer"}})
    simulator, ins = scenario.simulator(), scenario.navigator("ins")

    def fly(key):
        flown = jaxnav.simulate_measurements(simulator, key, 60, 0.1)
        cut = functools.partial(FlightData.from_measurements, frame_rate=20)
        filtered = cut(flown.measurements, ins.sensors, guess=flown.guess, magnetic=ins.magnetic)
        return (
            flown,
            filtered,
            cut(flown.measurements, ins.sensors, navigation=flown.truth.navigation),
        )

    batch = jax.jit(jax.vmap(fly))(jax.random.split(jax.random.key(0), 2))
    flown, filtered, given = jax.tree.map(lambda leaf: np.asarray(leaf[1]), batch)
    roll, pitch, heading = np.asarray(jaxnav.earth.to_euler(flown.truth.navigation.q_nb.T))
    assert tilt_error(given, flown.time_s, roll, pitch).max() < 0.1
    assert tilt_error(filtered, flown.time_s, roll, pitch).max() < 1.0
    assert np.abs((given.outputs - filtered.outputs)[:, 3:6]).mean() > 5 * filtered.bias_sigma[3]

    def join(fast):
        return np.concatenate([fast[0, :1], *fast[:, 1:]])

    measured, time = flown.measurements, np.arange(6001) / 100
    airspeed = np.full(6001, np.nan)
    airspeed[10::10] = measured.true_airspeed.value[:, 0]
    attitude = np.transpose([np.interp(time, flown.time_s, x) for x in (roll, pitch, heading)])
    fast = map(join, (*measured.imu, measured.controls))
    arrays = FlightData.from_arrays(
        time, *fast, airspeed=airspeed, attitude=attitude, density=1.1, frame_rate=20
    )
    for name in ("time_s", "outputs", "controls"):
        np.testing.assert_allclose(getattr(given, name), getattr(arrays, name), atol=1e-5)
    np.testing.assert_allclose(given.control_noise, arrays.control_noise, rtol=0.01)

    blind = dataclasses.replace(measured, true_airspeed=None)
    data = FlightData.from_measurements(blind, ins.sensors, navigation=flown.truth.navigation)
    speeds = np.asarray(data.outputs)[np.isfinite(data.outputs[:, 6]), 6]
    assert len(speeds) in (59, 60)
    assert abs(speeds.mean() - np.nanmean(airspeed)) < 2 * data.bias_sigma[6] < 31


def test_arrays_without_an_attitude_are_reconstructed_too():
    table = recorded(*GNSS)
    data = FlightData.from_arrays(
        *(table[names] for names in ("time_s", list(ACCELEROMETER), list(GYRO))),
        {"elevator": table["elevator_rad"], "throttle": 0.6},
        airspeed=table["true_airspeed_m_s"],
        height=table["baro_altitude_m"],
        density=1.05,
    )
    assert tilt_error(data, *true_tilt()).max() < 0.3
    assert abs(error_of(data, 4, GYRO[1]).mean()) < 3e-4
    np.testing.assert_allclose(data.density, 1.05)
