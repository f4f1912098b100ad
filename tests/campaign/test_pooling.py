"""Pooling the sweeps of several flights, against NumPy and against known distributions."""

import numpy as np
import pytest
import scipy

from jaxnav.campaign.recorded._pooling import pool_sweeps, pooled_interval, pooled_percentile
from tests.campaign.sweeps import CIRCLE, sweep


@pytest.mark.parametrize("share", [0.5, 0.95])
def test_each_flight_weighs_the_same_however_many_outages_it_has(share):
    rng = np.random.default_rng(0)
    flights = [rng.rayleigh(level, count) for level, count in ((1, 120), (3, 8), (9, 5))]
    repeated = np.concatenate([np.repeat(each, 120 // len(each)) for each in flights])
    expected = np.quantile(repeated, share, method="inverted_cdf")
    assert pooled_percentile(flights, share) == expected


@pytest.mark.parametrize("count", [2, 3, 10])
def test_the_interval_encloses_the_true_cep_though_days_differ(count):
    rng, spread = np.random.default_rng(count), 0.7
    levels = np.exp(spread * scipy.special.ndtri((np.arange(999) + 0.5) / 999))
    true = scipy.optimize.brentq(lambda r: np.exp(-((r / levels) ** 2) / 2).mean() - 0.5, 0.1, 9)
    intervals = [
        pooled_interval([rng.rayleigh(x, 12) for x in rng.lognormal(0, spread, count)], 0.5)
        for _ in range(150)
    ]
    low, high = np.transpose(intervals)
    assert 0.88 <= np.mean((low < true) & (true < high)) < 1


def test_more_outages_do_not_pass_for_more_flights():
    rng = np.random.default_rng(0)
    two = pooled_interval([rng.rayleigh(1, 240) for _ in range(2)], 0.5)
    forty = pooled_interval([rng.rayleigh(1, 12) for _ in range(40)], 0.5)
    assert two[1] / two[0] > 4
    assert forty[1] / forty[0] < 1.3


def test_the_pooled_figures_are_those_of_the_distribution_in_any_order():
    rng = np.random.default_rng(1)
    sweeps = {str(index): sweep(rng, 2, claimed=2, outages=100) for index in range(10)}
    rows = pool_sweeps(sweeps)["lengths"]
    assert rows == pool_sweeps(dict(reversed(sweeps.items())))["lengths"]
    for row in rows:
        sigma = 2 * row["length_s"]
        assert row["cep_m"] == pytest.approx(sigma * np.sqrt(np.log(4)), rel=0.06)
        assert row["r95_m"] == pytest.approx(sigma * CIRCLE, rel=0.06)
        assert row["share_within_radius_95"] == pytest.approx(0.95, abs=0.02)


def test_a_failed_outage_is_unbounded_and_a_lone_flight_has_no_interval():
    rng = np.random.default_rng(0)
    sound, failing = sweep(rng, claimed=9), sweep(rng, claimed=9, lengths=(10,))
    failing["lengths"][0]["errors_m"][:6] = failing["lengths"][0]["radii_95_m"][:6] = [None] * 6
    both, alone, *_ = pool_sweeps({"a": sound, "b": failing})["lengths"]
    assert (both["flights"], both["r95_m"], both["r95_interval_m"][1]) == (2, None, None)
    assert both["share_within_radius_95"] == 1 - 6 / 48
    assert (alone["flights"], alone["cep_interval_m"]) == (1, [0, None])
