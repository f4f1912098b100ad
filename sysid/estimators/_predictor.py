"""The one loop of all three estimators: fly a frame, compare it with the sensors, and correct."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxnav.arrays import Scalar, Vector, dot, norm
from jaxnav.kernels import kernel
from sysid.estimators._dynamics import (
    GRAVITY,
    MOTION_STATES,
    RATE,
    VELOCITY,
    Airframe,
    Disturbances,
    climb_rate,
    rates_and_outputs,
)
from sysid.estimators._segments import Frames

# A model that is further than this from the path has run away: a share of the airspeed, and rad/s.
_WILDEST_VELOCITY, _WILDEST_RATE = 0.7, 10.0


class Gain(NamedTuple):
    """A Kalman gain, which is made for a segment's mean motion."""

    matrix: Float[Array, "states 9"]
    gust: Float[Array, "3 9"]
    """What the residuals say of the error in the frame's mean air velocity."""
    by_velocity: Float[Array, "6 3"]
    """The slopes of the specific force and the angular acceleration in that mean motion."""
    direction: Vector
    """That of its air velocity. In gusts it is a better start than the path's."""


class Predictor(NamedTuple):
    """All that is constant through a segment."""

    airframe: Airframe
    bias: Float[Array, " 9"]
    scale: Float[Array, " 9"]
    """A sensor reads (1 + scale) times the truth, plus its bias."""
    delays: Float[Array, "2 controls"]
    """Seconds beyond those that the frames' controls already have. Zero, but for its derivative."""
    dt: Scalar
    follows: Bool[Array, " 3"]
    """Whether the path replaces the model's velocity and rates, its pitch, and its bank."""
    disturbances: Disturbances | None = None
    gain: Gain | None = None
    wind_change: Vector | None = None
    """The air's own acceleration in body axes."""


class Prediction(NamedTuple):
    """What a predictor gives for each frame."""

    residuals: Float[Array, "*frames 9"]
    """Measured minus predicted, or zero where nothing was measured."""
    climb_rate: Float[Array, "*frames"]
    motion: Float[Array, "*frames 9"]
    """The air velocity, angular rate and gravity at the frame's start."""


@functools.cache
def compile_predictor(
    steps: int,
) -> Callable[[Predictor, Float[Array, " states"], Frames], tuple[Array, Prediction]]:
    """Return the kernel that flies a segment with so many RK4 steps in each frame."""

    def predict(predictor: Predictor, state: Array, frames: Frames) -> tuple[Array, Prediction]:
        return jax.lax.scan(
            jax.checkpoint(functools.partial(_step, steps, predictor)), state, frames
        )

    return kernel(predict, sparse=True)


def _step(
    steps: int, predictor: Predictor, state: Float[Array, " states"], frame: Frames
) -> tuple[Float[Array, " states"], Prediction]:
    start = _follow_path(predictor, state, frame)
    end, mean = _fly_frame(steps, predictor, start, frame)
    predicted = mean * (1 + predictor.scale) + predictor.bias
    residuals = jnp.where(frame.measured, frame.outputs - predicted, 0.0)
    if predictor.gain is not None:
        end = _correct(predictor, predictor.gain, end, residuals, frame)
    return end, Prediction(residuals, climb_rate(start), start[:MOTION_STATES])


def _correct(
    predictor: Predictor,
    gain: Gain,
    state: Float[Array, " states"],
    residuals: Float[Array, " 9"],
    frame: Frames,
) -> Float[Array, " states"]:
    """Update the state, and allow for what the gust does here but not in the mean motion.

    Without that, a fit would flatten the model's curves to suit a constant gain.
    """
    gust = gain.gust @ residuals

    def accelerations(moved: Vector) -> Float[Array, " 6"]:
        at = jnp.concatenate([state[VELOCITY] + moved, state[VELOCITY.stop :]])
        rates, outputs = rates_and_outputs(
            predictor.airframe, predictor.disturbances, at, frame.controls.mean(0), frame.density
        )
        return jnp.append(outputs[:3], rates[RATE])

    still, gusted = jax.lax.map(accelerations, jnp.stack([jnp.zeros(3), gust]))
    force, turning = jnp.split(gusted - still - gain.by_velocity @ gust, 2)
    felt = jnp.concatenate([force, turning * predictor.dt / 3, jnp.zeros(3)])
    gained = predictor.dt * jnp.concatenate([force, turning, jnp.zeros(len(state) - RATE.stop)])
    return state + gained + gain.matrix @ jnp.where(frame.measured, residuals - felt, 0.0)


def _follow_path(
    predictor: Predictor, state: Float[Array, " states"], frame: Frames
) -> Float[Array, " states"]:
    path, off = frame.path, state[:MOTION_STATES] - frame.path
    speed_squared = dot(path[VELOCITY], path[VELOCITY])
    sound = dot(off[VELOCITY], off[VELOCITY]) < _WILDEST_VELOCITY**2 * speed_squared
    sound &= dot(off[RATE], off[RATE]) < _WILDEST_RATE**2
    fresh = jnp.concatenate([path, jnp.zeros(len(state) - MOTION_STATES)])
    if predictor.gain is not None:
        fresh = fresh.at[VELOCITY].set(predictor.gain.direction * jnp.sqrt(speed_squared))
    state = jnp.where(sound & ~frame.restart, state, fresh)

    follows, gravity, true = predictor.follows, state[GRAVITY], path[GRAVITY]
    forward = jnp.where(follows[1], true[0], gravity[0])
    across = jnp.sqrt(jnp.maximum(norm(true) ** 2 - forward**2, 1e-6))
    bank = jnp.where(follows[2], true[1:], gravity[1:])
    gravity = jnp.append(forward, bank * across / jnp.sqrt(bank @ bank + 1e-12))
    motion = jnp.where(follows[0], path[:6], state[:6])
    return jnp.concatenate([motion, gravity, state[MOTION_STATES:]])


def _fly_frame(
    steps: int, predictor: Predictor, start: Float[Array, " states"], frame: Frames
) -> tuple[Float[Array, " states"], Float[Array, " 9"]]:
    """Return the state at the frame's end, and the mean of the outputs over the frame."""
    (delay, lag), (by_delay, by_lag) = predictor.delays, frame.control_slopes
    early, late = frame.controls + delay * by_delay + lag * by_lag
    dt = predictor.dt / steps
    # RK4's four stages, as a loop that is compiled once: when each looks, and what it counts for.
    reach, weight = jnp.array([0, 0.5, 0.5, 1]), jnp.array([1, 2, 2, 1]) / 6

    def rk4(state: Array, index: Scalar) -> tuple[Array, Array]:
        def stage(sums: tuple[Array, ...], now: tuple[Scalar, Scalar]) -> tuple[tuple, None]:
            (slope, mean_slope, mean), (reach, weight) = sums, now
            controls = (early + late) / 2 + (late - early) * (2 * (index + reach) / steps - 1)
            slope, outputs = rates_and_outputs(
                predictor.airframe,
                predictor.disturbances,
                state + reach * dt * slope,
                controls,
                frame.density,
            )
            if predictor.wind_change is not None:
                slope = slope.at[VELOCITY].add(-predictor.wind_change)
            return (slope, mean_slope + weight * slope, mean + weight * outputs), None

        nothing = jnp.zeros_like(state), jnp.zeros_like(state), jnp.zeros_like(frame.outputs)
        (_, slope, mean), _ = jax.lax.scan(stage, nothing, (reach, weight))
        return state + dt * slope, mean

    end, means = jax.lax.scan(rk4, start, jnp.arange(float(steps)))
    return end, means.mean(axis=0)
