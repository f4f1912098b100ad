"""What a batch of identifications found, as plain data."""

import itertools
from typing import Any

import numpy as np
import xarray as xr

from jaxnav.aircraft import DELTA_NAMES
from jaxnav.arrays import correlation_matrix
from jaxnav.campaign import Failure
from jaxnav.simulation import Scenario
from sysid.uncertainty._runs import Status

# A flight that does not halve the variance of the first guess has not determined a coefficient.
_LEAST_LEARNT = 0.5**0.5
# A reported σ is understated if the RMS error is more than this many times as large.
_MOST_ERROR = 2.0
_CORRELATIONS_NAMED = 12


def summarise(results: xr.Dataset, scenario: Scenario) -> dict[str, Any]:
    summary: dict[str, Any] = {
        **{key: results.attrs[key] for key in ("kind", "estimator", "seed", "command")},
        "members": results.sizes["member"],
        "aircraft": scenario.aircraft_name,
        "scenario": scenario.name,
        "duration_s": scenario.duration,
        "failures": _failures(results),
        "within_3_sigma": None,
        "coefficients": {},
        "undetermined": [],
        "understated": [],
        "correlations": [],
    }
    if summary["failures"]:
        return summary
    reported = np.sqrt(np.diagonal(results["reported_covariance"]))
    columns = {
        "nominal": results["nominal"].values,
        "mean": results["delta_mean"].values,
        "scatter": np.sqrt(np.diagonal(results["delta_covariance"])),
        "reported_sigma": reported,
        "prior_sigma": results["prior_sigma"].values,
        "determined": reported < _LEAST_LEARNT * results["prior_sigma"].values,
    }
    for index, name in enumerate(DELTA_NAMES):
        summary["coefficients"][name] = {key: x[index].item() for key, x in columns.items()}
    summary["undetermined"] = list(itertools.compress(DELTA_NAMES, ~columns["determined"]))
    if results.attrs["structure"] == "aircraft":  # otherwise no Δ is the true one
        inside = abs(results["samples"]) <= 3 * results["reported_sigma"]
        summary["within_3_sigma"] = float(inside.mean())
        understated = np.hypot(columns["mean"], columns["scatter"]) > _MOST_ERROR * reported
        summary["understated"] = list(itertools.compress(DELTA_NAMES, understated))
    matrix = correlation_matrix(results["delta_covariance"].values)
    pairs = sorted(itertools.combinations(range(len(matrix)), 2), key=lambda at: -abs(matrix[at]))
    summary["correlations"] = [
        {"between": [DELTA_NAMES[index] for index in pair], "correlation": float(matrix[pair])}
        for pair in pairs[:_CORRELATIONS_NAMED]
    ]
    return summary


def _failures(results: xr.Dataset) -> list[dict[str, Any]]:
    causes = zip(results["status"].values, results["flight_failure"].values, strict=True)
    return [
        {"member": member, "cause": (Failure(flight) if flight else Status(status)).words}
        for member, (status, flight) in enumerate(causes)
        if status != Status.CONVERGED
    ]
