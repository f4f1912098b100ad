"""The aerodynamically desensitised constraints (3.2.1).

They move the VDM's bank, course and position to those of a reference, and leave its airspeed,
angle of attack, sideslip and climb angle as they are. Rough air can then drive the model's phugoid
without limit, so a bound on the attitude follows them.
"""

import math

import jax.numpy as jnp

from jaxnav.arrays import Quaternion, Vector, dot, inverse_root, stack
from jaxnav.earth._rotations import (
    between,
    compose,
    from_rotation_vector,
    normalize_quaternion,
    rotate,
    to_rotation_vector,
)
from jaxnav.motion._state import NavigationState, VehicleState

ATTITUDE_BAND = math.radians(12)
"""How far the model's attitude may be from the INS's. Light turbulence seldom takes it so far."""
# Makes the rotation the identity where it is not defined: at rest, or exactly upside down.
_TINY = 1e-30


def apply_constraints(
    vehicle: VehicleState, reference: NavigationState, wind_n: Vector
) -> VehicleState:
    """Give the model the bank, course and position of a reference (3-11 to 3-13).

    Its airspeed, angle of attack, sideslip and climb angle stay as they are, so the aerodynamic
    forces do not notice the change (3.2.1).

    Args:
        vehicle: The model's state.
        reference: The state to follow. Only its position and attitude are used.
        wind_n: The wind in which the model flies, in m/s north, east and down, with the shape [3].

    Returns:
        The constrained state of the model.
    """
    air_velocity_n = vehicle.velocity_n - wind_n
    error = between(reference.q_nb, vehicle.q_nb)
    along = dot(error[1:], air_velocity_n) / (dot(air_velocity_n, air_velocity_n) + _TINY)
    bank = normalize_quaternion(stack(error[0] + _TINY, *(along * air_velocity_n)))
    q_nb = compose(bank, vehicle.q_nb)

    error = between(reference.q_nb, q_nb)
    course = normalize_quaternion(stack(error[0] + _TINY, 0.0, 0.0, error[3]))
    return vehicle.replace(
        position=reference.position,
        velocity_n=rotate(course, air_velocity_n) + wind_n,
        q_nb=compose(course, q_nb),
    )


def bound_attitude(in_air: VehicleState, q_nb: Quaternion) -> VehicleState:
    """Turn the model, with its velocity through the air, to within `ATTITUDE_BAND` of `q_nb`.

    Elevator and throttle answer gusts that the model never feels (2.3.3.2), and nothing damps the
    phugoid that they excite in it. A phugoid trades speed for pitch, so a bound on the pitch is one
    on the speed: 12° allows a swing of about 15 %. Unlike the rate of climb, the pitch owes nothing
    to a lasting updraught. Airspeed, α and β stay as they are, and within the band so does all.
    """
    error = to_rotation_vector(between(q_nb, in_air.q_nb))
    excess = 1 - inverse_root(jnp.maximum(dot(error, error) / ATTITUDE_BAND**2, 1.0))
    turn = from_rotation_vector(excess * error)
    return in_air.replace(
        velocity_n=rotate(turn, in_air.velocity_n), q_nb=compose(turn, in_air.q_nb)
    )
