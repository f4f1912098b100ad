"""Steady straight flight, and small motions about it, over a flat Earth in still air."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import scipy.optimize
from jaxtyping import Array, Bool, Float

from jaxnav._errors import InputError
from jaxnav.aircraft._aircraft import Aircraft, AirMotion
from jaxnav.aircraft._flow import SURFACES
from jaxnav.arrays import (
    Real,
    Scalar,
    array_module,
    call_in_float64,
    constant,
    cross,
    is_traced,
    stack,
)
from jaxnav.earth._atmosphere import Atmosphere
from jaxnav.earth._wgs84 import STANDARD_GRAVITY
from jaxnav.kernels import kernel

Unknowns: TypeAlias = Float[Array | np.ndarray, " 6"]
"""Angle of attack, sideslip, aileron, elevator, rudder and throttle."""
Imbalance: TypeAlias = Float[Array | np.ndarray, " 6"]
"""The linear and angular accelerations that are left, in the order of `_BALANCES`."""

LINEAR_STATES = ("u", "v", "w", "p", "q", "r", "roll", "pitch")
_BALANCES = ("thrust", "side force", "lift", "roll", "pitch", "yaw")
_STANDARD_DAY = Atmosphere()
_FIRST_GUESS = (0.02, 0.0, 0.0, 0.0, 0.0, 0.6)
_TOLERANCES = {"float64": 1e-8, "float32": 1e-3}
# Short steps keep Newton's method from leaping over the stall.
_LONGEST_STEP = (0.05, 0.05, 0.2, 0.2, 0.2, 0.5)
_MOST_STEPS = 50


class Trim(eqx.Module):
    """A steady flight condition, as `trim` finds it.

    Attributes:
        airspeed: The true airspeed in m/s.
        alpha: The angle of attack at the IMU in radians.
        beta: The sideslip at the IMU in radians.
        pitch: The pitch angle in radians. The wings are level.
        controls: Aileron, elevator, rudder and flap in radians, then each engine's throttle.
        density: The density of the air in kg/m³.
    """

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
        """The states of `linearise`: u, v, w (m/s), p, q, r (rad/s), roll and pitch (rad)."""
        return constant([*self.velocity_b, *np.zeros((4, *np.shape(self.pitch))), self.pitch])


def trim(
    aircraft: Aircraft,
    airspeed: Real,
    height: Real,
    climb_angle: Real = 0.0,
    atmosphere: Atmosphere = _STANDARD_DAY,
) -> Trim:
    """Find steady, wings-level flight with the flaps up and equal throttles.

    Without a rudder, a small side force may be left.

    It works under `jit` and `vmap`, and in forward and reverse mode with respect to every
    argument. Derivatives come from the implicit function theorem, and not from the iterations.

    Args:
        aircraft: The aircraft, with the fuel that it starts with.
        airspeed: The true airspeed in m/s.
        height: The height in metres.
        climb_angle: The angle of the path through the air above the horizon, in radians.
        atmosphere: The day's atmosphere.

    Returns:
        The condition in NumPy float64. Under a JAX transformation it holds JAX arrays in the
        caller's precision, which are all NaN if the aircraft cannot fly like this.

    Raises:
        InputError: Outside JAX transformations, if the aircraft cannot fly like this. The message
            names the cause.
    """
    air_at = _air_at if type(atmosphere) is Atmosphere else type(atmosphere).at
    if is_traced(aircraft, airspeed, height, climb_angle, atmosphere):
        density = air_at(atmosphere, height).density
        return _trim_traced(aircraft, *map(constant, (airspeed, climb_angle, density)))

    # SciPy needs only the rates compiled, so a command starts sooner than with `_trim_traced`.
    with jax.enable_x64(True):
        density = air_at(atmosphere, height).density
        problem = _TrimProblem(aircraft, *map(constant, (airspeed, climb_angle, density)))
        required = problem.required_balances()
        # Damped least squares copes with a control that does nothing.
        fit = scipy.optimize.least_squares(
            lambda unknowns: problem.imbalance(unknowns) * required,
            _FIRST_GUESS,
            method="lm",
            xtol=1e-14,
            ftol=1e-14,
        )
    found = problem.condition(fit.x)
    if cause := _explain_failure(aircraft, found, fit.fun):
        raise InputError(
            f"The aircraft '{aircraft.name}' cannot be trimmed at {airspeed:g} m/s and "
            f"{height:g} m: {cause}"
        )
    return found


def linearise(
    aircraft: Aircraft, condition: Trim
) -> tuple[Float[np.ndarray, "8 8"], Float[np.ndarray, "8 controls"]]:
    """Return A and B of dx/dt = A x + B u for small motions about a condition from `trim`.

    The states x are those of `Trim.state`, at the IMU, and the inputs u those of `Trim.controls`.
    The density is held. The matrices are NumPy float64, or JAX arrays under a JAX transformation.
    """
    at = condition.state, condition.controls, condition.density
    return call_in_float64(_jacobians, aircraft, *at)


def climb_range(aircraft: Aircraft, level: Trim) -> tuple[float, float]:
    """Return the sines of the steady path angles at idle and at full throttle, near a trim."""

    def sine_at(throttle: float) -> float:
        controls = np.where(
            np.arange(len(level.controls)) < len(SURFACES), level.controls, throttle
        )
        rates = call_in_float64(_compiled_rates, aircraft, level.state, controls, level.density)
        return float(rates[:3] @ level.velocity_b / (level.airspeed * STANDARD_GRAVITY))

    return sine_at(0.0), sine_at(1.0)


class _TrimProblem(eqx.Module):
    """The equations of trim. They compute in NumPy unless they are traced."""

    aircraft: Aircraft
    airspeed: Scalar
    climb_angle: Scalar
    density: Scalar

    def condition(self, unknowns: Unknowns) -> Trim:
        xp = array_module(unknowns, self.climb_angle)
        alpha, beta, aileron, elevator, rudder, throttle = unknowns
        controls = [aileron, elevator, rudder, 0.0, *[throttle] * len(self.aircraft.engines)]
        pitch = alpha + xp.arcsin(xp.clip(xp.sin(self.climb_angle) / xp.cos(beta), -1, 1))
        return Trim(*map(constant, (self.airspeed, alpha, beta, pitch, controls, self.density)))

    def imbalance(self, unknowns: Unknowns) -> Imbalance:
        at = self.condition(unknowns)
        return constant(_compiled_rates(self.aircraft, at.state, at.controls, at.density))[:6]

    def required_balances(self) -> Bool[np.ndarray, " 6"]:
        """Without a rudder only a slight bank can balance the side force, so that is left over."""
        neutral = np.array(_FIRST_GUESS)
        has_rudder = (self.imbalance(neutral + 0.1 * np.eye(6)[4]) != self.imbalance(neutral)).any()
        return has_rudder | (np.array(_BALANCES) != "side force")


@eqx.filter_jit
def _trim_traced(
    aircraft: Aircraft, airspeed: Scalar, climb_angle: Scalar, density: Scalar
) -> Trim:
    problem = _TrimProblem(aircraft, airspeed, climb_angle, density)
    required = problem.required_balances()
    unknowns, residual = jax.lax.custom_root(
        lambda unknowns: problem.imbalance(unknowns) * required,
        jnp.array(_FIRST_GUESS),
        _solve_by_newton,
        # Like the steps, the derivatives leave a control that does nothing at zero.
        lambda linear, change: jnp.linalg.pinv(jax.jacfwd(linear)(change)) @ change,
        has_aux=True,
    )
    found = problem.condition(unknowns)
    possible = jnp.hstack(_check_limits(aircraft, found, residual)).all()
    # A factor spoils the derivatives too, which `where` would make zero.
    factor = jnp.where(possible, 1.0, jnp.nan)
    return jax.tree.map(lambda part: part * factor, found)


def _solve_by_newton(
    imbalance: Callable[[Unknowns], Array], guess: Array
) -> tuple[Array, Imbalance]:
    """Return the root and what is left there. Each step is the shortest of least squares."""

    def take_step(search: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        unknowns, _, count = search
        step = jnp.linalg.pinv(jax.jacfwd(imbalance)(unknowns)) @ imbalance(unknowns)
        length = jnp.abs(step / jnp.array(_LONGEST_STEP)).max()
        return unknowns - step / jnp.maximum(length, 1), length, count + 1

    # Convergence is quadratic, so a step this short leaves only rounding.
    negligible = jnp.finfo(guess.dtype).eps ** 0.6
    root, *_ = jax.lax.while_loop(
        lambda search: (search[1] > negligible) & (search[2] < _MOST_STEPS),
        take_step,
        (guess, jnp.ones((), guess.dtype), jnp.zeros((), int)),
    )
    return root, imbalance(root)


def _rates(
    aircraft: Aircraft,
    state: Float[Array, " 8"],
    controls: Float[Array, " controls"],
    density: Scalar,
) -> Float[Array, " 8"]:
    velocity, rate, (roll, pitch) = state[:3], state[3:6], state[6:]
    down = stack(-jnp.sin(pitch), jnp.sin(roll) * jnp.cos(pitch), jnp.cos(roll) * jnp.cos(pitch))
    force, angular_acceleration = aircraft.accelerations(
        aircraft.weight_and_balance.after(),
        AirMotion(velocity, rate, jnp.zeros(3), density, STANDARD_GRAVITY * down),
        controls,
    )
    return stack(
        *(force + STANDARD_GRAVITY * down - cross(rate, velocity)),
        *angular_acceleration,
        rate[0] + jnp.tan(pitch) * (rate[1] * jnp.sin(roll) + rate[2] * jnp.cos(roll)),
        rate[1] * jnp.cos(roll) - rate[2] * jnp.sin(roll),
    )


_air_at = jax.jit(Atmosphere.at)
_compiled_rates = kernel(_rates)
_jacobians = kernel(jax.jacfwd(_rates, (1, 2)))


def _check_limits(aircraft: Aircraft, found: Trim, residual: Imbalance) -> tuple[Any, ...]:
    """Tell whether the angle of attack, each surface, the throttle and the balance are in order."""
    (least, greatest), throttle = aircraft.alpha_limits, found.controls[-1]
    return (
        (least < found.alpha) & (found.alpha < greatest),
        abs(found.controls[: len(SURFACES)]) <= aircraft.surface_limit,
        (throttle >= 0) & (throttle <= 1),
        array_module(residual).abs(residual).max() < _TOLERANCES[residual.dtype.name],
    )


def _explain_failure(aircraft: Aircraft, found: Trim, residual: Imbalance) -> str | None:
    """Say why this is no steady flight within the aircraft's limits, and what to do about it."""
    alpha_fits, surfaces_fit, throttle_fits, balanced = _check_limits(aircraft, found, residual)
    if not alpha_fits:
        return (
            "the angle of attack would be outside envelope.alpha_limits_deg. Fly faster, or "
            "check the mass and the lift and pitch terms."
        )
    for surface, deflection, fits in zip(SURFACES, found.controls, surfaces_fit, strict=False):
        if not fits:
            return (
                f"it needs {math.degrees(deflection):.0f}° of {surface}, beyond "
                "envelope.surface_limit_deg. Check the centre of gravity and the moment terms."
            )
    if not throttle_fits:
        return (
            f"it needs a throttle of {found.controls[-1]:.2f}, outside 0 to 1. Choose another "
            "speed or height, or check the engines and the drag terms."
        )
    if not balanced:
        return (
            f"no setting of the controls balances {_BALANCES[np.abs(residual).argmax()]}. "
            "Choose another speed, or check those terms and the control that acts on them."
        )
    return None
