"""How large an input may be. A ten-hour log at 400 Hz is within every limit."""

from pathlib import Path

from jaxnav._errors import InputError

LOG_BYTES = 8 * 2**30
TOML_BYTES = 4 * 2**20
# Of the parts of a dotted key, and of brackets within brackets.
TOML_DEPTH = 32
TOML_TABLES = 100_000
# Of a mission or a GeoJSON file. A plan takes about 1.5 kB for each waypoint of a survey.
MISSION_BYTES = 16 * 2**20
# MAVLink numbers a mission's items with 16 bits.
MISSION_ITEMS = 65_535
LINE_LENGTH = 2**20
CHANNELS = 10_000
ROWS = 40_000_000
VALUES = 1_000_000_000
HOURS = 48
# Logs shrink to between a half and a fiftieth. Past the first bytes, far more means a bomb.
PACKING_RATIO = 200
BYTES_AT_ANY_RATIO = 64 * 2**20

SHORTEN = "Split the log, or export fewer channels."


def check_bytes(path: Path, unpacked: int, packed: int, limit: int = LOG_BYTES) -> None:
    if unpacked > limit:
        size = f"{limit >> 30} GiB" if limit >> 30 else f"{limit >> 20} MiB"
        cure = SHORTEN if limit == LOG_BYTES else "Check that this is the file you mean."
        raise InputError(f"{path}: larger than the limit of {size}, uncompressed. {cure}")
    if unpacked > BYTES_AT_ANY_RATIO + PACKING_RATIO * packed:
        raise InputError(
            f"{path}: unpacks to more than the limit of {PACKING_RATIO} times its size. If it is "
            "a log, save it uncompressed."
        )


def check_size(path: Path, *, rows: int = 0, channels: int = 0, values: int = 0) -> None:
    counts = {"rows": (rows, ROWS), "channels": (channels, CHANNELS), "values": (values, VALUES)}
    for what, (count, limit) in counts.items():
        if count > limit:
            raise InputError(f"{path}: more than the limit of {limit:,} {what}. {SHORTEN}")
