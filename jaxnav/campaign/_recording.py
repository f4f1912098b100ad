"""One simulated member, written down as a flight table."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Int

from jaxnav._compile import jit, jit_once
from jaxnav._errors import warn
from jaxnav.campaign._failures import Failure, truth_failure
from jaxnav.campaign._track import track_columns
from jaxnav.flights import _columns as columns
from jaxnav.flights._measurements import FRAME_RATE, SAMPLE_RATE, Measurements
from jaxnav.simulation._random import Dice
from jaxnav.simulation._simulator import Simulator, World


@jit_once
def _start(simulator: Simulator, seed: Int[Array, ""], member: Int[Array, " 1"]) -> World:
    return simulator.init(Dice.of(seed, member))


@jit
def _fly_second(simulator: Simulator, world: World) -> tuple[World, tuple, Array]:
    def observe(_: None, world: World, measurements: Measurements) -> tuple[None, tuple]:
        return None, (
            measurements,
            track_columns(world.vehicle, world.wind_n, world.air_velocity_b),
        )

    world, _, frames = simulator.fly_second(world, jnp.zeros(FRAME_RATE, dtype=bool), observe, None)
    return world, frames, truth_failure(world, simulator)


@jax.enable_x64(True)
def record_flight(
    simulator: Simulator, seed: int, member: int, duration: int, progress: Callable[[float], None]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The flight table, with GNSS throughout, and the true track."""
    # Once, or an hour of recorded controls would be copied in every second.
    simulator = jax.device_put(simulator)
    world, seconds, failed = _start(simulator, np.int64(seed), np.array([member])), [], False
    for second in range(1, duration + 1):
        world, frames, failure = _fly_second(simulator, world)
        seconds.append(jax.device_get(frames))
        if not failed and (failed := bool(np.asarray(failure)[0])):
            warn(f"The flight failed at {second} s: {Failure(int(failure[0])).words}.")
        progress(second / duration)
    measurements, truth = jax.tree.map(lambda *each: np.concatenate(each), *seconds)
    times = np.arange(1, duration * FRAME_RATE + 1) / FRAME_RATE
    track = pd.DataFrame({columns.TIME: times} | {name: x[:, 0] for name, x in truth.items()})
    return _as_table(measurements, len(simulator.aircraft.engines)), track


def _as_table(frames: Measurements, engines: int) -> pd.DataFrame:
    names = (*columns.ACCELEROMETER, *columns.GYRO, *columns.SURFACE_COLUMNS)
    names += columns.throttle_columns(engines)
    fast = np.concatenate([*frames.imu, np.asarray(frames.controls)], axis=2)[..., 0]
    fast = np.concatenate([fast[0, :1], fast[:, 1:].reshape(-1, len(names))])
    table = pd.DataFrame(fast, columns=names)
    table.insert(0, columns.TIME, np.arange(len(table)) / SAMPLE_RATE)
    frame_ends = np.arange(1, len(frames.dt) + 1) * (SAMPLE_RATE // FRAME_RATE)
    for name, channel in columns.SLOW_CHANNELS.items():
        if (reading := getattr(frames, name)) is not None:
            values = np.where(reading.valid, reading.value[..., 0], np.nan) / channel.to_si
            table = table.join(pd.DataFrame(values, index=frame_ends, columns=channel.columns))
    table["gnss_longitude_deg"] = (table["gnss_longitude_deg"] + 180) % 360 - 180
    return table
