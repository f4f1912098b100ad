"""The alerts that navigators raise, and what users are told of them."""

from collections import OrderedDict
from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp

from jaxnav._errors import InputError, suggestion, warn
from jaxnav.arrays import Flag
from jaxnav.navigators._interface import ALERTS, Solution

_ADVICE = {
    "spoofing": (
        "GNSS disagreed with the GNSS-free solution, and counts as denied from then on. If the "
        "fixes are honest, check their time stamps and the IMU's grade, or raise spoofing_sigmas."
    ),
    "wind_information_lost": (
        "The estimated position or the time was outside the wind information, so the onboard "
        "estimate went on alone. Give wind information that covers the whole flight."
    ),
    "fallback": (
        "The filter turned inconsistent, and a simpler method took over, which drifts faster. "
        "Look for rough air, a faulty sensor, or a wrong aircraft or IMU grade."
    ),
    "fix_rejected": (
        "A position fix was further from the solution than both their errors allow, and was left "
        "out. Check its place, its age and its sigma."
    ),
}


def alert_flags(solution: Solution) -> OrderedDict[str, Flag]:
    """Those that the method can raise, with a flag for each member."""
    alerts, members = solution.alerts or {}, solution.navigation.height.shape
    for name in alerts:
        if name not in ALERTS:
            raise InputError(f"Solution.alerts: unknown alert '{name}'. {suggestion(name, ALERTS)}")
    return OrderedDict(
        (name, jnp.broadcast_to(alerts[name], members).astype(bool))
        for name in ALERTS
        if name in alerts
    )


def warn_of_alerts_in_flight(alerts: Mapping[str, list[dict[str, float]]]) -> None:
    """`alerts` is that of one method's summary."""
    for name, spans in alerts.items():
        if spans:
            warn(f"The alert '{name}' was raised at {spans[0]['start_s']:.1f} s. {_ADVICE[name]}")


def warn_of_alerts_in_campaign(summary: Mapping[str, Any]) -> None:
    for name in ALERTS:
        raised = [
            f"{alert['members']} of {summary['members']} members with {method}"
            for method, figures in summary["methods"].items()
            if (alert := figures["alerts"].get(name)) and alert["members"]
        ]
        if raised:
            warn(f"The alert '{name}' was raised in {', '.join(raised)}. {_ADVICE[name]}")
