"""Where navigation starts in a flight without GNSS."""

import numpy as np
import pytest

from jaxnav import InputError, InputWarning
from jaxnav.aircraft import load_aircraft
from jaxnav.earth._wgs84 import position_error_n
from jaxnav.flights import airborne_spans, read_measurements
from jaxnav.flights._columns import GNSS, MAGNETOMETER, POSITION_FIX
from jaxnav.flights.frames._start_position import parse_start
from tests.flights.sortie import sortie

pytestmark = pytest.mark.filterwarnings("error")
GNSS, WHOLE = list(GNSS), sortie(wind=5)
TRUTH = WHOLE.dropna(subset=GNSS)
AIRBORNE = WHOLE[WHOLE["time_s"].between(260, 320)]


def true_at(time):
    return np.array([np.interp(time, TRUTH["time_s"], TRUTH[name]) for name in GNSS])


def started(table, **options):
    """The flight, the time of its start in the sortie, and the errors of its first guess."""
    flight = read_measurements(table, date="2026-07-01", **options)
    time, guess = flight.time_s[0] + table["time_s"].iloc[0], flight.guess.navigation
    true = true_at(time)
    error = position_error_n(np.r_[np.radians(true[:2]), true[2]], guess.position)
    return flight, time, np.asarray(error), true[3:] - guess.velocity_n


def test_in_the_air_it_starts_at_once_and_errs_by_the_wind():
    flight, time, position, velocity = started(AIRBORNE.drop(columns=GNSS), start=true_at(260)[:3])
    assert time < 261
    assert np.linalg.norm(position) < 10
    assert np.hypot(*velocity[:2]) == pytest.approx(5, abs=2)
    assert flight.outages == ((0, 60),)
    assert not flight.measurements.gnss.valid.any()


@pytest.mark.parametrize(("first", "taxied"), [(0, 640), (130, 0)])
def test_on_the_ground_it_starts_at_lift_off_and_misses_only_the_taxiing(first, taxied):
    start, table = "{},{},{},10".format(*true_at(first)[:3]), WHOLE[WHOLE["time_s"] >= first]
    flight, time, position, _ = started(table.drop(columns=GNSS), start=start)
    assert time == pytest.approx(airborne_spans(WHOLE)[0][0], abs=8)
    assert (np.abs(position) < 2 * flight.guess.position_sigma).all()
    np.testing.assert_allclose(position, [taxied, 0, 0], atol=40)


def test_a_late_fix_is_carried_forward():
    table = AIRBORNE.drop(columns=GNSS)
    table.loc[table["time_s"] == 280, list(POSITION_FIX)] = [*true_at(270)[:2], 30, 10]
    flight, time, position, _ = started(table)
    assert time == 280
    assert np.hypot(*position[:2]) < 2 * flight.guess.position_sigma[0] < 400
    assert not flight.measurements.position_fix.valid.any()


def test_the_wait_for_gnss_is_an_outage_and_gnss_that_comes_first_is_preferred():
    start, table = true_at(260)[:2], AIRBORNE.copy()
    assert started(table, start=start + 0.1)[0].outages == ()
    assert started(table, start=start, deny=0)[0].outages == ((0, 60),)
    table.loc[table["time_s"] < 290, GNSS] = np.nan
    assert started(table, start=start)[0].outages[0].end == pytest.approx(30, abs=0.2)


def test_without_a_pitot_the_airspeed_is_given_or_that_of_the_aircraft():
    table = AIRBORNE.drop(columns=[*GNSS, "true_airspeed_m_s"])
    flight = started(table, start="48,11,,,42")[0]
    assert np.linalg.norm(flight.guess.navigation.velocity_n) == pytest.approx(42)
    with pytest.raises(InputError, match="no pitot says how fast"):
        started(table, start="48,11")
    with pytest.warns(InputWarning, match="70 m/s is assumed"):
        started(table, start="48,11", aircraft=load_aircraft("twin"))


def test_what_is_missing_is_named():
    with pytest.raises(InputError, match=r"gnss_latitude_deg.*A start position will do"):
        started(AIRBORNE.drop(columns=GNSS))
    with pytest.raises(InputError, match="nothing gives the heading"):
        started(AIRBORNE.drop(columns=[*GNSS, *MAGNETOMETER]), start="48,11")


@pytest.mark.parametrize(
    "start", ["48", "48;11", "48N,11E", "48,1,11,3", "89,11", "nan,11", "48.0,11,0,0", 48, (1,) * 6]
)
def test_a_wrong_start_is_refused(start):
    with pytest.raises(InputError, match=r"^--start "):
        parse_start(start)
