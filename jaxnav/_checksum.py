"""Pinning an input file by its checksum, so that results say which one was used."""

import hashlib
from pathlib import Path

from jaxnav._errors import InputError
from jaxnav._files import read_head


def pinned_sha256(path: Path, expected: str | None, key: str) -> str:
    """The file's checksum. `expected` is the value of `key`, if that is given."""
    read_head(path)  # refuses what is not a readable file
    with path.open("rb") as file:
        checksum = hashlib.file_digest(file, "sha256").hexdigest()
    if expected is not None and expected.lower() != checksum:
        raise InputError(
            f"{path} is not the file that this scenario was flown with. Restore that file, or "
            f"remove {key}."
        )
    return checksum
