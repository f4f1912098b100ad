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
from jaxnav.flights._columns import TIME
from jaxnav.flights._log import Log, read_log, read_recording
from jaxnav.flights._survey import file_channels, survey
from jaxnav.flights.checks._log import Finding, check_log
from jaxnav.flights.checks._requirements import (
    FIT_NEEDS,
    heading_doubts,
    missing_columns,
    obstacles,
)
from jaxnav.flights.frames._alignment import align
from jaxnav.flights.frames._screening import screen_table
from jaxnav.flights.maps._draft import check_free, write_draft
from jaxnav.flights.readers._recording import Facts, Recording
from jaxnav.navigators._methods import BUILTIN

_FORMAT_VERSION = 1
# Whether navigation can start does not depend on the year of the magnetic field.
_ANY_DAY = datetime.date(2025, 1, 1)


def inspect(
    log: str | Path, *, map: str | Path | None = None, draft_map: str | Path | None = None
) -> Run[pd.DataFrame]:
    """Say what a log holds, what is wrong with it, and what can run on it.

    Faults are listed in the summary, not raised. The data are the flight table, which is empty if
    the file needs a `map`. `draft_map` names a new file for a guessed channel map.
    """
    path = Path(log)
    if draft_map is not None:
        check_free(Path(draft_map))
    with noting_warnings() as notes:
        content, refusals = _read(path, map)
        if draft_map is not None:
            recording = content if isinstance(content, Recording) else _quietly_recorded(path)
            write_draft(recording, path, Path(draft_map))
    summary = _about(path, content.facts)
    summary["needs_map"] = isinstance(content, Recording)
    if isinstance(content, Recording):
        return Run(
            summary | {"file_channels": file_channels(content), "warnings": notes}, pd.DataFrame()
        )
    checked = check_log(content)
    findings = [*checked.findings, *refusals]
    if not any(each.fatal and each.sensor in ("log", "gnss") for each in findings):
        findings += _of_the_start(checked.log)
    heading = default_heading(content.table)
    needs = {name: needs_of(kind, heading, content.table) for name, kind in BUILTIN.items()}
    summary |= survey(content) | {
        "methods": {name: _verdict(content, findings, each) for name, each in needs.items()},
        "fit": _verdict(content, findings, FIT_NEEDS),
    }
    if any(summary["methods"][name]["can_run"] for name in needs if "heading" in needs[name]):
        findings += heading_doubts(content.table, {"heading"})
    findings.sort(key=lambda finding: not finding.fatal)
    summary |= {"findings": [finding._asdict() for finding in findings], "warnings": notes}
    return Run(summary, content.table)


def _read(path: Path, map: str | Path | None) -> tuple[Log | Recording, list[Finding]]:
    """As the other commands read it. If they would refuse it, as much of it as can be shown."""
    try:
        return read_log(path, map), []
    except InputError as error:
        refusal = error
    if map is None and not (recording := _quietly_recorded(path)).timed:
        return recording, []
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        log = read_log(path, map, lenient=True)
    return log, [Finding("log", f"The other commands cannot read {refusal}", fatal=True)]


def _of_the_start(log: Log) -> list[Finding]:
    """What would keep every method from starting, found by trying to."""
    found, day = [], log.facts.date or _ANY_DAY
    try:
        magnetic = magnetic_model(day)
    except InputError as error:
        found, magnetic = [Finding("log", f"{error} Use --date.")], magnetic_model(_ANY_DAY)
    if not missing_columns(log.table, ()):
        table = log.table.assign(**{TIME: log.table[TIME] - log.table[TIME].iloc[0]})
        try:
            with np.errstate(all="ignore"):
                align(screen_table(table).table, magnetic, log.path)
        except InputError as error:
            cause = str(error).removeprefix(f"{log.path}: ")
            found.append(Finding("gnss", cause[0].upper() + cause[1:], fatal=True))
    return found


def _quietly_recorded(path: Path) -> Recording:
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return read_recording(path)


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
