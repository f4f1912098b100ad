"""Choosing the times, levels, latitudes and longitudes of a file that a flight can reach."""

import datetime
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxnav._errors import InputError, warn
from jaxnav.flights.wind._reach import Range, Reach
from jaxnav.sensors._wind_fields import EVERYWHERE

UNIX_EPOCH = datetime.datetime(1970, 1, 1)
MOST_NODES = 20_000_000
# In seconds. A wind from further away in time than this says little.
_LONGEST_WAIT = 6 * 3600.0


class Axis(NamedTuple):
    """Increasing values, and where the file has them."""

    values: Float[np.ndarray, " nodes"]
    indices: Int[np.ndarray, " nodes"]

    def around(self, wanted: Range) -> "Axis":
        """The fewest nodes, and at least two, that enclose as much of a range as any can."""
        first = np.clip(np.searchsorted(self.values, wanted[0], "right") - 1, 0, len(self[0]) - 2)
        kept = slice(first, max(np.searchsorted(self.values, wanted[1]), first + 1) + 1)
        return Axis(self.values[kept], self.indices[kept])

    def meets(self, wanted: Range) -> bool:
        return self.values[0] <= wanted[1] and wanted[0] <= self.values[-1]


UNCHANGING = Axis(np.array(EVERYWHERE), np.zeros(2, dtype=int))


class RegularWindow(NamedTuple):
    """The part of a grid of latitudes and longitudes that is read."""

    rows: Int[np.ndarray, " latitudes"]
    columns: Int[np.ndarray, " longitudes"]
    latitudes: Float[np.ndarray, " latitudes"]
    longitudes: Float[np.ndarray, " longitudes"]

    def check_size(self, path: Path, layers: int) -> None:
        check_nodes(path, (layers, len(self.rows), len(self.columns)), MOST_NODES)

    def regrid(self, path: Path, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.latitudes, self.longitudes, values


def regular_window(
    path: Path, latitudes: Axis, longitudes: Float[np.ndarray, " nodes"], reach: Reach
) -> RegularWindow:
    rows = _near(path, "latitudes", latitudes, reach.latitudes)
    columns = _longitudes(path, longitudes, reach)
    return RegularWindow(rows.indices, columns.indices, rows.values, columns.values)


def check_nodes(path: Path, shape: tuple[int, ...], most: int) -> None:
    if math.prod(shape) > most:
        raise InputError(
            f"{path}: the flight could reach more than {most:,} of its nodes. Cut it to the "
            "flight's area, levels and hours, or thin it."
        )


def sorted_axis(path: Path, name: object, values: np.ndarray) -> Axis:
    axis = Axis(*np.unique(values, return_index=True))
    if len(axis.values) < len(values):
        raise InputError(f"{path}: '{name}' has a value twice. Keep one.")
    return axis


def reached_times(path: Path, unix: Axis, reach: Reach) -> Axis:
    """From seconds since 1970 to the flight's clock. A single time holds throughout."""
    if len(unix.values) == 1 and reach.start is None:
        return UNCHANGING
    first, last = (UNIX_EPOCH + datetime.timedelta(seconds=unix.values[i]) for i in (0, -1))
    axis = Axis(unix.values - unix.values[0] + reach.seconds_to(first, path), unix.indices)
    flight = f"the flight starts at {reach.start:%Y-%m-%d %H:%M} UTC"
    if len(unix.values) == 1:
        if not axis.meets((reach.times[0] - _LONGEST_WAIT, reach.times[1] + _LONGEST_WAIT)):
            warn(f"{path}: its one time is {first:%Y-%m-%d %H:%M}, but {flight}. Check the date.")
        return UNCHANGING
    if not axis.meets(reach.times):
        raise InputError(
            f"{path}: it lasts from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}, but {flight}. "
            "Check the flight's date and start, or give a file of its time."
        )
    axis = axis.around(reach.times)
    if (step := np.diff(axis.values).max()) > 2 * _LONGEST_WAIT:
        warn(f"{path}: its times are {step / 3600:.0f} h apart where {flight}. Check the date.")
    return axis


def _longitudes(path: Path, longitudes: np.ndarray, reach: Reach) -> Axis:
    """A regional grid begins after its widest gap. A global one has none, and is unrolled."""
    values, indices = np.unique(np.round(np.round(longitudes, 9) % 360, 9), return_index=True)
    if len(values) < 2:
        raise InputError(f"{path}: its grid holds one meridian. Give at least two.")
    gaps = np.diff(values, append=values[0] + 360)
    west, east = reach.longitudes or (-180.0, 180.0)
    if gaps.max() < 1.01 * np.sort(gaps)[-2]:
        turns = 360 * (west // 360 + np.arange(-1, 3))
        axis = Axis((turns[:, None] + values).ravel(), np.tile(indices, len(turns)))
        return Axis(*(part[: len(values) + 1] for part in axis.around((west, east))))
    values, indices = (np.roll(part, -gaps.argmax() - 1) for part in (values, indices))
    values = values[0] + (values - values[0]) % 360
    values -= 360 * np.round((values[0] + values[-1] - west - east) / 720)
    return _near(path, "longitudes", Axis(values, indices), reach.longitudes or EVERYWHERE)


def _near(path: Path, name: str, axis: Axis, wanted: Range) -> Axis:
    if not axis.meets(wanted):
        raise InputError(
            f"{path}: its {name} run from {axis.values[0]:g}° to {axis.values[-1]:g}°, and the "
            f"flight is near {sum(wanted) / 2:.0f}°. Give a file of the flight's area."
        )
    return axis.around(wanted)
