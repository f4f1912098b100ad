"""Steady straight flight, and small motions about it, over a flat Earth in still air."""

import math

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import scipy.optimize
from jaxtyping import Array, Float

from jaxnav._errors import InputError
from jaxnav.aircraft._aircraft import Aircraft, AirMotion
from jaxnav.aircraft._flow import SURFACES
from jaxnav.arrays import Scalar, array_module, call_in_float64, constant, cross, stack
from jaxnav.earth._atmosphere import Atmosphere
from jaxnav.earth._wgs84 import STANDARD_GRAVITY
from jaxnav.kernels import kernel

LINEAR_STATES = ("u", "v", "w", "p", "q", "r", "roll", "pitch")
_STANDARD_DAY = Atmosphere()
_TOLERANCE = 1e-8


class Trim(eqx.Module):
    """A flight condition. Controls are aileron, elevator, rudder, flap and the throttles."""

    airspeed: Scalar
    alpha: Scalar
    beta: Scalar
    pitch: Scalar
    controls: Float[Array, " controls"]
    density: Scalar

    @property
    def velocity_b(self) -> Float[Array, " 3"]:
        """The velocity through the air in body axes, in m/s."""
        xp = array_module(self)
        along, sideways = self.airspeed * xp.cos(self.beta), self.airspeed * xp.sin(self.beta)
        return constant([along * xp.cos(self.alpha), sideways, along * xp.sin(self.alpha)])

    @property
    def state(self) -> Float[Array, " 8"]:
        """The values of `LINEAR_STATES`."""
        return constant([*self.velocity_b, 0.0, 0.0, 0.0, 0.0, self.pitch])


@jax.enable_x64(True)
def trim(
    aircraft: Aircraft,
    airspeed: float,
    height: float,
    climb_angle: float = 0.0,
    atmosphere: Atmosphere = _STANDARD_DAY,
) -> Trim:
    """Wings-level flight with flaps up and equal throttles. True airspeed in m/s, height in m.

    Without a rudder, a small side force may be left.
    Raises `InputError`, naming the cause, if the aircraft cannot fly like this.
    """
    air_at = _air_at if type(atmosphere) is Atmosphere else type(atmosphere).at
    density = air_at(atmosphere, height).density

    def condition(unknowns: Float[np.ndarray, " 6"]) -> Trim:
        alpha, beta, aileron, elevator, rudder, throttle = unknowns
        controls = [aileron, elevator, rudder, 0.0, *[throttle] * len(aircraft.engines)]
        pitch = alpha + np.arcsin(np.clip(np.sin(climb_angle) / np.cos(beta), -1, 1))
        return Trim(*map(constant, (airspeed, alpha, beta, pitch, controls, density)))

    def imbalance(unknowns: Float[np.ndarray, " 6"]) -> Float[np.ndarray, " 6"]:
        at = condition(unknowns)
        return np.asarray(_compiled_rates(aircraft, at.state, at.controls, at.density))[:6]

    guess = np.array([0.02, 0.0, 0.0, 0.0, 0.0, 0.6])
    # Without a rudder, only a slight bank can balance the side force, so that is left over.
    has_rudder = (imbalance(guess + 0.1 * np.eye(6)[4]) != imbalance(guess)).any()
    balanced = np.array([True, has_rudder, True, True, True, True])
    # Damped least squares copes with a control that does nothing.
    fit = scipy.optimize.least_squares(
        lambda unknowns: imbalance(unknowns) * balanced, guess, method="lm", xtol=1e-14, ftol=1e-14
    )
    found, residual = condition(fit.x), fit.fun
    cause = _obstacle(aircraft, found, residual)
    if cause:
        raise InputError(
            f"The aircraft '{aircraft.name}' cannot be trimmed at {airspeed:g} m/s and "
            f"{height:g} m: {cause}"
        )
    return found


def linearise(
    aircraft: Aircraft, condition: Trim
) -> tuple[Float[np.ndarray, "8 8"], Float[np.ndarray, "8 controls"]]:
    """The matrices A and B for the states u, v, w, p, q, r, roll and pitch at the IMU."""
    at = condition.state, condition.controls, condition.density
    return call_in_float64(_jacobians, aircraft, *at)


def _rates(
    aircraft: Aircraft,
    state: Float[Array, " 8"],
    controls: Float[Array, " controls"],
    density: Scalar,
) -> Float[Array, " 8"]:
    velocity, rate, (roll, pitch) = state[:3], state[3:6], state[6:]
    force, angular_acceleration = aircraft.accelerations(
        aircraft.weight_and_balance.after(),
        AirMotion(velocity, rate, jnp.zeros(3), density),
        controls,
    )
    down = stack(-jnp.sin(pitch), jnp.sin(roll) * jnp.cos(pitch), jnp.cos(roll) * jnp.cos(pitch))
    return stack(
        *(force + STANDARD_GRAVITY * down - cross(rate, velocity)),
        *angular_acceleration,
        rate[0] + jnp.tan(pitch) * (rate[1] * jnp.sin(roll) + rate[2] * jnp.cos(roll)),
        rate[1] * jnp.cos(roll) - rate[2] * jnp.sin(roll),
    )


_air_at = jax.jit(Atmosphere.at)
_compiled_rates = kernel(_rates)
_jacobians = kernel(jax.jacfwd(_rates, (1, 2)))


def _obstacle(aircraft: Aircraft, found: Trim, residual: Float[np.ndarray, " 6"]) -> str | None:
    """Why this is no steady flight within the aircraft's limits, and what to do about it."""
    if not aircraft.alpha_limits[0] < found.alpha < aircraft.alpha_limits[1]:
        return (
            "the angle of attack would be outside envelope.alpha_limits_deg. Fly faster, or "
            "check the mass and the lift and pitch terms."
        )
    for surface, deflection in zip(SURFACES, found.controls, strict=False):
        if abs(deflection) > aircraft.surface_limit:
            return (
                f"it needs {math.degrees(deflection):.0f}° of {surface}, beyond "
                "envelope.surface_limit_deg. Check the centre of gravity and the moment terms."
            )
    throttle = found.controls[-1]
    if not 0 <= throttle <= 1:
        return (
            f"it needs a throttle of {throttle:.2f}, outside 0 to 1. Choose another speed or "
            "height, or check the engines and the drag terms."
        )
    if not np.abs(residual).max() < _TOLERANCE:
        balances = ("thrust", "side force", "lift", "roll", "pitch", "yaw")
        return (
            f"no setting of the controls balances {balances[np.abs(residual).argmax()]}. "
            "Choose another speed, or check those terms and the control that acts on them."
        )
    return None
