"""Drift statistics of a campaign. A failed member counts as an unbounded error."""

import functools
import math
from typing import Any

import numpy as np
import scipy
import xarray as xr
from jaxtyping import Float

from jaxnav.campaign._failures import Failure
from jaxnav.campaign.missions._flights import (
    Spans,
    at_records,
    denied_in_flight,
    has_own_spans,
    in_flight,
    longest_spans,
    spans_of,
    until_arrival,
)
from jaxnav.navigators._accuracy import NAUTICAL_MILE, RNAV_5_LIMIT
from jaxnav.sensors._outages import Outage, within
from jaxnav.simulation.scenarios._scenario import Scenario

SUMMARY_VERSION = 1
PERCENTILES = {"cep": 0.5, "r95": 0.95}


def ideal_drift_radius(
    elapsed: Float[np.ndarray, "*t"] | float, sigma: float, correlation_time: float, share: float
) -> Float[np.ndarray, "*t"]:
    """The closed form: the radius in metres that holds this share of ideal wind drifts."""
    x = np.asarray(elapsed) / correlation_time
    variance = 2 * (sigma * correlation_time) ** 2 * (x + 2 * np.expm1(-x) - np.expm1(-2 * x) / 2)
    return np.sqrt(-2 * math.log(1 - share) * np.maximum(variance, 0))


def horizontal(vectors: xr.DataArray) -> xr.DataArray:
    return xr.apply_ufunc(np.hypot, *(vectors.sel(axis=a, drop=True) for a in ("north", "east")))


def _unbounded_once_failed(errors: xr.DataArray, results: xr.Dataset) -> xr.DataArray:
    return abs(errors).where(~(results["failure_time"] <= results["time"]), np.inf).fillna(np.inf)


def radial_error(results: xr.Dataset) -> xr.DataArray:
    return _unbounded_once_failed(horizontal(results["position_error"]), results)


def reported_radius(results: xr.Dataset) -> xr.DataArray:
    return _unbounded_once_failed(results["radius_95"], results)


def reported_time_left(results: xr.Dataset) -> xr.DataArray:
    """A failed member has none left."""
    return results["rnav5_time_left"].where(~(results["failure_time"] <= results["time"]), 0.0)


def share_within_radius(results: xr.Dataset) -> xr.DataArray:
    """Of the members, each in its own 95 % radius. A failed member counts as outside."""
    return until_arrival(_is_within_radius(results), results).mean("member")


def _is_within_radius(results: xr.Dataset) -> xr.DataArray:
    radial = radial_error(results)
    return (radial < np.inf) & (radial <= results["radius_95"])


def reports(results: xr.Dataset, variable: str) -> bool:
    """Whether the one method in `results` reports "radius_95" or "rnav5_time_left"."""
    return bool(results[variable].notnull().any())


def error_sizes(results: xr.Dataset) -> dict[str, xr.DataArray]:
    """The errors other than that of the horizontal position."""
    errors = {
        "velocity_m_s": horizontal(results["velocity_error"]),
        "height_m": results["position_error"].sel(axis="down", drop=True),
        "tilt_deg": horizontal(results["attitude_error"]),
        "heading_deg": results["attitude_error"].sel(axis="down", drop=True),
        "airspeed_m_s": results["airspeed_error"],
        "alpha_deg": results["alpha_error"],
        "beta_deg": results["beta_error"],
    }
    return {name: _unbounded_once_failed(error, results) for name, error in errors.items()}


def percentile(errors: xr.DataArray, share: float, over: Any = "member") -> xr.DataArray:
    # An order statistic, since interpolating towards an unbounded error has no meaning.
    return errors.quantile(share, over, method="inverted_cdf", skipna=False).drop_vars("quantile")


def percentile_in_flight(errors: xr.DataArray, results: xr.Dataset, share: float) -> xr.DataArray:
    """At each time, of the members that have not yet come to the end of a mission."""
    if "home_time" not in results:
        return percentile(errors, share)
    flying = until_arrival(errors, results)
    return flying.quantile(share, "member", method="inverted_cdf").drop_vars("quantile")


def confidence_interval(errors: Float[np.ndarray, " members"], share: float) -> tuple[float, float]:
    """Two of the errors that enclose the true percentile with at least 95 % probability.

    It holds for any distribution, because the count of members below that percentile is binomial.
    """
    fewest, most = _counts_below(len(errors), share)
    ranked = np.concatenate([[0.0], np.sort(errors), [np.inf]])
    return float(ranked[fewest]), float(ranked[most + 1])


@functools.lru_cache
def _counts_below(members: int, share: float) -> tuple[int, ...]:
    at_most = scipy.special.bdtr(np.arange(members + 1), members, share)
    return tuple(np.searchsorted(at_most, [0.025, 0.975]))


def longest_outage(scenario: Scenario) -> Outage | None:
    return max(scenario.outages, key=lambda outage: outage.end - outage.start, default=None)


def final_errors(results: xr.Dataset, scenario: Scenario) -> xr.DataArray:
    """Return the horizontal error in metres at the end of the longest outage.

    There is one for each navigator and member. In a mission or among jammed areas, it is at the end
    of each member's own longest span without GNSS. It is infinite for a failed member, and NaN for
    one that never lost GNSS.
    """
    radial = radial_error(results)
    if has_own_spans(results):
        return _at_span_ends(radial, longest_spans(results, scenario), results["failure"] > 0)
    if (outage := longest_outage(scenario)) is None:
        return xr.full_like(radial.isel(time=-1, drop=True), np.nan)
    return radial.sel(time=math.floor(outage.end), drop=True)


def _at_span_ends(radial: xr.DataArray, spans: Spans, failed: Any) -> xr.DataArray:
    errors = at_records(radial, spans.last).where(xr.Variable("member", spans.seconds > 0))
    return errors.where(np.logical_not(failed), np.inf)


def _errors_95(campaign: xr.Dataset, method: str, scenario: Scenario) -> dict[str, float | None]:
    """Of the records without GNSS, or of all if it was never denied."""
    results = campaign.sel(navigator=method)
    if has_own_spans(results):
        counted = denied_in_flight(campaign, scenario)
        counted = counted if counted.any() else in_flight(campaign, scenario)
        # A failed member stays unbounded for as long as the others fly without GNSS.
        counted |= counted.any("member") & (results["failure_time"] <= results["time"])
    else:
        denied = within(results["time"].values, scenario.outages or [Outage(0)])
        counted = xr.DataArray(denied, {"time": results["time"]})
    rows = counted.broadcast_like(results["latitude"]).transpose("member", "time").values
    return {
        name: finite_or_none(percentile(xr.DataArray(error.values[rows]), 0.95, ...))
        for name, error in error_sizes(results).items()
    }


def summarise(results: xr.Dataset, scenario: Scenario) -> dict[str, Any]:
    """The content of `summary.json`. Its headline figures are those of the longest outage.

    In a mission or among jammed areas, that is each member's own longest span without GNSS.
    """
    wind, drift = scenario.file.wind, horizontal(results["ideal_wind_drift"])
    longest, spans, own = None, None, {}
    if has_own_spans(results):
        spans = longest_spans(results, scenario)
        ideal, own = _own_drift(drift, spans), {"own_outages": _own_outages(spans)}
        length = own["own_outages"]["median_s"]
    else:
        longest = longest_outage(scenario)
        ideal, length = _drift(drift, longest), longest and longest.end - longest.start
    if length:
        for name, share in PERCENTILES.items():
            radius = ideal_drift_radius(
                length, wind.horizontal_sigma_m_s, wind.correlation_time_s, share
            )
            ideal[f"closed_form_{name}_nm_per_h"] = _rate(float(radius), length)
    return {
        "format_version": SUMMARY_VERSION,
        "scenario": scenario.name,
        "aircraft": scenario.aircraft_name,
        "seed": int(results.attrs["seed"]),
        "precision": results.attrs["precision"],
        "members": results.sizes["member"],
        "coefficients": scenario.file.model_errors.coefficients,
        "duration_s": scenario.duration,
        "outage": None if longest is None else {"start_s": longest.start, "end_s": longest.end},
        **own,
        "ideal_wind_drift": ideal,
        "methods": {
            str(name): _method(results, str(name), scenario, spans)
            for name in results["navigator"].values
        },
    }


def _method(
    campaign: xr.Dataset, method: str, scenario: Scenario, spans: Spans | None
) -> dict[str, Any]:
    results = campaign.sel(navigator=method)
    radial = radial_error(results)
    if spans is None:
        longest = longest_outage(scenario)
        headline = _drift(radial, longest) | _reported(results, longest)
        outages = {x: _drift(radial, x) | _reported(results, x) for x in scenario.outages}
    else:
        headline = _own_drift(radial, spans, results["failure"] > 0) | _own_reported(results, spans)
        outages = {
            outage: _own_drift(radial, flown, results["failure_time"] <= outage.end)
            | _own_reported(results, flown)
            for outage in scenario.outages
            if ((flown := spans_of(outage, campaign, scenario)).seconds > 0).any()
        }
    failed = results.isel(member=results["failure"].values > 0)
    return {
        **headline,
        "failed_members": failed.sizes["member"],
        "failures": [
            {"member": int(member), "time_s": float(time), "cause": Failure(cause).words}
            for member, time, cause in zip(
                *(failed[name].values for name in ("member", "failure_time", "failure")),
                strict=True,
            )
        ],
        "alerts": {
            str(name): _alert(results["alert_time"].sel(alert=name).dropna("member").values)
            for name in results["alert"].values[results["alert_armed"].values]
        },
        "errors_95": _errors_95(campaign, method, scenario),
        "outages": [{"start_s": x.start, "end_s": x.end} | outages[x] for x in outages],
    }


def _alert(times: Float[np.ndarray, " members"]) -> dict[str, float | None]:
    """Of the members that raised it."""
    first, median = (float(times.min()), float(np.median(times))) if len(times) else (None, None)
    return {"members": len(times), "first_s": first, "median_s": median}


def _drift(radial: xr.DataArray, outage: Outage | None) -> dict[str, Any]:
    """A drift rate is the error at the end of the outage over its length."""
    if outage is None:
        return {f"{name}_nm_per_h": None for name in PERCENTILES}
    radial = radial.sel(time=slice(math.floor(outage.start), outage.end))
    figures: dict[str, Any] = {}
    for name, share in PERCENTILES.items():
        radius = float(percentile(radial, share)[-1])
        figures[f"{name}_nm_per_h"] = _rate(radius, outage.end - outage.start)
        figures[f"{name}_interval_nm_per_h"] = [
            _rate(end, outage.end - outage.start)
            for end in confidence_interval(radial.isel(time=-1).values, share)
        ]
        figures[f"{name}_m"] = finite_or_none(radius)
    beyond = np.flatnonzero(percentile(radial, 0.95) > RNAV_5_LIMIT)
    last_within = float(radial["time"][max(beyond[0] - 1, 0)]) if beyond.size else outage.end
    figures["time_within_rnav5_s"] = max(last_within - outage.start, 0.0)
    figures["leaves_rnav5"] = bool(beyond.size)
    return figures


def _reported(results: xr.Dataset, outage: Outage | None) -> dict[str, float | None]:
    """What a method says of its own accuracy: the radius at the end, the time left at the start."""
    radius = share = left = None
    if outage is not None and reports(results, "radius_95"):
        end = results.sel(time=math.floor(outage.end))
        radius = finite_or_none(percentile(reported_radius(end), 0.5))
        share = float(share_within_radius(end))
    if outage is not None and reports(results, "rnav5_time_left"):
        start = results.sel(time=math.floor(outage.start))
        left = finite_or_none(percentile(reported_time_left(start), 0.5))
    return {
        "reported_radius_95_m": radius,
        "share_within_radius_95": share,
        "reported_rnav5_time_left_s": left,
    }


def _own_outages(spans: Spans) -> dict[str, Any]:
    """Of the members that lost GNSS."""
    seconds = spans.seconds[spans.seconds > 0]
    lengths = np.quantile(seconds, [0, 0.5, 1]).tolist() if len(seconds) else [None] * 3
    names = "shortest_s", "median_s", "longest_s"
    return {"members": len(seconds), **dict(zip(names, lengths, strict=True))}


def _own_drift(radial: xr.DataArray, spans: Spans, failed: Any = False) -> dict[str, Any]:
    """Like `_drift`, of the members that lost GNSS or failed. Each has a rate of its own."""
    if not (spans.seconds > 0).any():
        return _drift(radial, None)
    errors = _at_span_ends(radial, spans, failed).dropna("member")
    seconds = xr.DataArray(spans.seconds, {"member": radial["member"]}).fillna(1.0)
    figures: dict[str, Any] = {}
    for unit, values in {
        "nm_per_h": errors / NAUTICAL_MILE / (seconds / 3600),
        "m": errors,
    }.items():
        for name, share in PERCENTILES.items():
            ends = confidence_interval(values.values, share)
            figures[f"{name}_{unit}"] = finite_or_none(percentile(values, share))
            figures[f"{name}_interval_{unit}"] = [finite_or_none(end) for end in ends]
    times, rows = radial["time"].values, np.arange(radial.sizes["time"])
    beyond = (radial.values > RNAV_5_LIMIT) & (rows > spans.first[:, None])
    beyond &= rows <= spans.last[:, None]
    lasted = times[beyond.argmax(axis=1) - 1] - times[spans.first]
    lasted = np.sort(np.where(beyond.any(axis=1), lasted, np.inf)[spans.seconds > 0])
    # The R95 leaves the limit with the first member beyond the 5 % that it disregards.
    within_limit = lasted[len(lasted) - math.ceil(0.95 * len(lasted))]
    figures["time_within_rnav5_s"] = float(min(within_limit, np.nanmax(spans.seconds)))
    figures["leaves_rnav5"] = bool(within_limit < np.inf)
    return figures


def _own_reported(results: xr.Dataset, spans: Spans) -> dict[str, float | None]:
    """Like `_reported`, of the members that lost GNSS."""
    figures, lost = _reported(results, None), spans.seconds > 0
    if lost.any() and reports(results, "radius_95"):
        radii = at_records(reported_radius(results), spans.last)[lost]
        figures["reported_radius_95_m"] = finite_or_none(percentile(radii, 0.5))
        is_within = at_records(_is_within_radius(results), spans.last)[lost]
        figures["share_within_radius_95"] = float(is_within.mean())
    if lost.any() and reports(results, "rnav5_time_left"):
        left = at_records(reported_time_left(results), spans.first)[lost]
        figures["reported_rnav5_time_left_s"] = finite_or_none(percentile(left, 0.5))
    return figures


def _rate(metres: float, seconds: float) -> float | None:
    return finite_or_none(metres / NAUTICAL_MILE / (seconds / 3600))


def finite_or_none(value: Any) -> float | None:
    """Return a number for a JSON summary, or None in place of infinity and NaN."""
    return float(value) if math.isfinite(value) else None
