"""How soon the spoofing alarm catches a ramp, and how often it is false."""

import warnings
from typing import Any

import numpy as np

import jaxnav
from jaxnav.simulation import load_scenario

from .options import campaign_options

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


def fly(name: str, changes: dict[str, Any], ramp: dict[str, Any], **options: Any) -> jaxnav.Run:
    """Clean flights have a ramp of zero, so that all share one compilation."""
    fault = {"kind": "gnss-ramp", "start_s": RAMP_START, "rate_m_s": [0, 0, 0]} | ramp
    scenario = load_scenario(name, changes | {"faults": [fault]})
    return jaxnav.montecarlo(scenario, settings={"spoofing_alarm": True}, **options)


def alarm_times(run: jaxnav.Run) -> np.ndarray:
    return run.data["alert_time"].isel(navigator=0).sel(alert="spoofing").fillna(np.inf).values


def detection_row(rate: float, onset: float | None, options: dict[str, Any]) -> str:
    ramp = {"rate_m_s": [0.6 * rate, -0.8 * rate, 0], "onset_s": onset}
    changes = {"duration_s": RAMP_START + RAMP_LENGTH, "outages": []}
    delays = alarm_times(fly("thesis", changes, ramp, **options)) - RAMP_START
    median, late = np.quantile(delays, [0.5, 0.95], method="inverted_cdf")
    pulled = rate * (median if onset is None else median**2 / (2 * onset))
    label = f"{rate:g} m/s" if onset is None else f"{rate / onset:g} m/s²"
    cells = " | ".join(
        "" if np.isinf(value) else f"{value:.0f}" for value in (median, late, pulled)
    )
    return f"| {label} | {np.isfinite(delays).mean():.0%} | {cells} |"


def main() -> None:
    options = campaign_options(__doc__, members=500)
    warnings.filterwarnings("ignore", "No outage begins|The alert 'spoofing'")

    def share(part: float) -> dict[str, Any]:
        return options | {"members": max(round(part * options["members"]), 1)}

    print("| Ramp | Caught | Median delay (s) | 95 % delay (s) | Offset by the median delay (m) |")
    print("|---|---:|---:|---:|---:|")
    for rate, onset in RAMPS:
        print(detection_row(rate, onset, share(0.1)), flush=True)
    print("\n| Clean flights | Hours | False alarms | Failed |\n|---|---:|---:|---:|")
    for label, (name, spans, part) in CLEAN.items():
        outages = [{"start_s": start, "end_s": end} for start, end in spans]
        run = fly(name, {"outages": outages}, {}, **share(part))
        hours = run.summary["members"] * float(run.data["time"][-1]) / 3600
        failed = int((run.data["failure"] > 0).sum())
        false = np.isfinite(alarm_times(run)).sum()
        print(f"| {label} | {hours:.0f} | {false} | {failed} |", flush=True)


if __name__ == "__main__":
    main()
