"""Differences between two campaigns of the same members, with their 95 % confidence intervals.

What a member draws, such as its wind, acts on both campaigns. Keeping each member's two values
together takes that out of the difference, which is then known far better than either figure.
"""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

_TAIL, _NORMAL_QUANTILE = 0.025, 1.959964
_RESAMPLES = 10_000
# Where a member is in one campaign: up to its percentile, beyond that, or without the figure.
_WITHIN, _BEYOND, _ABSENT = _SIDES = range(3)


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
    """Compare a percentile by a bootstrap of its rank, which draws whole members.

    The true percentile lies between two members' values, and how many lie below it is binomial.
    Each resample draws that count for both campaigns together, from the members within each one's
    percentile. Resampling the values themselves would cover a difference of R95 in only 88 % of
    campaigns of 100 members, since it seldom reaches the largest of them.

    An infinite value is that of a failed member, and counts. NaN is that of a member to which the
    figure does not apply.
    """
    before, after = _Ranked.of(first, share), _Ranked.of(second, share)
    value = after.percentile - before.percentile
    if min(before.members, after.members) < fewest_members(share):
        return Difference(value, -math.inf, math.inf)
    generator, sides = np.random.default_rng(seed), len(_SIDES)
    pairs = np.bincount(sides * before.sides + after.sides, minlength=sides**2)
    drawn = generator.multinomial(len(first), pairs / len(first), _RESAMPLES)
    drawn, upper = drawn.reshape(-1, sides, sides), generator.integers(2, size=_RESAMPLES)
    with np.errstate(invalid="ignore"):
        differences = after.at(drawn.sum(axis=1), upper) - before.at(drawn.sum(axis=2), upper)
    # Two unbounded figures may differ by anything, so such a resample widens both ends.
    lows, highs = (np.where(np.isnan(differences), x, differences) for x in (-np.inf, np.inf))
    low = np.quantile(lows, _TAIL, method="lower")
    return Difference(value, float(low), float(np.quantile(highs, 1 - _TAIL, method="higher")))


class _Ranked(NamedTuple):
    """The members of one campaign in the order of their values, which are not negative."""

    ladder: Float[np.ndarray, " steps"]
    """The sorted values, between zero and infinity."""
    sides: Int[np.ndarray, " members"]
    percentile: float

    @staticmethod
    def of(values: Float[np.ndarray, " members"], share: float) -> "_Ranked":
        order = np.argsort(values, kind="stable")[: np.count_nonzero(~np.isnan(values))]
        rank, sides = math.ceil(share * len(order)), np.full(len(values), _ABSENT)
        sides[order[:rank]], sides[order[rank:]] = _WITHIN, _BEYOND
        ladder = np.concatenate([[0.0], values[order], [np.inf]])
        return _Ranked(ladder, sides, float(ladder[rank]) if rank else math.nan)

    @property
    def members(self) -> int:
        return len(self.ladder) - 2

    def at(
        self, drawn: Int[np.ndarray, "resamples sides"], upper: Int[np.ndarray, " resamples"]
    ) -> Float[np.ndarray, " resamples"]:
        """The value just below, or with `upper` just above, each resample's share of members."""
        within = drawn[:, _WITHIN] / np.maximum(drawn[:, _WITHIN] + drawn[:, _BEYOND], 1)
        return self.ladder[np.rint(within * self.members).astype(int) + upper]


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
