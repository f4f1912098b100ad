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
from sysid.models import Prior
from sysid.validation._free_flight import FreeFlight, check_horizon, hold_aircraft, predict_flights

# After so many steps the filter is tuned well enough to compare the signs of a control.
_ROUGH_STEPS = 6
# A control is reversed if that gains this much log-likelihood, once coloured residuals are
# allowed for.
_CLEAR_GAIN = 20.0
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
            turned round in all the above.
    """

    aircraft: Aircraft
    free: FreeFlight
    filtered: FlightFit
    converged: bool
    reversed: tuple[str, ...]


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
    model, priors = hold_aircraft(aircraft), _choose_priors(aircraft, mass)
    if (seconds := float(np.sum(flight.usable) * flight.dt)) < _LEAST_SECONDS:
        raise InputError(
            f"Only {seconds:.0f} s of the flight are usable, but a validation needs "
            f"{_LEAST_SECONDS:.0f} s. `jaxnav inspect` shows the spans of a log."
        )

    def search(flight: FlightData, start: Estimate | None, **steps: int) -> Estimate:
        return identify(model, flight, FilterError(), priors=[priors], start=start, **steps)

    best, turned = search(flight, None, iterations=_ROUGH_STEPS), []
    for index, surface in enumerate(SURFACES[:3]):
        progress(0.4 + 0.1 * index)
        # Unlike free flight, the filter's likelihood is not misled by an autopilot's answers.
        other, start = _reverse_surface(flight, best, index)
        tried = search(other, start, iterations=0)
        assert best.optimum is not None
        assert tried.optimum is not None
        if best.optimum.cost - tried.optimum.cost > _CLEAR_GAIN * tried.optimum.excess:
            flight, best = other, tried
            turned.append(surface)
    best = search(flight, None if turned else best)
    progress(0.8)
    (filtered,) = best.flights
    (free,) = predict_flights(aircraft, [flight], [filtered.values or {}], horizon=horizon)
    progress(1.0)
    return Validation(aircraft, free, filtered, bool(best.converged), tuple(turned))


def check_mass(aircraft: Aircraft, mass: float | None) -> None:
    """Raise an `InputError` unless the aircraft could have this mass in kg."""
    own = float(aircraft.weight_and_balance.moments[0])
    if mass is not None and not _MASS_RATIOS[0] * own <= mass <= _MASS_RATIOS[1] * own:
        raise InputError(
            f"--mass is {mass}, but '{aircraft.name}' has {own:.4g} kg. Give the mass in kg at the "
            "start of the log."
        )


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
    values = {name: float(x) for name, x in (own.values or {}).items()}
    values[f"trim.{SURFACES[index]}"] += 2 * controls[np.asarray(flight.usable), :, index].mean()
    controls[..., index] *= -1
    return (
        dataclasses.replace(flight, controls=controls),
        dataclasses.replace(fit, flights=(own._replace(values=values),)),
    )
