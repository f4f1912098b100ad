import gzip

import numpy as np
import pandas as pd
import pytest

from jaxnav import InputError, InputWarning
from jaxnav.files._content import replacing
from jaxnav.flights import read_flight
from jaxnav.flights._table import write_table

PLAIN = "time_s,accel_x_m_s2,mag_x_nT\n0,0.25,\n0.5,-1.5,20000.5\n"
EXPECTED = pd.DataFrame(
    {"time_s": [0, 0.5], "accel_x_m_s2": [0.25, -1.5], "mag_x_nT": [np.nan, 20000.5]}
)


def read(tmp_path, content):
    path = tmp_path / "log.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_flight(path)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        gzip.compress(PLAIN.encode(), mtime=0),
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", " , ").upper(),
        PLAIN.replace("0.25,", '"0.25",NaN').replace("-", "−"),
        "Flight 7, runway 09\n\n" + PLAIN.replace("\n0.5", "\n,,\n# turn\n0.5") + "\n\n",
    ],
    ids=["plain", "gzip", "windows", "utf-16", "semicolons", "spaced", "spelling", "title"],
)
def test_every_way_of_saving_gives_the_same_table(tmp_path, content):
    pd.testing.assert_frame_equal(read(tmp_path, content), EXPECTED)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (b"PK\x03\x04", "Unpack it, or save the sheet as CSV"),
        ("time_s;mag_x_nT\n0,5;19.509\n", "line 2.*'19.509'.*decimals or thousands"),
        ("t,throttle\n0,1\n", "'time_s' is missing.*--map"),
        ("time_s,throttle\n", "no rows"),
        ("time_s,throttle,throttle\n0,1,1\n", "'throttle' appears twice"),
        ("time_s,throttle\n0,1\n\n1,full\n", "line 4, column 'throttle': 'full' is not a number"),
        ("time_s,throttle\n0,75\n", "line 2, column 'throttle'.*from 0 to 1"),
        ("time_s,mag_x_nT\n0,inf\n", "line 2.*not possible"),
        ("time_s;mag_x_nT\n0;19,509\n", "line 2.*'19,509' is not a number"),
        ("time_s,throttle\n0,1\n2,1\n1,1\n", "line 4: 'time_s' goes from 2.0 to 1.0"),
        ("time_s,throttle\n,1\n", "line 2: 'time_s' is empty"),
        ("time_s,throttle\n0,1\n#N/A,1\n", "line 3: 'time_s' is empty"),
        ("time_s,throttle\n0,1\n#DIV/0!,1\n", "line 3.*not a number"),
        ("time_s,throttle\n0,0,5\n1,1\n", "line 2: 3 cells"),
        ("time_s,throttle\n0\n1,1\n", "line 2: 1 cells"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], "damaged gzip"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, content, message):
    with pytest.raises(InputError, match=f"log.csv.*{message}"):
        read(tmp_path, content)


def test_an_unknown_column_and_a_cut_row_are_left_out_with_a_warning(tmp_path):
    with pytest.warns(InputWarning) as caught:
        table = read(tmp_path, "time_s,throtle,flap_rad\n0,1,0.1\n1,0.")
    assert table.to_dict("list") == {"time_s": [0], "flap_rad": [0.1]}
    assert "Did you mean 'throttle'" in str(caught[1].message)
    assert "line 3: the last row is cut short" in str(caught[0].message)


@pytest.mark.filterwarnings("error")
def test_rows_of_one_instant_are_merged(tmp_path):
    content = PLAIN.replace("0.5,-1.5,", "0.5,-1.5,\n0.5,-1.5,\n0.5,,")
    pd.testing.assert_frame_equal(read(tmp_path, content), EXPECTED)


@pytest.mark.parametrize(
    ("last_rows", "kept", "message"),
    [
        ("19,0.50\n", 20, "line 22: a time stamp repeats with different values of 'throttle'"),
        ("19,0.50\n" * 9, 20, "coarser than the sampling.*'rate_hz'"),
        ("20,7.00\n", 20, r"line 22, column 'throttle': 7 is not possible \(1 of 21"),
        ("20,0.2", 20, "line 22: the last row is cut short"),
        ("20,0\n21,0.2", 22, "line 23: .*its last number, 0.2, may be cut short"),
    ],
)
def test_doubtful_rows_are_warned_of(tmp_path, last_rows, kept, message):
    rows = "".join(f"{second},0.25\n" for second in range(20))
    with pytest.warns(InputWarning, match=message):
        throttle = read(tmp_path, f"time_s,throttle\n{rows}{last_rows}")["throttle"]
    assert (throttle.count(), throttle.max()) == (kept, 0.25)


def test_written_text_is_no_formula(tmp_path):
    write_table(pd.DataFrame({"=A1": ["@SUM(B1)", "fine"], "x": [-1.5, 2]}), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().split() == ["'=A1,x", "'@SUM(B1),-1.5", "fine,2.0"]


def test_a_written_table_reads_back_exactly(tmp_path):
    write_table(EXPECTED / 3, tmp_path / "log.csv.gz")
    pd.testing.assert_frame_equal(
        read_flight(tmp_path / "log.csv.gz"), EXPECTED / 3, rtol=0, atol=0
    )


def test_a_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "track.csv"
    path.write_text("old")

    def write_half():
        with replacing(path) as scratch:
            scratch.write_text("ne")
            raise OSError("disk full")

    with pytest.raises(OSError, match="disk full"):
        write_half()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_an_empty_cell_among_numbers_written_as_text_is_no_sample(tmp_path):
    table = read(tmp_path, "time_s,aileron_rad,throttle\n0,−0.1,true\n1,,1\n2,0.1,\n")
    np.testing.assert_array_equal(table["aileron_rad"], [-0.1, np.nan, 0.1])
    np.testing.assert_array_equal(table["throttle"], [1, 1, np.nan])
