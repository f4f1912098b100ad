"""What is believed before the flights are seen: from three numbers, or from a guessed aircraft."""

import dataclasses
import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from jaxnav import InputError
from jaxnav.aircraft import LONGEST_CONTROL_DELAY, SURFACES, AircraftFile, build_aircraft
from jaxnav.arrays import constant
from jaxnav.earth import STANDARD_GRAVITY
from sysid.data import FlightData
from sysid.models._airframe import (
    THRUST_SHAPE,
    AirframeModel,
    find_factors,
    read_beliefs,
)
from sysid.models._flown import find_flow_variables, find_usual_condition, sample_points, size_term
from sysid.models._guess import find_level_lift, list_terms, match_thrust, needs_conversion
from sysid.models._loading import Loading, apply_loading, describe_plain_airframe
from sysid.models._model import Parameters, Prior

_STEERING = SURFACES[:3]
_IMU = "imu.x", "imu.y", "imu.z"
_POLAR = "induced_drag", "lift_at_least_drag"
_SHIFTED_BY_ZEROS = {f"{axis}.zero" for axis in ("side", "lift", "roll", "pitch", "yaw")}
_USUAL_LIFT = 0.05, 2.5
# A guessed derivative is trusted to this share of its value, plus this share of the usual doubt.
_GUESS_SHARE = 0.3
_BOUNDS = {
    # A log may stamp its controls late, and a bound at zero would bias all the rest.
    "surface_delay_s": (-1.0, LONGEST_CONTROL_DELAY),
    **dict.fromkeys(("surface_lag_s", "engine_lag_s"), (0.0, LONGEST_CONTROL_DELAY)),
    **dict.fromkeys(("fuel_rate", "induced_drag", "drag.zero"), (0.0, math.inf)),
}


class Beliefs(NamedTuple):
    """A model with its priors, and sentences that say what had to be assumed."""

    model: AirframeModel
    assumed: list[str]


def model_from_size(
    flights: Sequence[FlightData],
    span: float,
    wing_area: float,
    loading: Loading,
    *,
    chord: float | None = None,
    shown: Collection[str] = _STEERING,
) -> Beliefs:
    """Build the model of a conventional aircraft of which little more than the size is known.

    Args:
        flights: They give the number of engines, and the condition that the thrust is about.
        span: In m.
        wing_area: In m².
        loading: The mass, and whatever else is known of it.
        chord: In m. By default the wing area over the span.
        shown: What `find_shown_controls` names. Other controls get no terms.

    Example:
        `model, assumed = model_from_size([flight], 10.9, 16.2, Loading(mass=850))`
    """
    engines = flights[0].controls.shape[-1] - len(SURFACES) if len(flights) else 1
    file, assumed = describe_plain_airframe(span, wing_area, chord, loading, engines)
    if loading.centre_of_gravity is None:
        assumed.append("The IMU's place from the centre of gravity is not given, so it is fitted.")
    return Beliefs(_build_usual_model(file, flights, loading, shown), assumed)


def model_from_guess(
    flights: Sequence[FlightData],
    guess: AircraftFile,
    loading: Loading | None = None,
    *,
    shown: Collection[str] = _STEERING,
) -> Beliefs:
    """Build the model that has exactly the terms of a guessed aircraft, with them as priors.

    Constant terms are added for the zeros of the log's controls, and flap terms if the flap moves.
    Each value is trusted to 30 % plus 30 % of the usual doubt, unless the file's
    `uncertainty.sigma` gives its σ. A σ of 0 holds the term, and correlations are not used. In a
    file from `guess`, the σ of the constant terms is widened for the zeros of the log's controls.

    The engines become the thrust curve that is closest to them, and a slipstream becomes thrust.
    Forces in body axes become terms in wind axes with the same induced drag. The centre of gravity
    of `loading` moves that of a guess with an `imu_m`, and otherwise places the IMU.

    Args:
        flights: They give the condition that the thrust is about, and the ranges of the terms.
        guess: From `read_aircraft_file` or `describe_aircraft`.
        loading: What replaces the guess's masses.
        shown: What `find_shown_controls` names.
    """
    loading = loading or Loading()
    file = apply_loading(guess, loading)
    usual_model = _build_usual_model(file, flights, loading, {*shown, *_STEERING})
    usual = {name: usual_model.parameters[name] for name in usual_model.names}
    aircraft = build_aircraft(file)
    flow = find_flow_variables(sample_points(flights), aircraft)
    terms = list_terms(file, aircraft, usual_model.usual)

    priors = {}
    for name, value in terms.items():
        # A log's zeros are its own, whatever the guess says.
        doubt = size_term(name, flow)
        sigma = doubt if name.endswith(".zero") else _GUESS_SHARE * (abs(value) + doubt)
        lower = min(_BOUNDS[name][0], value) if name in _BOUNDS else None
        priors[name] = Prior(value, sigma, lower)
    # Beside a term in α, or without a polar, the lift of least drag has nothing left to do.
    if "drag.alpha" in terms or not terms.keys() >= {*_POLAR}:
        priors["lift_at_least_drag"] = Prior(aircraft.aerodynamics.polar()[1], 0.0)
    added = [name for name in usual if name.endswith(".zero") and name not in terms]
    priors |= {name: usual[name]._replace(mean=0.0) for name in added}
    if not any("flap" in (find_factors(name) or ()) for name in terms):
        added += [name for name in usual if name.endswith(".flap")]
    rest = [name for name in usual if find_factors(name) is None and name not in _POLAR]
    priors |= {name: usual[name] for name in (*added, *rest) if name not in priors}

    model = dataclasses.replace(usual_model, parameters=Parameters.of(priors))
    known = match_thrust(model, aircraft)
    known |= {name: value for name, value in file.controls if value}
    model = model.with_priors({name: Prior(value) for name, value in known.items()})
    if "fuel_rate" in priors and (burnt := sum(each.fuel_flow_kg_h for each in file.engines)):
        rate = burnt / float(aircraft.weight_and_balance.moments[0])
        sigma = _GUESS_SHARE * (rate + size_term("fuel_rate", flow))
        model = model.with_priors({"fuel_rate": Prior(rate, sigma)})
    model = model.with_priors(_read_sigmas(file, model))
    return Beliefs(model, _list_assumptions(guess, loading, added))


def _build_usual_model(
    file: AircraftFile, flights: Sequence[FlightData], loading: Loading, shown: Collection[str]
) -> AirframeModel:
    base, beliefs, usual = build_aircraft(file), read_beliefs(), find_usual_condition(flights)
    if not _USUAL_LIFT[0] < (lift := find_level_lift(base, usual)) < _USUAL_LIFT[1]:
        raise InputError(
            f"{base.weight_and_balance.moments[0]:g} kg on {base.wing_area:g} m² at the logs' "
            f"{usual.airspeed:.0f} m/s needs a lift coefficient of {lift:.2g}, which no wing "
            "cruises at. Check the mass and wing area."
        )
    priors = {n: Prior(*pair, *_BOUNDS.get(n, ())) for n, pair in beliefs["parameters"].items()}
    aspect_ratio = base.span**2 / base.wing_area
    induced_drag = 1 / (math.pi * aspect_ratio * beliefs["airframe"]["oswald_factor"])
    priors["induced_drag"] = priors["induced_drag"]._replace(mean=induced_drag)
    priors["lift_at_least_drag"] = Prior(beliefs["airframe"]["lift_at_least_drag"], 0.0)
    if loading.centre_of_gravity is not None:
        priors |= dict.fromkeys(_IMU, Prior(0.0, 0.0))
    unseen = {name for name in priors if name.rpartition(".")[2] in {*SURFACES} - {*shown}}
    unseen |= set() if "split thrust" in shown else {"engine.spacing"}
    unseen |= set() if base.weight_and_balance.fuel_mass > 0 else {"fuel_rate"}
    parameters = Parameters.of({n: prior for n, prior in priors.items() if n not in unseen})
    exact = dataclasses.replace(base, delta_root=None)
    return AirframeModel(parameters, exact, constant(file.geometry.imu_m), usual)


def _read_sigmas(file: AircraftFile, model: AirframeModel) -> dict[str, Prior]:
    """Return the file's deviations of Δ-coefficients as those of the model's own parameters."""
    given = file.uncertainty.sigma if file.uncertainty else {}
    names = {key: key if key in _POLAR else key.replace("_", ".") for key in given}
    sigmas = {names[key]: sigma for key, sigma in given.items() if names[key] in model.names}
    if _counts_controls_from_trim(file):
        for name in _SHIFTED_BY_ZEROS & sigmas.keys():
            if sigmas[name]:
                sigmas[name] = math.hypot(sigmas[name], read_beliefs()["parameters"][name][1])
    if "thrust_throttle" in given or "thrust_zero" in given:
        weight = float(model.mass_per_engine) * STANDARD_GRAVITY
        idle = given.get("thrust_zero", 0.0) / weight
        level = math.hypot(idle, given.get("thrust_throttle", 0.0) * model.usual.throttle / weight)
        sigmas |= {"thrust.level": level, "thrust.idle": idle}
        sigmas |= dict.fromkeys(THRUST_SHAPE if level == 0 else (), 0.0)
    return {name: Prior(sigma=sigma) for name, sigma in sigmas.items()}


def _counts_controls_from_trim(file: AircraftFile) -> bool:
    """Tell a file from `guess`, whose constants allow for no offset in a log's controls.

    It has correlations like a fitted file, but no fit finds an aircraft exactly symmetric.
    """
    correlated = file.uncertainty is not None and bool(file.uncertainty.correlation)
    return (
        correlated and file.aerodynamics.roll.get("zero") == file.aerodynamics.yaw.get("zero") == 0
    )


def _list_assumptions(guess: AircraftFile, loading: Loading, added: Sequence[str]) -> list[str]:
    kept = [name for name in ("mass", "fuel", "inertia") if getattr(loading, name) is None]
    assumed = [f"These are as in '{guess.name}': {', '.join(['geometry', *kept])}."]
    if loading.centre_of_gravity is None:
        assumed.append("The centre of gravity is that of the guess, and the IMU's place is fitted.")
    elif any(guess.geometry.imu_m):
        assumed.append("The IMU is where the guess has it, and the centre of gravity is moved.")
    else:
        assumed.append("The guess does not place its IMU, so that is moved, and not its masses.")
    if needs_conversion(guess):
        assumed.append(
            "The guess's forces are turned into wind axes with a drag polar, and any slipstream "
            "into thrust, near the logs' usual condition."
        )
    if added:
        why = "the zeros of the log's controls" + " and a flap that moves" * ("lift.flap" in added)
        assumed.append(f"The guess lacks {', '.join(added)}. They are added for {why}.")
    if guess.uncertainty is not None:
        assumed.append("The guess's uncertainty.sigma gives the priors, without any correlation.")
    return assumed
