"""Reading the part of a NetCDF forecast that a flight can reach."""

import contextlib
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from jaxtyping import Float, Int

from jaxnav._errors import InputError, warn
from jaxnav.arrays import constant
from jaxnav.files._content import is_gzipped, read_head
from jaxnav.files._kinds import GRIB
from jaxnav.flights.wind import _grid_units as units
from jaxnav.flights.wind._grid_names import Variables, find_variables
from jaxnav.flights.wind._reach import Range, Reach
from jaxnav.sensors._wind_fields import EVERYWHERE, FASTEST_WIND, WindGrid

_ENGINES = {b"CDF\x01": "scipy", b"CDF\x02": "scipy", b"\x89HDF": "h5netcdf"}
_OTHER_FORMATS = {
    b"GRIB": f"is GRIB. {GRIB.cure}",
    b"CDF\x05": "is 64-bit-data NetCDF. Convert it, as with 'nccopy -k nc4'.",
}
# The lowest and the highest level hold this many metres further, as 1000 hPa must to the ground.
_LEVEL_HOLD = 300.0
# In seconds. A wind from further away in time than this says little.
_LONGEST_WAIT = 6 * 3600.0
_MOST_NODES = 20_000_000


class _Axis(NamedTuple):
    """Increasing values, and where the file has them."""

    values: Float[np.ndarray, " nodes"]
    indices: Int[np.ndarray, " nodes"]

    def around(self, wanted: Range) -> "_Axis":
        """The fewest nodes, and at least two, that enclose as much of a range as any can."""
        first = np.clip(np.searchsorted(self.values, wanted[0], "right") - 1, 0, len(self[0]) - 2)
        kept = slice(first, max(np.searchsorted(self.values, wanted[1]), first + 1) + 1)
        return _Axis(self.values[kept], self.indices[kept])

    def meets(self, wanted: Range) -> bool:
        return self.values[0] <= wanted[1] and wanted[0] <= self.values[-1]


_UNCHANGING = _Axis(np.array(EVERYWHERE), np.zeros(2, dtype=int))


def is_grid(path: Path) -> bool:
    return read_head(path)[:4] in {*_ENGINES, *_OTHER_FORMATS}


def read_grid(path: Path, reach: Reach) -> WindGrid:
    with _opened(path) as file:
        found = find_variables(path, file)
        axes = (
            _times(path, found.time, reach),
            _levels(path, found.level, reach),
            _latitudes(path, found.latitude, reach),
            _longitudes(path, found.longitude, reach),
        )
        if math.prod(len(axis.values) for axis in axes) > _MOST_NODES:
            raise InputError(
                f"{path}: the flight could reach more than {_MOST_NODES:,} of its nodes. Cut it to "
                "the flight's area, levels and hours, or thin it."
            )
        winds_n = np.stack(
            [units.speeds(path, _cropped(wind, found, axes)) for wind in (found.north, found.east)]
        )
        winds_n[:, ~(np.abs(winds_n) <= FASTEST_WIND).all(axis=0)] = np.nan
        times, heights, latitudes, longitudes = (axis.values for axis in axes)
        if found.heights is not None:
            actual = units.node_heights(path, _cropped(found.heights, found, axes))
            heights, winds_n = _on_common_heights(path, found.heights, actual, winds_n)
    if np.isnan(winds_n).all():
        raise InputError(
            f"{path}: near the flight, all its winds are missing or above {FASTEST_WIND:g} m/s. "
            "Check its area and its units."
        )
    heights = np.r_[heights[0] - _LEVEL_HOLD, heights, heights[-1] + _LEVEL_HOLD]
    winds_n = np.pad(winds_n, [(0, 0), (0, 0), (1, 1), (0, 0), (0, 0)], "edge")
    angles = np.radians(latitudes), np.radians(longitudes)
    return WindGrid(*map(constant, (times, heights, *angles, winds_n)))


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[xr.Dataset]:
    """Lazily, so damage can also show while it is read."""
    mark = read_head(path)[:4]
    if mark in _OTHER_FORMATS:
        raise InputError(f"{path}: {_OTHER_FORMATS[mark]}")
    try:
        with warnings.catch_warnings():
            # It remarks on a file whose two fill values differ, and masks both.
            warnings.simplefilter("ignore", xr.SerializationWarning)
            file = xr.open_dataset(
                path, engine=_ENGINES[mark], decode_times=False, decode_timedelta=False
            )
        with file:
            yield file
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, RuntimeError):
        if is_gzipped(path):
            raise InputError(f"{path}: is a gzipped NetCDF file. Unpack it.") from None
        raise InputError(
            f"{path}: is a damaged NetCDF file, or HDF5 that is not NetCDF. Download it again."
        ) from None


def _sorted(path: Path, variable: xr.DataArray, values: np.ndarray) -> _Axis:
    axis = _Axis(*np.unique(values, return_index=True))
    if len(axis.values) < len(values):
        raise InputError(f"{path}: '{variable.name}' has a value twice. Keep one.")
    return axis


def _times(path: Path, time: xr.DataArray | None, reach: Reach) -> _Axis:
    if time is None or (time.ndim == 0 and reach.start is None):
        return _UNCHANGING
    unix, indices = _sorted(path, time, units.unix_times(path, time))
    first, last = units.utc(unix[0]), units.utc(unix[-1])
    axis = _Axis(unix - unix[0] + reach.seconds_to(first, path), indices)
    flight = f"the flight starts at {reach.start:%Y-%m-%d %H:%M} UTC"
    if time.ndim == 0:
        if not axis.meets((reach.times[0] - _LONGEST_WAIT, reach.times[1] + _LONGEST_WAIT)):
            warn(f"{path}: its one time is {first:%Y-%m-%d %H:%M}, but {flight}. Check the date.")
        return _UNCHANGING
    if not axis.meets(reach.times):
        raise InputError(
            f"{path}: it lasts from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}, but {flight}. "
            "Check the flight's date and start, or give a file of its time."
        )
    axis = axis.around(reach.times)
    if (step := np.diff(axis.values).max()) > 2 * _LONGEST_WAIT:
        warn(f"{path}: its times are {step / 3600:.0f} h apart where {flight}. Check the date.")
    return axis


def _levels(path: Path, level: xr.DataArray | None, reach: Reach) -> _Axis:
    if level is None:
        return _UNCHANGING
    return _sorted(path, level, units.level_heights(path, level)).around((-np.inf, reach.ceiling))


def _latitudes(path: Path, latitude: xr.DataArray, reach: Reach) -> _Axis:
    axis = _sorted(path, latitude, units.degrees(path, latitude))
    return _near(path, "latitudes", axis, reach.latitudes)


def _longitudes(path: Path, longitude: xr.DataArray, reach: Reach) -> _Axis:
    """A regional grid begins after its widest gap. A global one has none, and is unrolled."""
    turned = np.round(units.degrees(path, longitude), 9) % 360
    values, indices = np.unique(np.round(turned, 9), return_index=True)
    if len(values) < 2:
        raise InputError(f"{path}: '{longitude.name}' holds one meridian. Give at least two.")
    gaps = np.diff(values, append=values[0] + 360)
    west, east = reach.longitudes or (-180.0, 180.0)
    if gaps.max() < 1.01 * np.sort(gaps)[-2]:
        turns = 360 * (west // 360 + np.arange(-1, 3))
        axis = _Axis((turns[:, None] + values).ravel(), np.tile(indices, len(turns)))
        return _Axis(*(part[: len(values) + 1] for part in axis.around((west, east))))
    values, indices = (np.roll(part, -gaps.argmax() - 1) for part in (values, indices))
    values = values[0] + (values - values[0]) % 360
    values -= 360 * np.round((values[0] + values[-1] - west - east) / 720)
    return _near(path, "longitudes", _Axis(values, indices), reach.longitudes or EVERYWHERE)


def _near(path: Path, name: str, axis: _Axis, wanted: Range) -> _Axis:
    if not axis.meets(wanted):
        raise InputError(
            f"{path}: its {name} run from {axis.values[0]:g}° to {axis.values[-1]:g}°, and the "
            f"flight is near {sum(wanted) / 2:.0f}°. Give a file of the flight's area."
        )
    return axis.around(wanted)


def _cropped(variable: xr.DataArray, found: Variables, axes: tuple[_Axis, ...]) -> xr.DataArray:
    """Along time, level, latitude and longitude. Only these nodes are read from the file."""
    coordinates = found.time, found.level, found.latitude, found.longitude
    nodes = {
        f"unchanging {place}" if each is None or not each.ndim else each.dims[0]: axis.indices
        for place, (each, axis) in enumerate(zip(coordinates, axes, strict=True))
    }
    absent = {name: len(nodes[name]) for name in nodes if name not in variable.dims}
    return variable.isel(nodes, missing_dims="ignore").load().expand_dims(absent).transpose(*nodes)


def _on_common_heights(
    path: Path,
    source: xr.DataArray,
    heights: Float[np.ndarray, "times levels latitudes longitudes"],
    winds_n: Float[np.ndarray, "2 times levels latitudes longitudes"],
) -> tuple[Float[np.ndarray, " levels"], np.ndarray]:
    """Each column of winds, interpolated to the mean heights of the levels."""
    known = np.abs(heights) < 1e6
    means = np.where(known, heights, 0).sum((0, 2, 3)) / np.maximum(known.sum((0, 2, 3)), 1)
    filled = np.where(known, heights, means[:, None, None])
    used = known.any((0, 2, 3))
    means, filled, winds_n = means[used], filled[:, used], winds_n[:, :, used]
    if len(means) < 2 or (np.diff(filled, axis=1) <= 0).any():
        raise InputError(
            f"{path}: '{source.name}' does not rise from level to level. Correct it, or remove it "
            "to use the standard atmosphere."
        )
    levels = []
    for height in means:
        upper = np.clip((filled < height).sum(axis=1, keepdims=True), 1, len(means) - 1)
        bottom, top = (np.take_along_axis(filled, each, 1) for each in (upper - 1, upper))
        below, above = (np.take_along_axis(winds_n, each[None], 2) for each in (upper - 1, upper))
        share = (height - bottom) / (top - bottom)
        # Beside a missing level, as above the ground, the nearer one stands alone.
        between = below + np.clip(share, 0, 1) * (above - below)
        levels.append(np.where(np.isnan(between), np.where(share < 0.5, below, above), between))
    return means, np.concatenate(levels, axis=2)
