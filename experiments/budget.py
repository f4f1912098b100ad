"""What causes the drift of `covariance-free`, by differentiating simulated flights."""

from typing import Any

import jaxnav

from ._output import heading, row
from ._setup import Setup

MEMBERS, OUTAGE_START = 16, 300
# The seconds of flight, and further keywords of `budget`.
CASES: dict[str, tuple[int, dict[str, Any]]] = {
    "`thesis`": (600, {}),
    "High IMU and known wind": (900, {"imu": "high", "settings": {"wind_information": "ideal"}}),
}


def run(setup: Setup) -> None:
    for label, (seconds, keywords) in setup.cases(CASES.items()):
        duration, deny = setup.seconds(seconds), setup.seconds(OUTAGE_START)
        options = keywords | setup.batch(MEMBERS)
        summary = jaxnav.budget("thesis", duration=duration, deny=deny, **options).summary
        parts = {f"`{each['group']}`": each for each in summary["groups"]}
        parts["Unexplained"] = summary["unexplained"]
        corner = f"{label}, {summary['members'] - summary['failed_members']} members"
        heading(corner, "RMS contribution (m)", "Share of the squared error")
        row("The whole error", f"{summary['rms_m']:.0f}", "100%")
        for name, part in parts.items():
            if part["rms_m"] >= 0.01 * summary["rms_m"] or name == "Unexplained":
                row(name, f"{part['rms_m']:.0f}", f"{part['share']:z.0%}")
        print()
