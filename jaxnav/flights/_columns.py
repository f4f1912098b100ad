"""The columns of the flight table, their units and their possible values."""

import math
import re
from collections.abc import Container
from typing import NamedTuple

from jaxnav.aircraft._flow import SURFACES
from jaxnav.flights.maps._names import plain
from jaxnav.sensors._measurements import OLDEST_FIX


class Channel(NamedTuple):
    columns: tuple[str, ...]
    to_si: tuple[float, ...]

    @staticmethod
    def of(*columns: str, unit: float = 1.0) -> "Channel":
        return Channel(columns, (unit,) * len(columns))


_DEGREE = math.pi / 180
TIME = "time_s"
ACCELEROMETER = tuple(f"accel_{axis}_m_s2" for axis in "xyz")
GYRO = tuple(f"gyro_{axis}_rad_s" for axis in "xyz")
MAGNETOMETER = tuple(f"mag_{axis}_nT" for axis in "xyz")
IMU = (*ACCELEROMETER, *GYRO)
COMPASS = "magnetic_heading_deg"
BAROMETER = "baro_altitude_m"
AIRSPEEDS = ("true_airspeed_m_s", "indicated_airspeed_m_s")
SURFACE_COLUMNS = tuple(f"{surface}_rad" for surface in SURFACES)
GNSS_POSITION = ("gnss_latitude_deg", "gnss_longitude_deg")
GNSS_VELOCITY = tuple(f"gnss_v{axis}_m_s" for axis in "ned")
GNSS = (*GNSS_POSITION, "gnss_height_m", *GNSS_VELOCITY)
POSITION_FIX = ("fix_latitude_deg", "fix_longitude_deg", "fix_sigma_m", "fix_age_s")
"""A position from a landmark, a camera or a radio. Its age may be left out."""
VANES = ("angle_of_attack_rad", "sideslip_rad")
ATTITUDE = ("roll_rad", "pitch_rad", "heading_rad")
ANGLES = (*VANES, *ATTITUDE)
"""Only identification uses these."""

SLOW_CHANNELS = {
    "gnss": Channel(GNSS, (_DEGREE, _DEGREE, 1.0, 1.0, 1.0, 1.0)),
    "pressure_altitude": Channel.of("baro_altitude_m"),
    "magnetic_field_b": Channel.of(*MAGNETOMETER, unit=1e-9),
    "magnetic_heading": Channel.of("magnetic_heading_deg", unit=_DEGREE),
    "true_airspeed": Channel.of("true_airspeed_m_s"),
    "indicated_airspeed": Channel.of("indicated_airspeed_m_s"),
    "air_temperature": Channel.of("air_temperature_k"),
    "position_fix": Channel(POSITION_FIX, (_DEGREE, _DEGREE, 1.0, 1.0)),
}
"""The columns behind each `Reading` of `Measurements`."""

COLUMNS = (
    TIME,
    *ACCELEROMETER,
    *GYRO,
    *SURFACE_COLUMNS,
    "throttle",
    *(column for channel in SLOW_CHANNELS.values() for column in channel.columns),
    *ANGLES,
)
"""The flight table's columns, with time first. Several engines have `throttle_1` and so on."""

REDUNDANT = {
    **dict(zip(SURFACE_COLUMNS, SURFACES, strict=True)),
    **dict.fromkeys(AIRSPEEDS, "airspeed"),
    BAROMETER: "barometer",
}
"""The columns that may have a second and a third sensor, and the input that each measures."""
SPARES = {f"{rank}_{column}": column for column in REDUNDANT for rank in ("second", "third")}
"""The columns of those further sensors, and that of the first sensor for each."""

# Wide on purpose: these catch a wrong unit, not an odd sample.
_POSSIBLE = {
    "accel": (-500.0, 500.0, "m/s²"),
    "gyro": (-40.0, 40.0, "rad/s"),
    "(aileron|elevator|rudder|flap)": (-1.6, 1.6, "radians"),
    "throttle": (-0.1, 1.1, "a fraction from 0 to 1"),
    "(gnss|fix)_latitude": (-90.0, 90.0, "degrees"),
    "(gnss|fix)_longitude": (-180.0, 360.0, "degrees"),
    "fix_sigma": (1e-3, 1e6, "metres"),
    "fix_age": (0.0, OLDEST_FIX, "seconds"),
    "air_temperature": (150.0, 350.0, "kelvin"),
    "(baro_altitude|gnss_height)": (-1e5, 1e5, "metres"),
    "(gnss_v|true_airspeed|indicated_airspeed)": (-2000.0, 2000.0, "m/s"),
    "magnetic_heading": (-360.0, 720.0, "degrees"),
    # Navigation must go on if these are in degrees, so `check_angles` judges their unit.
    "(angle_of_attack|sideslip|roll|pitch|heading)_rad": (-720.0, 720.0, "radians"),
    "mag_": (-1e8, 1e8, "nanotesla"),
}
_SPELLINGS = {plain(column): column for column in (*COLUMNS, *SPARES)}


def is_known(column: str) -> bool:
    is_throttle = re.fullmatch(r"throttle_[1-9]\d*", column) is not None
    return column in COLUMNS or column in SPARES or is_throttle


def sensor_columns(column: str) -> tuple[str, ...]:
    """The columns of the first, second and third sensor."""
    return column, *(spare for spare, first in SPARES.items() if first == column)


def voted_columns(columns: Container[str]) -> dict[str, list[str]]:
    """For each column that has more than one sensor among `columns`, the columns of them all."""
    found = {c: [name for name in sensor_columns(c) if name in columns] for c in REDUNDANT}
    return {column: each for column, each in found.items() if column in columns and len(each) > 1}


def column_named(name: str) -> str | None:
    """The column that a header means, whatever its letter case and spacing."""
    column = _SPELLINGS.get(plain(name), plain(name).replace("throttle", "throttle_"))
    return column if is_known(column) else None


def throttle_columns(engines: int) -> tuple[str, ...]:
    return ("throttle",) if engines == 1 else tuple(f"throttle_{i + 1}" for i in range(engines))


def possible_values(column: str) -> tuple[float, float, str]:
    """Return the least and the greatest value that a column may hold, and its unit in words."""
    column = SPARES.get(column, column)
    matches = (limits for start, limits in _POSSIBLE.items() if re.match(start, column))
    return next(matches, (-1e15, 1e15, "the unit in the column's name"))


def has_imu(columns: Container[str]) -> bool:
    return all(name in columns for name in IMU)


def has_position_fixes(columns: Container[str]) -> bool:
    return all(name in columns for name in POSITION_FIX[:3])


def has_heading(columns: Container[str]) -> bool:
    """Whether there is a compass or a whole magnetometer."""
    return COMPASS in columns or all(name in columns for name in MAGNETOMETER)
