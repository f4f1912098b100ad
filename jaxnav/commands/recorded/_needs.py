"""What the methods need of a log. `navigate` insists on it, and `inspect` reports it."""

from collections.abc import Collection, Mapping

import pandas as pd

from jaxnav._errors import InputError
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.commands._methods import MethodWarnings
from jaxnav.flights._columns import COMPASS, has_heading, has_imu
from jaxnav.flights.checks._log import Checked
from jaxnav.flights.checks._requirements import (
    actuated_controls,
    enforce_findings,
    missing_columns,
    obstacles,
)
from jaxnav.flights.frames._actuators import ControlColumn
from jaxnav.navigators._interface import Navigator
from jaxnav.navigators._settings import Heading
from jaxnav.navigators.inertial._dead_reckoning import DeadReckoning


def default_heading(table: pd.DataFrame) -> Heading:
    """Where dead reckoning takes its heading from, unless it is told."""
    filterable = has_imu(table) and ("baro_altitude_m" in table or not has_heading(table))
    return "filter" if filterable else "compass"


def needs_of(kind: type[Navigator], heading: Heading, table: pd.DataFrame) -> set[str]:
    needs = set(kind.needs)
    if issubclass(kind, DeadReckoning) and heading == "filter":
        needs |= {"imu", "barometer"}
    elif issubclass(kind, DeadReckoning) and COMPASS not in table and has_imu(table):
        needs.add("imu")  # to level the magnetometer
    return needs


def can_run(checked: Checked, needs: Collection[str]) -> bool:
    table = checked.log.table
    return not (missing_columns(table, needs) or obstacles(checked.findings, table, needs))


def require_needs(
    checked: Checked, needs: Mapping[str, Collection[str]], aircraft: Aircraft
) -> dict[str, tuple[ControlColumn, ...]]:
    """Refuse the log unless every method can use it. Returns the controls of those with a model."""
    notes, controls, log = MethodWarnings(len(needs)), {}, checked.log
    refusals: dict[str, str] = {}
    for name, each in needs.items():
        purpose = f"the method '{name}'"
        try:
            with notes.about(name):
                enforce_findings(checked, each, purpose)
                if "controls" in each:
                    controls[name] = tuple(actuated_controls(log, aircraft, purpose))
        except InputError as error:
            refusals[name] = str(error)
    if refusals:
        lines = list(dict.fromkeys(refusals.values()))
        if len(refusals) < len(needs):
            lines.append(f"Or leave out {', '.join(refusals)}: the other methods can run.")
        raise InputError("\n".join(lines))
    notes.issue(of_the_log=True)
    return controls
