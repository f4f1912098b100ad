import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import chi2, norm

from jaxnav.campaign._statistics import ideal_drift_radius
from jaxnav.navigators._accuracy import LONGEST_FORECAST, RNAV_5_LIMIT, radius_95, time_left


def test_the_radius_of_a_circle_a_line_and_a_point():
    assert radius_95(9 * jnp.eye(2)) == pytest.approx(3 * chi2.ppf(0.95, 2) ** 0.5, rel=1e-3)
    assert radius_95(jnp.full((2, 2), 4.5)) == pytest.approx(3 * norm.ppf(0.975), rel=1e-3)
    assert radius_95(jnp.zeros((2, 2))) < 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_the_radius_holds_95_percent_of_any_ellipse(seed):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(2, 2))
    sizes = np.hypot(*(root @ rng.normal(size=(2, 200_000))))
    assert np.mean(sizes < radius_95(jnp.array(root @ root.T))) == pytest.approx(0.95, abs=0.002)


def test_with_nothing_but_wind_to_come_the_time_left_is_that_of_ideal_wind_drift():
    expected = brentq(lambda t: ideal_drift_radius(t, 5, 400, 0.95) - RNAV_5_LIMIT, 1, 1e4)
    assert time_left(jnp.zeros((8, 8)), 5.0, 400.0) == pytest.approx(expected, abs=2)


def test_a_velocity_error_uses_up_the_time_in_a_straight_line():
    covariance = jnp.diag(jnp.array([0, 0, 4.0, 4.0, 0, 0, 0, 0]))
    assert time_left(covariance, 0.0, 400.0) == pytest.approx(RNAV_5_LIMIT / 2 / 2.4477, abs=2)


def test_the_time_left_has_two_ends_and_hides_no_nan():
    assert time_left(1e8 * jnp.eye(8), 5.0, 400.0) == 0
    assert time_left(jnp.zeros((8, 8)), 0.0, 400.0) == pytest.approx(LONGEST_FORECAST, abs=1)
    assert np.isnan(time_left(jnp.full((8, 8), np.nan), 5.0, 400.0))
