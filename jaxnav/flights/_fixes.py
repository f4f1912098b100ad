"""Telling GNSS fixes from what receivers and loggers write when they have none."""

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxnav.earth._wgs84 import MEAN_RADIUS
from jaxnav.flights._columns import GNSS, GNSS_POSITION, GNSS_VELOCITY, TIME

# Faster than this, in m/s, a fix cannot truly repeat.
_MOVING = 4.0
# A velocity from two fixes needs them at least this many seconds apart.
_LEAST_BASELINE = 1.0


def fixes_of(table: pd.DataFrame) -> pd.DataFrame:
    """The time and all six GNSS columns of each row that has a position."""
    return table.reindex(columns=[TIME, *GNSS]).dropna(subset=list(GNSS_POSITION))


def ground_velocities(fixes: pd.DataFrame) -> Float[np.ndarray, "fixes 3"]:
    """Each fix's own velocity, or else roughly that since an earlier fix. NaN if there is none."""
    times, measured = fixes[TIME].to_numpy(), fixes[list(GNSS_VELOCITY)].to_numpy()
    latitude, longitude = np.radians(fixes[list(GNSS_POSITION)].to_numpy()).T
    earlier = np.searchsorted(times, times - _LEAST_BASELINE, side="right") - 1
    elapsed = np.where(earlier < 0, np.nan, times - times[earlier])
    eastward = (longitude - longitude[earlier] + np.pi) % (2 * np.pi) - np.pi
    travel = np.c_[latitude - latitude[earlier], eastward * np.cos(latitude), np.zeros(len(times))]
    lacking = np.isnan(measured[:, :2]).any(axis=1, keepdims=True)
    return np.where(lacking, travel * MEAN_RADIUS / elapsed[:, None], measured)


def rounding_steps(fixes: pd.DataFrame) -> Float[np.ndarray, "fixes 2"]:
    """Metres north and east of the last decimal that the fixes so far have used.

    An export with few digits can make them coarser than any receiver's noise.
    """
    degrees = fixes[list(GNSS_POSITION)].to_numpy()
    steps = np.zeros_like(degrees)
    for step in 10.0 ** np.arange(-5, -1):
        steps[np.abs(degrees / step - np.round(degrees / step)) < 1e-6] = step
    has_moved = np.maximum.accumulate(degrees != degrees[:1])
    scale = np.c_[np.ones(len(degrees)), np.cos(np.radians(degrees[:, 0]))]
    return np.radians(np.minimum.accumulate(steps)) * has_moved * scale * MEAN_RADIUS


def without_false_fixes(table: pd.DataFrame) -> pd.DataFrame:
    """Empty the fixes at exactly 0°, 0°, and those that repeat while the aircraft moves.

    Each fix is judged by itself and by earlier ones only.
    """
    fixes = fixes_of(table)
    at_zero = (fixes[list(GNSS_POSITION)] == 0).all(axis=1)
    fixes = fixes[~at_zero]
    repeated = (fixes[list(GNSS_POSITION)].diff() == 0).all(axis=1)
    steps = fixes[~repeated].diff()
    north, east = (np.radians(steps[name]) * MEAN_RADIUS for name in GNSS_POSITION)
    east = east * np.cos(np.radians(fixes[GNSS_POSITION[0]][~repeated]))
    travel = (np.hypot(north, east) / steps[TIME]).reindex(fixes.index).ffill()
    speed = np.hypot(*(fixes[name] for name in GNSS_VELOCITY[:2])).fillna(travel)
    false = at_zero.index[at_zero].union(fixes.index[repeated & (speed > _MOVING)])
    cleaned = table.copy()
    cleaned.loc[false, cleaned.columns.isin(GNSS)] = np.nan
    return cleaned
