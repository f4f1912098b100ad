"""Finding the winds and their axes in a NetCDF file, by CF's, ERA5's and GFS's names."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from jaxnav._errors import InputError

# ERA5 and cfgrib; GFS from NOMADS and from THREDDS; NCEP's reanalysis; CMIP.
_EASTWARD = ("u", "ugrdprs", "u-component_of_wind_isobaric", "ugrd", "uwnd", "ua")
_NORTHWARD = tuple(f"v{name[1:]}" for name in _EASTWARD)
_HEIGHTS = ("z", "gh", "hgtprs", "geopotential_height_isobaric", "hgt", "zg")
_STANDARD_HEIGHTS = ("geopotential", "geopotential_height", "altitude")
_COORDINATES = {
    "latitude": (r"lat(itude)?(_\d)?", r"degrees?_?n(orth)?"),
    "longitude": (r"lon(g|gitude)?(_\d)?", r"degrees?_?e(ast)?"),
}
_REGRID = "Regrid it to latitude and longitude, with the winds turned to east and north."


class Variables(NamedTuple):
    """Each axis has one dimension, or none if the file has one value of it."""

    east: xr.DataArray
    north: xr.DataArray
    heights: xr.DataArray | None
    """Of each level at each time and place."""
    time: xr.DataArray | None
    level: xr.DataArray | None
    latitude: xr.DataArray
    longitude: xr.DataArray


def find_variables(path: Path, file: xr.Dataset) -> Variables:
    file = file.squeeze()
    east = _wind(path, file, _EASTWARD, "eastward_wind")
    north = _wind(path, file, _NORTHWARD, "northward_wind")
    latitude, longitude = (_horizontal(path, file, east, name) for name in _COORDINATES)
    if set(east.dims) != set(north.dims) or latitude.dims == longitude.dims:
        raise InputError(f"{path}: its winds do not lie on the nodes of one grid. {_REGRID}")
    time = _time(path, file, east)
    known = {*latitude.dims, *longitude.dims, *(() if time is None else time.dims)}
    others = [name for name in east.dims if name not in known]
    if len(others) > 1:
        raise InputError(
            f"{path}: beside time, latitude and longitude, '{east.name}' varies along "
            f"{_listed(others)}. Keep the levels, and choose one value of the rest."
        )
    heights = _named(file, _HEIGHTS, _STANDARD_HEIGHTS)
    heights = [each for each in heights if others and set(each.dims) == set(east.dims)]
    level = file[others[0]] if others else None
    return Variables(east, north, next(iter(heights), None), time, level, latitude, longitude)


def standard_name(variable: xr.DataArray) -> str:
    return str(variable.attrs.get("standard_name", "")).strip()


def _named(
    file: xr.Dataset, names: Collection[str], standard: Collection[str]
) -> list[xr.DataArray]:
    return [
        variable
        for name, variable in file.data_vars.items()
        if str(name).lower() in (*names, *standard) or standard_name(variable) in standard
    ]


def _wind(path: Path, file: xr.Dataset, names: Collection[str], standard: str) -> xr.DataArray:
    """Winds on levels go before one near the ground."""
    found = _named(file, names, [standard])
    found = [each for each in found if each.ndim == max(other.ndim for other in found)]
    if len(found) > 1:
        raise InputError(
            f"{path}: {_listed([each.name for each in found])} could each be the {standard}. "
            "Keep one."
        )
    if not found and any(re.fullmatch(r"var\d+", str(name)) for name in file.data_vars):
        raise InputError(
            f"{path}: its variables ({_listed(list(file.data_vars)[:12])}) have GRIB's numbers for "
            "names. Convert the GRIB file again, with 'cdo --eccodes'."
        )
    if not found:
        raise InputError(
            f"{path}: none of its variables ({_listed(list(file.data_vars)[:12])}) is known as the "
            f"{standard}. Give it that standard_name, or download winds on pressure levels."
        )
    return found[0]


def _horizontal(path: Path, file: xr.Dataset, wind: xr.DataArray, axis: str) -> xr.DataArray:
    name, unit = _COORDINATES[axis]
    for variable in (file[each] for each in file.variables):
        if (
            variable.ndim == 1
            and variable.dims[0] in wind.dims
            and not standard_name(variable).startswith(("grid_", "projection_"))
            and (
                standard_name(variable) == axis
                or re.fullmatch(name, str(variable.name).lower())
                or re.fullmatch(unit, str(variable.attrs.get("units")).lower())
            )
        ):
            return variable
    raise InputError(
        f"{path}: '{wind.name}' has no axis of two or more {axis}s, but {_listed(wind.dims)}. "
        f"A projected or rotated grid cannot be used. {_REGRID}"
    )


def _time(path: Path, file: xr.Dataset, wind: xr.DataArray) -> xr.DataArray | None:
    """The time for which the wind is valid, which is not that of the forecast's run."""

    def rank(variable: xr.DataArray) -> tuple[bool, ...]:
        name, standard = str(variable.name).lower(), standard_name(variable)
        of_the_run = standard == "forecast_reference_time" or name.startswith("reftime")
        named = standard == "time" or re.fullmatch(r"(valid_?)?time\d*", name) is not None
        dated = " since " in str(variable.attrs.get("units")).lower()
        return (named or dated) and not of_the_run, variable.ndim > 0, name == "valid_time", named

    variables = [file[name] for name in file.variables if set(file[name].dims) <= set(wind.dims)]
    time = max(variables, key=rank)
    if not rank(time)[0]:
        return None
    if time.ndim > 1:
        raise InputError(
            f"{path}: '{time.name}' varies along {_listed(time.dims)}. Keep one run of the "
            "forecast."
        )
    return time


def _listed(names: Collection[object]) -> str:
    return ", ".join(f"'{name}'" for name in names) or "none"
