"""The aerodynamically desensitised constraints (3.2.1).

They move the VDM's bank, course and position to those of a reference, and leave its airspeed,
angle of attack, sideslip and climb angle as they are.
"""

from jaxnav.arrays import Vector, dot, stack
from jaxnav.earth._rotations import between, compose, normalize_quaternion, rotate
from jaxnav.motion._state import NavigationState, VehicleState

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
