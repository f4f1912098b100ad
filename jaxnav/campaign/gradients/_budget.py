"""The error budget: each source's contribution to each member's drift, and their statistics."""

import importlib.metadata
from typing import Any

import numpy as np
import xarray as xr

from jaxnav.campaign._failures import Failure
from jaxnav.campaign._results import flag_attributes
from jaxnav.campaign._statistics import finite_or_none
from jaxnav.campaign.gradients._budget_sources import Source
from jaxnav.campaign.gradients._slopes import SlopeJob, Slopes
from jaxnav.sensors._outages import Outage
from jaxnav.simulation.scenarios._scenario import Scenario

FORMAT_VERSION = 1
_NO_DERIVATIVE = "derivative not finite"


def budget_dataset(
    outcome: Slopes, sources: tuple[Source, ...], scenario: Scenario, job: SlopeJob
) -> xr.Dataset:
    """At a factor of one, a source's slope is its contribution."""
    vectors, metres = ("axis", "member"), {"units": "m"}
    scenario_toml, aircraft_toml = scenario.as_toml()
    return xr.Dataset(
        {
            "contribution": (("source", *vectors), outcome.slopes_n, metres),
            "position_error": (vectors, outcome.error_n, metres),
            "ideal_wind_drift": (vectors, outcome.ideal_drift_n, metres),
            "failure": ("member", outcome.failure, {"units": "1", **flag_attributes(Failure)}),
            "failure_time": ("member", outcome.failure_time, {"units": "s"}),
        },
        coords={
            "source": [f"{source.group}.{source.name}" for source in sources],
            "group": ("source", [source.group for source in sources]),
            "member": np.arange(len(outcome.failure)),
            "axis": ["north", "east"],
            "time": ((), float(job.end), {"units": "s"}),
        },
        attrs={
            "format_version": FORMAT_VERSION,
            "jaxnav_version": importlib.metadata.version("jaxnav"),
            "comment": "Errors are true minus computed.",
            "method": job.campaign.navigators[0].name,
            "seed": job.seed,
            "scenario_name": scenario.name,
            "scenario": scenario_toml,
            "aircraft": aircraft_toml,
        },
    ).transpose("source", "member", "axis")


def summarise_budget(results: xr.Dataset, scenario: Scenario, outage: Outage) -> dict[str, Any]:
    """The content of `summary.json`. Its figures leave out the members that it lists as failed."""
    failures = _failures(results)
    sound = results.drop_sel(member=[failure["member"] for failure in failures])
    parts, error = sound["contribution"].values, sound["position_error"].values
    group_of = sound["group"].values

    def figures(part: np.ndarray) -> dict[str, float | None]:
        # The share is also ∂ ln RMS / ∂ ln factor. The shares of all parts add up to one.
        whole = np.vdot(error, error)
        share = finite_or_none(np.vdot(part, error) / whole) if whole else None
        return {"rms_m": _rms(part), "share": share}

    sources = [
        {"source": str(name), **figures(part)}
        for name, part in zip(sound["source"].values, parts, strict=True)
    ]
    groups = [
        {
            "group": str(name),
            **figures(parts[group_of == name].sum(axis=0)),
            "root_sum_square_m": _rms(np.linalg.norm(parts[group_of == name], axis=0)),
        }
        for name in dict.fromkeys(group_of)
    ]
    return {
        "format_version": FORMAT_VERSION,
        "scenario": scenario.name,
        "aircraft": scenario.aircraft_name,
        "method": results.attrs["method"],
        "seed": int(results.attrs["seed"]),
        "members": results.sizes["member"],
        "outage": {"start_s": outage.start, "end_s": outage.end},
        "rms_m": _rms(error),
        "ideal_wind_drift_rms_m": _rms(sound["ideal_wind_drift"].values),
        "unexplained": figures(error - parts.sum(axis=0)),
        "groups": _rank(groups),
        "sources": _rank(sources),
        "failed_members": len(failures),
        "failures": failures,
    }


def _failures(results: xr.Dataset) -> list[dict[str, Any]]:
    failure = results["failure"].values
    smooth = np.isfinite(results["contribution"].values).all(axis=(0, 2))
    return [
        {
            "member": int(member),
            "time_s": finite_or_none(results["failure_time"].values[member]),
            "cause": Failure(failure[member]).words if failure[member] else _NO_DERIVATIVE,
        }
        for member in np.flatnonzero((failure > 0) | ~smooth)
    ]


def _rms(vectors: np.ndarray) -> float | None:
    """Over the members, which lie on the first axis."""
    return (
        finite_or_none(np.sqrt(np.vdot(vectors, vectors) / len(vectors))) if len(vectors) else None
    )


def _rank(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return sorted(rows, key=lambda row: -(row["rms_m"] or 0.0))
