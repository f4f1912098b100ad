"""Reading delimited text or a sheet, however it was saved, as columns of numbers."""

import collections
import csv
import dataclasses
import io
import itertools
from collections.abc import Callable, Collection, Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from jaxnav._errors import InputError
from jaxnav.files import _limits
from jaxnav.flights.maps._schema import FileTable
from jaxnav.flights.readers._recording import Stamps
from jaxnav.flights.readers.text import _cells
from jaxnav.flights.readers.text._rows import SEPARATOR, Rows, data_rows, wrong_width
from jaxnav.flights.readers.text._stamps import StampReader, stamp_reader
from jaxnav.flights.readers.text._table_text import open_table

_SWAPPED_MARKS = bytes.maketrans(b",.", b".,")
# Later versions of pandas round correctly without being asked, and warn if they are.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACTLY = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


@dataclasses.dataclass(frozen=True)
class Sheet:
    names: list[str]
    units: dict[str, str]
    lines: Int[np.ndarray, " rows"]
    numbers: dict[str, Float[np.ndarray, " rows"]]
    """NaN for an empty cell. Time stamps are seconds since the first one's midnight."""
    stamps: dict[str, Stamps]
    """The columns that hold time stamps."""
    unreadable: dict[str, str]
    """Why each other column is not numbers, as a message for whoever needs it."""
    row_word: str = "line"
    """What `lines` count, for messages: a file's lines, or a DataFrame's rows from zero."""


def read_delimited(
    path: Path,
    given: FileTable | None = None,
    expected: Collection[str] = (),
    choose: Callable[[list[str]], Collection[str]] = list,
) -> Sheet:
    """Read the columns that `choose` picks from the header, which `expected` helps to find."""
    given = given or FileTable()
    layout, blocks = open_table(path, given, expected)
    first = next(blocks)
    columns, unreadable = columns_to_read(path, layout.names, choose, given.decimal is not None)
    body = itertools.chain([first[sum(len(line) + 1 for line in layout.heading) :]], blocks)
    last_used = len(layout.names) - 1 in columns
    lines, count = [], 0
    mark: str = given.decimal or ""
    for rows in data_rows(path, body, layout, last_used):
        count += len(rows.lines)
        _limits.check_size(path, rows=count, values=count * len(columns))
        lines.append(rows.lines)
        mark = mark or _cells.decimal_mark(rows.text) or ""
        beyond = range(len(layout.names), rows.width)
        cells = _parsed(rows, [*columns, *beyond], mark)
        if beyond and (extra := cells[list(beyond)].notna().any(axis=1)).any():
            raise wrong_width(path, layout, extra.idxmax(), rows.width)
        for index, column in list(columns.items()):
            if fault := column.add(cells[index], mark):
                unreadable[columns.pop(index).name] = fault
    if not lines:
        raise InputError(f"{path}: no rows of data below the header. Check the export.")
    units = {name: unit for name, unit in zip(layout.names, layout.units, strict=False) if unit}
    return finish_sheet(layout.names, units, np.concatenate(lines), columns.values(), unreadable)


def columns_to_read(
    path: Path,
    names: list[str],
    choose: Callable[[list[str]], Collection[str]],
    mark_is_given: bool,
    row_word: str = "line",
) -> tuple[dict[int, "_Column"], dict[str, str]]:
    """Return an empty column for each chosen name by its index, and the faults of the others."""
    chosen, counts = set(choose(names)), collections.Counter(names)
    unreadable = {
        name: f"{path}: the column '{name}' appears twice. Keep one."
        for name in chosen
        if name and counts[name] > 1
    }
    columns = {
        index: _Column(f"{path}, {row_word}", name, mark_is_given)
        for index, name in enumerate(names)
        if name and name in chosen and name not in unreadable
    }
    return columns, unreadable


def finish_sheet(
    names: list[str],
    units: dict[str, str],
    lines: Int[np.ndarray, " rows"],
    columns: Iterable["_Column"],
    unreadable: dict[str, str],
    row_word: str = "line",
) -> Sheet:
    finished = {column.name: column.finish() for column in columns}
    return Sheet(
        names=names,
        units=units,
        lines=lines,
        numbers={name: values for name, (values, _) in finished.items()},
        stamps={name: stamps for name, (_, stamps) in finished.items() if stamps},
        unreadable=unreadable,
        row_word=row_word,
    )


def _parsed(rows: Rows, indices: list[int], mark: str) -> pd.DataFrame:
    """The cells by line and column. A column with anything but plain numbers stays text."""
    cells = pd.read_csv(
        io.BytesIO(rows.text.translate(_SWAPPED_MARKS) if mark == "," else rows.text),
        sep=SEPARATOR,
        header=None,
        usecols=indices or [0],
        quoting=csv.QUOTE_NONE,
        skipinitialspace=True,
        keep_default_na=False,
        na_values=_cells.NO_SAMPLE,
        low_memory=False,
        **_EXACTLY,
    )
    return cells.set_axis(rows.lines)


class _Column:
    """Collects one column's numbers. Its first cell tells whether they are time stamps."""

    def __init__(self, place: str, name: str, mark_is_given: bool) -> None:
        """`place` begins each message, and is followed by the number of a row."""
        self.place, self.name, self.mark_is_given = place, name, mark_is_given
        self._is_blank = True
        self._stamps: StampReader | None = None
        # Grows in place, where joining blocks would hold every number twice.
        self._bytes = bytearray()

    def add(self, cells: pd.Series, mark: str) -> str | None:
        """Returns a message if a cell cannot be read."""
        if cells.dtype.kind in "fiu" and self._stamps is None:
            self._is_blank &= cells.isna().all()
            self._bytes += cells.to_numpy(float).tobytes()
            return None
        text = _cells.trimmed(cells)
        if self._is_blank and text.notna().any():
            self._is_blank, self._stamps = False, stamp_reader(text.dropna().head(2))
        if self._stamps:
            values = self._stamps.read(text)
        else:
            values = _cells.numbers(text, self.mark_is_given)
        self._bytes += values.tobytes()
        unread = text[np.isnan(values) & text.notna()]
        return self._fault(unread.head(1), mark) if len(unread) else None

    def finish(self) -> tuple[Float[np.ndarray, " rows"], Stamps | None]:
        values = np.frombuffer(self._bytes, float)
        return self._stamps.finish(values) if self._stamps else (values, None)

    def _fault(self, cell: pd.Series, mark: str) -> str:
        shown = cell.iloc[0][:40].encode()
        shown = (shown.translate(_SWAPPED_MARKS) if mark == "," else shown).decode()
        place = f"{self.place} {cell.index[0]}, column '{self.name}': {shown!r}"
        if self._stamps:
            return (
                f"{place} is not a time stamp like the rest of its column. Write each like "
                "2026-07-01T13:45:07.5Z or 13:45:07.5, or delete the row."
            )
        if shown.startswith("=") and not shown.startswith('="'):
            return f"{place} is a formula without a result. Open the file in Excel, and save it."
        if _cells.is_ambiguous(cell).any():
            return (
                f"{place} is not a number for sure: its mark may part decimals or thousands. "
                "Save the file with decimal points only. For a log, you can also set 'decimal' "
                "under [file] in a map."
            )
        return (
            f"{place} is not a number. Write numbers like 1234.5 and times like 13:45:07.5, and "
            "leave a cell empty where there is no sample."
        )
