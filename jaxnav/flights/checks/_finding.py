"""One thing that is wrong with a log."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from jaxnav.flights import _columns as columns
from jaxnav.flights._units import FOOT, KNOT

LENGTHS = {"feet": 1 / FOOT, "centimetres": 100.0, "millimetres": 1000.0, "kilometres": 0.001}
"""What one metre reads in other units."""
SPEEDS = {"knots or mph": 1.07 / KNOT, "km/h or ft/s": 3.45, "cm/s": 100.0, "mm/s": 1000.0}

Spans = Sequence[tuple[float, float]]
"""The start and the end of each flight in a log."""


class Finding(NamedTuple):
    sensor: str
    """A name from `sensor_of`."""
    message: str
    """Whole sentences: what is wrong, where, and the cure."""
    fatal: bool = False
    """Whatever needs this sensor cannot run."""


def sensor_of(column: str) -> str:
    """The word for it in a method's `needs`; or another sensor's name, or "log"."""
    groups = {
        "log": (columns.TIME,),
        "imu": columns.IMU,
        "gnss": columns.GNSS,
        "position fixes": columns.POSITION_FIX,
        "spare sensors": columns.SPARES,
        "barometer": ("baro_altitude_m",),
        "heading": (*columns.MAGNETOMETER, columns.COMPASS),
        "airspeed": columns.AIRSPEEDS,
        "temperature": ("air_temperature_k",),
        "angle of attack": columns.VANES[:1],
        "sideslip": columns.VANES[1:],
        "attitude": columns.ATTITUDE,
    }
    return next((sensor for sensor, names in groups.items() if column in names), "controls")


def quoted(names: Sequence[str]) -> str:
    return ", ".join(f"'{name}'" for name in names)


def unit_near(ratio: float, units: Mapping[str, float], within: float = 1.3) -> str | None:
    """The unit that would make a channel read `ratio` times too much."""
    if not 0 < ratio < math.inf:
        return None
    nearest = min(units, key=lambda name: abs(math.log(ratio / units[name])))
    return nearest if abs(math.log(ratio / units[nearest])) < math.log(within) else None


def wrong_unit(names: Sequence[str], evidence: str, seems: str | None, right: str) -> Finding:
    guess = f", which suggests {seems}" if seems else ""
    return Finding(
        sensor_of(names[0]),
        f"{quoted(names)}: {evidence}{guess}. Give it in {right}, or name its unit in a map.",
        fatal=True,
    )
