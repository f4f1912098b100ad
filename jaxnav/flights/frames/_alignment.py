"""The first guess of a recorded or live flight, from its samples up to the first usable fix."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
from jaxtyping import Float
from scipy.spatial.transform import Rotation

from jaxnav._errors import InputError
from jaxnav.arrays import Vector, constant
from jaxnav.earth._magnetic import MagneticModel, field_at
from jaxnav.earth._wgs84 import LATITUDE_LIMIT_DEG
from jaxnav.flights import _columns as columns
from jaxnav.flights._fix_errors import FixMeter
from jaxnav.flights._fixes import FIX_COLUMNS, Fixes, GroundVelocities, fixes_of
from jaxnav.flights._sampling import Samples, channels_of
from jaxnav.flights.checks._vehicle import TOO_FAR_FROM_THE_EQUATOR
from jaxnav.motion._state import NavigationState
from jaxnav.navigators._interface import InitialGuess

# Navigation starts only once each of these, if the aircraft has it, has given a sample.
_AWAITED = (*columns.IMU, *columns.MAGNETOMETER, columns.COMPASS, "baro_altitude_m")
_AVERAGING_TIME = 0.3
# Without a compass, the course stands in for the heading once the aircraft moves this fast.
_LEAST_SPEED = 5.0
# A magnetometer is taken for uncalibrated if it is this share of the field from any possible
# reading, or if it points this far from the course.
_LARGEST_MISMATCH, _LARGEST_CRAB = 0.2, math.radians(60)

# Of the first guess, in metres and m/s. Uneven stamps spoil a derived velocity by this share.
_POSITION_SIGMA, _VELOCITY_SIGMA, _DERIVED_SHARE = 20.0, 5.0, 0.1
_FIXES_TO_JUDGE = 5


class Start(NamedTuple):
    time: float
    guess: InitialGuess
    """Coarse, for the filter to refine."""
    field_error: float
    """In tesla: how wrong the magnetometer may be, by this first look. Zero if it seems right."""
    aided: bool = True
    """It comes from GNSS, and not from a given position or a position fix."""


class Aligner:
    """Looks for the start among fixes, which may come all at once or a few at a time."""

    def __init__(self, magnetic: MagneticModel, place: Path | str) -> None:
        self._magnetic, self._place, self._velocities = magnetic, place, GroundVelocities()
        self._meter, self._seen = FixMeter(), 0
        self.passed_over: Start | None = None
        """A start that was passed over, because the magnetometer seems wrong."""

    @jax.enable_x64(True)
    def start_among(self, fixes: Fixes, sensors: Mapping[str, Samples]) -> Start | None:
        errors, derived = self._meter.measure(fixes).deviation, np.isnan(fixes[:, 4:6]).any(axis=1)
        fixes = self._velocities.filled_in(fixes, errors)
        time, _, _, height, north, east, _ = fixes.T
        speed = np.hypot(north, east)
        sigmas = np.c_[_POSITION_SIGMA + errors, _VELOCITY_SIGMA + _DERIVED_SHARE * derived * speed]
        fixes = np.c_[fixes, sigmas]
        usable = (time >= last_to_begin(sensors)[0]) & ~np.isnan(speed)
        # A velocity from the fixes is only as good as they are, which the first few cannot show.
        usable &= ~derived | (self._seen + np.arange(len(fixes)) >= _FIXES_TO_JUDGE)
        self._seen += len(fixes)
        usable &= ~np.isnan(height) | ("baro_altitude_m" in sensors)
        if columns.has_heading(sensors) and self.passed_over is None and usable.any():
            start = _start(sensors, fixes[usable][0], self._magnetic, self._place)
            if start.field_error == 0:
                return start
            self.passed_over = start
        moving = fixes[usable & (speed > _LEAST_SPEED)]
        if not len(moving):
            return None
        field_error = self.passed_over.field_error if self.passed_over else 0.0
        return _start(sensors, moving[0], self._magnetic, self._place, field_error)


def align(table: pd.DataFrame, magnetic: MagneticModel, path: Path) -> Start:
    fixes, sensors, aligner = fixes_of(table), channels_of(table, _AWAITED), Aligner(magnetic, path)
    before_the_end = fixes[fixes[columns.TIME] < table[columns.TIME].iloc[-1]].to_numpy(dtype=float)
    if start := aligner.start_among(before_the_end, sensors) or aligner.passed_over:
        return start
    (ready, latest), has_compass = last_to_begin(sensors), columns.has_heading(table)
    if (fixes[columns.TIME] < ready).any() and not (fixes[columns.TIME] >= ready).any():
        raise InputError(
            f"{path}: navigation cannot start, because '{latest}' begins only at {ready:.0f} s, "
            "after the last fix. Start the outage later, or remove that column with a map."
        )
    raise InputError(
        f"{path}: navigation cannot start, because no GNSS fix outside the outages gives a "
        "position, a height (or barometer) and a velocity (or an earlier fix)"
        f"{'' if has_compass else ' while the aircraft moves'}. Start the outage later, or give "
        "the position at the start with `jaxnav navigate --start LAT,LON`."
    )


def require_latitude(degrees: float, place: Path | str) -> None:
    if abs(degrees) > LATITUDE_LIMIT_DEG:
        raise InputError(f"{place}: the flight {TOO_FAR_FROM_THE_EQUATOR}")


def last_to_begin(sensors: Mapping[str, Samples]) -> tuple[float, str]:
    firsts = (
        (sensors[name][0][:1].min(initial=math.inf), name) for name in _AWAITED if name in sensors
    )
    return max(firsts, default=(0.0, ""))


def _start(
    sensors: Mapping[str, Samples],
    row: Float[np.ndarray, " 9"],
    magnetic: MagneticModel,
    place: Path | str,
    field_error: float = 0.0,
) -> Start:
    """`row` is a fix, and then the deviations of its horizontal position and velocity."""
    *values, position_sigma, velocity_sigma = row
    fix = dict(zip(FIX_COLUMNS, values, strict=True))
    require_latitude(fix["gnss_latitude_deg"], place)
    time, height = fix[columns.TIME], fix["gnss_height_m"]
    has_height = not math.isnan(height)
    height = height if has_height else recent_means(sensors, time, columns.BAROMETER)[0]
    position = constant([*np.radians([fix[name] for name in columns.GNSS_POSITION]), height])
    velocity_n = np.nan_to_num([fix[name] for name in columns.GNSS_VELOCITY])
    course = math.atan2(velocity_n[1], velocity_n[0])
    moves, speed = math.hypot(*velocity_n[:2]) > _LEAST_SPEED, float(np.linalg.norm(velocity_n))
    roll, pitch, heading, seen_error = coarse_attitude(
        sensors, time, position, speed, magnetic, course if moves else None
    )
    field_error = max(field_error, seen_error)
    heading = course if math.isnan(heading) or (field_error and moves) else heading
    sigmas = position_sigma, velocity_sigma
    guess = first_guess(position, velocity_n, (roll, pitch, heading), sigmas, has_height)
    return Start(float(time), guess, field_error)


def recent_means(
    sensors: Mapping[str, Samples], time: float, *names: str, span: float = _AVERAGING_TIME
) -> Float[np.ndarray, " names"]:
    """Each over the `span` before its newest sample up to `time`."""
    means = []
    for times, values in (sensors[name] for name in names):
        newest = times[times <= time][-1]
        means.append(values[(times <= newest) & (times >= newest - span)].mean())
    return np.array(means)


def coarse_attitude(
    sensors: Mapping[str, Samples],
    time: float,
    position: Vector,
    speed: float,
    magnetic: MagneticModel,
    course: float | None = None,
) -> tuple[float, float, float, float]:
    """Roll, pitch, the heading or NaN if no sensor gives it, and the `field_error` of a `Start`."""
    roll = pitch = 0.0
    if columns.has_imu(sensors):
        # Take the centripetal part off, as if the aircraft flew along its nose.
        turning = np.cross(recent_means(sensors, time, *columns.GYRO), [speed, 0, 0])
        x, y, z = recent_means(sensors, time, *columns.ACCELEROMETER) - turning
        roll, pitch = math.atan2(-y, -z), math.atan2(x, math.hypot(y, z))
    field_n = np.asarray(field_at(magnetic, position))
    declination = math.atan2(field_n[1], field_n[0])
    if set(columns.MAGNETOMETER) <= set(sensors) and columns.has_imu(sensors):
        field_b = constant(recent_means(sensors, time, *columns.MAGNETOMETER) * 1e-9)
        level = _attitude(roll, pitch, 0.0).apply(field_b)
        heading = declination - math.atan2(level[1], level[0])
        crab = 0.0 if course is None else abs(math.remainder(heading - course, math.tau))
        return roll, pitch, heading, _field_error(level, field_n, crab)
    if columns.COMPASS in sensors:
        reading = recent_means(sensors, time, columns.COMPASS, span=0.0)[0]
        return roll, pitch, declination + math.radians(reading), 0.0
    return roll, pitch, math.nan, 0.0


def first_guess(
    position: Vector,
    velocity_n: Float[np.ndarray, " 3"],
    angles: tuple[float, float, float],
    sigmas: tuple[float, float],
    has_height: bool,
) -> InitialGuess:
    """`angles` are roll, pitch and heading; `sigmas` those of horizontal position and velocity."""
    q_nb = _attitude(*angles).as_quat(scalar_first=True)
    return InitialGuess(
        NavigationState(constant([*position, *velocity_n, *q_nb])),
        position_sigma=constant([sigmas[0]] * 2 + [_POSITION_SIGMA if has_height else 500.0]),
        velocity_sigma=constant([sigmas[1]] * 2 + [_VELOCITY_SIGMA]),
        attitude_sigma=constant(np.radians([15.0, 15.0, 30.0])),
    )


def _field_error(
    level: Float[np.ndarray, " 3"], field_n: Float[np.ndarray, " 3"], crab: float
) -> float:
    strength = float(np.linalg.norm(field_n))
    across = math.hypot(*level[:2]) - math.hypot(*field_n[:2])
    mismatch = math.hypot(across, level[2] - field_n[2])
    doubtful = mismatch > _LARGEST_MISMATCH * strength or crab > _LARGEST_CRAB
    # A first look sees only two of the error's three components.
    return mismatch + strength / 2 if doubtful else 0.0


def _attitude(roll: float, pitch: float, heading: float) -> Rotation:
    """SciPy's, because JAX would compile first."""
    return Rotation.from_euler("ZYX", [heading, pitch, roll])
