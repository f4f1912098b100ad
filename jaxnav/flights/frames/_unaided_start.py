"""The first guess of a flight without GNSS: from a given position, or from a position fix.

On the ground nothing would hold a low-cost INS, which drifts by kilometres in a minute. So an
aircraft that starts there is navigated from the moment that it lifts off.
"""

import math
from collections.abc import Callable, Collection, Mapping
from pathlib import Path

import jax
import numpy as np
import pandas as pd

from jaxnav._errors import InputError, warn
from jaxnav.arrays import constant
from jaxnav.earth._magnetic import MagneticModel
from jaxnav.earth._wgs84 import local_earth
from jaxnav.flights import _columns as columns
from jaxnav.flights._position_fixes import position_fixes_of
from jaxnav.flights._sampling import Samples, channels_of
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
from jaxnav.flights.frames._take_off import (
    WATCHING_TIME,
    TakeOff,
    measured_airspeed,
    seems_to_fly,
)
from jaxnav.navigators._air import USUAL_AIR

# The seconds for which a pitot that is still silent is awaited.
_PITOT_WAIT = 5.0
# The deviation of the velocity beside the wind's, as shares of a measured and a guessed airspeed.
_MEASURED_SHARE, _GUESSED_SHARE = 0.1, 0.3
# In rad/s: the deviation of the turn that the aircraft has flown since its position was true.
_TURN_SIGMA = 0.025
# Taxiing adds so many m/s to the position's deviation, up to the airfield's size. That is what the
# aircraft flies in so many seconds.
_TAXI_SIGMA, _AIRFIELD_TIME = 2.0, 20.0
_LATITUDE = columns.GNSS_POSITION[0]


class UnaidedAligner:
    """Starts once a position is known, the sensors give an attitude, and the aircraft flies.

    Args:
        channels: The columns that the flight has.
        given: Where the aircraft is at `first_time`. Without it, a position fix is awaited.
        cruise: The airspeed to assume if no other is known.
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
        self._takes_fixes = given is None and not describe_lack(channels, given)
        self.take_off: TakeOff | None = None
        """It is set once the aircraft has been found to be on the ground."""

    @property
    def can_start(self) -> bool:
        """Whether it has a position, or may still get one."""
        return self._takes_fixes or self._position is not None

    def start_with(
        self, time: float, row: Mapping[str, float], samples: Callable[[], Mapping[str, Samples]]
    ) -> Start | None:
        """Take the samples of one instant. `samples` gives those of the last second at least."""
        if self._takes_fixes and columns.POSITION_FIX[0] in row:
            latitude, longitude, sigma, age = (row[name] for name in columns.POSITION_FIX)
            self._position = StartPosition(latitude, longitude, sigma=sigma)
            self._true_at = time - age
            if self.take_off is not None:
                self.take_off.distance = 0.0
        # Once GNSS has come, it is the better start.
        self._takes_fixes &= _LATITUDE not in row
        if self._position is None:
            return None
        if self.take_off is not None:
            return self._start(time, samples()) if self.take_off.lifts_off(time, row) else None
        if time < self._ready_at(sensors := samples()):
            return None
        with jax.enable_x64(True):
            stated = self._position.airspeed
            flies = seems_to_fly(time, sensors) if stated is None else stated > 0
        if flies:
            return self._start(time, sensors)
        self.take_off = TakeOff(time, recent_means(sensors, time, columns.BAROMETER)[0])
        return None

    def _ready_at(self, sensors: Mapping[str, Samples]) -> float:
        pitots = [sensors[name][0][:1] for name in columns.AIRSPEEDS if name in sensors]
        pitot = min((first.min(initial=math.inf) for first in pitots), default=-math.inf)
        waited = min(pitot, self._first_time + _PITOT_WAIT)
        return max(last_to_begin(sensors)[0] + WATCHING_TIME, waited)

    @jax.enable_x64(True)
    def _start(self, time: float, sensors: Mapping[str, Samples]) -> Start:
        known = self._position
        assert known is not None
        require_latitude(known.latitude, self._place)
        height = recent_means(sensors, time, columns.BAROMETER)[0]
        if known.height is not None:
            height = known.height + (height - self.take_off.ground if self.take_off else 0.0)
        position = constant([*np.radians([known.latitude, known.longitude]), height])
        speed, velocity_sigma = self._airspeed(time, sensors, known.airspeed)
        roll, pitch, heading, field_error = coarse_attitude(
            sensors, time, position, speed, self._magnetic
        )
        ahead_n = np.array([math.cos(heading), math.sin(heading), 0.0])
        travelled, strayed = self._travel(time - self._true_at, speed, velocity_sigma)
        position = position + np.asarray(local_earth(position).position_rate(travelled * ahead_n))
        sigmas = math.hypot(known.sigma, strayed), velocity_sigma
        has_height = known.height is not None
        guess = first_guess(position, speed * ahead_n, (roll, pitch, heading), sigmas, has_height)
        return Start(time, guess, field_error, aided=False)

    def _airspeed(
        self, time: float, sensors: Mapping[str, Samples], stated: float | None
    ) -> tuple[float, float]:
        """With the deviation of the velocity over the ground, whose wind is not known."""
        speed, share = stated or measured_airspeed(time, sensors), _MEASURED_SHARE
        if speed is None:
            cause = f"{self._place}: the aircraft flies at {time:.0f} s, and no pitot says how fast"
            if self._cruise is None:
                raise InputError(f"{cause}. Give the aircraft, or its cruise_airspeed.")
            warn(
                f"{cause}, so {self._cruise:.0f} m/s is assumed. The fifth number of "
                "`jaxnav navigate --start` gives the airspeed in the first row, or 0 for an "
                "aircraft on the ground."
            )
            speed, share = self._cruise, _GUESSED_SHARE
        return speed, math.hypot(USUAL_AIR.steady_sigma, share * speed)

    def _travel(self, age: float, speed: float, velocity_sigma: float) -> tuple[float, float]:
        """The metres along the heading since the position was true, and their deviation."""
        if (roll := self.take_off) is None:
            turning = speed * min(_TURN_SIGMA * age / 2, 1.0)
            return speed * age, age * math.hypot(velocity_sigma, turning)
        taxied = min(_TAXI_SIGMA * age, _AIRFIELD_TIME * speed)
        # Without a pitot, the roll is as unknown as the taxiing.
        rolled = velocity_sigma * roll.duration or _AIRFIELD_TIME * speed
        return roll.distance, math.hypot(taxied, rolled)


def require_a_start(
    channels: Collection[str], given: StartPosition | None, place: Path | str
) -> None:
    """Refuse a flight that is to start without GNSS, and lacks what that takes."""
    must = given is not None or _LATITUDE not in channels
    if must and (lack := describe_lack(channels, given)):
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
    first_time = float(table[columns.TIME].iloc[0])
    unaided = UnaidedAligner(table.columns, magnetic, path, given, cruise, first_time)
    if not unaided.can_start:
        return align(table, magnetic, path)
    try:
        aided = align(table, magnetic, path)
    except InputError:
        aided = None
    sensors = channels_of(table, table.columns.drop(columns.TIME))
    rows = table.filter([columns.TIME, _LATITUDE, columns.BAROMETER, *columns.AIRSPEEDS])
    rows = rows.join(position_fixes_of(table).drop(columns=columns.TIME))[:-1]
    names = list(rows)[1:]
    for time, *cells in rows.itertuples(index=False, name=None):
        if not unaided.can_start or (aided is not None and aided.time <= time):
            return aided or align(table, magnetic, path)
        row = {name: cell for name, cell in zip(names, cells, strict=True) if not math.isnan(cell)}
        if start := unaided.start_with(time, row, lambda: sensors):
            return start
    if unaided.take_off is not None:
        raise InputError(
            f"{path}: without GNSS, navigation starts once the aircraft flies, and neither pitot "
            "nor barometer shows that. If it flies at the start, give its airspeed as the fifth "
            "number of `jaxnav navigate --start`."
        )
    raise InputError(
        f"{path}: navigation cannot start, because the log ends before it has a position and "
        f"{WATCHING_TIME} s of every sensor. The last to begin is '{last_to_begin(sensors)[1]}'."
    )


def describe_lack(channels: Collection[str], given: StartPosition | None) -> str | None:
    """Say what keeps a flight with these columns from starting without GNSS, if anything."""
    if given is None and not columns.has_position_fixes(channels):
        return (
            "no position is known. Give the position at the start with "
            "`jaxnav navigate --start LAT,LON`, or add position fixes or the columns "
            f"{', '.join(columns.GNSS_POSITION)}."
        )
    levelled = columns.has_heading(channels) and columns.has_imu(channels)
    if not (levelled or columns.COMPASS in channels):
        return f"nothing gives the heading. Add '{columns.COMPASS}', or a magnetometer and an IMU."
    if columns.BAROMETER not in channels:
        return f"nothing gives the height. Add '{columns.BAROMETER}'."
    return None
