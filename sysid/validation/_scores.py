"""How well free flight was predicted, and whether the model or the air is to blame."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sysid.validation._free_flight import SIGNALS, FreeFlight
from sysid.validation._manoeuvres import median_airspeed
from sysid.validation._statistics import Theil, average_segments, theil_inequality

# A coefficient up to this is commonly taken for good agreement.
_GOOD_THEIL = 0.3
# The signals by which the response to the controls is judged, and the surface that each answers.
_RESPONSES = {"roll rate": "aileron", "pitch rate": "elevator", "yaw rate": "rudder"}
_RESPONSES |= {"specific force z": "elevator"}
_AIRSPEED = "forward air velocity"
# Gusts come in patches, and draw an autopilot's answer, so they alone may make the mean square
# error this many times greater in manoeuvres than between them.
_PATCHY = 2.0
# A model is poor whose own RMS error is this share of the response, or whose whole error
# is this many times that of holding the mean. An airspeed is judged so beyond this share of itself.
_POOR_RESPONSE, _POOR_RATIO, _POOR_AIRSPEED = 0.5, 2.0, 0.1
_POOR_RUNAWAYS = 0.05
# An own RMS error below these shares of the response and of the airspeed is not worth a word.
_FAIR_RESPONSE, _FAIR_AIRSPEED = 0.2, 0.02
# An axis is not graded if its rate and its error stay below this share of the liveliest rate.
_STILL = 0.1
_LEAST_SAMPLES = 25


class Score(NamedTuple):
    """The errors of one signal in its unit. They are not finite if a prediction was not.

    Attributes:
        rms: The RMS error of the model.
        mean_held_rms: That of holding the measured mean of each segment.
        first_held_rms: That of holding its first sample.
        theil: Theil's coefficient about the mean of each segment, with its shares.
        manoeuvre_rms: The model's error in the manoeuvres, or NaN if there are none.
        quiet_rms: The model's error between the manoeuvres.
    """

    rms: float
    mean_held_rms: float
    first_held_rms: float
    theil: Theil
    manoeuvre_rms: float
    quiet_rms: float


class Judgement(NamedTuple):
    """The rates, the normal force and the airspeed, sorted by how well they were predicted.

    Attributes:
        good: Those whose Theil coefficient is at most 0.3. The airspeed is good within 10 %,
            unless it is off by over 2 % and a refit removes a third of that.
        disturbed: Those whose error is about as large between the manoeuvres as in them, and
            which a refit does not mend, so that gusts or noise cause it.
        fair: Those in which the model's own error shows, but is less than half of the response.
        untested: Those with a notable error, in a flight without manoeuvres to show its cause.
        poor: Those that the model gets wrong.
        runaways: The number of segments in which the model ran away.
    """

    good: list[str]
    disturbed: list[str]
    fair: list[str]
    untested: list[str]
    poor: list[str]
    runaways: int


def score_predictions(flights: Sequence[FreeFlight]) -> dict[str, Score]:
    """Score each of `SIGNALS` that was measured, over all these flights together."""
    starts = np.cumsum([0, *(len(each.segment) for each in flights)])
    segment = np.concatenate([x.segment + at for x, at in zip(flights, starts, strict=False)])
    manoeuvring = np.zeros(len(segment), dtype=bool)
    for flight, start in zip(flights, starts, strict=False):
        for each in flight.manoeuvres:
            manoeuvring[start:][each.frames] = True
    scores = {}
    for name in SIGNALS:
        measured, predicted = np.hstack([each.signal(name) for each in flights])
        if (known := ~np.isnan(measured)).any():
            scores[name] = _score(*(x[known] for x in (measured, predicted, segment, manoeuvring)))
    return scores


def judge_predictions(
    flights: Sequence[FreeFlight], refitted: Sequence[FreeFlight] | None = None
) -> Judgement:
    """Tell a model that predicts badly from one that flew through turbulence.

    Gusts cause the same error whatever the controls do, also under an autopilot. A wrong model
    causes an error that grows with the inputs, or that a refit removes.

    The model's own mean square error is taken as that in the median manoeuvre of the signal's
    surface, less twice that between manoeuvres, or as what the refit removes if that is more. Both
    are lower bounds, so a modest error of the model can pass for gusts. An axis that hardly moves
    gets no grade. A model that runs away in over 5 % of the segments is poor.

    Args:
        flights: The model's free flights.
        refitted: The same flights, flown by a model that was fitted to them.
    """
    scores, runaways = score_predictions(flights), sum(each.runaways for each in flights)
    best = scores if refitted is None else score_predictions(refitted)

    def grade(name: str) -> str:
        return _grade(scores[name], best[name], _measure_growth(flights, name, scores[name]))

    grades = {name: grade(name) for name in _RESPONSES if name in scores}
    rates = {name: scores[name] for name in grades if name.endswith(" rate")}
    still = _STILL * max((each.mean_held_rms for each in rates.values()), default=0.0)
    for name, score in rates.items():
        if score.rms < still and score.mean_held_rms < still and grades[name] != "good":
            del grades[name]
    if _AIRSPEED in scores:
        speed = float(np.median([median_airspeed(each.data) for each in flights]))
        error, least = scores[_AIRSPEED].rms, best[_AIRSPEED].rms
        # An autopilot holds the airspeed so well that its variation is no measure of a small
        # error. A large one may still come from gusts, if the aircraft is slow.
        if error <= _POOR_AIRSPEED * speed:
            grades["airspeed"] = (
                "fair" if error > max(_FAIR_AIRSPEED * speed, 1.5 * least) else "good"
            )
        else:
            grades["airspeed"] = grade(_AIRSPEED).replace("good", "fair")
    if runaways > _POOR_RUNAWAYS * sum(len(each.lengths_s) for each in flights):
        grades["airspeed"] = "poor"
    good, disturbed, fair, untested, poor = (
        [name for name in grades if grades[name] == kind] for kind in Judgement._fields[:-1]
    )
    return Judgement(good, disturbed, fair, untested, poor, runaways)


@np.errstate(all="ignore")
def _score(
    measured: np.ndarray, predicted: np.ndarray, segment: np.ndarray, manoeuvring: np.ndarray
) -> Score:
    def rms(errors: np.ndarray, least: int = 1) -> float:
        return float(np.sqrt(np.mean(errors**2))) if len(errors) >= least else math.nan

    errors, variation = measured - predicted, measured - average_segments(measured, segment)
    _, first, index = np.unique(segment, return_index=True, return_inverse=True)
    return Score(
        rms(errors),
        rms(variation),
        rms(measured - measured[first][index]),
        theil_inequality(measured, predicted, segment),
        rms(errors[manoeuvring], _LEAST_SAMPLES),
        rms(errors[~manoeuvring], _LEAST_SAMPLES),
    )


@np.errstate(all="ignore")
def _measure_growth(flights: Sequence[FreeFlight], name: str, score: Score) -> float:
    """Return by what share of the response the mean square error grows in a typical manoeuvre.

    A pilot who fights a patch of rough air seems to fly a manoeuvre too, and so does a stall. But
    a wrong model is wrong in all of them, so the median counts, weighted by the response.
    """
    found = [(flight, each) for flight in flights for each in flight.manoeuvres]
    shares, weights = [], []
    for flight, each in [x for x in found if x[1].surface == _RESPONSES.get(name)] or found:
        measured, errors = flight.signal(name)[0][each.frames], flight.errors(name)[each.frames]
        known = ~np.isnan(measured)
        if known.sum() >= _LEAST_SAMPLES and (variance := measured[known].var()) > 0:
            shares.append((np.mean(errors[known] ** 2) - _PATCHY * score.quiet_rms**2) / variance)
            weights.append(variance * known.sum())
    if not shares:
        return math.nan
    return float(np.quantile(shares, 0.5, weights=weights, method="inverted_cdf"))


@np.errstate(all="ignore")
def _grade(score: Score, refitted: Score, growth: float) -> str:
    if not score.rms <= _POOR_RATIO * score.mean_held_rms:
        return "poor"
    if score.theil.coefficient <= _GOOD_THEIL:
        return "good"
    # Two lower bounds of the model's own mean square error, as shares of the signal's variance.
    own = np.fmax(growth, np.divide(score.rms**2 - refitted.rms**2, score.mean_held_rms**2))
    if own > _FAIR_RESPONSE**2:
        return "poor" if own > _POOR_RESPONSE**2 else "fair"
    return "untested" if math.isnan(growth) else "disturbed"
