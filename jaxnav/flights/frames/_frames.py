"""From a flight table of any rate to the frames that navigators step through.

A frame uses no sample from after its end.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int

from jaxnav.aircraft._flow import SURFACES
from jaxnav.arrays import constant
from jaxnav.earth._wgs84 import STANDARD_GRAVITY
from jaxnav.flights import _columns as columns
from jaxnav.flights._fix_errors import FixMeter
from jaxnav.flights._fixes import fixes_of
from jaxnav.flights._position_fixes import position_fixes_of
from jaxnav.flights._sampling import NO_SAMPLES, Samples, Times, channels_of, samples_of
from jaxnav.flights.frames._actuators import Actuator, ControlColumn
from jaxnav.motion._state import ImuSample
from jaxnav.sensors._measurements import (
    FRAME_RATE,
    SAMPLE_RATE,
    STEPS_IN_A_FRAME,
    Measurements,
    Reading,
)

Rows: TypeAlias = Int[np.ndarray, " rows"]

LONGEST_IMU_HOLD = 0.55
"""After this many seconds without a sample, the IMU has a gap."""
LONGEST_CONTROL_HOLD = 1.5
"""After this many seconds without a sample, the aileron or the elevator has a gap."""
SENSOR_COLUMNS = (
    *columns.IMU,
    *(name for channel in columns.SLOW_CHANNELS.values() for name in channel.columns),
)

_FRAME = 1 / FRAME_RATE
_SHORTEST_FRAME, _FULL_FRAME, _LONGEST_FRAME = 0.75 * _FRAME, 1.001 * _FRAME, 2.5 * _FRAME
_MOST_STEPS = 200
_FRAMES_IN_A_CHUNK = 300
_UNACCELERATED = (0.0, 0.0, -STANDARD_GRAVITY, 0.0, 0.0, 0.0)


def frame_edges(table: pd.DataFrame, start: float) -> Times:
    """Times about 0.1 s apart from `start` to the end of the log, on gyro samples if possible."""
    gyro_times = samples_of(table, columns.GYRO[0])[0] if columns.has_imu(table) else np.empty(0)
    edges, end = [start], table[columns.TIME].iloc[-1]
    while edges[-1] < end:
        edges.append(min(_frame_end(edges[-1], gyro_times), end))
    return np.array(edges)


def certain_frame_end(start: float, gyro_times: Times | None, now: float) -> float | None:
    """The next of `frame_edges`, or None while samples from `now` on could still move it."""
    if now < start + _FULL_FRAME:
        return None
    if gyro_times is None:
        return _frame_end(start, np.empty(0))
    reached = len(gyro_times) and gyro_times[-1] >= start + _SHORTEST_FRAME
    return _frame_end(start, gyro_times) if reached or now > start + _LONGEST_FRAME else None


def _frame_end(start: float, gyro_times: Times) -> float:
    following = gyro_times.searchsorted(start + _SHORTEST_FRAME)
    nearest = gyro_times.searchsorted(start + _FULL_FRAME) - 1
    index = max(following, nearest)
    on_sample = index < len(gyro_times) and gyro_times[index] <= start + _LONGEST_FRAME
    # Rounded, so that frames without gyros end on the samples of a slow log, not just before.
    return gyro_times[index] if on_sample else round((start + _FRAME) * 1e6) / 1e6


def steps_per_frame(imu_interval: float | None) -> int:
    """Enough to step at 100 Hz or at the IMU's rate, whichever is faster, so nothing aliases."""
    if imu_interval is None:
        return STEPS_IN_A_FRAME
    frame = max(_FRAME, min(imu_interval, _LONGEST_FRAME))
    return min(math.ceil(frame * max(SAMPLE_RATE, 1 / imu_interval) - 0.01), _MOST_STEPS)


class FrameSource(NamedTuple):
    """What frames are cut from: a whole log, or the newest samples of a flight under way."""

    sensors: Mapping[str, Samples]
    """By column. A sensor that the aircraft lacks is absent; one that has been silent is empty."""
    controls: Sequence[Samples | None] | None
    """From their `Actuator`s."""
    fix_errors: Sequence[Samples]
    """The fixes' rounding north and east, and their scatter."""

    def frames(self, starts: Times, ends: Times, steps: int) -> Measurements:
        """Stacked on a leading axis."""
        instants = np.linspace(starts, ends, steps + 1, axis=1)

        def fast(channels: Sequence[Samples | None]) -> Float[np.ndarray, "frames samples names"]:
            return np.array([_interpolated(each, instants) for each in channels]).transpose(1, 2, 0)

        inertial, controls = [self.sensors.get(name) for name in columns.IMU], self.controls or []
        imu_fresh = _fresh(inertial, ends, LONGEST_IMU_HOLD)
        # Throttle, flap and rudder may well be logged only when they change.
        controls_fresh = _fresh(controls[:2], ends, LONGEST_CONTROL_HOLD)
        controls_fresh &= _fresh(controls[len(SURFACES) :], ends, np.inf)
        # Held through a gap, one moment's rate would spin the attitude round.
        imu = np.where(imu_fresh[:, None, None], fast(inertial), _UNACCELERATED)
        slow = {
            name: _readings(self.sensors, channel, starts, ends)
            for name, channel in columns.SLOW_CHANNELS.items()
            if name == "gnss" or all(column in self.sensors for column in channel.columns)
        }
        *rounding, scatter = (_interpolated(each, ends[:, None]) for each in self.fix_errors)
        return Measurements(
            dt=constant((ends - starts) / steps),
            imu=ImuSample(constant(imu[..., :3]), constant(imu[..., 3:])),
            controls=None if self.controls is None else constant(fast(self.controls)),
            imu_fresh=imu_fresh,  # type: ignore[arg-type]
            controls_fresh=controls_fresh,  # type: ignore[arg-type]
            gnss_rounding=constant(np.hstack(rounding)),
            gnss_scatter=constant(scatter[:, 0]),
            **slow,  # type: ignore[arg-type]
        )


class Frames:
    """The frames of a log between `edges`. They are made only when they are asked for."""

    def __init__(
        self, table: pd.DataFrame, edges: Times, controls: Sequence[ControlColumn] | None
    ) -> None:
        def acting(control: ControlColumn) -> Samples | None:
            if control.name is None or control.name not in table:
                return None
            return Actuator(control).until(samples_of(table, control.name), edges[-1])

        sensors, fixes = channels_of(table, SENSOR_COLUMNS), fixes_of(table).to_numpy(dtype=float)
        if columns.has_position_fixes(table):
            sensors |= channels_of(position_fixes_of(table), columns.POSITION_FIX)
        interval = None
        if columns.has_imu(sensors):
            interval = float(np.median(np.diff(sensors[columns.GYRO[0]][0])))
        self._edges, self._steps = edges, steps_per_frame(interval)
        self._source = FrameSource(
            sensors,
            None if controls is None else [acting(each) for each in controls],
            [(fixes[:, 0].copy(), each.copy()) for each in np.c_[*FixMeter().measure(fixes)].T],
        )

    def __len__(self) -> int:
        return len(self._edges) - 1

    def chunks(self) -> Iterator[Rows]:
        """The last frame is repeated to fill the last chunk, which keeps to one compilation."""
        for done in range(0, len(self), _FRAMES_IN_A_CHUNK):
            yield np.minimum(done + np.arange(_FRAMES_IN_A_CHUNK), len(self) - 1)

    def __getitem__(self, rows: Rows) -> Measurements:
        """These frames, stacked on a leading axis."""
        return self._source.frames(self._edges[rows], self._edges[rows + 1], self._steps)


def gnss_readings(table: pd.DataFrame, edges: Times) -> Reading:
    gnss = channels_of(table, columns.GNSS)
    return _readings(gnss, columns.SLOW_CHANNELS["gnss"], edges[:-1], edges[1:])


def _fresh(
    channels: Sequence[Samples | None], instants: Times, longest: float
) -> Bool[np.ndarray, " times"]:
    # Before a channel's first sample, the index wraps round to its last, whose age is negative.
    newest = [
        times[times.searchsorted(instants, side="right") - 1] if len(times) else instants + np.inf
        for times, _ in filter(None, channels)
    ]
    ages = instants - np.reshape(newest, (len(newest), len(instants)))
    return ((ages >= 0) & (ages <= longest)).all(axis=0)


def _interpolated(
    samples: Samples | None, instants: Float[np.ndarray, "frames samples"]
) -> Float[np.ndarray, "frames samples"]:
    if samples is None or not len(samples[0]):
        return np.zeros_like(instants)
    times, values = samples
    newest = times.searchsorted(instants[:, -1:], side="right") - 1
    held = np.interp(np.minimum(instants, times[newest]), times, values)
    return np.where(newest < 0, 0.0, held)


def _readings(
    sensors: Mapping[str, Samples], channel: columns.Channel, starts: Times, ends: Times
) -> Reading:
    shape = len(ends), len(channel.columns)
    value, valid, time = np.zeros(shape), np.zeros(shape, dtype=bool), np.zeros(shape)
    for i, column in enumerate(channel.columns):
        times, values = sensors.get(column, NO_SAMPLES)
        if len(times):
            newest = times.searchsorted(ends, side="right") - 1
            valid[:, i] = newest >= times.searchsorted(starts, side="right")
            value[:, i], time[:, i] = values[newest], times[newest]
    value = np.where(valid, value * channel.to_si, 0.0)
    age = np.where(valid, ends[:, None] - time, 0.0).max(axis=1)
    return Reading(constant(value), valid, constant(age))  # type: ignore[arg-type]
