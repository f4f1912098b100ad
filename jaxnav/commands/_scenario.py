"""The scenario that a command's arguments ask for, and the pitfalls in it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from jaxnav._errors import warn
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.commands._settings import with_settings
from jaxnav.navigators._interface import Navigator
from jaxnav.sensors._outages import Denial
from jaxnav.simulation.scenarios._scenario import Scenario, load_scenario


def choose_scenario(
    scenario: str | Path | Scenario,
    aircraft: str | Path | Aircraft | None,
    methods: Sequence[type[Navigator] | Navigator],
    duration: float | None,
    imu: str | None,
    deny: Denial | list[Denial] | None,
    settings: Mapping[str, Any] | None,
) -> Scenario:
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    scenario = with_settings(scenario.with_options(duration, imu, deny), settings or {})
    if aircraft is not None:
        scenario = scenario.with_aircraft(aircraft)
    for method in methods:
        scenario._require_sensors(method)
    return scenario


def warn_of_pitfalls(scenario: Scenario) -> None:
    file = scenario.file
    scenario._warn_of_late_faults()
    if scenario._lacks_uncertainty:
        warn(
            f"The scenario's uncertainty model is not for '{scenario.aircraft_name}', so its "
            'coefficients are taken as exact. Set model_errors.coefficients to "exact", to '
            'a share like "5%", or to a file from '
            f"`jaxnav-sysid uncertainty --aircraft {file.aircraft}`."
        )
    if not scenario.outages:
        warn(
            f"No outage begins within the {scenario.duration} s of the flight, so there is no "
            "drift to report. Give --deny, or a longer --duration."
        )
    elif any(file.wind.steady_m_s[:2]) and file.navigation.wind_in_outage == "decay":
        warn(
            "The wind has a steady part, but its estimate decays to calm in an outage. "
            'Set navigation.wind_in_outage = "hold" to keep it.'
        )
