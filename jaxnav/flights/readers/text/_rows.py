"""Picking the rows of data out of delimited text, a block at a time."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from jaxnav._errors import InputError, warn
from jaxnav.files import _limits
from jaxnav.flights.readers.text._layout import Layout

SEPARATOR = "\x1f"
"""Stands for the delimiter, so that cells need no quotes."""
_BREAK_IN_CELL = "\x1e"
_QUOTED = re.compile(r'(?<![^\x1f\n]) *"((?:[^"]|"")*+)" *(?![^\x1f\n])')
# A comment starts with "#", but so does a spreadsheet's error, such as "#REF!". Text that was
# copied from a web page may end with a code fence.
_COMMENT = re.compile(rb"\s*(#(?![A-Z/0]+[!?\x1f])|%|//|```)")
_STARTS_WITH_NUMBER = re.compile(rb'[\s"\x1f]*[-+.\d]')
_ROWS_COMPARED, _DIGITS_THAT_MATTER = 50, 12


class Rows(NamedTuple):
    text: bytes
    """Lines of `width` cells each, parted by `SEPARATOR`."""
    lines: Int[np.ndarray, " rows"]
    width: int


def data_rows(path: Path, blocks: Iterator[str], layout: Layout, last_used: bool) -> Iterator[Rows]:
    """The rows in `blocks`, which start below the heading, without comments and a cut last row."""
    heading = {_separated(line, layout.delimiter).encode() for line in layout.heading}
    first_line, width = len(layout.heading) + 1, 0
    short: tuple[int, int] | None = None
    for block in blocks:
        if block.count('"') % 2:
            # The block may end within a quoted cell of several lines.
            block += next(blocks, "")
        if not block:
            continue
        text = _separated(block.removesuffix("\n") + "\n", layout.delimiter).encode(
            errors="replace"
        )
        codes = np.frombuffer(text, np.uint8)
        ends = np.flatnonzero(codes == ord("\n"))
        starts = np.r_[0, ends[:-1] + 1]
        cells = np.diff(np.flatnonzero(codes == ord(SEPARATOR)).searchsorted(ends), prepend=0) + 1
        breaks = np.flatnonzero(codes == ord(_BREAK_IN_CELL))
        lines = first_line + np.arange(len(ends)) + breaks.searchsorted(starts)
        first_line += len(ends) + len(breaks)
        if (too_long := ends - starts > _limits.LINE_LENGTH).any():
            raise InputError(
                f"{path}, line {lines[too_long.argmax()]}: longer than the limit of "
                f"{_limits.LINE_LENGTH:,} characters. Close any quotes, or shorten it."
            )

        kept = np.maximum.reduceat(codes, starts) > ord(" ")
        for i in np.flatnonzero(kept & ~np.isin(codes[starts], list(b"0123456789-"))):
            line = text[starts[i] : ends[i]]
            kept[i] = line not in heading and not _COMMENT.match(line)
        if not kept.any():
            continue
        width = width or _usual_width(cells[kept], layout.names)
        full = kept & (cells == width)
        for i in np.flatnonzero(kept & ~full):
            is_row = _STARTS_WITH_NUMBER.match(text, starts[i], ends[i])
            if cells[i] > width or (short and is_row):
                raise wrong_width(path, layout, *(short or (lines[i], cells[i])))
            short = short or (lines[i], cells[i])
        if short and (lines[full] > short[0]).any():
            raise wrong_width(path, layout, *short)

        if full[-1] and last_used and not block.endswith("\n"):
            recent = np.flatnonzero(full)[-_ROWS_COMPARED:]
            tails = [text[starts[i] : ends[i]].rpartition(SEPARATOR.encode())[2] for i in recent]
            if _is_cut(path, lines[-1], tails):
                full[-1], short = False, (lines[-1], width)
        if full.any():
            text = text if full.all() else codes[np.repeat(full, ends - starts + 1)].tobytes()
            yield Rows(text, lines[full], width)
    if short:
        warn(f"{path}, line {short[0]}: the last row is cut short, and is left out.")


def wrong_width(path: Path, layout: Layout, line: int, cells: int) -> InputError:
    return InputError(
        f"{path}, line {line}: {cells} cells, but the header has {len(layout.names)}. Give each "
        "row one cell for each column, empty where there is no sample, and close any quotes."
        + (" Decimal commas need semicolons between cells." if layout.delimiter == "," else "")
    )


def _separated(text: str, delimiter: str) -> str:
    if delimiter == " ":
        text = re.sub(r"[ \t]+", " ", text).replace(" \n", "\n").replace("\n ", "\n").strip(" ")
    text = text.replace(delimiter, SEPARATOR)

    def unquoted(cell: re.Match[str]) -> str:
        return cell[1].replace(SEPARATOR, delimiter).replace("\n", _BREAK_IN_CELL)

    return _QUOTED.sub(unquoted, text) if '"' in text else text


def _usual_width(cells: Int[np.ndarray, " rows"], names: list[str]) -> int:
    """That of the header, unless only the header or only the rows end with delimiters."""
    counts = np.bincount(cells, minlength=len(names) + 1)
    named = max((i + 1 for i, name in enumerate(names) if name), default=1)
    usual = int(counts.argmax())
    differs = counts[usual] > counts[len(names)] and named <= usual <= _limits.CHANNELS
    return usual if differs else len(names)


def _is_cut(path: Path, line: int, last_cells: list[bytes]) -> bool:
    """Judge the last cell of a file without a final newline by the cells above it."""
    *above, last = (cell.strip() for cell in last_cells)
    if re.fullmatch(rb'"[^"]*|[-+]|[-+]?[\d.,]*([.,]|\d[eE][-+]?)', last):
        return True
    if len(last) > _DIGITS_THAT_MATTER and b"e" not in b"".join(above).lower():
        return False
    length, lengths = len(last.lstrip(b"-")), [len(cell.lstrip(b"-")) for cell in above]
    # An empty cell says nothing about how long a number is.
    lengths = [each for each in lengths if each or not last]
    if len(lengths) >= 5 and length < min(lengths):
        return True
    if last and length < max(lengths, default=length + 1):
        warn(
            f"{path}, line {line}: the file ends without a line break, so its last number, "
            f"{last.decode()}, may be cut short. If it is, delete the line."
        )
    return False
