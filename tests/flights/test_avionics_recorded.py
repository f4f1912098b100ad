"""The readers on recorded logs, against facts that do not come from the readers."""

import functools

import numpy as np
import pymap3d
import pytest
from pygeomag import GeoMag

from jaxnav.flights._columns import ACCELEROMETER, GNSS, MAGNETOMETER
from jaxnav.flights._log import read_log
from jaxnav.flights.readers.ardupilot import _log as _ardupilot
from jaxnav.flights.readers.garmin import _log as _garmin
from jaxnav.flights.readers.px4 import _log as _px4
from tests.flights.avionics_logs import recorded

PX4, GARMIN = "px4/plane_short_hop.ulg", "garmin/sr22.csv"
PLANE, COPTER = "ardupilot/plane_sitl.bin", "ardupilot/copter_old.bin"
READERS = {PX4: _px4, GARMIN: _garmin, PLANE: _ardupilot, COPTER: _ardupilot}


@functools.cache
def recording(name):
    return READERS[name].read(recorded(name))


def values(name, columns):
    return np.array([recording(name).columns[column].values for column in columns])


def at(name, column, times):
    return np.interp(times, *recording(name).columns[column][:2])


@pytest.mark.parametrize("name", READERS)
def test_each_becomes_a_flight_table(name):
    log = read_log(recorded(name))
    assert set(log.table) == {"time_s", *recording(name).columns}
    assert log.facts.other_vehicle == ("copter" if name == COPTER else None)


@pytest.mark.parametrize("name", [PX4, PLANE, COPTER])
def test_gravity_and_field_strength(name):
    at_rest = np.median(values(name, ACCELEROMETER)[:, :40], axis=1)
    assert at_rest[2] == pytest.approx(-9.8, abs=0.3)
    latitude, longitude = values(name, GNSS[:2])[:, 0]
    year = recording(name).facts.date.year
    field = GeoMag(base_year=year).calculate(latitude, longitude, 0, year + 0.5)
    strength = np.median(np.linalg.norm(values(name, MAGNETOMETER), axis=0))
    assert strength == pytest.approx(field.f, rel=0.12)


@pytest.mark.parametrize("name", READERS)
def test_gnss_velocity_and_pressure_altitude_agree_with_the_positions(name):
    times, gnss = recording(name).columns[GNSS[0]].times, values(name, GNSS)
    steps = np.array(pymap3d.geodetic2ned(*gnss[:3, 1:], *gnss[:3, :-1]))
    travel = (gnss[3:, 1:] + gnss[3:, :-1]) / 2 * np.diff(times)
    slopes = (steps * travel).sum(axis=1) / (travel**2).sum(axis=1)
    assert slopes[:2] == pytest.approx(1, abs=0.06)
    assert slopes[2] == pytest.approx(1, abs=0.4)
    assert np.corrcoef(at(name, "baro_altitude_m", times), gnss[2])[0, 1] > 0.6


def test_surfaces_turn_the_aircraft_their_way():
    for surface, axis, field, least in (
        ("aileron", "x", "Ail", 0.8),
        ("elevator", "y", "Elev", 0.2),
    ):
        command = recording(PLANE).columns[f"{surface}_rad"]
        rate = at(PLANE, f"gyro_{axis}_rad_s", command.times + 0.1)
        assert np.corrcoef(command.values, rate)[0, 1] > least
        demand = recording(PLANE).signals[f"AETR.{field}"]
        assert np.corrcoef(command.values, demand.values)[0, 1] > 0.999


def test_the_garmins_heading_is_magnetic():
    """Its own wind closes the triangle of velocities only once the variation is added."""
    signals = recording(GARMIN).signals
    times = np.arange(1000, 4400)
    wind, bearing, variation = (signals[n].values[times] for n in ("WndSpd", "WndDr", "MagVar"))
    ground = at(GARMIN, "gnss_vn_m_s", times) + 1j * at(GARMIN, "gnss_ve_m_s", times)
    air = ground + wind * 1852 / 3600 * np.exp(1j * np.radians(bearing))
    heading = np.radians(at(GARMIN, "magnetic_heading_deg", times) + variation)
    assert abs(np.nanmedian(np.angle(air * np.exp(-1j * heading), deg=True))) < 0.2
    assert np.nanmedian(abs(air) / at(GARMIN, "true_airspeed_m_s", times)) == pytest.approx(1, 0.01)


def test_setting_the_altimeter_leaves_no_step_in_pressure_altitude():
    assert abs(np.diff(values(GARMIN, ["baro_altitude_m"]))).max() < 10


@pytest.mark.parametrize("name", [PLANE, COPTER])
def test_dataflash_fields_equal_those_of_pymavlink(name):
    from pymavlink.DFReader import DFReader_binary

    with DFReader_binary(str(recorded(name))) as log:
        fixes = list(iter(lambda: log.recv_match(type="GPS"), None))
    for field in fixes[0].get_fieldnames():
        expected = [getattr(fix, field) for fix in fixes]
        np.testing.assert_allclose(recording(name).signals[f"GPS.{field}"].values, expected)
