"""Whether a log has what a method or a fit needs.

`needs` holds any of "imu", "barometer", "heading", "controls" and "airspeed". A GNSS position and
some height are needed too. With "fit" an airspeed will do for them. To navigate, position fixes
will do for GNSS, and so will a position that is given for the start, which "start" stands for.
"""

import dataclasses
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

import pandas as pd

from jaxnav._errors import InputError, warn
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.flights import _columns as columns
from jaxnav.flights._log import Log
from jaxnav.flights.checks._finding import Finding, sensor_of
from jaxnav.flights.checks._log import Checked, check_log
from jaxnav.flights.frames._actuators import ControlColumn, delayed
from jaxnav.sensors._outages import Outage

FIT_NEEDS = frozenset({"imu", "controls", "fit"})
"""The sensors that identifying an aircraft needs, for `require_usable`."""
_SUBSTITUTES = {
    columns.MAGNETOMETER: f"A compass, '{columns.COMPASS}', will do for the magnetometer.",
    (columns.COMPASS,): "A magnetometer will do for the compass only together with an IMU.",
    ("true_airspeed_m_s",): "'indicated_airspeed_m_s' will do for the airspeed.",
}


def can_use_air_data(table: pd.DataFrame, needs: Collection[str]) -> bool:
    """Tell whether an airspeed can stand in for GNSS."""
    return "fit" in needs and any(name in table for name in columns.AIRSPEEDS)


def _can_start_unaided(table: pd.DataFrame, needs: Collection[str]) -> bool:
    """A latitude without its longitude is a mistake, and no flight without GNSS."""
    known = "start" in needs or columns.has_position_fixes(table)
    return known and "fit" not in needs and not any(name in table for name in columns.GNSS_POSITION)


def missing_columns(table: pd.DataFrame, needs: Collection[str]) -> list[str]:
    """Of columns that can stand in for each other, only the usual one is named."""
    required = list(columns.IMU if "imu" in needs else ())
    if not (can_use_air_data(table, needs) or _can_start_unaided(table, needs)):
        required += columns.GNSS_POSITION
    if "barometer" in needs or not ("gnss_height_m" in table or can_use_air_data(table, needs)):
        required.append("baro_altitude_m")
    if "heading" in needs and columns.COMPASS not in table:
        if not columns.has_imu(table) and "imu" not in needs:
            required.append(columns.COMPASS)
        elif any(name in table for name in columns.MAGNETOMETER):
            required += columns.MAGNETOMETER
    if "controls" in needs:
        required += columns.SURFACE_COLUMNS[:2]
        if "fit" not in needs and not any(name.startswith("throttle") for name in table):
            required.append("throttle")
    if "airspeed" in needs and "indicated_airspeed_m_s" not in table:
        required.append("true_airspeed_m_s")
    return [name for name in required if name not in table]


def obstacles(
    findings: Iterable[Finding], table: pd.DataFrame, needs: Collection[str]
) -> list[Finding]:
    """The findings that rule out whatever has these needs."""
    needed = {"log", "gnss", *needs, *(() if "gnss_height_m" in table else ("barometer",))}
    if can_use_air_data(table, needs) and columns.GNSS_POSITION[0] not in table:
        needed.add("airspeed")
    return [finding for finding in findings if finding.fatal and finding.sensor in needed]


def check_heading_source(table: pd.DataFrame, needs: Collection[str]) -> list[Finding]:
    """Return a finding if a heading is needed, and no sensor measures it."""
    if "heading" not in needs or columns.has_heading(table):
        return []
    message = "There is no magnetometer or compass, so the heading drifts with the gyros"
    return [Finding("heading", f"{message} in an outage. Log one if the aircraft has one.")]


def require_usable(
    log: Log, needs: Collection[str], purpose: str, excluded: Sequence[Outage] = ()
) -> Log:
    """Check a log's sensors against each other, as `jaxnav.inspect` does.

    A needed sensor that is missing or unusable raises an `InputError`. Other faults are warned of.

    Args:
        log: From `read_log`.
        needs: Any of "imu", "barometer", "heading", "controls" and "airspeed". A GNSS position and
            some height are needed too, but with `FIT_NEEDS` an airspeed will do for them. To
            navigate, position fixes will do for GNSS. So will a given start: add "start" then.
        purpose: What needs them, for messages, like "a fit".
        excluded: Spans, in seconds from the log's start, that have no say in how the sensors are
            found to be mounted.

    Returns:
        The log, with any sensor that is mounted at an angle turned into body axes. With
        `FIT_NEEDS`, position fixes and a faulty vane or attitude are left out.
    """
    return _enforce(check_log(log, excluded), needs, purpose)


def enforce_findings(checked: Checked, needs: Collection[str], purpose: str) -> Log:
    """Do what `require_usable` does, for a log that has been checked already.

    A log without GNSS passes. `prepare_flight` refuses it, unless it knows where to start.
    """
    return _enforce(checked, {*needs, "start"}, purpose)


def _enforce(checked: Checked, needs: Collection[str], purpose: str) -> Log:
    log, findings, _ = checked
    fatal = obstacles(findings, log.table, needs)
    # No column that could be added makes up for the wrong vehicle or clock.
    if not any(finding.sensor == "log" for finding in fatal):
        missing = missing_columns(log.table, needs)
        instead = "An airspeed" if "fit" in needs else "A start position"
        hint = f" {instead} will do for GNSS." * (columns.GNSS_POSITION[0] in missing)
        _refuse_if_missing(missing, purpose, log.path, hint)
    if fatal:
        raise InputError(f"{log.path}: {' '.join(finding.message for finding in fatal)}")
    for finding in (*findings, *check_heading_source(log.table, needs)):
        if angles := [name for name in columns.ANGLES if sensor_of(name) == finding.sensor]:
            if "fit" in needs:
                warn(f"{log.path}: {finding.message} The measured {finding.sensor} is left out.")
                log = dataclasses.replace(
                    log, table=log.table.drop(columns=angles, errors="ignore")
                )
        elif finding.sensor != "controls" or "controls" in needs:
            warn(f"{log.path}: {finding.message}")
    if "fit" in needs and columns.has_position_fixes(log.table):
        # They are too coarse for a fit, whose path must not start from one.
        table = log.table.drop(columns=list(columns.POSITION_FIX), errors="ignore")
        log = dataclasses.replace(log, table=table)
    return log


def actuated_controls(log: Log, aircraft: Aircraft, purpose: str) -> list[ControlColumn]:
    """Return the column of each of the aircraft's controls, with its delay or lag."""
    names = control_columns(log, len(aircraft.engines), purpose)
    delay, surface_lag = float(aircraft.surface_delay), float(aircraft.surface_lag or 0.0)
    return delayed(names, delay, float(aircraft.engine_lag), surface_lag)


def control_columns(log: Log, engines: int, purpose: str) -> tuple[str | None, ...]:
    """Find the log's column for each control of an aircraft, or refuse the log.

    Args:
        log: From `read_log`.
        engines: How many the aircraft has. One column `throttle` serves them all.
        purpose: What needs the controls, for messages, like "a fit".

    Returns:
        The columns of aileron, elevator, rudder, flap and each throttle. A surface that was not
        logged is None, and counts as zero.
    """
    table, path = log.table, log.path
    if "rudder_rad" not in table:
        warn(f"{path}: there is no 'rudder_rad', so the rudder is taken to stay at zero.")
    numbered = [name for name in table if name.startswith("throttle_")]
    throttles = (
        [f"throttle_{i + 1}" for i in range(engines)] if numbered else ["throttle"] * engines
    )
    if len(numbered) > engines:
        raise InputError(
            f"{path}: the log has {len(numbered)} throttles, but the aircraft has {engines} "
            "engine(s). Choose another aircraft, or give one column 'throttle'."
        )
    _refuse_if_missing([name for name in throttles if name not in table], purpose, path)
    return (*(name if name in table else None for name in columns.SURFACE_COLUMNS), *throttles)


def _refuse_if_missing(missing: Sequence[str], purpose: str, path: Path, more: str = "") -> None:
    if missing:
        hints = "".join(f" {hint}" for of, hint in _SUBSTITUTES.items() if set(of) & set(missing))
        raise InputError(
            f"{path}: {purpose} needs these columns, which are missing or empty: "
            f"{', '.join(dict.fromkeys(missing))}. Add them, or name them in a map.{hints}{more}"
        )
