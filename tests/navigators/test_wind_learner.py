"""The wind's learner, on sampled winds whose statistics are known."""

import jax
import numpy as np
import pytest
from scipy import signal

from jaxnav.navigators._accuracy import wandered_variance
from jaxnav.navigators.adaptive._learner import WindLearner

MEMBERS, SECONDS = 24, 1800
MEAN = np.array([-9.0, 12.0])
LEVEL = np.full(SECONDS, 1000.0)


def gauss_markov(sigma, time, seed, shape=(MEMBERS, 2, SECONDS)):
    kept = np.exp(-1 / time)
    noise = np.random.default_rng(seed).normal(0, sigma, shape)
    noise[..., 1:] *= np.sqrt(1 - kept**2)
    return signal.lfilter([1], [1, -kept], noise)


@jax.jit
def _learn(winds, heights, spans):
    def one(wind):
        def step(learner, sample):
            return learner.update(sample[0], sample[1], 1.0, sample[2]), None

        return jax.lax.scan(step, WindLearner.at_start(), (wind.T, heights, spans))[0].outlook

    return jax.lax.map(one, winds)


def learn(winds, heights=LEVEL, spans=None):
    spans = np.ones(SECONDS) if spans is None else spans
    return jax.tree.map(np.asarray, _learn(winds + MEAN[:, None], heights, spans))


@pytest.mark.parametrize(("sigma", "time"), [(10, 200), (3, 400), (10, 10_000)])
def test_it_finds_how_fast_the_wind_changes_beneath_the_gusts(sigma, time):
    outlook = learn(gauss_markov(sigma, time, 0) + gauss_markov(1.0, 7, 1))
    quick = 2 * outlook.sigma**2 / outlook.time
    # The hypotheses lie a factor of two apart.
    assert 0.6 < np.median(quick) / (2 * sigma**2 / time) < 1.7


def test_a_quick_wind_is_expected_to_return_to_its_mean_and_a_slow_one_to_stay():
    def share_passing(wind):
        passing, now = learn(wind).passing_n, wind[..., -1] - wind.mean(axis=-1)
        return (passing * now).sum() / (now**2).sum()

    assert share_passing(gauss_markov(5, 200, 2)) > 0.55
    assert share_passing(gauss_markov(10, 10_000, 2)) < 0.35


def test_it_finds_the_shear_and_the_gusts():
    heights = 1000 + 600 * np.sin(np.arange(SECONDS) / 150)
    shear = np.array([0.003, -0.004])
    wind = shear[:, None] * (heights - 1000) + gauss_markov(0.5, 1500, 3)
    np.testing.assert_allclose(learn(wind, heights).shear_n.mean(axis=0), shear, rtol=0.3)
    # Five seconds' means keep nine tenths of such gusts.
    for sigma in (0.5, 3.0):
        gusts = learn(gauss_markov(sigma, 7, 4)).gust_sigma
        assert np.median(gusts) == pytest.approx(0.9 * sigma, rel=0.2)


def test_samples_without_a_span_change_nothing():
    wind, spans = gauss_markov(3, 400, 5), 1.0 * (np.arange(SECONDS) < 900)
    spoilt = np.where(spans > 0, wind, np.nan)
    jax.tree.map(
        np.testing.assert_array_equal, learn(wind, spans=spans), learn(spoilt, spans=spans)
    )


@pytest.mark.parametrize("time", [50.0, 400.0, 1e5])
def test_the_drift_of_a_wind_that_is_known_at_first_agrees_with_samples(time):
    wind = gauss_markov((time / 2) ** 0.5, time, 6, (4000, 600))
    drift = np.trapezoid(wind - wind[:, :1] * np.exp(-np.arange(600) / time))
    assert wandered_variance(599.0, time) == pytest.approx(drift.var(), rel=0.07)
