"""Reading the part of a forecast that a flight can reach."""

from pathlib import Path

import numpy as np

from jaxnav._errors import InputError
from jaxnav.arrays import constant
from jaxnav.flights.wind._files import forecast_files, format_of, names_many
from jaxnav.flights.wind._reach import Reach
from jaxnav.flights.wind.grids._grib import read_grib
from jaxnav.flights.wind.grids._netcdf import read_netcdf
from jaxnav.sensors._wind_fields import FASTEST_WIND, WindGrid

# The lowest and the highest level hold this many metres further, as 1000 hPa must to the ground.
_LEVEL_HOLD = 300.0


def is_grid(path: Path) -> bool:
    return names_many(path) or format_of(path) is not None


def read_grid(path: Path, reach: Reach) -> WindGrid:
    """`path` is a GRIB or NetCDF file, or a folder or a pattern of GRIB files."""
    files = forecast_files(path)
    others = [file for file in files if format_of(file) != "GRIB"]
    if others and len(files) > 1:
        raise InputError(
            f"{path}: only GRIB files are joined, and {others[0].name} is NetCDF. Name one file, "
            "or a pattern like '*.grib2'. NetCDF files can be joined with 'cdo mergetime'."
        )
    nodes = read_netcdf(files[0], reach) if others else read_grib(path, files, reach)
    latitudes, longitudes, values = nodes.window.regrid(path, nodes.values)
    if np.isnan(values[:2]).all():
        raise InputError(
            f"{path}: near the flight, all its winds are missing or above {FASTEST_WIND:g} m/s. "
            "Check its area and its units."
        )
    heights = np.r_[nodes.heights[0] - _LEVEL_HOLD, nodes.heights, nodes.heights[-1] + _LEVEL_HOLD]
    values = np.pad(values, [(0, 0), (0, 0), (1, 1), (0, 0), (0, 0)], "edge")
    axes = nodes.times, heights, np.radians(latitudes), np.radians(longitudes)
    grid = WindGrid(*map(constant, (*axes, values[:2])))
    if np.isnan(values[2:]).all():
        return grid
    # A wind whose deviation is missing is trusted no more than the worst.
    return grid._replace(sigmas=constant(np.nan_to_num(values[2], nan=np.nanmax(values[2]))))
