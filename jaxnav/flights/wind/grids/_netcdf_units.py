"""The values of a NetCDF file's variables, in m/s, metres, degrees and UTC."""

import datetime
import re
from pathlib import Path

import numpy as np
import xarray as xr

from jaxnav._errors import InputError, warn
from jaxnav.earth._wgs84 import STANDARD_GRAVITY
from jaxnav.flights._units import Conversion, Linear, find_unit, units_for
from jaxnav.flights.wind.grids._axes import UNIX_EPOCH
from jaxnav.flights.wind.grids._netcdf_names import standard_name
from jaxnav.flights.wind.grids._nodes import geometric

_SINCE = re.compile(
    r"(?P<unit>\w+) +since +(?P<day>\d{1,4}-\d\d?-\d\d?)"
    r"(?:[T ]+(?P<clock>\d\d?(?::\d\d?(?::\d\d?(?:\.\d*)?)?)?))?"
    r" *(?:Z|UTC|GMT|(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?",
    re.IGNORECASE,
)
_MIXED_CALENDARS, _REFORM = ("standard", "gregorian"), datetime.datetime(1582, 10, 15)


def speeds(path: Path, variable: xr.DataArray) -> np.ndarray:
    convert = _conversion(path, variable, "wind_m_s", "m s-1, knots or km/h")
    return convert(_numbers(path, variable))


def degrees(path: Path, variable: xr.DataArray) -> np.ndarray:
    values = _axis(path, variable)
    if (unit := _unit(variable)) and not unit.lower().startswith("degree"):
        values = _conversion(path, variable, "angle_deg", "degrees")(values)
    if (np.abs(values) > 720).any():
        raise InputError(f"{path}: '{variable.name}' is not in degrees. Regrid it to degrees.")
    return values


def metres(path: Path, axis: xr.DataArray, values: np.ndarray) -> np.ndarray:
    """From the unit of a projection's axis."""
    return _conversion(path, axis, "distance_m", "m or km")(values.astype(float))


def level_heights(path: Path, level: xr.DataArray) -> np.ndarray:
    """Above sea level. Those of pressure levels are the standard atmosphere's."""
    above_ground = "aboveground" in str(level.name).lower().replace("_", "")
    if above_ground or standard_name(level) == "height":
        warn(
            f"{path}: '{level.name}' counts from the ground, but is taken as from sea level. If "
            'that is right, give it the standard_name "altitude". If not, use pressure levels.'
        )
    return _heights(path, level, _axis(path, level))


def node_heights(path: Path, variable: xr.DataArray) -> np.ndarray:
    """From a geopotential or a height at each node."""
    return _heights(path, variable, _numbers(path, variable))


def unix_times(path: Path, time: xr.DataArray) -> np.ndarray:
    """xarray would need cftime for NOMADS, which counts from the Julian year 1."""
    since = _SINCE.fullmatch(str(time.attrs.get("units")).strip())
    unit = find_unit(since["unit"], "time_s") if since else None
    calendar = str(time.attrs.get("calendar", "standard")).lower()
    try:
        if since is None or unit is None:
            raise ValueError
        year, month, day = map(int, since["day"].split("-"))
        midnight = datetime.datetime(year, month, day)
    except ValueError:
        raise _unknown_unit(path, time, "hours since 2026-07-01 00:00:00") from None
    if calendar not in (*_MIXED_CALENDARS, "proleptic_gregorian"):
        raise InputError(
            f"{path}: '{time.name}' has the calendar '{calendar}', whose days are no real ones. "
            "Convert it to the standard calendar."
        )
    zero = (midnight - UNIX_EPOCH).total_seconds()
    if calendar in _MIXED_CALENDARS and midnight < _REFORM:
        year -= month < 3
        zero += 86400 * (year // 100 - year // 400 - 2)
    zero += sum(float(x) * 60 ** (2 - i) for i, x in enumerate((since["clock"] or "0").split(":")))
    zone = 3600 * int(since["hours"] or 0) + 60 * int(since["minutes"] or 0)
    zero -= -zone if since["sign"] == "-" else zone
    times = np.round(zero + units_for("time_s")[unit](np.atleast_1d(_axis(path, time))), 3)
    if (np.abs(times) > 1e10).any():
        raise InputError(f"{path}: '{time.name}' lies centuries away. Check its units.")
    return times


def _heights(path: Path, variable: xr.DataArray, values: np.ndarray) -> np.ndarray:
    unit = _unit(variable)
    if re.sub(r"[\s*^.]", "", unit) in ("m2s-2", "m2/s2", "Jkg-1", "J/kg"):
        return geometric(values / STANDARD_GRAVITY)
    if unit == "gpm":
        return geometric(values)
    convert = _conversion(path, variable, "baro_altitude_m", "hPa, Pa, m or ft")
    if not isinstance(convert, Linear):
        with np.errstate(divide="ignore"):
            return geometric(np.minimum(convert(values), 1e6))
    if str(variable.attrs.get("positive")).lower() == "down":
        raise InputError(f"{path}: '{variable.name}' is a depth. Give heights, positive up.")
    is_geopotential = standard_name(variable) == "geopotential_height"
    return geometric(convert(values)) if is_geopotential else convert(values)


def _numbers(path: Path, variable: xr.DataArray) -> np.ndarray:
    if variable.dtype.kind not in "fiu":
        raise InputError(f"{path}: '{variable.name}' holds no numbers. Check the file's export.")
    return variable.to_numpy().astype(float)


def _axis(path: Path, variable: xr.DataArray) -> np.ndarray:
    values = _numbers(path, variable)
    if not (values.size and np.isfinite(values).all()):
        raise InputError(f"{path}: the axis '{variable.name}' has missing values. Fill them in.")
    return values


def _unit(variable: xr.DataArray) -> str:
    """NOMADS gives it only at the end of the long name."""
    described = re.search(r"\[(.+?)\]\s*$", str(variable.attrs.get("long_name", "")))
    return str(variable.attrs.get("units", described[1] if described else "")).strip()


def _conversion(path: Path, variable: xr.DataArray, like: str, examples: str) -> Conversion:
    """To the unit of a flight table's column with the name `like`."""
    spelling = re.sub(r"[ .](?:h|hr|hour)[*^]*-1$", "/h", _unit(variable))
    unit = find_unit(re.sub(r"\.|(?<=bar)s$", "", spelling), like)
    if unit is None:
        raise _unknown_unit(path, variable, examples)
    return units_for(like)[unit]


def _unknown_unit(path: Path, variable: xr.DataArray, examples: str) -> InputError:
    stated = f"the unknown units '{unit}'" if (unit := _unit(variable)) else "no units"
    return InputError(
        f"{path}: '{variable.name}' has {stated}. Give it units like {examples}, or keep one "
        "value of it if it is no wind, level, time or place."
    )
