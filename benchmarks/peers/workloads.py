"""Seeded starting states and inputs: the twin manoeuvring near cruise, anywhere on Earth."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from jaxtyping import Float64
from scipy.spatial.transform import Rotation

from jaxnav.aircraft import Trim, load_aircraft, trim

from ..numpy_baseline.layout import ATTITUDE, VELOCITY, Vectors, VehicleStates
from .inputs import DT, STEPS, Signal, Workload


def strapdown(members: int, seed: int = 0, steps: int = STEPS) -> Workload:
    """Inputs: specific force and rate."""
    rng = np.random.default_rng(seed)
    state, _ = _manoeuvring(rng, members)
    force = _waves(rng, members, mean=[0.0, 0.0, -9.8], spread=[1.0, 0.5, 2.0], steps=steps)
    rate = _waves(rng, members, mean=0.0, spread=[0.3, 0.1, 0.1], steps=steps)
    return Workload(state[: ATTITUDE.stop], (force, rate))


def modified(members: int, seed: int = 0) -> Workload:
    """Inputs: specific force and rate, then the reference's velocity and specific force."""
    state, imu = strapdown(members, seed)
    rng = np.random.default_rng([seed, 1])
    velocity = state[VELOCITY] + _waves(rng, members, mean=0.0, spread=[1.0, 1.0, 0.5])
    force = _waves(rng, members, mean=[0.0, 0.0, -9.8], spread=[2.0, 2.0, 1.0])
    return Workload(state, (*imu, velocity, force))


def vehicle(members: int, seed: int = 0) -> Workload:
    """Inputs: controls, wind and the wind's angular rate."""
    rng = np.random.default_rng(seed)
    state, steady_wind = _manoeuvring(rng, members)
    controls = _waves(
        rng, members, mean=np.asarray(_cruise().controls), spread=[0.03, 0.02, 0.03, 0.0, 0.1, 0.1]
    )
    np.clip(controls[:, 4:], 0, 1, out=controls[:, 4:])
    wind = steady_wind + _waves(rng, members, mean=0.0, spread=[1.5, 1.5, 1.0])
    wind_rate = _waves(rng, members, mean=0.0, spread=[0.03, 0.02, 0.02])
    return Workload(state, (controls, wind, wind_rate))


@functools.cache
def _cruise() -> Trim:
    return trim(load_aircraft("twin"), airspeed=70.0, height=1500.0)


def _manoeuvring(rng: np.random.Generator, members: int) -> tuple[VehicleStates, Vectors]:
    """States, and the steady wind that they fly in."""

    def uniform(low: Sequence[float], high: Sequence[float]) -> Float64[np.ndarray, "members 3"]:
        return rng.uniform(low, high, (members, 3))

    position = uniform([-1.2, -math.pi, 300], [1.2, math.pi, 4000])
    yaw_pitch_roll = uniform([-180, -5, -35], [180, 10, 35])
    attitude = Rotation.from_euler("ZYX", yaw_pitch_roll, degrees=True)
    air_velocity = np.asarray(_cruise().velocity_b) + uniform([-12, -3, -2], [12, 3, 3])
    wind = uniform([-12, -12, -1], [12, 12, 1])
    rate = uniform([-0.2, -0.1, -0.1], [0.2, 0.1, 0.1])
    q_nb = np.roll(attitude.as_quat(), 1, axis=1)
    state = np.hstack([position, attitude.apply(air_velocity) + wind, q_nb, rate])
    return np.ascontiguousarray(state.T), wind.T


def _waves(
    rng: np.random.Generator,
    members: int,
    mean: float | Sequence[float] | Float64[np.ndarray, " components"],
    spread: Sequence[float],
    steps: int = STEPS,
) -> Signal:
    """A sine of its own amplitude, frequency and phase for each component of each member."""
    shape = len(spread), members
    times = DT * np.arange(steps + 1)[:, None, None]
    waves = np.sin(math.tau * (rng.uniform(0.1, 2, shape) * times + rng.random(shape)))
    waves *= np.reshape(spread, (-1, 1)) * rng.normal(size=shape)
    waves += np.reshape(mean, (-1, 1))
    return waves
