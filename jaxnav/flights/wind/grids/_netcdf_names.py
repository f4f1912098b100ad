"""Finding the winds and their axes in a NetCDF file, by CF's, ERA5's and GFS's names."""

import re
from collections.abc import Collection, Hashable
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from jaxnav._errors import InputError

# CF's standard names. The first is relative to the earth, and the others to the grid.
EASTWARD = ("eastward_wind", "x_wind", "grid_eastward_wind")
_NORTHWARD = ("northward_wind", "y_wind", "grid_northward_wind")
# ERA5 and cfgrib; GFS from NOMADS and from THREDDS; NCEP's reanalysis; CMIP.
_U_NAMES = ("u", "ugrdprs", "u-component_of_wind_isobaric", "ugrd", "uwnd", "ua")
_V_NAMES = tuple(f"v{name[1:]}" for name in _U_NAMES)
_SPREAD, _ERROR = "spread|std|stdd?ev", "sigma|error|standard_error"
_MEMBERS = r"number|reali[sz]ation|(ens(emble)?_?)?members?|ens(emble)?\d*"
_X_AXIS = r"x[c\d]?|nx|i|rlon|west_east|projection_x_coordinate|grid_longitude"
_Y_AXIS = r"y[c\d]?|ny|j|rlat|south_north|projection_y_coordinate|grid_latitude"
_UNPROJECTED = ("latitude_longitude", None)
_HEIGHTS = ("z", "gh", "hgtprs", "geopotential_height_isobaric", "hgt", "zg")
_STANDARD_HEIGHTS = ("geopotential", "geopotential_height", "altitude")
_COORDINATES = {
    "latitude": (r"lat(itude)?(_\d)?", r"degrees?_?n(orth)?"),
    "longitude": (r"lon(g|gitude)?(_\d)?", r"degrees?_?e(ast)?"),
}
_REGRID = "Regrid it to latitude and longitude, with the winds turned to east and north."


class Variables(NamedTuple):
    """Time and level have one dimension, or none if the file has one value of them."""

    east: xr.DataArray
    north: xr.DataArray
    deviations: list[xr.DataArray]
    heights: xr.DataArray | None
    """Of each level at each time and place."""
    time: xr.DataArray | None
    level: xr.DataArray | None
    members: Hashable
    """The dimension of an ensemble, or None."""
    plane: tuple[Hashable, ...]
    """The dimensions of latitude and longitude, or of y and x."""
    places: list[xr.DataArray]
    """Latitude and longitude, as axes or for each node. Without them there is a `mapping`."""
    mapping: xr.DataArray | None


def find_variables(path: Path, file: xr.Dataset) -> Variables:
    file = file.squeeze()
    east, north = _wind(path, file, _U_NAMES, EASTWARD), _wind(path, file, _V_NAMES, _NORTHWARD)
    plane, places, mapping = _horizontal(path, file, east)
    if set(east.dims) != set(north.dims) or len(set(plane)) < 2:
        raise InputError(f"{path}: its winds do not lie on the nodes of one grid. {_REGRID}")
    time = _time(path, file, east)
    members = next((name for name in east.dims if _is_called(file[name], _MEMBERS)), None)
    known = {*plane, members, *(() if time is None else time.dims)}
    others = [name for name in east.dims if name not in known]
    if len(others) > 1:
        raise InputError(
            f"{path}: beside time, latitude and longitude, '{east.name}' varies along "
            f"{_listed(others)}. Keep the levels, and choose one value of the rest. An ensemble's "
            "dimension needs the name 'realization'."
        )
    nodes = set(east.dims) - {members}
    heights = _named(file, _HEIGHTS, _STANDARD_HEIGHTS)
    heights = [each for each in heights if others and set(each.dims) - {members} == nodes]
    deviations = [
        each
        for each in file.data_vars.values()
        if _is_deviation(each, east, north) and set(each.dims) <= nodes
    ]
    deviations = [each for each in deviations if each.ndim == max(x.ndim for x in deviations)]
    level, height = file[others[0]] if others else None, next(iter(heights), None)
    return Variables(east, north, deviations, height, time, level, members, plane, places, mapping)


def is_spread(variable: xr.DataArray) -> bool:
    """Tell whether it is the scatter of an ensemble's members."""
    methods = str(variable.attrs.get("cell_methods"))
    return bool(
        re.search(rf"({_MEMBERS}): *standard_deviation", methods)
        or re.fullmatch(rf".*_({_SPREAD})", str(variable.name).lower())
    )


def standard_name(variable: xr.DataArray) -> str:
    return str(variable.attrs.get("standard_name", "")).strip()


def _named(
    file: xr.Dataset, names: Collection[str], standard: Collection[str]
) -> list[xr.DataArray]:
    return [
        variable
        for name, variable in file.data_vars.items()
        if (str(name).lower() in (*names, *standard) or standard_name(variable) in standard)
        and not is_spread(variable)
    ]


def _is_called(variable: xr.DataArray, pattern: str) -> bool:
    names = str(variable.name).lower(), standard_name(variable)
    return any(re.fullmatch(pattern, name) for name in names)


def _is_deviation(variable: xr.DataArray, *winds: xr.DataArray) -> bool:
    own = [re.escape(str(wind.name).lower()) for wind in winds]
    names = "|".join([*own, *EASTWARD, *_NORTHWARD, "wind"])
    return _is_called(variable, rf"({names})[_ ]+({_SPREAD}|{_ERROR})(_m_s)?") or (
        is_spread(variable) and _is_called(variable, names)
    )


def _wind(
    path: Path, file: xr.Dataset, names: Collection[str], standards: tuple[str, ...]
) -> xr.DataArray:
    """Winds on levels go before one near the ground."""
    found, standard = _named(file, names, standards), standards[0]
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


def _horizontal(
    path: Path, file: xr.Dataset, wind: xr.DataArray
) -> tuple[tuple[Hashable, ...], list[xr.DataArray], xr.DataArray | None]:
    """The `plane`, the `places` and the `mapping`."""
    mapping = file.get(str(wind.attrs.get("grid_mapping", "")).split(":")[0])
    if mapping is not None and mapping.attrs.get("grid_mapping_name") in _UNPROJECTED:
        mapping = None
    for dimensions in (2, 1) if mapping is None else (2,):
        places = [_coordinate(file, wind, axis, dimensions) for axis in _COORDINATES]
        if (latitude := places[0]) is None or (longitude := places[1]) is None:
            continue
        if dimensions == 1:
            return (*latitude.dims, *longitude.dims), [latitude, longitude], None
        plane = tuple(sorted(latitude.dims, key=lambda name: _is_called(file[name], _X_AXIS)))
        return plane, [latitude.transpose(*plane), longitude.transpose(*plane)], None
    axes = [
        name
        for pattern in (_Y_AXIS, _X_AXIS)
        for name in wind.dims
        if name in file.variables and _is_called(file[name], pattern)
    ]
    if mapping is not None and len(axes) == 2:
        return tuple(axes), [], mapping
    raise InputError(
        f"{path}: '{wind.name}' has no axes of two or more latitudes and longitudes, but "
        f"{_listed(wind.dims)}. A projected or rotated grid needs the latitude and longitude of "
        "each node, or a grid_mapping with projection_x_coordinate and projection_y_coordinate."
    )


def _coordinate(
    file: xr.Dataset, wind: xr.DataArray, axis: str, dimensions: int
) -> xr.DataArray | None:
    name, unit = _COORDINATES[axis]
    for variable in (file[each] for each in file.variables):
        if (
            variable.ndim == dimensions
            and set(variable.dims) <= set(wind.dims)
            and not standard_name(variable).startswith(("grid_", "projection_"))
            and (
                _is_called(variable, name)
                or re.fullmatch(unit, str(variable.attrs.get("units")).lower())
            )
        ):
            return variable
    return None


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
