"""Which unit a channel's values suggest."""

import math
from collections.abc import Mapping

import numpy as np

from jaxnav.flights import _columns as columns
from jaxnav.flights._outline import Outline
from jaxnav.flights._units import units_for
from jaxnav.flights.checks._finding import unit_near
from jaxnav.flights.maps._channel_motion import excess_temperature
from jaxnav.flights.readers._recording import Values

Ranges = Mapping[str, tuple[float, float]]

# The size that a quantity has in each unit. Between the ranges, its size settles nothing.
_TIME_STEP: Ranges = {"s": (1e-4, 1.5), "ms": (1.5, 1001), "us": (1001, 1.1e6), "ns": (1.1e6, 2e9)}
_GRAVITY: Ranges = {"g": (0.7, 1.4), "m/s2": (7, 14), "ft/s2": (24, 45), "mg": (700, 1400)}
_FIELD: Ranges = {
    "T": (1e-5, 2e-4),
    "gauss": (0.1, 2),
    "uT": (15, 130),
    "mgauss": (200, 1000),
    "nT": (1e4, 2e5),
}
_FASTEST_TURN: Ranges = {"rad/s": (0, 4), "deg/s": (8, 500)}
_DEFLECTION: Ranges = {"rad": (0, 0.8), "deg": (2, 50)}
_TILT: Ranges = {"rad": (0, 1.6), "deg": (7, 181)}
_THROTTLE: Ranges = {"fraction": (0, 1.05), "%": (5, 110)}
_TEMPERATURE: Ranges = {"degC": (0, 32), "K": (200, 330)}
_HEADING: Ranges = {"rad": (1, 6.3), "deg": (7, 361)}
_POSITION: Ranges = {"deg": (math.pi, 360), "degE7": (1e6, 3.6e9)}
_PRESSURE: Ranges = {"kPa": (20, 108), "hPa": (200, 1080), "Pa": (2e4, 1.08e5)}


def unit_by_size(column: str, channels: Mapping[str, Values]) -> str | None:
    """`channels` holds the finite values of each column. The axes of a sensor share a unit."""

    def typical(*names: str) -> float:
        return math.hypot(*(np.median(np.abs(channels[n])) for n in names if n in channels))

    def largest(*names: str) -> float:
        return max(np.quantile(np.abs(channels[n]), 0.999) for n in names if n in channels)

    if column == columns.TIME:
        steps = np.diff(channels[column])
        return _within(np.median(steps[steps > 0]), _TIME_STEP)
    for names, size, ranges in (
        (columns.ACCELEROMETER, typical, _GRAVITY),
        (columns.MAGNETOMETER, typical, _FIELD),
        (columns.GYRO, largest, _FASTEST_TURN),
        (columns.GNSS_POSITION, largest, _POSITION),
        (columns.SURFACE_COLUMNS[:3], largest, _DEFLECTION),
        (("flap_rad",), largest, _DEFLECTION),
        (columns.VANES[:1], largest, _DEFLECTION),
        (columns.VANES[1:], largest, _DEFLECTION),
        (columns.ATTITUDE[:2], largest, _TILT),
        (columns.ATTITUDE[2:], largest, _HEADING),
        (("throttle",), largest, _THROTTLE),
        (("air_temperature_k",), typical, _TEMPERATURE),
        (("magnetic_heading_deg",), largest, _HEADING),
    ):
        if column in names:
            return _within(size(*names), ranges)
    return None


def unit_of_pressure(values: Values) -> str | None:
    return _within(float(np.median(values)), _PRESSURE)


def unit_of_temperature(outline: Outline) -> str | None:
    """The only scale that puts it near the standard atmosphere. The heights are in metres."""
    reading, units = outline.of("air_temperature_k"), units_for("air_temperature_k")
    excess = {name: excess_temperature(units[name](reading), outline) for name in ("degC", "degF")}
    fitting = [name for name in excess if abs(excess[name]) < 25]
    # In the cold the two scales nearly agree, and aviation uses Celsius.
    is_cold = abs(excess["degC"] - excess["degF"]) < 10
    return fitting[0] if len(fitting) == 1 or (fitting and is_cold) else None


def unit_by_motion(column: str, outline: Outline) -> str | None:
    """Of a speed or a height. Its own column in `outline` is as the file has it."""
    travel = np.hypot(*outline.travel)
    if column in ("baro_altitude_m", "gnss_height_m"):
        sink = outline.mean(outline.of(columns.GNSS_VELOCITY[2]), 6.0)
        reference = np.abs(sink)
        reading, choices, least = np.abs(outline.rate(outline.of(column), 6.0)), "m ft cm mm", 1.0
    elif column in columns.GNSS_VELOCITY:
        reading = np.hypot(*map(outline.of, columns.GNSS_VELOCITY[:2]))
        reference, choices, least = travel, "m/s kt cm/s mm/s", 8.0
    elif column.endswith("airspeed_m_s"):
        reading, reference, choices, least = outline.of(column), travel, "m/s kt km/h cm/s", 8.0
    else:
        return None
    usable = (reference > least) & np.isfinite(reading)
    if usable.sum() < 20:
        return None
    units = units_for(column)
    readings = {name: 1 / float(units[name](np.ones(1))[0]) for name in choices.split()}
    return unit_near(float(np.median(reading[usable] / reference[usable])), readings)


def _within(size: float, ranges: Ranges) -> str | None:
    return next((unit for unit, (low, high) in ranges.items() if low <= size <= high), None)
