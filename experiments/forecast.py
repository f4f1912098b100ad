"""What a forecast gives on a flight through its grid, and whether the reported radius is right."""

import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

from ._output import heading, row
from ._setup import Setup

METHODS = ("airspeed-ins", "covariance-free")


def write_front(path: Path) -> None:
    """A made-up front across the route, in which a wind of 12 m/s veers by a right angle."""
    grid = xr.Dataset(
        coords={
            "time": ("time", [9.0, 10.0, 11.0], {"units": "hours since 2026-07-01"}),
            "level": ("level", [1000.0, 925.0, 850.0, 700.0], {"units": "hPa"}),
            "latitude": np.arange(50, 47, -0.25),
            "longitude": np.arange(10, 15, 0.25),
        }
    )
    front = 11.5 + 0.3 * (grid["time"] - 9) + 0.5 * (grid["latitude"] - 48)
    towards = np.radians(90 + 45 * np.tanh((grid["longitude"] - front) / 0.3))
    speed = 12 + (850 - grid["level"]) / 30
    for name, part in (("u", np.sin(towards)), ("v", np.cos(towards))):
        grid[name] = (speed * part).assign_attrs(units="m s-1")
    grid.to_netcdf(path, engine="h5netcdf")


def run(setup: Setup) -> None:
    heading("Method", "Members", "CEP (m)", "R95 (m)", "Radius (m)", "Within it", "Failed")
    with tempfile.TemporaryDirectory() as folder:
        write_front(path := Path(folder, "front.nc"))
        for information in setup.cases(["forecast", "none"]):
            scenario = setup.scenario(
                start_utc="09:30:00",
                duration_s=setup.seconds(1500),
                outages=[{"start_s": setup.seconds(300)}],
                wind={"file": str(path), "horizontal_sigma_m_s": 2.0},
                navigation={"wind_information": information, "wind_in_outage": "hold"},
            )
            summary = setup.fly(scenario, 100, methods=setup.cases(METHODS)).summary
            for name, figures in summary["methods"].items():
                radii = (f"{figures[x]:.0f}" for x in ("cep_m", "r95_m", "reported_radius_95_m"))
                within = f"{figures['share_within_radius_95']:.0%}"
                label = f"`{name}` {'without' if information == 'none' else 'with'} the forecast"
                row(label, summary["members"], *radii, within, figures["failed_members"])
    ideal = (f"{summary['ideal_wind_drift'][x]:.0f}" for x in ("cep_m", "r95_m"))
    row("Ideal wind drift", summary["members"], *ideal, "", "", "")
