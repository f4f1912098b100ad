"""What `budget` and `drift_gradient` have in common: one method, flown to an outage's end."""

import functools
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jaxnav._errors import InputError
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.campaign._alerts import warn_of_alerts_in_campaign
from jaxnav.campaign._statistics import longest_outage
from jaxnav.campaign.executors._dispatch import fly_members
from jaxnav.campaign.gradients._slopes import SlopeJob, Slopes, differentiate
from jaxnav.commands._run import Progress
from jaxnav.commands._scenario import choose_methods, choose_scenario, warn_of_pitfalls
from jaxnav.commands._settings import with_settings
from jaxnav.navigators._interface import Navigator
from jaxnav.navigators.model._covariance_free import CovarianceFree
from jaxnav.sensors._outages import Denial, Outage
from jaxnav.simulation.scenarios._scenario import Scenario
from jaxnav.simulation.scenarios._schema import TRUTH


def choose_outage(
    scenario: str | Path | Scenario,
    method: type[Navigator] | Navigator,
    aircraft: str | Path | Aircraft | None,
    options: tuple[float | None, str | Path | None, Denial | list[Denial] | None],
    settings: Mapping[str, Any] | None,
) -> tuple[Scenario, Outage]:
    """The scenario with its duration, IMU and outages, and the outage whose drift counts."""
    loaded = choose_scenario(scenario, aircraft, *options, settings)
    # The drift is that of one outage in time, which all members share, along the planned route.
    loaded, _ = choose_methods(loaded, [method], TRUTH)
    if loaded.file.jammed_areas:
        raise InputError(
            f"{loaded.name}: jammed_areas: the drift can be differentiated only in an outage in "
            "time. Give `--set jammed_areas=[]` and --deny."
        )
    if loaded.file.mission is not None and "duration_s" in loaded._unset:
        loaded = loaded.with_options(math.ceil(loaded._plan().seconds))
    if method is CovarianceFree and not loaded.file.navigation.spoofing_alarm:
        # It costs twice as much as the solution, which it does not touch.
        loaded = with_settings(loaded, {"add_on_covariance": False})
    outage = longest_outage(loaded)
    if outage is None or math.floor(outage.end) <= outage.start:
        raise InputError(
            f"{loaded.name}: no outage lasts a second within the {loaded.duration} s of the "
            "flight, so there is no drift to differentiate. Give --deny, or a longer --duration."
        )
    warn_of_pitfalls(loaded)
    return loaded, outage


def fly_job(job: SlopeJob, members: int, workers: int, progress: Progress) -> Slopes:
    """Differentiate all members, and warn of any alerts that they raise."""
    found = fly_members(
        functools.partial(differentiate, job), job.ticks, members, workers, progress
    )
    _warn_of_alerts(found, job.campaign.navigators[0].name)
    return found


def _warn_of_alerts(outcome: Slopes, method: str) -> None:
    alerts = {name: {"members": int(raised.sum())} for name, raised in outcome.alerted.items()}
    methods = {method: {"alerts": alerts}}
    warn_of_alerts_in_campaign({"members": len(outcome.failure), "methods": methods})
