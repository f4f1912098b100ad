"""Series of winds, and reports from other aircraft."""

import datetime
import re

import jax
import numpy as np
import pandas as pd
import pytest

from jaxnav import InputError, InputWarning
from jaxnav.flights.wind._reach import Reach
from jaxnav.flights.wind._tables import has_places, read_reports, read_series
from tests.support import ROOT, shared_flight

pytestmark = pytest.mark.filterwarnings("error::jaxnav.InputWarning")
SERIES = "time_s,wind_n_m_s,wind_e_m_s\n"
REPORTS = "time_s,latitude_deg,longitude_deg,height_m,wind_n_m_s,wind_e_m_s\n"
REACH = Reach(datetime.datetime(2026, 7, 1, 23, 59), (0.0, 3600.0))


@pytest.fixture
def write(tmp_path):
    def call(text):
        (tmp_path / "wind.csv").write_text(text)
        return tmp_path / "wind.csv"

    return call


@jax.jit
def history(field, times, latitude=48.0, longitude=180.0, height=1000.0):
    position = jax.numpy.array([latitude * np.pi / 180, longitude * np.pi / 180, height])
    return jax.vmap(lambda time: field.at(time, position))(times)


def test_a_series_is_linear_between_its_rows_and_ends_with_them():
    path = shared_flight("c172_cruise_wind.csv")
    table, times = pd.read_csv(path), np.linspace(-10, 1510, 5000)
    winds, covered = history(read_series(path, Reach()), times)
    for axis, name in enumerate(table.columns[1:]):
        np.testing.assert_allclose(winds[:, axis], np.interp(times, table.time_s, table[name]))
    np.testing.assert_array_equal(covered, (times > -1) & (times < 1501))
    assert not has_places(path)


@pytest.mark.parametrize(
    "text",
    [
        SERIES + "0,1,2\n60,,\n120,3,-2\n",
        "Wind E (m/s);Time (s);Wind N (m/s);note\n2,0;0;1,0;a\n-2,0;120;3,0;b\n",
        SERIES + "2026-07-01T23:59:00Z,1,2\n2026-07-02T02:01:00+02:00,3,-2\n",
        SERIES + "23:59:00,1,2\n00:01:00,3,-2\n",
    ],
)
def test_a_series_however_it_is_written(text, write):
    winds, covered = history(read_series(write(text), REACH), np.array([0.0, 90.0, 125.0]))
    np.testing.assert_allclose(winds[:2], [[1, 2, 0], [2.5, -1, 0]])
    assert covered.tolist() == [True, True, False]


def test_one_row_is_a_steady_wind(write):
    winds, covered = history(read_series(write(SERIES + "0,4,5\n"), REACH), np.array([0, 9e4, 1]))
    np.testing.assert_allclose(winds, [[4, 5, 0]] * 3)
    assert covered.all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SERIES + "0,1,2\n0,3,4\n", "line 3: 'time_s' is not later"),
        (SERIES + "0,1,2\n5,-9999,4\n", "line 3, column 'wind_n_m_s': -9999 is not possible"),
        (SERIES + "0,1,2\n5,calm,4\n", "line 3, column 'wind_n_m_s': 'calm' is not a number"),
        (SERIES + "s,kt,kt\n0,1,2\n5,3,4\n", "is said to be in kt"),
        (SERIES + "5000,1,2\n6000,3,4\n", "from 5000 to 6000 s, miss the flight"),
        (SERIES + "0,,\n5,,\n", "no row has all of"),
        ("time_s,wind_n_kt,wind_e_kt\n0,1,2\n5,3,4\n", "'wind_n_m_s' is missing"),
    ],
)
def test_a_doubtful_series_is_refused(text, message, write):
    with pytest.raises(InputError, match=message):
        read_series(write(text), REACH)


def test_half_a_wind_is_left_out_with_a_warning(write):
    with pytest.warns(InputWarning, match="line 3: a wind with an empty cell"):
        read_series(write(SERIES + "0,1,2\n5,,4\n9,1,2\n"), REACH)


def test_reports_count_from_their_time_on_and_fade_smoothly(write):
    path = write(REPORTS + "1000,48,-179.99,1000,10,-6\n100,48,179.99,1000,2,2\n")
    times = np.arange(0, 6000, 0.1)
    winds, covered = map(np.asarray, history(read_reports(path, REACH, 1800, 30e3), times))
    assert has_places(path)
    assert not covered[times <= 100].any()
    assert covered[(times > 102) & (times < 4500)].all()
    assert not covered[times > 5000].any()
    np.testing.assert_allclose(winds[covered & (times <= 1000)] - [2, 2, 0], 0, atol=1e-12)
    assert 9 < winds[10300, 0] < 10
    assert np.abs(np.diff(winds[covered], axis=0)).max() < 0.15


def test_the_nearer_report_counts_for_more_and_a_far_one_for_nothing(write):
    rows = "0,48.1,180,1000,10,0\n0,47.9,180,1000,0,0\n0,48,180,9000,50,50\n"
    field, now = read_reports(write(REPORTS + rows), REACH, 1800, 30e3), np.array([60.0])
    assert history(field, now)[0][0] == pytest.approx([5, 0, 0], abs=1e-6)
    assert history(field, now, 48.1)[0][0, 0] > 9.5
    assert history(field, now, 48.0, 180.0, 9000.0)[0][0, 0] == pytest.approx(50)
    assert not history(field, now, 48.0, 178.0)[1][0]


def test_an_aircraft_that_reports_often_does_not_outweigh_another(write):
    often = "".join(f"{time / 10},48.1,180,1000,10,0\n" for time in range(101))
    field = read_reports(write(REPORTS + often + "10,47.9,180,1000,0,0\n"), REACH, 1800, 30e3)
    assert history(field, np.array([60.0]))[0][0, 0] == pytest.approx(5)


def test_reports_from_elsewhere_are_refused(write):
    near = REACH.along(np.array([48.0]), np.array([11.0]), 1000.0)
    with pytest.raises(InputError, match="no report is from near the flight"):
        read_reports(write(REPORTS + "0,11,48,1000,1,1\n5,11,48,1000,1,1\n"), near, 1800, 30e3)


def test_the_examples_in_the_docs(write):
    series, reports = re.findall(
        "```csv\n(.*?)```", (ROOT / "docs/how-to/wind.md").read_text("utf-8"), re.S
    )
    assert read_series(write(series), REACH).winds_n[:2, 2].tolist() == [2.5, 11]
    assert len(read_reports(write(reports), REACH, 1800, 30e3).times) == 3
