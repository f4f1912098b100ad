"""Result files that end in a checksum, so that damaged members never join a campaign.

The checksum covers every byte before it, and is verified before HDF5 sees the file. NetCDF readers
ignore it, because an HDF5 file records where its own content ends.
"""

import enum
import hashlib
import os
from pathlib import Path

_MARK = b"\njaxnav sha256 "
_TRAILER_BYTES = len(_MARK) + 64
_CHUNK_BYTES = 2**20


class Checksum(enum.Enum):
    MATCHES = enum.auto()
    DIFFERS = enum.auto()
    ABSENT = enum.auto()
    """An earlier jaxnav or another program wrote the file, or its end is lost."""


def checksum_trailer(content: bytes | memoryview) -> bytes:
    return _MARK + hashlib.sha256(content).hexdigest().encode()


def verify_checksum(path: Path) -> Checksum:
    with path.open("rb") as file:
        length = file.seek(max(os.fstat(file.fileno()).st_size - _TRAILER_BYTES, 0))
        trailer, digest = file.read(), hashlib.sha256()
        if not trailer.startswith(_MARK):
            return Checksum.ABSENT
        file.seek(0)
        for start in range(0, length, _CHUNK_BYTES):
            digest.update(file.read(min(_CHUNK_BYTES, length - start)))
    return Checksum.MATCHES if trailer == _MARK + digest.hexdigest().encode() else Checksum.DIFFERS
