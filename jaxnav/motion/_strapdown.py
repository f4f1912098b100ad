"""Strapdown inertial navigation in the NED frame (2.1.2.1)."""

from collections.abc import Callable
from typing import TypeAlias

import jax.numpy as jnp
from jax.tree_util import Partial
from jaxtyping import Array, Float

from jaxnav.arrays import Real, Vector, cross, stack
from jaxnav.earth._rotations import compose, from_rotation_vector, normalize_quaternion, rotate
from jaxnav.earth._wgs84 import LocalEarth
from jaxnav.kernels._precision import accumulate
from jaxnav.motion._state import ImuSample, NavigationState

Change: TypeAlias = Float[Array, "10 *members"]
"""What a step adds to a packed state."""


def free_fall_n(earth: LocalEarth, velocity_n: Vector) -> Vector:
    """Return the acceleration without specific force: gravity and the Coriolis terms of (2-3)."""
    coriolis = cross(velocity_n, earth.frame_rate(velocity_n, earth_rates=2))
    return stack(coriolis[0], coriolis[1], coriolis[2] + earth.gravity)


def strapdown_step(
    state: NavigationState, earth: LocalEarth, start: ImuSample, end: ImuSample, dt: Real
) -> NavigationState:
    """Advance an inertial solution between two IMU samples, by (2-4) to (2-6).

    Args:
        state: The state at the first sample.
        earth: The Earth at or near its position, from `local_earth`.
        start: The IMU's sample at the start of the step.
        end: Its sample at the end.
        dt: The seconds between them.
    """
    return unpack_state(state.packed + strapdown_change(earth, state, start, end, dt))


def integrate_strapdown(
    state: NavigationState, earth: LocalEarth, imu: ImuSample, dt: Real
) -> NavigationState:
    """Take a `strapdown_step` between each two IMU samples, all in one compiled kernel.

    Args:
        state: The state at the first sample.
        earth: The Earth, which is held throughout. Renew it about ten times a second.
        imu: Samples with a leading time axis, so each part has the shape [samples, 3, *members].
        dt: The seconds between samples.

    Returns:
        The state at the last sample.
    """
    return integrate_imu(Partial(strapdown_change, earth), state, imu, dt)


def strapdown_change(
    earth: LocalEarth, state: NavigationState, start: ImuSample, end: ImuSample, dt: Real
) -> Change:
    """Return what `strapdown_step` adds to the packed state."""

    def acceleration_n(specific_force_n: Vector, velocity_n: Vector) -> Vector:
        return specific_force_n + free_fall_n(earth, velocity_n)

    return trapezoidal_change(acceleration_n, state, earth, start, end, dt)


def integrate_imu(
    change: Partial, start: NavigationState, imu: ImuSample, dt: Real
) -> NavigationState:
    """Step through samples with a leading time axis. `change` takes (state, start, end, dt)."""
    return unpack_state(accumulate(_add_change, (change, dt), start.packed, imu)[0])


def _add_change(
    parameters: tuple[Partial, Real], state_of: Callable, total: Change, *interval: ImuSample
) -> tuple[Change, None]:
    change, dt = parameters
    return total + change(NavigationState(state_of(total)), *interval, dt), None


def unpack_state(packed: Float[Array, "10 *members"]) -> NavigationState:
    """Make a state of a packed array, restoring its quaternion's unit length."""
    return NavigationState.of(packed[:6], normalize_quaternion(packed[6:]))


def trapezoidal_change(
    acceleration_n: Callable[[Vector, Vector], Vector],
    state: NavigationState,
    earth: LocalEarth,
    start: ImuSample,
    end: ImuSample,
    dt: Real,
) -> Change:
    """The improved Euler method around the exact attitude update.

    The predicted velocity needs no predicted attitude, so the attitude is advanced only once,
    with the mean rates of (2-6), and the corrector already uses it.
    """
    velocity = state.velocity_n
    first = acceleration_n(rotate(state.q_nb, start.specific_force_b), velocity)
    mean_velocity = velocity + dt / 2 * first
    real, *imaginary = from_rotation_vector(dt / 2 * (start.rate_b + end.rate_b))
    # Each turn is taken less the identity, which gives the change without a subtraction.
    by_body = compose(state.q_nb, stack(real - 1, *imaginary))
    # The NED frame turns by microradians in a step, so the first order is exact enough.
    frame_turn = stack(0.0, *(-dt / 2 * earth.frame_rate(mean_velocity)))
    turn = by_body + compose(frame_turn, state.q_nb + by_body)
    second = acceleration_n(rotate(state.q_nb + turn, end.specific_force_b), velocity + dt * first)
    return jnp.concatenate(
        [dt * earth.position_rate(mean_velocity), dt / 2 * (first + second), turn]
    )
