"""A recorded flight with its outages, on which one method after another is flown and scored."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from jaxnav._errors import warn
from jaxnav.campaign._alerts import warn_of_alerts_in_flight
from jaxnav.campaign.recorded import _scoring as scoring
from jaxnav.campaign.recorded._calibration_bounds import bounds_reached
from jaxnav.campaign.recorded._diagnostics import (
    warn_of_late_airspeed,
    warn_of_mismatches,
    warn_of_outages,
    warn_of_radius,
)
from jaxnav.campaign.recorded._replay import Replay, replay, without_solution
from jaxnav.campaign.recorded._scoring import ScoredTrack
from jaxnav.campaign.recorded._sweep import summarise_sweep, sweep_errors
from jaxnav.commands._methods import MethodWarnings
from jaxnav.commands._run import Progress, part_of
from jaxnav.commands.recorded._baselines import summarise_baseline
from jaxnav.flights._columns import TIME
from jaxnav.flights.frames._actuators import ControlColumn
from jaxnav.flights.frames._recorded_flight import RecordedFlight
from jaxnav.navigators._interface import Navigator
from jaxnav.sensors._outages import Outage


class Trial(NamedTuple):
    """What is the same for every method."""

    flight: RecordedFlight
    first_time: float
    """The time of the log's first row, on its own clock."""
    swept: Sequence[Outage]
    misaligned: bool
    """A sensor seems to point the wrong way, so the model is not to be blamed."""


def fly_methods(
    trial: Trial,
    navigators: Sequence[Navigator],
    baselines: Sequence[Navigator],
    controls: Mapping[str, Sequence[ControlColumn]],
    progress: Progress,
) -> tuple[dict[str, ScoredTrack], dict[str, dict[str, Any]], dict[str, dict[str, Any]]]:
    """Return each method's track and figures, and the baselines' figures.

    A method that raises counts as failed, unless all do.
    """
    flight = trial.flight
    asked = {navigator.name for navigator in navigators}
    further = [each for each in baselines if each.name not in asked]
    flights = len(navigators) + len(further) * bool(flight.outages or trial.swept)
    flown, figures, raised = {}, {}, []
    notes, sweep = MethodWarnings(len(navigators)), (flight._table_with_all_fixes, trial.swept)
    for index, navigator in enumerate(navigators):
        name, part = navigator.name, part_of(progress, index, flights)
        with notes.about(name):
            try:
                replayed = replay(
                    navigator, flight.table, flight._start, controls.get(name), sweep, part
                )
            except Exception as error:
                raised.append(error)
                if len(raised) == len(navigators):
                    raise
                warn(f"It was stopped by {error!r}. Run it alone to see where.")
                replayed = without_solution(flight.table, flight._start, len(trial.swept))
                flown[name], figures[name] = _score(trial, navigator, replayed)
                continue
            flown[name], figures[name] = _score(trial, navigator, replayed)
            _warn_of_method(trial, navigator, replayed, flown[name], figures[name])
    notes.issue()
    warn_of_outages(flight._table_with_all_fixes, flight.outages, flight._start.time)

    simple = {each.name: figures.get(each.name) for each in baselines}
    for index, navigator in zip(range(len(navigators), flights), further, strict=False):
        part = part_of(progress, index, flights)
        replayed = replay(navigator, flight.table, flight._start, None, sweep, part)
        _, simple[navigator.name] = _score(trial, navigator, replayed)
    return flown, figures, {name: summarise_baseline(each) for name, each in simple.items()}


def _warn_of_method(
    trial: Trial,
    navigator: Navigator,
    replayed: Replay,
    scored: ScoredTrack,
    figures: Mapping[str, Any],
) -> None:
    flight, (track, errors, pitot, _) = trial.flight, scored
    warn_of_alerts_in_flight(figures["alerts"])
    warn_of_mismatches(
        track, flight.table, pitot, navigator, figures["calibration"], trial.misaligned
    )
    # A sensor that points the wrong way drives the trim anywhere, and has been named as the cause.
    history = replayed.calibrations.filter(regex="^(?!.*_offset_)" if trial.misaligned else ".")
    for message in bounds_reached(history, track[TIME]):
        warn(message)
    warn_of_radius(track, errors, flight.outages)
    warn_of_late_airspeed(
        flight._table_with_all_fixes, flight.outages, flight._start.time, navigator.needs
    )


def _score(
    trial: Trial, navigator: Navigator, replayed: Replay
) -> tuple[ScoredTrack, dict[str, Any]]:
    flight, table = trial.flight, trial.flight._table_with_all_fixes
    track = replayed.track.assign(log_time_s=replayed.track[TIME] + trial.first_time)
    errors = scoring.gnss_errors(track, table)
    sweep = sweep_errors(replayed, table, trial.swept) if trial.swept else None
    figures = scoring.summarise_flight(track, errors, flight.outages) | {
        "sweep": None if sweep is None else summarise_sweep(sweep),
        "calibration": scoring.calibration(track, replayed.calibrations, flight.outages),
        "aircraft": navigator.aircraft.name if "controls" in navigator.needs else None,
    }
    return ScoredTrack(track, errors, scoring.pitot_airspeed(track, table), sweep), figures
