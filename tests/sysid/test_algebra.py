import jax
import numpy as np
import pytest
import scipy.signal

from sysid.estimators.delta._information import InformationRoot, Parameters
from sysid.estimators.delta._likelihood import coloured_scatter
from sysid.estimators.delta._tracking import _best_line


@pytest.mark.parametrize("segments", [1, 7])
def test_the_root_inverts_the_whole_information_matrix(segments):
    rng, size = np.random.default_rng(segments), 4
    rows, first_wind = rng.normal(size=(segments, 12, size + 6)), np.array([0.1, 0.2, 3.0])
    information = np.diag([*np.ones(size), *first_wind, *np.zeros(3 * segments)])
    for index, own in enumerate(rows):
        columns = [*range(size), *(size + 3 * index + np.arange(6))]
        information[np.ix_(columns, columns)] += own.T @ own
    root = InformationRoot.of(rows.mT @ rows, first_wind)
    gradient = rng.normal(size=len(information))

    split = jax.device_put(Parameters(gradient[:size], gradient[size:].reshape(-1, 3)))
    step = root.step(root.whiten(split))
    np.testing.assert_allclose(np.append(*step), np.linalg.solve(information, gradient))
    np.testing.assert_allclose(root.bound, np.linalg.inv(information)[:size, :size])


def test_the_scatter_is_the_double_sum_over_lags():
    rng = np.random.default_rng(0)
    slopes, residuals = rng.normal(size=(3, 2, 16)), rng.normal(size=(2, 16))
    lagged = [np.roll(residuals, -lag, axis=1) @ residuals.T / 16 for lag in range(16)]
    terms = (
        slopes[..., i] @ lagged[i - j] @ slopes[..., j].T for i in range(16) for j in range(16)
    )
    np.testing.assert_allclose(coloured_scatter(slopes, residuals), sum(terms))


def test_the_scatter_of_a_fit_to_coloured_noise_follows_its_spectrum():
    rng, times, kept = np.random.default_rng(1), 50_000, 0.8
    noise = scipy.signal.lfilter([1], [1, -kept], rng.normal(size=times))
    regressor = scipy.signal.lfilter([1], [1, -kept], rng.normal(size=times))
    influence = regressor / (regressor @ regressor)
    white = noise.var() * influence @ influence
    scatter = coloured_scatter(influence[None, None], noise[None])[0, 0]
    assert scatter / white == pytest.approx((1 + kept**2) / (1 - kept**2), rel=0.1)


def test_a_frame_keeps_the_mean_and_slope_of_its_controls():
    assert _best_line(2 + 3 * np.linspace(0, 1, 11)) == pytest.approx((3.5, 3))
    lagging = 1 - np.exp(-np.linspace(0, 1, 11))
    assert _best_line(lagging)[0] == pytest.approx(np.exp(-1), abs=1e-3)
