"""A recorded flight with its outages, on which one method after another is flown and scored."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxnav._errors import warn
from jaxnav.campaign._alerts import warn_of_alerts_in_flight
from jaxnav.campaign._track import RADIUS
from jaxnav.campaign.recorded import _scoring as scoring
from jaxnav.campaign.recorded._calibration_bounds import bounds_reached
from jaxnav.campaign.recorded._diagnostics import (
    warn_of_late_airspeed,
    warn_of_mismatches,
    warn_of_outages,
    warn_of_radius,
)
from jaxnav.campaign.recorded._radius_calibration import RadiusCalibration
from jaxnav.campaign.recorded._replay import Replay, replay, without_solution
from jaxnav.campaign.recorded._scoring import ScoredTrack, SmoothedTrack
from jaxnav.campaign.recorded._smoothing import smooth_track, spread_closing_error
from jaxnav.campaign.recorded._sweep import summarise_sweep, sweep_errors
from jaxnav.campaign.recorded._truth import Truth
from jaxnav.commands._methods import MethodWarnings
from jaxnav.commands._run import Progress, part_of
from jaxnav.commands.recorded._baselines import summarise_baseline
from jaxnav.flights._columns import TIME
from jaxnav.flights.frames._actuators import ControlColumn
from jaxnav.flights.frames._recorded_flight import RecordedFlight
from jaxnav.navigators._interface import Navigator
from jaxnav.sensors._outages import Outage, within


class Trial(NamedTuple):
    """What is the same for every method."""

    flight: RecordedFlight
    truth: Truth
    first_time: float
    """The time of the log's first row, on its own clock."""
    swept: Sequence[Outage]
    misaligned: bool
    """A sensor seems to point the wrong way, so the model is not to be blamed."""
    controls: Mapping[str, Sequence[ControlColumn]]
    """Those of each method that flies the aircraft's model, by its name."""
    calibration: RadiusCalibration | None
    """Of the methods' radii. The baselines go without."""
    smooth: bool
    """The first method's track is also to be smoothed."""


class Outcome(NamedTuple):
    """By the name of each method, or of each baseline."""

    flown: dict[str, ScoredTrack]
    figures: dict[str, dict[str, Any]]
    baselines: dict[str, dict[str, Any]]
    smoothed: SmoothedTrack | None


def fly_methods(
    trial: Trial,
    navigators: Sequence[Navigator],
    baselines: Sequence[Navigator],
    progress: Progress,
) -> Outcome:
    """A method that raises counts as failed, unless all do."""
    flight, controls = trial.flight, trial.controls
    asked = {navigator.name for navigator in navigators}
    further = [each for each in baselines if each.name not in asked]
    denied = bool(trial.truth.withheld or trial.truth.missing or trial.swept)
    flights = len(navigators) + len(further) * denied
    flown, figures, raised, smoothed = {}, {}, [], None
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
            own = replayed.track
            if trial.calibration is not None:
                replayed = _calibrate(trial, trial.calibration, navigator, replayed)
            flown[name], figures[name] = _score(trial, navigator, replayed)
            _warn_of_method(trial, navigator, replayed, flown[name], figures[name])
            if trial.smooth and index == 0:
                smoothed, figures[name]["smoothed"] = _smooth(trial, own)
    notes.issue()
    warn_of_outages(flight._table_with_all_fixes, trial.truth.withheld, flight._start.time)

    simple = {each.name: figures.get(each.name) for each in baselines}
    for index, navigator in zip(range(len(navigators), flights), further, strict=False):
        part = part_of(progress, index, flights)
        replayed = replay(navigator, flight.table, flight._start, None, sweep, part)
        _, simple[navigator.name] = _score(trial, navigator, replayed)
    scores = {name: summarise_baseline(each) for name, each in simple.items()}
    return Outcome(flown, figures, scores, smoothed)


def _smooth(
    trial: Trial, track: pd.DataFrame
) -> tuple[SmoothedTrack | None, dict[str, Any] | None]:
    """From a track with the method's own radius: a calibration holds only for real time."""
    if track["failure"].any():
        warn("--smooth: a track that has failed cannot be smoothed, so none is written.")
        return None, None
    track, truth = track.assign(log_time_s=track[TIME] + trial.first_time), trial.truth
    best, linear = (
        each(track, trial.flight.table) for each in (smooth_track, spread_closing_error)
    )
    smoothed = SmoothedTrack(best, *(scoring.track_errors(each, truth) for each in (best, linear)))
    warn_of_radius(best, smoothed.errors, truth, "smoothed")
    # The baseline has no radius of its own.
    linear = linear.drop(columns=RADIUS, errors="ignore")
    return smoothed, scoring.summarise_smoothing(best, smoothed.errors, truth) | {
        "linear_baseline": scoring.summarise_smoothing(linear, smoothed.linear_errors, truth)
    }


def _calibrate(
    trial: Trial, calibration: RadiusCalibration, navigator: Navigator, replayed: Replay
) -> Replay:
    """The radius of the track, and that of each outage of the sweep."""
    track, swept = calibration.apply(replayed.track, navigator.name), dict(replayed.swept)
    times, timeout, radii = replayed.swept_times, float(navigator.settings.gnss_timeout), []
    for member, (start, end) in enumerate(trial.swept):
        rows = {TIME: times, "gnss_denied": within(times, [(start + timeout, end)])}
        rows |= {name: values[:, member] for name, values in replayed.swept.items()}
        radii.append(calibration.apply(pd.DataFrame(rows), navigator.name)[RADIUS])
    return replayed._replace(
        track=track, swept=swept | ({RADIUS: np.transpose(radii)} if radii else {})
    )


def _warn_of_method(
    trial: Trial,
    navigator: Navigator,
    replayed: Replay,
    scored: ScoredTrack,
    figures: Mapping[str, Any],
) -> None:
    flight, track = trial.flight, scored.track
    warn_of_alerts_in_flight(figures["alerts"])
    has_model, learnt = navigator.name in trial.controls, figures["calibration"]
    warn_of_mismatches(
        track, flight.table, scored.pitot, navigator, has_model, learnt, trial.misaligned
    )
    # A sensor that points the wrong way drives the trim anywhere, and has been named as the cause.
    history = replayed.calibrations.filter(regex="^(?!.*_offset_)" if trial.misaligned else ".")
    for message in bounds_reached(history, track[TIME]):
        warn(message)
    warn_of_radius(track, scored.errors, trial.truth)
    warn_of_late_airspeed(
        flight._table_with_all_fixes, trial.truth.withheld, flight._start.time, navigator.needs
    )


def _score(
    trial: Trial, navigator: Navigator, replayed: Replay
) -> tuple[ScoredTrack, dict[str, Any]]:
    flight, table = trial.flight, trial.flight._table_with_all_fixes
    track = replayed.track.assign(log_time_s=replayed.track[TIME] + trial.first_time)
    sweep = sweep_errors(replayed, table, trial.swept) if trial.swept else None
    scored = ScoredTrack(
        track,
        scoring.track_errors(track, trial.truth),
        scoring.closing_misses(track, trial.truth),
        scoring.pitot_airspeed(track, table),
        sweep,
        scoring.judge_position_fixes(track, flight.table),
    )
    figures = scoring.summarise_flight(scored, trial.truth) | {
        "sweep": None if sweep is None else summarise_sweep(sweep),
        "calibration": scoring.calibration(track, replayed.calibrations, trial.truth.withheld),
        "aircraft": navigator.aircraft.name if navigator.name in trial.controls else None,
        "smoothed": None,
    }
    return scored, figures
