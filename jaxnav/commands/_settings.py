"""`--set`: keys of a scenario, or those of its `[navigation]` table for a recorded flight."""

import datetime
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from jaxnav._errors import InputError, suggestion, warn
from jaxnav.commands.recorded._needs import default_heading
from jaxnav.files._schema import validate
from jaxnav.flights._columns import has_heading, has_position_fixes
from jaxnav.flights._log import Log
from jaxnav.flights.wind._information import kind_of, pin_wind_file
from jaxnav.flights.wind._reach import time_of_day
from jaxnav.flights.wind._tables import WIND_FRAME
from jaxnav.navigators._settings import NavigationTable
from jaxnav.simulation.scenarios._scenario import Scenario
from jaxnav.simulation.scenarios._schema import ScenarioFile

_ONLY_SIMULATED = {
    "filter_interval_s",
    "wind_low_pass_s",
    "wind_report_age_s",
    "wind_report_error_m_s",
}
_HEADING = "dead_reckoning_heading"


def with_settings(scenario: Scenario, settings: Mapping[str, Any]) -> Scenario:
    if not settings:
        return scenario
    try:
        return scenario.with_changes(as_scenario_keys(settings, "--set"), "--set")
    except InputError as error:
        # Name each key as it was given.
        bare = "|".join(re.escape(str(key)) for key in settings)
        raise InputError(re.sub(rf": navigation\.({bare})\b", r": \1", str(error))) from None


def as_scenario_keys(settings: Mapping[str, Any], option: str) -> dict[str, Any]:
    """A key without a table is that of `[navigation]`, unless only the scenario itself has it."""
    own = NavigationTable.model_fields
    others = [key for key in ScenarioFile.model_fields if key not in own]
    plain = {key: value for key, value in settings.items() if not re.search(r"[.\[]", str(key))}
    _check_keys(plain, [*own, *others], option)
    return {f"navigation.{k}" if k in own else k: value for k, value in settings.items()}


def read_settings(
    settings: Mapping[str, Any], wind: str | Path | pd.DataFrame | None
) -> NavigationTable:
    """For a recorded flight: `--set`, joined with `--wind`, which is short for `wind_file`."""
    for key in settings:
        if key in _ONLY_SIMULATED:
            raise InputError(f"--set {key}: applies only to simulated flights. Leave it out.")
    if (kind := settings.get("wind_information")) in ("ideal", "low-pass"):
        raise InputError(
            f"--set wind_information={kind}: applies only to simulated flights. Give a file of "
            "winds with --wind."
        )
    keys = [key for key in NavigationTable.model_fields if key not in _ONLY_SIMULATED]
    winds = {} if wind is None else {"wind_file": str(wind)}
    if isinstance(wind, pd.DataFrame):
        winds, wind = {"wind_information": kind_of(wind)}, WIND_FRAME
    table = _change_keys({"trim_calibration": True, **winds}, settings, keys)
    if wind is not None and table.wind_file != winds.get("wind_file"):
        raise InputError(f"--set wind_file contradicts --wind {wind}. Leave one of them out.")
    if wind is not None and kind == "none":
        raise InputError("--set wind_information=none contradicts --wind. Leave one of them out.")
    if table.wind_file is None:
        return table
    return pin_wind_file(table, Path(table.wind_file).expanduser())


def start_in_utc(
    time: datetime.time | str | None, day: datetime.date | None
) -> datetime.datetime | None:
    """From `--start-utc` and the day of a recorded flight, if that is known."""
    if time is None:
        return None
    if day is None:
        raise InputError("--start-utc: the day of the flight is not known. Give --date too.")
    try:
        return datetime.datetime.combine(day, time_of_day(time))
    except ValueError as error:
        raise InputError(f"--start-utc: {error}") from None


def adapt_to_log(log: Log, asked: NavigationTable) -> NavigationTable:
    """With this log's position fixes, and a source of heading for dead reckoning that it has."""
    if asked.position_fixes is None and has_position_fixes(log.table):
        asked = asked.model_copy(update={"position_fixes": True})
    elif asked.position_fixes and not has_position_fixes(log.table):
        warn(f"--set position_fixes: {log.path} has none. Check its columns 'fix_...'.")
    if _HEADING not in asked.model_fields_set:
        return asked.model_copy(update={_HEADING: default_heading(log.table)})
    if asked.dead_reckoning_heading == "compass" and not has_heading(log.table):
        raise InputError(
            f"--set {_HEADING}: {log.path} has no compass or magnetometer. Choose 'filter'."
        )
    return asked


def summarise_settings(settings: NavigationTable) -> dict[str, Any]:
    """All that apply to a recorded flight, in a form that `navigate` takes back."""
    return settings.model_dump(mode="json", exclude=_ONLY_SIMULATED)


def _change_keys(
    base: Mapping[str, Any], settings: Mapping[str, Any], keys: Collection[str]
) -> NavigationTable:
    _check_keys(settings, keys, "--set")
    return validate(NavigationTable, {**base, **settings}, "--set")


def _check_keys(settings: Mapping[str, Any], keys: Collection[str], option: str) -> None:
    defaults = NavigationTable()
    for key, value in settings.items():
        if key not in keys:
            raise InputError(f"{option}: unknown key '{key}'. {suggestion(str(key), keys)}")
        if isinstance(value, str) and isinstance(getattr(defaults, key, None), list | tuple):
            raise InputError(f"{option} {key}: takes a list. Write it like [{value}].")
