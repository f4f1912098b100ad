"""Where the nodes of a NetCDF forecast lie, and along which axes its winds blow."""

from pathlib import Path

import numpy as np
import xarray as xr

from jaxnav._errors import InputError, warn
from jaxnav.flights.wind._reach import Reach
from jaxnav.flights.wind.grids import _netcdf_units as units
from jaxnav.flights.wind.grids._axes import regular_window, sorted_axis
from jaxnav.flights.wind.grids._netcdf_names import EASTWARD, Variables, standard_name
from jaxnav.flights.wind.grids._nodes import Window
from jaxnav.flights.wind.grids._projected import Plane, projected_window


def find_window(path: Path, found: Variables, reach: Reach) -> Window:
    y, x = (found.east[name] for name in found.plane)
    if found.mapping is not None:
        latitude, longitude = _unproject(path, found.mapping, x, y)
    else:
        latitude, longitude = (units.degrees(path, each) for each in found.places)
    if latitude.ndim == 1:
        rows = sorted_axis(path, found.places[0].name, latitude)
        return regular_window(path, rows, longitude, reach)
    x_sign = -1 if x.dtype.kind in "fi" and x[-1] < x[0] else 1
    return projected_window(
        path, latitude, longitude, reach, x_sign * _along_grid(path, found.east)
    )


def _along_grid(path: Path, wind: xr.DataArray) -> bool:
    if "GRIB_uvRelativeToGrid" in wind.attrs:
        return bool(int(wind.attrs["GRIB_uvRelativeToGrid"]))
    # cfgrib calls every u eastward, whatever the GRIB file said.
    name = "" if "GRIB_gridType" in wind.attrs else standard_name(wind)
    name = name or str(wind.name).lower()
    if name not in EASTWARD:
        warn(
            f"{path}: '{wind.name}' does not say whether it blows along the grid or to the east. "
            "It is taken along the grid, as in most models. Give the GRIB file itself, or the "
            "standard_names x_wind and y_wind, or eastward_wind and northward_wind."
        )
    return name != "eastward_wind"


def _unproject(
    path: Path, mapping: xr.DataArray, x: xr.DataArray, y: xr.DataArray
) -> tuple[Plane, Plane]:
    """The nodes' latitudes and longitudes, from a CF grid mapping."""
    import pyproj

    keys = {name: np.asarray(value).tolist() for name, value in mapping.attrs.items()}
    if keys.get("grid_mapping_name") == "rotated_latitude_longitude":
        axes = [units.degrees(path, each) for each in (x, y)]
    else:
        axes = [units.metres(path, each, each.to_numpy()) for each in (x, y)]
        for name, axis in (("false_easting", x), ("false_northing", y)):
            keys[name] = float(units.metres(path, axis, np.array(keys.get(name, 0.0))))
    # Given one parallel, pyproj would put the origin on it.
    if keys.get("grid_mapping_name") == "lambert_conformal_conic":
        keys["standard_parallel"] = np.resize(keys.get("standard_parallel", np.nan), 2).tolist()
    all_x, all_y = np.meshgrid(*axes)
    try:
        to_earth = pyproj.Transformer.from_crs(pyproj.CRS.from_cf(keys), 4326, always_xy=True)
        longitude, latitude = to_earth.transform(all_x, all_y, errcheck=True)
    except (pyproj.exceptions.ProjError, KeyError) as error:
        raise InputError(
            f"{path}: the grid mapping '{mapping.name}' cannot be used ({str(error)[:100]}). "
            "Correct it, or add the latitude and longitude of each node."
        ) from None
    return latitude, longitude
