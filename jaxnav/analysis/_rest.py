"""Finding where the IMU of a log lay still."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool

from jaxnav.flights._columns import ACCELEROMETER, AIRSPEEDS, GNSS_VELOCITY, GYRO, TIME

LEAST_SECONDS = 20


class _Limits(NamedTuple):
    """For the change of a sensor's mean from one second to the next, in SI units."""

    jump: float
    """A smaller one is never motion."""
    quiet: float
    """A larger scatter is motion, unless the white noise explains it."""
    noisy: float
    """A larger scatter is always motion."""


_LIMITS = {
    **dict.fromkeys(GYRO, _Limits(*np.radians([0.05, 0.1, 1.5]))),
    **dict.fromkeys(ACCELEROMETER, _Limits(0.02, 0.05, 0.5)),
}
# In m/s: more than a receiver or a pitot reads at rest.
_SPEEDS = {**dict.fromkeys(GNSS_VELOCITY[:2], 3.0), **dict.fromkeys(AIRSPEEDS, 15.0)}
_JUMP_SIGMAS, _MEDIAN_OF_UNIT_NORMAL = 8.0, 0.6745


def find_rest(table: pd.DataFrame) -> slice | None:
    """Return the rows of the longest stretch at rest, or None if none lasts long enough."""
    times = table[TIME].to_numpy()
    seconds = (times - times[0]).astype(int)
    count = seconds[-1] + 1
    moving = np.zeros(count, bool)
    for column in _SPEEDS.keys() & set(table):
        moving |= np.abs(_mean_by_second(seconds, table[column].to_numpy())[0]) > _SPEEDS[column]
    axes = [_Changes.of(seconds, table[x].to_numpy(), _LIMITS[x]) for x in _LIMITS if x in table]
    rest = slice(0, count)
    # The second pass takes the sensors' scatter from a stretch without the plainest motion.
    for _ in range(2):
        for axis in axes:
            moving |= axis.find_jumps(rest)
        rest = _longest_run(~moving)
    if rest.stop - rest.start < LEAST_SECONDS or any(x.scatter(rest) > x.allowed for x in axes):
        return None
    return slice(*map(int, np.searchsorted(seconds, [rest.start, rest.stop])))


class _Changes(NamedTuple):
    sizes: np.ndarray
    """Of the change to each second's mean from the one before. NaN without samples."""
    allowed: float
    least_jump: float

    @staticmethod
    def of(seconds: np.ndarray, values: np.ndarray, limits: _Limits) -> "_Changes":
        means, counts = _mean_by_second(seconds, values)
        held = np.flatnonzero(counts)
        usual, sizes = np.median(counts[held]), np.full(len(means), np.nan)
        # A second that a gap cuts short has a noisier mean.
        noisier = np.sqrt(usual * (1 / counts[held][1:] + 1 / counts[held][:-1]) / 2)
        sizes[held[1:]] = np.abs(np.diff(means[held])) / np.maximum(noisier, 1)
        white = np.median(np.abs(np.diff(values[~np.isnan(values)]))) / _MEDIAN_OF_UNIT_NORMAL
        allowed = np.clip(2.5 * white / np.sqrt(usual), limits.quiet, limits.noisy)
        return _Changes(sizes, float(allowed), limits.jump)

    def scatter(self, span: slice) -> float:
        sizes = self.sizes[span][~np.isnan(self.sizes[span])]
        return float(np.median(sizes)) / _MEDIAN_OF_UNIT_NORMAL if sizes.size else 0.0

    def find_jumps(self, rest: slice) -> Bool[np.ndarray, " seconds"]:
        limit = max(_JUMP_SIGMAS * min(self.scatter(rest), self.allowed), self.least_jump)
        # Motion begins and ends gently, so the seconds around a jump go with it.
        return np.convolve(self.sizes > limit, np.ones(5))[2:-2] > 0


def _mean_by_second(seconds: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    counts = np.bincount(seconds, ~np.isnan(values))
    return np.bincount(seconds, np.nan_to_num(values)) / np.maximum(counts, 1), counts


def _longest_run(flags: Bool[np.ndarray, " seconds"]) -> slice:
    runs = np.flatnonzero(np.diff(np.r_[False, flags, False])).reshape(-1, 2)
    return slice(*max(runs, key=np.ptp, default=(0, 0)))
