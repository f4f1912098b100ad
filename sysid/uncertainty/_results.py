"""The runs as a dataset, and the part of it that is an uncertainty file."""

import importlib.metadata
from typing import Any

import numpy as np
import xarray as xr

from jaxnav.aircraft import DELTA_NAMES, uncertainty_dataset
from jaxnav.campaign import Failure, flag_attributes
from jaxnav.simulation import Scenario
from sysid.uncertainty._runs import (
    HISTORY_INTERVAL,
    RESIDUAL_INTERVAL,
    Runs,
    Status,
    residual_channels,
)
from sysid.uncertainty._simulation import SimulatedIdentification

_IN_MEMORY_ONLY = ("covariance", "residuals", "estimate_history", "sigma_history")
_CF_UNITS = {"m/s²": "m s-2", "m/s": "m s-1", "rad/s²": "rad s-2", "rad/s": "rad s-1"}


def as_dataset(
    runs: Runs,
    trial: SimulatedIdentification,
    scenario: Scenario,
    kind: str,
    seed: int,
    command: str,
) -> xr.Dataset:
    """The statistics are those of the fits that converged."""
    linear, channels = trial.linear, residual_channels(trial)
    samples, good = np.asarray(runs.estimate - runs.true), runs.status == Status.CONVERGED
    mean, covariance, reported = np.nan * samples[:, 0], *np.nan * np.ones((2, 24, 24))
    if good.sum() > 1:
        mean, covariance = samples[:, good].mean(axis=1), np.cov(samples[:, good])
        reported = runs.covariance[..., good].mean(axis=-1)
    with np.errstate(invalid="ignore"):  # a failed fit's variance can be negative
        sigma = np.sqrt(np.diagonal(runs.covariance).T)
    dataset = uncertainty_dataset(mean, covariance)
    vector, matrix = dataset["delta_mean"].dims, dataset["delta_covariance"].dims
    by_member = (*vector, "member")
    variables = {
        "samples": (by_member, samples),
        "planted": (by_member, runs.true),
        "reported_sigma": (by_member, sigma),
        "reported_covariance": (matrix, reported),
        "prior_sigma": (vector, trial.model.parameters.sigma[: len(DELTA_NAMES)]),
        "nominal": (vector, linear.coefficients),
        "lift_at_least_drag": ((), linear.lift_at_least_drag),
        "status": ("member", runs.status.astype(np.int8)),
        "flight_failure": ("member", runs.flight_failure.astype(np.int8)),
        "covariance": ((*matrix, "member"), runs.covariance),
        "residuals": (("time", "channel", "member"), runs.residuals),
    }
    coordinates: dict[str, Any] = {
        "member": np.arange(len(good)),
        "time": ("time", RESIDUAL_INTERVAL * np.arange(1, len(runs.residuals) + 1), {"units": "s"}),
        "channel": list(channels),
        "channel_unit": ("channel", [_CF_UNITS[unit] for unit in channels.values()]),
    }
    if (history := runs.history) is not None:
        variables["estimate_history"] = (("history_time", *by_member), history[0])
        variables["sigma_history"] = (("history_time", *by_member), history[1])
        times = HISTORY_INTERVAL * np.arange(1.0, history.shape[1] + 1)
        coordinates["history_time"] = ("history_time", times, {"units": "s"})
    scenario_toml, aircraft_toml = scenario.as_toml()
    dataset = dataset.assign(variables).assign_coords(coordinates)
    dataset.attrs |= {
        "jaxnav_version": importlib.metadata.version("jaxnav"),
        "comment": "Samples are estimated minus planted, so they can be added to the model.",
        "kind": kind,
        "structure": "aircraft" if kind == "optimistic" else "linear",
        "estimator": trial.estimator.name,
        "seed": seed,
        "command": command,
        "scenario_name": scenario.name,
        "scenario": scenario_toml,
        "aircraft": aircraft_toml,
    }
    return dataset.transpose("member", ...)


def model_file(results: xr.Dataset) -> xr.Dataset:
    """What is stored: the samples, their distribution, and how they were made."""
    bulky = [*_IN_MEMORY_ONLY, "status", "flight_failure"]
    unused = ["time", "history_time", "channel", "channel_unit"]
    return results.drop_vars(bulky + unused, errors="ignore")


def failure_file(results: xr.Dataset) -> xr.Dataset:
    """The same of a batch with failures, with each status. No campaign will take it."""
    file = model_file(results).assign(results[["status", "flight_failure"]])
    for name, causes in ("status", Status), ("flight_failure", Failure):
        file[name] = file[name].assign_attrs(flag_attributes(causes))
    return file.assign_attrs(structure="failed")
