import jax
import numpy as np
from hypothesis import given
from scipy.spatial.transform import Rotation

from jaxnav.earth import _rotations as rotations
from tests.support import rotation, vectors


def quaternion(vector):
    return Rotation.from_rotvec(vector).as_quat(scalar_first=True)


@given(vectors(3), vectors(3), vectors(100))
def test_products_and_rotations_agree_with_scipy(a, b, vector):
    q = rotations.compose(quaternion(a), quaternion(b))
    expected = Rotation.from_rotvec(a) * Rotation.from_rotvec(b)
    np.testing.assert_allclose(rotations.rotate(q, vector), expected.apply(vector), atol=1e-11)
    np.testing.assert_allclose(
        rotations.rotate_back(q, vector), expected.inv().apply(vector), atol=1e-11
    )


@given(vectors(1.5))
def test_euler_angles_agree_with_scipy(angles):
    angles = angles * [2, 1, 2]
    q = rotations.from_euler(*angles)
    assert (rotation(q).inv() * Rotation.from_euler("xyz", angles)).magnitude() < 1e-12
    np.testing.assert_allclose(rotations.to_euler(q), angles, atol=1e-12)


def test_the_series_for_a_rotation_vector_holds_its_stated_bounds():
    angle = np.linspace(0, np.pi, 2001)
    vector = np.outer([2, -3, 6], angle / 7)
    error = np.abs(rotations.from_rotation_vector(vector) - quaternion(vector.T).T).max(axis=0)
    assert error[angle <= 1].max() < 1e-15
    assert error.max() < 1e-8


@given(vectors(1.8))
def test_to_rotation_vector_inverts_either_sign(vector):
    for sign in (1, -1):
        found = rotations.to_rotation_vector(sign * quaternion(vector))
        np.testing.assert_allclose(found, vector, atol=1e-12)


def test_gradients_are_exact_at_zero():
    def there_and_back(vector):
        return rotations.to_rotation_vector(rotations.from_rotation_vector(vector))

    np.testing.assert_allclose(jax.jacrev(there_and_back)(np.zeros(3)), np.eye(3))
