"""The equations that every estimator flies: the motion through the air, and what disturbs it.

They are (2-8) in body axes and relative to the air, so neither position nor heading is needed.
"""

import dataclasses
import math
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.aircraft import Aircraft, AirMotion, Controls, MassProperties
from jaxnav.arrays import Real, Scalar, Vector, cross, dot, norm, stack
from jaxnav.earth import STANDARD_GRAVITY

VELOCITY, RATE, GRAVITY = slice(0, 3), slice(3, 6), slice(6, 9)
"""The places of the air velocity, the angular rate and gravity in the state, all in body axes."""
MOTION_STATES, DISTURBANCE_STATES = 9, 13
"""Filter error appends gust velocities (3), gust rates (3), unexplained specific forces (3) and
angular accelerations (3), and the drift of the pitot (1). Each is a Gauss-Markov process."""
GUST = slice(9, 12)


class Airframe(NamedTuple):
    """An aircraft as it was loaded and rigged in one segment of one flight."""

    aircraft: Aircraft
    mass: MassProperties
    trim: Float[Array, " 4"]
    """Added to aileron, elevator and rudder in radians, and to the thrust in g."""

    @staticmethod
    def of(aircraft: Aircraft, fuel_used: Scalar, added_mass: Scalar, trim: Array) -> "Airframe":
        mass = aircraft.weight_and_balance.after(fuel_used)
        total = mass.mass + added_mass
        return Airframe(
            aircraft, dataclasses.replace(mass, mass=total, inverse_mass=1 / total), trim
        )


class Disturbances(NamedTuple):
    """How the disturbances behave between the white noises that drive them."""

    decay: Float[Array, " 13"]
    """The reciprocal of each one's correlation time, in 1/s."""
    gradient: Scalar
    """1 if gusts reach the tail after the wing as in MIL-F-8785C, and 0 if both at once."""


def gradient_lengths(span: Real) -> tuple[Real, Real]:
    """Return the lengths over which a gust becomes a pitch rate and a yaw rate (MIL-F-8785C)."""
    return 4 * span / math.pi, 3 * span / math.pi


def rates_and_outputs(
    airframe: Airframe,
    disturbances: Disturbances | None,
    state: Float[Array, " states"],
    controls: Controls,
    density: Scalar,
    noise: Float[Array, " 13"] | float = 0.0,
) -> tuple[Float[Array, " states"], Float[Array, " 9"]]:
    """Return the state's rate of change, and what ideal sensors read of `OUTPUTS`."""
    aircraft, mass, trim = airframe
    velocity, rate, gravity = state[VELOCITY], state[RATE], state[GRAVITY]
    acting = state[MOTION_STATES:] if disturbances else jnp.zeros(DISTURBANCE_STATES)
    _, gust_rate, extra_force, extra_turning, pitot_drift = jnp.split(acting, [3, 6, 9, 12])

    air = AirMotion(velocity, rate, gust_rate, density, gravity)
    rigged = jnp.concatenate([controls[:3] + trim[:3], controls[3:]])
    force, turning = aircraft.accelerations(mass, air, rigged)
    force += extra_force - cross(extra_turning, mass.centre_of_gravity)
    force += stack(STANDARD_GRAVITY * trim[3], 0.0, 0.0)
    acceleration = force + gravity - cross(rate, velocity)
    changes = [acceleration, turning + extra_turning, cross(gravity, rate)]

    if disturbances:
        change = noise - disturbances.decay * acting
        pitch_length, yaw_length = gradient_lengths(aircraft.span)
        tilting = disturbances.gradient * stack(-change[2] / pitch_length, change[1] / yaw_length)
        changes[0] = acceleration - change[:3]
        changes += [change[:4], change[4:6] + tilting, change[6:]]

    u, v, w = velocity
    air_data = norm(velocity) + pitot_drift[0], jnp.arctan(w / u), jnp.arctan(v / jnp.hypot(u, w))
    return jnp.concatenate(changes), jnp.concatenate([force, rate, stack(*air_data)])


def climb_rate(state: Float[Array, " states"]) -> Scalar:
    """Return the climb over the ground, if the air has no vertical motion but its gusts."""
    velocity: Vector = state[VELOCITY] + (state[GUST] if len(state) > MOTION_STATES else 0.0)
    return -dot(velocity, state[GRAVITY]) / norm(state[GRAVITY])
