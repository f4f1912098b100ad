"""The topics and parameters of a ULog file, whatever state it is in."""

import contextlib
import functools
import io
import math
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

from jaxnav._errors import InputError, warn
from jaxnav.files._content import read_bytes
from jaxnav.flights.readers._messages import Message, join_messages, on_one_clock

MARK = b"ULog\x01\x12\x35"
_LONGEST_RECORD = 65535


class Px4Log(NamedTuple):
    topics: dict[str, Message]
    parameters: dict[str, float]
    """As they were at the start."""
    version: tuple[int, int] | None
    """The firmware's major and minor number, if the log states them."""


def firmware_version(packed: object) -> tuple[int, int] | None:
    """PX4 packs the major, minor and patch number and the kind of release into four bytes."""
    if not isinstance(packed, int) or packed >> 24 <= 0:
        return None
    return packed >> 24, packed >> 16 & 0xFF


class _Stream(io.BytesIO):
    """Notes how far pyulog reads, and ends its circling at a damaged end of the definitions."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self.size = len(data)
        self.reached = 0
        self.returns_from_end = 0

    def seek(self, offset: int, whence: int = 0, /) -> int:
        self.returns_from_end += self.tell() >= self.size
        if self.returns_from_end > 20:
            raise ValueError("its definitions break off")
        return super().seek(offset, whence)

    def close(self) -> None:
        if not self.closed:
            self.reached = self.tell()
        super().close()


def read_ulog(path: Path) -> Px4Log:
    from pyulog import ULog

    data = read_bytes(path)
    stream = _Stream(data)
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            _check_widths(ULog(_Stream(data), parse_header_only=True).message_formats)
            log = ULog(stream)
    except Exception as error:  # pyulog raises whatever the damaged bytes lead it to
        raise InputError(
            f"{path}: cannot be read as a ULog file ({error}). Download it again."
        ) from None
    # The logger may subscribe to a topic again, under a new id.
    subscriptions = defaultdict(list)
    for message in (_message(topic) for topic in log.data_list if "timestamp" in topic.data):
        subscriptions[message.name].append(message)
    found = [join_messages(parts, [p.times for p in parts]) for parts in subscriptions.values()]
    topics = on_one_clock(path, found, log.start_timestamp * 1e-6)
    if stream.reached < len(data):
        warn(f"{path}, byte {stream.reached}: the log is damaged, and the rest is left out.")
    elif log.file_corruption:
        warn(f"{path}: parts of the log are damaged, and are left out.")
    parameters = {
        name: float(value)
        for name, value in log.initial_parameters.items()
        if isinstance(value, int | float) and math.isfinite(value)
    }
    return Px4Log(topics, parameters, firmware_version(log.msg_info_dict.get("ver_sw_release")))


def _check_widths(formats: dict[str, Any]) -> None:
    """pyulog unrolls nested arrays, which can fill the memory before any sample is read."""

    @functools.cache
    def width(name: str) -> int:
        fields = formats[name].fields if name in formats else []
        return max(1, sum(max(count, 1) * width(kind) for kind, count, _ in fields))

    if any(width(name) > _LONGEST_RECORD for name in formats):
        raise ValueError("a topic has more fields than a record can hold")


def _message(topic: Any) -> Message:
    name = f"{topic.name}[{topic.multi_id}]" if topic.multi_id else topic.name
    fields = tuple(
        field.field_name
        for field in topic.field_data
        if field.type_str != "char" and "_padding" not in field.field_name
    )
    return Message(name, topic.data["timestamp"] * 1e-6, fields, topic.data.__getitem__)
