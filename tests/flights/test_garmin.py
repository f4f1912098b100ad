import datetime

import numpy as np
import pytest

from jaxnav._errors import InputError, InputWarning
from jaxnav.flights.readers.garmin import _log as _garmin
from tests.flights.avionics_logs import garmin

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        path = tmp_path / "log.csv"
        path.write_bytes(text.encode(encoding))
        assert _garmin.recognises(path.read_bytes()[:4096])
        return _garmin.read(path)

    return read


def first_values(recording):
    return {name: signal.values[0] for name, signal in recording.columns.items()}


def test_columns_are_in_the_units_of_the_table(read):
    assert first_values(read(garmin(range(20)))) == pytest.approx(
        {
            "magnetic_heading_deg": 75,
            "true_airspeed_m_s": 50.42,
            "indicated_airspeed_m_s": 46.3,
            "air_temperature_k": 278.15,
            "baro_altitude_m": (5000 - 458) * 0.3048,  # the altimeter correction for 30.42 inHg
            "gnss_latitude_deg": 0,
            "gnss_longitude_deg": 10,
            "gnss_height_m": 1554.48,
            "gnss_vn_m_s": 0,
            "gnss_ve_m_s": 51.44,
            "gnss_vd_m_s": -3.048,
        },
        rel=2e-4,
        abs=1e-9,
    )


def test_a_g3x_gives_its_own_velocity_and_pressure_altitude(read):
    recording = read(
        '#airframe_info,product="GDU 460"\n'
        "Date (yyyy-mm-dd),Time,Offset,Lat,Lon,Alt,Fix,GPS Sats,E,N,U,Pressure,CAS Alert\n"
        "Lcl Date,Lcl Time,UTCOfst,Latitude,Longitude,AltGPS,GPSfix,,GPSVelE,GPSVelN,GPSVelU,AltP\n"
        '2024-03-09,10:00:00,-07:00,+37.5,-121.5,1000,3D-,9,1,2,3,2000,"OIL, FUEL"\n'
        "2024-03-09,10:00:01,-07:00,+37.5,-121.5,1000,3D-,9,1,2,3,2000\n"
    )
    values = first_values(recording)
    assert [values[f"gnss_v{axis}_m_s"] for axis in "ned"] == [2, 1, -3]
    assert values["baro_altitude_m"] == pytest.approx(609.6)
    assert list(recording.signals["GPS Sats"].values) == [9, 9]


def test_time_runs_through_midnight_and_the_date_is_that_of_utc(read):
    recording = read(garmin(range(20), start="2024-03-09T23:59:50", offset="-03:30"))
    assert list(recording.columns["baro_altitude_m"].times) == list(range(20))
    assert recording.facts.date == datetime.date(2024, 3, 10)


def test_a_change_of_time_zone_is_no_jump(read):
    local = [*range(10), *range(3610, 3620)]
    recording = read(garmin(local, offset=["+01:00"] * 10 + ["+02:00"] * 10))
    assert list(recording.columns["baro_altitude_m"].times) == list(range(20))


def test_repeated_seconds_count_once_and_skipped_ones_stay_gaps(read):
    airspeed = read(garmin([0, 1, 1, 3, 4], TAS=[1, 2, 3, 4, 5])).signals["TAS"]
    assert (list(airspeed.times), list(airspeed.values)) == ([0, 1, 3, 4], [1, 2, 4, 5])


@pytest.mark.parametrize("error", [-7200, 300])
def test_rows_from_before_the_clock_was_set_are_left_out(read, error):
    seconds = [*range(error, error + 8), *range(8, 20)]
    recording = read(garmin(seconds, GPSfix=["NoSoln"] * 10 + ["3D"] * 10))
    assert list(recording.columns["baro_altitude_m"].times) == list(range(12))
    assert list(recording.columns["gnss_latitude_deg"].times) == list(range(2, 12))


def test_an_older_log_gives_what_it_has(read):
    absent = dict.fromkeys(["GPSfix", "TAS", "VSpdG", "UTCOfst", "BaroA"])
    columns = read(garmin(range(5), **absent)).columns
    assert {"gnss_ve_m_s", "indicated_airspeed_m_s"} <= set(columns)
    assert not {"gnss_vd_m_s", "true_airspeed_m_s", "baro_altitude_m"} & set(columns)


def test_a_true_track_is_recognised_and_a_wrong_one_left_out(read):
    assert first_values(read(garmin(range(9), TRK=90)))["gnss_vn_m_s"] == pytest.approx(0)
    with pytest.warns(InputWarning, match="TRK does not agree"):
        assert "gnss_vn_m_s" not in read(garmin(range(9), MagVar=None)).columns


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text + "2024-03-09, 10:00:20,  +00:00, 0.0, 1", "utf-8"),
        (lambda text: text + "2024-03-09, 10:0" + "\0" * 500, "utf-8"),
        (lambda text: text.replace("\n", "\r\n\r\n"), "utf-8-sig"),
        (lambda text: text.replace(",", ";").replace(".", ","), "utf-16"),
        (lambda text: text.replace("1.00", "Aéro"), "cp1252"),
    ],
)
def test_ragged_and_saved_again_logs_read_like_clean_ones(read, change, encoding):
    text = garmin(range(20))
    clean, changed = read(text), read(change(text), encoding)
    np.testing.assert_equal(dict(changed.columns), dict(clean.columns))


def test_a_broken_row_and_an_ambiguous_date_are_reported(read):
    with pytest.warns(InputWarning, match="line 6: 1 rows"):
        read(garmin(range(9)).replace("10:00:02,", ""))
    with pytest.warns(InputWarning, match="--date"):
        assert read(garmin(range(9)).replace("2024-03-09", "3/9/24")).facts.date is None


@pytest.mark.parametrize("text", ["#airframe_info,\n", garmin([])])
def test_a_log_without_rows_is_refused(read, text):
    with pytest.raises(InputError, match=r"log\.csv: no .*Lcl Time"):
        read(text)
