"""Trying an aircraft on a flight that it was not fitted to."""

import dataclasses
from typing import NamedTuple

import numpy as np

from jaxnav import InputError
from jaxnav.aircraft import SURFACES, Aircraft
from jaxnav.commands import Progress, quiet
from jaxnav.navigators.model import TRIM_OFFSET_SIGMAS
from sysid.data import FlightData
from sysid.estimators import Estimate, FilterError, FlightFit, identify
from sysid.models import Model, Prior
from sysid.validation._free_flight import FreeFlight, check_horizon, predict_flights

# After so many steps the filter is tuned well enough to compare the signs of a control.
_ROUGH_STEPS = 6
# A control is reversed if that gains this much log-likelihood, once coloured residuals are
# allowed for.
_CLEAR_GAIN = 20.0
# By how much a refit may change the Δ-coefficients: about half of a usual aircraft's derivatives.
_REFIT_SIGMAS = {
    **{"drag_zero": 0.02, "induced_drag": 0.03, "lift_zero": 0.2, "lift_alpha": 2.0},
    **{"pitch_zero": 0.05, "pitch_alpha": 0.4, "pitch_q": 8.0, "pitch_elevator": 0.6},
    **{"roll_beta": 0.05, "roll_p": 0.2, "roll_r": 0.08, "roll_aileron": 0.08, "side_beta": 0.3},
    **{"yaw_beta": 0.05, "yaw_p": 0.04, "yaw_r": 0.08, "yaw_rudder": 0.05},
}
_REFIT_DELAY, _REFIT_STEPS = 0.05, 25
_LEAST_SECONDS = 10.0
_MASS_RATIOS = 0.25, 4.0


class Validation(NamedTuple):
    """What `validate_flight` found.

    Attributes:
        aircraft: The aircraft, which was held.
        free: Its flight from the controls alone, for `score_predictions` and `judge_predictions`.
        filtered: The innovations of filter error as `residuals`, and the flight's sensor errors,
            trim and noises as `values`.
        converged: Whether the search for those values settled.
        reversed: The surfaces that act the other way in this flight than in the aircraft. They are
            turned round in all the other results.
        refitted: The free flight once the main derivatives and the surfaces' delay are fitted to
            this very flight. It shows how much of the error a better model would remove.
    """

    aircraft: Aircraft
    free: FreeFlight
    filtered: FlightFit
    converged: bool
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

    Filter error first estimates what differs between flights: the sensors' biases, the scales of
    the pitot and the vanes, the controls' zeros, an offset of the thrust, and the noises.

    Args:
        aircraft: The model to try.
        flight: A flight that it was not fitted to.
        mass: That in kg at the start of the flight's log. By default the aircraft's own.
        horizon: As for `predict_flights`.
        progress: Called with the share of the work that is done.
    """
    check_horizon(horizon)
    loose, priors = _loosen(aircraft), _choose_priors(aircraft, mass)
    if (seconds := float(np.sum(flight.usable) * flight.dt)) < _LEAST_SECONDS:
        raise InputError(
            f"Only {seconds:.0f} s of the flight are usable, but a validation needs "
            f"{_LEAST_SECONDS:.0f} s. `jaxnav inspect` shows the spans of a log."
        )

    def search(model: Model, flight: FlightData, start: Estimate | None, **steps: int) -> Estimate:
        return identify(model, flight, FilterError(), priors=[priors], start=start, **steps)

    def predict(fit: Estimate) -> FreeFlight:
        own = fit.flights[0].values or {}
        return predict_flights(fit.aircraft, [flight], [own], horizon=horizon)[0]

    # The held aircraft has the parameters of the refit, so that both share one compilation.
    held = loose.with_priors(dict.fromkeys(loose.names, Prior(sigma=0.0)))
    best, turned = search(held, flight, None, iterations=_ROUGH_STEPS), []
    for index, surface in enumerate(SURFACES[:3]):
        progress(0.3 + 0.05 * index)
        # Unlike free flight, the filter's likelihood is not misled by an autopilot's answers.
        other, start = _reverse_surface(flight, best, index)
        tried = search(held, other, start, iterations=0)
        assert best.optimum is not None
        assert tried.optimum is not None
        if best.optimum.cost - tried.optimum.cost > _CLEAR_GAIN * tried.optimum.excess:
            flight, best = other, tried
            turned.append(surface)
    best = search(held, flight, None if turned else best)
    progress(0.7)
    free, refitted = predict(best), predict(search(loose, flight, best, iterations=_REFIT_STEPS))
    progress(1.0)
    return Validation(
        aircraft, free, best.flights[0], bool(best.converged), tuple(turned), refitted
    )


def check_mass(aircraft: Aircraft, mass: float | None) -> None:
    """Raise an `InputError` unless the aircraft could have this mass in kg."""
    own = float(aircraft.weight_and_balance.moments[0])
    if mass is not None and not _MASS_RATIOS[0] * own <= mass <= _MASS_RATIOS[1] * own:
        raise InputError(
            f"--mass is {mass}, but '{aircraft.name}' has {own:.4g} kg. Give the mass in kg at the "
            "start of the log."
        )


def _loosen(aircraft: Aircraft) -> Model:
    priors = {f"delta.{name}": Prior(sigma=sigma) for name, sigma in _REFIT_SIGMAS.items()}
    return Model.of(aircraft, priors | {"surface_delay": Prior(sigma=_REFIT_DELAY)})


def _choose_priors(aircraft: Aircraft, mass: float | None) -> dict[str, Prior]:
    check_mass(aircraft, mass)
    trims = zip((*SURFACES[:3], "thrust"), TRIM_OFFSET_SIGMAS, strict=True)
    priors = {f"trim.{name}": Prior(0.0, sigma) for name, sigma in trims}
    # A free scale of the IMU would hide a response of the wrong size.
    for sensor in ("accelerometer", "gyro"):
        priors |= {f"scale.{sensor}_{axis}": Prior(0.0, 0.0) for axis in "xyz"}
    if mass is not None:
        priors["added_mass"] = Prior(mass - float(aircraft.weight_and_balance.moments[0]), 0.0)
    return priors


def _reverse_surface(flight: FlightData, fit: Estimate, index: int) -> tuple[FlightData, Estimate]:
    """Turn a surface round, and move its zero so that its mean deflection stays the same."""
    controls, (own,) = np.array(flight.controls), fit.flights
    values = {name: np.array(x) for name, x in (own.values or {}).items()}
    values[f"trim.{SURFACES[index]}"] += 2 * controls[np.asarray(flight.usable), :, index].mean()
    controls[..., index] *= -1
    return (
        dataclasses.replace(flight, controls=controls),
        dataclasses.replace(fit, flights=(own._replace(values=values),)),
    )
