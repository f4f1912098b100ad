"""`jaxnav inspect`."""

import datetime
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxnav._errors import InputError, InputWarning
from jaxnav.commands._run import Run, noting_warnings
from jaxnav.commands.recorded._needs import default_heading, needs_of
from jaxnav.earth._magnetic import magnetic_model
from jaxnav.flights._log import Log, read_log, read_recording
from jaxnav.flights._survey import file_channels, survey
from jaxnav.flights.checks._finding import Finding
from jaxnav.flights.checks._log import check_log
from jaxnav.flights.checks._requirements import (
    FIT_NEEDS,
    can_use_air_data,
    check_heading_source,
    missing_columns,
    obstacles,
)
from jaxnav.flights.frames._recorded_flight import prepare_flight
from jaxnav.flights.maps._draft import check_free, write_draft
from jaxnav.flights.readers._recording import Facts, Recording
from jaxnav.flights.readers.text._data_frame import TableSource, source_name
from jaxnav.navigators._methods import BUILTIN

_FORMAT_VERSION = 1
# Whether navigation can start does not depend on the magnetic field's year or the aircraft.
_ANY_DAY, _ANY_SPEED = datetime.date(2025, 1, 1), 50.0


def inspect(
    log: str | Path | pd.DataFrame,
    *,
    map: str | Path | None = None,
    draft_map: str | Path | None = None,
) -> Run[pd.DataFrame]:
    """Say what a log holds, what is wrong with it, and what can run on it.

    Args:
        log: The path of a log in any format, or a DataFrame, which is left unchanged.
        map: The path of a channel map.
        draft_map: The path of a new file, to which a guessed channel map is written.

    Returns:
        A run whose summary lists the log's faults, which are not raised. Its data are the flight
        table, which is empty if the log needs a `map`.
    """
    path = source_name(log)
    if draft_map is not None:
        check_free(Path(draft_map))
    with noting_warnings() as notes:
        content, refusals = _read(log, map)
        if draft_map is not None:
            recording = content if isinstance(content, Recording) else _read_quietly(log)
            write_draft(recording, path, Path(draft_map))
    summary = _about(path, content.facts)
    summary["needs_map"] = isinstance(content, Recording)
    if isinstance(content, Recording):
        return Run(
            summary | {"file_channels": file_channels(content), "warnings": notes}, pd.DataFrame()
        )
    checked = check_log(content)
    findings = [*checked.findings, *refusals]
    # A fit from air data does not wait for navigation to start.
    for_fit = list(findings) if can_use_air_data(content.table, FIT_NEEDS) else findings
    if not any(each.fatal and each.sensor in ("log", "gnss") for each in findings):
        findings += _check_start(checked.log)
    heading = default_heading(content.table)
    needs = {name: needs_of(kind, heading, content.table) for name, kind in BUILTIN.items()}
    summary |= survey(content) | {
        "methods": {name: _verdict(content, findings, each) for name, each in needs.items()},
        "fit": _verdict(content, for_fit, FIT_NEEDS),
    }
    if any(summary["methods"][name]["can_run"] for name in needs if "heading" in needs[name]):
        findings += check_heading_source(content.table, {"heading"})
    findings.sort(key=lambda finding: not finding.fatal)
    summary |= {"findings": [finding._asdict() for finding in findings], "warnings": notes}
    return Run(summary, content.table)


def _read(source: TableSource, map: str | Path | None) -> tuple[Log | Recording, list[Finding]]:
    """Read a log as the other commands do, or if they refuse it, as much as can be shown."""
    try:
        return read_log(source, map), []
    except InputError as error:
        refusal = error
    if map is None and not (recording := _read_quietly(source)).timed:
        return recording, []
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        log = read_log(source, map, lenient=True)
    return log, [Finding("log", f"The other commands cannot read {refusal}", fatal=True)]


def _check_start(log: Log) -> list[Finding]:
    """Try to start navigation, and return what would keep every method from it."""
    found, day = [], log.facts.date or _ANY_DAY
    try:
        magnetic = magnetic_model(day)
    except InputError as error:
        found = [Finding("log", f"{error} Give another with `jaxnav navigate --date`.")]
        magnetic = magnetic_model(_ANY_DAY)
    if not missing_columns(log.table, ()):
        try:
            with (
                np.errstate(all="ignore"),
                warnings.catch_warnings(action="ignore", category=InputWarning),
            ):
                prepare_flight(log.from_start(), magnetic, cruise_airspeed=_ANY_SPEED)
        except InputError as error:
            cause = str(error).removeprefix(f"{log.path}: ")
            found.append(Finding("gnss", cause[0].upper() + cause[1:], fatal=True))
    return found


def _read_quietly(source: TableSource) -> Recording:
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return read_recording(source)


def _about(path: Path, facts: Facts) -> dict[str, Any]:
    date = facts.date and facts.date.isoformat()
    return {
        "format_version": _FORMAT_VERSION,
        "log": path.name,
        "format": facts.format,
        "date": date,
    }


def _verdict(log: Log, findings: list[Finding], needs: Collection[str]) -> dict[str, Any]:
    missing = missing_columns(log.table, needs)
    faulty = list(dict.fromkeys(each.sensor for each in obstacles(findings, log.table, needs)))
    return {"can_run": not (missing or faulty), "missing": missing, "faulty": faulty}
