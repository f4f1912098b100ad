"""The MAVLink packets of a telemetry log, whatever state it is in.

A ground station writes each packet behind its time of arrival, in microseconds of Unix time.
pymavlink supplies the messages' definitions and the checksum. Its reader is not used: it builds
an object for each packet, cannot read gzipped files, and sets its dialect for the whole process.
"""

import dataclasses
import functools
import re
import struct
from array import array
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Int

from jaxnav._errors import InputError, warn
from jaxnav.files._content import read_bytes
from jaxnav.flights.readers._recording import Values
from jaxnav.flights.readers.ardupilot._dataflash import pymavlink_missing

Sender = tuple[int, int]
"""A system id and a component id."""

_STAMP, _CHECKSUM, _SIGNATURE = 8, 2, 13
_VERSION_1, _HEADER_1, _HEADER_2 = 0xFE, 6, 10
_LONGEST_RECORD = _STAMP + _HEADER_2 + 255 + _CHECKSUM + _SIGNATURE
# A stamp before the year 2112, and then the start of version 1, or of version 2 with its flags.
_RECORD_START = re.compile(rb"\0[\0-\x0f].{6}(?:\xfe.{5}|\xfd.[\0\1].{7})", re.DOTALL)


class _Record(NamedTuple):
    sender: Sender
    message_id: int
    payload: int
    """The byte at which the payload starts."""
    length: int
    end: int


@dataclasses.dataclass(frozen=True)
class Packets:
    """All packets of one message from one sender, in the order of the file."""

    name: str
    instance_field: str | None
    """The field that tells several sensors or banks of outputs apart."""
    layout: Mapping[str, tuple[int, np.dtype]]
    """Each field's offset in the payload, and its type."""
    data: bytes = dataclasses.field(repr=False)
    places: Int[np.ndarray, " packets"]
    """The byte at which each payload starts."""
    lengths: Int[np.ndarray, " packets"]
    arrivals: Values
    """In seconds of Unix time, on the ground station's clock."""

    def __len__(self) -> int:
        return len(self.places)

    def decode(self, field: str) -> np.ndarray:
        """Version 2 cuts trailing zeros off a payload, and version 1 lacks the later fields."""
        offset, kind = self.layout[field]
        return _gather(self.data, self.places, offset, kind, self.lengths)


def starts_with_packets(head: bytes) -> bool:
    """Whether records follow each other. After a damaged start, it takes more of them."""
    for start in _RECORD_START.finditer(head):
        at, count = start.start(), 0
        while record := _record_at(head, at):
            at, count = record.end, count + 1
        if count >= 4 or (start.start() == 0 and (count >= 2 or at >= len(head))):
            return True
    return False


def read_packets(path: Path) -> dict[Sender, dict[str, Packets]]:
    try:
        from pymavlink.dialects.v20.ardupilotmega import mavlink_map, x25crc
    except ImportError:
        raise pymavlink_missing(path, "a MAVLink telemetry log") from None
    data = read_bytes(path)
    senders: dict[Sender, dict[str, Packets]] = defaultdict(dict)
    for (sender, message_id), found in _find_packets(path, data, mavlink_map, x25crc).items():
        definition = mavlink_map[message_id]
        starts, places, lengths = np.asarray(found).reshape(-1, 3).T
        arrivals = _gather(data, starts, 0, np.dtype(">u8"), np.array([_STAMP])) * 1e-6
        senders[sender][definition.msgname] = Packets(
            definition.msgname,
            definition.instance_field,
            _layout(definition),
            data,
            places,
            lengths,
            arrivals,
        )
    if not senders:
        raise InputError(f"{path}: holds no whole MAVLink packet. Copy it again.")
    return senders


def _record_at(data: bytes, at: int) -> _Record | None:
    if not _RECORD_START.match(data, at):
        return None
    at += _STAMP
    length = data[at + 1]
    if data[at] == _VERSION_1:
        payload, sender, message_id = at + _HEADER_1, (data[at + 3], data[at + 4]), data[at + 5]
        return _Record(sender, message_id, payload, length, payload + length + _CHECKSUM)
    payload, sender = at + _HEADER_2, (data[at + 5], data[at + 6])
    end = payload + length + _CHECKSUM + _SIGNATURE * data[at + 2]
    return _Record(sender, int.from_bytes(data[at + 7 : payload], "little"), payload, length, end)


def _find_packets(
    path: Path, data: bytes, definitions: Mapping[int, Any], checksum: Any
) -> dict[tuple[Sender, int], array]:
    """The start, payload and length of each packet whose checksum holds, by sender and id."""
    seeds = {message_id: bytes([kind.crc_extra]) for message_id, kind in definitions.items()}

    def passes(start: int, record: _Record) -> bool:
        stop, seed = record.payload + record.length, seeds.get(record.message_id)
        if seed is None or record.end > len(data):
            return False
        expected = int.from_bytes(data[stop : stop + _CHECKSUM], "little")
        return bool(checksum(data[start + _STAMP + 1 : stop] + seed).crc == expected)

    found: dict[tuple[Sender, int], array] = defaultdict(lambda: array("q"))
    unchecked: dict[tuple[Sender, int], list[int]] = defaultdict(list)
    at, skipped = 0, 0
    while at < len(data):
        record = _record_at(data, at)
        if record and passes(at, record):
            found[record.sender, record.message_id].extend((at, record.payload, record.length))
            at = record.end
        elif (
            record
            and (record.sender, record.message_id) not in found
            and (record.end == len(data) or _RECORD_START.match(data, record.end))
        ):
            unchecked[record.sender, record.message_id].append(record.end - at)
            at = record.end
        elif following := _RECORD_START.search(data, at + 1):
            skipped, at = skipped + following.start() - at, following.start()
        else:
            # A last record that is cut short, or padded, is usual.
            rest = len(data[at:].rstrip(b"\0\xff"))
            skipped, at = skipped + (rest if rest > _LONGEST_RECORD else 0), len(data)

    # Whole packets that cannot be checked may belong to another dialect, and are then no damage.
    senders = {sender for sender, _ in found}
    for (sender, message_id), sizes in unchecked.items():
        is_foreign = len(sizes) > 1 or (sender in senders and message_id not in seeds)
        skipped += 0 if is_foreign and (sender, message_id) not in found else sum(sizes)
    if skipped and found:
        warn(f"{path}: {skipped} damaged bytes are left out.")
    return found


@functools.cache
def _layout(definition: Any) -> dict[str, tuple[int, np.dtype]]:
    """An array becomes the fields `name[0]`, `name[1]` and so on."""
    layout, offset = {}, 0
    codes = re.findall(r"(\d*)([a-zA-Z])", definition.unpacker.format)
    for field, (count, code) in zip(definition.ordered_fieldnames, codes, strict=True):
        size = struct.calcsize(f"<{code}")
        if code in "sc":
            layout[field] = offset, np.dtype(f"S{count or 1}")
        else:
            names = [f"{field}[{i}]" for i in range(int(count))] if count else [field]
            layout |= {n: (offset + i * size, np.dtype(f"<{code}")) for i, n in enumerate(names)}
        offset += size * int(count or 1)
    return layout


def _gather(
    data: bytes, places: np.ndarray, offset: int, kind: np.dtype, lengths: np.ndarray
) -> np.ndarray:
    """The value at `offset` behind each of `places`. Bytes past `lengths` count as zero."""
    wanted = offset + np.arange(kind.itemsize)
    octets = np.frombuffer(data, np.uint8).take(places[:, None] + wanted, mode="clip")
    return (octets * (wanted < lengths[:, None])).view(kind)[:, 0]
