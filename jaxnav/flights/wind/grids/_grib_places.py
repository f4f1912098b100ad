"""Where the nodes of a GRIB field lie."""

from pathlib import Path

import numpy as np

from jaxnav._errors import InputError
from jaxnav.flights.wind._reach import Reach
from jaxnav.flights.wind.grids._axes import regular_window, sorted_axis
from jaxnav.flights.wind.grids._grib_fields import Field, node_places
from jaxnav.flights.wind.grids._nodes import Window
from jaxnav.flights.wind.grids._projected import projected_window

_REGULAR, _PROJECTED = ("regular_ll", "regular_gg"), ("lambert", "polar_stereographic")
# The bits of the scanning mode (table 3.4). The others turn rows into columns, or shift them.
_X_FALLS, _Y_RISES = 0x80, 0x40


def find_window(path: Path, field: Field, reach: Reach) -> Window:
    grid = dict(field.grid)
    kind, scanning = grid["gridType"], grid["scanningMode"]
    if kind not in (*_REGULAR, *_PROJECTED, "rotated_ll"):
        raise InputError(
            f"{path}: its grid is of the kind '{kind}', which is not read. Download it on a "
            "regular grid of latitudes and longitudes, or regrid it with CDO."
        )
    if scanning & ~(_X_FALLS | _Y_RISES) or min(grid["Ni"], grid["Nj"]) < 2:
        raise InputError(
            f"{path}: its grid of {grid['Ni']} by {grid['Nj']} nodes in the scanning mode "
            f"{scanning} is not read. Give at least two plain rows and columns."
        )
    x_sign, y_sign = -1 if scanning & _X_FALLS else 1, 1 if scanning & _Y_RISES else -1
    if kind in _PROJECTED:
        # ecCodes places the nodes of these as if both x and y rose, whatever the scanning mode.
        import pyproj

        projection = pyproj.Proj(grid["projString"])
        x, y = projection(
            *(grid[f"{a}OfFirstGridPointInDegrees"] for a in ("longitude", "latitude"))
        )
        x += x_sign * grid["DxInMetres"] * np.arange(grid["Ni"])
        y += y_sign * grid["DyInMetres"] * np.arange(grid["Nj"])
        x, y = np.meshgrid(x, y)
        longitude, latitude = projection(x, y, inverse=True)
    else:
        latitude, longitude = node_places(field)
    if kind in _REGULAR:
        rows = sorted_axis(path, "latitude", latitude[:, 0])
        return regular_window(path, rows, longitude[0], reach)
    return projected_window(path, latitude, longitude, reach, x_sign * field.along_grid)
