"""Finding the delimiter, the header and the first row of data in delimited text."""

import csv
import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from jaxnav._errors import InputError
from jaxnav.files import _limits
from jaxnav.flights._units import is_unit
from jaxnav.flights.maps._names import plain
from jaxnav.flights.maps._schema import FileTable

# Where two fit equally well, the earlier is less likely to be there by chance.
_DELIMITERS = "\t;|, "
_LINES_SEARCHED, _CHARACTERS_SEARCHED = 1000, 2**18
_NUMBERS = re.compile(r"[-+.,;|eE0-9 \t]{50,}")
_VALUE = re.compile(r"[-+−]?(\d+(\.\d*|,\d+)?|\.\d+)([eE][-+]?\d+)?|[-\d./T ]*\d:\d\d[\d:.,+Z-]*")


class Layout(NamedTuple):
    delimiter: str
    """A space stands for any run of spaces and tabs."""
    names: list[str]
    units: list[str]
    """From a row of units next to the header, if there is one."""
    heading: list[str]
    """The lines above the data."""


def find_layout(path: Path, text: str, given: FileTable, expected: Collection[str]) -> Layout:
    """The header is the line with most `expected` names, or else the fullest above the data."""
    lines = text.split("\n", _LINES_SEARCHED + 1)[: _LINES_SEARCHED + 1]
    del lines[max(text.count("\n", 0, _CHARACTERS_SEARCHED) + 3, (given.header_line or 0) + 3) :]
    declared = re.match(r'"?sep=([\t;|, ])', text, re.IGNORECASE)
    delimiters = given.delimiter or (declared[1] if declared else _DELIMITERS)
    wanted = {plain(name) for name in expected}
    splits = {delimiter: [_cells(line, delimiter) for line in lines] for delimiter in delimiters}
    named = {delimiter: _count_names(rows, wanted) for delimiter, rows in splits.items()}

    def fit(delimiter: str) -> tuple[int, bool, int]:
        values = sum(_count_values(row) for row in splits[delimiter][-30:] if len(row) > 1)
        # Spaces also part the words of titles, and pad the cells between other delimiters.
        names = max(named[delimiter]) if values or delimiter != " " else 0
        return names, values > 0 and delimiter != " ", values

    delimiter = max(delimiters, key=fit)
    rows = splits[delimiter]
    header = _header(path, rows, named[delimiter], given.header_line)
    if header is None:
        start = _first_data(rows) or 0
        names, units = [f"column {i + 1}" for i in range(len(rows[start]))], []
    else:
        names, start = [rows[header][0].lstrip("#% "), *rows[header][1:]], header + 1
        while start < len(rows) and _is_note(rows[start]):
            start += 1
        nearby = [*rows[header + 1 : start], *rows[max(header - 1, 0) : header]]
        units = next((row for row in nearby if _is_units(row) and len(row) == len(names)), [])
    _limits.check_size(path, channels=len(names))
    return Layout(delimiter, names, units, lines[:start])


def _header(path: Path, rows: list[list[str]], named: list[int], line: int | None) -> int | None:
    if line is not None:
        if line > len(rows):
            raise InputError(f"{path}: has no line {line}. Correct the map's 'header_line'.")
        return line - 1 if line else None
    filled = [sum(map(bool, row)) - _count_values(row) for row in rows]
    start = _first_data(rows)
    best = max(range(len(rows)), key=lambda i: (named[i], filled[i]))
    if named[best] > 1 or (named[best] and (start is None or len(rows[best]) >= len(rows[start]))):
        return best
    if start is None:
        raise InputError(
            f"{path}: no rows of numbers were found, so it is not a table. Check that this is the "
            "file you mean."
        )
    used = max(i for i, cell in enumerate(rows[start]) if cell) + 1
    above = [i for i in range(start) if len(rows[i]) >= used and filled[i] >= used / 2]
    fitting = [i for i in above if len(rows[i]) <= len(rows[start]) + 1] or above
    # An index column has no name but may have a unit, so being units counts before being full.
    return max(fitting, key=lambda i: (not _is_units(rows[i]), filled[i], i), default=None)


def _first_data(rows: list[list[str]]) -> int | None:
    """Lines such as `rate,50` above the header have fewer cells than the data, or fewer values."""
    numeric = [i for i, row in enumerate(rows) if _count_values(row) and row[0][:1] != "#"]
    if not numeric:
        return None
    widths = [len(rows[i]) for i in numeric[-30:]]
    width = max(widths, key=widths.count)
    full = [i for i in numeric if len(rows[i]) == width]
    usual = [rows[i] for i in full[-30:]]
    numbers = [c for c in range(width) if all(_VALUE.fullmatch(row[c]) for row in usual[1:])]
    return next((i for i in full if all(_VALUE.fullmatch(rows[i][c]) for c in numbers[:3])), None)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.replace("\t", " ").strip().removeprefix("# ").removeprefix("% ")
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = []
    return [cell.strip() for cell in cells[: _limits.CHANNELS + 1]] or [""]


def _count_names(rows: list[list[str]], wanted: set[str]) -> list[int]:
    return [len(wanted & set(map(plain, filter(_may_be_a_name, row)))) for row in rows]


def _may_be_a_name(cell: str) -> bool:
    """With the wrong delimiter, a whole row of numbers is one cell."""
    return not (_VALUE.fullmatch(cell) or _NUMBERS.fullmatch(cell))


def _count_values(row: list[str]) -> int:
    return sum(_VALUE.fullmatch(cell) is not None for cell in row)


def _is_units(row: list[str]) -> bool:
    """Single letters are names, such as `h` and `t`, as often as units."""
    cells = [cell.lstrip("#") for cell in row[:100] if cell]
    units = [cell for cell in cells if is_unit(cell) or re.fullmatch(r"[\[(].*[\])]", cell)]
    return 2 * len(units) >= len(cells) > 0 and (
        len(units) == len(cells) or len("".join(units)) > 3
    )


def _is_note(row: list[str]) -> bool:
    """Whether a line between the header and the data is blank, or only words such as units."""
    if re.match(r"[-+−.]?\d", row[0]):
        return False
    # "1" is the unit of a fraction.
    return not _count_values(row) or (is_unit(row[0]) and _count_values(row) == row.count("1"))
