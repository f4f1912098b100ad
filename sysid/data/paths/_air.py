"""The air along a path, and what a log's pitot and vanes measured in it."""

import dataclasses
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxnav.earth import Atmosphere, LocalAir, geometric_height, true_airspeed
from jaxnav.flights import Samples, Times, fresh_samples, samples_of
from sysid.data._grid import average_line
from sysid.data._piece import IMU_COLUMNS

VANE_COLUMNS = "angle_of_attack_rad", "sideslip_rad"

# The seconds over which the barometer's and the thermometer's departures are averaged.
_AVERAGING_TIME = 10.0
# A pitot that reads fewer m/s than this in flight is blocked.
_BLOCKED = 3.0


class Installed(NamedTuple):
    """What is known of a log beyond its table."""

    vanes_b: tuple[tuple[float, float, float] | None, ...] = (None, None)
    """The places of the two vanes, in metres forward, right and down from the IMU."""
    density: float | None = None


@jax.enable_x64(True)
def compute_air(
    table: pd.DataFrame,
    times: Times,
    height: Float[np.ndarray, " times"],
    density: float | None = None,
) -> LocalAir:
    """Return the standard atmosphere at these heights, corrected by barometer and thermometer.

    A `density` takes the place of the one that they give.
    """

    def average_excess(samples: Samples, expected: np.ndarray) -> np.ndarray:
        inside = (samples[0] >= times[0]) & (samples[0] <= times[-1])
        if not inside.any():
            return np.zeros(len(times))
        at, excess = (
            samples[0][inside],
            (samples[1] - np.interp(samples[0], times, expected))[inside],
        )
        return average_line((at, excess), times - _AVERAGING_TIME / 2, _AVERAGING_TIME)

    if "baro_altitude_m" in table:
        at, altitude = samples_of(table, "baro_altitude_m")
        height = height + average_excess((at, np.asarray(geometric_height(altitude))), height)  # type: ignore[arg-type]
    air = jax.device_get(_standard_air(height))
    if "air_temperature_k" in table:
        air = air.warmed(average_excess(samples_of(table, "air_temperature_k"), air.temperature))
    if density is not None:
        share = density / air.density
        air = dataclasses.replace(air, pressure=share * air.pressure, density=share * air.density)
    return air


@jax.enable_x64(True)
def measure_airspeed(table: pd.DataFrame, times: Times, air: LocalAir) -> Samples | None:
    """Return the pitot's fresh samples as true airspeed, or None without a pitot that works."""
    column = next((n for n in ("true_airspeed_m_s", "indicated_airspeed_m_s") if n in table), None)
    if column is None:
        return None
    at, speed = fresh_samples(samples_of(table, column))
    at, speed = at[speed > _BLOCKED], speed[speed > _BLOCKED]
    if len(at) < 2:
        return None
    if column.startswith("indicated"):
        there = jax.tree.map(lambda series: np.interp(at, times, series), air)
        speed = np.asarray(_true_airspeed(speed, there))
    return at, speed


def measure_flow_angles(
    table: pd.DataFrame, installed: Installed, airspeed: Samples
) -> list[Samples | None]:
    """Return the fresh samples of the angles of attack and sideslip, moved to the IMU."""
    angles: list[Samples | None] = []
    for column, place_b in zip(VANE_COLUMNS, installed.vanes_b, strict=True):
        if column not in table:
            angles.append(None)
            continue
        at, angle = fresh_samples(samples_of(table, column))
        if place_b is not None:
            rate_b = [np.interp(at, *samples_of(table, name)) for name in IMU_COLUMNS[3:]]
            speed = np.maximum(np.interp(at, *airspeed), _BLOCKED)
            x, y, z = np.cross(np.transpose(rate_b), place_b).T / speed
            across = z if column == VANE_COLUMNS[0] else y
            angle = np.arctan2(np.sin(angle) - across, np.cos(angle) - x)
        angles.append((at, angle))
    return angles


_standard_air = jax.jit(lambda height: Atmosphere().at(height))
_true_airspeed = jax.jit(true_airspeed)
