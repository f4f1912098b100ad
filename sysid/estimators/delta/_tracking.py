"""The INS that both estimators carry, and the flight path that it gives them."""

import operator
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxnav.aircraft import Controls
from jaxnav.arrays import Flag, Quaternion, Scalar, Vector, stack
from jaxnav.earth import LocalEarth, compose
from jaxnav.motion import ImuSample
from jaxnav.navigators import InitialGuess
from jaxnav.navigators.inertial import InsPath, InsState
from jaxnav.sensors import Measurements
from sysid.estimators.delta._problem import Problem

T = TypeVar("T")


class Track(NamedTuple):
    """The INS, and the kilograms of fuel that the engines have used."""

    ins: InsState
    fuel_used: Scalar

    @staticmethod
    def at_start(problem: Problem, guess: InitialGuess) -> "Track":
        return Track(problem.ins.init(guess), jnp.zeros_like(guess.navigation.height))


class FrameMeans(NamedTuple):
    """The means over a frame. Ends joined by lines would flatten and delay the fast modes."""

    velocity_n: Vector
    q_nb: Quaternion
    imu: ImuSample
    angular_acceleration_b: Vector
    controls: Controls
    control_change: Controls
    """From start to end, of the line that fits the frame's samples best."""
    density: Scalar
    airspeed: Scalar
    """At the frame's end. Zero if it was not measured."""
    final_velocity_n: Vector

    @property
    def has_airspeed(self) -> Flag:
        return self.airspeed > 0

    def correct(self, velocity_n: Vector, attitude_n: Vector, rate_b: Vector) -> "FrameMeans":
        """Add these errors to the velocity, the attitude and the angular rate."""
        return self._replace(
            velocity_n=self.velocity_n + velocity_n,
            final_velocity_n=self.final_velocity_n + velocity_n,
            q_nb=compose(stack(1.0, *(attitude_n / 2)), self.q_nb),
            imu=self.imu._replace(rate_b=self.imu.rate_b + rate_b),
        )


def predict_window(
    problem: Problem, track: Track, earth: LocalEarth, frames: Measurements
) -> tuple[Track, FrameMeans]:
    """Predict the INS through frames that have a leading time axis, and return their means."""
    if frames.controls is None:
        raise ValueError("Identification needs the measured controls.")
    ins, path = problem.ins.predict(track.ins, earth, frames)

    def summarise(
        fuel_used: Scalar, frame: tuple[Measurements, InsPath]
    ) -> tuple[Scalar, FrameMeans]:
        measured, flown = frame
        assert measured.controls is not None
        (controls, change), rate_b = _best_line(measured.controls), measured.imu.rate_b
        means = FrameMeans(
            velocity_n=flown.mean.velocity_n,
            q_nb=flown.mean.q_nb,
            imu=flown.imu,
            angular_acceleration_b=(rate_b[-1] - rate_b[0]) / measured.duration,
            controls=controls,
            control_change=change,
            density=flown.density,
            airspeed=flown.airspeed,
            final_velocity_n=flown.end.velocity_n,
        )
        flow = problem.aircraft.fuel_flow(controls, flown.density)
        return fuel_used + flow * measured.duration, means

    fuel_used, means = jax.lax.scan(summarise, track.fuel_used, (frames, path))
    return Track(ins, fuel_used), means


def last_frame(frames: T) -> T:
    return jax.tree.map(lambda part: part[-1], frames)


def time_mean(samples: Float[Array, "samples ..."]) -> Float[Array, "..."]:
    return samples.mean(axis=0)


def _best_line(samples: Float[Array, "samples ..."]) -> tuple[Array, Array]:
    """Fit a line with trapezoidal weights, and return its mean and its whole change."""
    share = np.linspace(-0.5, 0.5, len(samples))
    weights = np.where(np.abs(share) < 0.5, 1.0, 0.5) / (len(samples) - 1)

    def weighted(kernel: Float[np.ndarray, " samples"]) -> Array:
        return sum(map(operator.mul, samples[1:], kernel[1:]), samples[0] * kernel[0])

    return weighted(weights), weighted(weights * share / (weights @ share**2))
