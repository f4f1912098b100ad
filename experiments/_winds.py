"""Scenarios with a strong mean wind and shear, on which `adaptive` is tried."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxnav.simulation import Scenario

from ._setup import Setup

MEAN_N, SHEAR_N = np.array([-9.0, 12.0]), np.array([0.003, 0.004])
"""15 m/s at 1500 m, changing by 5 m/s in a kilometre of height."""


def write_sheared_wind(folder: Path) -> Path:
    heights = np.array([0.0, 6000.0])
    north, east = (MEAN_N + (heights[:, None] - 1500) * SHEAR_N).T

    def field(values: np.ndarray) -> tuple[Any, ...]:
        everywhere = np.broadcast_to(values[:, None, None], (2, 2, 2))
        return ("height", "latitude", "longitude"), everywhere, {"units": "m s-1"}

    places = {"latitude": [45.0, 52.0], "longitude": [8.0, 17.0]}
    levels = {"height": ("height", heights, {"units": "m"})}
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "sheared-wind.nc"
    xr.Dataset({"u": field(east), "v": field(north)}, places | levels).to_netcdf(path)
    return path


def windy_scenario(setup: Setup, sigma: float, time: float, **changes: Any) -> Scenario:
    """`thesis` in that wind, which wanders by `sigma` m/s within `time` seconds."""
    file = str(write_sheared_wind(setup.out).resolve())
    wind = {"horizontal_sigma_m_s": sigma, "correlation_time_s": time, "file": file}
    navigation = {"wind_in_outage": "hold", **changes.pop("navigation", {})}
    return setup.scenario(wind=wind, navigation=navigation, **changes)
