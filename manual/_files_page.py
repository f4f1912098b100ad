"""reference/files.md, from the schemas of the files that users write."""

import inspect
import re
import tomllib
from collections.abc import Iterator
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel

from jaxnav.aircraft import AircraftFile
from jaxnav.campaign.recorded import _radius_calibration
from jaxnav.flights.maps._schema import ChannelMap
from jaxnav.navigators._settings import NavigationTable
from jaxnav.sensors._datasheet import UNITS
from jaxnav.sensors._descriptions import ImuTable
from jaxnav.sensors._imu_file import DEFAULT_GRADE
from jaxnav.simulation.scenarios import _loading
from jaxnav.simulation.scenarios._schema import ScenarioFile
from manual._keys import Key, as_toml, list_keys
from manual._markdown import NOTICE, draw_table, join_parts, wrap

_OPENING = """
This page lists every key of the TOML files that you write: {}. An unknown key is refused. A key
with an empty default may be left out. `[[name]]` is a list of tables, with one table for each
entry. [Outputs](outputs.md) describes the files that jaxnav writes.
"""
_VERSION = Key("format_version", "integer", "required", "The version of the format, which is 1.")
_AREAS = Key(
    "file",
    "text",
    "",
    "A GeoJSON file, in place of a shape. The entry then stands for every area in that file.",
)
_MISSION = Key(
    "file",
    "text",
    "",
    "A ground station's `.plan` or `.waypoints` file, in place of `waypoints`. It also fills "
    "`[mission]`.",
)
_BASE_SCENARIO = Key(
    "extends",
    "text",
    '`"thesis"`',
    "The built-in scenario or the scenario file that gives every key which this file leaves out.",
)
_BASE_GRADE = Key(
    "extends",
    "text",
    f'`"{DEFAULT_GRADE}"`',
    "The built-in grade that gives every error which this file leaves out.",
)


class _Format(NamedTuple):
    title: str
    schema: type[BaseModel]
    opening: str
    extra_keys: dict[str, list[Key]]
    """Keys that the reader resolves before it applies the schema, by the path of their table."""
    base: dict[str, Any]


def _list_formats() -> list[_Format]:
    thesis = tomllib.loads(_loading._ROOT.read_text(encoding="utf-8"))
    areas = {name: [_AREAS] for name in ("jammed_areas", "mission.keep_in", "mission.keep_out")}
    return [
        _Format(
            "Scenario",
            ScenarioFile,
            "A scenario says what is simulated. The defaults are those of the built-in scenario "
            "[`thesis`](../../jaxnav/simulation/builtin/thesis.toml). See "
            "[Scenarios](../how-to/scenarios.md) for examples.",
            {"": [_BASE_SCENARIO], "route": [_MISSION], **areas},
            thesis,
        ),
        _Format(
            "Aircraft",
            AircraftFile,
            "An aircraft file holds a model. See [Aircraft](../how-to/aircraft.md) for an "
            "example, and [Coefficients](coefficients.md) for the names of the terms.",
            {},
            {},
        ),
        _Format(
            "Channel map",
            ChannelMap,
            "A channel map says how a log's channels become the columns of the "
            "[flight table](logs.md). See [Logs](../how-to/logs.md) for an example.",
            {},
            {},
        ),
        _Format(
            "IMU",
            ImuTable,
            "An IMU file holds the errors of an IMU, for `--imu` or a scenario's `sensors.imu`. "
            "See [Sensors](../how-to/sensors.md) for an example.",
            {"": [_BASE_GRADE]},
            {},
        ),
        _Format(
            "Calibration",
            _radius_calibration._File,
            "A calibration corrects the 95 % radius that methods report. `jaxnav navigate` "
            "writes one from several logs. See [Navigating a log](../how-to/navigate.md).",
            {},
            {},
        ),
    ]


def write_files_page() -> str:
    formats = _list_formats()
    links = ", ".join(f"[{x.title}](#{_anchor(x.title)})" for x in formats)
    parts = [
        "# Input files",
        NOTICE.format("the schemas' docstrings"),
        wrap(_OPENING.format(links)),
    ]
    homes: dict[type[BaseModel], str] = {ImuTable: "[IMU](#imu)"}
    for each in formats:
        parts += [f"## {each.title}", wrap(each.opening)]
        parts += _describe_table(each, each.schema, "", each.base, homes)
    return join_parts(parts)


def _describe_table(
    file: _Format,
    schema: type[BaseModel],
    path: str,
    base: dict[str, Any],
    homes: dict[type[BaseModel], str],
) -> Iterator[str]:
    """Describe a table, and then those within it. A schema is described once, at its `home`."""
    keys = list(list_keys(schema, base))
    if not path:
        keys = [key for key in keys if key.name != _VERSION.name]
    keys = [*[_VERSION] * (not path), *file.extra_keys.get(path, ()), *keys]
    rows, inner = [], []
    for key in keys:
        place = f"{path}.{key.name}".lstrip(".")
        for form, table in key.tables:
            if table not in homes:
                name = {"table": "[{}]", "list": "[[{}]]", "names": "[{}.NAME]"}[form].format(place)
                title = f"{file.title} `{name}`{_name_kind(table) * (len(key.tables) > 1)}"
                homes[table] = f"[its keys{_name_kind(table)}](#{_anchor(title)})"
                inner.append((title, table, place + ".NAME" * (form == "names"), key.name))
        links = ", ".join(homes[table] for _, table in key.tables)
        meaning = key.description and key.description + f" See {links}." * bool(links)
        rows.append((f"`{key.name}`", key.kind, _default(file, schema, key, base), meaning))
    yield draw_table(("Key", "Type", "Default", "Meaning"), rows)
    if file.schema is ImuTable and path in UNITS:
        yield from _describe_units(path)
    for title, table, place, name in inner:
        yield f"### {title}"
        yield wrap(inspect.cleandoc(table.__doc__ or ""))
        given = base[name] if isinstance(base.get(name), dict) else {}
        sharing = [f"`{key.name}`" for key in keys if table in dict(key.tables).values()]
        if len(sharing) > 1:
            each = f"{', '.join(sharing[1:])}. The defaults shown are those of {sharing[0]}."
            yield wrap(f"The same keys apply to {each}")
        yield from _describe_table(file, table, place, given, homes)


def _default(file: _Format, schema: type[BaseModel], key: Key, base: dict[str, Any]) -> str:
    if file.schema is ImuTable and key.name in schema.model_fields:
        return ""  # it comes from the grade that the file extends
    if schema is NavigationTable:
        recorded = _radius_calibration._RECORDED_DEFAULTS[key.name]
        if recorded != schema(**base).model_dump(mode="json")[key.name]:
            return f"{key.default}; for a log, `{as_toml(recorded)}`"
    return key.default


def _name_kind(table: type[BaseModel]) -> str:
    field = table.model_fields.get("kind")
    kinds = get_args(field.annotation) if field else ()
    return f" of kind `{kinds[0]}`" if len(kinds) == 1 else ""


def _describe_units(triad: str) -> Iterator[str]:
    yield wrap(
        "These keys take the errors in the units of a datasheet. Give one key for each quantity. "
        "`bias_instability` and `bias_random_walk` stand in for `bias`."
    )
    rows = (
        (f"`{quantity}`", ", ".join(f"`{quantity}_{unit}`" for unit in units))
        for quantity, units in UNITS[triad].items()
    )
    yield draw_table(("Quantity", "Keys"), rows)


def _anchor(title: str) -> str:
    return re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
