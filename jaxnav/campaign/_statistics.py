"""Drift statistics of a campaign. A failed member counts as an unbounded error."""

import math
from typing import Any

import numpy as np
import scipy
import xarray as xr
from jaxtyping import Float

from jaxnav.campaign._failures import Failure
from jaxnav.campaign.missions._flights import at_records, has_own_spans, longest_spans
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
    radial = radial_error(results)
    return ((radial < np.inf) & (radial <= results["radius_95"])).mean("member")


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


def confidence_interval(errors: Float[np.ndarray, " members"], share: float) -> tuple[float, float]:
    """Two of the errors that enclose the true percentile with at least 95 % probability.

    It holds for any distribution, because the count of members below that percentile is binomial.
    """
    at_most = scipy.special.bdtr(np.arange(len(errors) + 1), len(errors), share)
    fewest, most = np.searchsorted(at_most, [0.025, 0.975])
    ranked = np.concatenate([[0.0], np.sort(errors), [np.inf]])
    return float(ranked[fewest]), float(ranked[most + 1])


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
        spans = longest_spans(results, scenario)
        errors = at_records(radial, spans.last).where(xr.Variable("member", spans.seconds > 0))
        return errors.where(results["failure"] == 0, np.inf)
    if (outage := longest_outage(scenario)) is None:
        return xr.full_like(radial.isel(time=-1, drop=True), np.nan)
    return radial.sel(time=math.floor(outage.end), drop=True)


def while_denied(results: xr.Dataset, scenario: Scenario) -> xr.Dataset:
    """The records within outages, or all of them if there is no outage."""
    return results.isel(time=within(results["time"].values, scenario.outages or [Outage(0)]))


def summarise(results: xr.Dataset, scenario: Scenario) -> dict[str, Any]:
    """The content of `summary.json`. Its headline figures are those of the longest outage."""
    wind, longest = scenario.file.wind, longest_outage(scenario)
    ideal = _drift(horizontal(results["ideal_wind_drift"]), longest)
    if longest is not None:
        length = longest.end - longest.start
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
        "ideal_wind_drift": ideal,
        "methods": {
            str(name): _method(results.sel(navigator=name), scenario)
            for name in results["navigator"].values
        },
    }


def _method(results: xr.Dataset, scenario: Scenario) -> dict[str, Any]:
    radial, denied = radial_error(results), while_denied(results, scenario)
    longest = longest_outage(scenario)
    failed = results.isel(member=results["failure"].values > 0)
    return {
        **_drift(radial, longest),
        **_reported(results, longest),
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
        "errors_95": {
            name: finite_or_none(percentile(error, 0.95, ...))
            for name, error in error_sizes(denied).items()
        },
        "outages": [
            {"start_s": outage.start, "end_s": outage.end}
            | _drift(radial, outage)
            | _reported(results, outage)
            for outage in scenario.outages
        ],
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


def _rate(metres: float, seconds: float) -> float | None:
    return finite_or_none(metres / NAUTICAL_MILE / (seconds / 3600))


def finite_or_none(value: Any) -> float | None:
    """Return a number for a summary. JSON has no infinity or NaN, so those become None."""
    return float(value) if math.isfinite(value) else None
