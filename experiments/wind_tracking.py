"""When `wind-tracking` stays below ideal wind drift without a pitot, and whether it fails."""

from typing import Any, NamedTuple

import xarray as xr

import jaxnav

from ._drift import NAUTICAL_MILE, cep, errors_nm, format_ratio, horizontal_nm
from ._output import heading, row
from ._setup import Setup

METHOD, MINUTES = "wind-tracking", (2, 5, 15, 45)
SLOW_WIND = {"wind": {"correlation_time_s": 4000.0}, "navigation": {"expected_wind_time_s": 400.0}}
"""As strong as the wind of `thesis` and ten times as slow, which the method is not told."""


class Case(NamedTuple):
    label: str
    scenario: str
    imu: str
    share: float
    """Of the members."""
    changes: dict[str, Any]


CASES = (
    Case("`thesis`, low IMU", "thesis", "low", 1, {}),
    Case("`thesis`, high IMU", "thesis", "high", 1, {}),
    Case("`severe-turbulence`, low IMU", "severe-turbulence", "low", 2, {}),
    Case("A wind ten times as slow as assumed, low IMU", "thesis", "low", 0.3, SLOW_WIND),
)


def cell(results: xr.Dataset, time: int) -> str:
    """The CEP over that of ideal wind drift, and the share of members within their 95 % radius."""
    now = results.sel(time=time)
    error, ideal = errors_nm(now), horizontal_nm(now["ideal_wind_drift"])
    within = error <= now["radius_95"] / NAUTICAL_MILE
    return f"{format_ratio(cep, error, ideal)}; {within.mean():.1%}"


def run(setup: Setup) -> None:
    heading("", *(f"{each} min" for each in MINUTES), "CEP / R95 (NM/h)", "Fell back", "Failed")
    for case in setup.cases(CASES):
        scenario = setup.scenario(case.scenario, sensors={"pitot": False}, **case.changes)
        batch = setup.batch(500, case.share)
        flown = jaxnav.montecarlo(scenario, methods=[METHOD], imu=case.imu, **batch)
        figures = flown.summary["methods"][METHOD]
        row(
            f"{case.label}, {batch['members']} members",
            *(cell(flown.data, setup.outage_start + setup.seconds(60 * x)) for x in MINUTES),
            f"{figures['cep_nm_per_h']:.2f} / {figures['r95_nm_per_h']:.2f}",
            figures["alerts"]["fallback"]["members"],
            figures["failed_members"],
        )
