"""Usable flight cut into stretches of equal length, which the model flies side by side."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Bool, Float
from scipy import ndimage

from jaxnav.aircraft import SURFACES
from jaxnav.arrays import constant
from jaxnav.flights import Times, apply_lag
from jaxnav.sensors import FRAME_RATE
from sysid.data._flights import Flight, engine_times

# A stretch spans two phugoid periods, each near 0.45 s for every m/s, so that a wrong trim shows.
_SECONDS_PER_SPEED, _USUAL_LENGTHS = 0.9, (20.0, 60.0)
_SHORTEST, _LEAST_COUNT = 3.0, 15
_LARGEST_BLOCK = 64
# The seconds over which the slope of a delay is taken. A finer one would see mostly noise.
_DELAY_STEP = 0.02


class Stretch(NamedTuple):
    """Consecutive rows of a flight, with its `engine_times`."""

    flight: Flight
    engine_time: Times
    rows: slice

    @property
    def times(self) -> Times:
        return self.flight.times[self.rows]


class Block(NamedTuple):
    """Stretches as members. A short one is filled up with its last instant."""

    state: Float[Array, "frames+1 13 members"]
    wind_n: Float[Array, "frames+1 3 members"]
    density: Float[Array, "frames+1 members"]
    engine_time: Float[Array, "frames+1 members"]
    imu: Float[Array, "frames 6 members"]
    """The mean over each frame's steps."""
    controls: Float[Array, "frames samples controls members"]
    control_slopes: Float[Array, "frames samples controls members"]
    """The controls' derivatives by the surfaces' delay or the engines' lag."""
    real: Bool[Array, "frames members"]


def cut_stretches(flights: Sequence[Flight], airspeed: float) -> list[Stretch]:
    """Cut the usable flight into stretches whose length suits the usual `airspeed`, in m/s."""
    total = sum(flight.usable.sum() for flight in flights) / FRAME_RATE
    length = min(np.clip(_SECONDS_PER_SPEED * airspeed, *_USUAL_LENGTHS), total / _LEAST_COUNT)
    frames, result = math.ceil(max(length, _SHORTEST)) * FRAME_RATE, []
    for flight, engine_time in zip(flights, engine_times(flights), strict=True):
        for (run,) in ndimage.find_objects(ndimage.label(flight.usable)[0]):
            for first in range(run.start, run.stop - int(_SHORTEST * FRAME_RATE), frames):
                rows = slice(first, min(first + frames + 1, run.stop))
                result.append(Stretch(flight, engine_time, rows))
    return result


def steps_in_a_frame(airspeed: float, span: float) -> int:
    """Count the RK4 steps that resolve the roll mode, whose pole is near airspeed / span."""
    return int(np.clip(math.ceil(airspeed / span / 3) + 1, 3, 10))


def build_blocks(stretches: Sequence[Stretch], steps: int, delay: float, lag: float) -> list[Block]:
    """Stack the stretches into equal blocks. The last is padded with members that are not real."""
    frames = max(len(stretch.times) for stretch in stretches) - 1
    size = math.ceil(len(stretches) / math.ceil(len(stretches) / _LARGEST_BLOCK))
    members = []
    for _, group in itertools.groupby(stretches, lambda stretch: id(stretch.flight)):
        own = list(group)
        pair = [
            _delay_controls(own[0].flight, delay + more, lag + more) for more in (0.0, _DELAY_STEP)
        ]
        members += [_sample_stretch(stretch, frames, steps, *pair) for stretch in own]
    members += [members[-1]._replace(real=members[-1].real & False)] * (-len(members) % size)
    groups = (members[first : first + size] for first in range(0, len(members), size))
    return [jax.tree.map(lambda *parts: np.stack(parts, axis=-1), *group) for group in groups]


def _delay_controls(flight: Flight, delay: float, lag: float) -> Flight:
    surfaces = [each and (each[0] + delay, each[1]) for each in flight.controls[: len(SURFACES)]]
    throttles = [each and apply_lag(each, lag) for each in flight.controls[len(SURFACES) :]]
    return flight._replace(controls=(*surfaces, *throttles))


def _sample_stretch(
    stretch: Stretch, frames: int, steps: int, acting: Flight, later: Flight
) -> Block:
    flight, wanted = stretch.flight, stretch.rows.start + np.arange(frames + 1)
    rows = np.minimum(wanted, stretch.rows.stop - 1)
    starts, dt = flight.times[rows[:-1]], 1 / (FRAME_RATE * steps)
    instants = starts[:, None] + dt * np.arange(steps + 1)

    def controls(source: Flight) -> Float[np.ndarray, "frames samples controls"]:
        # Three points each, so that a fast log's noise is not aliased.
        shifted = instants + dt / 3 * np.reshape([-1, 0, 1], (3, 1, 1))
        each = [source.control(i, shifted).mean(axis=0) for i in range(len(source.controls))]
        return np.stack(each, axis=-1)

    now = controls(acting)
    parts = (
        flight.state[rows],
        flight.wind_n[rows],
        flight.density[rows],
        stretch.engine_time[rows],
        # The model's IMU is read at the start of each step, so half a step early on average.
        flight.mean_imu(starts - dt / 2, 1 / FRAME_RATE),
        now,
        (controls(later) - now) / _DELAY_STEP,
    )
    return Block._make([*map(constant, parts), (wanted == rows)[1:]])
