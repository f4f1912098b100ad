"""The linear model (2-12, 4.1.5.4) that touches any aircraft's own at a flight condition."""

import dataclasses
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxnav.aircraft._aerodynamics import Coefficients, WindAxesAerodynamics
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._delta import DELTA_NAMES
from jaxnav.aircraft._flow import FLOW_VARIABLES, SURFACES, Flow, WindAxes
from jaxnav.aircraft._polynomial import Polynomial
from jaxnav.aircraft._propulsion import EngineSetting, PolynomialEngine
from jaxnav.aircraft._trim import Trim
from jaxnav.arrays import Real, call_in_float64, constant, stack
from jaxnav.earth._atmosphere import SEA_LEVEL_DENSITY
from jaxnav.kernels import kernel


class LinearModel(NamedTuple):
    """The linear aerodynamics (2-12) and thrust (4.1.5.4) that `linear_model` finds.

    Attributes:
        coefficients: Their values in the order of `DELTA_NAMES`, of shape [24]. The engines' own
            moments are zero.
        lift_at_least_drag: The lift coefficient at which the induced drag vanishes.
    """

    coefficients: Float[np.ndarray | Array, " 24"]
    lift_at_least_drag: Real

    def applied_to(self, aircraft: Aircraft) -> Aircraft:
        """Return the aircraft with this model in place of its aerodynamics and thrust."""
        values = dict(zip(DELTA_NAMES, self.coefficients, strict=True))

        def polynomial(axis: str, variables: tuple[str, ...] = FLOW_VARIABLES) -> Polynomial:
            terms = {
                t: values[key] for t in ("zero", *variables) if (key := f"{axis}_{t}") in values
            }
            return Polynomial.parse(terms, variables)

        aerodynamics = WindAxesAerodynamics(
            **{axis: polynomial(axis) for axis in Coefficients._fields},
            induced_drag=constant(values["induced_drag"]),
            lift_at_least_drag=constant(self.lift_at_least_drag),
        )
        thrust = polynomial("thrust", EngineSetting._fields)
        engines = (PolynomialEngine(e.position, e.full_fuel_flow, thrust) for e in aircraft.engines)
        return dataclasses.replace(aircraft, aerodynamics=aerodynamics, engines=tuple(engines))


def linear_model(aircraft: Aircraft, condition: Trim) -> LinearModel:
    """Linearise the aircraft's aerodynamics and thrust about a condition from `trim` (2-12).

    Any Δ-model is left out. Whatever else acts in this condition, such as the elevator's lift, is
    in the constant terms. Terms in the rate of α join those in q, α and the elevator, so that the
    short period is kept. The result is NumPy float64, or JAX arrays under a JAX transformation.
    """
    coefficients = call_in_float64(_coefficients, aircraft, condition)
    return LinearModel(coefficients, constant(aircraft.aerodynamics.polar()[1])[()])


@kernel
def _coefficients(aircraft: Aircraft, condition: Trim) -> Float[Array, " 24"]:
    throttle, engines = condition.controls[-1], aircraft.engines
    setting = EngineSetting(throttle, condition.airspeed, condition.density / SEA_LEVEL_DENSITY)
    trimmed = dict(zip(SURFACES, condition.controls, strict=False))
    trimmed |= {"alpha": condition.alpha, "beta": condition.beta}
    trimmed |= dict.fromkeys(("p", "q", "r", "alpha_rate"), jnp.zeros(()))

    def coefficients(variables: dict[str, Array], slipstream: Real) -> dict[str, Array]:
        alpha, beta = variables["alpha"], variables["beta"]
        ratios = jnp.cos(alpha), jnp.sin(alpha), jnp.cos(beta), jnp.sin(beta)
        axes = WindAxes(condition.airspeed, 1 / condition.airspeed, *ratios)
        flow = Flow(**variables, slipstream=slipstream, axes=axes)
        return jax.tree.map(jnp.asarray, aircraft.aerodynamics.coefficients(flow)._asdict())

    def slipstream(throttle: Array) -> Real:
        return sum(engine.slipstream(setting._replace(throttle=throttle)) for engine in engines)

    drag, drag_slopes = jax.value_and_grad(lambda at: coefficients(at, 0.0)["drag"])(trimmed)

    def mean_thrust(throttle: Array) -> Real:
        # Some engines push by taking drag away.
        saved = drag - coefficients(trimmed, slipstream(throttle))["drag"]
        saved *= 0.5 * condition.density * condition.airspeed**2 * aircraft.wing_area
        thrusts = (engine.thrust(setting._replace(throttle=throttle)) for engine in engines)
        return sum(thrusts, saved) / len(engines)

    values = coefficients(trimmed, slipstream(throttle))
    slopes = jax.jacfwd(coefficients)(trimmed, slipstream(throttle))
    induced_drag, lift_at_least_drag = aircraft.aerodynamics.polar()
    excess = values["lift"] - lift_at_least_drag
    if not isinstance(aircraft.aerodynamics, WindAxesAerodynamics):
        induced_drag = drag_slopes["alpha"] / (2 * excess * slopes["lift"]["alpha"])
    if aircraft.aerodynamics.uses_alpha_rate:
        slopes = _eliminate_alpha_rate(aircraft, condition, slopes, values["drag"])
    thrust, thrust_slope = jax.value_and_grad(mean_thrust)(throttle)
    found: dict[str, Real] = {
        "drag_zero": drag - induced_drag * excess**2,
        "induced_drag": induced_drag,
        "thrust_zero": thrust - thrust_slope * throttle,
        "thrust_throttle": thrust_slope,
    }
    for axis in ("side", "lift", "roll", "pitch", "yaw"):
        used = [variable for variable in trimmed if f"{axis}_{variable}" in DELTA_NAMES]
        found |= {f"{axis}_{variable}": slopes[axis][variable] for variable in used}
        found[f"{axis}_zero"] = values[axis] - sum(slopes[axis][v] * trimmed[v] for v in used)
    return stack(*(found.get(name, 0.0) for name in DELTA_NAMES))


def _eliminate_alpha_rate(
    aircraft: Aircraft, condition: Trim, slopes: dict[str, dict[str, Array]], drag: Array
) -> dict[str, dict[str, Array]]:
    """Substitute the short period's α̇ = q − (ΔL + T Δα) / (m V), in which thrust equals drag."""
    mass, lift = aircraft.weight_and_balance.after().mass, slopes["lift"]
    per_lift = condition.density * aircraft.wing_area * aircraft.chord / (4 * mass)
    rate = {variable: -per_lift * slope for variable, slope in lift.items()}
    rate["q"] += 1
    rate["alpha"] -= per_lift * drag
    implicit = 1 + per_lift * lift["alpha_rate"]
    return {
        axis: {name: by[name] + by["alpha_rate"] * rate[name] / implicit for name in by}
        for axis, by in slopes.items()
    }
