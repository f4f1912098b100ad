"""A scenario: the checked recipe for a simulator and its navigators."""

import contextlib
import dataclasses
import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jax
import tomli_w

from jaxnav._errors import InputError, warn
from jaxnav.aircraft import _file as aircraft_file
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._schema import AircraftFile
from jaxnav.aircraft._uncertainty import Uncertainty
from jaxnav.navigators._interface import Navigator
from jaxnav.navigators._methods import Method, find_method
from jaxnav.sensors._outages import Denial, Outage, joined, parse_outages
from jaxnav.simulation._fingerprint import numbers_sha256
from jaxnav.simulation.missions._plan import Plan
from jaxnav.simulation.missions._schema import Jamming, parse_areas
from jaxnav.simulation.scenarios._control_sources import Channels
from jaxnav.simulation.scenarios._fix_schema import in_frames
from jaxnav.simulation.scenarios._schema import ScenarioFile

if TYPE_CHECKING:
    from jaxnav.simulation._model_errors import ModelUncertainty
    from jaxnav.simulation._simulator import Simulator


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
    _origins_of_controls: tuple[tuple[str, Path], ...] = dataclasses.field(
        default=(), compare=False, repr=False
    )
    """The folders that `controls.file` and `controls.map` count from."""
    _wind_path: Path | None = dataclasses.field(default=None, compare=False, repr=False)
    _information_path: Path | None = dataclasses.field(default=None, compare=False, repr=False)
    """These two are `wind.file` and `navigation.wind_file`, which are read for each flight."""
    _read_paths: tuple[Path, ...] = dataclasses.field(default=(), compare=False, repr=False)
    """The files whose content it holds."""
    _aircraft_object: Aircraft | None = dataclasses.field(default=None, compare=False, repr=False)
    """It takes the place of `aircraft`, if a user gave one."""
    _unset: frozenset[str] = dataclasses.field(default=frozenset(), compare=False, repr=False)
    """The keys that only `thesis` sets. A mission fits its duration and its outage to itself."""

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

        Speeds, distances and test inputs are scaled to it, but a mission and a route among jammed
        areas stay as they are. With `calmer`, a slower aircraft also
        gets less wind. An `Aircraft` with the name of the scenario's own counts as a variant of it,
        which flies the same route and keeps the uncertainty model.
        """
        from jaxnav.simulation.scenarios._scaling import scale_scenario

        return scale_scenario(self, aircraft, calmer)

    @property
    def aircraft_name(self) -> str:
        """The name of the true aircraft."""
        return (self._aircraft_object or self.aircraft).name

    def _plan(self) -> Plan:
        """The route, as a mission for this aircraft."""
        given, route = self._aircraft_object, self.file.route
        speed = given.cruise_airspeed if given else self.aircraft.envelope.cruise_airspeed_m_s
        return Plan.of(route.waypoints, float(speed), route.bank_limit_deg)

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
        imu: str | Path | None = None,
        deny: Denial | list[Denial] | None = None,
        jam: Jamming | list[Jamming] | None = None,
    ) -> "Scenario":
        """Return the scenario with another duration in seconds, IMU, outages or jammed areas."""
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
        if jam is not None:
            options["--jam"] = {"jammed_areas": parse_areas(jam)}
        scenario = self
        for option, changes in options.items():
            scenario = scenario.with_changes(changes, option)
        return scenario

    def with_changes(self, changes: Mapping[str, Any], source: str | None = None) -> "Scenario":
        """Return the scenario with other values for any of its keys.

        Args:
            changes: The keys, nested as in the file or dotted: `{"wind.steady_m_s": [3, 0, 0]}`.
                "outages[2].start_s" is of a list's second entry, and "outages.start_s" of all.
                Paths count from the working folder. `aircraft` acts like `with_aircraft`.
            source: What an error message blames, in place of the scenario's name.
        """
        from jaxnav.simulation.scenarios._loading import change_scenario

        return change_scenario(self, dict(changes), source or self.name)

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
