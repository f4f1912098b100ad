"""What a fit found, as plain data."""

import math
from typing import Any

import jax
import numpy as np

from jaxnav import InputError
from jaxnav.arrays import correlation_matrix
from jaxnav.campaign import finite_or_none
from jaxnav.earth import SEA_LEVEL_DENSITY
from sysid.data import IMU_OUTPUTS, OUTPUTS
from sysid.estimators import find_disagreements
from sysid.report._envelope import HEIGHT, tabulate_envelope
from sysid.report._fit_problems import warn_of_doubts, warn_of_problems
from sysid.report._modes import summarise_modes
from sysid.report._outcome import FitOutcome
from sysid.report._predictions import summarise_flight, summarise_outputs, summarise_whiteness
from sysid.validation import (
    SIGNALS,
    FreeFlight,
    find_runs,
    judge_predictions,
    predict_flights,
    score_predictions,
)

_PREDICTED = *list(OUTPUTS)[:IMU_OUTPUTS], *list(SIGNALS)[len(OUTPUTS) : -1]
# Estimates that are correlated by more than this can hardly be told apart.
_CONFOUNDED = 0.9
# Frames that counted for less than this are pointed out, as one stretch if only so many seconds
# lie between them.
_ODD_WEIGHT, _ODD_GAP = 2 / 3, 5.0


def summarise_fit(outcome: FitOutcome) -> dict[str, Any]:
    """Describe a fit as data for JSON, and issue an `InputWarning` for whatever makes it doubtful.

    `describe_fit` and `fit_report` also need the keys "aircraft" with its name, "logs" with theirs,
    and "warnings", which the caller adds.

    Returns:
        The summary, with the keys below. Angles are in radians unless a key says otherwise. A
        figure that is unbounded or unknown is None.

        - `problems`, `converged` and `judgement`: what makes the model unsound, whether the search
          settled, and the signals by grade.
        - `seconds`, `held_out_seconds` and `horizon_s`: the flight that was fitted, the flight that
          the first fit left out, and the longest free flight within that.
        - `estimator`, `reason` and `assumed`: which estimator ran, why, and what was assumed.
        - `parameters`, `selection` and `disagreements`: the estimates, the candidate terms, and
          the parameters on which the logs differ.
        - `modes` and `modes_at`: the modes, and their flight condition.
        - `outputs` and `prediction`: the errors of free flight, on the flight left out and on the
          rest. `prediction` has those of the IMU, the air velocity and the pitch angle.
        - `whiteness`: that of the residuals and of free flight.
        - `envelope` and `odd_stretches`: the conditions flown, and the spans that counted for less.
        - `flights`, `sensors` and `trim_offsets`: each log's own parameters, the sensor errors that
          were taken off first, and each later log's control zeros in degrees and thrust in g.
    """
    logs, estimate, flown = outcome.logs, outcome.estimate, predict_outcome(outcome)
    held, fitted = (
        [each.within(mask == side) for each, mask in zip(flown, outcome.held_out, strict=True)]
        for side in (True, False)
    )
    held_s = np.concatenate([each.lengths_s for each in held])
    all_s = np.concatenate([each.lengths_s for each in flown])
    envelope = {
        name: [finite_or_none(x) for x in values.quantile([0.01, 0.5, 0.99])]
        for name, values in tabulate_envelope(logs).items()
    }
    height, untrimmed = _choose_height(outcome, envelope[HEIGHT][1]), None
    try:
        modes = summarise_modes(outcome.aircraft, estimate, height)
    except InputError as error:
        modes, untrimmed = [], str(error)
    summary = {
        "seconds": float(all_s.sum()),
        "held_out_seconds": float(held_s.sum()),
        "horizon_s": float(max(held_s if len(held_s) else all_s)),
        "converged": bool(estimate.converged),
        "estimator": estimate.optimum and estimate.optimum.likelihood.estimator.name,
        "reason": outcome.reason,
        "assumed": list(outcome.assumed),
        "parameters": _summarise_parameters(outcome),
        "selection": [
            {"name": each.name, "chosen": bool(each.chosen), "gain": finite_or_none(each.gain)}
            for each in outcome.selection or ()
        ],
        "prediction": _summarise_prediction(flown, held, fitted),
        "outputs": {"held_out": summarise_outputs(held), "fitted": summarise_outputs(fitted)},
        "judgement": _judge(flown, held),
        "whiteness": summarise_whiteness(estimate.flights, flown),
        "modes": modes,
        "modes_at": {"airspeed_m_s": float(outcome.aircraft.cruise_airspeed), "height_m": height},
        "envelope": envelope,
        "flights": [
            summarise_flight(log.data, fit.values or {}, fit.sigma or {})
            for fit, log in zip(estimate.flights, logs, strict=True)
        ],
        "trim_offsets": [_list_trim(each.values or {}) for each in estimate.flights[1:]],
        "odd_stretches": _find_odd_stretches(outcome),
        "sensors": [{"log": i, **piece} for i, log in enumerate(logs) for piece in log.sensors],
        "disagreements": [
            {"log": int(each.flight), "name": each.name}
            | {key: finite_or_none(getattr(each, key)) for key in ("alone", "others", "sigmas")}
            for each in find_disagreements(estimate)
        ],
    }
    summary["problems"] = warn_of_problems(summary, [log.name for log in logs], untrimmed)
    warn_of_doubts(summary, outcome)
    return summary


def predict_outcome(outcome: FitOutcome) -> list[FreeFlight]:
    """Fly the fit that left some frames out through all the logs."""
    with jax.enable_x64(True):
        aircraft = outcome.validating.aircraft
    return predict_flights(
        aircraft,
        [log.data for log in outcome.logs],
        [each.values or {} for each in outcome.validating.flights],
        apart=outcome.held_out,
    )


def _judge(flown: list[FreeFlight], held: list[FreeFlight]) -> dict[str, Any]:
    """Judge all the flight, since that left out has too few manoeuvres, but heed its airspeed."""
    judgement = judge_predictions(flown)._asdict()
    if "airspeed" in judge_predictions(held).poor:
        for grade in ("good", "disturbed", "fair", "untested", "poor"):
            others = [name for name in judgement[grade] if name != "airspeed"]
            judgement[grade] = others + ["airspeed"] * (grade == "poor")
    return judgement


def _choose_height(outcome: FitOutcome, median: float | None) -> float:
    """Return the median height, or for logs without any the standard one of their density."""
    if median is not None:
        return median
    density = np.median(np.concatenate([x.data.density[x.data.usable] for x in outcome.logs]))
    return float(44_331 * (1 - (density / SEA_LEVEL_DENSITY) ** 0.23497))


def _summarise_parameters(outcome: FitOutcome) -> dict[str, dict[str, Any]]:
    table, rows = outcome.estimate.table(), {}
    correlations = correlation_matrix(np.asarray(outcome.estimate.covariance))
    for (name, row), correlation in zip(table.iterrows(), correlations, strict=True):
        known_from = "fixed" if not row["prior_sigma"] else "data" if row["determined"] else "prior"
        rows[str(name)] = {
            **{key: finite_or_none(row[key]) for key in ("value", "sigma", "prior", "prior_sigma")},
            "unit": outcome.units.get(str(name), "1"),
            "known_from": known_from,
            "confounded_with": {
                table.index[other]: float(correlation[other])
                for other in np.argsort(-np.abs(correlation))
                if abs(correlation[other]) > _CONFOUNDED and table.index[other] != name
            },
        }
    return rows


def _summarise_prediction(
    flown: list[FreeFlight], held: list[FreeFlight], fitted: list[FreeFlight]
) -> dict[str, dict[str, Any]]:
    scores = {"fitted_rms": score_predictions(fitted), "held_out_rms": score_predictions(held)}
    return {
        name: {
            "unit": SIGNALS[name],
            "spread": float(np.nanstd(np.concatenate([each.signal(name)[0] for each in flown]))),
            **{
                key: finite_or_none(x[name].rms) if name in x else None for key, x in scores.items()
            },
        }
        for name in _PREDICTED
    }


def _list_trim(values: dict[str, Any]) -> list[float | None]:
    angles = (math.degrees(values.get(f"trim.{x}", 0.0)) for x in ("aileron", "elevator", "rudder"))
    return [finite_or_none(x) for x in (*angles, values.get("trim.thrust", 0.0))]


def _find_odd_stretches(outcome: FitOutcome) -> list[dict[str, float]]:
    found: list[dict[str, float]] = []
    for index, (log, fit) in enumerate(zip(outcome.logs, outcome.estimate.flights, strict=True)):
        if fit.weights is None:
            continue
        for first, stop in find_runs(np.asarray((fit.weights < _ODD_WEIGHT) & log.data.usable)):
            start, end = (
                float(log.data.time_s[first]),
                float(log.data.time_s[stop - 1] + log.data.dt),
            )
            if found and found[-1]["log"] == index and start - found[-1]["end_s"] < _ODD_GAP:
                start = found.pop()["start_s"]
            found.append({"log": index, "start_s": start, "end_s": end})
    return found
