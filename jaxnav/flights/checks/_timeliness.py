"""Channels that stop, freeze or come too seldom."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from jaxnav.flights import _columns as columns
from jaxnav.flights._sampling import Samples, Times, gaps_of, rates_of, samples_of
from jaxnav.flights.checks._clock import LONGEST_IMU_INTERVAL
from jaxnav.flights.checks._finding import Finding, Spans, quoted, sensor_of
from jaxnav.flights.readers._recording import Values

# GNSS is not among these: where it is missing or held, that is an outage like any other.
_LONGEST_GAP = {
    "imu": LONGEST_IMU_INTERVAL,
    "controls": 2.0,
    "barometer": 20.0,
    "heading": 20.0,
    "airspeed": 20.0,
}
_LONGEST_REPEAT = {"imu": 10.0, "controls": 60.0, "barometer": 30, "heading": 30, "airspeed": 30}
_STEERING = columns.SURFACE_COLUMNS[:3]
# Ten a second, less what a logger's scheduling loses.
_SLOWEST_CONTROLS = 8.0


def check_timeliness(table: pd.DataFrame, spans: Spans, faster_controls: str) -> Iterator[Finding]:
    watched = [name for name in table if sensor_of(name) in _LONGEST_GAP and name != "flap_rad"]
    samples = {name: samples_of(table, name) for name in watched}
    yield from _check_slow_controls(samples, faster_controls)
    for sensor in _LONGEST_GAP:
        own = {name: each for name, each in samples.items() if sensor_of(name) == sensor}
        # The filter runs on the ground too. The other sensors matter only in flight.
        whole = [(0.0, float(table[columns.TIME].iloc[-1]))]
        yield from _check_gaps(sensor, own, whole if sensor == "imu" else spans)
        yield from _check_frozen(sensor, own, spans)


def _check_slow_controls(samples: dict[str, Samples], cure: str) -> Iterator[Finding]:
    rates = {name: rates_of(*samples[name]).fresh for name in _STEERING if name in samples}
    if slow := [name for name, rate in rates.items() if rate < _SLOWEST_CONTROLS]:
        yield Finding(
            "controls",
            f"{quoted(slow)}: only {min(rates[name] for name in slow):.2g} new values a second, "
            f"too few to follow the controls, so a model will be poor. {cure}",
        )


def _check_gaps(sensor: str, samples: dict[str, Samples], spans: Spans) -> Iterator[Finding]:
    for name, (times, _) in samples.items():
        gaps = [gap for span in spans for gap in gaps_of(times, *span, _LONGEST_GAP[sensor])]
        if gaps:
            start, end = max(gaps, key=lambda gap: gap[1] - gap[0])
            more = f", the longest of {len(gaps)} gaps" if len(gaps) > 1 else ""
            yield Finding(
                sensor,
                f"'{name}' has no sample for {end - start:.1f} s after {start:.1f} s{more}. "
                "Whatever needs it is less accurate there.",
            )
            return


def _check_frozen(sensor: str, samples: dict[str, Samples], spans: Spans) -> Iterator[Finding]:
    frozen: dict[str, list[str]] = {}
    for name, (times, values) in samples.items():
        if not name.startswith("throttle") and (when := find_freeze(name, times, values, spans)):
            frozen.setdefault(when, []).append(name)
    for when, names in frozen.items():
        yield Finding(
            sensor,
            f"{quoted(names)}: frozen {when}. Check the sensor and what is logged, and leave out "
            "values that are not real.",
        )


def find_freeze(name: str, times: Times, values: Values, spans: Spans) -> str | None:
    """Say when a column keeps one value for too long in flight, or return None."""
    flights = [(times >= start) & (times <= end) for start, end in spans]
    runs = []
    for inside in filter(np.any, flights):
        # A run ends at its own last sample, so that a gap does not pass for one.
        changes = np.flatnonzero(np.diff(values[inside], prepend=np.nan, append=np.nan) != 0)
        runs.append(np.c_[times[inside][changes[:-1]], times[inside][changes[1:] - 1]])
    if not runs:
        return None
    starts, ends = np.concatenate(runs).T
    lengths, longest = ends - starts, _LONGEST_REPEAT.get(sensor_of(name), 30)
    if len(lengths) == len(runs):
        return "throughout the flight" if lengths.sum() > 2 * longest else None
    # Many pilots leave the rudder alone. A coarse sensor repeats often, so its limit is longer.
    worst = lengths.argmax()
    usual = np.quantile(np.delete(lengths, worst), 0.99)
    if name != "rudder_rad" and lengths[worst] > max(longest, 20 * usual):
        return f"from {starts[worst]:.0f} to {ends[worst]:.0f} s"
    return None
