"""When each member's own flight ends, and when it is without GNSS."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from jaxtyping import Float, Int

from jaxnav.campaign._failures import Failure
from jaxnav.sensors._outages import Outage
from jaxnav.simulation.scenarios._scenario import Scenario
from jaxnav.simulation.scenarios._schema import FIRST, TRUTH

_OF_THE_AIRCRAFT = [cause for cause in Failure if cause.name.startswith("TRUE_AIRCRAFT_")]


class Spans(NamedTuple):
    """A span without GNSS of each member, as far as the records show it."""

    first: Int[np.ndarray, " members"]
    """The last record before it, or the first of the flight."""
    last: Int[np.ndarray, " members"]
    """The last record within it."""
    seconds: Float[np.ndarray, " members"]
    """Its length, or NaN for a member that never lost GNSS."""


def has_own_spans(results: xr.Dataset) -> bool:
    """Whether members can differ in when they lose GNSS, as in a mission or among jammed areas."""
    return "gnss_denied" in results


def steering_method(results: xr.Dataset, scenario: Scenario) -> str | None:
    """The method that the autopilot flew by, or None for the truth."""
    name = scenario.file.steer_by
    return str(results["navigator"].values[0]) if name == FIRST else None if name == TRUTH else name


def loss_time(results: xr.Dataset, scenario: Scenario) -> xr.DataArray:
    """When the aircraft, or the method that steers it, failed. NaN if neither did."""
    is_fatal = results["failure"].isin(_OF_THE_AIRCRAFT)
    is_fatal |= results["navigator"] == (steering_method(results, scenario) or "")
    return results["failure_time"].where(is_fatal).reduce(np.fmin.reduce, "navigator")


def end_time(results: xr.Dataset, scenario: Scenario) -> xr.DataArray:
    """When each member arrived, failed or ran out of time."""
    ends = loss_time(results, scenario).fillna(float(results["time"][-1]))
    return ends.copy(data=np.fmin(ends.values, np.asarray(results.get("home_time", np.nan))))


def last_record(results: xr.Dataset, scenario: Scenario) -> Int[np.ndarray, " members"]:
    """The first record at or after each member's end. An arrival's values are held until then."""
    return np.searchsorted(results["time"].values, end_time(results, scenario).values)


def in_flight(results: xr.Dataset, scenario: Scenario) -> xr.DataArray:
    """Which records of each member belong to its flight."""
    flying = np.arange(results.sizes["time"]) <= last_record(results, scenario)[:, None]
    return xr.DataArray(flying, {name: results[name] for name in ("member", "time")})


def denied_in_flight(results: xr.Dataset, scenario: Scenario) -> xr.DataArray:
    return in_flight(results, scenario) & results["gnss_denied"].astype(bool)


def longest_spans(results: xr.Dataset, scenario: Scenario) -> Spans:
    denied, rows = denied_in_flight(results, scenario).values, np.arange(results.sizes["time"])
    times = np.minimum(results["time"].values, np.ceil(end_time(results, scenario).values)[:, None])
    before = np.maximum.accumulate(np.where(denied, 0, rows), axis=1)
    lengths = times - np.take_along_axis(times, before, axis=1)
    members, last = np.arange(len(denied)), lengths.argmax(axis=1)
    seconds = lengths[members, last]
    return Spans(before[members, last], last, np.where(seconds > 0, seconds, np.nan))


def spans_of(outage: Outage, results: xr.Dataset, scenario: Scenario) -> Spans:
    """The part of an outage that each member flew."""
    first, last = np.searchsorted(results["time"].values, np.floor(outage))
    ends = last_record(results, scenario)
    seconds = np.minimum(np.ceil(end_time(results, scenario).values), outage.end) - outage.start
    seconds = np.where(seconds > 0, seconds, np.nan)
    return Spans(np.minimum(first, ends), np.minimum(last, ends), seconds)


def until_arrival(values: xr.DataArray, results: xr.Dataset) -> xr.DataArray:
    """Put NaN for the values that are only held after a mission's end. Failed members stay."""
    if "home_time" not in results:
        return values
    is_held = results["time"] > np.ceil(results["home_time"])
    if "navigator" in values.coords:
        is_held = is_held & (results["failure"] == 0)
    return values.where(~is_held)


def at_records(values: xr.DataArray, records: Int[np.ndarray, " members"]) -> xr.DataArray:
    """Take another record of each member."""
    return values.isel(time=xr.DataArray(records, dims="member")).drop_vars("time")
