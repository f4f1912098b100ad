"""The scenario that a command's arguments ask for, and the pitfalls in it."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

from jaxnav._errors import InputError, suggestion, warn
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.campaign.missions._geography import warn_of_route
from jaxnav.commands._methods import find_navigators
from jaxnav.commands._settings import with_settings
from jaxnav.navigators._interface import Navigator
from jaxnav.navigators._methods import METHOD_NAMES, Method, find_navigator
from jaxnav.sensors._outages import Denial
from jaxnav.simulation.missions._schema import Jamming
from jaxnav.simulation.scenarios._loading import load_scenario
from jaxnav.simulation.scenarios._scenario import Scenario
from jaxnav.simulation.scenarios._schema import FIRST, TRUTH


def choose_scenario(
    scenario: str | Path | Scenario,
    aircraft: str | Path | Aircraft | None,
    duration: float | None,
    imu: str | Path | None,
    deny: Denial | list[Denial] | None,
    settings: Mapping[str, Any] | None,
    jam: Jamming | list[Jamming] | None = None,
) -> Scenario:
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    # What is set is meant for this aircraft. The options come first, and may spare it the scaling.
    scenario = scenario.with_options(duration, imu, deny, jam)
    if aircraft is not None:
        scenario = scenario.with_aircraft(aircraft)
    return with_settings(scenario, settings or {})


def choose_methods(
    scenario: Scenario,
    methods: Sequence[Method | Navigator] | None,
    steer_by: Method | Navigator | None,
    default: Sequence[Method] = (),
) -> tuple[Scenario, list[type[Navigator] | Navigator]]:
    """Return the methods to fly, and the scenario with the name of the one that steers.

    That one is added if it is not among `methods`, and stands for them if they are None.
    """
    source = f"{scenario.name}: steer_by" if steer_by is None else "--steer-by"
    steer_by = scenario.file.steer_by if steer_by is None else steer_by
    navigators = [] if methods is None else find_navigators(methods)
    name = steer_by if isinstance(steer_by, str | None) else find_navigator(steer_by).name
    if name not in (None, TRUTH, FIRST, *(each.name for each in navigators)):
        if isinstance(steer_by, str) and name not in METHOD_NAMES:
            hint = suggestion(steer_by, [*METHOD_NAMES, TRUTH])
            raise InputError(f"{source}: unknown method '{name}'. {hint}")
        navigators.append(find_navigator(cast("Method | Navigator", steer_by)))
    navigators = navigators or [find_navigator(each) for each in default]
    for method in navigators:
        scenario._require_sensors(method)
    if name == FIRST:
        name = navigators[0].name if navigators else None
    file = scenario.file.model_copy(update={"steer_by": None if name == TRUTH else name})
    return dataclasses.replace(scenario, file=file), navigators


def default_method(scenario: Scenario) -> str:
    """A mission gets the method that needs no choices, and any other flight that of the thesis."""
    return "covariance-free" if scenario.file.mission is None else "adaptive"


def warn_of_mission(scenario: Scenario) -> None:
    """Say what was assumed about a mission, and what would keep it from getting home."""
    if (mission := scenario.file.mission) is None:
        return
    source = mission.source or scenario.name
    for note in mission.notes:
        warn(f"{source}: {note}")
    if scenario.duration < (planned := scenario._plan().seconds):
        warn(
            f"{source}: takes about {planned:,.0f} s, but the flight ends after "
            f"{scenario.duration:,} s. Give a longer --duration, or none."
        )
    if mission.on_gnss_loss == "leave" and any(
        x.end >= scenario.duration for x in scenario.outages
    ):
        warn(
            "The outage lasts to the end, so an aircraft that leaves to find GNSS flies away for "
            "good. Deny GNSS in jammed areas instead, or give the outage an end."
        )
    if mission.source and "aircraft" in scenario._unset:
        warn(
            f"No aircraft is named, so '{scenario.aircraft_name}' flies {source}. Give yours with "
            "--aircraft. `jaxnav-sysid guess` writes one from four numbers."
        )


def warn_of_pitfalls(scenario: Scenario) -> None:
    file = scenario.file
    scenario._warn_of_late_faults()
    warn_of_mission(scenario)
    warn_of_route(scenario)
    if scenario._lacks_uncertainty:
        warn(
            f"The scenario's uncertainty model is not for '{scenario.aircraft_name}', so its "
            'coefficients are taken as exact. Set model_errors.coefficients to "exact", to '
            'a share like "5%", or to a file from '
            f"`jaxnav-sysid uncertainty --aircraft {file.aircraft}`."
        )
    if not scenario.outages and not file.jammed_areas:
        warn(
            f"No outage begins within the {scenario.duration} s of the flight, so there is no "
            "drift to report. Give --deny, or a longer --duration."
        )
    elif any(file.wind.steady_m_s[:2]) and file.navigation.wind_in_outage == "decay":
        warn(
            "The wind has a steady part, but its estimate decays to calm in an outage. "
            'Set navigation.wind_in_outage = "hold" to keep it.'
        )
