"""A file that is not read is named for what it is, wherever it is handed over."""

import bz2
import io
import json
import lzma
import pickle
import sqlite3
import tarfile
import tomllib
import zipfile

import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from tomli_w import dumps

from jaxnav import InputError
from jaxnav.files import _limits
from jaxnav.files._schema import parse_toml, read_toml
from jaxnav.flights import read_flight
from jaxnav.flights._log import read_recording
from jaxnav.flights.wind._information import kind_of
from jaxnav.flights.wind._reach import Reach
from jaxnav.flights.wind._tables import read_series
from tests.flights.avionics_logs import garmin

pytestmark = pytest.mark.filterwarnings("ignore::jaxnav.InputWarning")
ARRAY = np.arange(40.0).reshape(20, 2)
ROWS = [{"time_s": time, "throttle": 0.5} for time in range(9)]
GGA = "$GPGGA,101500,4800.000,N,01100.000,E,1,09,1.0,500.0,M,47.0,M,,*00\r\n"


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


def zipped(name):
    def write(file):
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr(name, "time_s,throttle\n0,1\n")

    return written(write)


def tarred(file):
    content, member = garmin(range(9)).encode(), tarfile.TarInfo("log.csv")
    member.size = len(content)
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(content))


def database():
    connection = sqlite3.connect(":memory:")
    connection.execute("create table messages (stamp)")
    content = connection.serialize()
    connection.close()
    return content


def image(kind):
    return written(lambda file: Image.new("RGB", (8, 8)).save(file, kind))


FILES = [
    ("a tar archive", written(tarred)),
    ("a zip archive", zipped("log.csv")),
    ("an OpenDocument file", zipped("content.xml")),
    ("a KMZ track", zipped("doc.kml")),
    ("packed with bzip2", bz2.compress(b"time_s", 1)),
    ("packed with xz", lzma.compress(b"time_s")),
    ("a 7z archive", b"7z\xbc\xaf\x27\x1c\0\x04"),
    ("an Office file in the old format", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(16) + b">"),
    ("a NumPy array", written(lambda file: np.save(file, ARRAY))),
    ("a NumPy archive", written(lambda file: np.savez(file, ARRAY))),
    ("a Python pickle", pickle.dumps(ROWS)),
    (
        "a MATLAB file of version 4",
        written(lambda f: scipy.io.savemat(f, {"x": ARRAY}, format="4")),
    ),
    ("an SQLite database", database()),
    ("a PDF document", image("PDF")),
    ("a PNG image", image("PNG")),
    ("a JPEG image", image("JPEG")),
    *(("an image", image(kind)) for kind in ("GIF", "TIFF", "BMP")),
    ("GRIB", b"HTRE50 KWBC 010000\r\r\nGRIB\0\0\0\x02" + bytes(7) + b"\xb3"),
    ("a ROS bag", b"#ROSBAG V2.0\nE\0\0\0\x04\0\0\0op=\x03"),
    ("an MCAP recording", b"\x89MCAP0\r\n\x01\x10\0\0\0\0\0\0\0\x04"),
    ("a u-blox UBX recording", GGA.encode() + b"\xb5\x62\x01\x07\x5c\0\x10\x27\0\0\xea" * 3),
    ("a Betaflight or INAV blackbox log", b"H Product:Blackbox flight data recorder\nI\0\x01"),
    ("a recording of NMEA sentences", GGA.encode() * 9),
    ("an IGC flight record", b"AXXX001\nHFDTE010726\nB1015004800000N01100000EA0050000520\n"),
    ("a JSON file", json.dumps(ROWS).encode()),
    ("a JSON file", json.dumps({"time_s": [0, 1], "x": [1, 2]}, indent=1).encode("utf-16")),
    ("a JSON file", "\n".join(map(json.dumps, ROWS)).encode()),
    ("a JSON file", json.dumps(ARRAY.tolist(), indent=1).encode()),
    ("a KML track", b'<?xml version="1.0"?>\n<kml><coordinates>\n11,48,500\n11,49,500\n'),
    ("a GPX track", b'<?xml version="1.0"?>\n<gpx><trkpt lat="48" lon="11"/></gpx>\n'),
    ("a web page", b"\n\n<!DOCTYPE html>\n<html><title>log.csv</title></html>\n"),
    ("a Git LFS pointer", b"version https://git-lfs.github.com/spec/v1\nsize 12345\n"),
    ("a binary file of an unknown kind", b"\x07\0\x99\x01" + np.random.default_rng(0).bytes(999)),
]
READERS = {
    "log": read_flight,
    "inspected": read_recording,
    "wind": lambda path: kind_of(path) and read_series(path, Reach()),
    "settings": lambda path: read_toml(path, 1),
}


@pytest.mark.parametrize(("name", "content"), FILES, ids=[name for name, _ in FILES])
def test_a_file_is_named_for_what_it_is(tmp_path, name, content):
    (path := tmp_path / "file").write_bytes(content)
    for read in READERS.values():
        with pytest.raises(InputError, match=f"file: is {name}") as caught:
            read(path)
        assert "damaged" not in str(caught.value)


def test_a_table_that_only_begins_like_something_else_is_read(tmp_path):
    (tmp_path / "log").write_text('{"logger": "mine"}\ntime_s,throttle\n0,1\n')
    assert read_flight(tmp_path / "log")["throttle"].tolist() == [1]
    (tmp_path / "log").write_text(GGA + GGA.replace("101500", "101501"))
    (tmp_path / "map").write_text(
        'format_version = 1\ntime = "column 2"\ncolumns.gnss_height_m = "column 10"'
    )
    assert read_flight(tmp_path / "log", tmp_path / "map")["gnss_height_m"].tolist() == [500, 500]


def test_a_table_with_a_damaged_stretch_is_called_damaged(tmp_path):
    (tmp_path / "log").write_bytes(b"time_s,throttle\n0,1\n\0\0\0\n2,1\n")
    with pytest.raises(InputError, match="line 3: binary data where text should be"):
        read_flight(tmp_path / "log")


LONG_KEY = ".".join("a" * 50_000)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{LONG_KEY} = 1", "line 2: a key has more than the limit of 32 dotted parts"),
        (f"[{LONG_KEY}]", "line 2: a key has more"),
        (f"[[{LONG_KEY}]]", "line 2: a key has more"),
        (f"x = {{ {LONG_KEY} = 1 }}", "line 2: a key has more"),
        (" . ".join(["'#'", '"=\\""'] * 20_000) + " = 1", "line 2: a key has more"),
        (f'x = """\n"""" \n{LONG_KEY} = 1', "line 4: a key has more"),
        ("x = " + "[" * 50_000, "line 2: brackets nest deeper than the limit of 32"),
        ("x = " + "{a=" * 50_000, "line 2: brackets nest deeper"),
        ("".join(f"k{i}{'.a' * 30} = 1\n" for i in range(4000)), "limit of 100,000 tables"),
        ("```toml\n", "Delete the lines with ```"),
        ("duration_s: 60\n", "not key: value"),
    ],
    ids=range(11),
)
def test_toml_beyond_the_limits_or_with_a_slip_is_refused(tmp_path, text, message):
    (tmp_path / "a.toml").write_text(f"format_version = 1\n{text}")
    with pytest.raises(InputError, match=rf"a\.toml.*{message}"):
        read_toml(tmp_path / "a.toml", 1)


TEXTS = st.lists(st.sampled_from([*"a#=\"'\\\n", "." * 40, "[" * 40, '"""', "'''"])).map("".join)
VALUES = st.recursive(
    TEXTS | st.floats(allow_nan=False),
    lambda inner: st.lists(inner) | st.dictionaries(TEXTS, inner),
    max_leaves=10,
)


@given(st.dictionaries(TEXTS, VALUES), st.booleans())
def test_dots_and_brackets_in_strings_and_numbers_do_not_count(content, multiline):
    text = dumps(content, multiline_strings=multiline) + f"# {'.' * 2 * _limits.TOML_DEPTH}"
    assert parse_toml(text, "a.toml") == tomllib.loads(text)
