"""The statistics of missions and jammed areas, on records whose answers are known."""

import json

import numpy as np
import pytest
import scipy.stats

import jaxnav
from jaxnav.campaign import final_errors, member_outcomes, summarise_mission
from jaxnav.campaign._statistics import summarise
from jaxnav.campaign.missions._geography import warn_of_route
from jaxnav.report._campaign import campaign_report
from jaxnav.report.mission._text import mission_headline
from tests.missions.made_up import SQUARE, circle, fail, fly, give_up, mission
from tests.support import with_plain_spaces

SCENARIO = mission(record_interval_s=10, **{"mission.keep_in": [circle(2000 + 2000j, 5000)]})
# Member i drifts east at (i + 1) / 100 m/s for the last 600 of its 800 s.
WINDS = np.arange(1, 101) / 100


def summary_of(results, scenario=SCENARIO):
    figures = summarise(results, scenario) | {"mission": summarise_mission(results, scenario, None)}
    return json.loads(json.dumps(figures, allow_nan=False))


def test_shares_have_exact_intervals_and_misses_those_of_their_ranks():
    results = fly(SCENARIO, WINDS)
    results["geofence_time"][:7] = 300
    figures = summary_of(results)["mission"]
    for name, count in {"gets_home": 83, "leaves_geofence": 7, "never_regains_gnss": 100}.items():
        assert figures[name]["members"] == count
        exact = scipy.stats.binomtest(count, 100).proportion_ci(method="exact")
        assert figures[name]["interval"] == pytest.approx(list(exact))
    home = figures["home_miss_m"]
    # The tabulated interval of the median of 100 runs from the 40th to the 61st.
    assert [home["median"], *home["median_interval"]] == pytest.approx([300, 240, 366])
    assert [x["miss_m"]["p95"] for x in figures["waypoints"]] == pytest.approx([0, 190, 380, 570])


@pytest.mark.parametrize(("members", "is_bounded"), [(71, False), (72, True)])
def test_it_takes_72_members_to_bound_the_95th_percentile(members, is_bounded):
    figures = summary_of(fly(SCENARIO, WINDS[:members]))["mission"]
    assert figures["members_to_bound_95"] == 72
    assert (figures["home_miss_m"]["p95_interval"][1] is not None) == is_bounded


def test_failed_and_late_members_are_unbounded_whatever_they_log():
    results = fly(SCENARIO, WINDS)
    fail(results, slice(6), 450)
    for name, late in {"home": 6, "waypoint": (6, 4)}.items():
        results[f"{name}_time"][late] = results[f"{name}_miss"][late] = np.nan
    summary, outcomes = summary_of(results), member_outcomes(results, SCENARIO)
    figures = summary["mission"]
    assert np.isinf(outcomes["home_miss_m"][:7]).all()
    assert list(outcomes["flight_time_s"][5:8]) == [450, SCENARIO.duration, 800]
    assert list(outcomes["denied_s"][[5, 7]]) == [250, 600]
    assert [x["reached"]["members"] for x in figures["waypoints"]] == [100, 100, 94, 93]
    assert [x["miss_m"]["p95"] is None for x in figures["waypoints"]] == [False, False, True, True]
    assert "76 of 100 simulated flights get home" in mission_headline(summary)
    assert "6 failed on the way. 1 had not arrived" in mission_headline(summary)


@pytest.mark.parametrize(("cause", "failed"), [(1, 0), (5, 3)])
def test_steering_by_the_truth_is_said_and_survives_a_failed_navigator(cause, failed):
    scenario = SCENARIO.with_changes({"steer_by": "truth"})
    fail(results := fly(scenario, WINDS), slice(3), 450, cause)
    summary = summary_of(results, scenario)
    assert summary["mission"]["failed_members"] == failed
    assert "do not include navigation errors. Give --steer-by" in mission_headline(summary)


def test_a_waypoint_that_was_given_up_is_no_miss():
    give_up(results := fly(SCENARIO, WINDS), slice(20, None), 450, waypoint=3)
    third = summary_of(results)["mission"]["waypoints"][2]
    assert (third["reached"]["share"], third["given_up_members"]) == (0.2, 80)
    assert third["miss_m"]["p95"] == pytest.approx(0.19 * 400)


def test_drift_is_that_of_each_members_own_span():
    starts = np.where(np.arange(100) < 90, 100 + 10 * (np.arange(100) % 50), np.inf)
    results = fly(SCENARIO, np.full(100, 2.0), denied=(starts, 700))
    np.testing.assert_allclose(final_errors(results, SCENARIO)[0, :90], 2 * (700 - starts[:90]))
    assert final_errors(results, SCENARIO)[0, 90:].isnull().all()
    summary = summary_of(results)
    assert summary["own_outages"]["members"] == summary["mission"]["loses_gnss"]["members"] == 90
    assert summary["mission"]["never_regains_gnss"]["members"] == 0
    assert summary["methods"]["adaptive"]["r95_nm_per_h"] == pytest.approx(2 * 3600 / 1852)


def test_the_time_after_a_missions_end_dilutes_nothing():
    figures = summary_of(fly(SCENARIO, np.full(5, 2.0), denied=(SCENARIO.outages[0].start, 1e9)))
    figures, flown = figures["methods"]["adaptive"], 800 - SCENARIO.outages[0].start
    for each in figures, figures["outages"][0]:
        assert each["cep_nm_per_h"] == pytest.approx(2 * 3600 / 1852, rel=0.02)
    # The made-up velocity error is a thousandth of the position's, which grows evenly.
    assert figures["errors_95"]["velocity_m_s"] == pytest.approx(0.95 * 2e-3 * flown, rel=0.03)


def test_jammed_areas_without_a_mission_have_drift_figures():
    scenario = jaxnav.load_scenario("thesis", {"duration_s": 800, "record_interval_s": 10})
    scenario = scenario.with_options(jam=(48.0, 11.0, 900.0))
    results = fly(scenario, WINDS, denied=(200, 500))
    results = results.drop_dims("waypoint").drop_vars(["home_time", "home_miss"])
    page = campaign_report(results, summarise(results, scenario) | {"warnings": []}, scenario)
    assert "100 of 100 members lose GNSS, for a median of 5 min" in with_plain_spaces(page)
    assert "<td>150 m (120–180)</td>" in page
    with pytest.raises(jaxnav.InputError, match="not the results of a mission"):
        member_outcomes(results, scenario)


@pytest.mark.parametrize("origin", [(48.0, 11.0), (-70.0, 179.97)])
def test_a_route_outside_its_fence_or_away_from_the_jamming_is_warned_of(origin):
    def check(fence, jammed):
        keys = {"mission.keep_out": [circle(fence, 300, origin)]}
        warn_of_route(mission(SQUARE, origin, jammed_areas=[circle(jammed, 300, origin)], **keys))

    check(fence=2000 + 3600j, jammed=2000 + 3800j)
    with pytest.warns(jaxnav.InputWarning, match="leaves the geofence.*way to waypoint 3"):
        check(fence=2000 + 3800j, jammed=2000 + 3800j)
    with pytest.warns(jaxnav.InputWarning, match="touches no jammed area"):
        check(fence=2000 + 3600j, jammed=2000 + 3600j)
