"""The overlapping Allan deviation of a sensor's samples (IEEE Std 952, annex C)."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike
from scipy import special

from jaxnav._errors import InputError

POINTS_IN_A_DECADE = 10
# A step is a gap, and not jitter, if it is longer than both so many intervals and so many seconds.
_GAP_INTERVALS, _GAP_SECONDS = 20, 0.5
# So many samples stay in the processor's cache.
_AT_ONCE = 2**15
_LEAST_SAMPLES = 16


class AllanCurve(NamedTuple):
    """The Allan deviation of one axis against the time over which its samples are averaged."""

    tau: Float[np.ndarray, " points"]
    """The averaging times, in seconds."""
    deviation: Float[np.ndarray, " points"]
    """In the unit of the samples."""
    freedom: Float[np.ndarray, " points"]
    """About how many independent differences of averages each point rests on."""

    def interval(self) -> tuple[Float[np.ndarray, " points"], Float[np.ndarray, " points"]]:
        """Return the lower and the upper end of each point's 95 % confidence interval."""
        low, high = (self.freedom / special.chdtri(self.freedom, p) for p in (0.025, 0.975))
        return self.deviation * np.sqrt(low), self.deviation * np.sqrt(high)


class Sampling(NamedTuple):
    interval: float
    """The seconds between two samples, where none is missing."""
    gaps: Float[np.ndarray, " steps"]
    """The seconds that each step loses in a gap. Most are zero."""


def find_sampling(times: Float[np.ndarray, " samples"]) -> Sampling:
    """A sensor samples evenly, however late each sample is stamped."""
    steps = np.diff(times)
    # A logger may stamp samples in bursts, so the usual step is judged over many.
    span = min(100, len(steps))
    spans = times[span:] - times[:-span]
    is_gap = steps > max(_GAP_INTERVALS * np.median(spans) / span, _GAP_SECONDS)
    usual = steps[~is_gap]
    tick = np.quantile(usual, 0.25)
    counts = np.maximum(np.rint(usual / tick), 1)
    # On a steady clock, a double step is a lost sample. A coarse clock has double steps too, but
    # they come regularly, and bursts have steps of far more ticks.
    is_steady = np.mean(np.abs(usual / tick - counts) < 0.2) > 0.95 and counts.mean() < 4
    is_regular = np.ptp(np.quantile(spans, [0.1, 0.9])) < 1.5 * tick and np.mean(counts > 1) > 0.02
    interval = float(usual.sum() / (counts.sum() if is_steady and not is_regular else len(usual)))
    return Sampling(interval, np.where(is_gap, steps - interval, 0.0))


def allan_deviation(time_s: ArrayLike, samples: ArrayLike) -> AllanCurve:
    """Return the overlapping Allan deviation of a rate, such as a gyro's or an accelerometer's.

    It has ten points a decade, from one sample to a quarter of them all. The samples count as
    evenly spaced, so jitter in their times does no harm. Gaps are closed up, and a pair of averages
    is left out if gaps take more than a third of its time.

    Args:
        time_s: The time of each sample, increasing.
        samples: Those of one axis, in any unit. NaN stands for no sample.
    """
    times, values = np.asarray(time_s, dtype=float), np.asarray(samples, dtype=float)
    if times.ndim != 1 or times.shape != values.shape:
        raise InputError(f"Give one time for each sample, not {times.shape} for {values.shape}.")
    times, values = times[~np.isnan(values)], values[~np.isnan(values)]
    if len(values) < _LEAST_SAMPLES:
        raise InputError(f"Give at least {_LEAST_SAMPLES} samples, not {len(values)}.")
    if not (np.isfinite(values).all() and np.isfinite(times).all() and (np.diff(times) > 0).all()):
        raise InputError("Give finite samples, with times that increase.")
    interval, gaps = find_sampling(times)
    lost = np.r_[0.0, np.cumsum(gaps / interval)] if gaps.any() else None
    # Without its mean, the sum keeps the digits of the noise.
    sums = np.r_[0.0, np.cumsum(values - values.mean())]
    exponents = np.arange(np.log10(len(values) / 4) * POINTS_IN_A_DECADE) / POINTS_IN_A_DECADE
    sizes = np.unique(np.rint(10**exponents).astype(int))
    squares, pairs = np.transpose([_sum_squares(sums, lost, size) for size in sizes])
    sizes, squares, pairs = (each[pairs > 0] for each in (sizes, squares, pairs))
    # Overlapping gives 1.5 degrees of freedom an average for white noise, 1.2 for flicker and 0.9
    # for a random walk. Single samples cannot overlap.
    freedom = np.maximum(np.minimum(1.2 / sizes, 2 / 3) * pairs, 1.0)
    return AllanCurve(sizes * interval, np.sqrt(squares / pairs / 2) / sizes, freedom)


def _sum_squares(sums: np.ndarray, lost: np.ndarray | None, size: int) -> tuple[float, int]:
    """The squared differences of adjacent sums of `size` samples, and how many there are."""
    total, pairs, count = 0.0, 0, len(sums) - 2 * size
    for first in range(0, count, _AT_ONCE):
        last = min(first + _AT_ONCE, count)
        early, middle, late = (sums[first + k * size : last + k * size] for k in range(3))
        differences = (late - middle) - (middle - early)
        if lost is not None:
            within = lost[first + 2 * size - 1 : last + 2 * size - 1] - lost[first:last]
            differences = differences[within <= size]
        total, pairs = total + differences @ differences, pairs + len(differences)
    return total, pairs
