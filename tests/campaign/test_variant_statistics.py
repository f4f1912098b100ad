"""The paired intervals, against closed forms."""

import itertools
import math

import numpy as np
import pytest
import scipy.stats

from jaxnav.campaign.variants import _paired
from jaxnav.campaign.variants._paired import percentile_difference, share_difference


def radial_errors(generator, members, correlation, ratio):
    """Both are Rayleigh distributed, with the scales 1 and `ratio`."""
    shared, own = generator.normal(size=(2, 2, members))
    second = ratio * (correlation * shared + math.sqrt(1 - correlation**2) * own)
    return np.hypot(*shared), np.hypot(*second)


@pytest.mark.parametrize(
    ("share", "members", "correlation"),
    [(0.5, 16, 1.0), (0.5, 100, 0.0), (0.5, 100, 0.9), (0.95, 100, 1.0), (0.95, 200, 0.0)],
)
def test_the_bootstrap_covers_the_true_difference(share, members, correlation, monkeypatch):
    monkeypatch.setattr(_paired, "_RESAMPLES", 1000)
    generator, truth = np.random.default_rng(0), 0.3 * scipy.stats.rayleigh.ppf(share)
    found = [
        percentile_difference(*radial_errors(generator, members, correlation, 1.3), share)
        for _ in range(500)
    ]
    assert 0.93 <= np.mean([low <= truth <= high for _, low, high in found]) <= 0.995


def test_pairing_narrows_the_interval_and_is_seeded():
    first, second = radial_errors(np.random.default_rng(1), 200, 1.0, 1.05)
    paired = percentile_difference(first, second, 0.5)
    shuffled = percentile_difference(first, second[::-1], 0.5)
    assert paired.value == shuffled.value == pytest.approx(0.05 * np.sort(first)[99])
    assert shuffled.low < 0 < paired.low
    assert paired.high - paired.low < (shuffled.high - shuffled.low) / 10
    assert paired == percentile_difference(first, second, 0.5)


@pytest.mark.parametrize(("share", "fewest"), [(0.5, 6), (0.95, 72)])
def test_too_few_members_give_no_bounds(share, fewest):
    errors, plenty = np.arange(1.0, fewest + 1), np.arange(1.0, 3 * fewest)
    assert percentile_difference(plenty, plenty + 1, share) == (1, 1, 1)
    assert percentile_difference(errors[1:], errors[1:] + 1, share) == (1, -np.inf, np.inf)


def test_failed_members_count_as_unbounded():
    errors = np.arange(1.0, 101)
    few, many = (np.where(errors <= count, np.inf, errors) for count in (4, 30))
    assert percentile_difference(errors, many, 0.5).value == 30
    assert percentile_difference(errors, few, 0.95)[::2] == (4, np.inf)
    assert percentile_difference(errors, many, 0.95) == (np.inf, np.inf, np.inf)
    assert percentile_difference(many, errors, 0.95) == (-np.inf, -np.inf, -np.inf)
    np.testing.assert_equal(percentile_difference(many, many, 0.95), (np.nan, -np.inf, np.inf))


def test_a_member_without_the_figure_is_left_out_of_its_own_variant_only():
    errors = np.arange(1.0, 101)
    assert percentile_difference(errors, np.where(errors > 40, np.nan, errors), 0.5).value == -30


@pytest.mark.parametrize(("gain", "loss"), [(0.0, 0.0), (0.1, 0.02), (0.3, 0.3), (0.6, 0.05)])
def test_the_exact_coverage_of_a_difference_of_shares(gain, loss):
    members, covered = np.arange(30), 0.0
    for gained, lost in itertools.product(members, members):
        if (same := len(members) - gained - lost) >= 0:
            _, low, high = share_difference(members < lost, members >= lost + same)
            ways = math.comb(30, gained) * math.comb(30 - gained, lost)
            chance = ways * gain**gained * loss**lost * (1 - gain - loss) ** same
            covered += chance * (low <= gain - loss <= high)
    assert 0.94 <= covered <= (0.995 if gain else 1)
