"""A scenario that was written for one aircraft, scaled to another."""

import dataclasses
import itertools
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxnav._errors import InputError
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._file import read_aircraft_file
from jaxnav.aircraft._trim import LINEAR_STATES, linearise, trim
from jaxnav.files._schema import validate
from jaxnav.kernels._kernel import freeze_functions
from jaxnav.simulation.scenarios._loading import fit_defaults, with_own_errors
from jaxnav.simulation.scenarios._scenario import Scenario
from jaxnav.simulation.scenarios._schema import OWN, ScenarioFile
from jaxnav.simulation.scenarios._steering_schema import (
    ControlsTable,
    Manoeuvre,
    Waypoint,
    shortest_input,
)

# A speed is flown if it leaves room to climb and to turn.
_MOST_THROTTLE, _MOST_ALPHA_SHARE = 0.85, 0.4
_LARGEST_INPUT_SHARE = 0.5


class Response(NamedTuple):
    """To one control."""

    gain: float
    """The steady roll rate, angle of attack or sideslip for each radian."""
    frequency: float
    """Of the mode that it excites, in rad/s."""


def scale_scenario(scenario: Scenario, aircraft: str | Path | Aircraft, calmer: bool) -> Scenario:
    """Speeds and distances follow the cruise speed, so each leg takes as long as before.

    Inputs are sized for the same response, and timed for the new aircraft's modes. A slower
    aircraft climbs less and, if `calmer`, waits for less wind. Faults belong to the sensors, so
    they keep their times and sizes.
    """
    if isinstance(aircraft, Aircraft):
        # A stored scenario must not be flown again with a file that merely has this name.
        name, is_same = f"{aircraft.name}, an object", aircraft.name == scenario.aircraft_name
        scaled = dataclasses.replace(scenario, _aircraft_object=freeze_functions(aircraft))
    else:
        name, aircraft_file = str(aircraft), read_aircraft_file(aircraft)
        is_same = aircraft_file == scenario.aircraft and scenario._aircraft_object is None
        scaled = dataclasses.replace(
            scenario._note_paths(Path(aircraft)), aircraft=aircraft_file, _aircraft_object=None
        )
    content: dict[str, Any] = scenario.file.model_dump() | {"aircraft": name}
    if not is_same:
        old, new = scenario._true_aircraft(), scaled._true_aircraft()
        route = scenario.file.route
        if scenario.file.mission is None and not scenario.file.jammed_areas:
            content["route"]["waypoints"] = _route(route.waypoints, route.ground_height_m, old, new)
        if calmer:
            wind, share = content["wind"], min(_speed_ratio(old, new), 1)
            for key in ("horizontal_sigma_m_s", "vertical_sigma_m_s"):
                wind[key] = round(wind[key] * share, 3)
        before = after = dict[str, Response]()
        if scenario.file.manoeuvres or scenario.file.controls is not None:
            before, after = (_responses(each, route.waypoints[0].height_m) for each in (old, new))
        content["manoeuvres"] = [
            _input(each, before[each.surface], after[each.surface], new)
            for each in scenario.file.manoeuvres
            if after[each.surface].gain != 0
        ]
        if scenario.file.controls is not None:
            content["controls"]["script"] = _script(
                scenario.name, scenario.file.controls, before, after, new
            )
        for fault in content["faults"]:
            fault["control"] = _nearest_control(fault["control"], len(new.engines))
    file = validate(ScenarioFile, content, f"{scenario.name}, scaled to {name}")
    scaled = fit_defaults(
        dataclasses.replace(scaled, file=file, _unset=scaled._unset - {"aircraft"})
    )
    if is_same or not file.model_errors.names_a_model:
        return scaled
    model, has_file = scenario._uncertainty, scaled._aircraft_object is None
    suits = has_file and model is not None and model.suits(scaled.aircraft)
    return scaled if suits and file.model_errors.coefficients != OWN else with_own_errors(scaled)


def _nearest_control(name: str | None, engines: int) -> str | None:
    """The last engine stands in for one that the aircraft lacks."""
    if name is None or not name.startswith("throttle_"):
        return name
    return f"throttle_{min(int(name.removeprefix('throttle_')), engines)}"


def _speed_ratio(old: Aircraft, new: Aircraft) -> float:
    return float(new.cruise_airspeed / old.cruise_airspeed)


def _route(
    waypoints: tuple[Waypoint, ...], ground: float, old: Aircraft, new: Aircraft
) -> list[dict[str, float]]:
    ratio, first = _speed_ratio(old, new), waypoints[0]
    latitude, longitude, scaled = first.latitude_deg, first.longitude_deg, []
    for previous, point in zip((first, *waypoints), waypoints, strict=False):
        height = max(first.height_m + min(ratio, 1) * (point.height_m - first.height_m), ground + 1)
        wanted = point.airspeed_m_s or float(old.cruise_airspeed)
        airspeed = _flyable(new, ratio * wanted, height)
        eastward = (point.longitude_deg - previous.longitude_deg + 180) % 360 - 180
        latitude += airspeed / wanted * (point.latitude_deg - previous.latitude_deg)
        longitude += airspeed / wanted * eastward
        scaled.append(
            {
                "latitude_deg": round(latitude, 5),
                "longitude_deg": round((longitude + 180) % 360 - 180, 5),
                "height_m": round(height, 1),
                "airspeed_m_s": round(airspeed, 2),
            }
        )
    return scaled


def _flyable(aircraft: Aircraft, airspeed: float, height: float) -> float:
    """The nearest speed to this one, on the way to the cruise speed, that leaves some margin."""
    cruise = float(aircraft.cruise_airspeed)
    for candidate in np.linspace(airspeed, cruise, 10, endpoint=False):
        try:
            level = trim(aircraft, candidate, height)
        except InputError:
            continue
        steepest = _MOST_ALPHA_SHARE * aircraft.alpha_limits[1]
        if level.controls[-1] <= _MOST_THROTTLE and level.alpha <= steepest:
            return float(candidate)
    return cruise


def _responses(aircraft: Aircraft, height: float) -> dict[str, Response]:
    speed = float(aircraft.cruise_airspeed)
    dynamics, control = linearise(aircraft, trim(aircraft, speed, height))

    def response(column: int, states: str) -> Response:
        rows = [LINEAR_STATES.index(state) for state in states]
        own = dynamics[np.ix_(rows, rows)]
        steady = -np.linalg.lstsq(own, control[rows, column])[0][0]
        frequency = abs(np.linalg.det(own)) ** (1 / len(rows))
        return Response(steady / (1 if states == "p" else speed), frequency)

    return {"aileron": response(0, "p"), "elevator": response(1, "wq"), "rudder": response(2, "vr")}


def _deflection(degrees: float, before: Response, after: Response, aircraft: Aircraft) -> float:
    """The one that gives the same response."""
    largest = _LARGEST_INPUT_SHARE * math.degrees(aircraft.surface_limit)
    ratio = before.gain / after.gain if after.gain else 0.0
    return round(float(np.clip(degrees * ratio, -largest, largest)), 2)


def _script(
    source: str,
    table: ControlsTable,
    before: dict[str, Response],
    after: dict[str, Response],
    aircraft: Aircraft,
) -> list[dict[str, Any]]:
    if table.file is not None or (table.script and not table.relative_to_trim):
        raise InputError(
            f"{source}: controls: recorded or absolute controls cannot be scaled to "
            f"'{aircraft.name}'. Write a script with relative_to_trim = true, or name the "
            "aircraft in the scenario to fly them as they are."
        )
    points = [point.model_dump() for point in table.script]
    for point, surface in itertools.product(points, before):
        if (degrees := point[f"{surface}_deg"]) is not None:
            point[f"{surface}_deg"] = _deflection(
                degrees, before[surface], after[surface], aircraft
            )
    return points


def _input(old: Manoeuvre, before: Response, after: Response, aircraft: Aircraft) -> dict[str, Any]:
    duration = old.duration_s
    if old.shape != "sweep":
        # Never longer than it was, or it might run into the next.
        duration *= min(before.frequency / after.frequency, 1)
    return old.model_dump() | {
        "amplitude_deg": _deflection(old.amplitude_deg, before, after, aircraft),
        "duration_s": max(round(float(duration), 1), shortest_input(old.shape)),
    }
