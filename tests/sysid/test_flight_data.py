"""Frames from arrays, held against closed forms."""

import numpy as np
import pytest
from scipy.signal import lfilter

from jaxnav import InputError, InputWarning
from jaxnav.flights._columns import ACCELEROMETER, ATTITUDE, GYRO
from sysid.data import FlightData, choose_frame_rate
from tests.sysid.kinematic_flight import kinematic_flight, tilt_error

NOISE = 1e-3


def level(time, roll_rate=0.0, aileron=0.0, **changes):
    zeros = np.zeros((len(time), 3))
    rate = zeros + np.c_[roll_rate + 0 * time] * [1, 0, 0]
    given = {
        "specific_force": zeros - [0, 0, 9.8],
        "rate": rate,
        "controls": {"aileron": aileron, "throttle": 0.5},
        "airspeed": 50.0,
        "attitude": zeros,
        "density": 1.225,
    }
    return FlightData.from_arrays(time, **given | changes)


def clock(rate, seconds=300):
    return np.arange(round(rate * seconds)) / rate


@pytest.mark.parametrize(
    ("rate", "wish", "count"),
    [(100, 25, 4), (100, 18.7, 5), (50, 50, 1), (10, 25, 1), (400, 30, 13)],
)
def test_a_frame_is_the_plain_mean_of_whole_samples_around_its_middle(rate, wish, count):
    time = clock(rate, 20)
    noise = np.random.default_rng(0).normal(size=len(time))
    data = level(time + 1e5, roll_rate=noise, frame_rate=wish)
    assert data.dt == pytest.approx(count / rate)
    firsts = np.rint(data.time_s * rate + 0.5).astype(int)
    np.testing.assert_allclose(data.time_s * rate + 0.5, firsts, atol=1e-5)
    own = noise[firsts[:, None] + np.arange(count)]
    np.testing.assert_allclose(data.outputs[:, 3], own.mean(axis=1), atol=1e-5)


def test_uneven_samples_are_weighed_by_their_time_and_count_once():
    time = np.cumsum(np.random.default_rng(0).uniform(0.002, 0.018, 3000))
    data = level(time, roll_rate=np.sin(time - time[0]), frame_rate=10)
    exact = (np.cos(data.time_s) - np.cos(data.time_s + data.dt)) / data.dt
    np.testing.assert_allclose(data.outputs[:, 3], exact, atol=2e-3)
    for spiked in range(500, 510):
        spike = level(time[:800], roll_rate=np.eye(1, 800, spiked)[0], frame_rate=10)
        assert np.count_nonzero(spike.outputs[:, 3]) == 1


def test_a_slow_sensor_is_in_its_own_frames_however_it_is_logged():
    time = clock(100, 20)
    fresh = 50 + np.random.default_rng(0).normal(size=100)
    sparse = np.where(np.arange(2000) % 20 == 0, fresh.repeat(20), np.nan)
    for logged in (fresh.repeat(20), sparse):
        data = level(time, airspeed=logged, frame_rate=20)
        (frames,) = np.nonzero(np.isfinite(data.outputs[:, 6]))
        middles = data.time_s[frames] + data.dt / 2
        np.testing.assert_allclose(middles, 0.2 * np.arange(1, 100), atol=1e-9)
        np.testing.assert_allclose(data.outputs[frames, 6], fresh[1:])
        assert not np.r_[data.bias_sigma[7:], data.scale_sigma[7:]].any()


def test_controls_are_exact_means_of_the_line_through_their_samples():
    time = clock(10, 20)
    aileron = np.random.default_rng(0).uniform(-0.3, 0.3, len(time)).cumsum() / 10
    data = level(time, aileron=aileron)
    early, late = ((3 * aileron + np.roll(aileron, side)) / 4 for side in (1, -1))
    np.testing.assert_allclose(data.controls[1:-1, :, 0], np.c_[early, late][1:-1], atol=1e-12)
    np.testing.assert_allclose(data.throttle_time[1:, 0], 0.5 * data.time_s[1:], atol=0.03)


def activity(time):
    """Steps, a multisine, and an autopilot at 10 Hz whose servo lags."""
    random, dt = np.random.default_rng(1), time[1]
    steps = 0.05 * np.sign(np.sin(time * 2)) * (time % 60 < 10)
    sines = sum(0.01 * np.sin(2 * np.pi * f * time + f**2) for f in np.arange(0.2, 2.1, 0.3))
    commands = lfilter([0.004], [1, -0.9], random.normal(size=len(time)))[(time * 10).astype(int)]
    return steps + sines + lfilter([1 - np.exp(-dt / 0.05)], [1, -np.exp(-dt / 0.05)], commands)


@pytest.mark.parametrize("frame_rate", [10, 50])
def test_the_control_noise_is_that_which_reaches_the_frames(frame_rate):
    time = clock(100)
    clean, noise = activity(time), np.random.default_rng(2).normal(0, NOISE, len(time))
    exact, noisy = (level(time, aileron=x, frame_rate=frame_rate) for x in (clean, clean + noise))
    reached = (noisy.controls - exact.controls)[..., 0].mean(axis=1).std()
    assert noisy.control_noise[0] == pytest.approx(reached, rel=0.025)
    assert exact.control_noise[0] < 0.02 * reached
    assert not noisy.control_noise[1:].any()


def test_a_slow_logs_movement_does_not_pass_for_noise():
    time = clock(100)
    clean, noise = activity(time)[::10], np.random.default_rng(2).normal(0, NOISE, 3000)
    assert level(time[::10], aileron=clean + noise).control_noise[0] < 0.77 * NOISE
    assert level(time[::10], aileron=clean).control_noise[0] < 0.1 * NOISE
    calm = level(time[::10], aileron=0.1 * np.sin(time[::10] / 3) + noise)
    assert calm.control_noise[0] == pytest.approx(0.77 * NOISE, rel=0.1)


def test_only_a_control_that_stays_in_its_noise_becomes_a_constant():
    time = clock(100, 60)
    still = 0.02 + np.random.default_rng(0).normal(0, NOISE, len(time))
    data = level(time, aileron=still)
    assert (np.ptp(data.controls[..., 0]), data.control_noise[0]) == (0, 0)
    assert data.controls[0, 0, 0] == pytest.approx(0.02, abs=1e-4)
    assert level(time, aileron=still + 0.008 * (abs(time - 30) < 1)).control_noise[0] > 0


def test_long_unusable_spans_are_cut_and_time_jumps_only_after_them():
    time = clock(100, 200)
    time = np.r_[time[time < 120], time[time > 150] + 0.003]
    data = level(time, roll_rate=np.sin(time), usable=abs(time - 60) > 30)
    assert data.usable.sum() * data.dt == pytest.approx(110, abs=0.3)
    assert 3 < (~data.usable).sum() * data.dt < 6
    jumps = np.diff(data.time_s) > 1.001 * data.dt
    assert jumps.sum() == 2
    assert not data.usable[:-1][jumps].any()
    middles = (data.time_s + data.dt / 2)[data.usable]
    np.testing.assert_allclose(data.outputs[data.usable, 3], np.sin(middles), atol=1e-4)
    for name, values in vars(data).items():
        assert name in ("outputs", "climb_rate") or np.isfinite(values).all(), name


def test_the_path_follows_from_attitude_airspeed_and_height():
    table = kinematic_flight(30)
    arrays = (table[list(names)] for names in (ACCELEROMETER, GYRO))
    data = FlightData.from_arrays(
        table["time_s"],
        *arrays,
        np.zeros((len(table), 6)),
        airspeed=table["true_airspeed_m_s"],
        beta=table["sideslip_rad"],
        attitude=table[list(ATTITUDE)],
        height=table["baro_altitude_m"],
    )
    assert tilt_error(data, *table[["time_s", *ATTITUDE[:2]]].to_numpy().T).max() < 0.01
    u, _, w = data.air_velocity_b.T
    alpha = np.interp(data.time_s, table["time_s"], table["angle_of_attack_rad"])
    np.testing.assert_allclose(np.arctan2(w, u), alpha, atol=0.015)
    assert data.density[0] == pytest.approx(1.1117, abs=5e-4)  # the standard table's, at 1000 m
    assert data.throttle_time.shape[1] == 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rate": np.zeros((3, 200))}, r"rate: has the shape \(3, 200\), but needs \(200, 3\)"),
        ({"specific_force": np.tile([0, 0, -1], (200, 1))}, "median of z is -1"),
        ({"alpha": np.full(200, 4.0)}, "alpha: 4 in row 0 .* radians"),
        ({"airspeed": np.full(200, np.nan)}, "airspeed: has fewer than two samples"),
        ({"airspeed": "fast"}, "airspeed: give an array of numbers"),
        ({"airspeed": 0.0}, "No frame is usable"),
        ({"controls": np.zeros((200, 3))}, r"controls: .* 4 \+ engines"),
        ({"controls": {"elevon": 0.0, "throttle": 0.5}}, "controls: has elevon"),
        ({"controls": {"throttle": 70.0}}, "throttle.*70 in row 0"),
        ({"usable": np.ones(199, bool)}, "usable: give 200 flags"),
        ({"frame_rate": 0}, "frame_rate is 0"),
        ({"frame_rate": 0.1}, "no whole frame"),
    ],
)
def test_bad_arrays_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        level(clock(100, 2), **changes)


def test_times_must_increase_and_a_missing_density_is_said():
    with pytest.raises(InputError, match="time_s"):
        level(clock(100, 2)[::-1])
    with pytest.warns(InputWarning, match="sea level"):
        assert level(clock(100, 2), density=None).density[0] == pytest.approx(1.225)


def test_the_frame_rate_follows_the_roll_mode():
    assert [choose_frame_rate(*each) for each in ((40, 1.27), (70, 10), (70, 60))] == [50, 14, 10]
