"""Whether a channel's own values could be those of the column that its name suggests."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxnav.flights._columns import GYRO, IMU, MAGNETOMETER, SURFACE_COLUMNS
from jaxnav.flights.readers._recording import Values


class _Bounds(NamedTuple):
    """What a fixed-wing flight stays within, in the units of the flight table."""

    least: float
    greatest: float
    median: float = np.inf
    """The greatest size of the median."""
    rate: float = np.inf
    """The greatest change in a second that can last."""


# The first pattern that fits a column counts.
_BOUNDS = {
    r"accel_[xy]_.*": _Bounds(-60, 60, median=6),
    r"accel_z_.*": _Bounds(-120, 120, median=20),
    r"gyro_.*": _Bounds(-15, 15, median=0.6),
    r"mag_.*": _Bounds(-5e5, 5e5),
    r"flap_rad": _Bounds(-0.6, 1.3),
    r"roll_rad": _Bounds(-3.2, 3.2, median=0.9),
    r"pitch_rad": _Bounds(-1.6, 1.6, median=0.45),
    r"heading_rad": _Bounds(-6.3, 12.6),
    r".*_rad": _Bounds(-1.05, 1.05, median=0.45),
    r"throttle": _Bounds(-0.1, 1.1),
    r"gnss_latitude_deg": _Bounds(-90, 90, rate=0.01),
    r"gnss_longitude_deg": _Bounds(-180, 360, rate=0.03),
    r"gnss_vd_m_s": _Bounds(-150, 150, median=30, rate=30),
    r"gnss_v._m_s": _Bounds(-700, 700, rate=40),
    r".*airspeed_m_s": _Bounds(-20, 700, rate=15),
    r".*_m": _Bounds(-1000, 30_000, rate=150),
    r"air_temperature_k": _Bounds(180, 340, rate=2),
    r"magnetic_heading_deg": _Bounds(-360, 720, rate=45),
}
_CONTROLS = (*SURFACE_COLUMNS, "throttle")
_LEAST_SAMPLES = 20
# Rates are taken over this many seconds, so that noise and coarse steps do not count.
_BASELINE = 2.0


def check_values(
    column: str, values: Values, converted: Values | None, times: Values | None
) -> Iterator[str]:
    """`values` are finite. `converted` has them in the column's unit, if their own is known."""
    if len(values) >= _LEAST_SAMPLES:
        yield from _check_in_any_unit(column, values)
    if converted is None:
        return
    bounds = next(each for pattern, each in _BOUNDS.items() if re.fullmatch(pattern, column))
    low, middle, high = np.quantile(converted, [0.01, 0.5, 0.99])
    shown = np.quantile(values, [0.01, 0.5, 0.99])
    extent = f"it runs from {shown[0]:.4g} to {shown[2]:.4g}"
    if not bounds.least <= low <= high <= bounds.greatest:
        yield f"{extent}, which this column cannot"
    elif abs(middle) > bounds.median:
        yield f"its median is {shown[1]:.4g}, too far from zero for this column"
    elif (column == "throttle" and high < 0.05) or ("airspeed" in column and high < 4):
        yield f"{extent}, too little for a flight"
    elif times is not None and _lasting_rate(column, converted, times) > bounds.rate:
        yield "it changes faster than this column can"


def placeholder(column: str, values: Values) -> float | None:
    """A value far from all the others that recurs, as recorders write for a lost sample."""
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) < _LEAST_SAMPLES or column in ("throttle", "flap_rad"):
        return None
    for end, rest in ((0, levels[1:]), (-1, levels[:-1])):
        is_apart = np.abs(rest - levels[end]).min() > np.ptp(rest)
        if is_apart and levels[end] != 0 and 3 <= counts[end] < len(values) / 4:
            return float(levels[end])
    return None


def _check_in_any_unit(column: str, values: Values) -> Iterator[str]:
    steps, is_whole = np.diff(values), (values == np.round(values)).all()
    if is_whole and np.ptp(values) <= 3 and column not in (*_CONTROLS, "air_temperature_k"):
        yield "it takes a few whole values, as a flag or a mode does"
    elif column in (*IMU, *MAGNETOMETER, *_CONTROLS) and (steps >= 0).all() and steps.mean() > 0:
        # Unlike a counter, a control that is only ever advanced rests in between.
        if np.mean(steps > 0) > (0.9 if column in _CONTROLS else 0.1):
            yield "it only ever rises, as a counter does"
    elif column in GYRO and values.min() >= 0 and np.ptp(values) > 0.5 * values.max():
        yield "it is never negative, but a rate of turn has both signs"


def _lasting_rate(column: str, values: Values, times: Values) -> float:
    """The rate of change that a tenth of the time exceeds."""
    later = np.searchsorted(times, times + _BASELINE)
    earlier = np.flatnonzero(later < len(times))
    if len(earlier) < _LEAST_SAMPLES:
        return 0.0
    changes = values[later[earlier]] - values[earlier]
    changes = (changes + 180) % 360 - 180 if column.endswith("_deg") else changes
    return float(np.quantile(np.abs(changes) / (times[later[earlier]] - times[earlier]), 0.9))
