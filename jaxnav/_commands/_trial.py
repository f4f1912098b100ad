"""A recorded flight with its outages, on which one method after another is flown and scored."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from jaxnav._commands._methods import MethodWarnings
from jaxnav._commands._run import Progress, part_of
from jaxnav._errors import warn
from jaxnav.campaign import _scoring as scoring
from jaxnav.campaign._alerts import warn_of_alerts_in_flight
from jaxnav.campaign._doubts import warn_of_doubts, warn_of_late_airspeed, warn_of_outages
from jaxnav.campaign._replay import Replay, replay, without_solution
from jaxnav.campaign._scoring import ScoredTrack
from jaxnav.campaign._sweep import summarise_sweep, sweep_errors
from jaxnav.flights._actuators import ControlColumn
from jaxnav.flights._columns import TIME
from jaxnav.flights._outages import Outage
from jaxnav.navigators._alignment import Start
from jaxnav.navigators._interface import Navigator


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


def fly_methods(
    trial: Trial,
    navigators: Sequence[Navigator],
    controls: Mapping[str, Sequence[ControlColumn]],
    progress: Progress,
) -> tuple[dict[str, ScoredTrack], dict[str, dict[str, Any]]]:
    """Each method's track and figures. One that raises counts as failed, unless all do."""
    flown, figures, raised = {}, {}, []
    doubts, sweep = MethodWarnings(len(navigators)), (trial.table, trial.swept)
    for index, navigator in enumerate(navigators):
        name, part = navigator.name, part_of(progress, index, len(navigators))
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
            track, _, pitot, _ = flown[name]
            warn_of_alerts_in_flight(figures[name]["alerts"])
            warn_of_doubts(track, trial.offered, pitot, navigator, figures[name]["calibration"])
            warn_of_late_airspeed(trial.table, trial.outages, trial.start.time, navigator.needs)
    doubts.issue()
    warn_of_outages(trial.table, trial.outages, trial.start.time)
    return flown, figures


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
