"""Checksums, by which results say which input files and which code were used."""

import functools
import hashlib
from pathlib import Path

from jaxnav._errors import InputError
from jaxnav.files._content import read_head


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


@functools.cache
def code_sha256() -> str:
    """Of jaxnav's own source and data, whatever their line ends. Version numbers lag behind."""
    digest, root = hashlib.sha256(), Path(__file__).parents[1]
    paths = (path for kind in ("py", "toml") for path in root.rglob(f"*.{kind}"))
    for path in sorted(paths, key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
