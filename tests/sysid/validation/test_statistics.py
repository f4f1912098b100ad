"""Theil's coefficient and the tests of whiteness, against closed forms and statsmodels."""

import numpy as np
import pytest
from scipy import signal

from jaxnav import InputError
from sysid.validation import measure_whiteness, theil_inequality

PHASE = np.linspace(0, 8 * np.pi, 400, endpoint=False)


@pytest.mark.parametrize(
    ("predicted", "expected"),
    [
        (np.sin(PHASE), (0, 0, 0, 1)),
        (0.5 * np.sin(PHASE), (1 / 3, 0, 1, 0)),
        (np.sin(PHASE) + 1, (1 / (0.5**0.5 + 1.5**0.5), 1, 0, 0)),
        (np.sin(PHASE + 0.4), (np.sin(0.2), 0, 0, 1)),
        (0 * PHASE, (1, 0, 1, 0)),
    ],
)
def test_theil_of_a_sine_is_not_flattered_by_gravity(predicted, expected):
    found = theil_inequality(np.sin(PHASE) - 9.81, predicted - 9.81)
    assert found == pytest.approx(expected, abs=1e-9)


def test_theil_counts_from_each_segments_mean_and_keeps_opposite_biases():
    segments = np.arange(400) // 200
    measured = np.sin(PHASE) + 50 * segments
    found = theil_inequality(measured, measured + 1 - 2 * segments, segments)
    assert found == pytest.approx((1 / (0.5**0.5 + 1.5**0.5), 1, 0, 0), abs=1e-9)


def test_theil_skips_missing_samples_but_not_failed_predictions():
    holed = np.where(np.arange(400) < 100, np.nan, np.sin(PHASE))
    assert theil_inequality(holed, 0.5 * holed).coefficient == pytest.approx(1 / 3)
    assert np.isnan(theil_inequality(np.sin(PHASE), holed)).all()
    with pytest.raises(InputError, match="same length"):
        theil_inequality(PHASE, PHASE[1:])


def test_whiteness_is_that_of_statsmodels():
    found = measure_whiteness(
        np.sin(np.arange(200.0) ** 2) + 0.3 * np.sin(0.4 * np.arange(200)), 12
    )
    # From `acorr_ljungbox` and `acf` of statsmodels 0.15.0.
    assert (found.ljung_box, found.p_value) == pytest.approx((19.5808487243, 0.0754420497))
    assert found.autocorrelation[:3] == pytest.approx([0.0637004766, 0.1387480042, 0.0566784034])


@pytest.mark.parametrize("sampled", [[1], [1, 0, 1, 0, 0]], ids=["every frame", "a slow sensor"])
def test_white_noise_is_rejected_once_in_twenty_and_coloured_noise_has_its_colour(sampled):
    noise = np.random.default_rng(0).normal(size=(400, 1000))
    gaps = np.where(np.resize(sampled, noise.size), 0, np.nan)
    found = [measure_whiteness(each + gaps[:1000], 20) for each in noise]
    assert np.mean([each.p_value < 0.05 for each in found]) == pytest.approx(0.05, abs=0.03)
    assert np.mean([each.share_outside for each in found]) == pytest.approx(0.05, abs=0.01)
    coloured = measure_whiteness(signal.lfilter([1], [1, -0.8], noise.ravel()) + gaps, 5)
    assert coloured.autocorrelation[[1, 2, 4]] == pytest.approx(
        0.8 ** np.array([2, 3, 5]), abs=0.02
    )
    assert (coloured.share_outside, coloured.p_value) == (1, 0)


@pytest.mark.parametrize("series", [[], [np.nan] * 99, [1.0] * 99, [np.inf, *PHASE]])
def test_a_series_that_cannot_be_tested_gives_nan(series):
    assert np.isnan(measure_whiteness(series).p_value)
