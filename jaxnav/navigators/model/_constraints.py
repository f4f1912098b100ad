"""The aerodynamically desensitised constraints (3.2.1).

They move the VDM's bank, course and position to those of a reference, and leave its airspeed,
angle of attack, sideslip and climb angle as they are.
"""

from jaxnav.arrays import Quaternion, Vector, dot, stack
from jaxnav.earth._rotations import between, compose, normalize_quaternion, rotate
from jaxnav.motion._state import NavigationState, VehicleState

# Makes the rotation the identity where it is not defined: at rest, or exactly upside down.
_TINY = 1e-30


def apply_constraints(
    vehicle: VehicleState, reference: NavigationState, wind_n: Vector
) -> VehicleState:
    """Apply (3-11), (3-12) and (3-13)."""
    air_velocity_n = vehicle.velocity_n - wind_n
    error = between(reference.q_nb, vehicle.q_nb)
    along = dot(error[1:], air_velocity_n) / (dot(air_velocity_n, air_velocity_n) + _TINY)
    bank = _unit(stack(error[0] + _TINY, *(along * air_velocity_n)))
    q_nb = compose(bank, vehicle.q_nb)

    error = between(reference.q_nb, q_nb)
    course = _unit(stack(error[0] + _TINY, 0.0, 0.0, error[3]))
    return vehicle.replace(
        position=reference.position,
        velocity_n=rotate(course, air_velocity_n) + wind_n,
        q_nb=compose(course, q_nb),
    )


def _unit(q: Quaternion) -> Quaternion:
    return normalize_quaternion(q)
