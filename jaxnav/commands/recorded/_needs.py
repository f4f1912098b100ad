"""What the methods need of a log. `navigate` insists on it, and `inspect` reports it."""

from collections.abc import Collection, Mapping
from pathlib import Path

import pandas as pd

from jaxnav._errors import InputError, warn
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._file import load_aircraft
from jaxnav.commands._methods import MethodWarnings
from jaxnav.flights._columns import AIRSPEEDS, COMPASS, SURFACE_COLUMNS, has_heading, has_imu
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
from jaxnav.navigators.adaptive._method import Adaptive
from jaxnav.navigators.inertial._dead_reckoning import DeadReckoning

# A method with this among its needs flies the model if it can, and else goes by the pitot alone.
_MODEL_IF_ANY = "model if any"


def load_model(aircraft: str | Path | Aircraft | None) -> Aircraft:
    """Return the model to navigate with, which is the twin's if none is given."""
    if isinstance(aircraft, Aircraft):
        return aircraft
    return load_aircraft("twin" if aircraft is None else aircraft)


def default_heading(table: pd.DataFrame) -> Heading:
    """Where dead reckoning takes its heading from, unless it is told."""
    filterable = has_imu(table) and ("baro_altitude_m" in table or not has_heading(table))
    return "filter" if filterable else "compass"


def needs_of(kind: type[Navigator], heading: Heading, table: pd.DataFrame) -> set[str]:
    needs = set(kind.needs)
    if issubclass(kind, Adaptive) and heading == "filter":
        modelled = not any(name in table for name in AIRSPEEDS) and SURFACE_COLUMNS[1] in table
        return needs | {"imu", "barometer", "controls" if modelled else "airspeed", _MODEL_IF_ANY}
    if issubclass(kind, Adaptive):
        needs |= {"airspeed", _MODEL_IF_ANY}
    if issubclass(kind, DeadReckoning) and heading == "filter":
        needs |= {"imu", "barometer"}
    elif issubclass(kind, DeadReckoning | Adaptive) and COMPASS not in table and has_imu(table):
        needs.add("imu")  # to level the magnetometer
    return needs


def can_run(checked: Checked, needs: Collection[str]) -> bool:
    table = checked.log.table
    return not (missing_columns(table, needs) or obstacles(checked.findings, table, needs))


def choose_model(needs: Collection[str], checked: Checked, aircraft_given: bool) -> set[str]:
    """Decide whether a method that can do without the aircraft's model is to fly it."""
    if _MODEL_IF_ANY not in needs:
        return set(needs)
    rest = set(needs) - {"airspeed", "controls", _MODEL_IF_ANY}
    if not aircraft_given:
        return rest | {"airspeed"}
    with_model, without = rest | {"controls"}, rest | {"airspeed"}
    if "barometer" not in needs:
        reason = "It reckons by compass, since it lacks an IMU or a barometer, or was told to."
        warn(f"{checked.log.path}: adaptive goes without the aircraft's model. {reason}")
        return without
    if can_run(checked, with_model) or not can_run(checked, without):
        return with_model
    table = checked.log.table
    reasons = [finding.message for finding in obstacles(checked.findings, table, with_model)]
    if missing := missing_columns(table, with_model):
        reasons.insert(0, f"These columns are missing: {', '.join(missing)}.")
    warn(f"{checked.log.path}: adaptive goes without the aircraft's model. {' '.join(reasons)}")
    return without


def require_needs(
    checked: Checked,
    needs: Mapping[str, Collection[str]],
    aircraft: Aircraft,
    aircraft_given: bool = True,
) -> dict[str, tuple[ControlColumn, ...]]:
    """Refuse the log unless every method can use it. Returns the controls of those with a model."""
    notes, controls, log = MethodWarnings(len(needs)), {}, checked.log
    refusals: dict[str, str] = {}
    for name, asked in needs.items():
        purpose, each = f"the method '{name}'", choose_model(asked, checked, aircraft_given)
        try:
            with notes.about(name):
                enforce_findings(checked, each, purpose)
                if "controls" in each:
                    controls[name] = tuple(actuated_controls(log, aircraft, purpose))
        except InputError as error:
            could_model = _MODEL_IF_ANY in asked and "controls" in asked and not aircraft_given
            refusals[name] = str(error) + " With --aircraft, it needs no airspeed." * could_model
    if refusals:
        lines = list(dict.fromkeys(refusals.values()))
        if len(refusals) < len(needs):
            lines.append(f"Or leave out {', '.join(refusals)}: the other methods can run.")
        raise InputError("\n".join(lines))
    notes.issue(of_the_log=True)
    return controls
