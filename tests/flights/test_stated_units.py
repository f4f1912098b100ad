"""Units, rates and labels that a file states."""

import h5py
import numpy as np
import pytest

from jaxnav import InputError, InputWarning
from jaxnav.flights import read_flight
from jaxnav.flights._log import read_recording
from jaxnav.flights._units import find_unit
from tests.flights.avionics_logs import garmin
from tests.flights.test_matlab import version_5, version_7_3

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def read(log, channel_map=None):
        (tmp_path / "log").write_bytes(log.encode() if isinstance(log, str) else log)
        (tmp_path / "map").write_text(f"format_version = 1\n{channel_map}")
        return read_flight(tmp_path / "log", channel_map and tmp_path / "map")

    return read


def garmin_with_units(units, long_names=False, **changes):
    """A G1000 has a row of units, and a G3X a row of long names that end in them."""
    title, _, header, *rows = garmin(range(20), **changes).split("\n")
    names = [name.strip() for name in header.split(",")]
    cells = ["#yyy-mm-dd", "hh:mm:ss", *(units.get(name, "") for name in names[2:])]
    if long_names:
        cells = [f"Long {name} ({units[name]})" if name in units else name for name in names]
        cells[:2] = "Date (yyyy-mm-dd)", "Time (hh:mm:ss)"
    return "\n".join([title, ", ".join(cells), header, *rows])


USUAL = {"Latitude": "degrees", "AltB": "ft Baro", "BaroA": "inch", "AltMSL": "ft msl"}
USUAL |= {"OAT": "deg C", "IAS": "kt", "HDG": "deg", "AltGPS": "ft wgs", "VSpdG": "fpm"}


@pytest.mark.parametrize("long_names", [False, True])
@pytest.mark.parametrize(
    ("field", "unit", "value"),
    [
        ("OAT", "deg F", 41),
        ("AltB", "m Baro", 1524),
        ("AltMSL", "mt msl", 1554.48),
        ("BaroA", "hPa", 1030.14),
        ("BaroA", "mb", 1030.14),
        ("BaroA", "inch Hg", 30.42),
        ("IAS", "mph", 103.570),
        ("TAS", "km/h", 181.496),
        ("GndSpd", "kph", 185.2),
        ("VSpdG", "m/sec", 3.048),
        ("HDG", "rad", 1.308997),
    ],
)
def test_a_garmin_log_is_the_same_in_any_unit(read, field, unit, value, long_names):
    log = garmin_with_units(USUAL | {field: unit}, long_names, **{field: value})
    np.testing.assert_allclose(read(log), read(garmin(range(20))), rtol=1e-5, atol=1e-9)


def test_a_garmin_column_in_an_unknown_unit_is_left_to_a_map(read):
    log = garmin_with_units(USUAL | {"OAT": "counts"})
    with pytest.warns(InputWarning, match="'OAT' is left out, since its unit 'counts'"):
        assert "air_temperature_k" not in read(log)


def test_a_map_sees_a_garmin_log_as_it_is_written(read):
    log = garmin_with_units(USUAL | {"OAT": "deg F"}, OAT=41)
    entry = 'columns.air_temperature_k = { name = "OAT", unit = "%s" }'
    assert read(log, entry % "degF")["air_temperature_k"][0] == pytest.approx(278.15)
    with pytest.warns(InputWarning, match="read in degC, but the file gives it in 'deg F'"):
        read(log, entry % "degC")


@pytest.mark.parametrize(
    ("text", "column", "unit"),
    [
        ("IN", "baro_altitude_m", "inHg"),
        ("MB", "baro_altitude_m", "mbar"),
        ("%RPM", "throttle", "%"),
        ("DEG/SEC", "gyro_x_rad_s", "deg/s"),
        ("G's", "accel_x_m_s2", "g"),
        ("Gs", "mag_x_nT", "gauss"),
        ("mT", "mag_x_nT", "mT"),
        ("deg_C", "air_temperature_k", "degC"),
        ("DEG", "air_temperature_k", None),
    ],
)
def test_the_spellings_of_recorders(text, column, unit):
    assert find_unit(text, column) == unit


def channel(values, rate, unit):
    return {"data": np.array(values, float), "Rate": rate, "Units": unit, "Description": "A thing"}


RECORDER = version_5(
    {
        "ALT": channel([1000, 2000, 3000, 4000], 2, "FEET"),
        "TAS": channel([100, 200], 1, "KNOTS"),
        "LONG": channel([0.1, 0.2], 1, "G"),
        "WOW": channel([1, 0], 1, ""),
    }
)


def test_channels_are_read_at_their_stated_rates(read):
    table = read(
        RECORDER,
        'columns.baro_altitude_m = { name = "ALT", unit = "ft", valid = "WOW == 0" }\n'
        'columns.true_airspeed_m_s = { name = "TAS.data", unit = "kt" }',
    )
    expected = [[0, 1, 1.5], [np.nan, 914.4, 1219.2], [51.4444, 102.8889, np.nan]]
    np.testing.assert_allclose(table.T, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("entry", "first", "message"),
    [
        ('baro_altitude_m = "ALT.data"', 1000, "read in m, but .* 'FEET'.* unit = \"ft\""),
        ('baro_altitude_m = { name = "ALT.data", scale = -1 }', -1000, "'FEET'"),
        ('baro_altitude_m = { name = "ALT.data", scale = 1.02 }', 1020, "'FEET'"),
        ('baro_altitude_m = { sum = { "ALT.data" = 1 } }', 1000, "'FEET'"),
        ('gnss_longitude_deg = "LONG"', 0.1, "gives it in 'G', which does not fit"),
        ('accel_x_m_s2 = { name = "LONG", unit = "g", time.rate_hz = 4 }', 0.980665, "as 1 Hz"),
    ],
)
def test_a_map_keeps_its_meaning_and_is_told_what_the_file_states(read, entry, first, message):
    with pytest.warns(InputWarning, match=message):
        assert read(RECORDER, f"columns.{entry}").iloc[0, 1] == pytest.approx(first)


@pytest.mark.parametrize(
    ("header", "entry"),
    [
        ("t,x\ns,ft", 'baro_altitude_m = { name = "x", scale = 0.3048 }'),
        ("t,x\ns,deg C", 'air_temperature_k = { name = "x", offset = 273.15 }'),
        ("t,x\ns,deg", 'air_temperature_k = { name = "x", unit = "degC" }'),
    ],
)
def test_a_map_that_converts_by_itself_gets_no_warning(read, header, entry):
    assert len(read(f"{header}\n0,10\n1,11\n", f'time = "t"\ncolumns.{entry}')) == 2


def test_a_unit_in_a_name_is_stated_too(read):
    with pytest.warns(InputWarning, match="read in m, but the file gives it in 'ft'"):
        read("t,Alt (ft)\n0,10\n", 'time = "t"\ncolumns.baro_altitude_m = "Alt (ft)"')


MATRIX = np.arange(10.0).reshape(5, 2)
NAMES, UNITS = np.array(["time", "alt"], object), np.array(["s", "ft"], object)
CHANNELS = np.array(
    [(MATRIX[:, 0], "time", "s"), (MATRIX[:, 1], "alt", "ft")],
    [("values", object), ("name", object), ("unit", object)],
)


def with_lists(file):
    """Version 7.3 keeps text as UTF-16, and a cell as references to hidden variables."""
    hidden = file.create_group("#refs#")
    for name, texts in {"labels": NAMES, "units": UNITS}.items():
        cell = file.create_dataset(name, (len(texts), 1), h5py.ref_dtype)
        cell.attrs["MATLAB_class"] = np.bytes_("cell")
        for i, text in enumerate(texts):
            entry = hidden.create_dataset(text, data=np.array([[ord(c)] for c in text], np.uint16))
            entry.attrs["MATLAB_class"] = np.bytes_("char")
            cell[i, 0] = entry.ref


LAYOUTS = {
    "cells": version_5({"data": MATRIX, "labels": NAMES, "units": UNITS}),
    "rows": version_5({"log": {"x": MATRIX.T, "colheaders": ["time", "alt"], "u": ["s", "ft"]}}),
    "named": version_5({"a": MATRIX, "b": -MATRIX, "a_names": NAMES, "a_units": UNITS}),
    "suffix": version_5({"time": MATRIX[:, 0], "alt": MATRIX[:, 1], "alt_unit": "ft"}),
    "struct": version_5({"time": MATRIX[:, 0], "alt": MATRIX[:, 1], "units": {"alt": "ft"}}),
    "struct array": version_5({"channels": CHANNELS}),
    "7.3": version_7_3({"data": MATRIX}, with_lists),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_labels_name_the_channels_of_a_matlab_file(read, layout):
    with pytest.warns(InputWarning, match="the file gives it in 'ft'"):
        table = read(LAYOUTS[layout], 'time = "time"\ncolumns.baro_altitude_m = "alt"')
    np.testing.assert_array_equal(table, MATRIX)


def test_an_empty_entry_keeps_its_place_in_a_list(tmp_path):
    units = np.array([np.empty(0), "", "ft"], object)
    (tmp_path / "log").write_bytes(version_5({"data": np.ones((5, 3)), "units": units}))
    assert read_recording(tmp_path / "log").units == {"data(:,3)": "ft"}


def test_a_label_takes_no_name_from_a_variable_and_an_unclear_list_is_not_used(read):
    channel_map = 'time = "data(:,1)"\ncolumns.baro_altitude_m = "alt"'
    log = version_5({"data": MATRIX, "labels": NAMES, "air": {"alt": 7 * np.ones(5)}})
    assert set(read(log, channel_map)["baro_altitude_m"]) == {7}
    with pytest.raises(InputError, match="has no channel 'alt'"):
        read(version_5({"data": MATRIX, "other": -MATRIX, "labels": NAMES}), channel_map)
