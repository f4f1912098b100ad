"""The first guess of a flight without GNSS: from a given position, or from a position fix."""

import contextlib
import math
from collections.abc import Collection, Mapping
from pathlib import Path

import jax
import numpy as np
import pandas as pd

from jaxnav._errors import InputError, warn
from jaxnav.arrays import constant
from jaxnav.earth._atmosphere import Atmosphere, true_airspeed
from jaxnav.earth._magnetic import MagneticModel
from jaxnav.earth._wgs84 import local_earth
from jaxnav.flights import _columns as columns
from jaxnav.flights._fixes import fixes_of
from jaxnav.flights._position_fixes import position_fixes_of
from jaxnav.flights._sampling import NO_SAMPLES, Samples, channels_of
from jaxnav.flights.frames._alignment import (
    Start,
    align,
    coarse_attitude,
    first_guess,
    last_to_begin,
    recent_means,
    require_latitude,
)
from jaxnav.flights.frames._start_position import StartPosition
from jaxnav.navigators._air import USUAL_AIR

# In seconds: for which the sensors are watched first, and for which a silent pitot is awaited.
_WATCHING_TIME, _PITOT_WAIT = 0.5, 5.0
# A parked aircraft's pitot reads fewer m/s than this.
_LEAST_AIRSPEED = 8.0
# Without a pitot, it flies if its throttle is beyond this or it rocks by more rad/s than this.
_IDLE, _ROCKING = 0.25, 0.02
# Deviations: of the speed on the ground in m/s, and as shares of a measured and a guessed airspeed.
_PARKED_SIGMA, _MEASURED_SHARE, _GUESSED_SHARE = 2.0, 0.1, 0.3
# In rad/s: the deviation of the turn that the aircraft has flown since its position was true.
_TURN_SIGMA = 0.025


class UnaidedAligner:
    """Starts as soon as a position is known and the sensors have given a first attitude.

    Args:
        channels: The columns that the flight has.
        given: Where the aircraft is at `first_time`. Without it, a position fix is awaited.
        cruise: The airspeed to assume in flight if no other is known.
    """

    def __init__(
        self,
        channels: Collection[str],
        magnetic: MagneticModel,
        place: Path | str,
        given: StartPosition | None,
        cruise: float | None,
        first_time: float = 0.0,
    ) -> None:
        self._magnetic, self._place, self._cruise = magnetic, place, cruise
        self._first_time = self._true_at = first_time
        self._position = given
        self._awaits_fix = given is None and not _describe_lack(channels, given)

    @property
    def has_position(self) -> bool:
        return self._position is not None

    def note(self, time: float, row: Mapping[str, float]) -> None:
        """Look for a position fix among an instant's samples, unless GNSS has come before."""
        if self._awaits_fix and columns.POSITION_FIX[0] in row:
            latitude, longitude, sigma, age = (row[name] for name in columns.POSITION_FIX)
            self._position = StartPosition(latitude, longitude, sigma=sigma)
            self._true_at, self._awaits_fix = time - age, False
        self._awaits_fix &= columns.GNSS_POSITION[0] not in row

    def ready_at(self, sensors: Mapping[str, Samples]) -> float:
        """When the sensors allow a start, as far as these samples tell."""
        pitots = [sensors[name][0] for name in columns.AIRSPEEDS if name in sensors]
        pitot = min((times.min(initial=math.inf) for times in pitots), default=-math.inf)
        waited = min(pitot, self._first_time + _PITOT_WAIT)
        return max(last_to_begin(sensors)[0] + _WATCHING_TIME, waited)

    @jax.enable_x64(True)
    def start_at(self, time: float, sensors: Mapping[str, Samples]) -> Start:
        known = self._position
        assert known is not None
        require_latitude(known.latitude, self._place)
        height = known.height
        height = recent_means(sensors, time, columns.BAROMETER)[0] if height is None else height
        position = constant([*np.radians([known.latitude, known.longitude]), height])
        speed, velocity_sigma = self._speed(time, sensors, height)
        roll, pitch, heading, field_error = coarse_attitude(
            sensors, time, position, speed, self._magnetic
        )
        velocity_n = speed * np.array([math.cos(heading), math.sin(heading), 0.0])
        # The aircraft has flown on since then, in an unknown wind and perhaps round a turn.
        age = time - self._true_at
        position = position + np.asarray(local_earth(position).position_rate(velocity_n * age))
        strayed = age * math.hypot(velocity_sigma, speed * min(_TURN_SIGMA * age / 2, 1.0))
        sigmas = math.hypot(known.sigma, strayed), velocity_sigma
        has_height = known.height is not None
        guess = first_guess(position, velocity_n, (roll, pitch, heading), sigmas, has_height)
        return Start(time, guess, field_error, aided=False)

    def _speed(
        self, time: float, sensors: Mapping[str, Samples], height: float
    ) -> tuple[float, float]:
        """The speed along the heading, and the deviation of the velocity over the ground."""
        assert self._position is not None
        speed, share = self._position.airspeed, _MEASURED_SHARE
        speed = _measured_speed(time, sensors, height) if speed is None else speed
        if speed is None and _seems_to_fly(time, sensors):
            cause = "the aircraft seems to fly at the start, and no pitot says how fast"
            cure = "Give its airspeed, or 0 if it is parked, as the fifth number of --start."
            if self._cruise is None:
                raise InputError(f"{self._place}: {cause}. {cure}")
            warn(f"{self._place}: {cause}, so {self._cruise:.0f} m/s is assumed. {cure}")
            speed, share = self._cruise, _GUESSED_SHARE
        if not speed:
            return 0.0, _PARKED_SIGMA
        return speed, math.hypot(USUAL_AIR.steady_sigma, share * speed)


def require_a_start(
    channels: Collection[str], given: StartPosition | None, place: Path | str
) -> None:
    """Refuse a flight that is to start without GNSS, and lacks what that takes."""
    must = given is not None or columns.GNSS_POSITION[0] not in channels
    if must and (lack := _describe_lack(channels, given)):
        raise InputError(f"{place}: navigation cannot start without GNSS, because {lack}")


def find_start(
    table: pd.DataFrame,
    magnetic: MagneticModel,
    path: Path,
    given: StartPosition | None,
    cruise: float | None,
) -> Start:
    """Start from GNSS or without it, whichever can be done first, as a live flight would."""
    require_a_start(table.columns, given, path)
    times, gnss = table[columns.TIME].to_numpy(), fixes_of(table)[columns.TIME]
    unaided = UnaidedAligner(table.columns, magnetic, path, given, cruise, times[0])
    known_at = times[0]
    for fix in position_fixes_of(table)[:1].to_dict("records") if given is None else ():
        if not (gnss < (known_at := fix[columns.TIME])).any():
            unaided.note(known_at, fix)  # type: ignore[arg-type]
    if not unaided.has_position:
        return align(table, magnetic, path)
    sensors = channels_of(table, table.columns.drop(columns.TIME))
    row = times.searchsorted(max(known_at, unaided.ready_at(sensors)))
    if row >= len(times) - 1 and gnss.empty:
        raise InputError(
            f"{path}: navigation cannot start, because the log ends before it has a position and "
            f"{_WATCHING_TIME} s of every sensor. The last to begin is "
            f"'{last_to_begin(sensors)[1]}'."
        )
    if row >= len(times) - 1:
        return align(table, magnetic, path)
    if (gnss <= times[row]).any():
        with contextlib.suppress(InputError):
            if (start := align(table, magnetic, path)).time <= times[row]:
                return start
    return unaided.start_at(float(times[row]), sensors)


def _describe_lack(channels: Collection[str], given: StartPosition | None) -> str | None:
    if given is None and not columns.has_position_fixes(channels):
        return (
            "no position is known. Give the position at the start with --start LAT,LON, or add "
            f"position fixes or the columns {', '.join(columns.GNSS_POSITION)}."
        )
    levelled = columns.has_heading(channels) and columns.has_imu(channels)
    if not (levelled or columns.COMPASS in channels):
        return f"nothing gives the heading. Add '{columns.COMPASS}', or a magnetometer and an IMU."
    if columns.BAROMETER not in channels and (given is None or given.height is None):
        return f"nothing gives the height. Add '{columns.BAROMETER}'."
    return None


def _measured_speed(time: float, sensors: Mapping[str, Samples], height: float) -> float | None:
    """The true airspeed, or zero on the ground, or None without a pitot."""
    for name in columns.AIRSPEEDS:
        if (sensors.get(name, NO_SAMPLES)[0] <= time).any():
            speed = recent_means(sensors, time, name)[0]
            if speed < _LEAST_AIRSPEED:
                return 0.0
            is_true = name == columns.AIRSPEEDS[0]
            return float(speed if is_true else true_airspeed(speed, Atmosphere().at(height)))
    return None


def _seems_to_fly(time: float, sensors: Mapping[str, Samples]) -> bool:
    if not columns.has_imu(sensors):
        return True
    throttles = [
        recent_means(sensors, time, name)[0]
        for name, (times, _) in sensors.items()
        if name.startswith("throttle") and (times <= time).any()
    ]
    # A change of the rates is free of the gyros' biases.
    now, before = (
        recent_means(sensors, time - ago, *columns.GYRO, span=_WATCHING_TIME / 2)
        for ago in (0.0, _WATCHING_TIME / 2)
    )
    return max(throttles, default=0.0) > _IDLE or bool(np.linalg.norm(now - before) > _ROCKING)
