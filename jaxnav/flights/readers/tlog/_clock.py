"""The times of an autopilot's telemetry, on the autopilot's own clock.

A radio delays each packet by a different time, so the arrivals are too uneven to navigate with.
It does keep their order. A message with a sound stamp of its own keeps that stamp, and any other
is placed between the stamped messages that arrived before and after it.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter, percentile_filter

from jaxnav.flights._units import DAY
from jaxnav.flights.readers._recording import Values
from jaxnav.flights.readers.tlog._packets import Packets

_STAMPS = {"time_boot_ms": 1e-3, "time_usec": 1e-6}
# These are stamped about when they are sent. The IMU's serve only in a log without the others.
_TIMEKEEPERS = (
    (
        "ATTITUDE",
        "ATTITUDE_QUATERNION",
        "GLOBAL_POSITION_INT",
        "LOCAL_POSITION_NED",
        "SCALED_IMU",
        "SCALED_PRESSURE",
        "SYSTEM_TIME",
    ),
    ("RAW_IMU", "HIGHRES_IMU"),
)
# No sound stamp is further than this from those of its neighbours, in seconds.
_LONGEST_DELAY = 5.0
_LOOK_AHEAD = 10  # ticks
_NUDGE = 1e-4
_WRAP = 2**32 * 1e-6  # Some stamps count microseconds in 32 bits, and wrap after 71 minutes.
_EARLIEST_UNIX_TIME = 1e8


class _Ticks(NamedTuple):
    """The packets that keep time, in the order of the file."""

    places: np.ndarray
    arrivals: Values
    times: Values
    """They never decrease, not even at a reboot."""
    shifts: Values
    """What was added to the stamps of each boot to make them so."""


def sending_times(packets: Mapping[str, Packets]) -> dict[str, Values]:
    """By message, in positive seconds from an arbitrary start. NaN is a stamp that is stale."""
    ticks = _ticks(packets)
    return {name: (_times(each, ticks) + DAY).round(6) for name, each in packets.items()}


def _own_stamps(packets: Packets) -> Values | None:
    for field, unit in _STAMPS.items():
        if field in packets.layout and np.ptp(stamps := packets.decode(field) * unit) > 0:
            return stamps
    return None


def _ticks(packets: Mapping[str, Packets]) -> _Ticks | None:
    for names in _TIMEKEEPERS:
        parts = [
            np.array([packets[name].places, packets[name].arrivals, stamps])
            for name in names
            if name in packets and (stamps := _own_stamps(packets[name])) is not None
        ]
        if parts:
            break
    else:
        return None
    rows = np.concatenate(parts, axis=1)
    rows = rows[:, rows[0].argsort()]
    is_sound = abs(rows[2] - median_filter(rows[2], 5, mode="nearest")) < _LONGEST_DELAY
    places, arrivals, stamps = rows[:, is_sound]  # never empty: the first is its own median

    # A second, slower link also takes the stamps back, but only at a reboot do they stay back.
    falls = np.flatnonzero(np.diff(stamps) < -_LONGEST_DELAY) + 1
    falls = falls[falls + _LOOK_AHEAD <= len(stamps)]
    stays = [stamps[i : i + _LOOK_AHEAD].max() < stamps[i - 1] - _LONGEST_DELAY for i in falls]
    reboots = falls[np.array(stays, bool)]
    # The ground station's clock tells how long the autopilot was off.
    lags = [np.median(part) for part in np.split(arrivals - stamps, reboots)]
    steps = np.zeros(len(stamps))
    steps[reboots] = np.maximum(np.diff(lags), stamps[reboots - 1] - stamps[reboots])
    shifts = np.cumsum(steps)
    times = stamps + shifts
    is_newest = times == np.maximum.accumulate(times)
    return _Ticks(places[is_newest], arrivals[is_newest], times[is_newest], shifts[is_newest])


def _times(packets: Packets, ticks: _Ticks | None) -> Values:
    if ticks is None:
        return packets.arrivals
    after = np.searchsorted(ticks.places, packets.places, side="right")
    before = np.maximum(after - 1, 0)
    bounds = np.concatenate([[-np.inf], ticks.times, [np.inf]])
    placed = ticks.times[before] + packets.arrivals - ticks.arrivals[before]
    # A late packet goes just before the next tick, so that it stays apart from the one after it.
    earliest, latest = bounds[after], bounds[after + 1]
    placed = np.clip(np.where(placed > latest + _NUDGE, latest - _NUDGE, placed), earliest, latest)
    if (stamps := _own_stamps(packets)) is None:
        return placed

    # The first packets after a reboot come before its first tick.
    neighbours = ticks.shifts[[before, np.minimum(after, len(ticks.shifts) - 1)]]
    candidates = stamps + neighbours
    candidates += np.round((placed - candidates) / _WRAP) * _WRAP
    own = candidates[abs(candidates - placed).argmin(axis=0), np.arange(len(stamps))]
    if (is_utc := stamps > _EARLIEST_UNIX_TIME).any():
        # PX4 stamps its fixes in UTC. Those that were sent soonest tie UTC to its own clock.
        leads = (stamps - placed)[is_utc]
        own[is_utc] = stamps[is_utc] - percentile_filter(leads, 90, min(len(leads), 301))
    agrees = abs(own - placed) < _LONGEST_DELAY
    return np.where(agrees, own, np.nan) if agrees.mean() > 0.25 else placed
