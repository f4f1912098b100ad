"""Telling GNSS fixes from what receivers and loggers write when they have none.

Each fix is judged by itself and by earlier ones only. The classes here remember what they need of
those, so they give the same answers whether they are shown all fixes at once or a few at a time.
"""

from typing import TypeAlias

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from jaxnav.earth._wgs84 import MEAN_RADIUS
from jaxnav.flights._columns import GNSS, GNSS_POSITION, TIME

Fixes: TypeAlias = Float[np.ndarray, "fixes 7"]
"""Rows of `FIX_COLUMNS`, each with a position."""
FIX_COLUMNS = (TIME, *GNSS)

# Faster than this, in m/s, a fix cannot truly repeat.
_MOVING = 4.0
# A velocity from two fixes needs them at least this many seconds apart.
_LEAST_BASELINE = 1.0
_DECIMALS = 10.0 ** np.arange(-5, -1)


def fixes_of(table: pd.DataFrame) -> pd.DataFrame:
    """The time and all six GNSS columns of each row that has a position."""
    return table.reindex(columns=list(FIX_COLUMNS)).dropna(subset=list(GNSS_POSITION))


def travel_between(
    earlier: Float[np.ndarray, "fixes 2"], later: Float[np.ndarray, "fixes 2"]
) -> Float[np.ndarray, "fixes 2"]:
    """Metres north and east between nearby latitudes and longitudes in degrees, on a sphere."""
    north, east = (later - earlier).T
    east = (east - 360 * np.round(east / 360)) * np.cos(np.radians(later[:, 0]))
    return MEAN_RADIUS * np.radians(np.column_stack([north, east]))


class GroundVelocities:
    def __init__(self) -> None:
        self._earlier: Fixes = np.empty((0, len(FIX_COLUMNS)))

    def filled_in(self, fixes: Fixes) -> Fixes:
        """With each fix's own velocity, or else roughly that since an earlier fix, or else NaN."""
        known, seen = np.concatenate([self._earlier, fixes]), len(self._earlier)
        times, degrees, measured = known[:, 0], known[:, 1:3], known[:, 4:]
        earlier = np.searchsorted(times, times - _LEAST_BASELINE, side="right") - 1
        self._earlier = known[earlier.max(initial=0) :]
        elapsed = np.where(earlier < 0, np.nan, times - times[earlier])
        travel = np.column_stack([travel_between(degrees[earlier], degrees), np.zeros(len(times))])
        lacking = np.isnan(measured[:, :2]).any(axis=1, keepdims=True)
        velocities = np.where(lacking, travel / elapsed[:, None], measured)
        return np.hstack([fixes[:, :4], velocities[seen:]])


class Rounding:
    """An export with few digits can make fixes coarser than any receiver's noise."""

    def __init__(self) -> None:
        self._first = np.empty((0, 2))
        self._finest, self._has_moved = np.full(2, np.inf), np.zeros(2, dtype=bool)

    def steps(self, fixes: Fixes) -> Float[np.ndarray, "fixes 2"]:
        """Metres north and east of the last decimal that the fixes so far have used."""
        degrees = fixes[:, 1:3]
        if not len(degrees):
            return degrees
        self._first = self._first if len(self._first) else degrees[:1]
        steps = np.zeros_like(degrees)
        for step in _DECIMALS:
            steps[np.abs(degrees / step - np.round(degrees / step)) < 1e-6] = step
        finest = np.minimum(self._finest, np.minimum.accumulate(steps))
        has_moved = self._has_moved | np.maximum.accumulate(degrees != self._first)
        self._finest, self._has_moved = finest[-1], has_moved[-1]
        scale = np.column_stack([np.ones(len(degrees)), np.cos(np.radians(degrees[:, 0]))])
        return np.radians(finest) * has_moved * scale * MEAN_RADIUS


class FalseFixes:
    """Those at exactly 0°, 0°, and those that repeat while the aircraft moves."""

    def __init__(self) -> None:
        # The newest fix that did not repeat, and the speed at which it was reached.
        self._fresh: Fixes = np.full((1, len(FIX_COLUMNS)), np.nan)
        self._speed = np.full(1, np.nan)

    def among(self, fixes: Fixes) -> Bool[np.ndarray, " fixes"]:
        at_zero = (fixes[:, 1:3] == 0).all(axis=1)
        known = np.concatenate([self._fresh, fixes[~at_zero]])
        repeated = (known[1:, 1:3] == known[:-1, 1:3]).all(axis=1)
        fresh = np.concatenate([self._fresh, known[1:][~repeated]])
        distances = np.hypot(*travel_between(fresh[:-1, 1:3], fresh[1:, 1:3]).T)
        implied = np.concatenate([self._speed, distances / np.diff(fresh[:, 0])])
        self._fresh, self._speed = fresh[-1:], implied[-1:]
        measured = np.hypot(known[1:, 4], known[1:, 5])
        speed = np.where(np.isnan(measured), implied[np.cumsum(~repeated)], measured)
        false = at_zero.copy()
        false[~at_zero] = repeated & (speed > _MOVING)
        return false


def without_false_fixes(table: pd.DataFrame) -> pd.DataFrame:
    """With the GNSS columns of `FalseFixes` emptied."""
    fixes = fixes_of(table)
    false = fixes.index[FalseFixes().among(fixes.to_numpy(dtype=float))]
    cleaned = table.copy()
    cleaned.loc[false, cleaned.columns.isin(GNSS)] = np.nan
    return cleaned
