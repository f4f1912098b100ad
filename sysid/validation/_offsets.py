"""Estimating what differs between two flights of one aircraft, with the aircraft held."""

from typing import NamedTuple

import numpy as np

from jaxnav import InputError
from jaxnav.aircraft import SURFACES, Aircraft
from jaxnav.navigators.model import TRIM_OFFSET_SIGMAS
from sysid.data import FlightData
from sysid.data._flight_data import SENSORS
from sysid.estimators import identify
from sysid.models import Model, Prior
from sysid.validation._free_flight import FreeFlight, unpack_prediction
from sysid.validation._segments import pack_flights

# A bias stays within so many of its deviations, or it would take up the errors of the model.
_BIAS_REACH = 2.0
# The search allows for coloured residuals by how they act on the model's parameters, so it needs
# some that act like the offsets. With this deviation they stay where they are.
_PROBES, _PROBE_SIGMA = ("drag_zero", "roll_zero", "pitch_zero", "yaw_zero"), 1e-7
_MOST_STEPS = 25
_MASS_RATIOS = 0.25, 4.0


class Offsets(NamedTuple):
    """A flight's own parameters, named as in `FlightFit.values`, and whether the search settled."""

    values: dict[str, float]
    sigma: dict[str, float]
    converged: bool


def match_flight(
    aircraft: Aircraft,
    flight: FlightData,
    *,
    mass: float | None = None,
    horizon: float | None = None,
) -> tuple[FreeFlight, Offsets]:
    """Fly an aircraft as `predict_flights` does, with the offsets that suit the flight best.

    They are the controls' zeros, an offset of the thrust, the sensors' biases and the vanes'
    scales. Output error estimates them, since a filter would take them for slow disturbances.

    Args:
        aircraft: The model, which is held.
        flight: The flight.
        mass: That in kg at the start of the flight's log. By default the aircraft's own.
        horizon: As for `predict_flights`.
    """
    model = Model.of(aircraft, {f"delta.{name}": Prior(sigma=_PROBE_SIGMA) for name in _PROBES})
    estimator, (packed,) = pack_flights([flight], horizon)
    priors = [choose_offset_priors(aircraft, flight, mass)]
    found = identify(model, packed.flight, estimator, priors=priors, iterations=_MOST_STEPS)
    (fit,) = found.flights
    values, sigma = ({k: float(x) for k, x in (each or {}).items()} for each in fit[-2:])
    residuals = np.asarray(packed.flight.outputs - fit.predictions)
    free = unpack_prediction(packed, values, residuals, np.asarray(fit.motion))
    return free, Offsets(values, sigma, bool(found.converged))


def check_mass(aircraft: Aircraft, mass: float | None) -> None:
    """Raise an `InputError` unless the aircraft could have this mass in kg."""
    own = float(aircraft.weight_and_balance.moments[0])
    if mass is not None and not _MASS_RATIOS[0] * own <= mass <= _MASS_RATIOS[1] * own:
        raise InputError(
            f"--mass is {mass}, but '{aircraft.name}' has {own:.4g} kg. Give the mass in kg at the "
            "start of the log."
        )


def choose_offset_priors(
    aircraft: Aircraft, flight: FlightData, mass: float | None
) -> dict[str, Prior]:
    check_mass(aircraft, mass)
    trims = zip((*SURFACES[:3], "thrust"), TRIM_OFFSET_SIGMAS, strict=True)
    priors = {f"trim.{name}": Prior(0.0, sigma) for name, sigma in trims}
    for name, sigma in zip(
        SENSORS[: SENSORS.index("alpha_vane")], np.asarray(flight.bias_sigma).tolist(), strict=False
    ):
        priors[f"bias.{name}"] = Prior(lower=-_BIAS_REACH * sigma, upper=_BIAS_REACH * sigma)
        # A free scale would hide a response of the wrong size.
        priors[f"scale.{name}"] = Prior(0.0, 0.0)
    if mass is not None:
        priors["added_mass"] = Prior(mass - float(aircraft.weight_and_balance.moments[0]), 0.0)
    return priors
