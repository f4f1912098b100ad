"""One method's calibrated radius against the time since its last fix, and how it is fitted."""

import functools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
import pydantic
import scipy
from jaxtyping import Float
from numpy.typing import ArrayLike

from jaxnav.campaign.recorded._pooling import (
    SMALLEST,
    ByFlight,
    Sweep,
    outcomes_by_length,
    pooled_percentile,
    score_radii,
    spread_between_days,
)
from jaxnav.campaign.recorded._sweep import LEAST_OUTAGES
from jaxnav.files._schema import Positive, Table

# The deviation of the kernel that smooths the curve, in the logarithm of the time.
_BANDWIDTH = 0.5
# In a wind that changes as a random walk, the error grows with this power of the time.
_LEAST_GROWTH = 1.5


class Point(Table):
    """The calibration at one time. Points are joined by straight lines on logarithmic axes."""

    since_fix_s: Positive
    """The seconds since the last fix."""
    factor: Positive | None = None
    """The factor on the radius that the method reports."""
    radius_95_m: Positive | None = None
    """In place of `factor`: the radius in metres, for a method that reports none."""
    flights: Annotated[int, pydantic.Strict(), pydantic.Field(ge=1)] = 1
    """How many flights this point rests on."""


class RadiusCurve(Table):
    """One method's calibration: factors on its radius, or the radius itself if it reports none."""

    longest_s: Positive
    """The longest time without a fix that the flights had, in seconds."""
    points: Annotated[tuple[Point, ...], pydantic.Field(min_length=1)]
    """The calibration at rising times, up to `longest_s` at most."""

    @pydantic.model_validator(mode="after")
    def _check_points(self) -> Self:
        kinds = {(each.factor is None, each.radius_95_m is None) for each in self.points}
        if kinds not in ({(True, False)}, {(False, True)}):
            raise ValueError("give every point a factor, or else every point a radius_95_m.")
        times = [each.since_fix_s for each in self.points]
        if (np.diff(times) <= 0).any() or times[-1] > self.longest_s:
            raise ValueError("since_fix_s must rise from point to point, up to longest_s at most.")
        return self

    @property
    def is_factor(self) -> bool:
        return self.points[0].factor is not None

    def at(self, since_fix: ArrayLike) -> Float[np.ndarray, "*rows"]:
        """The factor or the radius. Between the points it is linear on logarithmic axes."""
        since_fix = np.asarray(since_fix, dtype=float)
        points = [(each.since_fix_s, each.factor or each.radius_95_m) for each in self.points]
        times, values = np.log(np.array(points, dtype=float)).T
        time = np.log(np.maximum(since_fix, SMALLEST))
        if not self.is_factor:
            slope = (values[-1] - values[-2]) / (times[-1] - times[-2]) if len(times) > 1 else 0
            growth = max(slope, _LEAST_GROWTH) * np.maximum(time - times[-1], 0)
            return np.exp(np.interp(time, times, values) + growth)
        # Where the evidence ends, a shrinking has ended too. A widening goes on.
        last = max(values[-1], 0.0)
        if self.longest_s > self.points[-1].since_fix_s:
            times, values = np.append(times, np.log(self.longest_s)), np.append(values, last)
        onset = np.minimum(since_fix / self.points[0].since_fix_s, 1)
        return np.exp(onset * np.interp(time, times, values, right=last))


def fit_curve(sweeps: Sequence[Sweep]) -> RadiusCurve | None:
    """From one method's sweep of each flight. It is None if too many outages have failed."""
    scores, longest, is_factor = _scores_by_time(sweeps)
    if not scores:
        return None
    times = sorted(scores)
    seen = np.array([pooled_percentile(scores[time], 0.95) for time in times])
    values = seen * [few_flights_margin(scores[time]) for time in times]
    if is_factor:
        # A lack of flights is no reason to widen a radius that has held. One that has not gets a
        # margin of at most as much again as it fell short.
        values = np.minimum(values, np.maximum(seen, 1) ** 2)
    values = np.maximum(np.exp(_smooth(np.log(times), np.log(values))), seen)
    if not is_factor:
        # Errors cancel on a route that turns back, but another route need not.
        values = np.maximum.accumulate(values)
    key = "factor" if is_factor else "radius_95_m"
    points = [
        {"since_fix_s": time, key: _round_up(value), "flights": len(scores[time])}
        for time, value in zip(times, values, strict=True)
    ]
    return RadiusCurve.model_validate({"longest_s": max(longest, times[-1]), "points": points})


def _scores_by_time(sweeps: Sequence[Sweep]) -> tuple[dict[int, list[np.ndarray]], float, bool]:
    """Each flight's errors over their radii, or its errors, by the time since the last fix.

    Outages that have failed are left out, because a track says that it has failed.
    """
    scores, longest, is_factor = defaultdict(list), 0.0, False
    for sweep in sweeps:
        if not (rows := outcomes_by_length(sweep)):
            continue
        lengths, own = np.array(list(rows)), defaultdict(list)
        for errors, radii, since_fix in rows.values():
            is_factor |= radii is not None
            score = errors if radii is None else errors / np.maximum(radii, SMALLEST)
            nearest = np.abs(np.log(np.maximum(since_fix, 1)[:, None] / lengths)).argmin(axis=1)
            for time, each in zip(lengths[nearest], score, strict=True):
                if np.isfinite(each):
                    own[int(time)].append(max(each, SMALLEST))
        for time, values in own.items():
            if len(values) >= LEAST_OUTAGES:
                scores[time].append(np.array(values))
        # Position fixes and failures cut an outage short.
        seen = max(
            each.since_fix[np.isfinite(each.errors)].max(initial=0) for each in rows.values()
        )
        longest = max(longest, sweep["longest_s"] if seen == lengths[-1] else float(seen))
    return scores, longest, is_factor


def few_flights_margin(values: ByFlight) -> float:
    """By how much the 95th percentile on a new flight may exceed that of these flights.

    In logarithms, a value is its flight's level plus the scatter within a flight. The level of a
    new flight follows Student's predictive distribution, which allows for a mean and a spread that
    few flights fix badly. The margin compares that with taking both at face value, so it tends to
    1 with many flights, whatever the true distribution.
    """
    flights, logarithms = len(values), [np.log(each) for each in values]
    spread = float(np.var([each.mean() for each in logarithms]))
    scatter = np.concatenate([each - each.mean() for each in logarithms])
    weights = np.concatenate([np.full(len(each), 1 / len(each) / flights) for each in values])

    def percentile(variance: float, freedom: float) -> float:
        deviation = max(math.sqrt(variance), SMALLEST)
        below = functools.partial(scipy.special.stdtr, freedom)
        return scipy.optimize.brentq(
            lambda x: weights @ below((x - scatter) / deviation) - 0.95,
            scatter.min() - deviation,
            scatter.max() + 10 * deviation,
        )

    expected, freedom = spread_between_days(spread, flights)
    predicted = percentile(expected * (1 + 1 / flights), freedom)
    return math.exp(max(predicted - percentile(spread, 1e6), 0))


def _smooth(x: Float[np.ndarray, " n"], y: Float[np.ndarray, " n"]) -> Float[np.ndarray, " n"]:
    """Local linear regression, which keeps a power law as it is."""
    if len(x) < 3:
        return y
    # polyfit squares its weights.
    fits = (np.polyfit(x - at, y, 1, w=np.exp(-(((x - at) / _BANDWIDTH) ** 2) / 4)) for at in x)
    return np.array([fit[1] for fit in fits])


def _round_up(value: float) -> float:
    """To three digits."""
    step = 10.0 ** (math.floor(math.log10(value)) - 2)
    return float(f"{math.ceil(value / step - 1e-9) * step:.3g}")


def score_left_out(sweeps: Mapping[str, Sweep]) -> dict[str, Any] | None:
    """Score each flight with the curve of the others. It is None if that can be done for none."""
    errors: dict[int, list[np.ndarray]] = defaultdict(list)
    radii: dict[int, list[np.ndarray]] = defaultdict(list)
    shares = {}
    for name, sweep in sweeps.items():
        curve = fit_curve([each for other, each in sweeps.items() if other != name])
        if curve is None or not sweep["lengths"]:
            continue
        own = []
        for length, outcomes in outcomes_by_length(sweep).items():
            radius = curve.at(outcomes.since_fix)
            if curve.is_factor:
                radius = radius * (np.nan if outcomes.radii is None else outcomes.radii)
            errors[length].append(outcomes.errors)
            radii[length].append(radius)
            own.append(score_radii([outcomes.errors], [radius])[0])
        shares[name] = float(np.mean(own))
    if not shares:
        return None
    keys = ("length_s", "share_within_radius_95", "median_radius_95_m")
    return {
        "share_within_radius_95": float(np.mean(list(shares.values()))),
        "by_flight": shares,
        "lengths": [
            dict(zip(keys, (length, *score_radii(errors[length], radii[length])), strict=True))
            for length in sorted(errors)
        ],
    }
