"""The modified inertial model (2.2.2.3, 3.2.2), which keeps a low-cost INS level."""

import math
from typing import NamedTuple

from jaxnav.arrays import Real, Vector, stack
from jaxnav.earth._wgs84 import SCHULER_FREQUENCY, LocalEarth
from jaxnav.motion._state import ImuSample, NavigationState
from jaxnav.motion._strapdown import Change, free_fall_n, trapezoidal_change, unpack_state

DAMPING_RATIO = 1 / math.sqrt(2)


class Guidance(NamedTuple):
    """The reference that damps the modified inertial model (2-28), and its tuning.

    Attributes:
        velocity_n: The reference velocity in m/s, of shape [3, *members].
        specific_force_n: The known part of the horizontal specific force in m/s², which is not
            scaled (2-31). Zero gives (2-28) as printed.
        frequency: The natural frequency ω of the tilt errors in rad/s.
        damping_ratio: Their damping ratio.
    """

    velocity_n: Vector
    specific_force_n: Vector
    frequency: Real
    damping_ratio: Real = DAMPING_RATIO


def modified_step(
    state: NavigationState,
    earth: LocalEarth,
    guidance: Guidance,
    start: ImuSample,
    end: ImuSample,
    dt: Real,
) -> NavigationState:
    """Advance the modified inertial model, (2-28) and (2-29), between two IMU samples.

    Only attitude, height and vertical velocity have meaning. The horizontal velocities are internal
    states that can reach kilometres per second: never output or aid them.

    Args:
        state: The state at the first sample.
        earth: The Earth at the reference position.
        guidance: The reference velocity and the tuning.
        start: The IMU's sample at the start of the step.
        end: Its sample at the end.
        dt: The seconds between them.
    """
    return unpack_state(state.packed + modified_change(earth, guidance, state, start, end, dt))


def modified_change(
    earth: LocalEarth,
    guidance: Guidance,
    state: NavigationState,
    start: ImuSample,
    end: ImuSample,
    dt: Real,
) -> Change:
    """Return what `modified_step` adds to the packed state."""
    extra_scale = (guidance.frequency / SCHULER_FREQUENCY) ** 2 - 1
    damping = 2 * guidance.damping_ratio * guidance.frequency
    downward = free_fall_n(earth, guidance.velocity_n)[2]

    def acceleration_n(specific_force_n: Vector, velocity_n: Vector) -> Vector:
        falling = free_fall_n(earth, velocity_n)
        north, east = (
            specific_force_n[i]
            + falling[i]
            + extra_scale * (specific_force_n[i] - guidance.specific_force_n[i])
            - damping * (velocity_n[i] - guidance.velocity_n[i])
            for i in range(2)
        )
        return stack(north, east, specific_force_n[2] + downward)

    return trapezoidal_change(acceleration_n, state, earth, start, end, dt)
