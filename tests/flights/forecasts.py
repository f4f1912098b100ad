"""Made-up forecasts, in the layout of ERA5."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import interpn

from jaxnav.flights.wind._reach import Reach

HOURS = pd.date_range("2026-07-01 09:00", periods=4, freq="h")
PRESSURES = [1000.0, 925.0, 850.0, 700.0, 500.0]


def forecast(latitudes, longitudes, winds):
    """`winds` gives north and east from hours since 09:00, hPa, latitude and longitude."""
    axes = {
        "valid_time": ("valid_time", HOURS, {"standard_name": "time"}),
        "pressure_level": ("pressure_level", PRESSURES, {"units": "hPa"}),
        "latitude": ("latitude", np.asarray(latitudes, float), {"units": "degrees_north"}),
        "longitude": ("longitude", np.asarray(longitudes, float), {"units": "degrees_east"}),
    }
    nodes = np.meshgrid(np.arange(4.0), PRESSURES, latitudes, longitudes, indexing="ij")
    north, east = (part + 0 * nodes[0] for part in winds(*nodes))
    unit = {"units": "m s**-1"}
    return xr.Dataset({"u": (list(axes), east, unit), "v": (list(axes), north, unit)}, axes)


def saved(dataset, path, engine="h5netcdf", **options):
    dataset.to_netcdf(path, engine=engine, **options)
    return path


def look_up(grid, latitude, longitude, height=1000.0, time=1800.0):
    """North, east and any deviation, by SciPy and not by the kernel. NaN lies outside the grid."""
    west = grid.longitudes[0]
    longitude = (np.radians(longitude) - west) % (2 * np.pi) + west
    at = np.stack(np.broadcast_arrays(time, height, np.radians(latitude), longitude), -1)
    parts = [*grid.winds_n] + ([] if grid.sigmas is None else [grid.sigmas])
    return np.array([interpn(grid[:4], part, at, bounds_error=False) for part in parts])


def reach_around(latitude, longitude):
    """Of a flight from 09:00 to 10:00, at up to 1000 m."""
    start = Reach(HOURS[0].to_pydatetime(), (0.0, 3600.0))
    return start.along(np.array([latitude]), np.array([longitude]), 1000.0)
