"""The baselines that every navigated log is scored beside."""

from collections.abc import Mapping
from typing import Any

from jaxnav.commands.recorded._needs import can_run, needs_of
from jaxnav.flights.checks._log import Checked
from jaxnav.navigators._interface import Navigator
from jaxnav.navigators._last_fix import LastFix
from jaxnav.navigators._settings import Heading
from jaxnav.navigators.inertial._dead_reckoning import DeadReckoning

_BASELINES: tuple[type[Navigator], ...] = (LastFix, DeadReckoning)
_SCORES = ("worst_error_m", "final_error_m", "velocity_rms_m_s", "failure", "sweep")


def allowed_baselines(checked: Checked, heading: Heading) -> list[type[Navigator]]:
    """Those for which the log has sound sensors."""
    table = checked.log.table
    return [kind for kind in _BASELINES if can_run(checked, needs_of(kind, heading, table))]


def summarise_baseline(figures: Mapping[str, Any] | None) -> dict[str, Any]:
    """From a method's figures, or from None if no GNSS was withheld to score it by."""
    if figures is None:
        return dict.fromkeys(_SCORES) | {"outages": []}
    return {key: figures[key] for key in (*_SCORES, "outages")}
