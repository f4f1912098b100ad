"""The messages of an ArduPilot DataFlash log, binary or text, whatever state it is in.

pymavlink supplies the field types. Its reader is not used: it builds an object for each record,
cannot read gzipped files, and on damage prints from C or never returns.
"""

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
from jaxnav._files import read_bytes, read_text
from jaxnav.flights._messages import Message, on_one_clock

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


def read_dataflash(path: Path) -> DataFlash:
    data = read_bytes(path)
    tables = _binary(path, data) if BINARY_MARK in data[:4096] else _text(path, read_text(path))

    def cells(name: str, *fields: str) -> list[tuple]:
        table = tables.get(name)
        if table is None or not all(field in table.layout.fields for field in fields):
            return []
        return list(zip(*(table.decode(field).tolist() for field in fields), strict=True))

    parameters = {
        str(name): float(value)
        for name, value in reversed(cells("PARM", "Name", "Value"))
        if isinstance(value, float | int) and np.isfinite(value)
    }
    numbered = {kind: str(units).find("#") for kind, units in cells("FMTU", "FmtType", "UnitIds")}
    messages = [m for t in tables.values() for m in _instances(t, numbered.get(t.kind, -1))]
    notices = [str(notice) for (notice,) in cells("MSG", "Message")]
    return DataFlash(on_one_clock(path, messages), parameters, notices)


class _Table(NamedTuple):
    kind: int
    layout: _Layout
    decode: Callable[[str], np.ndarray]
    """From a field's name to its values."""


def _instances(table: _Table, instance_index: int) -> list[Message]:
    name, codes, fields = table.layout
    numeric = tuple(f for f, code in zip(fields, codes, strict=True) if code not in _TEXT_CODES)
    whole = Message(name, np.empty(0), numeric, table.decode)
    # In old GPS messages TimeMS is the time of the week, and T the autopilot's clock.
    clock = whole.first_of("TimeUS", *(["T"] if name.startswith("GPS") else ["TimeMS"]))
    if clock is None:
        return []
    whole = dataclasses.replace(whole, times=whole[clock] * (1e-6 if clock == "TimeUS" else 1e-3))
    instance = whole.first_of("I", "Instance") if name in _SENSORS else None
    if 0 <= instance_index < len(fields) and codes[instance_index] in "bB":
        instance = fields[instance_index]
    if instance is None:
        return [whole]
    numbers = whole[instance]
    return [
        dataclasses.replace(whole.where(numbers == n), name=f"{name}[{n:.0f}]" if n else name)
        for n in np.unique(numbers[(numbers >= 0) & (numbers < 256)].round())
    ]


def _binary(path: Path, data: bytes) -> dict[str, _Table]:
    try:
        from pymavlink.DFReader import FORMAT_TO_STRUCT
    except ImportError:
        raise InputError(
            f"{path}: reading an ArduPilot log needs pymavlink. In your clone of jaxnav, run: "
            'pip install ".[ardupilot]"'
        ) from None
    types, tables = FORMAT_TO_STRUCT, {}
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
            tables[layout.name] = _Table(kind, layout, decode)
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


def _text(path: Path, text: str) -> dict[str, _Table]:
    """A log as Mission Planner converts it: one record a line, with the values already scaled."""
    lines = defaultdict(list)
    # What follows the last line break may be cut short.
    for line in text.split("\n")[:-1]:
        lines[line.partition(",")[0]].append(line)
    tables: dict[str, _Table] = {}
    skipped = 0
    for definition in (tuple(line.replace(" ", "").split(",")) for line in lines["FMT"]):
        if len(definition) < 6 or not definition[1].isdecimal() or len(definition[1]) > 3:
            continue
        layout = _Layout(definition[3], definition[4], definition[5:])
        if len(layout.codes) != len(layout.fields) or layout.name in ("FMT", *tables):
            continue
        has_commas = any(code in "Za" for code in layout.codes)
        counts = range(len(layout.fields), 256 if has_commas else len(layout.fields) + 1)
        whole = [line for line in lines[layout.name] if line.count(",") in counts]
        skipped += len(lines[layout.name]) - len(whole)
        decode = functools.partial(_split, whole, layout)
        tables[layout.name] = _Table(int(definition[1]), layout, decode)
    if skipped:
        warn(f"{path}: {skipped} lines do not match their FMT line, and are left out.")
    return tables


def _split(lines: list[str], layout: _Layout, field: str) -> np.ndarray:
    index = layout.fields.index(field)
    cells = np.array([line.split(",", index + 2)[index + 1].strip() for line in lines], object)
    return cells if layout.codes[index] in _TEXT_CODES else pd.to_numeric(cells, errors="coerce")
