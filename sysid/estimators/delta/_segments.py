"""A flight cut into segments, and how a model with given unknowns fails to explain them.

Segments lie on the last axis. `each_segment` flies them all at once.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.aircraft import Aircraft, Controls, DeltaModel, MassProperties
from jaxnav.arrays import Real, Scalar, Vector, norm, stack
from jaxnav.earth import LocalAir, local_earth, normalize_quaternion
from jaxnav.kernels import kernel
from jaxnav.motion import ImuSample, VehicleInputs, VehicleModel, VehicleState
from jaxnav.sensors import FRAME_RATE
from sysid.estimators.delta._balance import equation_error
from sysid.estimators.delta._problem import Problem
from sysid.estimators.delta._tracking import FrameMeans, time_mean

SEGMENT_TIME = 10.0
"""Long beside the fast modes, whose start the wind spoils, and short beside the wind's changes."""
SEGMENT_FRAMES = round(SEGMENT_TIME * FRAME_RATE)

T = TypeVar("T")
Residuals: TypeAlias = Float[Array, "frames 7 *segments"]


class Node(NamedTuple):
    """Where a segment starts, on the path that the INS reconstructed."""

    vehicle: Float[Array, "13 *segments"]
    fuel_used: Scalar


class Segments(NamedTuple):
    nodes: Node
    frames: FrameMeans
    """With a leading time axis."""

    def average(self, count: int) -> "Segments":
        """Average every `count` frames into one."""
        frames = jax.tree.map(lambda x: x.reshape(-1, count, *x.shape[1:]), self.frames)
        means = jax.tree.map(lambda x: time_mean(x.swapaxes(0, 1)), frames)
        means = means._replace(
            q_nb=jax.vmap(normalize_quaternion)(means.q_nb),
            airspeed=jnp.where(frames.has_airspeed.all(axis=1), means.airspeed, 0.0),
        )
        return self._replace(frames=means)

    @property
    def shares(self) -> Float[Array, " frames"]:
        """How far through its segment the middle of each frame is."""
        count = len(self.frames.density)
        return (jnp.arange(count) + 0.5) / count


class Unknowns(NamedTuple):
    """All that the residuals depend on. The wind changes linearly through each segment."""

    coefficients: Float[Array, " 24"]
    masses: Float[Array, " points"]
    control_bias: Float[Array, " controls"]
    first_wind_n: Vector
    last_wind_n: Vector

    def wind_n(self, share: Real) -> Vector:
        return self.first_wind_n + share * (self.last_wind_n - self.first_wind_n)

    def controls(self, frame: FrameMeans) -> Controls:
        return frame.controls - self.control_bias

    def apply_to(self, aircraft: Aircraft, fuel_used: Scalar) -> tuple[Aircraft, MassProperties]:
        aircraft = aircraft.with_added_masses(self.masses).with_delta(DeltaModel(self.coefficients))
        return aircraft, aircraft.weight_and_balance.after(fuel_used)


def each_segment(
    function: Callable[[Problem, Segments, Unknowns], T],
) -> Callable[[Problem, Segments, Unknowns], T]:
    """Apply a function of one segment to all. Only the winds differ among their unknowns."""
    axes = None, -1, Unknowns(None, None, None, -1, -1)  # type: ignore[arg-type]
    return functools.wraps(function)(jax.vmap(kernel(function, sparse=True), axes, -1))


@each_segment
def equation_errors(problem: Problem, segments: Segments, unknowns: Unknowns) -> Residuals:
    """Return the residuals of the model along the reconstructed path."""
    aircraft, mass = unknowns.apply_to(problem.aircraft, segments.nodes.fuel_used)

    def at(frame: FrameMeans, share: Scalar) -> Float[Array, " 7"]:
        frame = frame._replace(controls=unknowns.controls(frame))
        return equation_error(aircraft, mass, frame, unknowns.wind_n(share))

    return jax.lax.map(lambda both: at(*both), (segments.frames, segments.shares))


@each_segment
def output_errors(
    problem: Problem, segments: Segments, unknowns: Unknowns
) -> tuple[Residuals, Segments]:
    """Return measured minus flown specific force, angular rate and airspeed, and the flown path.

    A gradient keeps only the state between frames, and flies each frame again on its way back.
    """
    aircraft, mass = unknowns.apply_to(problem.aircraft, segments.nodes.fuel_used)
    first = VehicleState(segments.nodes.vehicle)
    earth, steps = local_earth(first.position), problem.substeps

    @jax.checkpoint
    def fly(start: VehicleState, now: tuple[FrameMeans, Scalar]) -> tuple[VehicleState, tuple]:
        frame, share = now
        zero = jnp.zeros_like(frame.density)
        # The measured density stands for temperature and pressure, which the loads do not need.
        model = VehicleModel(aircraft, mass, earth, LocalAir(zero, zero, zero, frame.density, zero))

        def inputs(after_middle: Real) -> VehicleInputs:
            wind_n = unknowns.wind_n(share + after_middle / SEGMENT_FRAMES)
            controls = unknowns.controls(frame) + after_middle * frame.control_change
            return VehicleInputs(controls, wind_n, jnp.zeros_like(wind_n))

        def substep(state: VehicleState, begin: Scalar) -> tuple[VehicleState, ImuSample]:
            ends = inputs(begin), inputs(begin + 1 / steps)
            return model.step_with_mean_reading(state, *ends, 1 / (FRAME_RATE * steps))

        end, readings = jax.lax.scan(substep, start, jnp.arange(steps) / steps - 0.5)
        imu = ImuSample(*map(time_mean, readings))
        airspeed = norm(end.velocity_n - inputs(0.5).wind_n)
        residuals = stack(
            *(frame.imu.specific_force_b - imu.specific_force_b),
            *(frame.imu.rate_b - imu.rate_b),
            jnp.where(frame.has_airspeed, frame.airspeed - airspeed, 0.0),
        )
        flown = frame._replace(
            velocity_n=(start.velocity_n + end.velocity_n) / 2,
            final_velocity_n=end.velocity_n,
            q_nb=normalize_quaternion(start.q_nb + end.q_nb),
            imu=imu,
        )
        return end, (residuals, flown)

    _, (residuals, flown) = jax.lax.scan(fly, first, (segments.frames, segments.shares))
    return residuals, segments._replace(frames=flown)
