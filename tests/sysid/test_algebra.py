"""The pieces of the Δ-model EKF, against closed forms."""

import jax.numpy as jnp
import numpy as np
import pytest

from jaxnav.estimation import ErrorLayout
from jaxnav.navigators import AirStatistics
from jaxnav.sensors import datasheet_sensors
from sysid.estimators.delta._ekf import _INFORMATION_KEPT, _temper
from sysid.estimators.delta._linearisation import Condition, follow_with_play
from sysid.estimators.delta._states import add_states, transition
from sysid.estimators.delta._tracking import _end_correction, fit_line
from sysid.models import Parameters, Prior


def test_a_frame_keeps_the_mean_and_slope_of_its_controls():
    assert fit_line(2 + 3 * np.linspace(0, 1, 11)) == pytest.approx((3.5, 3))
    lagging = 1 - np.exp(-np.linspace(0, 1, 11))
    assert fit_line(lagging)[0] == pytest.approx(np.exp(-1), abs=1e-3)


def test_the_mean_of_a_fast_mode_is_better_than_the_trapezoid():
    samples, exact = np.exp(-1.4 * np.linspace(0, 1, 11)), -np.expm1(-1.4) / 1.4
    error = np.trapezoid(samples, dx=0.1) - exact
    assert abs(error + _end_correction(samples)) < 0.15 * abs(error)


def test_the_wind_has_the_covariance_of_a_sampled_random_walk():
    layout, air = add_states(ErrorLayout(), controls=5, parameters=0), AirStatistics()
    noise = transition(layout, datasheet_sensors("high"), air, 0.5)[1]
    steps = np.random.default_rng(0).normal(0, np.sqrt(air.wind_diffusion / 200), (20_000, 100))
    walk = steps.cumsum(axis=1)
    sampled = np.cov(walk[:, -1], walk.mean(axis=1) - walk[:, -1])
    north = [layout.place(name).start for name in ("wind", "wind_lag")]
    np.testing.assert_allclose(noise[np.ix_(north, north)], sampled, rtol=0.05)


def test_the_second_pass_starts_with_a_share_of_the_information():
    prior = Parameters.of({"a": Prior(1, 2), "b": Prior(-1, 0.5), "fixed": Prior(3, 0)})
    known, learnt = np.diag([1 / 4, 4]), np.array([[900.0, 300], [300, 400]])
    pull = known @ prior.mean[:2], learnt @ [2.0, -0.8]
    first = np.linalg.inv(known + learnt)
    found = np.append(first @ sum(pull), 3), np.pad(first, (0, 1))
    mean, covariance = _temper(prior, np.ones(3, bool), *found)
    expected = np.linalg.inv(known + _INFORMATION_KEPT * learnt)
    np.testing.assert_allclose(covariance, np.pad(expected, (0, 1)), atol=1e-12)
    np.testing.assert_allclose(mean, [*expected @ (pull[0] + _INFORMATION_KEPT * pull[1]), 3])


@pytest.mark.parametrize(("gap", "least", "most"), [(3, 0, 0), (15, 1, 3), (1000, 950, 1000)])
def test_the_held_condition_ignores_noise_and_follows_a_manoeuvre(gap, least, most):
    held = Condition(jnp.zeros(3), jnp.zeros(3), jnp.zeros(1))
    moved = follow_with_play(held, held._replace(controls=jnp.full(1, gap)), 1.0, 1.0, jnp.ones(1))
    assert least <= moved.controls[0] <= most
