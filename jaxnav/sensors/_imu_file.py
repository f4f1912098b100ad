"""What users may give for an IMU: a grade, a table of a scenario, or a file of its own."""

import os
import warnings
from pathlib import Path
from typing import Any

from jaxnav._errors import InputError, InputWarning, blaming, suggestion, warn
from jaxnav.files._content import read_text
from jaxnav.files._kinds import OTHER_FILE, SETTINGS, file_kind
from jaxnav.files._schema import read_toml, validate
from jaxnav.sensors._datasheet import UNITS, convert_triad, stored_keys
from jaxnav.sensors._descriptions import ImuTable, imu_grade, imu_grades
from jaxnav.sensors._kalibr import is_kalibr_file, parse_kalibr

FORMAT_VERSION = 1
DEFAULT_GRADE = "consumer"
"""It gives the errors that a file omits, because taking them for zero would flatter the IMU."""
_MOST_BYTES = 2**16


def resolve_imu(imu: Any, beside: Path) -> tuple[Any, Path | None]:
    """Turn the value of `sensors.imu` or `--imu` into one that scenarios merge and store.

    Returns:
        A grade's name as it is, a file as complete tables, or tables with their datasheet keys
        converted. Anything else is left for validation to refuse. Then the file's path, or None.
    """
    if isinstance(imu, dict):
        return _convert_scenario_tables(imu), None
    path = find_imu_file(imu, beside)
    return (imu, None) if path is None else (_complete(_parse(path), path), path)


def find_imu_file(imu: Any, beside: Path = Path()) -> Path | None:
    """Return the file that `imu` names, or None for a grade. A grade goes before a file."""
    if not isinstance(imu, str | os.PathLike) or imu in imu_grades():
        return None
    name = os.fspath(imu)
    path = beside / os.path.expanduser(name)
    if os.path.isfile(path):
        return path
    if isinstance(imu, str) and not {".", "/", os.sep} & set(name):
        raise InputError(f"unknown IMU grade '{name}'. {suggestion(name, imu_grades())}")
    raise InputError(
        f"'{path}' is neither a file nor a grade of IMU. Check the path, or choose from: "
        f"{', '.join(imu_grades())}."
    )


def read_imu(imu: str | Path | dict[str, Any]) -> dict[str, Any]:
    """Return the complete tables of a grade, of an IMU file, or of such a file's content."""
    if isinstance(imu, dict):
        return _complete(dict(imu), "imu")
    with blaming("--imu"):
        path = find_imu_file(imu if isinstance(imu, os.PathLike) else str(imu))
        if path is None:
            return ImuTable.model_validate(imu_grade(str(imu))).model_dump()
        return _complete(_parse(path), path)


def name_imu(imu: str | Path) -> str:
    """Check a grade or a file, and return what summaries call it. Warnings wait for its use."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        read_imu(imu)
    return "custom" if isinstance(imu, dict) else Path(imu).name


def _convert(tables: dict[str, Any]) -> dict[str, Any]:
    return {
        name: convert_triad(name, table) if name in UNITS and isinstance(table, dict) else table
        for name, table in tables.items()
    }


def _find_omitted(tables: dict[str, Any]) -> list[tuple[str, str]]:
    given = {name: table for name, table in tables.items() if isinstance(table, dict)}
    keys = ((triad, key) for triad in UNITS for key in stored_keys(triad))
    return [(triad, key) for triad, key in keys if key not in given.get(triad, {})]


def _convert_scenario_tables(tables: dict[str, Any]) -> dict[str, Any]:
    converted = _convert(tables)
    has_datasheet_keys = any(
        isinstance(tables.get(triad), dict) and tables[triad].keys() != converted[triad].keys()
        for triad in UNITS
    )
    if has_datasheet_keys and (omitted := _find_omitted(converted)):
        warn(
            f"sensors.imu does not give {', '.join(map('.'.join, omitted))}. They stay as in the "
            "IMU that it changes, and of the grades only consumer has a turn-on bias. Add those "
            "that you know."
        )
    return converted


def _complete(content: dict[str, Any], path: Path | str) -> dict[str, Any]:
    if not content.keys() & UNITS.keys():
        raise InputError(f"{path}: has neither [gyro] nor [accelerometer]. {OTHER_FILE}")
    grade = content.pop("extends", None)
    if grade is not None and (not isinstance(grade, str) or grade not in imu_grades()):
        hint = suggestion(str(grade), imu_grades())
        raise InputError(f"{path}: extends: unknown IMU grade '{grade}'. {hint}")
    with blaming(str(path)):
        given = _convert(content)
    tables = validate(ImuTable, {triad: {} for triad in UNITS} | given, path).model_dump()
    base, omitted = imu_grade(grade or DEFAULT_GRADE), _find_omitted(given)
    for triad, key in omitted:
        tables[triad][key] = base[triad].get(key, 0.0)
    if omitted and grade is None:
        taken = ", ".join(f"{triad}.{key} = {tables[triad][key]:g}" for triad, key in omitted)
        warn(
            f"{path}: what it does not give is taken from the grade {DEFAULT_GRADE}: {taken}. In "
            'an IMU file in TOML, give these too or choose their grade, like extends = "medium".'
        )
    return tables


def _parse(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(
                f"{path}: larger than the limit of {_MOST_BYTES >> 10} KiB for an IMU file. If it "
                "is a log at rest, make the file with `jaxnav allan`."
            )
        text = read_text(path)
    except InputError:
        if (kind := file_kind(path)) and kind != SETTINGS:
            raise InputError(f"{path}: is {kind.name}, not an IMU file. {OTHER_FILE}") from None
        raise
    if len(text) <= _MOST_BYTES and is_kalibr_file(path, text):
        return parse_kalibr(text, path)
    content = read_toml(path, FORMAT_VERSION)
    del content["format_version"]
    return content
