"""The Kalman gain in its steady state, for the model linearised about one segment.

This is the filter of Maine and Iliff (1981) and of Jategaonkar (2006, chapter 5). Here it takes
each frame's mean as the measurement, so the process noise within the frame is in that too.
"""

import functools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.lax import stop_gradient
from jaxtyping import Array, Float

from jaxnav.aircraft import Controls
from jaxnav.arrays import Real, Scalar
from jaxnav.kernels import kernel
from sysid.data import IMU_OUTPUTS
from sysid.estimators._dynamics import (
    DISTURBANCE_STATES,
    GRAVITY,
    MOTION_STATES,
    RATE,
    VELOCITY,
    Airframe,
    Disturbances,
    rates_and_outputs,
)

STEERING = 3
"""The noise of aileron, elevator and rudder is allowed for."""
# Each doubles the frames that are summed, so the filter may remember 4,096.
_DOUBLINGS = 12
# The frames over which a control's noise is followed through the filter.
_RESPONSE_FRAMES = 32
# A lag that is applied to the spectrum rings a little before its input.
_FRAMES_BEFORE = 4


class Noise(NamedTuple):
    """The white noises, each as the root of its spectral density."""

    disturbances: Float[Array, " 13"]
    motion: Float[Array, "6 6"]
    """Here a covariance density, of what acts directly on the velocity and the rates."""
    outputs: Float[Array, " 9"]
    """Here the deviation of one measurement."""


class LinearModel(NamedTuple):
    """One frame, as [next state; mean outputs] = by_state x + by_control u. Gravity is left out."""

    by_state: Float[Array, "states+9 states"]
    by_control: Float[Array, "states+9 6"]
    """By the mean of each surface, and then by its rise through the frame."""
    noise: Float[Array, "states+9 states+9"]
    by_velocity: Float[Array, "6 3"]
    """The slopes of the specific force and the angular acceleration, at an instant."""

    def read_by(self, scale: Float[Array, " 9"]) -> "LinearModel":
        """Return the model of sensors with these errors of scale."""
        rows = jnp.append(jnp.ones(self.by_state.shape[1]), 1 + scale)[:, None]
        return LinearModel(
            self.by_state * rows,
            self.by_control * rows,
            self.noise * rows * rows.T,
            self.by_velocity,
        )


class SteadyState(NamedTuple):
    """The filter, once its covariance has settled."""

    gain: Float[Array, "states 9"]
    air_data: Float[Array, "3 9"]
    """What the IMU's residuals say of the errors in the frame's mean airspeed, α and β."""
    variances: Float[Array, " 9"]
    """Those of the innovations."""


def linearise_frame(
    airframe: Airframe,
    disturbances: Disturbances | None,
    noise: Noise | None,
    motion: Float[Array, " 9"],
    controls: Controls,
    density: Scalar,
    dt: Scalar,
    order: int,
) -> LinearModel:
    """Linearise about a motion, and integrate over a frame by a Taylor series of this order."""
    by_state, by_control, by_noise = _jacobians(airframe, disturbances, motion, controls, density)
    size = by_state.shape[1]
    # The outputs are integrated beside the states, and divided by the frame's length.
    per_frame = jnp.where(np.arange(len(by_state)) < size, dt, 1.0)[:, None]
    powers = [by_state * per_frame]
    for _ in range(order - 1):
        powers.append(powers[-1] @ powers[0][:size])

    def series(share: float, shift: int = 0) -> Float[Array, "states+9 states"]:
        terms = (x * (share**k / math.factorial(k + shift)) for k, x in enumerate(powers, 1))
        return sum(terms, jnp.eye(len(by_state), size) * (shift == 0))

    by_control = by_control * per_frame
    # A control that rises by one through the frame, about a mean of zero.
    by_slope = (series(1.0, shift=2) - series(1.0, shift=1) / 2) @ by_control[:size]
    by_control += series(1.0, shift=1) @ by_control[:size]
    covariance = jnp.zeros((len(by_state),) * 2)
    if noise is not None:
        driven = by_noise[:size] * noise.disturbances
        intensity = (driven @ driven.T).at[:6, :6].add(noise.motion)
        for share in 0.5 + np.array([-1, 1]) / math.sqrt(12):  # Gauss's rule
            covariance += series(share) @ (intensity * dt / 2) @ series(share).T
    by_velocity = jnp.concatenate([by_state[size : size + 3, VELOCITY], by_state[RATE, VELOCITY]])
    return LinearModel(series(1.0), jnp.hstack([by_control, by_slope]), covariance, by_velocity)


@functools.partial(kernel, sparse=True)
def _jacobians(
    airframe: Airframe,
    disturbances: Disturbances | None,
    motion: Float[Array, " 9"],
    controls: Controls,
    density: Scalar,
) -> tuple[Array, Array, Array]:
    added = DISTURBANCE_STATES if disturbances else 0

    def change(error: Array, steering: Array, noise: Array) -> Array:
        state = jnp.concatenate([motion[:6] + error[:6], motion[GRAVITY], error[6:]])
        moved = jnp.concatenate([controls[:STEERING] + steering, controls[STEERING:]])
        rates, outputs = rates_and_outputs(airframe, disturbances, state, moved, density, noise)
        return jnp.concatenate([rates[:6], rates[MOTION_STATES:], outputs])

    at = jnp.zeros(6 + added), jnp.zeros(STEERING), jnp.zeros(DISTURBANCE_STATES)
    return jax.jacfwd(change, (0, 1, 2))(*at)


def steady_gain(
    linear: LinearModel,
    sensor_sigma: Float[Array, " 9"],
    control_sigma: Float[Array, " 6"],
    shares: Float[Array, " 9"],
) -> SteadyState:
    """Solve for the filter of outputs that are measured in these shares of the frames.

    A slow sensor counts as one that is read in every frame, with as much information a second.
    """
    size = linear.by_state.shape[1]
    rows = jnp.concatenate([jnp.ones(size), jnp.sqrt(shares)])[:, None]
    jittered = linear.by_control * control_sigma
    jittering = linear.noise + jittered @ jittered.T
    noise = jittering * rows * rows.T
    noise += jnp.diag(jnp.concatenate([jnp.zeros(size), sensor_sigma**2]))
    model = linear.by_state * rows

    def gain_for(covariance: Array, model: Array, noise: Array) -> tuple[Array, ...]:
        joint = model @ (covariance @ model[size:].T) + noise[:, size:]
        inverse = _inverse(joint[size:])
        return joint[:size] @ inverse, inverse, jnp.diagonal(joint[size:])

    held = stop_gradient((model, noise))
    covariance = _solve_riccati(*held)
    # One Newton step from the solution moves nothing, and gives it its exact derivative.
    correcting = jnp.hstack([jnp.eye(size), -gain_for(covariance, *held)[0]])
    closed = correcting @ model
    change = closed @ covariance @ closed.T + correcting @ noise @ correcting.T - covariance

    def double(sums: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], None]:
        total, power = sums
        return (total + power @ total @ power.T, power @ power), None

    (change, _), _ = jax.lax.scan(double, (change, stop_gradient(closed)), length=_DOUBLINGS)
    covariance += change
    gain, inverse, variances = gain_for(covariance, model, noise)

    air = slice(size + IMU_OUTPUTS, None)
    shared = (
        linear.by_state[air] @ covariance @ model[size:].T + jittering[air, size:] * rows[size:].T
    )
    of_state = (variances - sensor_sigma**2) / jnp.maximum(shares, 1e-3)
    air_data = (shared @ inverse) * (np.arange(len(shares)) < IMU_OUTPUTS)
    return SteadyState(gain * jnp.sqrt(shares), air_data, of_state + sensor_sigma**2)


def gain_of_samples(
    gain: Float[Array, "states 9"], linear: LinearModel, shares: Float[Array, " 9"]
) -> Float[Array, "9+13 9"]:
    """Let each sample of a slow sensor do what `gain` would do until the next, and add gravity."""
    size = len(gain)
    taken = jnp.clip((linear.by_state[size:] * gain.T).sum(axis=1), 1e-9, 0.999)
    frames = 1 / jnp.maximum(shares, 1e-3)
    gain *= -jnp.expm1(frames * jnp.log1p(-taken)) / taken
    return jnp.concatenate([gain[:6], jnp.zeros((3, gain.shape[1])), gain[6:]])


def lag_noise(
    control_sigma: Float[Array, " 6"], lag: Real | None, dt: Scalar
) -> Float[Array, "frames 6 6"]:
    """Return the surfaces' means and rises after one deviation of noise in each logged one.

    A lag smooths the noise, and a fit that did not expect this would find a lag in any noisy log.
    """
    frames = _FRAMES_BEFORE + _RESPONSE_FRAMES
    halves = np.zeros((frames, 2, 2))
    halves[_FRAMES_BEFORE] = [[1, -0.25], [1, 0.25]]
    if lag is not None:
        s = 2j * math.pi * np.fft.rfftfreq(2 * frames)[:, None] / (dt / 2)
        spectrum = np.fft.rfft(halves.reshape(-1, 2), axis=0) / (1 + s * lag)
        halves = jnp.fft.irfft(spectrum, axis=0).reshape(halves.shape)  # type: ignore[assignment]
    means_and_rises = np.array([[0.5, 0.5], [-2, 2]]) @ halves
    return jnp.kron(means_and_rises, np.eye(STEERING)) * control_sigma


def noise_response(
    aircraft: LinearModel,
    expected: LinearModel,
    gain: Float[Array, "states 9"],
    kicks: Float[Array, "frames 6 6"],
) -> Float[Array, "frames 6 9"]:
    """Return the residuals that follow from the result of `lag_noise`.

    Its derivative is that of the `aircraft` alone. The filter's model and gain are held.
    """
    size = len(gain)
    held, gain = stop_gradient((expected.by_state, gain))

    def step(both: tuple[Array, Array], kick: Array) -> tuple[tuple[Array, Array], Array]:
        flown = aircraft.by_state @ both[0] + aircraft.by_control @ kick
        predicted = held @ both[1]
        residuals = flown[6:] - predicted[size:]
        return (flown[:6], predicted[:size] + gain @ residuals), residuals.T

    return jax.lax.scan(step, (jnp.zeros((6, 6)), jnp.zeros((size, 6))), kicks)[1]


def _solve_riccati(
    model: Float[Array, "states+9 states"], noise: Float[Array, "states+9 states+9"]
) -> Float[Array, "states states"]:
    """Find the covariance of the predicted state by doubling (Anderson, 1978)."""
    size = model.shape[1]
    output, inverse = model[size:], _inverse(noise[size:, size:])
    shared = noise[:size, size:] @ inverse

    def double(sums: tuple[Array, ...], _: None) -> tuple[tuple[Array, ...], None]:
        transition, information, covariance = sums
        kept = jnp.linalg.inv(jnp.eye(size) + covariance @ information)
        covariance += transition @ kept @ covariance @ transition.T
        information += transition.T @ information @ kept @ transition
        return (transition @ kept @ transition, information, (covariance + covariance.T) / 2), None

    first: tuple[Array, ...] = (
        model[:size] - shared @ output,
        output.T @ inverse @ output,
        noise[:size, :size] - shared @ noise[size:, :size],
    )
    return jax.lax.scan(double, first, length=_DOUBLINGS)[0][2]


def _inverse(matrix: Float[Array, "n n"]) -> Float[Array, "n n"]:
    """Invert with a derivative of two products, which is cheaper than a solve for each tangent."""
    inverse = jnp.linalg.inv(stop_gradient(matrix))
    return 2 * inverse - inverse @ matrix @ inverse
