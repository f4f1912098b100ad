import jax
import numpy as np
import pytest

from jaxnav.simulation import load_scenario
from jaxnav.simulation.scenarios._build import build_weather


def an_hour_of_wind(changes):
    wind = build_weather(load_scenario("thesis", changes).file).wind
    noise = np.random.default_rng(2).normal(size=(3601, 8, 600))

    def step(state, noise):
        state = wind.step(state, noise, 1.0)
        return state, wind.velocity_n(state)

    return np.asarray(jax.lax.scan(step, wind.init(noise[0]), noise[1:])[1])


def test_steady_plus_gauss_markov():
    wind = an_hour_of_wind({"wind": {"steady_m_s": [8, -3, 0]}, "gusts": {"per_hour": 0}})
    assert wind.mean(axis=(0, 2)) == pytest.approx([8, -3, 0], abs=0.3)
    wind = wind - np.array([[8], [-3], [0]])
    assert wind.std(axis=(0, 2)) == pytest.approx([5, 5, 1], rel=0.04)
    assert np.mean(wind[400:, :2] * wind[:-400, :2]) / 25 == pytest.approx(np.exp(-1), abs=0.03)


def test_gusts_come_as_often_and_as_strong_as_asked():
    down = an_hour_of_wind({"wind": {"vertical_sigma_m_s": 0}})[:, 2]
    onsets = (down[1:] != 0) & (down[:-1] == 0)
    assert onsets.sum() / 600 == pytest.approx(6, rel=0.07)
    # A one-minus-cosine pulse has a mean square of 3/8 of its peak's; these last 7.5 s on average.
    assert (down**2).sum() / onsets.sum() == pytest.approx(3**2 * 3 / 8 * 7.5, rel=0.07)
