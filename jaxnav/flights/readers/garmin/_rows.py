"""The cells of a Garmin log.

Avionics lose power while they write, and a G3X varies the length of its rows. So a broken row or
cell is left out here, where in a table that someone exported it would be an error.
"""

import csv
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from jaxnav._errors import InputError, warn
from jaxnav.files import _limits
from jaxnav.files._content import text_blocks
from jaxnav.flights.readers._recording import Values
from jaxnav.flights.readers.text._workbook import Workbook, is_workbook

CLOCK, DATE, OFFSET, FIX = "Lcl Time", "Lcl Date", "UTCOfst", "GPSfix"
AS_WRITTEN = "Use the file as the avionics wrote it."
_LINES_SEARCHED_FOR_HEADER = 20
_ROWS_AT_ONCE = 2000

Lines = Iterator[tuple[int, str]]


def read_cells(path: Path) -> tuple[pd.DataFrame, dict[str, Values], dict[str, str]]:
    """The clock and the kind of fix as text, every column that has numbers, and their units."""
    lines = enumerate((s for block in _blocks(path) for s in block.splitlines()), start=1)
    delimiter, names, units, least = _header(path, lines)
    places = {name: names.index(name) for name in names if name}
    rows = _whole_rows(path, lines, delimiter, least, len(names))
    texts: dict[str, list[str]] = {n: [] for n in (CLOCK, DATE, OFFSET, FIX) if n in places}
    parts: dict[str, list[Values]] = {name: [] for name in places if name not in texts}
    while block := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        columns = list(zip(*block, strict=True))
        for name, cells in texts.items():
            cells += columns[places[name]]
        for name, blocks in parts.items():
            blocks.append(_numbers(columns[places[name]]))
        _limits.check_size(path, rows=len(texts[CLOCK]), values=len(texts[CLOCK]) * len(names))
    numbers = {name: np.concatenate(blocks) for name, blocks in parts.items() if blocks}
    filled = {name: values for name, values in numbers.items() if np.isfinite(values).any()}
    stated = {name: units[places[name]] for name in filled if units[places[name]]}
    return pd.DataFrame(texts, dtype=object), filled, stated


def _blocks(path: Path) -> Iterator[str]:
    if not is_workbook(path):
        return text_blocks(path)
    workbook = Workbook(path)
    return workbook.text_blocks(workbook.titles[0])


def _header(path: Path, lines: Lines) -> tuple[str, list[str], list[str], int]:
    """The delimiter, the columns' names and units, and how many cells each row must have."""
    above = ""
    for _, line in itertools.islice(lines, _LINES_SEARCHED_FOR_HEADER):
        delimiter = max(",;\t", key=line.count)
        names = _split(line, delimiter)
        if CLOCK in names:
            least = max(i for i, name in enumerate(names, start=1) if name)
            upper = _split(above, delimiter)
            units = upper if "yyy" in upper[0] or "hh:mm:ss" in upper else []
            if any(cell.endswith("(hh:mm:ss)") for cell in upper) or upper[0].startswith("Date"):
                # A G3X has long names there, as in "GPS Altitude (ft)", and some columns no other.
                pairs = itertools.zip_longest(names, upper, fillvalue="")
                names = [short or long for short, long in pairs]
                units = ["".join(re.findall(r"\(([^()]*)\)$", long)) for long in upper]
            _limits.check_size(path, channels=len(names))
            return delimiter, names, units + [""] * len(names), least
        above = line if line.strip(delimiter + " ") else above
    raise InputError(f"{path}: no line names the column '{CLOCK}'. {AS_WRITTEN}")


def _whole_rows(
    path: Path, lines: Lines, delimiter: str, least: int, width: int
) -> Iterator[list[str]]:
    broken, first_broken, last_is_broken = 0, 0, False
    for number, line in lines:
        row = _split(line, delimiter)
        if not any(row):
            continue
        last_is_broken = len(row) < least or any(row[width:])
        if last_is_broken:
            broken, first_broken = broken + 1, first_broken or number
        else:
            yield (row + [""] * (width - len(row)))[:width]
    if broken > last_is_broken:
        warn(
            f"{path}, line {first_broken}: {broken} rows do not have the header's {width} cells, "
            "and are left out."
        )


def _split(line: str, delimiter: str) -> list[str]:
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _numbers(cells: tuple[str, ...]) -> Values:
    """Garmin never groups thousands, so a comma is a spreadsheet's decimal mark."""
    values = pd.to_numeric([cell.replace(",", ".") for cell in cells], errors="coerce")
    return np.asarray(values, dtype=float)
