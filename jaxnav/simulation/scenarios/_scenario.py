"""Loading a scenario: its file, the files that it extends, and its aircraft."""

import contextlib
import dataclasses
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jax
import numpy as np
import tomli_w

from jaxnav import _capacity
from jaxnav._errors import InputError, blaming, warn
from jaxnav.aircraft import _file as aircraft_file
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._schema import AircraftFile
from jaxnav.aircraft._uncertainty import Uncertainty, locate_uncertainty, read_uncertainty
from jaxnav.files._checksum import pinned_sha256
from jaxnav.files._schema import locate, read_toml, validate
from jaxnav.flights.wind._files import pinned_wind_sha256
from jaxnav.flights.wind._information import pin_wind_file
from jaxnav.navigators._interface import Navigator
from jaxnav.navigators._methods import Method, find_method
from jaxnav.sensors._descriptions import imu_grade
from jaxnav.sensors._outages import Denial, Outage, joined, parse_outages
from jaxnav.simulation._fingerprint import numbers_sha256
from jaxnav.simulation.scenarios._control_sources import Channels, read_controls
from jaxnav.simulation.scenarios._event_schema import controls_named
from jaxnav.simulation.scenarios._fix_schema import in_frames
from jaxnav.simulation.scenarios._schema import FORMAT_VERSION, OWN, ScenarioFile

if TYPE_CHECKING:
    from jaxnav.simulation._model_errors import ModelUncertainty
    from jaxnav.simulation._simulator import Simulator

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


@dataclasses.dataclass(frozen=True)
class Scenario:
    """A checked scenario with its aircraft. Make one with `load_scenario`.

    It is the recipe for three pytrees: a `simulator`, a `navigator` and their `model_uncertainty`.
    """

    name: str
    file: ScenarioFile
    """The value of every key, to be read as in the file: `scenario.file.wind.steady_m_s`."""
    aircraft: AircraftFile
    _uncertainty: Uncertainty | None = None
    """The content of the file that `model_errors.coefficients` names."""
    _lacks_uncertainty: bool = False
    """It inherited a model that was made for another aircraft, and is flown without one."""
    _recorded_controls: Channels | None = dataclasses.field(default=None, compare=False, repr=False)
    """The content of `controls.file`."""
    _wind_path: Path | None = dataclasses.field(default=None, compare=False, repr=False)
    _information_path: Path | None = dataclasses.field(default=None, compare=False, repr=False)
    """These two are `wind.file` and `navigation.wind_file`, which are read for each flight."""
    _read_paths: tuple[Path, ...] = dataclasses.field(default=(), compare=False, repr=False)
    """The files whose content it holds."""
    _aircraft_object: Aircraft | None = dataclasses.field(default=None, compare=False, repr=False)
    """It takes the place of `aircraft`, if a user gave one."""

    def simulator(self) -> "Simulator":
        """Build the simulator, with the aircraft trimmed and an autopilot designed for it.

        Raises `InputError` if the aircraft cannot fly the route.
        """
        from jaxnav.simulation.scenarios._build import build_simulator

        with _plain_numbers():
            return build_simulator(self)

    def navigator(self, method: Method = "covariance-free") -> Navigator:
        """Build a navigator with the scenario's nominal model, sensors and `[navigation]` table.

        `method` is the name of a built-in method, or a subclass of `Navigator`. Its model has none
        of the errors that a campaign's members draw: `draw_model_errors` gives those.
        """
        from jaxnav.simulation.scenarios._navigation import build_navigators

        kind = find_method(method)
        self._require_sensors(kind)
        with _plain_numbers():
            return build_navigators(self, self.simulator(), [kind])[0]

    def model_uncertainty(self) -> "ModelUncertainty":
        """Return the distribution of the model errors that the `[model_errors]` table asks for."""
        from jaxnav.simulation.scenarios._navigation import build_model_uncertainty

        with _plain_numbers():
            return build_model_uncertainty(self, self.simulator())

    def with_aircraft(self, aircraft: str | Path | Aircraft, calmer: bool = False) -> "Scenario":
        """Return the scenario for another aircraft: a built-in one, a file or an `Aircraft`.

        Speeds, distances and test inputs are scaled to it. With `calmer`, a slower aircraft also
        gets less wind. An `Aircraft` with the name of the scenario's own counts as a variant of it,
        which flies the same route and keeps the uncertainty model.
        """
        from jaxnav.simulation.scenarios._scaling import scale_scenario

        return scale_scenario(self, aircraft, calmer)

    @property
    def aircraft_name(self) -> str:
        """The name of the true aircraft."""
        return (self._aircraft_object or self.aircraft).name

    def _true_aircraft(self) -> Aircraft:
        return self._aircraft_object or aircraft_file.build_aircraft(self.aircraft)

    def _require_sensors(self, method: type[Navigator] | Navigator) -> None:
        if "airspeed" in method.needs and not self.file.sensors.pitot:
            raise InputError(
                f"{self.name}: the method '{method.name}' needs airspeed. "
                "Set sensors.pitot = true, or choose another method."
            )

    @property
    def input_paths(self) -> tuple[Path | None, ...]:
        """The files that it reads, which a command must not overwrite."""
        return (*self._read_paths, self._wind_path, self._information_path)

    def _note_paths(self, *paths: Path | None) -> "Scenario":
        read = (path.absolute() for path in paths if path is not None)
        return dataclasses.replace(self, _read_paths=(*self._read_paths, *read))

    @property
    def duration(self) -> int:
        """The length of the flight, in whole seconds."""
        return round(self.file.duration_s)

    @property
    def outages(self) -> tuple[Outage, ...]:
        """The outages that begin within the flight, in seconds, cut off at its end."""
        spans = (span for span in self.file.outages if span.start_s < self.duration)
        return joined(Outage(span.start_s, min(span.end, self.duration)) for span in spans)

    def _warn_of_late_faults(self) -> None:
        """Like outages, faults beyond the end are left out, in silence unless none remains."""
        if self.file.faults and all(fault.start_s >= self.duration for fault in self.file.faults):
            warn(
                f"No fault begins within the {self.duration} s of the flight. Give an earlier "
                "start_s, or a longer --duration."
            )
        fixes = self.file.position_fixes
        if fixes and min(fixes.runs)[0] + in_frames(fixes.delay_s) > in_frames(self.duration):
            warn(
                f"No position fix arrives within the {self.duration} s of the flight. Give earlier "
                "times, or a longer --duration."
            )

    def with_options(
        self,
        duration: float | None = None,
        imu: str | None = None,
        deny: Denial | list[Denial] | None = None,
    ) -> "Scenario":
        """Return the scenario with another duration in seconds, IMU grade or outages."""
        options: dict[str, dict[str, Any]] = {}
        if duration is not None:
            options["--duration"] = {"duration_s": duration}
        if imu is not None:
            options["--imu"] = {"sensors": {"imu": imu}}
        if deny is not None:
            spans = [
                {"start_s": start, "end_s": None if math.isinf(end) else end}
                for start, end in parse_outages(deny)
            ]
            options["--deny"] = {"outages": spans}
        file = self.file
        for option, changes in options.items():
            file = validate(ScenarioFile, _merge(file.model_dump(), changes), option)
        return dataclasses.replace(self, file=file)

    def as_toml(self) -> tuple[str, str]:
        """Return the scenario and its aircraft, each as the text of a complete file.

        An `Aircraft` object has no file, so its name and checksum stand for it.
        """
        scenario, aircraft = (t.model_dump(exclude_none=True) for t in (self.file, self.aircraft))
        if (given := self._aircraft_object) is not None:
            aircraft = {"name": given.name, "python_object_sha256": numbers_sha256(given)}
        return tomli_w.dumps(scenario), tomli_w.dumps(aircraft)


def _plain_numbers() -> contextlib.AbstractContextManager[None]:
    """Building needs those, even inside a `jit`. Outside one, this context only slows it."""
    is_traced = isinstance(jax.device_put(0), jax.core.Tracer)
    return jax.ensure_compile_time_eval() if is_traced else contextlib.nullcontext()


def load_scenario(name: str | Path = "thesis", changes: dict[str, Any] | None = None) -> Scenario:
    """Read and check a scenario.

    Args:
        name: A built-in scenario, or the path of a scenario file.
        changes: Keys to override, nested as in the file: `{"wind": {"horizontal_sigma_m_s": 2}}`.

    Raises:
        InputError: It names the file, the key and the cure.
    """
    path = locate(name, _BUILTIN_FOLDER, "scenario")
    content, origins, chain = _read(path, ())
    changes = changes or {}
    file = validate(ScenarioFile, _merge(content, changes), path)
    origins |= dict.fromkeys(_paths_in(changes), Path())
    with blaming(f"{path}: aircraft"):
        aircraft = aircraft_file.read_aircraft_file(file.aircraft, origins["aircraft"])
    aircraft_path = origins["aircraft"] / os.path.expanduser(file.aircraft)
    scenario = Scenario(path.stem, file, aircraft)._note_paths(*chain, aircraft_path)
    _check_frozen_controls(file, aircraft, path)
    with blaming(f"{path}: controls"):
        scenario = _with_recorded_controls(scenario, origins)
    with blaming(f"{path}: wind.file"):
        scenario = _with_wind_file(scenario, origins.get("wind.file", Path()))
    with blaming(f"{path}: navigation.wind_file"):
        scenario = with_information_file(scenario, origins.get("navigation.wind_file", Path()))
    with blaming(f"{path}: model_errors.coefficients"):
        return _with_uncertainty(scenario, origins["model_errors.coefficients"])


def _check_frozen_controls(file: ScenarioFile, aircraft: AircraftFile, path: Path) -> None:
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
        return scenario
    path = origins["controls.file"] / os.path.expanduser(table.file)
    map = None if table.map is None else origins["controls.map"] / os.path.expanduser(table.map)
    recorded = read_controls(path, map, table.file_start_s or 0.0, len(scenario.aircraft.engines))
    checksum = pinned_sha256(path, table.file_sha256, "file_sha256")
    table = table.model_copy(update={"file_sha256": checksum})
    file = scenario.file.model_copy(update={"controls": table})
    return dataclasses.replace(
        scenario._note_paths(path, map), file=file, _recorded_controls=recorded
    )


def _with_wind_file(scenario: Scenario, beside: Path) -> Scenario:
    table = scenario.file.wind
    if table.file is None:
        return scenario
    path = beside / os.path.expanduser(table.file)
    checksum = pinned_wind_sha256(path, table.file_sha256, "file_sha256")
    table = table.model_copy(update={"file_sha256": checksum})
    file = scenario.file.model_copy(update={"wind": table})
    return dataclasses.replace(scenario, file=file, _wind_path=path.absolute())


def with_information_file(scenario: Scenario, beside: Path) -> Scenario:
    """With `navigation.wind_file` found and pinned."""
    table = scenario.file.navigation
    if table.wind_file is None:
        return dataclasses.replace(scenario, _information_path=None)
    path = beside / os.path.expanduser(table.wind_file)
    file = scenario.file.model_copy(update={"navigation": pin_wind_file(table, path)})
    return dataclasses.replace(scenario, file=file, _information_path=path.absolute())


def _with_uncertainty(scenario: Scenario, beside: Path) -> Scenario:
    name, ours = scenario.file.model_errors.coefficients, scenario.aircraft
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
    file = validate(ScenarioFile, _merge(scenario.file.model_dump(), changes), scenario.name)
    return dataclasses.replace(
        scenario, file=file, _uncertainty=own, _lacks_uncertainty=own is None
    )


def _read(
    path: Path, extending: tuple[Path, ...]
) -> tuple[dict[str, Any], dict[str, Path], tuple[Path, ...]]:
    """A file's keys over its bases', the folder that each path counts from, and all the files."""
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
        return content, origins, (path,)
    with blaming(f"{path}: extends"):
        base_path = locate(
            str(content.pop("extends", _ROOT.stem)), _BUILTIN_FOLDER, "scenario", path.parent
        )
    base, base_origins, bases = _read(base_path, (*extending, path.resolve()))
    validate(ScenarioFile, base, base_path)  # so that a fault is blamed on the file that has it
    return _merge(base, content), base_origins | origins, (path, *bases)


def _paths_in(content: dict[str, Any]) -> set[str]:
    """Which of the keys that may name a file are given."""
    tables = {name: table for name, table in content.items() if isinstance(table, dict)}
    return {*content, *(f"{name}.{key}" for name in tables for key in tables[name])} & _PATH_KEYS


def _merge(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Tables merge key by key; anything else is replaced whole."""
    merged = dict(base)
    for key, value in changes.items():
        if isinstance(value, dict) and key == "imu" and isinstance(base.get(key), str):
            try:
                merged[key] = imu_grade(base[key])  # its name stands for its tables
            except ValueError:
                continue  # validation names the unknown grade
        both_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = _merge(merged[key], value) if both_tables else value
    return merged
