"""The position that a user gives for the start of a flight without GNSS."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from jaxnav._errors import InputError
from jaxnav.earth._wgs84 import LATITUDE_LIMIT_DEG

GivenStart: TypeAlias = str | Sequence[float | None]
"""As users give it: "LAT,LON[,HEIGHT[,SIGMA[,AIRSPEED]]]", or a tuple of those numbers."""

_FORM = "Give LAT,LON[,HEIGHT[,SIGMA[,AIRSPEED]]] in degrees, metres and m/s, like 48.1,11.3,600."
_LIMITS = {
    "latitude": (-LATITUDE_LIMIT_DEG, LATITUDE_LIMIT_DEG, "degrees"),
    "longitude": (-180.0, 360.0, "degrees"),
    "height": (-1000.0, 50_000.0, "m"),
    "sigma": (1e-3, 1e6, "m"),
    "airspeed": (0.0, 2000.0, "m/s"),
}


class StartPosition(NamedTuple):
    """In degrees, metres and m/s. What is None is taken from the sensors."""

    latitude: float
    longitude: float
    height: float | None = None
    sigma: float = 100.0
    airspeed: float | None = None


def parse_start(start: GivenStart | None) -> StartPosition | None:
    """An empty place in the text, like None in a tuple, keeps its default."""
    if start is None:
        return None
    try:
        parts = start.strip(" ()[]").split(",") if isinstance(start, str) else list(start)
        given = {
            name: float(part)
            for name, part in zip(_LIMITS, parts, strict=len(parts) > len(_LIMITS))
            if part is not None and str(part).strip()
        }
        position = StartPosition(**given)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"--start {start}: not understood. {_FORM}") from None
    if isinstance(start, str) and len(parts) == 4 and "." not in start:
        raise InputError(f"--start {start}: may have decimal commas. Write degrees like 48.0.")
    for name, value in given.items():
        least, greatest, unit = _LIMITS[name]
        if math.isnan(value) or not least <= value <= greatest:
            raise InputError(
                f"--start {start}: the {name} must be from {least:g} to {greatest:g} {unit}. "
                f"{_FORM}"
            )
    return position
