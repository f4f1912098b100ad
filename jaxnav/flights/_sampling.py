"""How often a channel was sampled, and when it was not."""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

Samples = Float[np.ndarray, " samples"]


class Rates(NamedTuple):
    """In Hz; NaN for a single sample."""

    logged: float
    fresh: float
    """Less than `logged` if each value is repeated until the sensor gives the next."""


def rates_of(times: Samples, values: Samples) -> Rates:
    if len(times) < 2:
        return Rates(math.nan, math.nan)
    interval = _usual(np.diff(times))
    changes = np.diff(times[1:][np.diff(values) != 0])
    if len(changes) >= 10:
        # A coarse channel also repeats, but not to a beat, and not while it moves fast.
        shortest = np.quantile(changes, 0.1)
        beats = changes[changes < 1.5 * shortest + interval]
        if shortest > 1.5 * interval and len(beats) > 0.6 * len(changes):
            logged_time = len(times) * interval
            if beats.sum() > 0.3 * logged_time:
                return Rates(1 / interval, 1 / float(beats.mean()))
    return Rates(1 / interval, 1 / interval)


def gaps_of(times: Samples, start: float, end: float, longest: float) -> list[tuple[float, float]]:
    """The spans from `start` to `end` that go longer than `longest` without a sample."""
    edges = np.r_[start, times[(times > start) & (times < end)], end]
    return [
        (float(edges[i]), float(edges[i + 1])) for i in np.flatnonzero(np.diff(edges) > longest)
    ]


def _usual(intervals: Samples) -> float:
    """The mean without the gaps. The median would be misled by samples that come in bursts."""
    return float(intervals[intervals <= 3 * np.quantile(intervals, 0.9)].mean())
