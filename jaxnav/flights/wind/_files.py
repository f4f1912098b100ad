"""The files of a forecast, which often comes as one file for each hour or even each field."""

import bz2
import glob
import hashlib
import re
from pathlib import Path
from typing import Literal

from jaxnav._errors import InputError, warn
from jaxnav.files._checksum import pinned_sha256
from jaxnav.files._content import read_head
from jaxnav.files._kinds import GRIB_MARK

BZIP2_MARK = b"BZh"
_NETCDF_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
# An index ends in .idx or .index, and a download that is still running in .part or the like.
_NAMED_AS_GRIB = r".*\.(gri?b[12]?|f\d{3})(\.bz2|\.gz|\.part|\.crdownload)?"


def names_many(path: Path) -> bool:
    """Tell whether it is a folder, or a pattern like `gfs/*.f00?`."""
    return path.is_dir() or (not path.exists() and re.search(r"[*?[]", str(path)) is not None)


def format_of(file: Path) -> Literal["GRIB", "NetCDF"] | None:
    head = read_head(file)
    if head.startswith(_NETCDF_MARKS):
        return "NetCDF"
    if head.startswith(BZIP2_MARK):
        try:
            with bz2.open(file) as unpacked:
                head = unpacked.read(256)
        except (OSError, EOFError):
            return None
    return "GRIB" if re.match(GRIB_MARK, head, re.DOTALL) else None


def forecast_files(path: Path) -> list[Path]:
    """The file itself, or the forecasts in a folder or of a pattern, sorted by name."""
    if not names_many(path):
        return [path]
    found = path.iterdir() if path.is_dir() else map(Path, glob.glob(str(path), recursive=True))
    files = []
    for file in sorted(each for each in found if each.is_file() and each.name[0] != "."):
        if format_of(file) is not None:
            files.append(file)
        elif re.fullmatch(_NAMED_AS_GRIB, file.name):
            warn(f"{file}: is no GRIB file, and is left out. Download it again.")
    if not files:
        raise InputError(
            f"{path}: no GRIB or NetCDF file is there. Name a file, a folder of GRIB files, or a "
            "pattern like 'icon/**/*.grib2.bz2' for those in folders below."
        )
    return files


def pinned_wind_sha256(path: Path, expected: str | None, key: str) -> str:
    """Like `pinned_sha256`. That of several files is the checksum of their sorted checksums."""
    files = forecast_files(path)
    if len(files) == 1:
        return pinned_sha256(files[0], expected, key)
    lines = sorted(f"{pinned_sha256(file, None, key)}\n" for file in files)
    checksum = hashlib.sha256("".join(lines).encode()).hexdigest()
    if expected is not None and expected.lower() != checksum:
        raise InputError(
            f"{path}: these are not the files that this was flown with. Restore those, or remove "
            f"{key}."
        )
    return checksum
