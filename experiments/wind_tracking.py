"""When `wind-tracking` stays below ideal wind drift without a pitot, and whether it fails."""

from typing import Any, NamedTuple

import xarray as xr

import jaxnav

from ._drift import NAUTICAL_MILE, cep, errors_nm, format_ratio, horizontal_nm
from ._output import heading, row
from ._rates import format_cep_and_r95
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
    Case("Slower wind, low IMU", "thesis", "low", 0.3, SLOW_WIND),
)


def score(results: xr.Dataset, time: int) -> tuple[str, str]:
    """The CEP over that of ideal wind drift, and the share of members within their 95 % radius."""
    now = results.sel(time=time)
    error, ideal = errors_nm(now), horizontal_nm(now["ideal_wind_drift"])
    within = error <= now["radius_95"] / NAUTICAL_MILE
    return format_ratio(cep, error, ideal), f"{within.mean():.0%}"


def run(setup: Setup) -> None:
    columns, radius_rows = [f"{each} min" for each in MINUTES], []
    heading("CEP over ideal wind drift's", "Members", *columns, "CEP / R95 (NM/h)")
    for case in setup.cases(CASES):
        scenario = setup.scenario(case.scenario, sensors={"pitot": False}, **case.changes)
        batch = setup.batch(500, case.share)
        flown = jaxnav.montecarlo(scenario, methods=[METHOD], imu=case.imu, **batch)
        figures = flown.summary["methods"][METHOD]
        times = (setup.outage_start + setup.seconds(60 * each) for each in MINUTES)
        ratios, shares = zip(*(score(flown.data, time) for time in times), strict=True)
        row(case.label, batch["members"], *ratios, format_cep_and_r95(figures))
        troubles = figures["alerts"]["fallback"]["members"], figures["failed_members"]
        radius_rows.append((case.label, *shares, *troubles))
    print()
    heading("Within the 95 % radius", *columns, "Fell back", "Failed")
    for cells in radius_rows:
        row(*cells)
