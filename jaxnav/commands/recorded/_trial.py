"""A recorded flight with its outages, on which one method after another is flown and scored."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from jaxnav._errors import warn
from jaxnav.campaign._alerts import warn_of_alerts_in_flight
from jaxnav.campaign.recorded import _scoring as scoring
from jaxnav.campaign.recorded._calibration_bounds import bounds_reached
from jaxnav.campaign.recorded._diagnostics import (
    warn_of_doubts,
    warn_of_late_airspeed,
    warn_of_outages,
    warn_of_radius,
)
from jaxnav.campaign.recorded._replay import Replay, replay, without_solution
from jaxnav.campaign.recorded._scoring import ScoredTrack
from jaxnav.campaign.recorded._sweep import summarise_sweep, sweep_errors
from jaxnav.commands._methods import MethodWarnings
from jaxnav.commands._run import Progress, part_of
from jaxnav.commands.recorded._baselines import summarise_baseline
from jaxnav.flights._airborne import airborne_spans
from jaxnav.flights._columns import TIME
from jaxnav.flights.checks._failing import of_guards
from jaxnav.flights.checks._log import Checked
from jaxnav.flights.frames._actuators import ControlColumn
from jaxnav.flights.frames._alignment import Start
from jaxnav.flights.frames._screening import screen_table
from jaxnav.navigators._interface import Navigator
from jaxnav.sensors._outages import Outage


class Trial(NamedTuple):
    """What is the same for every method."""

    table: pd.DataFrame
    """With all fixes, for the sweep and the scoring."""
    offered: pd.DataFrame
    """Without the fixes of the outages."""
    first_time: float
    """On the log's own clock."""
    start: Start
    outages: Sequence[Outage]
    swept: Sequence[Outage]
    misaligned: bool
    """A sensor seems to point the wrong way, so the model is not to be blamed."""


def screen_offered(offered: pd.DataFrame, checked: Checked) -> pd.DataFrame:
    """Without the fixes of the outages, the guards may step in where the whole log needs none."""
    screened, named = screen_table(offered), {finding.sensor for finding in checked.findings}
    times = checked.log.table[TIME]
    spans = airborne_spans(checked.log.table.assign(**{TIME: times - times.iloc[0]}))
    for finding in of_guards(offered, screened, spans):
        if finding.sensor not in named:
            warn(f"{checked.log.path}: {finding.message}")
    return screened.table


def fly_methods(
    trial: Trial,
    navigators: Sequence[Navigator],
    baselines: Sequence[Navigator],
    controls: Mapping[str, Sequence[ControlColumn]],
    progress: Progress,
) -> tuple[dict[str, ScoredTrack], dict[str, dict[str, Any]], dict[str, dict[str, Any]]]:
    """Each method's track and figures, and the baselines' figures.

    A method that raises counts as failed, unless all do.
    """
    asked = {navigator.name for navigator in navigators}
    further = [each for each in baselines if each.name not in asked]
    flights = len(navigators) + len(further) * bool(trial.outages or trial.swept)
    flown, figures, raised = {}, {}, []
    doubts, sweep = MethodWarnings(len(navigators)), (trial.table, trial.swept)
    for index, navigator in enumerate(navigators):
        name, part = navigator.name, part_of(progress, index, flights)
        with doubts.about(name):
            try:
                replayed = replay(
                    navigator, trial.offered, trial.start, controls.get(name), sweep, part
                )
            except Exception as error:
                raised.append(error)
                if len(raised) == len(navigators):
                    raise
                warn(f"It was stopped by {error!r}. Run it alone to see where.")
                replayed = without_solution(trial.offered, trial.start, len(trial.swept))
                flown[name], figures[name] = _scored(trial, navigator, replayed)
                continue
            flown[name], figures[name] = _scored(trial, navigator, replayed)
            _warn_of_method(trial, navigator, replayed, flown[name], figures[name])
    doubts.issue()
    warn_of_outages(trial.table, trial.outages, trial.start.time)

    simple = {each.name: figures.get(each.name) for each in baselines}
    for index, navigator in zip(range(len(navigators), flights), further, strict=False):
        part = part_of(progress, index, flights)
        replayed = replay(navigator, trial.offered, trial.start, None, sweep, part)
        _, simple[navigator.name] = _scored(trial, navigator, replayed)
    return flown, figures, {name: summarise_baseline(each) for name, each in simple.items()}


def _warn_of_method(
    trial: Trial,
    navigator: Navigator,
    replayed: Replay,
    scored: ScoredTrack,
    figures: Mapping[str, Any],
) -> None:
    track, errors, pitot, _ = scored
    warn_of_alerts_in_flight(figures["alerts"])
    warn_of_doubts(track, trial.offered, pitot, navigator, figures["calibration"], trial.misaligned)
    # A sensor that points the wrong way drives the trim anywhere, and has been named as the cause.
    history = replayed.calibrations.filter(regex="^(?!.*_offset_)" if trial.misaligned else ".")
    for doubt in bounds_reached(history, track[TIME]):
        warn(doubt)
    warn_of_radius(track, errors, trial.outages)
    warn_of_late_airspeed(trial.table, trial.outages, trial.start.time, navigator.needs)


def _scored(
    trial: Trial, navigator: Navigator, replayed: Replay
) -> tuple[ScoredTrack, dict[str, Any]]:
    track = replayed.track.assign(log_time_s=replayed.track[TIME] + trial.first_time)
    errors = scoring.gnss_errors(track, trial.table)
    sweep = sweep_errors(replayed, trial.table, trial.swept) if trial.swept else None
    figures = scoring.summarise_flight(track, errors, trial.outages) | {
        "sweep": None if sweep is None else summarise_sweep(sweep),
        "calibration": scoring.calibration(track, replayed.calibrations, trial.outages),
        "aircraft": navigator.aircraft.name if "controls" in navigator.needs else None,
    }
    return ScoredTrack(track, errors, scoring.pitot_airspeed(track, trial.table), sweep), figures
