"""A flight table on a coarse, even grid: enough to see what the aircraft was doing."""

import functools
from collections.abc import Iterable

import numpy as np
import pandas as pd
from jaxtyping import Bool, Complex, Float
from scipy import ndimage

from jaxnav.arrays import find_runs
from jaxnav.earth._wgs84 import MEAN_RADIUS
from jaxnav.flights._columns import COMPASS, GNSS, GNSS_POSITION, GNSS_VELOCITY, TIME
from jaxnav.flights._fixes import without_false_fixes
from jaxnav.sensors._outages import within

Series = Float[np.ndarray, " grid"]
Mask = Bool[np.ndarray, " grid"]
Horizontal = Float[np.ndarray, "2 grid"]

_STEP = 0.5
# Bounds the work on a log whose clock jumps, or counts microseconds.
_MOST_POINTS = 400_000
_LONGEST_BRIDGE = 3.0


class Outline:
    """Each series is NaN where the table says nothing. All of them look ahead in time."""

    def __init__(self, table: pd.DataFrame, step: float = _STEP) -> None:
        self.table = table
        self.start, self.end = map(float, table[TIME].iloc[[0, -1]])
        self.step = max(step, (self.end - self.start) / _MOST_POINTS)
        count = round((self.end - self.start) / self.step) + 1
        self.times = self.start + self.step * np.arange(count)
        self._fixes = without_false_fixes(table.filter([TIME, *GNSS]))

    def of(self, column: str) -> Series:
        """The mean of a column around each time."""
        source = self._fixes if column in GNSS else self.table
        if column not in source:
            return np.full_like(self.times, np.nan)
        return self._gridded(source[column].to_numpy(dtype=float))

    @functools.cached_property
    def position(self) -> Horizontal:
        """Metres north and east of the first fix."""
        angles = np.radians(self._fixes.reindex(columns=list(GNSS_POSITION)).to_numpy(dtype=float))
        fixed = np.isfinite(angles).all(axis=1)
        latitude, longitude = angles[fixed].T
        metres = np.full_like(angles, np.nan)
        eastward = np.diff(np.unwrap(longitude), prepend=longitude[:1]) * np.cos(latitude)
        metres[fixed] = MEAN_RADIUS * np.c_[latitude - latitude[:1], np.cumsum(eastward)]
        return np.stack([self._gridded(axis) for axis in metres.T])

    @functools.cached_property
    def travel(self) -> Horizontal:
        """The velocity that the positions imply."""
        return np.stack([self.rate(axis, 3.0) for axis in self.position])

    @functools.cached_property
    def velocity(self) -> Horizontal:
        """North and east: the receiver's if it gives one, and else that of the positions."""
        reported = np.stack([self.of(column) for column in GNSS_VELOCITY[:2]])
        return np.where(np.isnan(reported).any(axis=0), self.travel, reported)

    @functools.cached_property
    def course_rate(self) -> Series:
        """In rad/s, and NaN at a standstill."""
        north, east = self.velocity
        turning = north * self.rate(east, 2.0) - east * self.rate(north, 2.0)
        return turning / np.where(np.hypot(north, east) > 3, north**2 + east**2, np.nan)

    @functools.cached_property
    def compass(self) -> Complex[np.ndarray, " grid"]:
        """Its heading as north plus i times east, which has no seam at 360°."""
        if COMPASS not in self.table:
            return np.full(len(self.times), np.nan + 0j)
        heading = np.radians(self.table[COMPASS].to_numpy(dtype=float))
        return self._gridded(np.cos(heading)) + 1j * self._gridded(np.sin(heading))

    @functools.cached_property
    def speed(self) -> Series:
        """The greater of ground speed and airspeed, since a headwind or ice can hide either."""
        airspeed = np.fmax(self.of("true_airspeed_m_s"), self.of("indicated_airspeed_m_s"))
        return np.fmax(np.hypot(*self.velocity), airspeed)

    @functools.cached_property
    def height(self) -> Series:
        """The barometer's, which is the smoother, unless it is absent or stuck."""
        barometer, gnss = self.of("baro_altitude_m"), self.of("gnss_height_m")
        known = barometer[np.isfinite(barometer)]
        works = known.size > np.isfinite(gnss).sum() / 2 and np.ptp(known) > 1e-6
        return barometer if works or np.isnan(gnss).all() else gnss

    def during(self, spans: Iterable[tuple[float, float]]) -> Mask:
        return within(self.times, spans)

    def points(self, seconds: float) -> int:
        return max(1, round(seconds / self.step))

    def rate(self, series: Series, seconds: float) -> Series:
        """The mean rate of change over a window, which is cut short at the ends of the log."""
        index, half = np.arange(len(series)), self.points(seconds / 2)
        before, after = np.maximum(index - half, 0), np.minimum(index + half, index[-1])
        return (series[after] - series[before]) / (np.maximum(after - before, 1) * self.step)

    def mean(self, series: Series, seconds: float) -> Series:
        size = 2 * self.points(seconds / 2) + 1
        return ndimage.convolve1d(series, np.full(size, 1 / size), mode="nearest")

    def filled(self, series: Series) -> Series:
        """Without spikes, and with straight lines across the gaps. It must have a value."""
        known = np.isfinite(series)
        whole = np.interp(self.times, self.times[known], series[known])
        return ndimage.median_filter(whole, 2 * self.points(1.0) + 1, mode="mirror")

    def _gridded(self, values: Float[np.ndarray, " rows"]) -> Series:
        present = np.isfinite(values)
        if not present.any():
            return np.full_like(self.times, np.nan)
        elapsed = self.table[TIME].to_numpy(dtype=float)[present] - self.start
        cells = np.rint(elapsed / self.step).astype(int)
        counts = np.bincount(cells)
        times, means = (
            np.bincount(cells, each)[counts > 0] / counts[counts > 0]
            for each in (elapsed, values[present])
        )
        bridge = max(_LONGEST_BRIDGE, 2.5 * np.median(np.diff(times)) if len(times) > 1 else 0)
        grid = self.times - self.start
        edges = np.r_[times[0] - self.step, times, times[-1] + self.step]
        after = np.searchsorted(edges, grid)
        covered = np.r_[np.inf, np.diff(edges), np.inf][after] <= max(bridge, 1.5 * self.step)
        return np.where(covered, np.interp(grid, times, means), np.nan)


def stretches(mask: Bool[np.ndarray, " points"]) -> list[slice]:
    """Each run of true values."""
    return [slice(int(start), int(stop)) for start, stop in find_runs(mask)]
