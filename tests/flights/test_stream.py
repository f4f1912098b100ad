"""Frames and a start from samples that arrive one by one, against those of the whole log."""

import datetime
import pickle

import jax
import numpy as np
import pandas as pd
import pytest

from jaxnav.earth import magnetic_model
from jaxnav.flights._columns import GNSS, GNSS_POSITION, GNSS_VELOCITY, IMU, MAGNETOMETER
from jaxnav.flights.frames._actuators import delayed
from jaxnav.flights.frames._alignment import Aligner, align
from jaxnav.flights.frames._frames import Frames, frame_edges
from jaxnav.flights.frames._screening import screen_table
from jaxnav.flights.frames._stream import Stream

NAMES = "aileron_rad", "elevator_rad", None, "flap_rad", "throttle"
CONTROLS = [*delayed(NAMES, 1.37, 0.4, surface_lag=0.09)[:4], *delayed(NAMES, 1.37, 0.4)]
MAGNETIC = magnetic_model(datetime.date(2026, 7, 1))


def ragged_log(seed, imu_rate, seconds=20):
    """Each sensor has its own clock and gaps. The aircraft stands for 4 s, and then goes north."""
    rng = np.random.default_rng(seed)

    def sensor(rate, names, mean=0.0, sigma=1.0):
        ticks = np.arange(rate * seconds) + rng.choice([0, 0.6]) * rng.random(round(rate * seconds))
        times = np.round(rng.choice([0, 0.02, 1.5]) + ticks / rate, 4)
        for start in rng.uniform(6, seconds - 4, 2):
            times = times[(times < start) | (times > start + rng.choice([0.2, 0.7, 3]))]
        return pd.DataFrame(rng.normal(mean, sigma, (len(times), len(names))), times, list(names))

    gnss = sensor(5, GNSS, sigma=0.1)
    moved = np.maximum(gnss.index - 4, 0)
    gnss["gnss_vn_m_s"] += 30 * (moved > 0)
    position = np.c_[48.0001 + 3e-4 * moved, 11.0001 + 1e-4 * moved]
    gnss[list(GNSS_POSITION)] = position.round(4 + seed % 4)
    gnss.iloc[rng.integers(len(gnss), size=5), :2] = 0
    for row in rng.integers(1, len(gnss), size=15):
        gnss.iloc[row] = gnss.iloc[row - 1]
    sensors = [
        gnss.drop(columns=list(GNSS_VELOCITY) if seed % 2 else []),
        sensor(20, MAGNETOMETER, [21e3, 1e3, 44e3 if seed % 3 else 0], 100),
        sensor(7, ["baro_altitude_m"]),
        sensor(25, ["aileron_rad", "elevator_rad"]),
        sensor(0.5, ["flap_rad"]),
        sensor(rng.choice([0.25, 50]), ["throttle"]),
    ]
    if imu_rate:
        sensors.append(sensor(imu_rate, IMU, [0, 0, -9.8, 0, 0, 0], 0.01))
    return pd.concat(sensors, axis=1).sort_index().rename_axis("time_s").reset_index()


def streamed(table, imu_rate):
    """The start, each frame with its end, and the stream's size now and then."""
    stream, aligner = Stream(table.columns[1:], CONTROLS, imu_rate), Aligner(MAGNETIC, "log")
    start, edge, frames, sizes = None, None, [], []
    for row, now in zip(table.to_dict("records"), table["time_s"][1:], strict=False):
        time = row.pop("time_s")
        fix = stream.add(time, {name: x for name, x in row.items() if not np.isnan(x)})
        if start is None and fix is not None:
            start = aligner.start_among(fix, stream.samples())
            edge = start and start.time
        while start and (frame := stream.frame_after(edge, now)):
            edge = frame[0]
            frames.append(frame)
        if start and len(frames) > 7 * len(sizes):
            sizes.append(len(pickle.dumps(stream)))
        stream.forget(edge if start else time)
    return start, frames, sizes


@pytest.mark.parametrize(("seed", "imu_rate"), list(enumerate([80, 50, 0, 12, 90, 3, 20, 0, 60])))
def test_the_start_and_the_frames_are_exactly_those_of_the_whole_log(seed, imu_rate):
    table = ragged_log(seed, imu_rate)
    start, frames, _ = streamed(table, imu_rate)
    cleaned = screen_table(table).table
    assert cleaned["gnss_height_m"].count() < table["gnss_height_m"].count() - 5
    jax.tree.map(np.testing.assert_array_equal, start, align(cleaned, MAGNETIC, "log"))

    edges, (ends, chunks) = frame_edges(cleaned, start.time), zip(*frames, strict=True)
    np.testing.assert_array_equal(ends, edges[1 : len(ends) + 1])
    assert ends[-1] >= edges[-1] - 0.25
    whole = Frames(cleaned, edges, CONTROLS)[np.arange(len(ends))]
    joined = jax.tree.map(lambda *each: np.concatenate(each), *chunks)
    jax.tree.map(np.testing.assert_array_equal, joined, whole)


def test_a_stream_does_not_grow():
    _, _, sizes = streamed(ragged_log(0, 50, seconds=80), 50)
    assert max(sizes[-40:]) < 1.1 * max(sizes[:40])
