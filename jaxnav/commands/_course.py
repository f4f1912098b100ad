"""What `budget` and `drift_gradient` have in common: one method, flown to an outage's end."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jaxnav._errors import InputError
from jaxnav.campaign._alerts import warn_of_alerts_in_campaign
from jaxnav.campaign._campaign import build_campaign
from jaxnav.campaign._statistics import longest_outage
from jaxnav.campaign.gradients._tangents import Course, Outcome
from jaxnav.commands._scenario import chosen_scenario, warn_of_doubts
from jaxnav.commands._settings import with_settings
from jaxnav.navigators._interface import Navigator
from jaxnav.navigators.model._covariance_free import CovarianceFree
from jaxnav.sensors._outages import Denial, Outage
from jaxnav.simulation.scenarios._scenario import Scenario

BLOCK_SIZE = 16
"""Each member carries many tangents, so a larger block leaves the cache."""


def prepared(
    scenario: str | Path | Scenario,
    method: type[Navigator],
    aircraft: str | Path | None,
    options: tuple[float | None, str | None, Denial | list[Denial] | None],
    settings: Mapping[str, Any] | None,
) -> tuple[Scenario, Outage]:
    """The scenario with its duration, IMU and outages, and the outage whose drift counts."""
    loaded = chosen_scenario(scenario, aircraft, [method], *options, settings)
    if method is CovarianceFree and not loaded.file.navigation.spoofing_alarm:
        # It costs twice as much as the solution, which it does not touch.
        loaded = with_settings(loaded, {"add_on_covariance": False})
    outage = longest_outage(loaded)
    if outage is None or math.floor(outage.end) <= outage.start:
        raise InputError(
            f"{loaded.name}: no outage lasts a second within the {loaded.duration} s of the "
            "flight, so there is no drift to differentiate. Give --deny, or a longer --duration."
        )
    warn_of_doubts(loaded)
    return loaded, outage


def course_of(scenario: Scenario, method: type[Navigator], seed: int, outage: Outage) -> Course:
    campaign = build_campaign(scenario, [method])
    return Course(campaign, seed, scenario.outages, math.floor(outage.end))


def warn_of_alerts(outcome: Outcome, method: type[Navigator]) -> None:
    alerts = {name: {"members": int(raised.sum())} for name, raised in outcome.alerted.items()}
    methods = {method.name: {"alerts": alerts}}
    warn_of_alerts_in_campaign({"members": len(outcome.failure), "methods": methods})
