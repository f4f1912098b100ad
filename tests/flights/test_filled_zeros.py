"""Zeros that were written for empty cells, and zeros that were measured."""

import numpy as np
import pandas as pd
import pytest

from jaxnav import InputWarning
from jaxnav.flights import read_flight
from jaxnav.flights._columns import GNSS, IMU, MAGNETOMETER, SURFACE_COLUMNS
from jaxnav.flights.wind._reach import Reach
from jaxnav.flights.wind._tables import read_reports, read_series
from tests.flights.sortie import sortie

pytestmark = pytest.mark.filterwarnings("error")
TABLE = sortie().query("300 <= time_s < 340").reset_index(drop=True).round(6)
TABLE["air_temperature_k"] = 280.0
GROUPS = [MAGNETOMETER, ["baro_altitude_m"], ["true_airspeed_m_s", "air_temperature_k"]]
GROUPS += [[*SURFACE_COLUMNS[:3], "throttle"]]


@pytest.fixture
def read(tmp_path):
    def read(table, channel_map=None):
        table.to_csv(tmp_path / "log.csv", index=False)
        (tmp_path / "map").write_text(f"format_version = 1\n{channel_map}")
        return read_flight(tmp_path / "log.csv", channel_map and tmp_path / "map")

    return read


@pytest.mark.parametrize("seed", range(8))
def test_sensors_at_any_rates_give_the_same_table_with_zeros(read, seed):
    random, table = np.random.default_rng(seed), TABLE.copy()
    # An engine that is cut, and a level flight, give true zeros.
    table.loc[500:600, "throttle"] = 0.0
    table.loc[[100, 120], GNSS[5]] = 0.0
    for group in GROUPS:
        stride = random.choice([1, 2, 4, 5, 10, 20])
        table.loc[(table.index + random.integers(20)) % stride > 0, list(group)] = np.nan
    with pytest.warns(InputWarning, match=r"line \d: zeros in .*'gnss_vd_m_s'.* empty cells"):
        pd.testing.assert_frame_equal(read(table.fillna(0)), table)


def test_samples_that_are_lost_at_random_are_found_by_their_drop(read):
    random, table = np.random.default_rng(0), TABLE.drop(columns=list(GNSS))
    for group in (IMU, *GROUPS[:3]):
        table.loc[random.random(len(table)) < 0.3, list(group)] = np.nan
    with pytest.warns(InputWarning, match="zeros in 'accel_x_m_s2'"):
        pd.testing.assert_frame_equal(read(table.fillna(0)), table)


def test_a_gap_in_an_imu_that_vibrates_is_found_by_its_three_axes(read):
    table = TABLE[["time_s", *IMU]].copy()
    table[list(IMU)] += np.random.default_rng(0).normal(0, 3, (len(table), 6)).round(3)
    table.loc[300:350, list(IMU)] = np.nan
    with pytest.warns(InputWarning, match=r"line 302: zeros in 'accel_x_m_s2'.*'gyro_z_rad_s'"):
        pd.testing.assert_frame_equal(read(table.fillna(0)), table)


def test_one_gap_is_found_in_the_unit_of_the_file(read):
    table = pd.DataFrame({"t": np.arange(50), "oat": np.linspace(15, 16, 50)})
    table.loc[20:24, "oat"] = 0
    with pytest.warns(InputWarning, match=r"line 22: .*\(5 in all\)"):
        found = read(table, 'time = "t"\ncolumns.air_temperature_k = { name = "oat", unit = "C" }')
    assert found["air_temperature_k"].isna().tolist() == (table["oat"] == 0).tolist()


@pytest.mark.parametrize("seed", range(4))
def test_measured_zeros_stay(read, seed):
    random, time = np.random.default_rng(seed), np.arange(2000) / 10
    noise = random.normal(size=(4, len(time)))
    outage = (time > 50) & (time < 80)
    table = pd.DataFrame(
        {
            "time_s": time,
            "gyro_x_rad_s": np.round(noise[0] * (0.2 + seed / 5)) / 100,
            "rudder_rad": 0.1 * (time % 10 < 2),
            "aileron_rad": np.sin(np.pi * time).round(3) / 10,
            "throttle": np.where(outage, 0, 0.7),
            "true_airspeed_m_s": 3 * np.sqrt(noise[1].clip(0)),
            "indicated_airspeed_m_s": np.where(time > 20, 50 + time / 10, 0),
            "magnetic_heading_deg": np.round(noise[2]) % 360,
            "baro_altitude_m": np.round(noise[3] + 200 * np.sin(time / 20)),
            **dict.fromkeys(GNSS[:3], np.where(outage, 0, 48 + time / 1e4)),
        }
    )
    pd.testing.assert_frame_equal(read(table), table)


def test_rows_of_nothing_but_zeros_are_left_out(read):
    table = TABLE[["time_s", *IMU]]
    with pytest.warns(InputWarning, match=r"line 802: a row of nothing but zeros .*\(50 in all"):
        pd.testing.assert_frame_equal(read(table.reindex(range(850), fill_value=0)), table)


def test_zeros_in_wind_tables_are_named(tmp_path):
    path = tmp_path / "wind.csv"
    path.write_text("time_s,wind_n_m_s,wind_e_m_s\n0,5,5\n10,0,0\n20,5,6\n")
    with pytest.warns(InputWarning, match="line 3: the wind is exactly zero"):
        assert read_series(path, Reach()).winds_n[0, 2] == 0
    path.write_text(
        "time_s,latitude_deg,longitude_deg,height_m,wind_n_m_s,wind_e_m_s\n"
        "0,48,11,900,5,5\n10,0,0,0,5,5\n"
    )
    with pytest.warns(InputWarning, match="line 3: a report at exactly 0°, 0° is left out"):
        assert len(read_reports(path, Reach(), 1800, 30e3).times) == 1
