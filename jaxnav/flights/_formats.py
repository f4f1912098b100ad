"""Telling a log's format from its content, and calling its reader."""

from pathlib import Path

from jaxnav._errors import InputError
from jaxnav._files import is_binary, read_head
from jaxnav.flights import _ardupilot, _csv, _garmin, _matlab, _px4
from jaxnav.flights._map import ChannelMap
from jaxnav.flights._recording import Recording

_READERS = (_px4, _ardupilot, _matlab, _garmin)
_NOT_READ = {
    b"PK\x03\x04": "a zip archive or a workbook. Unpack it, or save the sheet as CSV.",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV.",
    b"\x89HDF": "an HDF5 or NetCDF file that MATLAB did not save. Export it as CSV.",
    b"PAR1": "a Parquet file. Export it as CSV.",
    b"TDSm": "a TDMS file. Export it as CSV.",
    b"\x1f\x8b": "gzipped twice. Unpack it once.",
    b"BZh9": "packed with bzip2. Unpack it; gzip is the only packing that is read.",
    b"\xfd7zXZ": "packed with xz. Unpack it; gzip is the only packing that is read.",
    b"\x28\xb5\x2f\xfd": "packed with zstd. Unpack it; gzip is the only packing that is read.",
    b"version https://git-lfs": "a Git LFS pointer. Fetch the log with 'git lfs pull'.",
}


def read_any(path: Path, channel_map: ChannelMap | None, everything: bool) -> Recording:
    head = read_head(path)
    if not head:
        raise InputError(f"{path}: is empty. Copy or export the log again.")
    for reader in _READERS:
        if reader.recognises(head):
            return reader.read(path)
    for mark, explanation in _NOT_READ.items():
        if head.startswith(mark):
            raise InputError(f"{path}: is {explanation}")
    if is_binary(head):
        raise InputError(
            f"{path}: is binary or damaged, and not a PX4 ULog, an ArduPilot DataFlash log or a "
            "MATLAB file of version 5 or later. Export it as CSV."
        )
    return _csv.read(path, channel_map, everything)
