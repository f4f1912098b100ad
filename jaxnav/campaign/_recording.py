"""One simulated member, written down as a flight table."""

from collections import OrderedDict
from collections.abc import Callable

import jax
import numpy as np
import pandas as pd
from jaxtyping import Array

from jaxnav._errors import warn
from jaxnav.arrays import Vector
from jaxnav.campaign._failures import Failure
from jaxnav.campaign._track import track_columns
from jaxnav.campaign._truth import NEVER_DENIED, Second, fly_truth, start_truth
from jaxnav.earth._rotations import rotate_back
from jaxnav.flights import _columns as columns
from jaxnav.kernels._members import block_kernel
from jaxnav.kernels._traces import on_device, stored
from jaxnav.motion._state import VehicleState
from jaxnav.sensors._measurements import FRAME_RATE, SAMPLE_RATE, STEPS_IN_A_FRAME, Measurements
from jaxnav.simulation._simulator import Simulator


@jax.enable_x64(True)
def record_flight(
    simulator: Simulator, seed: int, member: int, duration: int, progress: Callable[[float], None]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The flight table, with GNSS throughout, and the true track."""
    simulator, seconds, failed = on_device(simulator), [], False
    truth = start_truth(simulator, np.int64(seed), np.array([member]))
    for time in range(1, duration + 1):
        truth, second = stored(fly_truth)(truth, simulator, NEVER_DENIED)
        seconds.append(jax.device_get((second.measurements, _true_track(second))))
        if not failed and (failed := bool(failure := np.asarray(second.failure)[0])):
            warn(f"The flight failed at {time} s: {Failure(int(failure)).words}.")
        progress(time / duration)
    measurements, true_columns = jax.tree.map(lambda *each: np.concatenate(each), *seconds)
    times = np.arange(1, duration * FRAME_RATE + 1) / FRAME_RATE
    track = pd.DataFrame(
        {columns.TIME: times} | {name: x[:, 0] for name, x in true_columns.items()}
    )
    return _as_table(measurements, len(simulator.aircraft.engines)), track


@block_kernel()
def _true_track(second: Second) -> OrderedDict[str, Array]:
    def row(vehicle: VehicleState, wind_n: Vector) -> OrderedDict[str, Array]:
        air_velocity_b = rotate_back(vehicle.q_nb, vehicle.velocity_n - wind_n)
        return track_columns(vehicle, wind_n, air_velocity_b)

    return jax.lax.map(lambda both: row(*both), (second.vehicle, second.wind_n))


def _as_table(frames: Measurements, engines: int) -> pd.DataFrame:
    names = (*columns.ACCELEROMETER, *columns.GYRO, *columns.SURFACE_COLUMNS)
    names += columns.throttle_columns(engines)
    fast = np.concatenate([*frames.imu, np.asarray(frames.controls)], axis=2)[..., 0]
    fast = np.concatenate([fast[0, :1], fast[:, 1:].reshape(-1, len(names))])
    table = pd.DataFrame(fast, columns=names)
    table.insert(0, columns.TIME, np.arange(len(table)) / SAMPLE_RATE)
    frame_ends = np.arange(1, len(frames.dt) + 1) * STEPS_IN_A_FRAME
    for name, channel in columns.SLOW_CHANNELS.items():
        if (reading := getattr(frames, name)) is not None:
            values = np.where(reading.valid, reading.value, np.nan)[..., 0] / channel.to_si
            table = table.join(pd.DataFrame(values, index=frame_ends, columns=channel.columns))
    table["gnss_longitude_deg"] = (table["gnss_longitude_deg"] + 180) % 360 - 180
    return table
