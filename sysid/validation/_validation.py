"""Trying an aircraft on a flight that it was not fitted to."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from jaxnav import InputError
from jaxnav.aircraft import SURFACES, Aircraft
from jaxnav.commands import Progress, quiet
from sysid.data import FlightData
from sysid.estimators import Estimate, FilterError, FlightFit, identify
from sysid.models import Model, Prior
from sysid.validation._free_flight import FreeFlight
from sysid.validation._offsets import Offsets, choose_offset_priors, match_flight
from sysid.validation._segments import check_horizon

# So many steps tune the filter's noises, or refit the derivatives, nearly as well as any more.
_STEPS = 8
# A control is reversed if that gains this much log-likelihood, and this much more for each frame,
# since the innovations of a real flight are not quite white.
_CLEAR_GAIN, _GAIN_A_FRAME = 20.0, 0.01
# By how much a refit may change the Δ-coefficients: about half of a usual aircraft's derivatives.
_REFIT_SIGMAS = {
    **{"drag_zero": 0.02, "induced_drag": 0.03, "lift_zero": 0.2, "lift_alpha": 2.0},
    **{"pitch_zero": 0.05, "pitch_alpha": 0.4, "pitch_q": 8.0, "pitch_elevator": 0.6},
    **{"roll_beta": 0.05, "roll_p": 0.2, "roll_r": 0.08, "roll_aileron": 0.08, "side_beta": 0.3},
    **{"yaw_beta": 0.05, "yaw_p": 0.04, "yaw_r": 0.08, "yaw_rudder": 0.05},
}
_REFIT_DELAY = 0.05
_LEAST_SECONDS = 10.0


class Validation(NamedTuple):
    """What `validate_flight` found.

    Attributes:
        aircraft: The aircraft, which was held.
        free: Its flight from the controls alone, for `score_predictions` and `judge_predictions`.
        offsets: The trim and the sensor errors with which it flew.
        filtered: The innovations of filter error as `residuals`, and its noises among `values`.
        reversed: The surfaces that act the other way in this flight than in the aircraft. They are
            turned round in all the other results.
        refitted: The free flight once the main derivatives and the surfaces' delay are fitted to
            this very flight. It shows how much of the error a better model would remove.
    """

    aircraft: Aircraft
    free: FreeFlight
    offsets: Offsets
    filtered: FlightFit
    reversed: tuple[str, ...]
    refitted: FreeFlight


def validate_flight(
    aircraft: Aircraft,
    flight: FlightData,
    *,
    mass: float | None = None,
    horizon: float | None = None,
    progress: Progress = quiet,
) -> Validation:
    """Predict a flight with an aircraft that is held. It is not for `jit`.

    Filter error gives the innovations, the signs of the controls and the refit. `match_flight`
    gives the free flight.

    Args:
        aircraft: The model to try.
        flight: A flight that it was not fitted to.
        mass: That in kg at the start of the flight's log. By default the aircraft's own.
        horizon: As for `predict_flights`.
        progress: Called with the share of the work that is done.
    """
    check_horizon(horizon)
    loose, priors = _loosen(aircraft), choose_offset_priors(aircraft, flight, mass)
    if (seconds := float(np.sum(flight.usable) * flight.dt)) < _LEAST_SECONDS:
        raise InputError(
            f"Only {seconds:.0f} s of the flight are usable, but a validation needs "
            f"{_LEAST_SECONDS:.0f} s. `jaxnav inspect` shows the spans of a log."
        )

    def search(model: Model, flight: FlightData, start: Estimate | None, steps: int) -> Estimate:
        return identify(
            model, flight, FilterError(), priors=[priors], start=start, iterations=steps
        )

    # The held aircraft has the parameters of the refit, so that both share one compilation.
    held = loose.with_priors(dict.fromkeys(loose.names, Prior(sigma=0.0)))
    best, turned = search(held, flight, None, _STEPS), []
    for index, surface in enumerate(SURFACES[:3]):
        progress(0.3 + 0.05 * index)
        # Unlike free flight, the filter's likelihood is not misled by an autopilot's answers.
        other, start = _reverse_surface(flight, best, index)
        tried = search(held, other, start, 0)
        assert best.optimum is not None
        assert tried.optimum is not None
        gain = best.optimum.cost - tried.optimum.cost
        if gain > _CLEAR_GAIN + _GAIN_A_FRAME * flight.usable.sum():
            flight, best = other, tried
            turned.append(surface)
    if turned:
        best = search(held, flight, None, _STEPS)
    free, offsets = match_flight(best.aircraft, flight, mass=mass, horizon=horizon)
    progress(0.7)
    refit = search(loose, flight, best, _STEPS).aircraft
    refitted, _ = match_flight(refit, flight, mass=mass, horizon=horizon)
    progress(1.0)
    return Validation(aircraft, free, offsets, best.flights[0], tuple(turned), refitted)


def _loosen(aircraft: Aircraft) -> Model:
    priors = {f"delta.{name}": Prior(sigma=sigma) for name, sigma in _REFIT_SIGMAS.items()}
    return Model.of(aircraft, priors | {"surface_delay": Prior(sigma=_REFIT_DELAY)})


def _reverse_surface(flight: FlightData, fit: Estimate, index: int) -> tuple[FlightData, Estimate]:
    """Turn a surface round, and move its zero so that its mean deflection stays the same."""
    controls: Any = np.array(flight.controls)
    (own,) = fit.flights
    values: dict[str, Any] = {name: np.array(x) for name, x in (own.values or {}).items()}
    values[f"trim.{SURFACES[index]}"] += 2 * controls[np.asarray(flight.usable), :, index].mean()
    controls[..., index] *= -1
    return (
        dataclasses.replace(flight, controls=controls),
        dataclasses.replace(fit, flights=(own._replace(values=values),)),
    )
