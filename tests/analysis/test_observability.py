"""INS errors along a track, and their correlations (2.3.2.1).

The thesis neglects the Earth's rate, the transport rate and the gravity gradient here. Over these
few seconds they change a correlation by less than 0.005.
"""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxnav.analysis import ins_errors
from jaxnav.earth import from_euler
from jaxnav.earth._rotations import between, compose, from_rotation_vector
from jaxnav.earth._wgs84 import local_earth, position_error_n
from jaxnav.motion import ImuSample, NavigationState
from tests.analysis.oracles import gravity, skew
from tests.analysis.tracks import level_track
from tests.support import free_inertial, rotation

G = gravity([np.radians(48), 0, 0])
TIME = np.linspace(0, 20, 101)
STRAIGHT = level_track(TIME, 0.0, latitude_deg=48.0)
EVERYTHING = {"position": 1, "velocity": 0.05, "attitude": 0.002}


def test_in_straight_flight_velocity_and_tilt_correlate_as_in_the_closed_form():
    force, rate = 0.01, 2e-4
    found = ins_errors(STRAIGHT, "ideal", sigmas={"accelerometer": force, "gyro": rate})
    expected = 1 / np.sqrt(force**2 / (TIME[1:] * G * rate / 2) ** 2 + 1)
    north, east = (found.correlation(f"velocity_{axis}") for axis in ("north", "east"))
    np.testing.assert_allclose(north["attitude_east"][1:], -expected, atol=1e-3)
    np.testing.assert_allclose(east["attitude_north"][1:], expected, atol=1e-3)
    assert np.abs(north["attitude_north"]).max() < 5e-3
    covariance = TIME**3 * force**2 / 2 + G**2 * TIME**5 * rate**2 / 12
    np.testing.assert_allclose(found.covariance[:, 0, 3], covariance, rtol=1e-3)
    variance = TIME**4 * force**2 / 4 + G**2 * TIME**6 * rate**2 / 36
    np.testing.assert_allclose(found.sigma("position_east") ** 2, variance, rtol=1e-3)


def strongest(found, measured, *errors):
    return max(np.abs(found.correlation(m)[error]).max() for m in measured for error in errors)


@pytest.mark.parametrize(
    "accelerated",
    [
        level_track(TIME, 0.08 * TIME - 0.5, roll=0.52, latitude_deg=48.0),
        level_track(TIME, 0.0, speed=30 + 4 * TIME, latitude_deg=48.0),
    ],
    ids=["turning", "speeding up"],
)
def test_only_horizontal_acceleration_ties_heading_to_velocity_and_tilt_to_height(accelerated):
    level, vertical = ("velocity_north", "velocity_east"), ("position_down", "velocity_down")
    steady, moved = (ins_errors(track, sigmas=EVERYTHING) for track in (STRAIGHT, accelerated))
    assert strongest(steady, level, "attitude_down", "gyro_z") < 5e-3
    assert strongest(steady, vertical, "attitude_down") < 5e-3
    # The Coriolis force alone ties a tilt to the vertical.
    assert strongest(steady, vertical, "attitude_north", "attitude_east") < 0.02
    assert strongest(moved, level, "attitude_down") > 0.3
    assert strongest(moved, vertical, "attitude_north", "attitude_east") > 0.5


def test_the_quarter_turn_of_equation_2_46():
    dt, speed, tilt, rate = 10.0, 70.0, 1e-3, 2e-4
    time = np.linspace(0, dt, 201)
    track = level_track(time, np.pi / 2 * time / dt, speed, np.pi / 2, latitude_deg=48.0)
    found = ins_errors(track, "ideal", sigmas={"attitude": tilt, "gyro": rate})
    g, v, k = 4 * G * (dt / np.pi) ** 2, 2 * speed * dt / np.pi, np.pi / 2 - 1
    nested = np.array([[g * k, v * k, -g], [-g, v, -g * k], [-v, 0, v * k]])
    turned = dt / np.pi * np.array([[2, 2, 0], [0, 0, np.pi], [2, -2, 0]])
    expected = -skew([-speed, speed, -G * dt]) * tilt**2 - nested @ turned * rate**2
    np.testing.assert_allclose(
        found.covariance[-1, 3:6, 6:9], expected, 0, 2e-3 * abs(expected).max()
    )


def test_a_grade_gives_biases_and_random_walks():
    found = ins_errors(level_track(TIME, 0.0, speed=0.0), "low")
    bias, walk = np.radians(10) / 3600, np.radians(0.3) / 60
    expected = np.sqrt((bias * TIME) ** 2 + walk**2 * TIME)
    np.testing.assert_allclose(found.sigma("attitude_down"), expected, rtol=1e-4)
    assert found.sigma("accelerometer_z")[-1] == pytest.approx(100e-6 * 9.80665)


def test_known_errors_grow_as_between_two_strapdown_solutions():
    """Five minutes of weaving, in which only the errors' squares are neglected."""
    dt, time = 0.05, np.arange(6001) * 0.05
    wave, still = np.sin(time / 7), np.zeros_like(time)
    force = np.column_stack([0.5 * wave, np.cos(time / 11), still - 9.8])
    rate = np.column_stack([0.02 * np.cos(time / 3), 0.01 * np.cos(time / 5), 0.05 + 0.03 * wave])
    errors = np.array(
        [2, -1, 3, 0.01, 0.02, -0.01, 2e-5, -1e-5, 1e-4, 1e-4, 0, -2e-4, 1e-7, -2e-7, 3e-7]
    )
    place, velocity, q_nb = (
        np.array([0.9, 0.2, 2e3]),
        np.array([60, 30, 0.0]),
        from_euler(0, 0, 0.4),
    )
    starts = [
        NavigationState.of(place, velocity, q_nb),
        NavigationState.of(
            place + local_earth(place).position_rate(errors[:3]),
            velocity + errors[3:6],
            compose(from_rotation_vector(errors[6:9]), q_nb),
        ),
    ]
    imus = ImuSample(force, rate), ImuSample(force + errors[9:12], rate + errors[12:])
    computed, true = (free_inertial(*each, dt) for each in zip(starts, imus, strict=True))
    rows = np.vstack([starts[0].packed, computed])[::5]
    track = level_track(time[::5], 0.0, latitude_deg=np.degrees(rows[:, 0]))
    track[["height_m", "vn_m_s", "ve_m_s", "vd_m_s"]] = rows[:, 2:6]
    track[["heading_deg", "pitch_deg", "roll_deg"]] = rotation(rows[:, 6:].T).as_euler("ZYX", True)
    names = ins_errors(STRAIGHT[:2]).names
    found = ins_errors(track, errors=dict(zip(names, errors, strict=True))).mean[-1]
    true, computed = true[-1], computed[-1]
    parts = (
        position_error_n(true[:3], computed[:3]),
        true[3:6] - computed[3:6],
        2 * between(true[6:], computed[6:])[1:],
    )
    for linear, flown in zip(found[:9].reshape(3, 3), parts, strict=True):
        assert np.linalg.norm(linear - flown) < 1e-3 * np.linalg.norm(flown)


@settings(max_examples=15)
@given(st.integers(0, 2**32))
def test_on_any_track_the_covariance_is_the_sum_over_its_sources(seed):
    rng = np.random.default_rng(seed)
    time = np.cumsum(rng.uniform(0.1, 5, 12))
    track = level_track(time, rng.normal(size=12).cumsum(), roll=rng.uniform(-1, 1, 12))
    names = ins_errors(track[:2]).names
    sigmas = {str(name): rng.uniform(1e-4, 1e-2) for name in rng.choice(names, 3, replace=False)}
    found = ins_errors(track, "ideal", sigmas=sigmas)
    each = [ins_errors(track, "ideal", errors={name: s}).mean[-1] for name, s in sigmas.items()]
    expected = np.transpose(each) @ each
    np.testing.assert_allclose(found.covariance[-1], expected, 1e-9, 1e-15 * expected.max())
    for measured in sigmas:
        assert found.correlation(measured)[measured] == pytest.approx(1)
