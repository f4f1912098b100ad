import jax
import numpy as np
from hypothesis import given
from scipy.spatial.transform import Rotation

from jaxnav.earth import from_euler
from jaxnav.motion import NavigationState, VehicleState
from jaxnav.navigators.model._constraints import ATTITUDE_BAND, apply_constraints, bound_attitude
from tests.support import rotation, vectors

PLACE = np.array([0.5, 1.0, 900.0])
compiled, bounded = jax.jit(apply_constraints), jax.jit(bound_attitude)


def flying(angles, flow, wind_n):
    q_nb = from_euler(*angles * [3, 1.2, 3])
    velocity_n = rotation(q_nb).apply(flow + np.array([60, 0, 0])) + wind_n
    return VehicleState.of(np.zeros(3), velocity_n, q_nb, np.array([0.1, 0.2, 0.3]))


def reference(attitude):
    return NavigationState.of(PLACE, np.zeros(3), attitude.as_quat(scalar_first=True))


def air_data(state, wind_n):
    air_velocity_n = np.array(state.velocity_n - wind_n)
    u, v, w = rotation(state.q_nb).inv().apply(air_velocity_n)
    airspeed = np.linalg.norm(air_velocity_n)
    return airspeed, np.arctan2(w, u), np.arcsin(v / airspeed), -air_velocity_n[2] / airspeed


@given(vectors(1), vectors(20), vectors(25), vectors(1.8))
def test_airspeed_alpha_beta_and_climb_angle_never_change(angles, flow, wind_n, elsewhere):
    before = flying(angles, flow, wind_n)
    after = compiled(before, reference(Rotation.from_rotvec(elsewhere)), wind_n)
    np.testing.assert_allclose(air_data(after, wind_n), air_data(before, wind_n), atol=1e-11)
    np.testing.assert_array_equal(after.rate_b, before.rate_b)
    np.testing.assert_array_equal(after.position, PLACE)


@given(vectors(1), vectors(10), vectors(25), vectors(1.0, size=2))
def test_errors_of_bank_and_course_are_removed(angles, flow, wind_n, errors):
    state = flying(angles * [0.3, 0.2, 1], flow, wind_n)
    path = np.array(state.velocity_n - wind_n)
    bank = Rotation.from_rotvec(errors[0] * path / np.linalg.norm(path))
    true = Rotation.from_rotvec([0, 0, errors[1]]) * bank * rotation(state.q_nb)
    # In a climb the two axes are not square, so a few frames are needed.
    for _ in range(20):
        state = compiled(state, reference(true), wind_n)
    assert (true.inv() * rotation(state.q_nb)).magnitude() < 1e-8


@given(vectors(1), vectors(10), vectors(1.0))
def test_the_bound_removes_only_what_exceeds_its_band(angles, flow, error):
    before = flying(angles, flow, np.zeros(3))
    true = Rotation.from_rotvec(error**3) * rotation(before.q_nb)
    after = bounded(before, true.as_quat(scalar_first=True))
    apart = np.linalg.norm(error**3)
    left = (true.inv() * rotation(after.q_nb)).magnitude()
    np.testing.assert_allclose(left, min(apart, ATTITUDE_BAND), atol=1e-8)
    np.testing.assert_allclose(air_data(after, 0)[:3], air_data(before, 0)[:3], atol=1e-8)
    if apart < ATTITUDE_BAND:
        np.testing.assert_array_equal(after.packed, before.packed)


def test_the_bound_has_the_slopes_of_the_identity_where_there_is_no_error():
    state = flying(np.array([0.1, 0.2, 0.3]), np.zeros(3), np.zeros(3))
    slopes = jax.jacrev(lambda x: bounded(VehicleState(x), state.q_nb).packed)(state.packed)
    np.testing.assert_allclose(slopes, np.eye(13), atol=1e-12)
