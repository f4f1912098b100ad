"""Time stamps in the forms that people and spreadsheets write."""

import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxnav import InputError, InputWarning
from jaxnav.flights._log import read_log
from jaxnav.flights.wind._reach import Reach
from jaxnav.flights.wind._tables import read_series

pytestmark = pytest.mark.filterwarnings("error")
START = datetime.datetime(2026, 7, 1, 9, 30)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("stamps") / "table.csv"


def flight(path, stamps):
    path.write_text("time_s;throttle\n" + "".join(f"{stamp};0.5\n" for stamp in stamps))
    return read_log(path)


def wind_times(path, stamps):
    path.write_text("time_s;wind_n_m_s;wind_e_m_s\n" + "".join(f"{s};1;2\n" for s in stamps))
    return read_series(path, Reach(START, (0, 3600))).times[1:-1].tolist()


@given(
    start=st.datetimes(datetime.datetime(1990, 1, 1), datetime.datetime(2060, 1, 1)),
    quarters=st.integers(-48, 56),
    form=st.sampled_from(
        ["%Y-%m-%dT%H:%M:%S.%f%z", "%Y/%m/%d %H:%M:%S,%f UTC%z", "%d.%m.%Y %I:%M:%S.%f %p %z"]
    ),
)
def test_an_offset_changes_neither_the_time_nor_the_date(path, start, quarters, form):
    zone = datetime.timezone(datetime.timedelta(minutes=15 * quarters))
    steps = [0, 0.5, 50_000, 150_000]
    instants = [start.replace(tzinfo=datetime.UTC) + datetime.timedelta(0, s) for s in steps]
    log = flight(path, [each.astimezone(zone).strftime(form) for each in instants])
    first = (start - datetime.datetime.combine(start, datetime.time())).total_seconds()
    np.testing.assert_allclose(log.table["time_s"], np.add(first, steps), rtol=0, atol=1e-9)
    assert log.facts.date == start.date()


@pytest.mark.parametrize(
    "stamps",
    [
        ["2026-07-01 09:30", "2026-07-01 10:00"],
        ["2026-07-01T11:30+02:00", "2026-07-01T12:00+02"],
        ["09:30", "10:00"],
        ["9:30 am", "10:00 a.m."],
        ["23:30-10:00", "00:00-10:00"],
        ["7/1/2026 9:30", "7/1/2026 10:00"],
        ["01/07/26 09:30", "01/07/26 10:00"],
        ["Jul 1, 2026 9:30 GMT", "Jul 1, 2026 10:00 GMT"],
        ["1 Mär 2026 09:30", "1 Mär 2026 10:00"],
    ],
)
def test_a_wind_has_stamps_without_seconds(path, stamps):
    assert wind_times(path, stamps) == [0, 1800]


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%d-%b-%y %H:%M"])
def test_the_dates_of_a_wind_count_and_another_day_is_refused(path, form):
    hours = [-30, -6, 18, 42]
    instants = [START + datetime.timedelta(hours=hour) for hour in hours]
    assert wind_times(path, [f"{each:{form}}" for each in instants]) == [3600 * h for h in hours]
    with pytest.raises(InputError, match="miss the flight"):
        wind_times(path, [f"{each:{form}}" for each in instants[2:]])


@pytest.mark.parametrize("rate", [1, 4])
def test_even_rows_get_back_the_seconds_that_a_spreadsheet_dropped(path, rate):
    seconds = 34_217 + np.arange(200 * rate) / rate
    with pytest.warns(InputWarning, match="have no seconds, so the rows are spaced evenly"):
        log = flight(path, [f"7/21/2026 {s // 3600:.0f}:{s % 3600 // 60:02.0f}" for s in seconds])
    np.testing.assert_allclose(log.table["time_s"], seconds, rtol=0, atol=1e-9)


def test_a_date_with_two_readings_is_not_used(path):
    with pytest.warns(InputWarning, match="may be 2026-01-07 or 2026-07-01"):
        assert flight(path, ["7/1/2026 9:30:00", "7/1/2026 9:30:01"]).facts.date is None


def test_midnight_may_be_written_as_its_date_alone(path):
    assert wind_times(path, ["2026-07-01", "2026-07-01 12:00", "2026-07-02"]) == [
        3600 * hours for hours in (-9.5, 2.5, 14.5)
    ]


def test_uneven_rows_without_seconds_are_not_given_any(path):
    minutes = np.repeat([30, 31, 32, 33], [10, 60, 20, 10])
    rows = "".join(f"2026-07-01 09:{minute},{i / 100}\n" for i, minute in enumerate(minutes))
    path.write_text(f"time_s,throttle\n{rows}")
    with pytest.warns(InputWarning, match="coarser than the sampling"):
        assert len(read_log(path).table) == 4


def test_minutes_and_seconds_are_not_taken_for_hours_and_minutes(path):
    assert flight(path, ["59:59.5", "00:00.0"]).table["time_s"].tolist() == [3599.5, 3600]
    with pytest.warns(InputWarning, match="read as hours and minutes"):
        flight(path, ["00:01", "00:02"])
    with pytest.raises(InputError, match=r"line 3.*'25:00' is not a time stamp"):
        flight(path, ["24:59", "25:00"])
    with pytest.raises(InputError, match="no hours"):
        wind_times(path, ["30:00.0", "40:00.0"])


@pytest.mark.parametrize("stamp", ["2026-02-30T10:00:00", "2026-07-01 10:00:00 CEST", "soon"])
def test_a_stamp_that_cannot_be_placed_is_refused(path, stamp):
    with pytest.raises(InputError, match=f"line 3.*'{stamp}' is not a time stamp"):
        flight(path, ["2026-01-01T10:00:00", stamp])
