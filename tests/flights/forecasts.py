"""Made-up forecasts, in the layout of ERA5."""

import numpy as np
import pandas as pd
import xarray as xr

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
