"""`adaptive` in winds that it is not told of, beside the best other method in hindsight."""

from collections.abc import Iterator
from typing import Any

import xarray as xr

import jaxnav
from jaxnav.navigators import METHOD_NAMES

from ._drift import NAUTICAL_MILE, cep, errors_nm, format_ratio
from ._output import heading, row
from ._setup import NO_ADD_ON, Setup
from ._winds import windy_scenario

METHOD, MINUTES = "adaptive", (5, 30)
SIGMAS, TIMES = (1.0, 3.0, 10.0), (200.0, 1500.0, 10_000.0)
PEERS = [name for name in METHOD_NAMES if name not in (METHOD, "ins", "last-fix")]
TUNABLE = ["dead-reckoning", "covariance-free", "airspeed-ins"]


def tunings(sigma: float, time: float) -> Iterator[tuple[str, list[str], dict[str, Any]]]:
    """Every method is told the true statistics. Three also try other settings of the wind."""
    yield "told", [METHOD, *PEERS], {}
    usual = {"expected_wind_m_s": 5.0, "expected_wind_time_s": 400.0}
    yield "30 s, or 5 m/s for 400 s", TUNABLE, usual | {"wind_averaging_s": 30.0}
    wider = {"expected_wind_m_s": 2 * sigma, "expected_wind_time_s": 2 * time}
    yield "100 s, or twice the truth", TUNABLE, wider | {"wind_averaging_s": 100.0}
    slow = {"expected_wind_m_s": 3.0, "expected_wind_time_s": 3000.0}
    yield "600 s, or 3 m/s for 3000 s", TUNABLE, slow | {"wind_averaging_s": 600.0}


def compare(own: xr.Dataset, peers: dict[str, xr.Dataset], time: int) -> list[str]:
    errors = errors_nm(own.sel(time=time))
    others = {label: errors_nm(each.sel(time=time)) for label, each in peers.items()}
    best = min(others, key=lambda label: float(cep(others[label])))
    within = errors <= own["radius_95"].sel(time=time).isel(navigator=0) / NAUTICAL_MILE
    ratio = format_ratio(cep, errors, others[best])
    return [f"{cep(errors) * NAUTICAL_MILE:.0f}", ratio, best, f"{within.mean():.1%}"]


def run(setup: Setup) -> None:
    columns = ("CEP (m)", "Over the best", "The best", "Within its radius")
    heading("Wind", *(f"{each} min: {name}" for each in MINUTES for name in columns))
    times = [setup.outage_start + setup.seconds(60 * each) for each in MINUTES]
    short = {"duration_s": times[-1], "record_interval_s": setup.seconds(60)}
    for sigma, time in setup.resumable("adaptive", ((x, y) for y in TIMES for x in SIGMAS)):
        flown: dict[str, xr.Dataset] = {}
        for label, methods, keys in setup.cases(tunings(sigma, time)):
            scenario = windy_scenario(setup, sigma, time, navigation=NO_ADD_ON | keys, **short)
            methods = methods[:2] if setup.quick else methods
            data = jaxnav.montecarlo(scenario, methods=methods, **setup.batch(256)).data
            flown |= {f"`{name}`, {label}": data.sel(navigator=[name]) for name in methods}
        own = flown.pop(f"`{METHOD}`, told")
        row(f"{sigma:g} m/s, {time:g} s", *(x for at in times for x in compare(own, flown, at)))
