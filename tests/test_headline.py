"""The headline: 45 min without GNSS in the scenario `thesis`.

The documented figures come from 4,096 members. Every tolerance here is the 99 % confidence interval
of a smaller campaign, from the binomial count of the members within a radius.
"""

import math

import numpy as np
import pytest
from scipy import stats

import jaxnav

pytestmark = pytest.mark.long

MEMBERS, OUTAGE_START, OUTAGE = 200, 900, 2700
NAUTICAL_MILE = 1852.0
METRES_PER_NM_PER_HOUR = NAUTICAL_MILE * OUTAGE / 3600
# The wind of Görcke (2018), 4.1.3.
WIND_SIGMA, WIND_TIME = 5.0, 400.0


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    folder = tmp_path_factory.mktemp("headline")
    return jaxnav.montecarlo("thesis", members=MEMBERS, workers=1, out=folder)


def horizontal(campaign, variable, elapsed=OUTAGE):
    vectors = campaign.data[variable].sel(time=OUTAGE_START + elapsed, axis=["north", "east"])
    return np.linalg.norm(vectors.squeeze().transpose("member", "axis"), axis=1)


def assert_holds_share(radius, errors, share):
    fewest, most = stats.binom.interval(0.99, MEMBERS, share)
    assert fewest <= np.sum(errors <= radius) <= most


def closed_form_radius(share):
    """Of the integral of a Gauss-Markov wind, less an exact estimate that decays as it does."""
    once, twice = (1 - math.exp(-n * OUTAGE / WIND_TIME) for n in (1, 2))
    variance = 2 * WIND_SIGMA**2 * WIND_TIME * (OUTAGE - WIND_TIME * (2 * once - twice / 2))
    return stats.rayleigh.ppf(share, scale=math.sqrt(variance))


def test_no_member_fails(campaign):
    assert campaign.summary["outage"] == {"start_s": OUTAGE_START, "end_s": OUTAGE_START + OUTAGE}
    assert campaign.summary["methods"]["covariance-free"]["failed_members"] == 0
    assert np.isfinite(horizontal(campaign, "position_error")).all()


@pytest.mark.parametrize(("name", "share", "rate"), [("cep", 0.5, 5.8), ("r95", 0.95, 11.8)])
def test_the_drift_is_as_documented(campaign, name, share, rate):
    errors = horizontal(campaign, "position_error")
    assert_holds_share(rate * METRES_PER_NM_PER_HOUR, errors, share)
    reported = campaign.summary["methods"]["covariance-free"][f"{name}_nm_per_h"]
    measured = np.quantile(errors, share, method="inverted_cdf") / METRES_PER_NM_PER_HOUR
    assert reported == pytest.approx(measured, rel=1e-5)


@pytest.mark.parametrize(("share", "rate"), [(0.5, 5.5), (0.95, 11.4)])
def test_ideal_wind_drift_follows_its_closed_form(campaign, share, rate):
    radius = closed_form_radius(share)
    assert radius / METRES_PER_NM_PER_HOUR == pytest.approx(rate, abs=0.05)
    assert_holds_share(radius, horizontal(campaign, "ideal_wind_drift"), share)


def test_the_method_adds_little_to_the_ideal_wind_drift_of_the_same_members(campaign):
    """The wind's scatter cancels here, so this notices a smaller loss than the percentiles do."""
    end = campaign.data.sel(time=OUTAGE_START + OUTAGE, axis=["north", "east"]).squeeze()
    left = ((end["position_error"] - end["ideal_wind_drift"]) ** 2).sum("axis") ** 0.5
    assert_holds_share(1.48 * METRES_PER_NM_PER_HOUR, left.values, 0.5)


@pytest.mark.parametrize("minutes", [5, 15, 45])
def test_the_reported_radius_holds_95_percent(campaign, minutes):
    radius = campaign.data["radius_95"].sel(time=OUTAGE_START + 60 * minutes).squeeze().values
    assert_holds_share(radius, horizontal(campaign, "position_error", 60 * minutes), 0.95)
