"""How soon the spoofing alarm catches a ramp, and how often it is false."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

import jaxnav

from ._output import heading, row
from ._setup import Setup

RAMP_START, RAMP_LENGTH = 400, 600
RAMPS: list[tuple[float, float | None]] = [(rate, None) for rate in (0.3, 0.4, 0.5, 0.7, 1, 10)]
RAMPS += [(rate, RAMP_LENGTH) for rate in (18, 30, 42, 60, 120)]
"""The rate in m/s, and the seconds in which it builds up."""
CLEAN = {
    "`thesis` with GNSS throughout": ("thesis", [], 1.0),
    "`severe-turbulence` with GNSS throughout": ("severe-turbulence", [], 0.1),
    "`thesis` with outages of 10 s, 1, 5 and 15 min": (
        "thesis",
        [(300, 310), (500, 560), (900, 1200), (1800, 2700)],
        0.1,
    ),
}
"""The scenario, its outages, and its share of the members."""


def fly(setup: Setup, name: str, ramp: dict[str, Any], share: float, **changes: Any) -> xr.Dataset:
    """Clean flights have a ramp of zero, so that all share one compilation."""
    fault = {"kind": "gnss-ramp", "start_s": setup.seconds(RAMP_START), "rate_m_s": [0, 0, 0]}
    scenario = setup.scenario(name, faults=[fault | ramp], **changes)
    settings = {"spoofing_alarm": True}
    return jaxnav.montecarlo(scenario, settings=settings, **setup.batch(500, share)).data


def alarm_times(results: xr.Dataset) -> np.ndarray:
    return results["alert_time"].isel(navigator=0).sel(alert="spoofing").fillna(np.inf).values


def detection_row(setup: Setup, rate: float, onset: float | None) -> None:
    ramp = {"rate_m_s": [0.6 * rate, -0.8 * rate, 0], "onset_s": onset}
    duration = setup.seconds(RAMP_START + RAMP_LENGTH)
    results = fly(setup, "thesis", ramp, 0.1, duration_s=duration, outages=[])
    delays = alarm_times(results) - setup.seconds(RAMP_START)
    median, late = np.quantile(delays, [0.5, 0.95], method="inverted_cdf")
    pulled = rate * (median if onset is None else median**2 / (2 * onset))
    row(
        f"{rate:g} m/s" if onset is None else f"{rate / onset:g} m/s²",
        f"{np.isfinite(delays).mean():.0%}",
        *("" if np.isinf(value) else f"{value:.0f}" for value in (median, late, pulled)),
    )


def run(setup: Setup) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No outage begins|The alert 'spoofing'")
        heading("Ramp", "Caught", "Median delay (s)", "95 % delay (s)", "Offset by the median (m)")
        for rate, onset in setup.cases(RAMPS):
            detection_row(setup, rate, onset)
        print()
        heading("Clean flights", "Hours", "False alarms", "Failed")
        for label, (name, spans, share) in setup.cases(CLEAN.items()):
            outages = [{"start_s": start, "end_s": end} for start, end in spans]
            results = fly(setup, name, {}, share, outages=outages)
            hours = results.sizes["member"] * float(results["time"][-1]) / 3600
            false, failed = np.isfinite(alarm_times(results)), results["failure"].values > 0
            row(label, f"{hours:.0f}", false.sum(), failed.sum())
