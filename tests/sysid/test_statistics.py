"""The algebra of the estimators, against SciPy and closed forms."""

import jax
import numpy as np
import pytest
from scipy import linalg, signal

from sysid.estimators._gain import LinearModel, lag_noise, steady_gain
from sysid.estimators._weights import weigh_residuals, whiten


def test_the_gain_and_its_slope_are_those_of_scipys_riccati_solution():
    random, size = np.random.default_rng(0), 7
    by_state = np.vstack(
        [0.95 * linalg.orth(random.normal(size=(size, size))), random.normal(size=(9, size))]
    )
    root, direction = random.normal(size=(size + 9, 5)), random.normal(size=by_state.shape)
    sensors = random.uniform(0.5, 2, 9)

    def ours(step):
        linear = LinearModel(by_state + step * direction, root, np.zeros((16, 16)), None)
        return steady_gain(linear, sensors, np.ones(5), np.ones(9)).gain

    def scipys(step):
        (f, h), noise = np.split(by_state + step * direction, [size]), root @ root.T
        q, s, r = (
            noise[:size, :size],
            noise[:size, size:],
            noise[size:, size:] + np.diag(sensors**2),
        )
        p = linalg.solve_discrete_are(f.T, h.T, q, r, s=s)
        return (f @ p @ h.T + s) @ np.linalg.inv(h @ p @ h.T + r)

    gain, slope = jax.jit(lambda: jax.jvp(ours, (0.0,), (1.0,)))()
    np.testing.assert_allclose(gain, scipys(0), atol=1e-9)
    np.testing.assert_allclose(slope, (scipys(1e-6) - scipys(-1e-6)) / 2e-6, atol=1e-6)


def test_coloured_residuals_come_out_white_and_a_faulty_block_counts_for_little():
    random, kept = np.random.default_rng(0), np.array([0.0, 0.5])
    residuals = signal.lfilter([1], [1, -0.8], 3 * random.normal(size=(2, 1000, 9)), axis=1)
    counted = np.ones(residuals.shape, dtype=bool)
    counted[:, ::2, 6], counted[..., 7:] = False, False
    residuals[1, 975:] *= 50
    weigh = jax.jit(lambda: weigh_residuals(residuals, counted, kept, np.zeros(2, int), 1))
    weights = weigh()[1]
    white = np.asarray(whiten(weights.whitening[0, -9:], kept, residuals[0] * counted[0]))
    assert white[:, :6].std() == pytest.approx(1, abs=0.12)
    assert abs(np.mean(white[1:, :6] * white[:-1, :6])) < 0.05
    assert weights.blocks[1, -1] < 0.02
    assert (weights.blocks[0] == 1).all()


def test_a_lag_spreads_the_noise_of_a_surface_as_it_does_a_pulse():
    sigma, dt, lag = np.arange(1.0, 7.0), 0.04, 0.1
    plain, lagged = (np.asarray(lag_noise(sigma, each, dt)) for each in (None, lag))
    np.testing.assert_allclose(plain.sum(axis=0), np.diag(sigma))
    first = plain[:, 0, 0].argmax()
    # The frames' means of the answer to a pulse that lasts one frame.
    kept = np.exp(-dt / lag)
    after = lag / dt * (1 - kept) ** 2 * kept ** np.arange(8)
    expected = np.r_[1 - lag / dt * (1 - kept), after]
    np.testing.assert_allclose(lagged[first : first + 9, 1, 1], 2 * expected, atol=0.03)
