import json

import numpy as np
import pytest
import xarray as xr

from jaxnav.campaign._block import Records
from jaxnav.campaign._campaign import Sample
from jaxnav.campaign._results import as_dataset, record_times
from jaxnav.campaign._statistics import confidence_interval, ideal_drift_radius, summarise
from jaxnav.report._campaign import campaign_report
from jaxnav.simulation import load_scenario
from tests.support import with_plain_spaces

SCENARIO = load_scenario("thesis", {"record_interval_s": 10})


def made_up(failures, reporting=False):
    """Member i of 100 drifts east at (i + 1) / 10 NM/h. The first `failures` fail at 2000 s.

    If `reporting`, its radius grows at (100.5 - i) / 10 NM/h, and it has 4000 + i - t seconds left.
    """
    times, speeds = record_times(SCENARIO), np.arange(1, 101) / 10 * 1852 / 3600
    zeros = np.zeros((len(times), 1, 3, 100))
    drift = zeros.copy()
    drift[:, 0, 1] = np.outer(np.maximum(times - 900, 0), speeds)
    drift[times >= 2000, ..., :failures] = np.nan
    truth = zeros[:, 0], zeros[:, 0, 0], zeros[:, 0], zeros[:, 0, :2]
    omitted = 0.0 if reporting else np.nan
    sigmas = np.full((len(times), 1, 9, 100), omitted)
    radius = np.outer(np.maximum(times - 900, 0), speeds[::-1] + speeds[0] / 2)[:, None] + omitted
    left = (4000 + np.arange(100) - times[:, None])[:, None] + omitted
    failed = np.arange(100)[None] < failures
    records = Records(
        Sample(*truth, drift, zeros, zeros, zeros, sigmas, radius, left, None),
        failed.astype(np.int8),
        np.where(failed, 2000, np.nan),
        ({},),
    )
    return as_dataset(records, SCENARIO, ["made-up"], 0, "float64", errors=None)


@pytest.mark.parametrize(
    ("minutes", "cep", "r95"), [(5, 0.52, 1.08), (15, 1.76, 3.65), (45, 4.12, 8.57)]
)
def test_the_closed_form_gives_the_known_values(minutes, cep, r95):
    found = [ideal_drift_radius(60 * minutes, 5, 400, share) / 1852 for share in (0.5, 0.95)]
    assert found == pytest.approx([cep, r95], abs=0.006)


def test_rates_and_time_within_rnav_5():
    figures = summarise(made_up(0), SCENARIO)["methods"]["made-up"]
    assert (figures["cep_nm_per_h"], figures["r95_nm_per_h"]) == pytest.approx((5.0, 9.5))
    assert 0 <= 4.9 / 9.5 * 3600 - figures["time_within_rnav5_s"] < 10


def test_the_median_of_100_lies_between_the_tabulated_40th_and_61st():
    figures = summarise(made_up(0), SCENARIO)["methods"]["made-up"]
    assert figures["cep_interval_nm_per_h"] == pytest.approx([4.0, 6.1])


@pytest.mark.parametrize(("members", "share"), [(3, 0.5), (30, 0.95), (400, 0.5), (400, 0.95)])
def test_confidence_intervals_hold_the_true_percentile(members, share):
    campaigns = np.random.default_rng(0).rayleigh(size=(1000, members))
    low, high = np.transpose([confidence_interval(errors, share) for errors in campaigns])
    true = np.sqrt(-2 * np.log(1 - share))
    assert 0.935 < np.mean((low < true) & (true < high)) <= (0.98 if members > 100 else 1)


def test_failed_members_are_listed_and_count_as_unbounded():
    results = made_up(10)
    summary = json.loads(json.dumps(summarise(results, SCENARIO), allow_nan=False))
    figures = summary["methods"]["made-up"]
    assert figures["cep_nm_per_h"] == pytest.approx(6.0)
    assert figures["r95_nm_per_h"] is None
    assert figures["time_within_rnav5_s"] == 1090
    assert figures["failures"][9] == {"member": 9, "time_s": 2000, "cause": "not finite"}
    page = campaign_report(results, summary | {"warnings": []}, SCENARIO)
    assert "10 of 100 members failed" in page
    assert "<td>unbounded</td>" in page


REPORTED = ("reported_radius_95_m", "share_within_radius_95", "reported_rnav5_time_left_s")


def test_a_method_that_reports_no_accuracy_has_no_figures_for_it():
    figures = summarise(made_up(0), SCENARIO)["methods"]["made-up"]
    assert [figures[key] for key in REPORTED] == [None] * 3


@pytest.mark.parametrize(("failures", "share"), [(0, 0.5), (10, 0.4)])
def test_reported_accuracy_counts_a_failed_member_as_outside(failures, share):
    figures = summarise(made_up(failures, reporting=True), SCENARIO)["methods"]["made-up"]
    # The first members have the largest radii, so their failure leaves the median as it is.
    expected = pytest.approx([5.05 * 1852 * 0.75, share, 4049 - 900])
    assert [figures[key] for key in REPORTED] == expected
    assert [figures["outages"][0][key] for key in REPORTED] == expected


def test_the_report_shows_the_accuracy_of_the_methods_that_report_it():
    parts = [made_up(60, reporting=True), made_up(0)]
    results = xr.concat(parts, "navigator", data_vars="minimal")
    results = results.assign_coords(navigator=["<i>$\\frac$", "silent"])
    page = campaign_report(results, summarise(results, SCENARIO) | {"warnings": []}, SCENARIO)
    assert "the median error (CEP) of silent is 6.9 km" in with_plain_spaces(page)
    assert "<td>unbounded</td><td>unbounded</td><td>0 %</td><td>52.5 min</td>" in page
    assert "Members within their own radius" in page
    assert "Reported time left" in page
    assert "<i>" not in page
