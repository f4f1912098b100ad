"""The sheets of an Excel workbook (.xlsx) as lines of text, for the readers of delimited text."""

import contextlib
import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jaxnav._errors import InputError
from jaxnav.files import _limits
from jaxnav.files._content import read_bytes, read_head
from jaxnav.files._kinds import WORKBOOK, ZIP_MARK, file_kind

# The header is searched for within the first block.
_ROWS_AT_ONCE = 1100
_EXCEL_ROWS = 2**20
_MOST_SHEETS = 200
_STRICT = b"purl.oclc.org/ooxml/spreadsheetml"
_FORMULA = re.compile(rb"<(\w+:)?f[ />]")


def is_workbook(path: Path) -> bool:
    return read_head(path).startswith(ZIP_MARK) and file_kind(path) == WORKBOOK


class Workbook:
    """Line n of a sheet's text is its row n, with tabs between the cells."""

    def __init__(self, path: Path, decimal: str = ".") -> None:
        self._path, self._decimal, self._content = path, decimal, read_bytes(path)
        with self._naming_damage():
            has_formulas = self._check_archive()
            self._values = self._sheets(data_only=True)
            self._formulas = self._sheets(data_only=False) if has_formulas else {}
        if not 0 < len(self._values) <= _MOST_SHEETS:
            raise InputError(
                f"{path}: has {len(self._values)} visible sheets, but 1 to {_MOST_SHEETS} are "
                "read. Save the table in a workbook of its own."
            )
        self.titles = list(self._values)

    def text_blocks(self, title: str) -> Iterator[str]:
        """Cells further right than any in the first block are left out: they have no header."""
        with self._naming_damage():
            rows = itertools.islice(self._rows(title, None), _ROWS_AT_ONCE)
            first = [row[: max(_filled(row), default=0)] for row in rows]
        width = max(map(len, first), default=0) or 1
        _limits.check_size(self._path, channels=width)
        yield self._text(first, width)
        if len(first) < _ROWS_AT_ONCE:
            return
        rest = itertools.islice(self._rows(title, width), _ROWS_AT_ONCE, None)
        for count in itertools.count(2 * _ROWS_AT_ONCE, _ROWS_AT_ONCE):
            with self._naming_damage():
                block = list(itertools.islice(rest, _ROWS_AT_ONCE))
                if block and count > _EXCEL_ROWS + _ROWS_AT_ONCE:
                    raise ValueError("it has more rows than a sheet can hold")
            if not block:
                return
            # Empty cells take no room in the file, but they do here.
            _limits.check_bytes(self._path, count * width, self._path.stat().st_size)
            yield self._text(block, width)

    def _check_archive(self) -> bool:
        """Refuses a bomb, and tells whether any sheet has a formula."""
        with zipfile.ZipFile(io.BytesIO(self._content)) as archive:
            # `zipfile` unpacks no more than a member declares.
            unpacked = sum(member.file_size for member in archive.infolist())
            _limits.check_bytes(self._path, unpacked, self._path.stat().st_size)
            if _STRICT in archive.read("xl/workbook.xml"):
                raise InputError(
                    f"{self._path}: is a Strict Open XML workbook. Save it as an ordinary Excel "
                    "workbook, or save the sheet as CSV."
                )
            for name in filter(lambda name: "worksheets/" in name, archive.namelist()):
                with archive.open(name) as sheet:
                    block = b""
                    while more := sheet.read(2**20):
                        if _FORMULA.search(block := block[-20:] + more):
                            return True
        return False

    def _sheets(self, data_only: bool) -> dict[str, Any]:
        # Imported here because it takes a while, and most logs are no workbooks.
        import openpyxl

        book = openpyxl.load_workbook(
            io.BytesIO(self._content), read_only=True, data_only=data_only, keep_links=False
        )
        for sheet in book.worksheets:
            # Some programs declare too small a sheet.
            sheet.reset_dimensions()
        return {sheet.title: sheet for sheet in book.worksheets if sheet.sheet_state == "visible"}

    def _rows(self, title: str, width: int | None) -> Iterator[tuple[Any, ...]]:
        """A formula that was never calculated stays text, so that it is not taken for empty."""
        if not self._formulas:
            yield from self._values[title].iter_rows(max_col=width, values_only=True)
            return
        formulas = self._formulas[title].iter_rows(max_col=width, values_only=True)
        for cells, typed in zip(
            self._values[title].iter_rows(max_col=width), formulas, strict=True
        ):
            yield tuple(
                formula if cell.value is None and cell.data_type != "str" else cell.value
                for cell, formula in zip(cells, typed, strict=True)
            )

    def _text(self, rows: list[tuple[Any, ...]], width: int) -> str:
        if width == 1:
            # Text that was opened with the wrong delimiter has each whole line in one cell.
            return "".join(f"{''.join(map(self._cell_text, row))}\n" for row in rows)
        lines = ([_quoted(self._cell_text(cell)) for cell in row] for row in rows)
        return "".join("\t".join(cells + [""] * (width - len(cells))) + "\n" for cells in lines)

    def _cell_text(self, value: Any) -> str:
        if value is None:
            return ""
        if isinstance(value, datetime.timedelta):
            value = value.total_seconds()
        if isinstance(value, float | int):
            return repr(value).replace(".", self._decimal)
        if isinstance(value, datetime.date | datetime.time):
            return value.isoformat()
        return " ".join(str(value).split())

    @contextlib.contextmanager
    def _naming_damage(self) -> Iterator[None]:
        try:
            # openpyxl remarks on styles and extensions that it would lose on saving.
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                yield
        except (InputError, ImportError):
            raise
        except Exception as error:  # The zip and XML parsers raise errors of nearly every type.
            raise InputError(
                f"{self._path}: damaged Excel workbook ({error}). Save it again, or save the sheet "
                "as CSV."
            ) from None


def _filled(row: tuple[Any, ...]) -> Iterator[int]:
    return (column for column, value in enumerate(row, start=1) if value is not None)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
