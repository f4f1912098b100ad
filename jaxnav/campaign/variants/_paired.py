"""Differences between two campaigns of the same members, with their 95 % confidence intervals.

What a member draws, such as its wind, acts on both campaigns. Keeping each member's two values
together takes that out of the difference, which is then known far better than either figure.
"""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

_TAIL, _NORMAL_QUANTILE = 0.025, 1.959964
_RESAMPLES = 2000
# So many resampled values are in memory at once.
_VALUES_AT_ONCE = 2_000_000


class Difference(NamedTuple):
    """The second figure minus the first. It is NaN if both are unbounded, or one has no data."""

    value: float
    low: float
    high: float


def fewest_members(share: float) -> int:
    """With fewer, this percentile may well lie beyond all members, and so has no interval."""
    return math.ceil(math.log(_TAIL) / math.log(max(share, 1 - share)))


def percentile_difference(
    first: Float[np.ndarray, " members"],
    second: Float[np.ndarray, " members"],
    share: float,
    seed: int = 0,
) -> Difference:
    """Compare a percentile by the bootstrap, which draws whole members again and again.

    An infinite value is that of a failed member, and counts. NaN is that of a member to which the
    figure does not apply.
    """
    members, generator = len(first), np.random.default_rng(seed)

    def difference(drawn: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return _percentiles(second[drawn], share) - _percentiles(first[drawn], share)

    value = float(difference(np.arange(members)[None])[0])
    if min(np.count_nonzero(~np.isnan(each)) for each in (first, second)) < fewest_members(share):
        return Difference(value, -math.inf, math.inf)
    rows = min(max(_VALUES_AT_ONCE // members, 1), _RESAMPLES)
    draws = (generator.integers(members, size=(rows, members)) for _ in range(0, _RESAMPLES, rows))
    differences = np.concatenate(list(map(difference, draws)))
    # Two unbounded figures may differ by anything, so such a resample widens both ends.
    lows, highs = (np.where(np.isnan(differences), x, differences) for x in (-np.inf, np.inf))
    low = np.quantile(lows, _TAIL, method="lower")
    return Difference(value, float(low), float(np.quantile(highs, 1 - _TAIL, method="higher")))


def _percentiles(values: Float[np.ndarray, "rows members"], share: float) -> np.ndarray:
    """For each row, the order statistic that a campaign's summary gives. NaN is sorted last."""
    ranks = np.ceil(share * np.count_nonzero(~np.isnan(values), axis=1)).astype(int) - 1
    return np.sort(values, axis=1)[np.arange(len(values)), ranks]


def share_difference(
    first: Bool[np.ndarray, " members"], second: Bool[np.ndarray, " members"]
) -> Difference:
    """Compare two shares by Bonett and Price's interval, which also holds for few members.

    Only members whose outcome changes count, and one more is imagined to change in each direction.
    """
    gained, lost, count = int((second & ~first).sum()), int((first & ~second).sum()), len(first) + 2
    centre, changed = (gained - lost) / count, (gained + lost + 2) / count
    reach = _NORMAL_QUANTILE * math.sqrt((changed - centre**2) / count)
    value = (gained - lost) / len(first)
    return Difference(value, max(centre - reach, -1.0), min(centre + reach, 1.0))
