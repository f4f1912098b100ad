"""The text of a table, from a text file or from the right sheet of a workbook."""

import contextlib
import itertools
from collections.abc import Collection, Iterator
from pathlib import Path

from jaxnav._errors import InputError, warn
from jaxnav.files._content import read_head, text_blocks
from jaxnav.files._kinds import UNKNOWN_BINARY, WORKBOOK, file_kind
from jaxnav.flights.maps._names import plain
from jaxnav.flights.maps._schema import FileTable
from jaxnav.flights.readers.text._layout import Layout, find_layout
from jaxnav.flights.readers.text._workbook import Workbook, is_workbook


def open_table(
    path: Path, given: FileTable, expected: Collection[str]
) -> tuple[Layout, Iterator[str]]:
    """The table's layout, which `expected` names help to find, and its text from the first line."""
    if not read_head(path):
        raise InputError(f"{path}: is empty. Copy or export it again.")
    if is_workbook(path):
        return _open_sheet(path, given, expected)
    blocks = text_blocks(path, given.encoding)
    first = next(blocks)
    return find_layout(path, first, given, expected), itertools.chain([first], blocks)


def refuse_other_kind(path: Path, wanted: str) -> None:
    """Raise if the file is known to be no table. `wanted` says which files are read."""
    if (kind := file_kind(path)) and kind != WORKBOOK:
        hint = f" {wanted}" if kind == UNKNOWN_BINARY else ""
        raise InputError(f"{path}: is {kind.name}.{hint} {kind.cure}") from None


@contextlib.contextmanager
def naming_other_kinds(path: Path, wanted: str) -> Iterator[None]:
    """If a file fails as a table because it is something else, the error says what it is."""
    try:
        yield
    except InputError:
        refuse_other_kind(path, wanted)
        raise


def _open_sheet(
    path: Path, given: FileTable, expected: Collection[str]
) -> tuple[Layout, Iterator[str]]:
    """The sheet with most of the expected names, and of those the one with most columns."""
    workbook, wanted = Workbook(path, given.decimal or "."), set(map(plain, expected))
    # A map may have been written for the same table as text.
    given = given.model_copy(update={"delimiter": None})
    tables, faults = {}, []
    for title in workbook.titles:
        first = next(blocks := workbook.text_blocks(title))
        try:
            tables[title] = find_layout(path, first, given, expected), first, blocks
        except InputError as fault:
            faults.append(fault)
    if not tables:
        raise faults[0]
    names = {title: set(map(plain, table[0].names)) for title, table in tables.items()}
    best = max(tables, key=lambda title: (len(names[title] & wanted), len(names[title])))
    # Another flight, or more channels of this one, would be lost without a word.
    others = [t for t in tables if t != best and (names[t] == names[best] or names[t] & wanted)]
    if others:
        warn(
            f"{path}: only the sheet '{best}' is read, not {', '.join(map(repr, others))}. Save "
            "each table in a file of its own, with all its columns on one sheet."
        )
    layout, first, blocks = tables[best]
    return layout, itertools.chain([first], blocks)
