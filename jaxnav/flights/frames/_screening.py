"""Passing a flight's samples through the guards, in the same way for a log and a live flight."""

import math
from collections.abc import Container, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from jaxnav.flights import _columns as columns
from jaxnav.flights._columns import AIRSPEEDS, BAROMETER
from jaxnav.flights._fix_errors import FixMeter
from jaxnav.flights._fixes import FIX_COLUMNS, FalseFixes, GroundVelocities, recent_fixes
from jaxnav.flights.frames._guards import BarometerGuard, PitotGuard, VelocityGuard
from jaxnav.flights.frames._redundancy import ColumnVoter

Rows: TypeAlias = dict[str, Float[np.ndarray, " rows"]]
Flags: TypeAlias = dict[str, Bool[np.ndarray, " rows"]]

GUARDED = (*columns.GNSS, BAROMETER, *AIRSPEEDS)
SHORTEST_FAULT = 3.0
"""Users are told once a guard steps in for so many seconds. Losing a few samples costs nothing."""

# After this many seconds, the speed of the newest fix no longer vouches for the pitot.
_FIX_LIFETIME = 2.0
# A wild fix spoils the speed for fewer seconds than this.
_GLITCH_TIME = 4.0
# In m/s: over the ground and, without GNSS, through the air.
_TAKE_OFF_SPEED, _FLYING_AIRSPEED = 7.0, 14.0


def vote_flag(column: str) -> str:
    """The name among a screen's flags for the rows in which this column's sensor is voted out."""
    return column if column in columns.SPARES else f"first_{column}"


class Screen:
    """Votes among redundant sensors, leaves out false fixes and rejected samples, and takes the
    barometer's jumps off."""

    def __init__(self, channels: Container[str] = ()) -> None:
        self._voted = columns.voted_columns(channels)
        self._voters = {column: ColumnVoter(column) for column in self._voted}
        self.columns = {*GUARDED, *(name for each in self._voted.values() for name in each)}
        """Those that it looks at."""
        self._false_fixes, self._meter = FalseFixes(), FixMeter()
        self._velocity, self._ground = VelocityGuard(), GroundVelocities()
        self._barometer = BarometerGuard()
        self._pitots = {name: PitotGuard() for name in AIRSPEEDS}
        self._speeds = np.array([[-math.inf, math.nan]])
        """The time and the ground speed of the newest fixes."""
        self._has_moved = False

    def apply(self, times: Float[np.ndarray, " rows"], rows: Rows) -> Flags:
        """Change these of its `columns` in place. Returns where each one's guard stepped in."""
        ground_speed, flags = self._screen_gnss(times, rows)
        flags |= self._vote(times, rows)
        moves = ground_speed > _TAKE_OFF_SPEED
        for name in rows.keys() & self._pitots.keys():
            moves |= np.isnan(ground_speed) & (rows[name] > _FLYING_AIRSPEED)
        has_moved = self._has_moved | np.logical_or.accumulate(moves)
        self._has_moved = bool(has_moved[-1:].any())
        for name in rows.keys() & self._pitots.keys():
            values, flags[name] = rows[name], np.zeros(len(times), dtype=bool)
            at = ~np.isnan(values)
            samples = (each[at].tolist() for each in (times, values, ground_speed))
            flags[name][at] = list(map(self._pitots[name].rejects, *samples))
            values[flags[name]] = np.nan
        if BAROMETER in rows:
            values, offsets = rows[BAROMETER], np.zeros(len(times))
            at = ~np.isnan(values)
            samples = (each[at].tolist() for each in (times, values, has_moved))
            offsets[at] = list(map(self._barometer.offset_of, *samples))
            values -= offsets
            flags[BAROMETER] = offsets != 0
        return flags

    def apply_to_row(
        self, time: float, row: Mapping[str, float]
    ) -> tuple[dict[str, float], list[str]]:
        """The samples of one instant as they are to be used, and the columns that were faulty."""
        guarded = {name: np.array([row[name]]) for name in row if name in self.columns}
        flags = self.apply(np.array([time]), guarded) if guarded else {}
        samples = {**row, **{name: float(values[0]) for name, values in guarded.items()}}
        usable = {name: value for name, value in samples.items() if not math.isnan(value)}
        return usable, [name for name, flag in flags.items() if flag[0]]

    def _vote(self, times: Float[np.ndarray, " rows"], rows: Rows) -> Flags:
        flags: Flags = {}
        none = np.full(len(times), np.nan)
        for column, present in self._voted.items():
            if not rows.keys().isdisjoint(present):
                sensors = columns.sensor_columns(column)
                samples = np.column_stack([rows.get(name, none) for name in sensors])
                rows[column], out = self._voters[column].apply(times, samples)
                flags |= {vote_flag(name): out[:, sensors.index(name)] for name in present}
        return flags

    def _screen_gnss(
        self, times: Float[np.ndarray, " rows"], rows: Rows
    ) -> tuple[Float[np.ndarray, " rows"], Flags]:
        """Also returns a ground speed for each row, which errs on the slow side, or NaN."""
        speeds, flags = self._speeds, {}
        if all(name in rows for name in columns.GNSS_POSITION):
            at = np.flatnonzero(~np.isnan(sum(rows[name] for name in columns.GNSS_POSITION)))
            fixes = np.full((len(at), len(FIX_COLUMNS)), np.nan)
            for index, name in enumerate(FIX_COLUMNS):
                fixes[:, index] = rows[name][at] if name in rows else np.nan
            fixes[:, 0] = times[at]
            false = self._false_fixes.among(fixes)
            for name in rows.keys() & set(columns.GNSS):
                rows[name][at[false]] = np.nan
            at, fixes = at[~false], fixes[~false]
            errors = self._meter.measure(fixes).deviation
            rejected = self._velocity.rejects(fixes, errors)[:, [0, 0, 1]]
            # A receiver that fails horizontally is not believed vertically either.
            rejected |= rejected[:, :1]
            fixes[:, 4:][rejected] = np.nan
            for name, wrong in zip(columns.GNSS_VELOCITY, rejected.T, strict=True):
                if name in rows:
                    flags[name] = np.zeros(len(times), dtype=bool)
                    flags[name][at[wrong]] = ~np.isnan(rows[name][at[wrong]])
                    rows[name][flags[name]] = np.nan
            filled = self._ground.filled_in(fixes, errors)
            speeds = np.r_[speeds, np.c_[filled[:, 0], np.hypot(filled[:, 4], filled[:, 5])]]
            self._speeds = recent_fixes(speeds, _GLITCH_TIME)
        newest, earlier = (
            speeds[np.searchsorted(speeds[:, 0], times - ago, side="right") - 1]
            for ago in (0.0, _GLITCH_TIME)
        )
        speed = np.fmin(newest[:, 1], earlier[:, 1])
        return np.where(times - newest[:, 0] < _FIX_LIFETIME, speed, np.nan), flags


class Screened(NamedTuple):
    table: pd.DataFrame
    """As the methods are to see it."""
    faulty: Flags
    """By column, the rows in which a guard stepped in."""


def screen_table(table: pd.DataFrame) -> Screened:
    """Leave out false fixes and a failing pitot's samples, and remove a barometer's jumps.

    Before that, a column with a second or third sensor becomes the vote among them.

    Returns:
        The new flight `table`, without the columns of those sensors, and by column the rows that
        were `faulty`. Where a first sensor is voted out is under a name like "first_elevator_rad".
    """
    screen = Screen(table)
    rows = {
        name: table[name].to_numpy(dtype=float, copy=True)
        for name in table
        if name in screen.columns
    }
    faulty = screen.apply(table[columns.TIME].to_numpy(dtype=float), rows)
    spares = [name for name in table if name in columns.SPARES]
    return Screened(table.assign(**rows).drop(columns=spares), faulty)
