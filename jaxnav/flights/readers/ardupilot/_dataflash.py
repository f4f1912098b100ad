"""The messages of an ArduPilot DataFlash log, binary or text, whatever state it is in.

pymavlink supplies the field types. Its reader is not used: it builds an object for each record,
cannot read gzipped files, and on damage prints from C or never returns.
"""

import bisect
import dataclasses
import functools
import struct
from array import array
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxnav._errors import InputError, warn
from jaxnav.files._content import read_bytes, read_text
from jaxnav.flights.readers._messages import Message, join_messages, on_one_clock

_SYNC = b"\xa3\x95"
BINARY_MARK = _SYNC + b"\x80"
_FORMAT_RECORD = struct.Struct("<3xBB4s16s64s")
_TEXT_CODES = "nNZa"  # "a" is a batch of raw samples, which is passed over like text
# Loggers that write whole pages leave a little rubbish at the end.
_USUAL_WASTE = 1024
_SENSORS = ("IMU", "GPS", "GPA", "MAG", "BARO", "ARSP")


class DataFlash(NamedTuple):
    messages: dict[str, Message]
    parameters: dict[str, float]
    """As they were at the start: trims that move in flight must not move the zeros."""
    notices: list[str]


class _Layout(NamedTuple):
    name: str
    codes: str
    fields: tuple[str, ...]


class _Table(NamedTuple):
    """The records of one definition. A log may define a message again, even under a new id."""

    kind: int
    layout: _Layout
    places: np.ndarray
    """The byte or the line at which each record starts."""
    decode: Callable[[str], np.ndarray]
    """From a field's name to its values."""


def read_dataflash(path: Path) -> DataFlash:
    data = read_bytes(path)
    found = _binary(path, data) if BINARY_MARK in data[:4096] else _text(path, read_text(path))
    tables = defaultdict(list)
    for table in found:
        tables[table.layout.name].append(table)

    def cells(name: str, *fields: str) -> list[tuple]:
        rows = [
            row
            for table in tables.get(name, [])
            if set(fields) <= set(table.layout.fields)
            for row in zip(table.places, *(table.decode(f).tolist() for f in fields), strict=True)
        ]
        return [row[1:] for row in sorted(rows, key=lambda row: row[0])]

    parameters = {
        str(name): float(value)
        for name, value in reversed(cells("PARM", "Name", "Value"))
        if isinstance(value, float | int) and np.isfinite(value)
    }
    numbered = {kind: str(units).find("#") for kind, units in cells("FMTU", "FmtType", "UnitIds")}
    messages = [message for parts in tables.values() for message in _instances(parts, numbered)]
    notices = [str(notice) for (notice,) in cells("MSG", "Message")]
    return DataFlash(on_one_clock(path, messages), parameters, notices)


def _instances(tables: list[_Table], numbered: Mapping[int, int]) -> list[Message]:
    """One message for each sensor. `numbered` gives, by id, the index of the instance's field."""
    timed = [(table, part) for table in tables if (part := _timed(table)) is not None]
    if not timed:
        return []
    whole = join_messages([part for _, part in timed], [table.places for table, _ in timed])
    instance = whole.first_of("I", "Instance") if whole.name in _SENSORS else None
    for table, _ in timed:
        index, (_, codes, fields) = numbered.get(table.kind, -1), table.layout
        if 0 <= index < len(fields) and codes[index] in "bB":
            instance = fields[index]
    return whole.instances(instance)


def _timed(table: _Table) -> Message | None:
    name, codes, fields = table.layout
    numeric = tuple(f for f, code in zip(fields, codes, strict=True) if code not in _TEXT_CODES)
    whole = Message(name, np.empty(0), numeric, table.decode)
    # In old GPS messages TimeMS is the time of the week, and T the autopilot's clock.
    clock = whole.first_of("TimeUS", *(["T"] if name.startswith("GPS") else ["TimeMS"]))
    if clock is None:
        return None
    return dataclasses.replace(whole, times=whole[clock] * (1e-6 if clock == "TimeUS" else 1e-3))


def pymavlink_missing(path: Path, kind: str) -> InputError:
    return InputError(
        f"{path}: reading {kind} needs pymavlink. In your clone of jaxnav, run: "
        'pip install ".[ardupilot]"'
    )


def _binary(path: Path, data: bytes) -> list[_Table]:
    try:
        from pymavlink.DFReader import FORMAT_TO_STRUCT
    except ImportError:
        raise pymavlink_missing(path, "an ArduPilot log") from None
    types, tables = FORMAT_TO_STRUCT, []
    for (kind, length, layout), starts in _find_records(path, data).items():
        if not starts or not set(layout.codes) <= set(types):
            continue
        sizes = [struct.calcsize("<" + types[code][0]) for code in layout.codes]
        if 3 + sum(sizes) == length and len(layout.fields) == len(sizes):
            places = {
                field: (3 + sum(sizes[:i]), types[code][0], types[code][1])
                for i, (field, code) in enumerate(zip(layout.fields, layout.codes, strict=True))
            }
            decode = functools.partial(_gather, data, np.asarray(starts), places)
            tables.append(_Table(kind, layout, np.asarray(starts), decode))
    return tables


def _find_records(path: Path, data: bytes) -> dict[tuple[int, int, _Layout], array]:
    """Where the records of each layout start. One counts only if another, or the end, follows."""
    found: dict[tuple[int, int, _Layout], array] = defaultdict(lambda: array("q"))
    lengths, starts = [0] * 256, [array("q")] * 256
    lengths[BINARY_MARK[2]] = _FORMAT_RECORD.size
    size, at, skipped, first_damage = len(data), data.find(BINARY_MARK), 0, 0
    while at + 3 <= size:
        kind = data[at + 2]
        end = at + lengths[kind]
        if end == at or not (data.startswith(_SYNC, end) or size - 1 <= end <= size):
            resume = data.find(_SYNC, at + 1) % (size + 1)  # the end, if there is none
            skipped, first_damage, at = skipped + resume - at, first_damage or at, resume
            continue
        if kind == BINARY_MARK[2]:
            defined, length, *texts = _FORMAT_RECORD.unpack_from(data, at)
            name, codes, fields = map(_until_zero, texts)
            if defined != kind and length >= 3:
                layout = _Layout(name, codes, tuple(f.strip() for f in fields.split(",")))
                lengths[defined], starts[defined] = length, found[defined, length, layout]
        else:
            starts[kind].append(at)
        at = end
    if (
        skipped
        and size - first_damage > _USUAL_WASTE
        and data[first_damage + 256 :].strip(b"\0\xff")
    ):
        warn(f"{path}, from byte {first_damage}: {skipped} damaged bytes are left out.")
    return found


def _until_zero(text: bytes) -> str:
    return text.partition(b"\0")[0].decode("latin-1")


def _gather(
    data: bytes, starts: np.ndarray, places: Mapping[str, tuple[int, str, Any]], field: str
) -> np.ndarray:
    offset, code, scale = places[field]
    kind = np.dtype(f"S{code[:-1]}" if code.endswith("s") else f"<{code}")
    at_every_byte = np.ndarray(len(data) - kind.itemsize + 1, kind, data, strides=(1,))
    values = at_every_byte[starts + offset]
    if kind.kind == "S":
        return np.array([_until_zero(text) for text in values], dtype=object)
    return values * scale if scale else values


def _text(path: Path, text: str) -> list[_Table]:
    """A log as Mission Planner converts it: one record a line, with the values already scaled."""
    # What follows the last line break may be cut short.
    lines = text.split("\n")[:-1]
    numbers: dict[str, array] = defaultdict(lambda: array("q"))
    for number, line in enumerate(lines):
        numbers[line.partition(",")[0]].append(number)
    definitions = defaultdict(list)
    for number in numbers.pop("FMT", ()):
        cells = tuple(lines[number].replace(" ", "").split(","))
        has_id = len(cells) >= 6 and cells[1].isdecimal() and len(cells[1]) <= 3
        if has_id and len(cells[4]) == len(cells[5:]):
            layout = _Layout(cells[3], cells[4], cells[5:])
            definitions[layout.name].append((number, int(cells[1]), layout))
    tables, skipped = [], 0
    for name, versions in definitions.items():
        # A definition holds until the next one of the same name.
        own = numbers[name]
        ends = [bisect.bisect(own, number) for number, _, _ in versions[1:]] + [len(own)]
        for (_, kind, layout), start, end in zip(versions, [0, *ends], ends, strict=False):
            has_commas = any(code in "Za" for code in layout.codes)
            counts = range(len(layout.fields), 256 if has_commas else len(layout.fields) + 1)
            whole = [number for number in own[start:end] if lines[number].count(",") in counts]
            skipped += end - start - len(whole)
            decode = functools.partial(_split, [lines[number] for number in whole], layout)
            tables.append(_Table(kind, layout, np.array(whole), decode))
    if skipped:
        warn(f"{path}: {skipped} lines do not match their FMT line, and are left out.")
    return tables


def _split(lines: list[str], layout: _Layout, field: str) -> np.ndarray:
    index = layout.fields.index(field)
    cells = np.array([line.split(",", index + 2)[index + 1].strip() for line in lines], object)
    return cells if layout.codes[index] in _TEXT_CODES else pd.to_numeric(cells, errors="coerce")
