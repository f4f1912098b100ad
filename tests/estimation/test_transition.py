import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.linalg import expm

from jaxnav.estimation._kalman import Observations, SharedNoise, update_jointly, within_gate
from jaxnav.estimation._transition import Transition, relax_states, remap_states

MOVING = slice(1, 4)


def linear_system(seed):
    """Three moving states among five, with two noises."""
    rng = np.random.default_rng(seed)
    rates, forcing = np.zeros((5, 5)), np.zeros((5, 2))
    rates[MOVING], forcing[MOVING] = rng.normal(size=(3, 5)), rng.normal(size=(3, 2))
    rates[MOVING, MOVING] -= 2 * np.eye(3)
    root = rng.normal(size=(5, 5))
    return rng, rates, forcing, root @ root.T


def van_loan(rates, forcing, duration):
    size = len(rates)
    both = expm(np.block([[-rates, forcing @ forcing.T], [0 * rates, rates.T]]) * duration)
    transition = both[size:, size:].T
    return transition, transition @ both[:size, size:]


def propagated(covariance, rates, forcing, frames):
    step = Transition.of(jnp.array(rates[MOVING, MOVING]), forcing[MOVING], 0.1)
    return step.repeat(frames).propagate(jnp.array(covariance), jnp.array(rates[MOVING]), MOVING)


@pytest.mark.parametrize("frames", [1, 2, 5, 10])
def test_a_window_equals_the_matrix_exponential(frames):
    _, rates, forcing, prior = linear_system(frames)
    transition, noise = van_loan(rates, forcing, frames / 10)
    expected = transition @ prior @ transition.T + noise
    np.testing.assert_allclose(propagated(prior, rates, forcing, frames), expected, atol=1e-3)


def test_a_mode_far_faster_than_the_window_settles_at_its_closed_form():
    step = Transition.of(jnp.array([[-30.0]]), jnp.ones((1, 1)), 0.1).repeat(10)
    assert abs(step.state[0, 0]) < 1e-10
    assert step.inputs[0, 0] == pytest.approx(1 / 30)
    assert step.noise[0, 0] == pytest.approx(1 / 60, rel=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_on_a_linear_problem_the_filter_is_the_exact_kalman_filter(seed):
    rng, rates, forcing, covariance = linear_system(seed)
    transition, noise = van_loan(rates, forcing, 1.0)
    jacobian, variance = rng.normal(size=(2, 5)), np.array([0.3, 0.0])
    estimate, exact_estimate, exact = np.zeros(5), np.zeros(5), covariance
    everything, update = np.ones(5, dtype=bool), jax.jit(update_jointly)
    for measured in rng.normal(size=(8, 2)):
        estimate, covariance = transition @ estimate, propagated(covariance, rates, forcing, 10)
        rows = Observations(measured - jacobian @ estimate, jacobian, variance, everything[:2])
        correction, covariance, _ = update(covariance, rows, everything)
        estimate = estimate + correction

        exact_estimate, exact = (
            transition @ exact_estimate,
            transition @ exact @ transition.T + noise,
        )
        gain = exact @ jacobian.T @ np.linalg.inv(jacobian @ exact @ jacobian.T + np.diag(variance))
        exact_estimate = exact_estimate + gain @ (measured - jacobian @ exact_estimate)
        exact = exact - gain @ jacobian @ exact
    np.testing.assert_allclose(estimate, exact_estimate, atol=2e-3)
    np.testing.assert_allclose(covariance, exact, atol=2e-4)
    # The row without noise is known exactly afterwards.
    assert abs(jacobian[1] @ covariance @ jacobian[1]) < 1e-14


@pytest.mark.parametrize("estimated", [5, 3])
def test_the_gain_for_correlated_noise_equals_that_with_the_noise_as_states(estimated):
    rng, _, _, before = linear_system(7)
    drives, feedthrough = rng.normal(size=(5, 2)), rng.normal(size=(3, 2))
    jacobian, variance, residual = rng.normal(size=(3, 5)), rng.uniform(size=3), rng.normal(size=3)
    prior, mask = before + drives @ drives.T, np.arange(5) < estimated
    rows = Observations(*map(jnp.array, (residual, jacobian, variance, [True] * 3)))
    noise = SharedNoise(feedthrough @ drives.T, feedthrough @ feedthrough.T)
    correction, posterior, _ = update_jointly(jnp.array(prior), rows, mask, noise)

    augmented = np.block([[prior, drives], [drives.T, np.eye(2)]])
    whole = np.hstack([jacobian, feedthrough])
    gain = augmented @ whole.T @ np.linalg.inv(whole @ augmented @ whole.T + np.diag(variance))
    gain[:5][~mask] = 0
    left = np.eye(7) - gain @ whole
    expected = left @ augmented @ left.T + gain * variance @ gain.T
    np.testing.assert_allclose(correction, (gain @ residual)[:5], atol=1e-12)
    np.testing.assert_allclose(posterior, expected[:5, :5], atol=1e-12)
    assert not np.allclose(update_jointly(jnp.array(prior), rows, mask)[0], correction, atol=0.01)


def test_each_member_has_its_own_mask_and_gate():
    prior = jnp.repeat(jnp.array([[4.0, 2.0], [2.0, 4.0]])[..., None], 3, axis=-1)
    ones, jacobian = jnp.ones((1, 3)), jnp.zeros((1, 2, 3)).at[0, 0].set(1.0)
    rows = Observations(jnp.array([[5.0, 5.0, 12.0]]), jacobian, ones, ones > 0)
    estimated = np.array([[True] * 3, [True, False, True]])
    correction, posterior, variance = update_jointly(prior, rows, estimated, gate=5.0)
    np.testing.assert_allclose(correction.T, [[4, 2], [4, 0], [0, 0]])
    np.testing.assert_allclose(posterior[1, 1], [3.2, 4, 4])
    assert within_gate(rows, variance, 5.0).tolist() == [[True, True, False]]


def test_remapping_and_relaxing_are_the_textbook_products():
    rng, rates, _, prior = linear_system(8)
    matrix = np.eye(5)
    matrix[MOVING] = rates[MOVING]
    found = remap_states(jnp.array(prior), jnp.array(rates[MOVING]), MOVING)
    np.testing.assert_allclose(found, matrix @ prior @ matrix.T, atol=1e-12)

    sigmas, kept = rng.uniform(1, 2, 5), rng.uniform(0, 0.5, 5)
    for _ in range(40):
        found = relax_states(found, sigmas, kept)
    np.testing.assert_allclose(found, np.diag(sigmas**2), atol=1e-9)
