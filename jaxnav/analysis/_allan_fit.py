"""White noise, bias instability and bias random walk, fitted to an Allan curve.

The Allan variance is Q/τ² + N²/τ + F² s(τ) + K² τ/3 + R τ². Q takes up a sensor's filter or its
rounding, and R a steady drift. The shape s peaks at 1. It is flat for flicker noise, sets in late
for flicker without fast parts, and is a hump for a Gauss-Markov bias. Each variance of the curve
is χ²-distributed, and the simplest model that is about as likely as any other is chosen.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy import optimize

from jaxnav._errors import InputError
from jaxnav.analysis._allan import AllanCurve

Points = Float[np.ndarray, " points"]

# Filters and vibration bend the curve's start. The fit begins at the first of these seconds from
# which its residuals, in standard deviations, have a mean square below the limit.
_STARTS, _MOST_MISFIT = (0.02, 0.1, 0.5, 2.0), 2.5
_LEAST_POINTS = 8
# No sensor follows the model within 2 % of its variance, whatever the length of the log.
_MOST_FREEDOM = 2 / 0.02**2
# Neighbouring points are made of the same samples, and about so many count as one.
_POINTS_AS_ONE = 5.0
# By how much each addition must lower the deviance, which is −2 ln(likelihood).
_COST_OF_SHAPE, _COST_OF_WALK, _COST_OF_DRIFT = 5.0, 3.0, 6.0
_CHI_SQUARE_95 = 3.84
_HUMP_OF_GAUSS_MARKOV = 0.3811
_NOISE, _FLOOR, _WALK, _DRIFT = 2, 3, 4, 5
# A term counts as shown if its interval begins above this share of it. A walk has already had to
# pay its cost.
_LOWEST_END = {_NOISE: 2 / 3, _FLOOR: 2 / 3, _WALK: 1 / 2}


class NoiseTerm(NamedTuple):
    """A fitted figure, and its approximate 95 % confidence interval."""

    value: float | None
    """None if the curve does not show the term. Then it lies between zero and `high`."""
    low: float
    high: float


class AllanFit(NamedTuple):
    """The noise of a sensor whose samples are in some unit U."""

    noise: NoiseTerm
    """The density N of the white noise, in U/√Hz. Its Allan deviation is N/√τ."""
    instability: NoiseTerm
    """The height of the curve's flat part without the other terms, in U. The coefficient B of
    IEEE Std 952 is this divided by 0.664."""
    random_walk: NoiseTerm
    """The bias' random walk K, in U/√s. Its Allan deviation is K √(τ/3)."""
    deviation: Points
    """The fitted curve. It is NaN at the shortest times, which the fit leaves out."""
    drifts: bool
    """Whether the curve ends in a rise that these terms lack, as when a sensor warms up."""
    is_adequate: bool
    """Whether the fitted curve is as near to the measured one as chance allows."""


class _Candidate(NamedTuple):
    cost: float
    squares: Float[np.ndarray, " terms"]
    terms: Float[np.ndarray, "points terms"]
    variance: Points


def fit_allan_curve(curve: AllanCurve) -> AllanFit:
    """Fit white noise, a bias instability and a bias random walk to an Allan curve.

    Args:
        curve: From `allan_deviation`, for a sensor at rest.
    """
    attempts = []
    for start in _STARTS:
        used = (curve.tau >= 0.99 * start) & (curve.deviation > 0)
        if used.sum() < _LEAST_POINTS:
            break
        attempts.append(_fit_points(curve, used))
        if attempts[-1][1].is_adequate:
            break
    if not attempts:
        raise InputError("The Allan curve has too few points above zero. Give a longer log.")
    # A late start is no gain if it lies beyond the white noise.
    return min(attempts, key=lambda each: (each[1].noise.value is None, each[0]))[1]


def _fit_points(curve: AllanCurve, used: Bool[np.ndarray, " points"]) -> tuple[float, AllanFit]:
    """Return the mean square of the residuals, in standard deviations, and the fit."""
    tau, variance = curve.tau[used], curve.deviation[used] ** 2
    freedom = 1 / (1 / curve.freedom[used] + 1 / _MOST_FREEDOM)
    candidates = sorted(_fit_each(tau, variance, freedom), key=lambda each: each.cost)
    best, fitted = candidates[0], np.full(len(used), np.nan)
    fitted[used] = np.sqrt(best.variance)
    misfit = _deviance(variance, best.variance, freedom) / len(tau)
    # A curve that the model misses tells less than its points promise.
    weights = freedom / _POINTS_AS_ONE / max(misfit, 1.0)
    noise, floor, walk = (_estimate(i, candidates, weights) for i in (_NOISE, _FLOOR, _WALK))
    unexplained = slice(_WALK if walk.value is None else _DRIFT, None)
    drifts = best.terms[-1, unexplained] @ best.squares[unexplained] > 0.8 * best.variance[-1]
    return misfit, AllanFit(noise, floor, walk, fitted, bool(drifts), misfit < _MOST_MISFIT)


def _gauss_markov(ratio: np.ndarray) -> np.ndarray:
    """The Allan variance of a process of unit variance, at τ over its time constant."""
    return np.maximum(2 * ratio + 4 * np.expm1(-ratio) - np.expm1(-2 * ratio), 0) / ratio**2


def _shapes(tau: Points) -> Iterator[tuple[bool, Points]]:
    """Whether each is flat, and the shape. One that bends near the end would pass for a walk."""
    yield True, np.ones_like(tau)
    for time in 10 ** np.arange(np.log10(10 * tau[0]), np.log10(tau[-1] / 10), 0.25):
        yield False, _gauss_markov(tau / time) / _HUMP_OF_GAUSS_MARKOV
        # Such processes a decade apart add up to a flat 2 ln 2 / ln 10.
        slower = _gauss_markov(tau[:, None] / (time * 10.0 ** np.arange(7))).sum(axis=1)
        yield False, slower * np.log(10) / (2 * np.log(2))


def _fit_each(tau: Points, variance: Points, freedom: Points) -> Iterator[_Candidate]:
    costs = {_FLOOR: 0.0, _WALK: _COST_OF_WALK, _DRIFT: _COST_OF_WALK + _COST_OF_DRIFT}
    for is_flat, shape in _shapes(tau):
        # Q has either sign, and so two columns.
        every = np.column_stack([tau**-2, -(tau**-2), 1 / tau, shape, tau / 3, tau**2])
        for last, cost in costs.items():
            terms = every[:, : last + 1]
            squares, fitted = _most_likely(terms, variance, freedom)
            cost += _deviance(variance, fitted, freedom) / _POINTS_AS_ONE
            yield _Candidate(cost + _COST_OF_SHAPE * (not is_flat), squares, terms, fitted)


def _most_likely(terms: np.ndarray, variance: Points, freedom: Points) -> tuple[np.ndarray, Points]:
    """Least squares, weighted again by each fit, because a point's error scales with its mean."""
    expected = variance
    for step in range(6):
        weights = np.sqrt(freedom) / expected
        weighted = terms * weights[:, None]
        norms = np.linalg.norm(weighted, axis=0)
        squares = optimize.nnls(weighted / norms, variance * weights, maxiter=100)[0] / norms
        fitted = np.maximum(terms @ squares, 1e-3 * variance)
        expected = np.sqrt(expected * fitted) if step else fitted
    return squares, fitted


def _deviance(variance: Points, fitted: Points, freedom: Points) -> float:
    return float(freedom @ (variance / fitted - 1 - np.log(variance / fitted)))


def _estimate(term: int, candidates: list[_Candidate], weights: Points) -> NoiseTerm:
    """The interval spans those of all models that the curve does not rule out."""
    best = candidates[0]
    square = best.squares[term] if term < len(best.squares) else 0.0
    rivals = [each for each in candidates if term < len(each.squares)]
    low, high = _bound(term, rivals, weights)
    if square > 0 and low > _LOWEST_END[term] ** 2 * square:
        return NoiseTerm(float(np.sqrt(square)), float(np.sqrt(low)), float(np.sqrt(high)))
    return NoiseTerm(None, 0.0, float(np.sqrt(high)))


def _bound(term: int, candidates: list[_Candidate], weights: Points) -> tuple[float, float]:
    ends: list[float] = []
    for each in candidates:
        room = _CHI_SQUARE_95 - (each.cost - candidates[0].cost)
        if room <= 0:
            break
        weighted = each.terms * (np.sqrt(weights / 2) / each.variance)[:, None]
        free = [i for i, square in enumerate(each.squares) if square > 0 and i != term]
        own, others = weighted[:, term], weighted[:, free]
        others = others / np.linalg.norm(others, axis=0)
        # Only what the other terms cannot imitate tells of this one.
        sigma = 1 / np.linalg.norm(own - others @ np.linalg.lstsq(others, own)[0])
        square, reach = each.squares[term], np.sqrt(room) * sigma
        # A variance from few averages is more often too low than too high.
        skew = np.exp(min(reach / square, 1.5) / 2) if square > 0 else np.exp(0.75)
        ends += [max(square - reach / skew, 0.0), square + reach * skew]
    return min(ends), max(ends)
