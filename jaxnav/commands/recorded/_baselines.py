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
_SCORES = (
    *("worst_error_m", "final_error_m", "rms_error_m", "velocity_rms_m_s"),
    *("worst_along_m", "worst_across_m", "final_along_m", "final_across_m", "failure", "sweep"),
)
_LISTS = ("outages", "real_outages")


def allowed_baselines(checked: Checked, heading: Heading) -> list[type[Navigator]]:
    """Those for which the log has sound sensors."""
    table = checked.log.table
    # By now the flight has a start, with GNSS or without.
    return [x for x in _BASELINES if can_run(checked, needs_of(x, heading, table) | {"start"})]


def summarise_baseline(figures: Mapping[str, Any] | None) -> dict[str, Any]:
    """From a method's figures, or from None if there was no outage to score it by."""
    if figures is None:
        return dict.fromkeys(_SCORES) | {key: [] for key in _LISTS}
    return {key: figures[key] for key in (*_SCORES, *_LISTS)}
