"""Against the spectra and tables of MIL-F-8785C."""

import jax
import numpy as np
import pytest
import scipy.integrate
import scipy.signal
import scipy.stats

from jaxnav.simulation import load_scenario
from jaxnav.simulation.scenarios._build import build_weather
from jaxnav.simulation.weather._dryden import dryden_run
from jaxnav.simulation.weather._intensity import Scales, level_named, scales

SPEED, SPAN, FOOT = 70.0, 11.0, 0.3048
SCALES = Scales(*np.array([3.0, 2.0, 300.0, 150.0]))


def spectra(omega):
    """One-sided, per rad/s, of u, v, w, p, q and r."""
    sigma_u, sigma_w, length_u, length_w = SCALES
    wave = omega / SPEED

    def transverse(sigma, length):
        x = (length * wave) ** 2
        return sigma**2 * length / np.pi * (1 + 3 * x) / (1 + x) ** 2

    u = 2 * sigma_u**2 * length_u / np.pi / (1 + (length_u * wave) ** 2)
    v, w = transverse(sigma_u, length_u), transverse(sigma_w, length_w)
    pitch_lag, yaw_lag = (1 + (n * SPAN * wave / np.pi) ** 2 for n in (4, 3))
    p = sigma_w**2 / length_w * 0.8 * (np.pi * length_w / (4 * SPAN)) ** (1 / 3) / pitch_lag
    return np.array([u, v, w, p, wave**2 / pitch_lag * w, wave**2 / yaw_lag * v]) / SPEED


@pytest.fixture(scope="module")
def turbulence():
    noise = np.random.default_rng(1).normal(size=(45000, 4, 64))
    per_member = jax.tree.map(lambda x: np.full(64, x), (SCALES, SPEED))
    _, samples = jax.jit(dryden_run, static_argnums=5)(
        np.zeros((8, 64)), noise, *per_member, SPAN, 0.01
    )
    return np.asarray(samples[4000:])


def test_variances(turbulence):
    expected = scipy.integrate.quad_vec(spectra, 0, np.inf)[0]
    assert np.sqrt(expected[:3]) == pytest.approx([3, 3, 2])
    np.testing.assert_allclose((turbulence**2).mean(axis=(0, 2)), expected, rtol=0.05)


def test_spectra(turbulence):
    frequency, density = scipy.signal.welch(turbulence, 100, nperseg=16384, axis=0, detrend=False)
    omega = 2 * np.pi * frequency
    ratio = density.mean(axis=2).T / (2 * np.pi) / spectra(np.maximum(omega, 1e-9))
    for low in (0.1, 0.3, 1, 3, 10):
        np.testing.assert_allclose(ratio[:, (omega > low) & (omega < 3 * low)].mean(1), 1, atol=0.1)


def test_rates_are_those_of_the_velocity_field(turbulence):
    _, v, w, _, q, r = turbulence.swapaxes(0, 1)
    assert np.mean(q[10:] * (w[10:] - w[:-10])) < 0 < np.mean(r[10:] * (v[10:] - v[:-10]))


def test_scales_high_low_and_between():
    severe, light = (np.array(float(level_named(name))) for name in ("severe", "light"))
    assert scales(severe, 7500 * FOOT) == pytest.approx(np.array([23.6, 23.6, 1750, 1750]) * FOOT)
    shear, sigma = 0.177 + 0.000823 * 200, 1.5 * 1852 / 3600
    expected = [sigma / shear**0.4, sigma, 200 * FOOT / shear**1.2, 200 * FOOT]
    assert scales(light, 200 * FOOT) == pytest.approx(expected)
    assert scales(light, 1500 * FOOT).vertical_length == pytest.approx(1375 * FOOT)
    assert scales(np.array(0.0), 500.0).vertical_sigma == 0


def test_intermittent_levels_are_exceeded_as_often_as_tabulated():
    intensity = build_weather(load_scenario("thesis").file).intensity
    weather = scipy.stats.norm.isf([0.9, 1e-1, 1e-2, 1e-3, 1e-5])
    np.testing.assert_allclose(intensity.level(weather, 0.0), [1, 2, 3, 4, 6])


def test_the_severe_scenario_is_severe_for_six_minutes():
    intensity = build_weather(load_scenario("severe-turbulence").file).intensity
    levels = jax.vmap(lambda time: intensity.level(np.zeros(()), time))(np.arange(3600) + 0.5)
    assert (levels >= level_named("severe")).sum() == 360
