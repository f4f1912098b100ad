"""When GNSS is denied."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxnav._errors import InputError

# Times that differ only by rounding count as the same instant.
SAME_INSTANT = 1e-6


class Outage(NamedTuple):
    """A span without GNSS, from `start` to `end` inclusive, in seconds from the flight's start."""

    start: float
    end: float = math.inf


Denial = str | float | tuple[float, float]
"""An outage as users give it: "START", "START:END", a start, or a pair."""


def parse_outages(deny: Denial | list[Denial], option: str = "deny") -> tuple[Outage, ...]:
    """Read one outage or a list of them. Return them in order, with overlapping ones joined."""
    return joined(_parse(each, option) for each in (deny if isinstance(deny, list) else [deny]))


def joined(outages: Iterable[Outage]) -> tuple[Outage, ...]:
    result: list[Outage] = []
    for outage in sorted(outages):
        if result and outage.start <= result[-1].end:
            result[-1] = Outage(result[-1].start, max(result[-1].end, outage.end))
        else:
            result.append(outage)
    return tuple(result)


def within(
    times: Float[np.ndarray, "*t"], spans: Iterable[tuple[float, float]]
) -> Bool[np.ndarray, "*t"]:
    """Return whether each of `times` lies in any of the `spans`, with both ends included.

    A span is an `Outage`, or another pair of a start and an end. All are in seconds.
    """
    inside = np.zeros(np.shape(times), dtype=bool)
    for start, end in spans:
        inside |= (times >= start - SAME_INSTANT) & (times <= end + SAME_INSTANT)
    return inside


def _parse(denial: Denial, option: str) -> Outage:
    parts = denial.removesuffix(":").split(":") if isinstance(denial, str) else np.ravel(denial)
    try:
        outage = Outage(*map(float, parts))
    except (ValueError, TypeError):
        raise InputError(
            f"--{option} {denial}: not understood. Give START or START:END in seconds, "
            "like 900:1800."
        ) from None
    if not 0 <= outage.start < outage.end:
        raise InputError(f"--{option} {denial}: the start must be 0 or more, and the end after it.")
    return outage
