"""The wind files of a scenario: the one that is flown through, and what navigators are given."""

import datetime

import jax
import numpy as np

from jaxnav._errors import InputError, blaming
from jaxnav.arrays import constant
from jaxnav.flights.wind._grid import is_grid, read_grid
from jaxnav.flights.wind._operator import is_operator_wind
from jaxnav.flights.wind._reach import Reach
from jaxnav.flights.wind._tables import read_series
from jaxnav.kernels import kernel
from jaxnav.navigators._settings import NavigationTable
from jaxnav.sensors._wind_fields import WindGrid, WindSeries
from jaxnav.simulation.scenarios._scenario import Scenario

# In m/s: how fast an aircraft that nobody steers may leave its route.
_STRAYING_SPEED = 150.0


def reach_of(scenario: Scenario) -> Reach:
    file = scenario.file
    latitudes, longitudes = np.concatenate(file.route.legs(), axis=1)
    start = None if file.start_utc is None else datetime.datetime.combine(file.date, file.start_utc)
    unsteered = file.controls is not None and file.controls.feedback == "none"
    return Reach(start, (0.0, scenario.duration)).along(
        latitudes,
        longitudes,
        max(point.height_m for point in file.route.waypoints),
        unsteered * _STRAYING_SPEED * scenario.duration,
    )


def navigation_table(scenario: Scenario) -> NavigationTable:
    """With the whole path of its file. A forecast or series that names none is the one flown."""
    table, path = scenario.file.navigation, scenario._information_path
    if is_operator_wind(str(table.wind_file)):
        return table
    if table.wind_information in ("series", "forecast"):
        path = path or scenario._wind_path
    return table if path is None else table.model_copy(update={"wind_file": str(path)})


@jax.enable_x64(True)
def flown_field(scenario: Scenario) -> WindGrid | WindSeries | None:
    if (path := scenario._wind_path) is None:
        return None
    first, source = scenario.file.route.waypoints[0], f"{scenario.name}: wind.file"
    with blaming(source):
        field = (read_grid if is_grid(path) else read_series)(path, reach_of(scenario))
    if field.times[0] > 0 or field.times[-1] < scenario.duration:
        raise InputError(
            f"{source}: {path} covers the flight only from {max(field.times[0], 0):.0f} to "
            f"{min(field.times[-1], scenario.duration):.0f} s of its {scenario.duration} s. Change "
            "duration_s or start_utc, or give a longer file."
        )
    if not _covers(field, constant(first.position)):
        raise InputError(
            f"{source}: {path} has no wind at the first waypoint. Move that within the file's area "
            "and levels, and away from its missing values."
        )
    return field


@kernel
def _covers(field: WindGrid | WindSeries, position: jax.Array) -> jax.Array:
    return field.at(0.0, position)[1]
