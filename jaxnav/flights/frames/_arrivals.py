"""Checking the samples of a live flight as they arrive."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxnav._errors import InputError, suggestion, warn
from jaxnav.files import _limits
from jaxnav.flights._columns import (
    COLUMNS,
    GNSS,
    GYRO,
    POSITION_FIX,
    SPARES,
    TIME,
    column_named,
    has_position_fixes,
    is_known,
    possible_values,
    voted_columns,
)
from jaxnav.flights._position_fixes import HELD, NO_FIX, find_faults, find_repeats, offers_a_fix
from jaxnav.flights._sampling import NO_SAMPLES, Samples
from jaxnav.flights.checks import _magnitudes
from jaxnav.flights.checks._finding import quoted, sensor_of
from jaxnav.flights.checks._votes import DISPUTED, VOTED_OUT
from jaxnav.flights.frames._screening import SHORTEST_FAULT, vote_flag
from jaxnav.sensors._measurements import SAMPLE_RATE

WILD_JUMP = 2.0
"""A stamp that is more than this many seconds after the one before may turn out to be wrong."""

_RATE_TOLERANCE = 1.2
_FAULTS = {
    "airspeed": "the pitot disagrees with the speed before and the ground speed, and is left out.",
    "barometer": "the barometer has jumped, and the jump is taken off its samples.",
    "gnss": "the GNSS velocity does not add up to the travel between the fixes, and is left out.",
}


def checked_channels(channels: Iterable[str]) -> list[str]:
    """Each once, without the time, and with the age of any position fixes."""
    if isinstance(channels, str) or not isinstance(channels, Iterable):
        raise InputError(f"channels is {channels!r}. Give a list of the flight table's columns.")
    names = list(dict.fromkeys(map(str, channels)))
    for name in names:
        if not is_known(name):
            hint = suggestion(column_named(name) or name, COLUMNS)
            raise InputError(f"channels: '{name}' is not a column of the flight table. {hint}")
        if SPARES.get(name, name) not in names:
            raise InputError(f"channels: '{name}' needs a first sensor. Add '{SPARES[name]}'.")
    if set(names) & set(POSITION_FIX):
        if not has_position_fixes(names):
            missing = [name for name in POSITION_FIX[:3] if name not in names]
            raise InputError(f"channels: position fixes also need {quoted(missing)}. Add that.")
        names += [name for name in POSITION_FIX if name not in names]
    return [name for name in names if name != TIME]


class Arrivals:
    """Gathers the calls that share a time stamp into one row of a flight table."""

    def __init__(self, channels: Iterable[str]) -> None:
        self._possible = {name: possible_values(name) for name in channels}
        self._voted = list(voted_columns(self._possible).values())
        self._warned: set[tuple[str, str]] = set()
        self._stamp: float | None = None
        self._faulty_since: dict[str, float] = {}
        self._last_fix = self._offered_fix = NO_FIX
        self.first_time = math.nan
        """On the caller's clock. All other times count from it."""
        self.time = 0.0
        self.row: dict[str, float] = {}
        """The samples at `time`, so far."""

    def checked(self, stamp: Any, samples: Mapping[str, Any]) -> tuple[float, dict[str, float]]:
        """The stamp as a number, and the samples that are to be used. It takes in nothing."""
        stamp, usable = self._checked_stamp(stamp), {}
        fix: dict[str, float] = {}
        for name, given in samples.items():
            if name not in self._possible:
                raise InputError(f"{TIME} {stamp}: {self._unexpected(name)}")
            least, greatest, unit = self._possible[name]
            value = math.nan if given is None else _number(given)
            if value is None or math.isinf(value):
                raise InputError(
                    f"{TIME} {stamp}: '{name}' is {given!r}. Give a finite number in {unit}, or "
                    "NaN for no sample."
                )
            if name in POSITION_FIX:
                fix[name] = value
            elif least <= value <= greatest:
                usable[name] = value
            elif not math.isnan(value) and self._is_news(name, "impossible"):
                warn(
                    f"{TIME} {stamp}: '{name}' is {value:g}, which is not possible. Such samples "
                    f"are left out. Check that it is in {unit}."
                )
        usable |= self._checked_fix(stamp, fix)
        for name in usable.keys() & self.row.keys() if stamp == self._stamp else ():
            if usable[name] != self.row[name] and self._is_news(TIME, "repeated"):
                warn(
                    f"{TIME} {stamp}: the stamp repeats with a different value of '{name}'. The "
                    "first value of each instant is kept. Stamp the samples with more digits."
                )
        return stamp, usable

    def is_wild(self, stamp: Any, before: "Arrivals") -> bool:
        """Whether `stamp` shows the stamps since `before` to be wrong, by going on from there."""
        stamp = _number(stamp)
        if stamp is None or self._stamp is None or not math.isfinite(stamp):
            return False
        if before._stamp is None:
            # Only the second stamp can show that the first was wild.
            return self.time == 0 and not -WILD_JUMP < stamp - self._stamp < 3600 * _limits.HOURS
        return before._stamp <= stamp < (before._stamp + self._stamp) / 2

    def warn_of_faults(self, sampled: Collection[str], faulty: Collection[str]) -> None:
        """Once a guard has stepped in for some seconds. These are columns of the newest instant."""
        for name in sampled:
            fails = name in faulty and name not in SPARES
            if self._has_lasted(name, fails) and self._is_news(sensor_of(name), "faulty"):
                warn(f"{TIME} {self._stamp}: '{name}': {_FAULTS[sensor_of(name)]}")
        for sensors in self._voted:
            if any(name in sampled for name in sensors):
                out = [name for name in sensors if vote_flag(name) in faulty]
                cases = {
                    f"'{name}' {VOTED_OUT}": name in out and out != sensors for name in sensors
                }
                for words, holds in (
                    cases | {f"{quoted(sensors)} {DISPUTED}": out == sensors}
                ).items():
                    if self._has_lasted(words, holds) and self._is_news(words, "voted"):
                        warn(f"{TIME} {self._stamp}: {words}.")

    def _has_lasted(self, fault: str, holds: bool) -> bool:
        if not holds:
            self._faulty_since.pop(fault, None)
            return False
        return self.time - self._faulty_since.setdefault(fault, self.time) > SHORTEST_FAULT

    def elapsed(self, stamp: float) -> float:
        return 0.0 if self._stamp is None else stamp - self.first_time

    def take(self, stamp: float, samples: dict[str, float]) -> None:
        """What `checked` returned."""
        time = self.elapsed(stamp)
        self.first_time = stamp if self._stamp is None else self.first_time
        self.row = samples if time > self.time else samples | self.row
        self.time, self._stamp, self._last_fix = time, stamp, self._offered_fix

    def _checked_fix(self, stamp: float, cells: Mapping[str, float]) -> dict[str, float]:
        """All four cells of a position fix that is new and usable, or none."""
        self._offered_fix = self._last_fix
        if all(map(math.isnan, cells.values())):
            return {}
        row = np.array([[stamp, *(cells.get(name, math.nan) for name in POSITION_FIX)]])
        row[:, 4] = np.nan_to_num(row[:, 4])
        if not offers_a_fix(row)[0]:
            return {}
        self._offered_fix = row
        if find_repeats(row, self._last_fix)[0]:
            if self._is_news(POSITION_FIX[0], "held"):
                warn(f"{TIME} {stamp}: {HELD}. Give each fix once.")
            return {}
        for _, words in find_faults(row):
            if self._is_news(POSITION_FIX[0], words.partition(" of ")[0]):
                warn(f"{TIME} {stamp}: {words} Such fixes are left out.")
            return {}
        return dict(zip(POSITION_FIX, row[0, 1:].tolist(), strict=True))

    def _checked_stamp(self, given: Any) -> float:
        stamp = _number(given)
        if stamp is None or not math.isfinite(stamp):
            raise InputError(f"{TIME} is {given!r}. Give a finite number of seconds.")
        if self._stamp is not None and stamp < self._stamp:
            raise InputError(
                f"{TIME} goes back from {self._stamp} to {stamp}. Stamp a late sample with the "
                "time of its arrival or, if the clock has started again, make a new Live."
            )
        if self._stamp is not None and stamp - self._stamp > 3600 * _limits.HOURS:
            raise InputError(
                f"{TIME} jumps from {self._stamp} to {stamp}, by more than {_limits.HOURS} hours. "
                "Give it in seconds, and on one clock."
            )
        return stamp

    def _unexpected(self, name: str) -> str:
        if is_known(name):
            return f"'{name}' was not announced. Add it to the channels, or leave it out."
        return f"unknown channel '{name}'. {suggestion(column_named(name) or name, self._possible)}"

    def _is_news(self, channel: str, fault: str) -> bool:
        """A fault may come a hundred times a second, but is told once."""
        known = (channel, fault) in self._warned
        self._warned.add((channel, fault))
        return not known


def review(recent: Mapping[str, Samples], imu_rate: float) -> None:
    """Warn of the mistakes in setting up that a second's samples can show."""
    occasional = (*GNSS, *POSITION_FIX)
    if silent := [name for name in recent if name not in occasional and not len(recent[name][0])]:
        warn(
            f"No sample of {quoted(silent)} has come yet. Navigation waits for the IMU, heading "
            "and barometer, and the model for the controls. Leave out channels that will not come."
        )
    gyro_times, _ = recent.get(GYRO[0], NO_SAMPLES)
    if len(gyro_times) > 1:
        rate = (len(gyro_times) - 1) / np.ptp(gyro_times)
        if rate > _RATE_TOLERANCE * max(imu_rate, SAMPLE_RATE):
            warn(
                f"The IMU's samples come at {rate:.0f} Hz, so some are skipped and vibration can "
                f"alias. Give imu_rate_hz={rate:.0f}."
            )
    series = {name: pd.Series(values, times) for name, (times, values) in recent.items()}
    for finding in _magnitudes.check_magnitudes(pd.DataFrame(series)):
        warn(finding.message)


def _number(given: Any) -> float | None:
    try:
        return float(given)
    except (TypeError, ValueError, OverflowError):
        return None
