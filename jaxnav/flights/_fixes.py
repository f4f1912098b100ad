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
# A velocity from two fixes takes them so many seconds apart that it errs by about this many m/s.
_LEAST_BASELINE, _LONGEST_BASELINE, _VELOCITY_ERROR = 1.0, 30.0, 1.5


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


def recent_fixes(fixes: Fixes, seconds: float) -> Fixes:
    """Those of the last so many seconds, and the one before them."""
    since = fixes[:, 0].max(initial=-np.inf) - seconds
    return fixes[max(np.searchsorted(fixes[:, 0], since, side="right") - 1, 0) :]


class GroundVelocities:
    def __init__(self) -> None:
        self._earlier: Fixes = np.empty((0, len(FIX_COLUMNS)))

    def filled_in(self, fixes: Fixes, errors: Float[np.ndarray, " fixes"] | float = 0.0) -> Fixes:
        """With each fix's own velocity, or else roughly that since an earlier fix, or else NaN.

        `errors` are the fixes' deviations in metres. The larger they are, the earlier that fix.
        """
        known = np.concatenate([self._earlier, fixes])
        times, degrees = known[:, 0], known[:, 1:3]
        baseline = np.clip(np.divide(errors, _VELOCITY_ERROR), _LEAST_BASELINE, _LONGEST_BASELINE)
        earlier = np.searchsorted(times, fixes[:, 0] - baseline, side="right") - 1
        self._earlier = recent_fixes(known, _LONGEST_BASELINE)
        elapsed = np.where(earlier < 0, np.nan, fixes[:, 0] - times[earlier])
        travel = np.c_[travel_between(degrees[earlier], fixes[:, 1:3]), np.zeros(len(fixes))]
        lacking = np.isnan(fixes[:, 4:6]).any(axis=1, keepdims=True)
        return np.hstack([fixes[:, :4], np.where(lacking, travel / elapsed[:, None], fixes[:, 4:])])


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
