"""However a table is saved or damaged, it is read rightly or refused."""

import gzip
import warnings
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxnav import InputError, InputWarning
from jaxnav.files import _content as _files
from jaxnav.files import _limits
from jaxnav.flights import read_flight

_RANDOM = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "time_s": np.arange(40) / 50,
        "gnss_latitude_deg": np.where(np.arange(40) % 5, np.nan, 48.1234),
        "accel_z_m_s2": _RANDOM.normal(-9.8, 1, 40).round(3),
        "baro_altitude_m": _RANDOM.uniform(1000, 2000, 40).round(2),
    }
)
TEXT = TABLE.to_csv(index=False, float_format="%.4f", lineterminator="\n")
MAP = """format_version = 1
date = 2026-07-01
remove = ["gnss_latitude_deg"]
file = { delimiter = ",", encoding = "utf-8", header_line = 1 }
time = { name = "time_s", unit = "s", valid = "time_s >= 0", skip_last_s = 0.1 }
columns.flap_rad = { sum = { time_s = 1 }, unit = "deg", delay_s = 0.1, time = { rate_hz = 5 } }
installation = { antenna_m = [1, 2, 3] }
"""
SCRAPS = st.sampled_from([*'\0\n\r\t ,;."#-e9=:{[ä\x1f', "", "\n\n", "1e999", "12:00:00"])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("text")

    def read(data, channel_map=None):
        """The table, and the warnings."""
        (folder / "log").write_bytes(data.encode() if isinstance(data, str) else data)
        (folder / "map").write_text(channel_map or "", encoding="utf-8")
        # Small blocks put their joints everywhere.
        with (
            warnings.catch_warnings(record=True) as caught,
            mock.patch.object(_files, "_BLOCK", 601),
        ):
            warnings.simplefilter("error")
            warnings.simplefilter("always", InputWarning)
            return read_flight(folder / "log", channel_map and folder / "map"), caught

    return read


@given(
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", ",,"]),
    cell=st.sampled_from(["{}", " {} ", '"{}"']),
    spelling=st.sampled_from([str, str.upper, lambda name: name.replace("_", " ").title()]),
    title=st.sampled_from(["", "Flüge; 7, runway 09\n\n", "sep={0}\n", "Flight 7{0}{0}{0}\n"]),
    units=st.booleans(),
    trailing=st.booleans(),
    filler=st.sampled_from(["", "{0}{0}{0}", "# 1 turn", "header", "repeat"]),
    place=st.integers(2, 40),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    ending=st.sampled_from(["", "\n", "\n\n", "\n\0\0\0"]),
    packed=st.booleans(),
)
def test_every_way_of_saving_gives_the_same_table(
    read,
    marks,
    cell,
    spelling,
    title,
    units,
    trailing,
    filler,
    place,
    newline,
    encoding,
    ending,
    packed,
):
    delimiter, decimal = marks
    cell = '"{}"' if delimiter == decimal else cell
    rows = [line.split(",") for line in TEXT.splitlines()]
    rows[:1] = [map(spelling, rows[0]), *[["s", "°", "m/s²", "[m]"]] * units]
    lines = [delimiter.join(cell.format(c.replace(".", decimal)) for c in row) for row in rows]
    lines = [line + delimiter * trailing for line in lines]
    lines.insert(place, {"header": lines[0], "repeat": lines[place]}.get(filler, filler))
    text = (title + "\n".join(lines) + ending).format(delimiter)
    data = text.replace("\n", newline).encode(encoding)
    table, caught = read(gzip.compress(data) if packed else data)
    pd.testing.assert_frame_equal(table, TABLE, check_exact=True)
    assert all(not ending and "may be cut short" in str(each.message) for each in caught)


@given(length=st.integers(0, len(TEXT)), encoding=st.sampled_from(["utf-8", "utf-16"]))
def test_a_file_cut_anywhere_gives_its_whole_rows(read, length, encoding):
    rows = TEXT[: length + 1].count("\n") - 1
    try:
        table, caught = read(TEXT[:length].encode(encoding))
    except InputError:
        assert rows < 1
        return
    table = table.reindex(columns=TABLE.columns)
    if table["baro_altitude_m"].count() > rows:
        assert "may be cut short" in str(caught[0].message)
    pd.testing.assert_frame_equal(table[:rows], TABLE[:rows], check_exact=True)


@given(st.integers(TEXT.index("\n") + 1, len(TEXT) - 1), st.integers(0, 3), SCRAPS)
def test_damage_stays_in_its_rows(read, place, lost, scrap):
    try:
        table, _ = read(TEXT[:place] + scrap + TEXT[place + lost :])
    except InputError as error:
        assert "log" in str(error)  # noqa: PT017
        return
    assert (np.diff(table["time_s"]) > 0).all()
    assert len(table.merge(TABLE)) >= len(TABLE) - 2


@given(st.binary(max_size=200) | st.lists(SCRAPS | st.just("time_s")).map("".join))
def test_rubbish_is_refused_or_is_a_table(read, data):
    try:
        table, _ = read(data)
    except InputError:
        return
    assert np.isfinite(table["time_s"]).all()


@given(st.integers(0, len(MAP)), st.integers(0, 6), SCRAPS)
def test_a_damaged_map_is_used_or_refused(read, place, lost, scrap):
    try:
        table, _ = read(TEXT, MAP[:place] + scrap + MAP[place + lost :])
    except InputError:
        return
    assert (np.diff(table["time_s"]) > 0).all()


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("ROWS", 39, "39 rows"),
        ("CHANNELS", 3, "3 channels"),
        ("VALUES", 100, "100 values"),
        ("LINE_LENGTH", 20, "line 1: longer than the limit of 20"),
        ("HOURS", 1e-4, "spans 0.0002167 hours"),
    ],
)
def test_limits_are_enforced(read, monkeypatch, limit, value, message):
    monkeypatch.setattr(_limits, limit, value)
    with pytest.raises(InputError, match=message):
        read(TEXT)


def test_large_files_are_refused_without_being_read(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(_limits.LOG_BYTES + 1)
    with pytest.raises(InputError, match="limit of 8 GiB"):
        read_flight(tmp_path / "huge")
    (tmp_path / "bomb").write_bytes(gzip.compress(b"\n" * 2**22) * 1000)
    with pytest.raises(InputError, match="200 times its size"):
        _files.read_bytes(tmp_path / "bomb")
    (tmp_path / "map").write_text("#\n" * _limits.TOML_BYTES)
    with pytest.raises(InputError, match="map: larger than the limit of 4 MiB"):
        read_flight(tmp_path / "huge", map=tmp_path / "map")


def test_a_code_fence_is_not_taken_for_a_row_that_was_cut_short(read):
    table, caught = read(f"```csv\n{TEXT}```\n")
    pd.testing.assert_frame_equal(table, TABLE)
    assert not caught
