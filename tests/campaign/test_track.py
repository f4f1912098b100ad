"""The deviations in a track's columns."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.spatial.transform import Rotation

from jaxnav.campaign._track import accuracy_columns
from jaxnav.motion import NavigationState
from jaxnav.navigators import Solution


def test_the_sigmas_of_the_euler_angles_are_those_of_sampled_attitudes():
    attitude = Rotation.from_euler("ZYX", [115, 40, -25], degrees=True)
    root = 1e-3 * np.array([[3.0, 0, 0], [1, 1, 0], [-2, 1, 2]])
    errors = Rotation.from_rotvec(np.random.default_rng(0).normal(size=(40_000, 3)) @ root.T)
    heading, pitch, roll = (errors * attitude).as_euler("ZYX", degrees=True).std(axis=0)

    packed = np.r_[0.8, 0.2, 1000, 50, 0, 0, attitude.as_quat(scalar_first=True)]
    covariance = jnp.array(block_diag(np.diag(np.arange(1.0, 7) ** 2), root @ root.T))
    still, flag = jnp.zeros(3), jnp.array(False)
    solution = Solution(NavigationState(jnp.array(packed)), still, still, flag, flag, covariance)
    columns = {name: float(value) for name, value in accuracy_columns(solution).items()}
    del columns["radius_95_m"]
    expected = {"north_m": 1, "east_m": 2, "height_m": 3, "vn_m_s": 4, "ve_m_s": 5, "vd_m_s": 6}
    expected |= {"roll_deg": roll, "pitch_deg": pitch, "heading_deg": heading}
    assert columns == pytest.approx({f"sigma_{k}": x for k, x in expected.items()}, rel=0.015)
