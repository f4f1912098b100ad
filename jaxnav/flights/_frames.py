"""From a flight table of any rate to the frames that navigators step through.

A frame uses no sample from after its end.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import jax
import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int
from scipy.signal import lfilter

from jaxnav._arrays import constant
from jaxnav.aircraft._flow import SURFACES
from jaxnav.earth._wgs84 import STANDARD_GRAVITY
from jaxnav.flights import _columns as columns
from jaxnav.flights._fixes import fixes_of, rounding_steps
from jaxnav.flights._measurements import FRAME_RATE, SAMPLE_RATE, Measurements, Reading
from jaxnav.motion._state import ImuSample

Times: TypeAlias = Float[np.ndarray, " times"]
Samples: TypeAlias = tuple[Times, Float[np.ndarray, " times"]]
Rows: TypeAlias = Int[np.ndarray, " rows"]

LONGEST_IMU_HOLD, LONGEST_CONTROL_HOLD = 0.55, 1.5
"""After this many seconds without a sample, a channel has a gap."""

_FRAME = 1 / FRAME_RATE
_LONGEST_FRAME = 2.5 * _FRAME
_MOST_STEPS = 200
_LAG_STEP = 0.02
_FRAMES_IN_A_CHUNK = 300
_UNACCELERATED = (0.0, 0.0, -STANDARD_GRAVITY, 0.0, 0.0, 0.0)


class ControlColumn(NamedTuple):
    name: str | None
    """None for a control that stays at zero."""
    delay: float = 0.0
    lag: float = 0.0


def delayed(names: Sequence[str | None], delay: float, lag: float) -> list[ControlColumn]:
    """The columns of an aircraft whose surfaces have this delay, and its engines this lag."""
    surfaces = [ControlColumn(name, delay=delay) for name in names[: len(SURFACES)]]
    return surfaces + [ControlColumn(name, lag=lag) for name in names[len(SURFACES) :]]


def lagged(samples: Samples, lag: float) -> Samples:
    """The held samples through a first-order lag with this time constant."""
    times, values = samples
    grid = np.arange(times[0], times[-1] + 5 * lag + _LAG_STEP, _LAG_STEP)
    held = values[np.searchsorted(times, grid, side="right") - 1] - values[0]
    kept = lag / (lag + _LAG_STEP)
    return grid, values[0] + lfilter([1 - kept], [1, -kept], held)


def samples_of(table: pd.DataFrame, column: str) -> Samples:
    """The times and values of one column's samples."""
    values = table[column].to_numpy()
    present = ~np.isnan(values)
    return table[columns.TIME].to_numpy()[present], values[present]


def frame_edges(table: pd.DataFrame, start: float) -> Times:
    """Times about 0.1 s apart from `start` to the end of the log, on gyro samples if possible."""
    gyro_times = samples_of(table, columns.GYRO[0])[0] if columns.has_imu(table) else np.empty(0)
    edges, end = [start], table[columns.TIME].iloc[-1]
    while edges[-1] < end:
        following = np.searchsorted(gyro_times, edges[-1] + 0.75 * _FRAME)
        nearest = np.searchsorted(gyro_times, edges[-1] + 1.001 * _FRAME) - 1
        index = max(following, nearest)
        on_sample = index < len(gyro_times) and gyro_times[index] <= edges[-1] + _LONGEST_FRAME
        # Rounded, so that frames without gyros end on the samples of a slow log, not just before.
        edges.append(gyro_times[index] if on_sample else min(round(edges[-1] + _FRAME, 6), end))
    return np.array(edges)


def steps_per_frame(table: pd.DataFrame) -> int:
    """Enough to step at 100 Hz or at the IMU's rate, whichever is faster, so nothing aliases."""
    if not columns.has_imu(table):
        return SAMPLE_RATE // FRAME_RATE
    interval = np.median(np.diff(samples_of(table, columns.GYRO[0])[0]))
    frame = max(_FRAME, min(interval, _LONGEST_FRAME))
    return min(math.ceil(frame * max(SAMPLE_RATE, 1 / interval) - 0.01), _MOST_STEPS)


class Frames:
    """The frames between `edges`. Their fast channels are made only when they are asked for."""

    def __init__(
        self, table: pd.DataFrame, edges: Times, controls: Sequence[ControlColumn] | None
    ) -> None:
        def samples(name: str | None, delay: float = 0.0, lag: float = 0.0) -> Samples | None:
            if name is None or name not in table:
                return None
            times, values = samples_of(table, name)
            return lagged((times + delay, values), lag) if lag else (times + delay, values)

        self._edges, self._steps = edges, steps_per_frame(table)
        self._imu = [samples(name) for name in columns.IMU]
        self._controls = None if controls is None else [samples(*each) for each in controls]
        self._imu_fresh = _fresh(self._imu, edges[1:], LONGEST_IMU_HOLD)
        # Throttle, flap and rudder may well be logged only when they change.
        steering = (self._controls or [])[:2]
        self._controls_fresh = _fresh(steering, edges[1:], LONGEST_CONTROL_HOLD)
        self._controls_fresh &= _fresh((self._controls or [])[len(SURFACES) :], edges[1:], np.inf)
        fixes = fixes_of(table)
        earlier = np.searchsorted(fixes[columns.TIME], edges[1:], side="right")
        self._rounding = np.r_[np.zeros((1, 2)), rounding_steps(fixes)][earlier]
        self._slow = {
            name: _readings(table, channel, edges)
            for name, channel in columns.SLOW_CHANNELS.items()
            if name == "gnss" or set(channel.columns) <= set(table)
        }

    def __len__(self) -> int:
        return len(self._edges) - 1

    def chunks(self) -> Iterator[Rows]:
        """The last frame is repeated to fill the last chunk, which keeps to one compilation."""
        for done in range(0, len(self), _FRAMES_IN_A_CHUNK):
            yield np.minimum(done + np.arange(_FRAMES_IN_A_CHUNK), len(self) - 1)

    def __getitem__(self, rows: Rows) -> Measurements:
        """These frames, stacked on a leading axis."""
        starts, ends = self._edges[rows], self._edges[rows + 1]
        instants = np.linspace(starts, ends, self._steps + 1, axis=1)

        def fast(channels: Sequence[Samples | None]) -> Float[np.ndarray, "frames samples names"]:
            return np.stack([_interpolated(each, instants) for each in channels], axis=-1)

        # Held through a gap, one moment's rate would spin the attitude round.
        imu = np.where(self._imu_fresh[rows, None, None], fast(self._imu), _UNACCELERATED)
        return Measurements(
            dt=constant((ends - starts) / self._steps),
            imu=ImuSample(constant(imu[..., :3]), constant(imu[..., 3:])),
            controls=None if self._controls is None else constant(fast(self._controls)),
            imu_fresh=self._imu_fresh[rows],  # type: ignore[arg-type]
            controls_fresh=self._controls_fresh[rows],  # type: ignore[arg-type]
            gnss_rounding=constant(self._rounding[rows]),
            **jax.tree.map(lambda part: part[rows], self._slow),
        )


def gnss_readings(table: pd.DataFrame, edges: Times) -> Reading:
    return _readings(table, columns.SLOW_CHANNELS["gnss"], edges)


def _fresh(
    channels: Sequence[Samples | None], instants: Times, longest: float
) -> Bool[np.ndarray, " times"]:
    fresh = np.ones(len(instants), dtype=bool)
    for times, _ in filter(None, channels):
        newest = np.searchsorted(times, instants, side="right") - 1
        fresh &= (newest >= 0) & (instants - times[newest] <= longest)
    return fresh


def _interpolated(
    samples: Samples | None, instants: Float[np.ndarray, "frames samples"]
) -> Float[np.ndarray, "frames samples"]:
    if samples is None:
        return np.zeros_like(instants)
    times, values = samples
    newest = np.searchsorted(times, instants[:, -1:], side="right") - 1
    near = slice(max(np.searchsorted(times, instants.min()) - 1, 0), max(newest.max(), 0) + 1)
    held = np.interp(np.minimum(instants, times[newest]), times[near], values[near])
    return np.where(newest < 0, 0.0, held)


def _readings(table: pd.DataFrame, channel: columns.Channel, edges: Times) -> Reading:
    shape = len(edges) - 1, len(channel.columns)
    value, valid, age = np.zeros(shape), np.zeros(shape, dtype=bool), np.zeros(shape)
    for i, (column, to_si) in enumerate(zip(*channel, strict=True)):
        if column not in table or table[column].isna().all():
            continue
        times, values = samples_of(table, column)
        newest = np.searchsorted(times, edges, side="right") - 1
        valid[:, i] = newest[1:] > newest[:-1]
        value[:, i] = np.where(valid[:, i], values[newest[1:]] * to_si, 0.0)
        age[:, i] = np.where(valid[:, i], edges[1:] - times[newest[1:]], 0.0)
    return Reading(constant(value), valid, constant(age.max(axis=1)))  # type: ignore[arg-type]
