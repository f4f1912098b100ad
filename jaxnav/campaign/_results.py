"""The result file of a campaign."""

import enum
import importlib.metadata
import math
from collections.abc import Sequence
from pathlib import Path

import jax
import numpy as np
import xarray as xr
from jaxtyping import Int

from jaxnav.aircraft._uncertainty import uncertainty_dataset
from jaxnav.campaign._block import Records
from jaxnav.campaign._checked_files import checksum_trailer
from jaxnav.campaign._failures import Failure
from jaxnav.files._content import replacing
from jaxnav.navigators._interface import ALERTS
from jaxnav.simulation._model_errors import CoefficientErrors
from jaxnav.simulation.scenarios._scenario import Scenario

FORMAT_VERSION = 1
# What `as_dataset` holds of one member at one time.
_TRUTH_BYTES, _METHOD_BYTES = 48, 92
_WAYPOINT_BYTES = 32


def record_times(scenario: Scenario) -> Int[np.ndarray, " times"]:
    """Every record interval, the ends of each outage, and the end of the flight."""
    regular = range(0, scenario.duration, round(scenario.file.record_interval_s))
    edges = [math.floor(edge) for outage in scenario.outages for edge in outage]
    return np.unique([*regular, *edges, scenario.duration])


def result_bytes(scenario: Scenario, methods: int, members: int) -> int:
    """The size of a campaign's records, in memory and on disk."""
    waypoints = 0 if scenario.file.mission is None else len(scenario.file.route.waypoints)
    records = len(record_times(scenario)) * (_TRUTH_BYTES + methods * _METHOD_BYTES)
    return members * (records + waypoints * _WAYPOINT_BYTES)


def as_dataset(
    records: Records,
    scenario: Scenario,
    methods: Sequence[str],
    seed: int,
    precision: str,
    errors: CoefficientErrors | None,
) -> xr.Dataset:
    samples = jax.device_get(records.samples)
    # Not "method", which xarray would take for the keyword of `sel`.
    of_truth, by_method = ("time", "member"), ("time", "navigator", "member")
    vectors = ("time", "navigator", "axis", "member")
    latitude, longitude, height = np.moveaxis(samples.position, 1, 0)
    airspeed_error, alpha_error, beta_error = np.moveaxis(samples.air_data_error, 2, 0)
    drift = np.pad(samples.ideal_drift_n, ((0, 0), (0, 1), (0, 0)))
    position_sigma, velocity_sigma, attitude_sigma = np.split(samples.sigmas, 3, axis=2)
    never = np.full(records.failure.shape[1], np.nan)
    # Campaigns without position fixes keep the three alerts that every stored campaign has.
    alerts = [x for x in ALERTS if x != "fix_rejected" or any(x in y for y in records.alert_times)]
    alert_time = np.array(
        [[own.get(name, never) for name in alerts] for own in records.alert_times]
    )
    armed = np.array([[name in own for name in alerts] for own in records.alert_times])
    variables = {
        "latitude": (of_truth, np.degrees(latitude), "degrees_north"),
        "longitude": (of_truth, (np.degrees(longitude) + 180) % 360 - 180, "degrees_east"),
        "height": (of_truth, height.astype(np.float32), "m"),
        "airspeed": (of_truth, samples.airspeed, "m s-1"),
        "wind": (("time", "axis", "member"), samples.wind_n, "m s-1"),
        "ideal_wind_drift": (("time", "axis", "member"), drift, "m"),
        "position_error": (vectors, samples.position_error_n, "m"),
        "velocity_error": (vectors, samples.velocity_error_n, "m s-1"),
        "attitude_error": (vectors, np.degrees(samples.attitude_error_n), "degree"),
        "airspeed_error": (by_method, airspeed_error, "m s-1"),
        "alpha_error": (by_method, np.degrees(alpha_error), "degree"),
        "beta_error": (by_method, np.degrees(beta_error), "degree"),
        "position_sigma": (vectors, position_sigma, "m"),
        "velocity_sigma": (vectors, velocity_sigma, "m s-1"),
        "attitude_sigma": (vectors, np.degrees(attitude_sigma), "degree"),
        "radius_95": (by_method, samples.radius_95, "m"),
        "rnav5_time_left": (by_method, samples.rnav5_time_left, "s"),
        "failure": (("navigator", "member"), records.failure, "1"),
        "failure_time": (("navigator", "member"), records.failure_time, "s"),
        "alert_time": (("navigator", "alert", "member"), alert_time, "s"),
        "alert_armed": (("navigator", "alert"), armed, "1"),
    }
    if samples.denied is not None:
        variables["gnss_denied"] = (of_truth, samples.denied > 0, "1")
    if (log := records.mission) is not None:
        variables |= {
            "waypoint_time": (("waypoint", "member"), log.waypoint_time, "s"),
            "waypoint_miss": (("waypoint", "axis", "member"), log.waypoint_miss, "m"),
            "home_time": (("member",), log.home_time, "s"),
            "home_miss": (("axis", "member"), log.home_miss, "m"),
            "diversion_time": (("member",), log.diversion_time, "s"),
            "geofence_time": (("member",), log.geofence_time, "s"),
            "denied_duration": (("member",), log.denied_duration, "s"),
        }
    scenario_toml, aircraft_toml = scenario.as_toml()
    dataset = xr.Dataset(
        {name: (dims, data, {"units": units}) for name, (dims, data, units) in variables.items()},
        coords={
            "navigator": list(methods),
            "member": np.arange(records.failure.shape[1]),
            "time": ("time", record_times(scenario).astype(float), {"units": "s"}),
            "axis": ["north", "east", "down"],
            "alert": alerts,
        },
        attrs={
            "format_version": FORMAT_VERSION,
            "jaxnav_version": importlib.metadata.version("jaxnav"),
            "comment": "Errors are true minus computed.",
            "seed": seed,
            "precision": precision,
            "scenario_name": scenario.name,
            "scenario": scenario_toml,
            "aircraft": aircraft_toml,
        },
    )
    dataset["failure"].attrs.update(flag_attributes(Failure))
    if records.mission is not None:
        dataset = dataset.assign_coords(waypoint=np.arange(dataset.sizes["waypoint"]))
    if errors is not None:
        dataset = dataset.merge(uncertainty_dataset(errors.mean, errors.root @ errors.root.T))
    return dataset.transpose(
        "navigator", "member", "time", "waypoint", "axis", ..., missing_dims="ignore"
    )


def flag_attributes(causes: type[enum.IntEnum]) -> dict[str, object]:
    """Return the attributes by which the CF conventions explain a variable of these codes."""
    return {
        "flag_values": np.array(list(causes), dtype=np.int8),
        "flag_meanings": " ".join(cause.name.lower() for cause in causes),
    }


def write_dataset(dataset: xr.Dataset, path: Path, *, checksum: bool = False) -> None:
    """Write a NetCDF file atomically. With `checksum`, it ends in one that shows any damage."""
    # By way of memory, because HDF5 can crash the process when the disk is full.
    content = dataset.to_netcdf(engine="h5netcdf")
    with replacing(path) as scratch, scratch.open("wb") as file:
        file.write(content)
        if checksum:
            file.write(checksum_trailer(content))
