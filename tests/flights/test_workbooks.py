"""Tables in Excel workbooks."""

import datetime
import gzip
import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxnav import InputError, InputWarning
from jaxnav.flights import read_flight
from jaxnav.flights._log import read_log
from jaxnav.flights.wind._reach import Reach
from jaxnav.flights.wind._tables import has_places, read_series
from tests.flights.avionics_logs import garmin

pytestmark = pytest.mark.filterwarnings("error")
ROWS = [["time_s", "throttle", "baro_altitude_m"], [0, 0.25, None], [0.5, 1e-5, 1234.567]]
EXPECTED = pd.DataFrame(ROWS[1:], columns=ROWS[0], dtype=float)
SHEET = "xl/worksheets/sheet1.xml"


def workbook(*sheets, hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets, start=1):
        sheet = book.create_sheet(f"Sheet{number}")
        sheet.sheet_state = "hidden" if number in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def edited(content, change, member=SHEET):
    """With the XML of one member changed, as other programs would write it."""
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    return file.getvalue()


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workbooks")

    def save(content, name="log"):
        (folder / name).write_bytes(content)
        return folder / name

    return save


PLAIN = workbook(ROWS)
FORMS = {
    "plain": PLAIN,
    "gzipped": gzip.compress(PLAIN),
    "offset": workbook([['Flight "7"'], [], *([None, *row] for row in ROWS)]),
    "notes first": workbook([["Notes"], ["Mass", 1200], ["Crew", 2]], ROWS, []),
    "hidden": workbook([ROWS[0], [7, 1, 1]], ROWS, hidden=[1]),
    "text": workbook([[None if c is None else str(c) for c in row] for row in ROWS]),
    "one column": workbook([[line] for line in EXPECTED.to_csv(index=False).splitlines()]),
    "wrong size": edited(PLAIN, lambda xml: xml.replace(b"A1:C3", b"A1:A1")),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_workbook_gives_the_table(save, form):
    pd.testing.assert_frame_equal(read_flight(save(FORMS[form])), EXPECTED, check_exact=True)


def test_a_long_sheet_is_read_whole_and_a_fault_is_named_by_its_row(save):
    rows = [ROWS[0], *([i / 10, 0.5, 1000 + i] for i in range(2500))]
    assert read_flight(save(workbook(rows)))["baro_altitude_m"].tolist() == [*range(1000, 3500)]
    rows[2300][1] = "#DIV/0!"
    with pytest.raises(InputError, match="line 2301, column 'throttle': '#DIV/0!'"):
        read_flight(save(workbook(rows)))


def test_a_map_for_the_same_table_as_text_fits_and_dates_are_stamps(save):
    start = datetime.datetime(2026, 7, 1, 23, 59, 59, 500_000)
    rows = [["When", "Höhe"], [start, 1.234], [start + datetime.timedelta(seconds=0.5), 2]]
    text = 'format_version = 1\ntime = "When"\ncolumns.baro_altitude_m = "Höhe"\n'
    text += 'file = { delimiter = ";", decimal = "," }'
    log = read_log(save(workbook(rows)), save(text.encode(), "map"))
    assert log.table.to_numpy().tolist() == [[86399.5, 1.234], [86400, 2]]
    assert (log.facts.format, log.facts.date) == ("Excel", start.date())


def test_a_second_table_is_not_passed_over_in_silence(save):
    with pytest.warns(InputWarning, match="only the sheet 'Sheet1' is read, not 'Sheet2'"):
        read_flight(save(workbook(ROWS, [["time_s", "flap_rad"], [0, 0.1]])))


def test_a_formula_gives_its_result_and_is_refused_without_one(save):
    content = workbook([*ROWS[:2], [0.5, "=B2*2", 1]])
    with pytest.raises(InputError, match=r"line 3, column 'throttle': '=B2\*2' is a formula"):
        read_flight(save(content))

    def calculate(xml):
        return re.sub(rb"<v></v>|<v ?/>", b"<v>0.5</v>", xml)

    assert read_flight(save(edited(content, calculate)))["throttle"].tolist() == [0.25, 0.5]
    blank = edited(content, lambda xml: xml.replace(b'r="B3"', b'r="B3" t="str"'))
    assert read_flight(save(blank))["throttle"].count() == 1


def test_a_wind_series_and_a_garmin_log_may_be_workbooks(save):
    header = ["time_s", "wind_n_m_s", "wind_e_m_s"]
    path = save(workbook([header, [datetime.time(9, 30), 1, 2], [datetime.time(9, 40), 3, 4.5]]))
    series = read_series(path, Reach(datetime.datetime(2026, 7, 1, 9, 30)))
    assert (series.times[2], series.winds_n[1, 2], has_places(path)) == (600, 4.5, False)
    text = garmin(range(20))
    expected = read_flight(save(text.encode()))
    table = read_flight(save(workbook([line.split(",") for line in text.splitlines()])))
    pd.testing.assert_frame_equal(table, expected)


def test_a_strict_workbook_is_not_called_damaged(save):
    usual, strict = (
        b"schemas.openxmlformats.org/spreadsheetml/2006",
        b"purl.oclc.org/ooxml/spreadsheetml",
    )
    content = edited(PLAIN, lambda xml: xml.replace(usual, strict), "xl/workbook.xml")
    with pytest.raises(InputError, match="is a Strict Open XML workbook"):
        read_flight(save(content))


def test_bombs_are_refused(save):
    with pytest.raises(InputError, match="200 times its size"):
        read_flight(save(edited(PLAIN, lambda xml: xml + b" " * 2**27)))
    far = edited(PLAIN, lambda xml: xml.replace(b'<row r="3"', b'<row r="4000000000"'))
    with pytest.raises(InputError, match="more rows than a sheet can hold"):
        read_flight(save(far))
    with pytest.raises(InputError, match="limit of 10,000 channels"):
        read_flight(save(edited(PLAIN, lambda xml: xml.replace(b'r="C3"', b'r="XFD3"'))))


@given(where=st.floats(0, 1, exclude_max=True), byte=st.none() | st.integers(0, 255))
def test_a_damaged_workbook_is_read_rightly_or_refused(save, where, byte):
    place = int(where * len(PLAIN))
    rest = b"" if byte is None else bytes([byte]) + PLAIN[place + 1 :]
    try:
        table = read_flight(save(PLAIN[:place] + rest))
    except InputError:
        return
    np.testing.assert_array_equal(table, EXPECTED)
