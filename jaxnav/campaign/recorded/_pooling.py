"""The sweeps of several flights as one empirical accuracy model (chapter 6).

The outages of a flight overlap and share their weather, so the flight is the unit: each weighs the
same however many outages it has, and intervals come from resampling whole flights.
"""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy
from jaxtyping import Float

from jaxnav.campaign._statistics import PERCENTILES, finite_or_none
from jaxnav.campaign.recorded._sweep import SINCE_FIX

Sweep: TypeAlias = Mapping[str, Any]
"""One method's sweep of one flight, as `summarise_sweep` gives it."""
ByFlight: TypeAlias = Sequence[Float[np.ndarray, " outages"]]

SMALLEST = 1e-6
"""Smaller errors and ratios count as this, so that they have a logarithm."""
_RESAMPLES = 1000
# Until the flights show otherwise, the logarithm of the errors is taken to differ from day to day
# with this deviation, which is a factor of 1.65. The belief counts as much as three flights.
_PRIOR_SPREAD, _PRIOR_FLIGHTS = 0.5, 3


class Outcomes(NamedTuple):
    """Of the outages of one flight, at one length."""

    errors: Float[np.ndarray, " outages"]
    """In metres, and infinite for an outage that has failed."""
    radii: Float[np.ndarray, " outages"] | None
    """The reported 95 % radii, and NaN for an outage that has failed."""
    since_fix: Float[np.ndarray, " outages"]
    """The outage's length, or the seconds since a later position fix."""


def outcomes_by_length(sweep: Sweep) -> dict[int, Outcomes]:
    def outcomes(row: Mapping[str, Any]) -> Outcomes:
        errors, radii = np.array(row["errors_m"], dtype=float), row["radii_95_m"]
        return Outcomes(
            np.where(np.isnan(errors), np.inf, errors),
            None if radii is None else np.array(radii, dtype=float),
            np.array(row.get(SINCE_FIX) or [row["length_s"]] * len(errors), dtype=float),
        )

    return {row["length_s"]: outcomes(row) for row in sweep["lengths"]}


def pooled_percentile(values: ByFlight, share: float) -> float:
    """The least value that this share of the outages stays within, if flights weigh the same."""
    return float(_percentiles(values, np.ones((1, len(values))), share)[0])


def _percentiles(
    values: ByFlight, counts: Float[np.ndarray, "resamples flights"], share: float
) -> Float[np.ndarray, " resamples"]:
    ranked = np.unique(np.concatenate(values))
    within = np.array([np.searchsorted(np.sort(x), ranked, "right") / len(x) for x in values])
    # The allowance is for rounding in a sum of shares.
    return ranked[np.argmax(counts @ within >= share * len(values) - 1e-9, axis=1)]


def spread_between_days(variance: float, flights: int) -> tuple[float, int]:
    """The variance of the logarithm of the errors between days, and its degrees of freedom.

    `variance` is that among the flights, about their own mean. Two flights that happen to agree do
    not show that all days do, so it is averaged with what is believed beforehand.
    """
    freedom = _PRIOR_FLIGHTS + flights - 1
    return (_PRIOR_FLIGHTS * _PRIOR_SPREAD**2 + flights * variance) / freedom, freedom


def pooled_interval(values: ByFlight, share: float) -> tuple[float, float]:
    """A 95 % confidence interval for `pooled_percentile`, from resampling the flights.

    Resampled percentiles never leave the range of the flights, and two flights enclose the true
    median only half of the time. So resampling gives only the standard error of the logarithm, and
    Student's t gives the width.
    """
    flights = len(values)
    if flights < 2:
        return 0.0, np.inf
    values = sorted(values, key=list)  # so that the order of the logs changes nothing
    counts = np.random.default_rng(0).multinomial(flights, [1 / flights] * flights, _RESAMPLES)
    resampled = np.maximum(_percentiles(values, counts, share), SMALLEST)
    estimate, bounded = pooled_percentile(values, share), np.isfinite(resampled)
    if np.isinf(estimate) or bounded.mean() < 0.975:
        return float(np.quantile(resampled, 0.025, method="inverted_cdf")), np.inf
    variance, freedom = spread_between_days(flights * np.log(resampled[bounded]).var(), flights)
    reach = np.exp(scipy.special.stdtrit(freedom, 0.975) * np.sqrt(variance / flights))
    return float(estimate / reach), float(estimate * reach)


def score_radii(errors: ByFlight, radii: ByFlight) -> tuple[float, float | None]:
    """The share of outages within their own radius, and the median radius.

    An outage that has failed counts as outside, and has no radius.
    """
    pairs = list(zip(errors, radii, strict=True))
    share = fmean(np.mean(np.isfinite(error) & (error <= radius)) for error, radius in pairs)
    known = [x for error, radius in pairs if len(x := radius[np.isfinite(error + radius)])]
    if not known:
        return share, None
    # Midway between the two middle values, or of two flights it would always be the smaller's.
    return share, (pooled_percentile(known, 0.5) - pooled_percentile([-x for x in known], 0.5)) / 2


def pool_sweeps(sweeps: Mapping[str, Sweep]) -> dict[str, Any]:
    """One method's figures in the pooled summary, from its sweeps by the names of their flights."""
    flights = [outcomes_by_length(sweep) for sweep in sweeps.values()]
    return {
        "outages": sum(len(sweep["starts_s"]) for sweep in sweeps.values()),
        "failed_outages": sum(sweep["failed_outages"] for sweep in sweeps.values()),
        "lengths": [
            _pool_length(length, [each[length] for each in flights if length in each])
            for length in sorted(set().union(*flights))
        ],
        "by_flight": {
            name: [_without_lists(row) for row in sweep["lengths"]]
            for name, sweep in sweeps.items()
        },
    }


def _pool_length(length: int, flights: Sequence[Outcomes]) -> dict[str, Any]:
    errors = [each.errors for each in flights]
    row: dict[str, Any] = {
        "length_s": length,
        "flights": len(flights),
        "outages": sum(map(len, errors)),
    }
    for name, share in PERCENTILES.items():
        row[f"{name}_m"] = finite_or_none(pooled_percentile(errors, share))
        row[f"{name}_interval_m"] = list(map(finite_or_none, pooled_interval(errors, share)))
    scores: tuple[float | None, float | None] = None, None
    if any(each.radii is not None for each in flights):
        # A method that an error stopped on one flight has no radius there.
        radii = [each.errors if each.radii is None else each.radii for each in flights]
        scores = score_radii(errors, radii)
    return row | dict(zip(("share_within_radius_95", "median_radius_95_m"), scores, strict=True))


def _without_lists(row: Mapping[str, Any]) -> dict[str, Any]:
    return {key: row[key] for key in row if key not in ("errors_m", "radii_95_m", SINCE_FIX)}
