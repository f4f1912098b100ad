"""Wrong units and signs that show in the size of one sensor's values."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from jaxnav.earth._wgs84 import STANDARD_GRAVITY
from jaxnav.flights import _columns as columns
from jaxnav.flights._units import FOOT
from jaxnav.flights.checks._finding import (
    Finding,
    unit_near,
    wrong_unit,
)

_ACCELERATIONS = {
    "g": 1 / STANDARD_GRAVITY,
    "ft/s²": 1 / FOOT,
    "cm/s² or thousandths of g": 100.0,
    "mm/s²": 1000.0,
}
_FIELDS = {"tesla": 1e-9, "gauss": 1e-5, "µT": 1e-3, "milligauss": 1e-2}
_USUAL_FIELD = 45_000.0  # nT


def check_magnitudes(table: pd.DataFrame) -> Iterator[Finding]:
    gravity = list(_check_gravity(table))
    yield from gravity
    yield from _check_magnetic_field(table)
    judged = (columns.TIME, *columns.ANGLES, *(columns.ACCELEROMETER if gravity else ()))
    for name in table:
        if name not in judged and table[name].notna().any():
            yield from _check_range(name, table[name].dropna())


def _check_range(name: str, values: pd.Series) -> Iterator[Finding]:
    least, greatest, right = columns.possible_values(name)
    low, high = values.quantile([0.002, 0.998])
    size, seems = max(-low, high), None
    if name in columns.GYRO:
        least, greatest, seems = -15.0, 15.0, "degrees a second"
    elif name in columns.SURFACE_COLUMNS:
        seems = "degrees or percent" if size < 500 else "servo pulses"
    elif name.startswith("throttle"):
        seems = "percent" if size < 120 else "servo pulses or rpm"
    elif name in columns.GNSS_POSITION:
        seems = "units of 1e-7 degrees" if size > 1e5 else None
    elif name == "air_temperature_k":
        seems = "°C or °F" if high < 150 else None
    elif name in ("baro_altitude_m", "gnss_height_m"):
        least, greatest, right = -2000.0, 30_000.0, "metres"
    elif name in (*columns.AIRSPEEDS, *columns.GNSS_VELOCITY):
        least, greatest, right = -700.0, 700.0, "m/s"
    if low < least or high > greatest:
        yield wrong_unit([name], f"it runs from {low:.4g} to {high:.4g}", seems, right)


def _check_gravity(table: pd.DataFrame) -> Iterator[Finding]:
    name = columns.ACCELEROMETER[2]
    force = table.reindex(columns=list(columns.ACCELEROMETER))
    # On the ground, a small aircraft may be carried or laid down any way up.
    moving = (
        table.filter([*columns.AIRSPEEDS, *columns.GNSS_VELOCITY]).ffill().abs().max(axis=1) > 8
    )
    forward, right, down = (force[moving] if force[name][moving].count() > 100 else force).median()
    if np.isnan(down) or -20 < down < -5:
        return
    unit = unit_near(abs(down) / STANDARD_GRAVITY, _ACCELERATIONS)
    if 5 < down < 20:
        cause = "Its sign is wrong"
    elif 5 < np.hypot(forward, right) < 20:
        cause = "Gravity shows on x or y, so the axes are swapped or the IMU is turned"
    elif unit:
        cause = f"It seems to be in {unit}" + (", with the wrong sign" if down > 0 else "")
    else:
        cause = "Gravity seems to have been removed" if abs(down) < 5 else "Its unit is wrong"
    yield Finding(
        "imu",
        f"'{name}': its median is {down:.3g}, but level flight gives about -9.8. {cause}. Give "
        "specific force in m/s², with z pointing down, or convert it with a map.",
        fatal=True,
    )


def _check_magnetic_field(table: pd.DataFrame) -> Iterator[Finding]:
    axes = table.reindex(columns=list(columns.MAGNETOMETER))
    # Wide enough for hard-iron offsets of several times the Earth's field.
    strength = np.linalg.norm(axes.abs().median())
    if np.isnan(strength) or strength == 0 or 8000 < strength < 500_000:
        return
    seems = unit_near(strength / _USUAL_FIELD, _FIELDS, within=3.5)
    evidence = f"the field's strength is {strength:.3g}, but the Earth's is 22,000 to 67,000 nT"
    yield wrong_unit(columns.MAGNETOMETER, evidence, seems, "nT")
