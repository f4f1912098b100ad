"""How coarse a log's fixes are, measured from the fixes themselves.

Recorders round positions and stamp them unevenly, which can err by far more than any receiver. As
in `_fixes`, each fix is judged by itself and by earlier ones only.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxnav.earth._wgs84 import MEAN_RADIUS
from jaxnav.flights._fixes import FIX_COLUMNS, Fixes, travel_between

# In degrees: decimals, parts of arc minutes and seconds, and the binary words of flight recorders.
_STEPS = np.r_[
    10.0 ** np.arange(-5, 0),
    10.0 ** np.arange(-3, 1) / 60,
    10.0 ** np.arange(-1, 1) / 3600,
    180 / 2.0 ** np.arange(12, 24),
]
# Printing a rounded position, or storing it as float32, moves it off its step by this much.
_SLACK = np.minimum(_STEPS / 16, 4e-6)
# Between fixes further apart than this many seconds, manoeuvres would pass for scatter.
_LONGEST_INTERVAL = 5.0
_FIXES_REMEMBERED = 64
# A wild fix spoils four departures, which this quantile of the remembered ones overlooks.
_QUANTILE, _NORMAL_QUANTILE = 0.9, 1.645


class FixErrors(NamedTuple):
    """In metres."""

    rounding: Float[np.ndarray, "fixes 2"]
    """The steps, north and east, to which the positions are rounded."""
    scatter: Float[np.ndarray, " fixes"]
    """The deviation from a smooth path, along the track or across it, whichever is greater."""

    @property
    def deviation(self) -> Float[np.ndarray, " fixes"]:
        """Of a position, on its worse axis. Rounding that changes slowly shows as no scatter."""
        return np.maximum(self.rounding.max(axis=1) / np.sqrt(12), self.scatter)


class FixMeter:
    """Measures `FixErrors` of fixes that come all at once or a few at a time."""

    def __init__(self) -> None:
        self._first = np.empty((0, 2))
        self._possible_steps = np.ones((2, len(_STEPS)), dtype=bool)
        self._has_moved = np.zeros(2, dtype=bool)
        self._earlier: Fixes = np.empty((0, len(FIX_COLUMNS)))

    def measure(self, fixes: Fixes) -> FixErrors:
        if not len(fixes):
            return FixErrors(np.empty((0, 2)), np.empty(0))
        return FixErrors(self._measure_rounding(fixes[:, 1:3]), self._measure_scatter(fixes))

    def _measure_rounding(self, degrees: Float[np.ndarray, "fixes 2"]) -> np.ndarray:
        """The largest step of which every position so far is a multiple."""
        self._first = self._first if len(self._first) else degrees[:1]
        steps = np.zeros_like(degrees)
        for index, (step, slack) in enumerate(zip(_STEPS, _SLACK, strict=True)):
            on_step = np.abs(degrees - step * np.round(degrees / step)) < slack
            possible = self._possible_steps[:, index] & np.logical_and.accumulate(on_step)
            self._possible_steps[:, index] = possible[-1]
            steps = np.maximum(steps, step * possible)
        moved = np.abs(degrees - self._first) > 2 * _SLACK.max()
        has_moved = self._has_moved | np.logical_or.accumulate(moved)
        self._has_moved = has_moved[-1]
        scale = np.c_[np.ones(len(degrees)), np.cos(np.radians(degrees[:, 0]))]
        return np.radians(steps) * has_moved * scale * MEAN_RADIUS

    def _measure_scatter(self, fixes: Fixes) -> Float[np.ndarray, " fixes"]:
        known = np.concatenate([self._earlier, fixes])
        self._earlier = known[-_FIXES_REMEMBERED - 3 :]
        sizes = pd.DataFrame(np.abs(departures_of(known)[:, :2]))
        usual = sizes.rolling(_FIXES_REMEMBERED, min_periods=1).quantile(_QUANTILE).to_numpy()
        return np.nan_to_num(usual[-len(fixes) :].max(axis=1)) / _NORMAL_QUANTILE


def departures_of(fixes: Fixes) -> Float[np.ndarray, "fixes 3"]:
    """How far each fix and the three before it are from a parabola, and the speed between them.

    The first two columns are along and across the track. They are scaled so that white errors in
    the positions give departures of the same deviation. They are NaN where fixes are too few.
    """
    result = np.full((len(fixes), 3), np.nan)
    if len(fixes) < 4:
        return result
    north, east = travel_between(fixes[:-1, 1:3], fixes[1:, 1:3]).T
    path = np.lib.stride_tricks.sliding_window_view(north + 1j * east, 3).cumsum(axis=1)
    times = np.lib.stride_tricks.sliding_window_view(fixes[:, 0], 4)
    # These are the weights of the third divided difference.
    weights = 1 / (times[:, :, None] - times[:, None] + np.eye(4)).prod(axis=2)
    departure = (weights[:, 1:] * path).sum(axis=1) / np.linalg.norm(weights, axis=1)
    departure *= np.exp(-1j * np.angle(path[:, -1]))
    speed = np.abs(path[:, -1]) / (times[:, -1] - times[:, 0])
    close = np.diff(times).max(axis=1, keepdims=True) <= _LONGEST_INTERVAL
    result[3:] = np.where(close, np.c_[departure.real, departure.imag, speed], np.nan)
    return result


def deviation_of(departures: Float[np.ndarray, " fixes"]) -> float:
    """Of normal errors that would give these departures, overlooking a few wild ones."""
    return float(np.quantile(np.abs(departures), _QUANTILE)) / _NORMAL_QUANTILE
