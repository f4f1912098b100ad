"""The flight path that the INS gives, as means over frames."""

import dataclasses
import operator
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxnav.aircraft import Controls
from jaxnav.arrays import Flag, Quaternion, Real, Scalar, Vector, cross, stack
from jaxnav.earth import compose, normalize_quaternion, rotate
from jaxnav.motion import ImuSample
from jaxnav.navigators.inertial import InsPath
from jaxnav.sensors import Measurements, Reading

T = TypeVar("T")


class FrameMeans(NamedTuple):
    """The means over a frame. Ends joined by lines would flatten and delay the fast modes."""

    duration: Scalar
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

    @staticmethod
    def of(measured: Measurements, flown: InsPath) -> "FrameMeans":
        assert measured.controls is not None
        (force_b, rate_b), duration = measured.imu, measured.duration
        turning_b, q_nb = (rate_b[-1] - rate_b[0]) / duration, flown.mean.q_nb
        ends = map(_end_correction, measured.imu)
        means = FrameMeans(
            duration,
            flown.mean.velocity_n,
            q_nb,
            ImuSample(*map(operator.add, flown.imu, ends)),
            turning_b,
            *fit_line(measured.controls),
            flown.density,
            flown.airspeed,
            flown.end.velocity_n,
        )
        # The trapezoidal rule leads by dt²/12 of the second derivative (Euler-Maclaurin), once in
        # the INS and once in the mean. That is a tenth of a percent of a small aircraft's modes.
        jerk_b = (force_b[-1] - force_b[0]) / duration + cross(flown.imu.rate_b, flown.imu[0])
        lead = measured.dt**2 / 6
        return means.correct(-lead * rotate(q_nb, jerk_b), -lead * rotate(q_nb, turning_b), 0.0)

    @property
    def has_airspeed(self) -> Flag:
        return self.airspeed > 0

    def correct(self, velocity_n: Vector, attitude_n: Vector, rate_b: Real) -> "FrameMeans":
        """Add these errors to the velocity, the attitude and the angular rate."""
        return self._replace(
            velocity_n=self.velocity_n + velocity_n,
            final_velocity_n=self.final_velocity_n + velocity_n,
            q_nb=normalize_quaternion(compose(stack(1.0, *(attitude_n / 2)), self.q_nb)),
            imu=self.imu._replace(rate_b=self.imu.rate_b + rate_b),
        )

    def shift(self, share: Real) -> "FrameMeans":
        """Move the motion and the controls on from the middle, by this share of the frame."""
        moved = self.correct(
            2 * share * (self.final_velocity_n - self.velocity_n),
            share * self.duration * rotate(self.q_nb, self.imu.rate_b),
            share * self.duration * self.angular_acceleration_b,
        )
        return moved._replace(controls=self.controls + share * self.control_change)


def collect_aids(frames: Measurements) -> Measurements:
    """Return the last frame, with each slow sensor's newest reading from any of the frames."""

    def newer(before: Reading, frame: Measurements, now: Reading) -> Reading:
        aged = before._replace(age=before.age + frame.duration)
        return jax.tree.map(lambda *both: jnp.where(now.valid.any(), *both), now, aged)

    first, *others = (pick_frame(frames, index) for index in range(len(frames.dt)))
    names = "gnss", "pressure_altitude", "magnetic_field_b", "magnetic_heading"
    aids = {name: each for name in names if (each := getattr(first, name)) is not None}
    for frame in others:
        aids = {name: newer(each, frame, getattr(frame, name)) for name, each in aids.items()}
    return dataclasses.replace(others[-1], **aids)


def pick_frame(frames: T, index: int) -> T:
    return jax.tree.map(lambda part: part[index], frames)


def time_mean(samples: Float[Array, "samples ..."]) -> Float[Array, "..."]:
    return samples.mean(axis=0)


def fit_line(samples: Float[Array, "samples ..."]) -> tuple[Array, Array]:
    """Fit a line with trapezoidal weights, and return its mean and its whole change."""
    share = np.linspace(-0.5, 0.5, len(samples))
    weights = np.where(np.abs(share) < 0.5, 1.0, 0.5) / (len(samples) - 1)

    def weighted(kernel: Float[np.ndarray, " samples"]) -> Array:
        return sum(map(operator.mul, samples[1:], kernel[1:]), samples[0] * kernel[0])

    return weighted(weights), weighted(weights * share / (weights @ share**2))


def _end_correction(samples: Float[Array, "samples 3"]) -> Vector:
    """Return what Gregory's rule adds to the trapezoidal mean."""
    bend = (samples[-1] - samples[-2]) - (samples[1] - samples[0])
    return -bend / (12 * (len(samples) - 1))
