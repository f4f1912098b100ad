"""The 12-DOF vehicle dynamics model (2.1.3.1), which flies the truth and navigates."""

from collections.abc import Callable
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.aircraft._aircraft import Aircraft, AirMotion
from jaxnav.aircraft._flow import Controls
from jaxnav.aircraft._mass import MassProperties
from jaxnav.arrays import Quaternion, Real, Scalar, Vector, cross, dot, stack
from jaxnav.earth._atmosphere import LocalAir
from jaxnav.earth._rotations import normalize_quaternion, rotate, rotate_back
from jaxnav.earth._wgs84 import LocalEarth
from jaxnav.kernels._precision import accumulate
from jaxnav.motion._state import ImuSample, VehicleState
from jaxnav.motion._strapdown import free_fall_n


class VehicleInputs(NamedTuple):
    """What drives the model at one instant. Each has the same member axes as the state.

    Attributes:
        controls: Aileron, elevator, rudder and flap in radians, then each engine's throttle, of
            shape [controls, *members].
        wind_n: The velocity of the air, north, east and down in m/s, of shape [3, *members].
        wind_rate_b: The angular rate of the air in body axes in rad/s, of shape [3, *members].
    """

    controls: Controls
    wind_n: Vector
    wind_rate_b: Vector


class _Motion(NamedTuple):
    """The states that forces depend on, apart from height, or their rates of change."""

    velocity_n: Vector
    q_nb: Quaternion
    rate_b: Vector

    @staticmethod
    def of(state: VehicleState) -> "_Motion":
        return _Motion(state.velocity_n, state.q_nb, state.rate_b)


class _Parts(NamedTuple):
    """A state, or a running sum of its changes."""

    position: Vector
    motion: _Motion

    @staticmethod
    def of(state: VehicleState) -> "_Parts":
        return _Parts(state.position, _Motion.of(state))

    def to_state(self) -> VehicleState:
        velocity_n, q_nb, rate_b = self.motion
        return VehicleState.of(self.position, velocity_n, normalize_quaternion(q_nb), rate_b)


class VehicleModel(eqx.Module):
    """The vehicle dynamics model (2-8) in surroundings that are held, for fixed steps.

    Renew it about ten times a second. In `vector_field` and `solve`, the surroundings follow the
    state.

    Attributes:
        aircraft: The aircraft.
        mass: Its mass properties, from `aircraft.weight_and_balance.after(fuel_used)`.
        earth: The Earth nearby, from `local_earth`.
        air: The air nearby, from `Atmosphere.at`.
    """

    aircraft: Aircraft
    mass: MassProperties
    earth: LocalEarth
    air: LocalAir

    def rates(self, state: VehicleState, inputs: VehicleInputs) -> Float[Array, "13 *members"]:
        """Return the packed state's rate of change per second (2-8), of shape [13, *members]."""
        change, _ = self._change(_Motion.of(state), state.height, inputs)
        return jnp.concatenate([self.earth.position_rate(state.velocity_n), *change])

    def sense(self, state: VehicleState, inputs: VehicleInputs) -> ImuSample:
        """Return what an ideal IMU reads in this state (2-9)."""
        return ImuSample(self._change(_Motion.of(state), state.height, inputs)[1], state.rate_b)

    def gravity_b(self, q_nb: Quaternion) -> Vector | None:
        """Return the `gravity_b` of an `AirMotion` at this attitude, or None if it is not used."""
        if not self.aircraft.aerodynamics.uses_alpha_rate:
            return None
        return rotate_back(q_nb, stack(0.0, 0.0, self.earth.gravity))

    def step(
        self, state: VehicleState, start: VehicleInputs, end: VehicleInputs, dt: Real
    ) -> tuple[VehicleState, ImuSample]:
        """Take one RK4 step of `dt` seconds, with inputs that are linear from `start` to `end`.

        Returns the next state, and what an ideal IMU reads at the start of the step.
        """
        parts, imu = self._advance(_identity, _Parts.of(state), start, end, dt)
        return parts.to_state(), imu[0]

    def step_with_mean_reading(
        self, state: VehicleState, start: VehicleInputs, end: VehicleInputs, dt: Real
    ) -> tuple[VehicleState, ImuSample]:
        """Take the same step as `step`, but return the ideal IMU's mean reading over it."""
        parts, stages = self._advance(_identity, _Parts.of(state), start, end, dt)
        return parts.to_state(), jax.tree.map(_mean_of_stages, *stages)

    def fly(
        self, state: VehicleState, inputs: VehicleInputs, dt: Real
    ) -> tuple[VehicleState, ImuSample]:
        """Take a `step` between each two samples of the inputs, all in one compiled kernel.

        Args:
            state: The state at the first sample.
            inputs: Inputs with a leading time axis, such as [samples, 3, *members] for the wind.
            dt: The seconds between samples.

        Returns:
            The state at the last sample, and the ideal IMU's reading at the start of each step, of
            shape [samples - 1, 3, *members].
        """
        parts, imu = accumulate(_step_and_sense, (self, dt), _Parts.of(state), inputs)
        # RK4 keeps the quaternion's length to the fifth order, so once is enough to restore it.
        return parts.to_state(), imu

    def _advance(
        self,
        state_of: Callable[[_Parts], _Parts],
        total: _Parts,
        start: VehicleInputs,
        end: VehicleInputs,
        dt: Real,
        /,
    ) -> tuple[_Parts, tuple[ImuSample, ...]]:
        """Take an RK4 step for `accumulate`, and return the IMU's reading at each stage too."""
        position, first = total
        middle = jax.tree.map(lambda a, b: (a + b) / 2, start, end)

        sums, velocities_n, readings, fall = [first], [], [], jnp.zeros((), position.dtype)
        for inputs, reach in ((start, dt / 2), (middle, dt / 2), (middle, dt), (end, dt / 2)):
            origin, at = state_of(_Parts(position, sums[-1]))
            change, force = self._change(at, origin[2] - fall, inputs)
            ahead = _Motion(*(x + reach * dx for x, dx in zip(first, change, strict=True)))
            sums.append(ahead)
            velocities_n.append(at.velocity_n)
            readings.append(ImuSample(force, at.rate_b))
            fall = reach * at.velocity_n[2]
        # RK4's slopes are read back from its stages, which is faster than keeping both.
        motion = jax.tree.map(
            lambda x, a, b, c, d: x + ((a - x) + 2 * (b - x) + (c - x) + (d - x)) * (1 / 3), *sums
        )
        moved = position + dt * self.earth.position_rate(_mean_of_stages(*velocities_n))
        return _Parts(moved, motion), tuple(readings)

    def _change(self, at: _Motion, height: Scalar, inputs: VehicleInputs) -> tuple[_Motion, Vector]:
        air = AirMotion(
            rotate_back(at.q_nb, at.velocity_n - inputs.wind_n),
            at.rate_b,
            inputs.wind_rate_b,
            self.air.density_at(height),
            self.gravity_b(at.q_nb),
        )
        force, angular_acceleration = self.aircraft.accelerations(self.mass, air, inputs.controls)
        change = _Motion(
            rotate(at.q_nb, force) + free_fall_n(self.earth, at.velocity_n),
            _attitude_rate(at.q_nb, at.rate_b, self.earth.frame_rate(at.velocity_n)),
            angular_acceleration,
        )
        return change, force


def _step_and_sense(
    parameters: tuple[VehicleModel, Real],
    state_of: Callable[[_Parts], _Parts],
    total: _Parts,
    start: VehicleInputs,
    end: VehicleInputs,
) -> tuple[_Parts, ImuSample]:
    model, dt = parameters
    total, stages = model._advance(state_of, total, start, end, dt)
    return total, stages[0]


def _identity(parts: _Parts) -> _Parts:
    return parts


def _mean_of_stages(a: Vector, b: Vector, c: Vector, d: Vector) -> Vector:
    return (a + 2 * (b + c) + d) * (1 / 6)


def _attitude_rate(q_nb: Quaternion, rate_b: Vector, frame_rate_n: Vector) -> Quaternion:
    """(q ω_ib − ω_in q) / 2 of (2-3), with the two products multiplied out together."""
    difference = rate_b - frame_rate_n
    imaginary = q_nb[0] * difference + cross(q_nb[1:], rate_b + frame_rate_n)
    return 0.5 * jnp.concatenate([-dot(q_nb[1:], difference)[None], imaginary])
