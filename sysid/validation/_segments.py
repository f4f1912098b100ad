"""Flights rearranged so that output error flies them in segments of our choice."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Bool, Int

from jaxnav import InputError
from jaxnav.arrays import find_runs
from sysid.data import FlightData
from sysid.estimators import OutputError, choose_horizon
from sysid.validation._manoeuvres import median_airspeed

_SHORTEST, _LONGEST = 2.0, 600.0
# An estimator's segment is a multiple of the first. It ends with the second so many frames from
# before the next segment, which the delayed controls reach back into.
_MULTIPLE, _LEAD = 25, 50


class Packed(NamedTuple):
    """A flight, and the copy of it in which each span has one of the estimator's segments."""

    original: FlightData
    flight: FlightData
    rows: Int[np.ndarray, " frames"]
    """For each frame of the copy, that of the original."""
    segment: Int[np.ndarray, " frames"]


def check_horizon(horizon: float | None) -> None:
    """Raise an `InputError` unless segments can last so many seconds."""
    if horizon is not None and not _SHORTEST <= horizon <= _LONGEST:
        raise InputError(f"--horizon is {horizon}. Give from {_SHORTEST:g} to {_LONGEST:g} s.")


def pack_flights(
    flights: Sequence[FlightData],
    horizon: float | None,
    apart: Sequence[Bool[np.ndarray, " frames"]] | None = None,
) -> tuple[OutputError, list[Packed]]:
    """Cut flights into spans no longer than the horizon, and return the estimator for them."""
    check_horizon(horizon)
    if not flights or not all(np.any(each.usable) for each in flights):
        raise InputError("flights: give at least one, and only such as have usable frames.")
    if horizon is None:
        speed = np.median([median_airspeed(each) for each in flights])
        horizon = choose_horizon(float(speed))
    flights = jax.tree.map(np.asarray, list(flights))
    masks = [np.zeros(len(each.usable), bool) for each in flights] if apart is None else apart
    spans = [_cut(flight, mask, horizon) for flight, mask in zip(flights, masks, strict=True)]
    longest = max(np.diff(each).max() for each in spans)
    frames = _MULTIPLE * math.ceil((longest + _LEAD) / _MULTIPLE)
    return OutputError(frames=frames, wind_change=0.0), [
        _pack(*x, frames) for x in zip(flights, spans, strict=True)
    ]


def _cut(flight: FlightData, apart: np.ndarray, horizon: float) -> Int[np.ndarray, "segments 2"]:
    usable, spans = np.asarray(flight.usable), list[tuple[int, int]]()
    for first, stop in (*find_runs(usable & apart), *find_runs(usable & ~apart)):
        count = math.ceil((stop - first) / max(round(horizon / float(flight.dt)), 1))
        spans += itertools.pairwise(np.linspace(first, stop, count + 1).round().astype(int))
    return np.array(sorted(spans))


def _pack(flight: FlightData, spans: Int[np.ndarray, "segments 2"], frames: int) -> Packed:
    rows = spans[:, :1] + np.arange(frames)
    usable = rows < spans[:, 1:]
    rows[:-1, -_LEAD:] = spans[1:, :1] + np.arange(-_LEAD, 0)
    rows = rows.clip(0, len(flight.usable) - 1).ravel()
    constant = "dt", "control_noise", "bias_sigma", "scale_sigma"
    fields = {name: x if name in constant else x[rows] for name, x in vars(flight).items()}
    copy = FlightData(**fields | {"usable": usable.ravel()})
    return Packed(flight, copy, rows, np.arange(len(rows)) // frames)
