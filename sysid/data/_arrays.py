"""Flight data from a user's arrays, which are checked here."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jax
import numpy as np
import pandas as pd
from jaxtyping import Bool, Float
from scipy.spatial.transform import Rotation

from jaxnav import InputError
from jaxnav.aircraft import SURFACES
from jaxnav.arrays import find_runs
from jaxnav.commands import warn
from jaxnav.earth import STANDARD_GRAVITY
from jaxnav.flights import Times, possible_values, samples_of
from jaxnav.sensors import installed_sensors
from sysid.data._flight_data import FlightData
from sysid.data._frames import cut_frames
from sysid.data._grid import average_line
from sysid.data._piece import IMU_COLUMNS, Motion, Reconstruction
from sysid.data._sigmas import compute_bias_sigma
from sysid.data.paths._air import Installed, compute_air
from sysid.data.paths._air_data_path import reconstruct_from_air_data
from sysid.data.paths._calibration import calibrate_pieces

_COLUMNS = {
    "specific_force": IMU_COLUMNS[:3],
    "rate": IMU_COLUMNS[3:],
    "airspeed": ["true_airspeed_m_s"],
    "alpha": ["angle_of_attack_rad"],
    "beta": ["sideslip_rad"],
    "attitude": ["roll_rad", "pitch_rad", "heading_rad"],
    "height": ["baro_altitude_m"],
    "density": ["density"],
}
_LIMITS = {
    "gyro": (-15.0, 15.0, "rad/s"),
    "angle_of_attack": (-1.6, 1.6, "radians"),
    "sideslip": (-1.6, 1.6, "radians"),
    "roll": (-6.3, 6.3, "radians"),
    "pitch": (-1.6, 1.6, "radians"),
    "density": (0.01, 2.0, "kg/m³"),
}
# The seconds over which the climb rate is taken from the heights.
_CLIMB_TIME = 2.0


def frame_arrays(
    time_s: Any,
    controls: Any,
    given: Mapping[str, Any],
    usable: Any,
    frame_rate: float,
    imu: str | Path,
) -> FlightData:
    """Do the work of `FlightData.from_arrays`. `given` has the arrays of `_COLUMNS`."""
    times = _as_numbers("time_s", time_s)
    if times.ndim != 1 or len(times) < 3 or not (np.diff(times) > 0).all() or np.isinf(times).any():
        raise InputError("time_s: give one axis of at least three finite times that increase.")
    columns = {"time_s": times - times[0]}
    for name, values in given.items():
        if values is not None or name in ("specific_force", "rate", "airspeed"):
            columns |= _check_array(name, values, _COLUMNS[name], len(times))
    control_columns = _check_controls(controls, len(times))
    table = pd.DataFrame(columns | control_columns).dropna(axis="columns", how="all")
    if not -20 < (down := table[IMU_COLUMNS[2]].median()) < -5:
        raise InputError(
            f"specific_force: the median of z is {down:.3g}, but level flight gives about -9.8. "
            "Give it in m/s², along the axes forward, right and down."
        )
    if "density" not in table and "baro_altitude_m" not in table:
        warn("Neither a height nor a density is given, so the density is that of sea level.")
    times, flown = columns["time_s"], _check_usable(usable, len(times))
    sensors, installed = installed_sensors(imu), Installed()
    if "roll_rad" in table and "pitch_rad" in table:
        path: Reconstruction | None = _take_path(table, flown, compute_bias_sigma(sensors))
    else:
        aloft = [(times[first], times[stop - 1]) for first, stop in find_runs(flown)]
        path = reconstruct_from_air_data(table, installed, sensors, aloft)
    if path is not None:
        if "density" in table:
            density = np.interp(path.motion.times, *samples_of(table, "density"))
            path = path._replace(motion=path.motion._replace(density=density))
        pieces = calibrate_pieces([(table, path)], list(control_columns), sensors, installed)
        if (data := cut_frames(pieces, frame_rate).data).usable.any():
            return data
    raise InputError(
        "No frame is usable. Give some seconds with an airspeed above 3 m/s, the controls, and "
        "flow angles below 30°."
    )


def _as_numbers(name: str, values: Any) -> np.ndarray:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError, jax.errors.TracerArrayConversionError):
        raise InputError(f"{name}: give an array of numbers, outside of jit and vmap.") from None


def _check_array(name: str, given: Any, columns: list[str], count: int) -> dict[str, np.ndarray]:
    values = _as_numbers(name, given)
    if name == "attitude" and values.shape == (count, 2):
        columns = columns[:2]
    shape = (count, len(columns)) if len(columns) > 1 else (count,)
    if values.shape != shape and (values.ndim or len(columns) > 1):
        raise InputError(
            f"{name}: has the shape {values.shape}, but needs {shape}, a row for each time."
        )
    series = np.broadcast_to(values, shape).reshape(count, -1).T
    for column, each in zip(columns, series, strict=True):
        limits = (limits for start, limits in _LIMITS.items() if column.startswith(start))
        least, greatest, unit = next(limits, possible_values(column))
        if (wrong := (each < least) | (each > greatest)).any():
            row = wrong.argmax()
            raise InputError(f"{name}: {each[row]:g} in row {row} is not possible. Give {unit}.")
        if np.isfinite(each).sum() < 2:
            raise InputError(f"{name}: has fewer than two samples. NaN stands for no sample.")
    return dict(zip(columns, series, strict=True))


def _check_controls(given: Any, count: int) -> dict[str, np.ndarray]:
    """Return a column for each control, in their order. That of an absent surface is empty."""
    if not isinstance(given, Mapping):
        values = _as_numbers("controls", given)
        if values.ndim != 2 or len(values) != count or values.shape[1] <= len(SURFACES):
            raise InputError(
                f"controls: has the shape {values.shape}, but needs ({count}, {len(SURFACES)} + "
                f"engines), for {', '.join(SURFACES)} and each throttle. Or give a dict by name."
            )
        given = dict(zip(SURFACES, values.T, strict=False)) | {
            "throttle": values[:, len(SURFACES) :]
        }
    if set(given) - {*SURFACES, "throttle"} or "throttle" not in given:
        raise InputError(
            f"controls: has {', '.join(map(str, given))}. Give throttle, which may be a constant, "
            f"and any of {', '.join(SURFACES)}."
        )
    columns = {f"{name}_rad": np.full(count, np.nan) for name in SURFACES}
    for name in SURFACES:
        if name in given:
            columns |= _check_array(f"controls ({name})", given[name], [f"{name}_rad"], count)
    throttles = _as_numbers("controls (throttle)", given["throttle"])
    for engine, each in enumerate(throttles.T if throttles.ndim == 2 else [throttles], start=1):
        columns |= _check_array("controls (throttle)", each, [f"throttle_{engine}"], count)
    return columns


def _check_usable(given: Any, count: int) -> Bool[np.ndarray, " times"]:
    usable = np.ones(count, dtype=bool) if given is None else np.asarray(given)
    if usable.shape != (count,) or usable.dtype != bool or not usable.any():
        raise InputError(f"usable: give {count} flags, one for each of time_s, and not all False.")
    return usable


def _take_path(
    table: pd.DataFrame, flown: Bool[np.ndarray, " times"], bias_sigma: Float[np.ndarray, " 6"]
) -> Reconstruction:
    """Return the path that the attitude and the air data give as they are."""
    times: Times = table["time_s"].to_numpy()

    def read(column: str, unwrap: bool = False) -> Float[np.ndarray, " times"]:
        at, values = samples_of(table, column) if column in table else ([0.0], np.zeros(1))
        return np.interp(times, at, np.unwrap(values) if unwrap else values)

    euler = np.transpose([read(name, unwrap=True) for name in _COLUMNS["attitude"][::-1]])
    attitude, height = Rotation.from_euler("ZYX", euler), read("baro_altitude_m")
    early, late = (np.clip(times + side * _CLIMB_TIME / 2, 0, times[-1]) for side in (-1, 1))
    rise = np.diff(average_line((times, height), np.c_[early, late] - 0.05, 0.1))[:, 0]
    climb, speed = rise / (late - early), np.maximum(read("true_airspeed_m_s"), 1.0)
    alpha, beta = read("angle_of_attack_rad"), read("sideslip_rad")
    if "angle_of_attack_rad" not in table:
        # The angle that gives the climb. In a steep bank the climb says little of it.
        down = attitude.apply([0, 0, 1], inverse=True).T
        missing = -climb / speed - down[0] - beta * down[1]
        alpha = np.clip(missing * down[2] / np.maximum(down[2] ** 2, 0.25), -0.3, 0.3)
    along_b = np.c_[np.cos(alpha) * np.cos(beta), np.sin(beta), np.sin(alpha) * np.cos(beta)]
    air, known = compute_air(table, times, height), 1.0 if "baro_altitude_m" in table else np.nan
    motion = Motion(
        times=times,
        flying=flown & (speed > 1),
        attitude=attitude,
        air_velocity_n=attitude.apply(speed[:, None] * along_b),
        wind_n=np.full((len(times), 3), np.nan),
        height=known * height,
        climb_rate=known * climb,
        gravity=np.full(len(times), STANDARD_GRAVITY),
        density=np.asarray(air.density),
    )
    return Reconstruction(motion, air, np.zeros((len(times), 6)), bias_sigma, 1.0, np.inf, {})
