"""A channel's samples: how often they came, and when they did not."""

import math
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxnav.flights._columns import TIME
from jaxnav.flights.readers._recording import Values

Times: TypeAlias = Float[np.ndarray, " times"]
"""Increasing times, in seconds."""
Samples: TypeAlias = tuple[Times, Float[np.ndarray, " times"]]
"""The times of one channel's samples, and their values."""

NO_SAMPLES: Samples = np.empty(0), np.empty(0)


class Rates(NamedTuple):
    """In Hz; NaN for a single sample."""

    logged: float
    fresh: float
    """Less than `logged` if each value is repeated until the sensor gives the next."""


def samples_of(table: pd.DataFrame, column: str) -> Samples:
    """Return the times and the values of the rows in which a flight table's `column` has any."""
    values = table[column].to_numpy()
    present = ~np.isnan(values)
    return table[TIME].to_numpy()[present], values[present]


def channels_of(table: pd.DataFrame, names: Iterable[str]) -> dict[str, Samples]:
    """The samples of those of these columns that the table has."""
    return {name: samples_of(table, name) for name in names if name in table}


def rates_of(times: Times, values: Values) -> Rates:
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


def fresh_samples(samples: Samples) -> Samples:
    """Leave out the values that a logger repeats until a slower sensor gives the next."""
    times, values = samples
    rates = rates_of(times, values)
    if not rates.fresh < rates.logged:
        return samples
    new = np.diff(values, prepend=np.nan) != 0
    return times[new], values[new]


def gaps_of(times: Times, start: float, end: float, longest: float) -> list[tuple[float, float]]:
    """The spans from `start` to `end` that go longer than `longest` without a sample."""
    edges = np.r_[start, times[(times > start) & (times < end)], end]
    return [
        (float(edges[i]), float(edges[i + 1])) for i in np.flatnonzero(np.diff(edges) > longest)
    ]


def _usual(intervals: Values) -> float:
    """The mean without the gaps. The median would be misled by samples that come in bursts."""
    return float(intervals[intervals <= 3 * np.quantile(intervals, 0.9)].mean())
