"""How far `wind-tracking` stays below ideal wind drift without a pitot, and whether it fails."""

import numpy as np
import xarray as xr

import jaxnav

from ._drift import NAUTICAL_MILE, errors_nm, horizontal_nm
from ._output import heading, row
from ._setup import Setup

METHOD, MINUTES = "wind-tracking", (2, 5, 15, 45)
CASES = ("thesis", "low", 1), ("thesis", "high", 1), ("severe-turbulence", "low", 2)


def cell(results: xr.Dataset, time: int) -> str:
    """The CEP over that of ideal wind drift, and the share of members within their 95 % radius."""
    now = results.sel(time=time)
    error, ideal = errors_nm(now), horizontal_nm(now["ideal_wind_drift"])
    within = error <= now["radius_95"] / NAUTICAL_MILE
    return f"{np.median(error) / np.median(ideal):.2f}; {within.mean():.1%}"


def run(setup: Setup) -> None:
    heading("", *(f"{each} min" for each in MINUTES), "CEP / R95 (NM/h)", "Fell back", "Failed")
    for name, imu, share in setup.cases(CASES):
        scenario, batch = setup.scenario(name, sensors={"pitot": False}), setup.batch(500, share)
        flown = jaxnav.montecarlo(scenario, methods=[METHOD], imu=imu, **batch)
        figures = flown.summary["methods"][METHOD]
        row(
            f"`{name}`, {imu} IMU, {batch['members']} members",
            *(cell(flown.data, setup.outage_start + setup.seconds(60 * x)) for x in MINUTES),
            f"{figures['cep_nm_per_h']:.2f} / {figures['r95_nm_per_h']:.2f}",
            figures["alerts"]["fallback"]["members"],
            figures["failed_members"],
        )
