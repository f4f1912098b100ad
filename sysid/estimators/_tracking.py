"""The INS that both estimators carry, and the flight path that it gives them."""

import functools
import operator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxnav.aircraft._flow import Controls
from jaxnav.arrays import Flag, Quaternion, Scalar, Vector, scan_intervals, stack
from jaxnav.earth._rotations import compose, normalize_quaternion
from jaxnav.earth._wgs84 import LocalEarth, local_earth
from jaxnav.estimation._kalman import Covariance, Observations
from jaxnav.motion._state import ImuSample, NavigationState
from jaxnav.motion._strapdown import strapdown_step
from jaxnav.navigators._interface import InitialGuess
from jaxnav.navigators.inertial._aiding import aiding_observations
from jaxnav.navigators.inertial._error_state import (
    INS_LAYOUT,
    InsEstimate,
    error_dynamics,
    mean_sample,
)
from jaxnav.navigators.inertial._surroundings import Surroundings, measured_airspeed
from jaxnav.sensors._measurements import Measurements
from sysid.estimators._problem import WINDOW_TIME, Problem


class Track(NamedTuple):
    inertial: InsEstimate
    surroundings: Surroundings
    fuel_used: Scalar

    @staticmethod
    def at_start(guess: InitialGuess) -> "Track":
        navigation, zero = guess.navigation, jnp.zeros_like(guess.navigation.height)
        return Track(InsEstimate.unbiased(navigation), Surroundings.at_start(navigation), zero)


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
        """The frame as it was, if these are its errors."""
        return self._replace(
            velocity_n=self.velocity_n + velocity_n,
            final_velocity_n=self.final_velocity_n + velocity_n,
            q_nb=compose(stack(1.0, *(attitude_n / 2)), self.q_nb),
            imu=self.imu._replace(rate_b=self.imu.rate_b + rate_b),
        )


class Window(NamedTuple):
    """What a filter needs to cross a window."""

    frames: FrameMeans
    """With a leading time axis."""
    earth: LocalEarth
    change: Float[Array, "9 16 *members"]
    noise: Float[Array, "16 *members"]
    aiding: Observations
    """GNSS, barometer and magnetometer at its end."""


def integrate_window(
    problem: Problem, track: Track, covariance: Covariance, frames: Measurements
) -> tuple[Track, Window]:
    """Carry the INS through frames that have a leading time axis, without correcting it."""
    start, earth = track.inertial, local_earth(track.inertial.navigation.position)
    cross_frame = functools.partial(_integrate_frame, problem, earth)
    track, crossed = jax.lax.scan(cross_frame, track, frames)
    path, raw = crossed
    mean = jax.tree.map(time_mean, raw)
    inertial_part = covariance[: INS_LAYOUT.size, : INS_LAYOUT.size]
    dynamics = error_dynamics(
        inertial_part, start, earth, mean, jnp.array(WINDOW_TIME), problem.sensors
    )
    last, last_imu = jax.tree.map(lambda part: part[-1], (frames, raw))
    aiding = aiding_observations(
        track.inertial, earth, last, last_imu, track.surroundings.field_n, problem.sensors
    )
    return track, Window(path, earth, *dynamics, aiding)


def time_mean(samples: Float[Array, "samples ..."]) -> Float[Array, "..."]:
    return samples.mean(axis=0)


def _integrate_frame(
    problem: Problem, earth: LocalEarth, track: Track, measured: Measurements
) -> tuple[Track, tuple[FrameMeans, ImuSample]]:
    if measured.controls is None:
        raise ValueError("Identification needs the measured controls.")
    start, steps = track.inertial, len(measured.controls) - 1
    imu = start.remove_biases(measured.imu)

    def step(
        at: tuple[NavigationState, Array], early: ImuSample, late: ImuSample
    ) -> tuple[tuple[NavigationState, Array], None]:
        moved = strapdown_step(at[0], earth, early, late, measured.dt)
        return (moved, at[1] + moved.packed), None

    (end, total), _ = scan_intervals(step, (start.navigation, start.navigation.packed / 2), imu)
    mean = NavigationState((total - end.packed / 2) / steps)

    controls, change = _best_line(measured.controls)
    air = track.surroundings.air(mean.height)
    airspeed = jnp.zeros_like(air.density)
    if (reading := measured_airspeed(measured, air)) is not None:
        airspeed = jnp.where(reading.valid[0], reading.value[0], 0.0)
    raw = mean_sample(measured)
    frame = FrameMeans(
        velocity_n=mean.velocity_n,
        q_nb=normalize_quaternion(mean.q_nb),
        imu=start.remove_biases(raw),
        angular_acceleration_b=(imu.rate_b[-1] - imu.rate_b[0]) / measured.duration,
        controls=controls,
        control_change=change,
        density=air.density,
        airspeed=airspeed,
        final_velocity_n=end.velocity_n,
    )
    aided = jnp.ones_like(airspeed, dtype=bool)
    following = Track(
        start._replace(navigation=end),
        track.surroundings.update(end, air, measured, problem.magnetic, aided),
        track.fuel_used + problem.aircraft.fuel_flow(controls, air.density) * measured.duration,
    )
    return following, (frame, raw)


def _best_line(samples: Float[Array, "samples ..."]) -> tuple[Array, Array]:
    """Its mean and its whole change, with the samples weighted by the trapezoidal rule."""
    share = np.linspace(-0.5, 0.5, len(samples))
    weights = np.where(np.abs(share) < 0.5, 1.0, 0.5) / (len(samples) - 1)

    def weighted(kernel: Float[np.ndarray, " samples"]) -> Array:
        return sum(map(operator.mul, samples[1:], kernel[1:]), samples[0] * kernel[0])

    return weighted(weights), weighted(weights * share / (weights @ share**2))
