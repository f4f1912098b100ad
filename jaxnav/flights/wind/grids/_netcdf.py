"""Reading the nodes of a NetCDF forecast that a flight can reach."""

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from jaxnav._errors import InputError
from jaxnav.files._content import is_gzipped, read_head
from jaxnav.flights.wind._reach import Reach
from jaxnav.flights.wind.grids import _netcdf_units as units
from jaxnav.flights.wind.grids._axes import UNCHANGING, Axis, reached_times, sorted_axis
from jaxnav.flights.wind.grids._netcdf_names import Variables, find_variables, is_spread
from jaxnav.flights.wind.grids._netcdf_places import find_window
from jaxnav.flights.wind.grids._nodes import (
    Block,
    Ensemble,
    Nodes,
    Values,
    on_common_heights,
    sigma_from_spread,
)
from jaxnav.sensors._wind_fields import FASTEST_WIND

_ENGINES = {b"CDF\x01": "scipy", b"CDF\x02": "scipy", b"\x89HDF": "h5netcdf"}


def read_netcdf(path: Path, reach: Reach) -> Nodes:
    with _opened(path) as file:
        found = find_variables(path, file)
        times, levels = _times(path, found.time, reach), _levels(path, found.level, reach)
        window = find_window(path, found, reach)
        window.check_size(path, len(times.values) * len(levels.values))
        indices = times.indices, levels.indices, window.rows, window.columns
        crop = functools.partial(_cropped, found, indices)
        ensemble = Ensemble((2, *map(len, indices)))
        for member in range(found.east.sizes.get(found.members, 1)):
            for axis, wind in enumerate((found.north, found.east)):
                ensemble.add((axis,), units.speeds(path, crop(wind, member)))
        heights, values = levels.values, ensemble.values(_stated_sigma(path, found, crop))
        if found.heights is not None:
            actual = units.node_heights(path, crop(found.heights))
            heights, values = _on_mean_heights(path, found.heights, actual, values)
    return Nodes(times.values, heights, window, values)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[xr.Dataset]:
    """Lazily, so damage can also show while it is read."""
    mark = read_head(path)[:4]
    if mark == b"CDF\x05":
        raise InputError(f"{path}: is 64-bit-data NetCDF. Convert it, as with 'nccopy -k nc4'.")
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


def _times(path: Path, time: xr.DataArray | None, reach: Reach) -> Axis:
    if time is None or (time.ndim == 0 and reach.start is None):
        return UNCHANGING
    return reached_times(path, sorted_axis(path, time.name, units.unix_times(path, time)), reach)


def _levels(path: Path, level: xr.DataArray | None, reach: Reach) -> Axis:
    if level is None:
        return UNCHANGING
    axis = sorted_axis(path, level.name, units.level_heights(path, level))
    return axis.around((-np.inf, reach.ceiling))


def _cropped(
    found: Variables, indices: tuple[np.ndarray, ...], variable: xr.DataArray, member: int = 0
) -> xr.DataArray:
    """Along time, level, rows and columns. Only these nodes are read from the file."""
    names = [
        f"unchanging {place}" if each is None or not each.ndim else each.dims[0]
        for place, each in enumerate((found.time, found.level))
    ]
    nodes = dict(zip((*names, *found.plane), indices, strict=True))
    absent = {name: len(nodes[name]) for name in nodes if name not in variable.dims}
    part = variable.isel(nodes | {found.members: member}, drop=True, missing_dims="ignore")
    return part.load().expand_dims(absent).transpose(*nodes)


def _stated_sigma(path: Path, found: Variables, crop: Callable[..., xr.DataArray]) -> Block | None:
    """A standard error is taken as it is, and a spread as that of members is."""
    variances = []
    for variable in found.deviations:
        sigma = units.speeds(path, crop(variable))
        if (sigma < 0).any():
            raise InputError(f"{path}: '{variable.name}' is a deviation below zero. Correct it.")
        sigma[sigma > FASTEST_WIND] = np.nan
        variances.append(sigma_from_spread(sigma**2) ** 2 if is_spread(variable) else sigma**2)
    return np.sqrt(np.mean(variances, axis=0)) if variances else None


def _on_mean_heights(
    path: Path, source: xr.DataArray, heights: Block, values: Values
) -> tuple[np.ndarray, Values]:
    known = np.abs(heights) < 1e6
    means = np.where(known, heights, 0).sum((0, 2, 3)) / np.maximum(known.sum((0, 2, 3)), 1)
    filled = np.where(known, heights, means[:, None, None])
    used = known.any((0, 2, 3))
    means, filled, values = means[used], filled[:, used], values[:, :, used]
    if len(means) < 2 or (np.diff(filled, axis=1) <= 0).any():
        raise InputError(
            f"{path}: '{source.name}' does not rise from level to level. Correct it, or remove it "
            "to use the standard atmosphere."
        )
    return means, on_common_heights(means, filled, values)
