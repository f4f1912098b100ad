"""JSBSim's initial conditions: a trim at the equator, where no Coriolis force acts sideways."""

from typing import NamedTuple
from xml.etree.ElementTree import Element

import jax.numpy as jnp
import numpy as np
import scipy.optimize
from jaxtyping import Array, Float

from jaxnav.aircraft import SURFACES, Aircraft, AirMotion, Trim
from jaxnav.arrays import Scalar, Vector, call_in_float64, dot, stack
from jaxnav.earth import from_euler, local_earth, rotate_back
from jaxnav.kernels import kernel
from sysid.export._jsbsim_xml import FOOT, element

_BALANCED = 1e-6


class Start(NamedTuple):
    """Steady straight flight, in SI units."""

    height: float
    velocity_b: Vector
    roll: Scalar | float
    pitch: Scalar
    controls: Float[Array, " controls"]


def trim_without_sideslip(aircraft: Aircraft, condition: Trim, height: float) -> Start:
    """Trade a trim's sideslip for bank, as JSBSim's trim has it and its linearisation needs it.

    An aircraft that cannot fly like this, for want of a rudder, keeps its wings level.
    """

    def evaluate(unknowns: np.ndarray) -> tuple[Array, Start]:
        return call_in_float64(_imbalance, aircraft, condition, np.float64(height), unknowns)

    guess = [condition.alpha, 0.0, condition.pitch, *condition.controls[:3], condition.controls[-1]]
    fit = scipy.optimize.least_squares(lambda x: evaluate(x)[0], guess, method="lm")
    found = evaluate(fit.x)[1]
    if np.abs(fit.fun).max() < _BALANCED and np.abs(fit.x[3:6]).max() <= aircraft.surface_limit:
        return found
    return Start(height, condition.velocity_b, 0.0, condition.pitch, condition.controls)


@kernel
def _imbalance(
    aircraft: Aircraft, level: Trim, height: float, unknowns: Float[Array, " 7"]
) -> tuple[Float[Array, " 7"], Start]:
    """Return the accelerations that are left, and the change in the rate of climb."""
    alpha, roll, pitch, aileron, elevator, rudder, throttle = unknowns
    throttles = [throttle] * (len(level.controls) - len(SURFACES))
    controls = stack(aileron, elevator, rudder, level.controls[3], *throttles)
    velocity_b = level.airspeed * stack(jnp.cos(alpha), 0.0, jnp.sin(alpha))
    down_b = rotate_back(from_euler(roll, pitch, 0.0), stack(0.0, 0.0, 1.0))
    air = AirMotion(velocity_b, jnp.zeros(3), jnp.zeros(3), level.density)
    force, turning = aircraft.accelerations(aircraft.weight_and_balance.after(), air, controls)
    gravity = local_earth(stack(0.0, 0.0, height)).gravity
    climb_rate = level.airspeed * jnp.cos(level.beta) * jnp.sin(level.pitch - level.alpha)
    left = stack(*(force + gravity * down_b), *turning, climb_rate + dot(velocity_b, down_b))
    return left, Start(height, velocity_b, roll, pitch, controls)


def initial_conditions(start: Start, name: str) -> Element:
    """Build the file's root. It has no place for the controls."""
    velocity = zip("uvw", np.round(start.velocity_b / FOOT, 9), strict=True)
    angles = zip(
        ("phi", "theta", "psi"), np.degrees(np.array([start.roll, start.pitch, 0])), strict=True
    )
    return element(
        "initialize",
        *(element(angle, 0, unit="DEG") for angle in ("latitude", "longitude")),
        element("altitudeMSL", start.height / FOOT, unit="FT"),
        *(element(f"{axis}body", speed, unit="FT/SEC") for axis, speed in velocity),
        *(element(tag, angle.round(9), unit="DEG") for tag, angle in angles),
        name=name,
    )
