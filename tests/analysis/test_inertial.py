"""Automatic INS error dynamics against the thesis' matrices in 2.2.2.1."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from jaxnav import jit
from jaxnav.analysis import ins_error_dynamics
from jaxnav.earth import local_earth
from jaxnav.motion import ImuSample, NavigationState
from jaxnav.navigators.inertial._error_state import InsEstimate, error_dynamics
from jaxnav.sensors._recorded import datasheet_sensors
from tests.analysis import oracles
from tests.support import vectors

positions = st.tuples(st.floats(-1.46, 1.46), st.floats(-3, 3), st.floats(0, 2e4)).map(np.array)
conditions = st.tuples(positions, vectors(250), vectors(3), vectors(30))
TURNING = tuple(map(np.array, ([0.84, 0.2, 1500], [50, -48, -3], [0.5, 0.1, -0.8], [1, 0.3, -11])))


def in_geodetic_errors(position, velocity_n, *rest):
    """Our A, with x = T z turned into the thesis' errors z: T⁻¹ (A T − dT/dt)."""
    ours = ins_error_dynamics(position, velocity_n, *rest).system_matrix
    scale = oracles.metres_per_unit(position)
    drift = oracles.slopes(oracles.metres_per_unit, position) @ (velocity_n / scale[:3])
    return (ours * scale - np.diag(drift)) / scale[:, None]


def through_the_radii(position, velocity_n):
    """What the thesis neglects: a latitude error also changes the radii M and N."""
    (vn, ve, _), (m, n) = velocity_n, oracles.radii(position)
    m_slope, n_slope = oracles.slopes(oracles.radii, position)[:, 0]
    north, east = -vn * m_slope / m**2, -ve * n_slope / n**2
    transport = np.array([east, -north, -east * np.tan(position[0])])
    rates = [north, east / np.cos(position[0]), 0]
    return np.concatenate([rates, np.cross(velocity_n, transport), -transport])


@given(conditions)
def test_the_system_matrix_is_the_thesis_plus_the_slopes_of_the_radii(condition):
    position, velocity_n = condition[:2]
    expected, _ = oracles.inertial_matrices(*condition)
    expected[:, 0] += through_the_radii(position, velocity_n)
    found, scale = in_geodetic_errors(*condition), oracles.metres_per_unit(position)
    # Rounding follows the largest entry of each block, taken in metres.
    floor = np.kron(
        [[1e-18, 1e-14, 0], [1e-19, 1e-18, 1e-13], [1e-24, 1e-20, 1e-18]], np.ones((3, 3))
    )
    allowed = 1e-12 * np.abs(expected) + floor * np.abs(scale / scale[:, None])
    assert (np.abs(found - expected) <= allowed).all()


@given(conditions)
def test_the_neglected_terms_are_a_hundredth_of_the_transport_rate(condition):
    position, velocity_n = condition[:2]
    neglected = (in_geodetic_errors(*condition) - oracles.inertial_matrices(*condition)[0])[:, 0]
    speed = np.linalg.norm(velocity_n)
    # dM/dφ is at most 1.5 e² of M, and e² is 0.0067.
    bound = 0.0102 * speed / (oracles.radii(position)[0] * np.cos(position[0]))
    assert (np.abs(neglected) <= bound * np.repeat([1, speed, 1], 3) + 1e-12).all()


@given(conditions)
def test_imu_errors_enter_through_the_attitude(condition):
    found = ins_error_dynamics(*condition).input_matrix
    np.testing.assert_allclose(found, oracles.inertial_matrices(*condition)[1], atol=1e-14)


def test_at_rest_the_modes_are_schuler_earth_rate_and_the_vertical_divergence():
    position = np.array([0.8, 0.0, 0.0])
    found = ins_error_dynamics(position, [0, 0, 0], [0, 0, 1], [0, 0, -oracles.gravity(position)])
    roots = np.linalg.eigvals(found.system_matrix)
    earth, slow, fast = np.sort(roots.imag)[-3:]
    assert earth == pytest.approx(oracles.SPIN, rel=0.01)
    assert 4 * np.pi / (slow + fast) / 60 == pytest.approx(84.4, rel=0.002)
    # Foucault's rotation splits the Schuler pair.
    assert (fast - slow) / 2 == pytest.approx(oracles.SPIN * np.sin(0.8), rel=0.01)
    assert np.log(2) / roots.real.max() == pytest.approx(400, rel=0.02)


def filters_change(state, force_b, duration):
    start, imu = InsEstimate(NavigationState(state), jnp.zeros(7)), ImuSample(force_b, jnp.zeros(3))
    earth = local_earth(start.navigation.position)
    return error_dynamics(jnp.eye(16), start, earth, imu, duration, datasheet_sensors("low"))[0]


@jit
def change_and_its_rate(state, force_b, duration):
    return jax.jvp(lambda dt: filters_change(state, force_b, dt), (duration,), (1.0,))


def the_filters(condition, duration):
    position, velocity_n, attitude, force_b = condition
    q_nb = np.roll(oracles.Rotation.from_matrix(oracles.matrix_nb(attitude)).as_quat(), 1)
    state = np.concatenate([position, velocity_n, q_nb])
    return jax.device_get(change_and_its_rate(state, force_b, duration))


def in_the_filters_errors(condition):
    """The thesis' model, with the position in metres and the biases as constant states."""
    a, b = oracles.inertial_matrices(*condition)
    scale, system = oracles.metres_per_unit(condition[0]), np.zeros((16, 16))
    # A bias adds to the reading, and the thesis' input error is true minus measured.
    system[:9, :15] = np.hstack([a * scale[:, None] / scale, -b])
    return system


@given(conditions)
def test_the_filters_jacobian_is_the_thesis_without_the_position_columns(condition):
    """The filter holds the local Earth, so a position error drives nothing."""
    _, found = the_filters(condition, 0.0)
    expected = in_the_filters_errors(condition)[:9]
    np.testing.assert_allclose(found[:, 3:], expected[:, 3:], rtol=1e-12, atol=1e-13)
    assert not found[:, :3].any()


def test_over_a_frame_the_filter_neglects_little():
    """Beside the position columns, only terms of third order in the frame's length."""
    dt, system = 0.1, in_the_filters_errors(TURNING)
    found, _ = the_filters(TURNING, dt)
    missed = np.abs(scipy.linalg.expm(system * dt) - np.eye(16))[:9, :3]
    # The greatest are the transport rate, and the gravity gradient 2 g / R.
    assert missed[:3].max() < 1e-5 * dt
    assert missed[3:6].max() < 3.1e-6 * dt
    assert missed[6:].max() < 1e-11 * dt
    exact = (scipy.linalg.expm(system * dt) - np.eye(16))[:9, 3:]
    assert np.abs(found[:, 3:] - exact).max() < np.linalg.norm(TURNING[3]) * dt**3 / 6
