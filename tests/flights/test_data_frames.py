"""A DataFrame is read as the file of the same table is."""

import datetime

import numpy as np
import pandas as pd
import pytest

import jaxnav
from jaxnav.flights import read_flight, read_log
from jaxnav.flights.wind._reach import Reach
from jaxnav.flights.wind._tables import has_places, read_reports, read_series

pytestmark = pytest.mark.filterwarnings("error::jaxnav.InputWarning")


@pytest.fixture
def frame():
    return pd.DataFrame(
        {
            "time_s": [10.0, 10.5, 11.0, 11.5],
            "baro_altitude_m": [500, 501, 503, 504],
            "throttle": [0.5, np.nan, 0.6, 0.7],
        },
        index=[7, 7, 3, 1],
    )


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x,
        lambda x: x.set_index("time_s"),
        lambda x: x.set_index("time_s", drop=False),
        lambda x: x.convert_dtypes(),
        lambda x: x.astype(object),
        lambda x: x.astype(str),
        lambda x: x.rename(columns=str.upper),
        lambda x: x.assign(time_s=pd.to_timedelta(x["time_s"], unit="s")),
    ],
)
def test_any_index_and_type_gives_the_same_table_and_is_left_alone(frame, change):
    given = change(frame)
    before = given.copy(deep=True)
    table = read_flight(given)
    pd.testing.assert_frame_equal(table, frame.astype(float).reset_index(drop=True))
    table.iloc[:] = 0.0
    pd.testing.assert_frame_equal(given, before)


def test_time_stamps_give_the_date_in_utc(frame):
    stamps = pd.date_range("2026-07-02 01:00", periods=4, freq="500ms", tz="Etc/GMT-2")
    log = read_log(frame.assign(time_s=stamps))
    assert log.facts.date == datetime.date(2026, 7, 1)
    np.testing.assert_array_equal(log.table["time_s"], 23 * 3600 + np.arange(4) / 2)


def test_a_map_applies_and_can_be_drafted(tmp_path):
    frame = pd.DataFrame({"Time (ms)": np.arange(20) * 500, "Baro alt (ft)": np.arange(1000, 1020)})
    assert jaxnav.inspect(frame, draft_map=tmp_path / "map.toml").summary["needs_map"]
    table = read_flight(frame, tmp_path / "map.toml")
    assert table.iloc[1].to_dict() == pytest.approx({"time_s": 0.5, "baro_altitude_m": 305.1048})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x[::-1], "DataFrame, row 1: 'time_s' goes from 11.5 to 11.0"),
        (lambda x: x.assign(time_s=[0, 1, np.nan, 3]), "DataFrame, row 2: 'time_s' is empty"),
        (lambda x: x.assign(throttle=[1, 1, "idle", 1]), "row 2, column 'throttle': 'idle' is not"),
        (lambda x: x.assign(throttle=[50, 55, 60, 70]), "row 0, column 'throttle': 50 is not poss"),
        (lambda x: x.drop(columns="time_s"), "DataFrame: the column 'time_s' is missing"),
        (lambda x: pd.concat([x, x["throttle"]], axis=1), "'throttle' appears twice"),
        (lambda x: x[:0], "DataFrame: has no rows"),
        (lambda x: x.to_dict(), "a file or a DataFrame, not a dict"),
    ],
)
def test_a_fault_is_named_by_its_row(frame, change, message):
    with pytest.raises(jaxnav.InputError, match=message):
        read_flight(change(frame))


def test_it_goes_by_its_own_name(frame):
    assert jaxnav.inspect(frame).summary["log"] == "DataFrame"
    frame.attrs["name"] = "sortie 4"
    with pytest.warns(jaxnav.InputWarning, match="^sortie 4: the column 'pilot' is not known"):
        read_flight(frame.assign(pilot="Ada"))


def test_winds_are_read_as_a_series_or_as_reports():
    winds = pd.DataFrame({"time_s": [0, 100], "wind_n_m_s": [2.0, 4.0], "wind_e_m_s": -1})
    reports = winds[:1].assign(latitude_deg=48, longitude_deg=11, height_m=1000)
    there = np.array([np.radians(48), np.radians(11), 1000])
    assert (has_places(winds), has_places(reports)) == (False, True)
    np.testing.assert_allclose(read_series(winds, Reach()).at(50.0, there)[0], [3, -1, 0])
    np.testing.assert_allclose(read_reports(reports, Reach(), 1800, 3e4).winds_n, [[2], [-1]])
    with pytest.raises(jaxnav.InputError, match="wind DataFrame, row 1: 'time_s' is not later"):
        read_series(winds[::-1], Reach())
