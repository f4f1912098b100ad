"""The topics and parameters of a ULog file, whatever state it is in."""

import contextlib
import functools
import io
import math
from pathlib import Path
from typing import Any

from jaxnav._errors import InputError, warn
from jaxnav._files import read_bytes
from jaxnav.flights._messages import Message, on_one_clock

MARK = b"ULog\x01\x12\x35"
_LONGEST_RECORD = 65535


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


def read_ulog(path: Path) -> tuple[dict[str, Message], dict[str, float]]:
    """The topics, and the parameters as they were at the start."""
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
    found = [_message(topic) for topic in log.data_list if "timestamp" in topic.data]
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
    return topics, parameters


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
