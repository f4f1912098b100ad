import math

import jax
import numpy as np
import pandas as pd
import pytest

from jaxnav import InputError
from jaxnav.flights._columns import ACCELEROMETER, GYRO
from jaxnav.flights.frames._actuators import Actuator, ControlColumn, delayed
from jaxnav.flights.frames._frames import Frames, frame_edges
from jaxnav.sensors._outages import parse_outages

CONTROLS = [
    ControlColumn("throttle"),
    ControlColumn(None),
    ControlColumn("throttle", delay=0.13),
    ControlColumn("throttle", lag=0.5),
]


def table_at(rate, jitter=0.0):
    rng = np.random.default_rng(0)
    time = (np.arange(10 * rate + 1) + jitter * rng.uniform(size=10 * rate + 1)) / rate
    table = pd.DataFrame({"time_s": time} | dict.fromkeys(ACCELEROMETER + GYRO, 0.1 * time))
    return table.assign(throttle=table["time_s"][::3] / 20, baro_altitude_m=table["time_s"][::7])


def framed(table):
    edges = frame_edges(table, table["time_s"].iloc[0])
    return edges, Frames(table, edges, CONTROLS)[np.arange(len(edges) - 1)]


@pytest.mark.parametrize("rate", [5, 10, 25, 100, 400])
@pytest.mark.parametrize("jitter", [0, 0.2])
def test_any_rate_is_integrated_exactly_to_the_end_of_the_log(rate, jitter):
    table = table_at(rate, jitter)
    _, found = framed(table)
    first, last = table["time_s"].iloc[[0, -1]]
    turned = np.trapezoid(found.imu.rate_b[..., 0], axis=1) @ found.dt
    assert turned == pytest.approx(0.05 * (last**2 - first**2), rel=1e-12)
    assert np.median(found.dt) < 1.01 * min(0.01, 1 / rate)


def test_a_slow_sample_arrives_once_with_its_age():
    table = table_at(25, jitter=0.2)
    edges, found = framed(table)
    value, valid, age = found.pressure_altitude
    assert valid.sum() == table["baro_altitude_m"].count() - 1
    np.testing.assert_allclose(value[valid], (edges[1:] - age)[valid[:, 0]])


@pytest.mark.parametrize("rate", [2, 10, 100])
def test_a_frame_knows_nothing_of_later_samples(rate):
    table = table_at(rate, jitter=0.2)
    edges, before = framed(table)
    for count in (17, 30, 44):
        changed = table.copy()
        changed.loc[table["time_s"] > edges[count], table.columns[1:]] += 1
        for a, b in zip(*map(jax.tree.leaves, (before, framed(changed)[1])), strict=True):
            np.testing.assert_array_equal(a[:count], b[:count])


def test_a_ramp_comes_late_by_its_delay_or_its_lag():
    table = table_at(400)
    edges, found = framed(table)
    prompt, _, late, lagged = 20 * found.controls[70, 0]
    assert prompt == pytest.approx(edges[70])
    assert (prompt - late, prompt - lagged) == pytest.approx((0.13, 0.5), abs=0.01)


def test_a_servo_answers_a_sine_as_its_transfer_function_says():
    times, (aileron, *_) = np.arange(0, 10, 0.01), delayed(["aileron_rad"], 0.05, 0.0, 0.1)
    at, acting = Actuator(aileron).until((times, np.sin(5 * times)), 10.0)
    expected = (np.exp(5j * (at - 0.05)) / (1 + 0.5j)).imag
    np.testing.assert_allclose(acting[100:], expected[100:], atol=0.012)


def test_with_a_servo_a_silent_aileron_is_a_gap_but_a_silent_flap_is_held():
    table = table_at(100).assign(aileron_rad=0.1, flap_rad=np.nan)
    table.loc[table["time_s"].between(3, 7), "aileron_rad"] = np.nan
    table.loc[table.index[[0, 200]], "flap_rad"] = 0.0, 0.3
    edges, _ = framed(table)
    controls = delayed(["aileron_rad", None, None, "flap_rad"], 0.05, 0.0, 0.1)
    found = Frames(table, edges, controls)[np.arange(len(edges) - 1)]
    assert not found.controls_fresh[(edges[1:] > 4.6) & (edges[1:] < 7)].any()
    assert found.controls_fresh[-1]
    assert found.controls[-1, -1] == pytest.approx([0.1, 0, 0, 0.3])


def test_a_gap_in_the_imu_is_flagged_and_turns_nothing():
    table = table_at(100)
    edges, found = framed(table[~table["time_s"].between(4.001, 6.999)])
    gap = (edges[1:] > 4.56) & (edges[1:] < 6.99)
    np.testing.assert_array_equal(found.imu_fresh, ~gap)
    assert not found.imu.rate_b[gap].any()


def test_outages_are_sorted_and_joined():
    assert parse_outages(["50:60", "10:20", (15, 30), 100]) == ((10, 30), (50, 60), (100, math.inf))


@pytest.mark.parametrize("text", ["", "ten", "5:5", "-1", "1:2:3", "nan", ":10"])
def test_a_bad_outage_is_refused(text):
    with pytest.raises(InputError, match="--deny"):
        parse_outages(text)
