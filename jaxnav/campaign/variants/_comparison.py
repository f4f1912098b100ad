"""The figures of each variant, and their paired differences from those of the first."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from jaxnav.campaign._statistics import (
    PERCENTILES,
    SUMMARY_VERSION,
    confidence_interval,
    final_errors,
    finite_or_none,
    percentile,
)
from jaxnav.campaign.missions._flights import steering_method
from jaxnav.campaign.missions._outcomes import member_outcomes
from jaxnav.campaign.missions._summary import describe_home, share_figures
from jaxnav.campaign.variants._names import as_text
from jaxnav.campaign.variants._paired import Difference, percentile_difference, share_difference
from jaxnav.simulation.scenarios._scenario import Scenario

_SHARES = "gets_home", "leaves_geofence", "never_regains_gnss"


class FlownVariant(NamedTuple):
    name: str
    values: dict[str, Any]
    """Of the varied keys, as JSON can hold them."""
    folder: str | None
    """Of its own files, counted from that of the comparison."""
    scenario: Scenario
    results: xr.Dataset


class _Measure(NamedTuple):
    """What a figure is made from."""

    values: np.ndarray
    """One for each member."""
    percentile: float | None = None
    """None for the share of the members whose value is true."""


def compare_variants(variants: Sequence[FlownVariant]) -> dict[str, Any]:
    """Return the content of the `summary.json` that compares them."""
    first, attrs = variants[0], variants[0].results.attrs
    seed, of_mission, of_methods = int(attrs["seed"]), _mission(first), _methods(first)
    entries = []
    for variant in variants:
        methods = {}
        for name, measures in _methods(variant).items():
            # A method that only this variant flies is compared with the one that it replaces.
            other = None if variant is first else name if name in of_methods else _leader(first)
            figures = _figures(measures, of_methods[other] if other else {}, seed)
            methods[name] = {"compared_with": other} | figures
        mission = _figures(_mission(variant), {} if variant is first else of_mission, seed)
        entries.append(
            {
                "name": variant.name,
                "values": variant.values,
                "folder": variant.folder,
                "aircraft": variant.scenario.aircraft_name,
                "steer_by": steering_method(variant.results, variant.scenario),
                "mission": mission or None,
                "home": _home(variant.scenario),
                "methods": methods,
            }
        )
    return {
        "format_version": SUMMARY_VERSION,
        "scenario": first.scenario.name,
        "seed": seed,
        "precision": attrs["precision"],
        "members": first.results.sizes["member"],
        "varied": list(first.values),
        "variants": entries,
    }


def _home(scenario: Scenario) -> dict[str, Any] | None:
    mission = scenario.file.mission
    return None if mission is None else describe_home(scenario._plan(), mission)


def _leader(variant: FlownVariant) -> str:
    steering = steering_method(variant.results, variant.scenario)
    return steering or str(variant.results["navigator"].values[0])


def _mission(variant: FlownVariant) -> dict[str, _Measure]:
    if variant.scenario.file.mission is None:
        return {}
    outcomes = member_outcomes(variant.results, variant.scenario)
    miss = outcomes["home_miss_m"].values
    return {
        **{name: _Measure(outcomes[name].values) for name in _SHARES if name in outcomes},
        **{f"home_miss_{name}_m": _Measure(miss, share) for name, share in PERCENTILES.items()},
        "gives_up_route": _Measure(outcomes["diverts"].values),
        "median_denied_s": _Measure(outcomes["denied_s"].values, 0.5),
    }


def _methods(variant: FlownVariant) -> dict[str, dict[str, _Measure]]:
    errors, failed = final_errors(variant.results, variant.scenario), variant.results["failure"] > 0
    return {
        str(method): {
            f"{name}_m": _Measure(errors.sel(navigator=method).values, share)
            for name, share in PERCENTILES.items()
        }
        | {"failed": _Measure(failed.sel(navigator=method).values)}
        for method in variant.results["navigator"].values
    }


def _figures(
    measures: Mapping[str, _Measure], firsts: Mapping[str, _Measure], seed: int
) -> dict[str, Any]:
    """A figure that applies to no member is None."""
    figures = {name: _figure(*measure) for name, measure in measures.items()}
    for name, (values, share) in measures.items():
        if (figure := figures[name]) and name in firsts and _figure(*firsts[name]):
            others = firsts[name].values
            figure["difference"] = _describe(
                share_difference(others, values)
                if share is None
                else percentile_difference(others.astype(float), values.astype(float), share, seed)
            )
    return figures


def _figure(values: np.ndarray, share: float | None) -> dict[str, Any] | None:
    if share is None:
        value, interval = values.mean(), share_figures(values)["interval"]
    elif len(values := values[~np.isnan(values)]):
        value = percentile(xr.DataArray(values, dims="member"), share).values
        interval = confidence_interval(values, share)
    else:
        return None
    return {
        "value": finite_or_none(value),
        "interval": list(map(finite_or_none, interval)),
        "members": len(values),
        "difference": None,
    }


def _describe(difference: Difference) -> dict[str, Any]:
    """JSON has no infinity, so `shows` also keeps the sign of an unbounded difference."""
    value, low, high = difference
    return {
        "value": finite_or_none(value),
        "interval": [finite_or_none(low), finite_or_none(high)],
        "shows": "more" if low > 0 else "less" if high < 0 else None,
    }


def join_variants(variants: Sequence[FlownVariant]) -> xr.Dataset:
    """Return all records along a dimension `variant`, with a coordinate for each varied key.

    Where a variant lacks a time, a method or a waypoint of another, it has NaN, or False.
    """
    parts = [each.results for each in variants]
    flags = {name: False for part in parts for name in part if part[name].dtype == bool}
    joined = xr.concat(
        parts,
        xr.DataArray([each.name for each in variants], dims="variant", name="variant"),
        data_vars="all",
        coords="minimal",
        compat="equals",
        join="outer",
        fill_value=flags,
        combine_attrs="drop_conflicts",
    )
    for key in variants[0].values:
        values = [each.values[key] for each in variants]
        are_numbers = all(isinstance(x, int | float) and math.isfinite(x) for x in values)
        if key not in joined.variables:
            joined.coords[key] = "variant", values if are_numbers else list(map(as_text, values))
    return joined
