"""The comparison of a mission's variants, on records that are made up."""

import json

import numpy as np
import pytest

from jaxnav.campaign.variants._comparison import FlownVariant, compare_variants, join_variants
from jaxnav.report.variants._page import variants_report
from jaxnav.report.variants._text import variant_figures, variant_tables, variants_headline
from tests.missions import made_up

MEMBERS, MARKUP = 100, "<b>$x^$</b>{0}.plan"
WINDS = made_up.random_winds(MEMBERS)


def variant(value, scale=1.0, failed=0, method="adaptive"):
    scenario = made_up.mission(**{"mission.home_radius_m": 700, "steer_by": method})
    results = made_up.fly(scenario, scale * WINDS).assign_coords(navigator=[method])
    made_up.fail(results, slice(failed), 300)
    return FlownVariant(f"key={value}", {"key": value}, "variants/a", scenario, results)


@pytest.fixture(scope="module")
def variants():
    return [variant(1), variant(MARKUP, scale=0.5), variant(3, failed=20, method="ins")]


def test_the_differences_are_those_of_the_members(variants):
    summary = compare_variants(variants)
    json.dumps(summary, allow_nan=False)
    first, calmer, failing = (each["mission"] for each in summary["variants"])
    # Each member drifts with its wind from 200 s until it arrives at 800 s.
    misses = 600 * np.abs(WINDS)
    gained = np.mean((misses > 700) & (misses / 2 <= 700))
    assert first["gets_home"]["value"] == np.mean(misses <= 700)
    assert calmer["gets_home"]["difference"]["value"] == pytest.approx(gained)
    miss = calmer["home_miss_cep_m"]["difference"]
    assert miss["value"] == pytest.approx(-np.sort(misses)[49] / 2)
    assert miss["interval"][0] < -300 * np.sqrt(2 * np.log(2)) < miss["interval"][1]
    assert miss["shows"] == "less"
    assert failing["gets_home"]["difference"]["value"] == -np.sum(misses[:20] <= 700) / MEMBERS
    unbounded = {"value": None, "interval": [None, None], "shows": "more"}
    assert failing["home_miss_r95_m"]["difference"] == unbounded
    ins = summary["variants"][2]["methods"]["ins"]
    assert (ins["compared_with"], ins["failed"]["difference"]["value"]) == ("adaptive", 0.2)
    assert variant_tables(summary)[1].rows[1][-1] == "+∞ *"


def test_the_page_opens_with_its_answer_and_keeps_values_as_text(variants):
    summary = compare_variants(variants)
    headline = variants_headline(summary)
    assert headline.startswith(f"Of 3 variants, the one with key={MARKUP} does best: ")
    assert "of the members get home, against" in headline
    assert "chance" not in headline
    page = variants_report(variants, summary | {"headline": headline, "warnings": []})
    assert "<b>" not in page
    assert page.count("<img") == 3


def test_a_difference_that_may_be_chance_is_called_so():
    summary = compare_variants([variant(1), variant(2, failed=2)])
    assert "that may be chance. Getting home means ending within" in variants_headline(summary)


def test_the_headline_says_that_the_best_variant_gives_up_its_route():
    returning = variant("return", scale=0.1)
    made_up.give_up(returning.results, slice(30), 250, 2)
    headline = variants_headline(compare_variants([variant("carry-on"), returning]))
    assert "30 % of the members give up their route. Getting home means ending within" in headline


def test_a_method_that_a_variant_lacks_is_nan_in_the_joined_records(variants):
    has_flown = join_variants(variants)["position_error"].notnull().any(["member", "time", "axis"])
    assert has_flown.sel(navigator="ins").values.tolist() == [False, False, True]


def test_a_heading_gives_a_number_its_key_and_the_interval_of_the_table():
    summary = compare_variants([variant(1), variant(2, scale=0.5)])
    figures, differences = variant_tables(summary)[:2]
    assert differences.title.startswith("Paired differences from key = 1 ")
    first = variant_figures(summary)[0]
    assert first.label == "Gets home: key = 1"
    assert figures.rows[0][1].endswith(f"({first.detail.removesuffix(' %')})")


def test_a_member_that_has_failed_does_not_give_up_its_route():
    failing = variant(2, failed=10)
    made_up.give_up(failing.results, slice(30), 400, 2)
    _, second = compare_variants([variant(1), failing])["variants"]
    assert second["mission"]["gives_up_route"]["value"] == 0.2
