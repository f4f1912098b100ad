"""What a forecast gives on a flight through its grid, and whether the reported radius is right."""

import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

import jaxnav
from jaxnav.simulation import load_scenario

from .options import campaign_options

METHODS = ("covariance-free", "airspeed-ins")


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


def main() -> None:
    options = campaign_options(__doc__, members=100)
    print("| Method | Information | CEP (m) | R95 (m) | Reported radius (m) | Within it | Failed |")
    print("|---|---|---:|---:|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as folder:
        write_front(path := Path(folder, "front.nc"))
        for information in ("forecast", "none"):
            changes = {
                "start_utc": "09:30:00",
                "duration_s": 1500,
                "outages": [{"start_s": 300}],
                "wind": {"file": str(path), "horizontal_sigma_m_s": 2.0},
                "navigation": {"wind_information": information, "wind_in_outage": "hold"},
            }
            run = jaxnav.montecarlo(load_scenario("thesis", changes), methods=METHODS, **options)
            for name, figures in run.summary["methods"].items():
                radii = (
                    f"{figures[key]:.0f}" for key in ("cep_m", "r95_m", "reported_radius_95_m")
                )
                rest = f"{figures['share_within_radius_95']:.0%} | {figures['failed_members']}"
                print(f"| `{name}` | {information} | {' | '.join(radii)} | {rest} |", flush=True)
    ideal = run.summary["ideal_wind_drift"]
    print(f"Ideal wind drift: CEP {ideal['cep_m']:.0f} m, R95 {ideal['r95_m']:.0f} m")


if __name__ == "__main__":
    main()
