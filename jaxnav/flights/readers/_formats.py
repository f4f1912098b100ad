"""Telling a log's format from its content, and calling its reader."""

from pathlib import Path

import pandas as pd

from jaxnav._errors import InputError
from jaxnav.files._content import read_head
from jaxnav.flights.maps._names import matches
from jaxnav.flights.maps._schema import ChannelMap
from jaxnav.flights.readers._recording import Recording
from jaxnav.flights.readers.ardupilot import _log as _ardupilot
from jaxnav.flights.readers.garmin import _log as _garmin
from jaxnav.flights.readers.matlab import _file as _matlab
from jaxnav.flights.readers.px4 import _log as _px4
from jaxnav.flights.readers.text import _csv
from jaxnav.flights.readers.text._data_frame import TableSource
from jaxnav.flights.readers.text._table_text import naming_other_kinds, refuse_other_kind
from jaxnav.flights.readers.text._workbook import is_workbook
from jaxnav.flights.readers.tlog import _log as _tlog

_READERS = (_px4, _ardupilot, _matlab, _garmin, _tlog)
_LOGS = (
    "A log is a table (CSV or .xlsx), a MATLAB file, a PX4 ULog, an ArduPilot DataFlash log, a "
    "MAVLink .tlog or a Garmin log."
)


def read_any(
    source: TableSource, path: Path, channel_map: ChannelMap | None, everything: bool
) -> Recording:
    """`path` is the source's name."""
    if isinstance(source, pd.DataFrame):
        return _csv.read(path, channel_map, everything, "DataFrame", source)
    head = read_head(path)
    if not head:
        raise InputError(f"{path}: is empty. Copy or export the log again.")
    for reader in _READERS:
        if reader.recognises(head):
            return reader.read(path)
    if is_workbook(path):
        if _garmin.is_in_workbook(path):
            return _garmin.read(path)
        return _csv.read(path, channel_map, everything, "Excel")
    with naming_other_kinds(path, _LOGS):
        recording = _csv.read(path, channel_map, everything)
    # Much else, such as JSON, passes for a table with strange names, and no map would help.
    channels = channel_map.channels if channel_map else []
    if not (recording.timed or any(matches(name, recording.signals) for name in channels)):
        refuse_other_kind(path, _LOGS)
    return recording
