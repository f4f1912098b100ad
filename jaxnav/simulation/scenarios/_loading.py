"""Loading a scenario from its files, and changing one that is loaded."""

import dataclasses
import math
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxnav import _capacity
from jaxnav._errors import InputError, blaming
from jaxnav.aircraft import _file as aircraft_file
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._schema import AircraftFile
from jaxnav.aircraft._uncertainty import Uncertainty, locate_uncertainty, read_uncertainty
from jaxnav.files._checksum import pinned_sha256
from jaxnav.files._schema import locate, read_toml, validate
from jaxnav.flights.wind._files import pinned_wind_sha256
from jaxnav.flights.wind._information import pin_wind_file
from jaxnav.simulation.missions.readers._mission import is_mission_file
from jaxnav.simulation.scenarios._content import (
    Content,
    change_entries,
    in_stages,
    merge,
    merge_with_files,
    with_mission_file,
)
from jaxnav.simulation.scenarios._control_sources import read_controls
from jaxnav.simulation.scenarios._event_schema import Span, controls_named
from jaxnav.simulation.scenarios._scenario import Scenario
from jaxnav.simulation.scenarios._schema import FORMAT_VERSION, OWN, ScenarioFile

_BUILTIN_FOLDER = Path(__file__).parents[1] / "builtin"
_ROOT = _BUILTIN_FOLDER / "thesis.toml"
_PATH_KEYS = {
    "aircraft",
    "model_errors.coefficients",
    "controls.file",
    "controls.map",
    "wind.file",
    "navigation.wind_file",
}
# A mission gets this many times its planned time and so many seconds more, for wind and detours.
_SPARE_FACTOR, _SPARE_TIME = 2, 120
# Unless it is told otherwise, it loses GNSS after this share of the time, as in the thesis.
_AIDED_SHARE = 0.25
_MISSION_RECORDS = 1500


class _Read(NamedTuple):
    """A file's keys over those of its bases."""

    content: Content
    origins: dict[str, Path]
    """The folder that each path counts from."""
    paths: tuple[Path, ...]
    given: frozenset[str]
    """The top-level keys that a file other than the root sets."""


def load_scenario(name: str | Path = "thesis", changes: dict[str, Any] | None = None) -> Scenario:
    """Read and check a scenario.

    Args:
        name: A built-in scenario, or the path of a scenario file. A ground station's mission file
            becomes the route of the built-in scenario `mission`.
        changes: Keys to override, nested as in the file: `{"wind": {"horizontal_sigma_m_s": 2}}`.
            Dotted keys are applied after those, as by `Scenario.with_changes`.

    Raises:
        InputError: It names the file, the key and the cure.
    """
    path = locate(name, _BUILTIN_FOLDER, "scenario")
    read = _read_mission(path) if is_mission_file(path) else _read(path, ())
    dotted = {key: value for key, value in (changes or {}).items() if re.search(r"[.\[]", str(key))}
    changes = {key: value for key, value in (changes or {}).items() if key not in dotted}
    with blaming(str(path)):
        content, paths = merge_with_files(read.content, changes, Path())
    file = validate(ScenarioFile, content, path)
    origins = read.origins | dict.fromkeys(_paths_in(changes), Path())
    with blaming(f"{path}: aircraft"):
        aircraft = aircraft_file.read_aircraft_file(file.aircraft, origins["aircraft"])
    aircraft_path = origins["aircraft"] / os.path.expanduser(file.aircraft)
    unset = frozenset(content) - read.given - set(changes)
    scenario = Scenario(path.stem, file, aircraft, _unset=unset)
    scenario = _complete(scenario._note_paths(*read.paths, *paths, aircraft_path), origins, path)
    return change_scenario(scenario, dotted, str(path))


def change_scenario(scenario: Scenario, changes: Content, source: str) -> Scenario:
    for stage in in_stages(changes):
        scenario = _change_keys(scenario, stage, source)
    return scenario


def _change_keys(scenario: Scenario, changes: Content, source: str) -> Scenario:
    given = {re.split(r"[.\[]", str(key))[0] for key in changes}
    if "aircraft" in changes:
        if not isinstance(aircraft := changes.pop("aircraft"), str | Path | Aircraft):
            raise InputError(f"{source}: aircraft: give a built-in aircraft's name, or a file.")
        with blaming(f"{source}: aircraft"):
            scenario = scenario.with_aircraft(aircraft)
    base = scenario.file.model_dump()
    with blaming(source):
        base, changes = change_entries(base, changes)
        origins = dict.fromkeys(_paths_in(changes), Path())
        for table, _, key in (path.partition(".") for path in origins):
            # These described the file that it replaces.
            for stale in (f"{key}_sha256", *["wind_information"] * (key == "wind_file")):
                (base[table] or {}).pop(stale, None)
        content, paths = merge_with_files(base, changes, Path())
    if "controls" in given:
        origins = dict(scenario._origins_of_controls) | origins
    file = validate(ScenarioFile, content, source)
    changed = dataclasses.replace(scenario, file=file, _unset=scenario._unset - given)
    return _complete(changed._note_paths(*paths), origins, source)


def _complete(scenario: Scenario, origins: dict[str, Path], source: str | Path) -> Scenario:
    """Read the files that the keys in `origins` name, each from its folder."""
    _check_frozen_controls(scenario.file, scenario.aircraft, source)
    readers = {
        "controls.file": ("controls", lambda x, _: _with_recorded_controls(x, origins)),
        "wind.file": ("wind.file", _with_wind_file),
        "navigation.wind_file": ("navigation.wind_file", _with_information_file),
        "model_errors.coefficients": ("model_errors.coefficients", _with_uncertainty),
    }
    for key, (place, read) in readers.items():
        if key in origins:
            with blaming(f"{source}: {place}"):
                scenario = read(scenario, origins[key])
    return fit_defaults(scenario)


def fit_defaults(scenario: Scenario) -> Scenario:
    """Replace the thesis' hour and its outage, where they do not suit a mission or jammed areas."""
    file, fitted = scenario.file, Content()
    if file.mission is not None:
        planned = scenario._plan().seconds
        duration = math.ceil(_SPARE_FACTOR * planned + _SPARE_TIME)
        if duration > _capacity.DURATION_S and "duration_s" in scenario._unset:
            raise InputError(
                f"{scenario.name}: the mission would take {planned / 3600:,.0f} hours, and "
                f"{scenario._plan().name_longest_leg()} is its longest part. Check that item."
            )
        fitted["duration_s"] = float(duration)
        fitted["record_interval_s"] = float(math.ceil(planned / _MISSION_RECORDS))
        fitted["outages"] = (Span(start_s=float(round(_AIDED_SHARE * planned))),)
    if file.jammed_areas is not None:
        fitted["outages"] = ()
    fitted = {key: value for key, value in fitted.items() if key in scenario._unset}
    return dataclasses.replace(scenario, file=file.model_copy(update=fitted))


def _check_frozen_controls(file: ScenarioFile, aircraft: AircraftFile, path: str | Path) -> None:
    for number, fault in enumerate(file.faults, 1):
        if fault.control is not None:
            try:
                controls_named(fault.control, len(aircraft.engines))
            except ValueError as error:
                raise InputError(f"{path}: faults[{number}].control: {error}") from None


def _with_recorded_controls(scenario: Scenario, origins: dict[str, Path]) -> Scenario:
    """The file's checksum joins the scenario, so that results say which controls were flown."""
    table = scenario.file.controls
    if table is None or table.file is None:
        return dataclasses.replace(scenario, _recorded_controls=None)
    path = origins["controls.file"] / os.path.expanduser(table.file)
    map = (
        None
        if table.map is None
        else origins.get("controls.map", Path()) / os.path.expanduser(table.map)
    )
    recorded = read_controls(path, map, table.file_start_s or 0.0, len(scenario.aircraft.engines))
    checksum = pinned_sha256(path, table.file_sha256, "file_sha256")
    table = table.model_copy(update={"file_sha256": checksum})
    file = scenario.file.model_copy(update={"controls": table})
    folders = tuple((k, v.absolute()) for k, v in origins.items() if k.startswith("controls."))
    return dataclasses.replace(
        scenario._note_paths(path, map),
        file=file,
        _recorded_controls=recorded,
        _origins_of_controls=folders,
    )


def _with_wind_file(scenario: Scenario, beside: Path) -> Scenario:
    table = scenario.file.wind
    if table.file is None:
        return dataclasses.replace(scenario, _wind_path=None)
    path = beside / os.path.expanduser(table.file)
    checksum = pinned_wind_sha256(path, table.file_sha256, "file_sha256")
    table = table.model_copy(update={"file_sha256": checksum})
    file = scenario.file.model_copy(update={"wind": table})
    return dataclasses.replace(scenario, file=file, _wind_path=path.absolute())


def _with_information_file(scenario: Scenario, beside: Path) -> Scenario:
    """With `navigation.wind_file` found and pinned."""
    table = scenario.file.navigation
    if table.wind_file is None:
        return dataclasses.replace(scenario, _information_path=None)
    path = beside / os.path.expanduser(table.wind_file)
    file = scenario.file.model_copy(update={"navigation": pin_wind_file(table, path)})
    return dataclasses.replace(scenario, file=file, _information_path=path.absolute())


def _with_uncertainty(scenario: Scenario, beside: Path) -> Scenario:
    name, ours = scenario.file.model_errors.coefficients, scenario.aircraft
    scenario = dataclasses.replace(scenario, _uncertainty=None, _lacks_uncertainty=False)
    if not scenario.file.model_errors.names_a_model:
        return scenario
    if name == OWN and ours.uncertainty is None:
        raise InputError(
            f"the file of '{ours.name}' has no [uncertainty]. Make one with `jaxnav-sysid fit`, or "
            'choose "exact" or a share like "5%".'
        )
    if name == OWN:
        return with_own_errors(scenario)
    path = locate_uncertainty(name, beside, ("exact", OWN, "5%"))
    uncertainty = read_uncertainty(path)
    if uncertainty.suits(ours):
        return dataclasses.replace(scenario._note_paths(path), _uncertainty=uncertainty)
    if beside == _BUILTIN_FOLDER:
        return with_own_errors(scenario)
    raise InputError(
        f"'{name}' was made for an aircraft whose geometry, aerodynamics or engines differ from "
        f"those of '{ours.name}'. Make its own with `jaxnav-sysid uncertainty --aircraft "
        f"{scenario.file.aircraft}`, and name that file here."
    )


def with_own_errors(scenario: Scenario) -> Scenario:
    """With the uncertainty in its aircraft's file, or with exact coefficients if there is none."""
    table, given, covariance = scenario.aircraft.uncertainty, scenario._aircraft_object, None
    if given is None and table is not None:
        covariance = table.covariance()
    elif given is not None and given.delta_root is not None:
        covariance = np.asarray(given.delta_root @ given.delta_root.T)
    own = None
    if covariance is not None:
        own = Uncertainty(0 * covariance[0], covariance, None, scenario.aircraft)
    changes = {"model_errors": {"coefficients": "exact" if own is None else OWN}}
    file = validate(ScenarioFile, merge(scenario.file.model_dump(), changes), scenario.name)
    return dataclasses.replace(
        scenario, file=file, _uncertainty=own, _lacks_uncertainty=own is None
    )


def _read_mission(path: Path) -> _Read:
    base = _read(_BUILTIN_FOLDER / "mission.toml", ())
    return base._replace(content=with_mission_file(base.content, path), paths=(path,))


def _read(path: Path, extending: tuple[Path, ...]) -> _Read:
    if len(extending) > _capacity.EXTENDED_FILES:
        raise InputError(
            f"{extending[0]}: extends: the chain is longer than the limit of "
            f"{_capacity.EXTENDED_FILES} files. Merge some of them."
        )
    if path.resolve() in extending:
        raise InputError(f"{path}: extends: the files extend each other in a circle. Break it.")
    content = read_toml(path, FORMAT_VERSION)
    origins = dict.fromkeys(_paths_in(content), path.parent)
    if path == _ROOT:
        return _Read(content, origins, (path,), frozenset())
    with blaming(f"{path}: extends"):
        base_path = locate(
            str(content.pop("extends", _ROOT.stem)), _BUILTIN_FOLDER, "scenario", path.parent
        )
    base = _read(base_path, (*extending, path.resolve()))
    validate(ScenarioFile, base.content, base_path)  # so that the file with a fault is blamed
    with blaming(str(path)):
        merged, paths = merge_with_files(base.content, content, path.parent)
    given = base.given | set(content)
    return _Read(merged, base.origins | origins, (path, *paths, *base.paths), given)


def _paths_in(content: dict[str, Any]) -> set[str]:
    """Which of the keys that may name a file are given."""
    tables = {name: table for name, table in content.items() if isinstance(table, dict)}
    return {*content, *(f"{name}.{key}" for name in tables for key in tables[name])} & _PATH_KEYS
