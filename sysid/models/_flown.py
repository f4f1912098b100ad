"""The conditions that were flown, and how large a term may be in them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxnav import InputError
from jaxnav.aircraft import SURFACES, Aircraft, AirMotion
from jaxnav.arrays import constant
from jaxnav.earth import SEA_LEVEL_DENSITY
from sysid.data import FlightData
from sysid.models._airframe import AirframeModel, Condition, find_factors, read_beliefs
from sysid.models._model import Prior

_POINTS = 2000
# The flown conditions are blurred by this much, so that doubt about what never moved is kept:
# a share of the airspeed, rad/s, radians, and a share of full throttle.
_VELOCITY_BLUR, _RATE_BLUR, _SURFACE_BLUR, _THROTTLE_BLUR = 0.02, 0.02, 0.01, 0.03
# A glider's usual throttle is zero, which cannot serve as a unit.
_LEAST_THROTTLE = 0.3
# A further term may do about this share of what the usual terms of its axis do.
_TERM_SHARE = 0.5


class Points(NamedTuple):
    """Instants of flight, along the last axis."""

    air: AirMotion
    controls: Float[np.ndarray, "controls points"]


def find_usual_condition(flights: Sequence[FlightData]) -> Condition:
    """Return the medians of the usable flight."""
    air, controls = _collect_points(flights)
    airspeed, throttle = np.linalg.norm(air.velocity_b, axis=0), controls[len(SURFACES) :]
    ratio = np.median(air.density) / SEA_LEVEL_DENSITY
    usual = np.median(airspeed), ratio, max(np.median(throttle), _LEAST_THROTTLE)
    return Condition(*map(constant, usual))


def sample_points(flights: Sequence[FlightData]) -> Points:
    """Draw instants of the usable flight, and blur them a little. The draw is always the same."""
    (air, controls), random = _collect_points(flights), np.random.default_rng(0)
    drawn = random.integers(controls.shape[1], size=_POINTS)
    velocity, rate, still, density, gravity = (np.asarray(each)[..., drawn] for each in air)
    controls = controls[:, drawn]
    velocity += random.normal(0, _VELOCITY_BLUR * np.median(velocity[0]), velocity.shape)
    rate += random.normal(0, _RATE_BLUR, rate.shape)
    controls[:3] += random.normal(0, _SURFACE_BLUR, (3, _POINTS))
    controls[len(SURFACES) :] += random.normal(0, _THROTTLE_BLUR, _POINTS)
    return Points(AirMotion(velocity, rate, still, density, gravity), controls)  # type: ignore[arg-type]


def find_flow_variables(points: Points, aircraft: Aircraft) -> dict[str, np.ndarray]:
    """Return `FLOW_VARIABLES` at the points. The pitch rate stands in for the rate of α."""
    (u, v, w), rate = np.asarray(points.air.velocity_b), np.asarray(points.air.rate_b)
    lengths = np.c_[[aircraft.span, aircraft.chord, aircraft.span]]
    p, q, r = rate * lengths / (2 * np.sqrt(u * u + v * v + w * w))
    angles = {"alpha": np.arctan2(w, u), "beta": np.arctan2(v, np.hypot(u, w))}
    rates = {"p": p, "q": q, "r": r, "alpha_rate": q, "slipstream": np.zeros_like(q)}
    return angles | rates | dict(zip(SURFACES, points.controls, strict=False))


def size_term(name: str, flow: dict[str, np.ndarray]) -> float:
    """Return the deviation of a term's prior: the usual one, or one that suits the flown range."""
    beliefs = read_beliefs()
    if pair := (beliefs["parameters"] | beliefs["further"]).get(name):
        return float(pair[1])

    def spread(term: str) -> float:
        return float(np.std(math.prod(flow[factor] for factor in find_factors(term) or ())))

    axis = name.partition(".")[0]
    usual = [
        math.hypot(*pair) * spread(other)
        for other, pair in beliefs["parameters"].items()
        if other.startswith(f"{axis}.")
    ]
    # Flights say nothing of a term that never changes in them, whatever its size.
    return _TERM_SHARE * math.hypot(*usual) / spread(name) if spread(name) > 1e-12 else 1.0


def propose_terms(model: AirframeModel, flights: Sequence[FlightData]) -> dict[str, Prior]:
    """List the terms that are worth trying, with priors that suit the flown ranges.

    They are the rate of α, powers of the flow angles and the controls, products with α, and cross
    terms. Those that the model has, and those of a control that it lacks, are left out.

    Example:
        ```python
        candidates = propose_terms(model, flights)
        estimate, trials = select_terms(model.with_terms(candidates), flights, list(candidates))
        ```
    """
    flow = find_flow_variables(sample_points(flights), model.base)
    absent = {*SURFACES} - {factor for name in model.names for factor in find_factors(name) or ()}
    return {
        name: Prior(0.0, size_term(name, flow))
        for name in read_beliefs()["selection"]["candidates"]
        if name not in model.names and absent.isdisjoint(find_factors(name) or ())
    }


def _collect_points(flights: Sequence[FlightData]) -> Points:
    if not any(np.any(each.usable) for each in flights):
        raise InputError("flights: there is no usable frame. Give at least one flight that has.")

    def join(name: str) -> np.ndarray:
        parts = [
            np.asarray(getattr(each, name), float)[np.asarray(each.usable)] for each in flights
        ]
        return np.concatenate(parts).T

    velocity, rate, density, gravity = map(
        join, ("air_velocity_b", "rate_b", "density", "gravity_b")
    )
    air = AirMotion(velocity, rate, 0 * rate, density, gravity)  # type: ignore[arg-type]
    return Points(air, join("controls").mean(axis=1))
