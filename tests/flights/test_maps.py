import datetime
import re

import ambiance
import numpy as np
import pandas as pd
import pytest

from jaxnav import InputError, InputWarning
from jaxnav.flights import read_flight
from jaxnav.flights._columns import ACCELEROMETER, COLUMNS
from jaxnav.flights._log import read_log, read_recording
from jaxnav.flights._units import find_unit, units_for
from jaxnav.flights.readers import _formats
from jaxnav.flights.readers._recording import Facts, Recording, Signal
from tests.support import ROOT, shared_flight

pytestmark = pytest.mark.filterwarnings("error")
NAN = np.nan
LOG = "t,Left,Right,mode,note\n0,10,30,1,taxi\n0.1,20,40,2,\n0.2,30,50,,x\n0.3,40,60,1,\n"
TIMED = 'time = "t"\n'


@pytest.fixture
def read(tmp_path):
    def read(channel_map, log=LOG, **options):
        (tmp_path / "log").write_bytes(log.encode() if isinstance(log, str) else log)
        (tmp_path / "map.toml").write_text(f"format_version = 1\n{channel_map}", encoding="utf-8")
        return read_log(tmp_path / "log", tmp_path / "map.toml", **options)

    return read


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ('"left"', [10, 20, 30, 40]),
        ('{ name = "Left", unit = "km", scale = -0.1, offset = 1 }', [0, -1000, -2000, -3000]),
        ("{ sum = { Left = 0.5, Right = -1 } }", [-25, -30, -35, -40]),
        ('{ name = "Left", valid = "mode == 2" }', [NAN, 20, 30, NAN]),
        (
            '{ name = "Left", valid = "t<0.1 or mode != 2 and \'Right\' >= 6e1" }',
            [10, NAN, NAN, 40],
        ),
        ('{ name = "Left", delay_s = 0.1 }', [20, 30, 40, NAN]),
        ('{ name = "Left", delay_s = -0.2 }', [NAN, NAN, 10, 20]),
        ('{ name = "Left", delay_s = 0.05 }', [NAN, 20, NAN, 30, NAN, 40, NAN]),
    ],
)
def test_a_column_is_made_as_its_entry_says(read, entry, expected):
    table = read(f"{TIMED}columns.baro_altitude_m = {entry}").table
    np.testing.assert_allclose(table["baro_altitude_m"], expected)


@pytest.mark.parametrize(
    ("column", "unit", "value", "expected"),
    [
        ("accel_x_m_s2", "G", 1, 9.80665),
        ("accel_x_m_s2", "[ft/s²]", 1, 0.3048),
        ("accel_x_m_s2", "m s^-2", 1, 1),
        ("gyro_x_rad_s", "°/sec", 180, np.pi),
        ("gyro_x_rad_s", "degrees per second", 180, np.pi),
        ("mag_x_nT", "G", 1, 1e5),
        ("mag_x_nT", "milligauss", 1, 100),
        ("mag_x_nT", "µT", 1, 1e3),
        ("true_airspeed_m_s", "Knots", 3600, 1852),
        ("air_temperature_k", "°F", 212, 373.15),
        ("gnss_latitude_deg", "degE7", 48e7, 48),
        ("throttle_2", "percent", 50, 0.5),
        ("indicated_airspeed_m_s", "Pa", -61.25, -9.999),
        ("indicated_airspeed_m_s", "inHg", 1.959, 102.89),  # 200 kt
    ],
)
def test_units(column, unit, value, expected):
    conversion = units_for(column)[find_unit(unit, column)]
    assert conversion(np.array(float(value))) == pytest.approx(expected, rel=2e-4)


def test_every_unit_is_found_by_its_own_name_and_documented():
    words = re.split(r"[\s,]+", (ROOT / "docs/reference/logs.md").read_text(encoding="utf-8"))
    for column in COLUMNS:
        for unit in units_for(column):
            assert find_unit(unit, column) == unit
            assert unit in words


def test_pressure_becomes_pressure_altitude():
    air = ambiance.Atmosphere([-300, 0, 5000, 15000])
    altitude = units_for("baro_altitude_m")["hPa"](air.pressure / 100)
    np.testing.assert_allclose(altitude, air.H, atol=0.05)


@pytest.mark.parametrize(
    ("stamps", "date"),
    [
        (["2026-07-01T23:59:59.5Z", "2026-07-02T02:00:00+02:00"], datetime.date(2026, 7, 1)),
        (["182:23:59:59.5", "183:00:00:00.0"], None),
        (["1 Jul 2026 23:59:59.5", "2 Jul 2026 00:00:00"], datetime.date(2026, 7, 1)),
        (["23:59:59.500", "00:00:00"], None),
        (["01.07.2026 23:59:59,5", "02.07.2026 00:00:00,0"], datetime.date(2026, 7, 1)),
        (["7/1/2026 11:59:59.5 PM", "7/2/2026 12:00:00 AM"], datetime.date(2026, 7, 1)),
    ],
)
def test_time_stamps_run_through_midnight(read, stamps, date):
    log = read(TIMED + 'columns.throttle = "a"', "t;a\n" + "".join(f"{s};1\n" for s in stamps))
    assert list(log.table["time_s"]) == [86399.5, 86400]
    assert log.facts.date == date


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        ('{ name = "Left", unit = "ms" }', [0.01, 0.02, 0.03, 0.04]),
        ("{ rate_hz = 2 }", [0, 0.5, 1, 1.5]),
        ('{ name = "t", valid = "mode == 1" }', [0, 0.3]),
        ('{ name = "t", skip_last_s = 0.2 }', [0, 0.1]),
    ],
)
def test_the_time_table(read, time, expected):
    assert list(read(f'time = {time}\ncolumns.mag_x_nT = "Right"').table["time_s"]) == expected


def test_a_tilted_imu_reads_level_and_the_facts_are_kept(read):
    # Facing right with its nose 30° up, it feels gravity's reaction along its +x and -z.
    columns = "".join(f'columns.{c} = "{c[6]}"\n' for c in ACCELEROMETER)
    mounting = "installation = { imu_yaw_deg = 90, imu_pitch_deg = 30, antenna_m = [1, 0, -2] }"
    rows = "t,x,y,z\n0,5,0,-8.660254\n1,0,1,0\n"
    log = read(f"date = 2020-02-03\n{TIMED}{columns}{mounting}", rows)
    np.testing.assert_allclose(log.table[list(ACCELEROMETER)], [[0, 0, -10], [-1, 0, 0]], atol=1e-6)
    assert (log.facts.date, log.facts.antenna_b) == (datetime.date(2020, 2, 3), (1, 0, -2))
    assert log.origins["accel_x_m_s2"] == "x"


def test_a_map_corrects_a_flight_table(read):
    log = "time_s,throttle,rudder_rad,flap_rad,extra\n0,50,junk,0.1,0.2\n"
    changes = 'remove = ["rudder_rad"]\n[columns]\nthrottle.unit = "%"\naileron_rad = "extra"'
    expected = {"time_s": [0], "throttle": [0.5], "flap_rad": [0.1], "aileron_rad": [0.2]}
    assert read(changes, log).table.to_dict("list") == expected


def test_a_map_corrects_a_log_whose_channels_have_their_own_times(read, monkeypatch):
    def signal(times, values):
        return Signal(np.array(times, float), np.array(values, float))

    signals = {"a": signal([0, 1, 2, 5], [1, 2, 3, 4]), "b": signal([0.5, 1.5], [10, 20])}
    recording = Recording(Facts("test"), {"mag_x_nT": signals["b"]}, signals)
    monkeypatch.setattr(_formats._matlab, "recognises", lambda _: True)
    monkeypatch.setattr(_formats._matlab, "read", lambda _: recording)
    table = read('[columns]\nmag_x_nT.valid = "a > 1"\nmag_y_nT.sum = { a = 1, b = 1 }').table
    expected = {"time_s": [1, 1.5, 2], "mag_x_nT": [NAN, 20, NAN], "mag_y_nT": [12, NAN, 23]}
    pd.testing.assert_frame_equal(table, pd.DataFrame(expected))


@pytest.mark.parametrize(
    ("channel_map", "log"),
    [
        ('file.decimal = ","', "t;Höhe\n0;1,234\n"),
        ('file.decimal = "."', "t;Höhe\n0;1.234\n"),
        ('file.encoding = "cp850"', "t,Höhe\n0,1.234\n".encode("cp850")),
        ("file.header_line = 2", "Höhe,t\nt,Höhe\n0,1.234\n"),
        ("", "# t  Höhe\n  0   1.234\n"),
        ("", "t,Höhe\n0,1.234\n".encode("cp1252")),
    ],
)
def test_a_map_settles_the_form_of_a_file(read, channel_map, log):
    table = read(f'{TIMED}columns.mag_x_nT = "Höhe"\n{channel_map}', log).table
    assert table.to_dict("list") == {"time_s": [0], "mag_x_nT": [1.234]}


@pytest.mark.parametrize(
    ("channel_map", "message"),
    [
        ('columns.throttle = "Left"', "map.toml: time: is missing"),
        (TIMED + 'columns.throtle = "Left"', "Did you mean 'throttle'"),
        (TIMED + 'columns.throttle = "Lefft"', "columns.throttle: .*Did you mean 'Left'"),
        (TIMED + 'columns.throttle = "note"', "line 2, column 'note': 'taxi' is not a number"),
        (TIMED + 'columns.throttle = "Left"', "line 2, column 'throttle'.*4 of 4.*'unit'"),
        (TIMED + 'columns.throttle.unit = "%"', "no such column. Add 'name'"),
        (TIMED + 'columns.flap_rad = { name = "Left", unit = "kt" }', "'kt' is not a unit.*deg"),
        (TIMED + 'columns.flap_rad = { name = "t", valid = "print(1)" }', "not a condition"),
        (TIMED + 'columns.flap_rad = { name = "t", valid = "t > 1 and" }', "not a condition"),
        (TIMED + 'columns.gnss_latitude_deg = { name = "t", delay_s = 1 }', "differ in 'delay_s'"),
        (TIMED + 'columns.mag_x_nT = "t"\ninstallation.imu_yaw_deg = 9', "needs mag_x_nT, mag_y"),
        ('time = { name = "Left", unit = "day" }\ncolumns.flap_rad = "t"', "spans 720 hours"),
        ('file.encoding = "rot13"', "not an encoding"),
        ("time = “t”", "line 2.*straight quotes"),
        ("installation.imu_yaw_deg = 1,5", "line 2.*decimal point"),
        ("date = 20260701", "not a date"),
    ],
)
def test_a_fault_is_named(read, channel_map, message):
    with pytest.raises(InputError, match=message):
        read(channel_map)


def test_a_lenient_reading_keeps_impossible_values(read):
    assert read(TIMED + 'columns.throttle = "Left"', lenient=True).table["throttle"].max() == 40


def test_doubts_are_warned_of(read):
    days = "t,p\n" + "".join(f"{46206 + second / 86400},1\n" for second in range(20))
    with pytest.warns(InputWarning, match="20 rows span only.*'day'"):
        read(TIMED + 'columns.throttle = "p"', days)
    with pytest.warns(InputWarning, match="'Left' has no sample while mode == 7"):
        read(TIMED + 'columns.mag_x_nT = { name = "Left", valid = "mode == 7" }')
    with pytest.warns(InputWarning, match="'p' is read in rad/s, but the file gives it in 'deg/s'"):
        read(TIMED + 'columns.gyro_x_rad_s = "p"', "t,p\ns,deg/s\n0,1\n")


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("Flight 7\nrate,50\n\nt,p,note\ns,deg/s,\n0,1.5,a\n1,2.5,b\n2,3,c\n", ["t", "p"]),
        ("Flight 7;\n[s];[deg/s]\nt;p\n0;1,5\n1;2,5\n2;3\n", ["t", "p"]),
        ("0 1.5\n1 2.5\n2 3\n", ["column 1", "column 2"]),
    ],
)
def test_an_unknown_table_is_a_recording_by_row_number(tmp_path, content, names):
    (tmp_path / "log").write_text(content)
    recording = read_recording(tmp_path / "log")
    assert (list(recording.signals), recording.columns) == (names, {})
    np.testing.assert_array_equal(recording.signals[names[1]][:2], [[0, 1, 2], [1.5, 2.5, 3]])


def test_the_documented_map_works(read):
    page = (ROOT / "docs/how-to/logs.md").read_text(encoding="utf-8")
    example = re.findall(r"```toml\nformat_version = 1\n(.*?)```", page, re.DOTALL)[0]
    rows = "".join(f"{t},0,0,0,1013.25,1500,2,3,1,48,11\n" for t in (0, 200))
    table = read(example, "Time,p,q,r,Static,PWM3,mode,left,right,lat,lon\n" + rows).table
    assert table.loc[0, ["throttle", "baro_altitude_m", "gnss_latitude_deg"]].tolist() == [
        0.5,
        0,
        48,
    ]


@pytest.mark.parametrize(
    ("folder", "raw", "other", "reference", "first_row"),
    [
        ("thor", "thor_flight75_2012_10_10.mat", "thor_flight79_2012_10_30.mat", "thor_75", 11729),
        ("citation", "ref2018.csv.gz", "20190312a.csv.gz", "citation_2018", 6000),
    ],
)
def test_the_example_maps_agree_with_independent_tables(folder, raw, other, reference, first_row):
    path = shared_flight(f"{reference}.csv.gz")
    expected, files = read_flight(path), path.parents[1] / folder
    table, second = (
        read_flight(files / name, ROOT / "examples" / "maps" / f"{folder}.toml")
        for name in (raw, other)
    )
    assert list(table) == list(second)
    if folder == "citation":  # Its reference table leaves the GNSS delay in.
        table[table.filter(like="gnss").columns] = table.filter(like="gnss").shift(2)
    error = (table.iloc[first_row:].reset_index(drop=True) - expected).dropna(axis=1, how="all")
    for column in error:
        # The reference starts at 0 s, and has the offsets of these sensors removed.
        offset = error[column].mean() if column.startswith(("time", "mag", "baro")) else 0
        # It also has errors added to the Citation's gyros.
        tolerance = expected[column].std() * (0.1 if column.startswith("gyro") else 0.01)
        assert (error[column] - offset).abs().max() < tolerance, column
