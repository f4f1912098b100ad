"""Flight path reconstruction without GNSS, from the IMU and air data."""

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float
from scipy import ndimage
from scipy.spatial.transform import Rotation

from jaxnav.earth import STANDARD_GRAVITY, LocalAir
from jaxnav.flights import COLUMNS, LONGEST_IMU_HOLD, Samples, Times, fresh_samples, samples_of
from jaxnav.sensors import Sensors
from sysid.data._grid import average_line
from sysid.data._piece import IMU_COLUMNS, Motion, Reconstruction
from sysid.data.paths._air import Installed, compute_air, measure_airspeed, measure_flow_angles
from sysid.data.paths._compatibility import ROWS, STEP, SUBSTEPS, Steps, check_compatibility

_FIELD = [name for name in COLUMNS if name.startswith("mag_")]
# Seconds from the nearest sample of the pitot within which the path is good enough to fit to.
_LONGEST_COAST = 6.0
_SHORTEST_RUN = 3.0
# The seconds over which a first guess is averaged.
_GUESS_TIME = 2.0
# A magnetometer whose strength varies by more than this share is too far from calibrated to help.
_LARGEST_VARIATION = 0.08
# Where the airspeed misses the path by this share for some seconds, one of them is wrong.
_LARGEST_MISFIT, _MISFIT_TIME = 0.2, 5.0


def reconstruct_from_air_data(
    table: pd.DataFrame, installed: Installed, sensors: Sensors, aloft: list[tuple[float, float]]
) -> Reconstruction | None:
    """Reconstruct the path in the spans `aloft`. Return None if no airspeed covers them."""
    first, last = table["time_s"].iloc[[0, -1]]
    times = first + STEP * np.arange(int((last - first) / STEP + 1e-6) + 1)
    heights = (samples_of(table, n) for n in ("baro_altitude_m", "gnss_height_m") if n in table)
    height = np.interp(times, *next(heights, ([0.0], [0.0])))
    air = compute_air(table, times, height, installed.density)
    if (pitot := measure_airspeed(table, times, air)) is None:
        return None
    imu = [fresh_samples(samples_of(table, name)) for name in IMU_COLUMNS]
    covered = np.any([(times >= a) & (times <= b) for a, b in aloft], axis=0)
    covered &= _measure_distance(times, pitot[0]) <= _LONGEST_COAST
    for at, _ in imu:
        covered &= _measure_distance(times, at) <= LONGEST_IMU_HOLD / 2
    covered = ndimage.binary_opening(covered, np.ones(round(_SHORTEST_RUN / STEP)))
    if not covered.any():
        return None

    restart = np.diff(covered, prepend=False)[covered]
    times, height = times[covered], height[covered]
    air = LocalAir(*(part[covered] for part in vars(air).values()))
    vanes = measure_flow_angles(table, installed, pitot)
    measured = _measure_rows(table, times, pitot, vanes)
    substeps = times[:, None] - STEP + STEP / SUBSTEPS * np.arange(SUBSTEPS)
    means = np.stack([average_line(each, substeps, STEP / SUBSTEPS) for each in imu], axis=-1)
    guess = _guess_motion(times, imu, pitot, measured) | {"height": height[:, None]}
    has_vane = np.array([each is not None for each in vanes])
    state, sigma = check_compatibility(Steps(means, measured, restart, guess), sensors, has_vane)

    air_velocity_n = state["velocity"] - state["gust"]
    misfit = np.abs(np.linalg.norm(air_velocity_n, axis=1) / np.interp(times, *pitot) - 1)
    agrees = ndimage.uniform_filter1d(np.nan_to_num(misfit, nan=1), round(_MISFIT_TIME / STEP))
    known = 1.0 if "baro_altitude_m" in table else np.nan
    motion = Motion(
        times=times,
        # The step before a restart may be long ago, and what lies between is not flown.
        flying=(agrees < _LARGEST_MISFIT) & ~np.r_[restart[1:], False],
        attitude=Rotation.from_quat(np.nan_to_num(state["attitude"], nan=1), scalar_first=True),
        air_velocity_n=air_velocity_n,
        wind_n=np.full((len(times), 3), np.nan),
        height=known * state["height"][:, 0],
        climb_rate=-known * state["velocity"][:, 2],
        gravity=np.full(len(times), STANDARD_GRAVITY),
        density=np.asarray(air.density),
    )
    return Reconstruction(motion, air, state["imu_bias"], sigma, 1.0, np.inf, {})


def _measure_distance(times: Times, events: Times) -> Float[np.ndarray, " times"]:
    """Return the seconds to the nearest event."""
    padded = np.r_[-np.inf, events, np.inf]
    following = np.searchsorted(padded, times)
    return np.minimum(times - padded[following - 1], padded[following] - times)


def _measure_rows(
    table: pd.DataFrame, times: Times, pitot: Samples, vanes: list[Samples | None]
) -> Float[np.ndarray, "times rows"]:
    """Return what the filter compares its state with, or NaN where no new sample is near."""

    def resample(samples: Samples | None) -> Float[np.ndarray, " times"]:
        if samples is None:
            return np.full(len(times), np.nan)
        is_near = _measure_distance(times - 1e-6, samples[0]) <= STEP / 2
        return np.where(is_near, average_line(samples, times - STEP / 4, STEP / 2), np.nan)

    def read(column: str, period: float | None = None) -> Float[np.ndarray, " times"]:
        if column not in table:
            return resample(None)
        at, values = fresh_samples(samples_of(table, column))
        return resample((at, values if period is None else np.unwrap(values, period=period)))

    # Zero stands in for a missing vane. With a barometer, the angle of attack needs no such help.
    alpha, beta = (resample(each) if each else np.zeros(len(times)) for each in vanes)
    if vanes[0] is None and "baro_altitude_m" in table:
        alpha = resample(None)
    roll, pitch, heading = (read(f"{name}_rad", 2 * np.pi) for name in ("roll", "pitch", "heading"))
    if "heading_rad" not in table:
        # Without a position any north will do.
        heading = np.radians(read("magnetic_heading_deg", 360.0))
    # Near the vertical, roll and heading mean little.
    euler = np.where(np.abs(pitch[:, None]) > 1.2, np.nan, np.c_[roll, pitch, heading])
    field = _normalise_field(np.transpose([read(name) for name in _FIELD]))
    return np.c_[resample(pitot), alpha, beta, read("baro_altitude_m"), euler, field]


def _normalise_field(field: Float[np.ndarray, "times 3"]) -> Float[np.ndarray, "times 3"]:
    strength = np.linalg.norm(field, axis=1)
    strength = strength[strength > 0]
    if not len(strength) or strength.std() > _LARGEST_VARIATION * strength.mean():
        return np.full_like(field, np.nan)
    return field / strength.mean()


def _guess_motion(
    times: Times, imu: list[Samples], pitot: Samples, measured: Float[np.ndarray, "times rows"]
) -> dict[str, np.ndarray]:
    """Guess the motion at each time, as if the aircraft flew steadily along its nose."""

    def fill(rows: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
        known: Bool[np.ndarray, " times"] = np.isfinite(rows)
        return np.interp(times, times[known], rows[known]) if known.any() else otherwise

    means = np.transpose([average_line(each, times, _GUESS_TIME) for each in imu])
    velocity_b = np.outer(average_line(pitot, times, _GUESS_TIME), [1, 0, 0])
    x, y, z = (means[:, :3] - np.cross(means[:, 3:], velocity_b)).T
    level = np.arctan2(-y, -z), np.arctan2(x, np.hypot(y, z)), 0 * x
    euler = [fill(*pair) for pair in zip(measured[:, ROWS.place("euler")].T, level, strict=True)]
    attitude = Rotation.from_euler("ZYX", np.transpose(euler[::-1]))
    field_b = np.transpose([fill(axis, 0 * x) for axis in measured[:, ROWS.place("field")].T])
    return {
        "velocity": attitude.apply(velocity_b),
        "attitude": attitude.as_quat(scalar_first=True),
        "field": attitude.apply(field_b),
    }
