import jax
import numpy as np
import pyins
import pytest

from experiments.turns import tilt_deg
from jaxnav.earth import from_euler, local_earth
from jaxnav.earth._wgs84 import EARTH_RATE, position_error_n
from jaxnav.motion import ImuSample, NavigationState, strapdown_step
from tests.support import free_inertial, rotation


def as_state(row):
    position = np.r_[np.radians([row.lat, row.lon]), row.alt]
    attitude = from_euler(*np.radians([row.roll, row.pitch, row.heading]))
    return NavigationState.of(position, np.array([row.VN, row.VE, row.VD]), attitude)


def as_samples(imu):
    return ImuSample(imu[pyins.util.ACCEL_COLS].to_numpy(), imu[pyins.util.GYRO_COLS].to_numpy())


@pytest.mark.parametrize("start", [(55, 37, 0), (-40, 179.9, 0)])
def test_strapdown_agrees_with_python_ins(start):
    # Near sea level, because python-ins has a simpler gravity gradient.
    time = np.arange(30001) / 100
    wave = np.sin(np.outer(time, [0.11, 0.07, 0.3]))
    velocity_n, angles = [40, 60, 0] + wave * [30, 20, 1], wave[:, ::-1] * [30, 10, 120]
    truth, imu = pyins.sim.generate_imu(time, start, angles, velocity_n)
    theirs = pyins.strapdown.Integrator(truth.iloc[0]).integrate(
        pyins.strapdown.compute_increments_from_imu(imu, "rate")
    )
    ours = NavigationState(free_inertial(as_state(truth.iloc[0]), as_samples(imu), 0.01)[-1])
    for expected in map(as_state, (theirs.iloc[-1], truth.iloc[-1])):
        assert np.abs(position_error_n(expected.position, ours.position)).max() < 1.0
        assert np.abs(expected.velocity_n - ours.velocity_n).max() < 0.01
        assert (rotation(expected.q_nb).inv() * rotation(ours.q_nb)).magnitude() < 1e-5


def at_rest_on_the_equator(seconds):
    force, rate = [0, 0, -local_earth(np.zeros(3)).gravity], [EARTH_RATE, 0, 0]
    return ImuSample(np.tile(force, (seconds + 1, 1)), np.tile(rate, (seconds + 1, 1)))


def test_the_schuler_period_is_84_minutes():
    start = NavigationState(np.array([0, 0, 0, 1e-3, 0, 0, 1, 0, 0, 0]))
    latitude = free_inertial(start, at_rest_on_the_equator(3000), 1.0)[:, 0]
    assert 2 * np.argmax(latitude < 0) / 60 == pytest.approx(84.3, abs=0.3)


def test_a_height_error_doubles_in_400_seconds():
    start = NavigationState(np.array([0, 0, 1e-3, 0, 0, 0, 1, 0, 0, 0]))
    height = free_inertial(start, at_rest_on_the_equator(3000), 1.0)[:, 2]
    assert 500 / np.log2(height[-1] / height[-501]) == pytest.approx(400, abs=8)


def tilt_in_a_steady_turn(compensated):
    """Degrees of tilt error, late in a long turn of 3°/s at 30° of bank."""
    return np.hypot(*tilt_deg(108.0, 420, 1200, compensated)[-2400:].T).mean()


def test_the_modified_model_tilts_by_2_7_degrees_in_a_steady_turn():
    assert tilt_in_a_steady_turn(compensated=False) == pytest.approx(2.7, abs=0.1)


def test_a_known_acceleration_does_not_tilt_it():
    assert tilt_in_a_steady_turn(compensated=True) < 1e-3


def test_the_gradient_at_zero_rate_is_that_of_the_kinematics():
    state = NavigationState(np.array([0.8, 0, 0, 0, 0, 0, 1, 0, 0, 0]))

    def attitude(rate_b):
        sample = ImuSample(np.array([0, 0, -9.8]), rate_b)
        return strapdown_step(state, local_earth(state.position), sample, sample, 0.01).q_nb[1:]

    np.testing.assert_allclose(jax.jacrev(attitude)(np.zeros(3)), 0.005 * np.eye(3), atol=1e-8)
