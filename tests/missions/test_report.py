"""What is written and printed of a mission."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely

import jaxnav
from jaxnav.cli._campaign_output import print_campaign
from jaxnav.commands._campaign_outputs import claim_campaign_folder, summarise_and_report
from jaxnav.commands._folder import warn_of_leftovers
from jaxnav.report import write_corridor
from tests.missions.made_up import SQUARE, circle, fail, fly, mission, random_winds
from tests.support import with_plain_spaces

NAME = "<script>[/red]$\\frac$ & \x1b]]>"
ORIGIN = (-16.8, 179.98)
KML = {"": "http://www.opengis.net/kml/2.2"}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A mission across 180°, in which everything has a name that could be taken for markup."""
    table = {
        "source": NAME,
        "notes": [NAME],
        "skipped": [dict.fromkeys(("item", "command", "reason"), NAME)],
        "keep_in": [circle(2000 + 2000j, 4000, ORIGIN, name=NAME)],
    }
    jammed = [circle(2000 + 4000j, 2500, ORIGIN, name=NAME)]
    scenario = mission(
        SQUARE, ORIGIN, [NAME] * 5, mission=table, jammed_areas=jammed, record_interval_s=10
    )
    results = fly(scenario, random_winds(12), SQUARE, ORIGIN)
    results = results.assign_coords(navigator=["<script>$\\frac$"])
    folder = tmp_path_factory.mktemp("mission")
    with claim_campaign_folder(folder, scenario):
        return folder, summarise_and_report(results, scenario, [], folder), scenario


def test_the_page_answers_first_and_names_stay_text(written):
    folder, summary, _ = written
    page = (folder / "report.html").read_text(encoding="utf-8")
    home = summary["mission"]["gets_home"]["members"]
    order = [f"{home} of 12 simulated", "Get home", "Fly at least 72", "really flies", "battery"]
    assert sorted(order, key=page.index) == order
    assert "<script" not in page
    assert "2 (&lt;script&gt;[/red]" in page
    assert json.loads((folder / "summary.json").read_text(encoding="utf-8")) == summary


def test_the_terminal_shows_the_answer_and_the_skipped_items(written, capsys):
    print_campaign(written[1], written[0])
    text = capsys.readouterr().out
    assert "of 12 simulated flights get" in text
    assert "not flown" in text
    assert "[/red]" in text
    assert "\x1b]" not in text


def test_the_exports_are_cut_at_180_degrees_and_agree(written):
    folder, summary, _ = written
    features = json.loads((folder / "corridor.geojson").read_text(encoding="utf-8"))["features"]
    kinds = [each["properties"]["kind"] for each in features]
    assert kinds == ["corridor", "jammed", "keep-in", "route", *["waypoint"] * 4, "home"]
    shapes = [shapely.geometry.shape(each["geometry"]) for each in features]
    for part in shapely.get_parts(shapes[:4]):
        assert part.is_valid
        assert -180 <= part.bounds[0] <= part.bounds[2] <= min(part.bounds[0] + 1, 180)
    for polygon in shapely.get_parts(shapes[:3]):
        assert polygon.exterior.is_ccw
        assert not any(hole.is_ccw for hole in polygon.interiors)
    assert shapes[0].covers(shapes[3])
    assert features[1]["properties"]["name"].startswith("<script>[/red]$\\frac$ &")
    median = summary["mission"]["home_miss_m"]["median"]
    assert features[-1]["properties"]["miss_median_m"] == round(median, 1)

    root = ElementTree.parse(folder / "corridor.kml").getroot()
    assert not set("<>\x1b") & set("".join(root.itertext()))
    for placemark, shape in zip(root.findall(".//Placemark", KML), shapes, strict=True):
        points = " ".join(each.text for each in placemark.iterfind(".//coordinates", KML)).split()
        corners = np.array([point.split(",") for point in points], float)
        np.testing.assert_array_equal(corners, shapely.get_coordinates(shape))


def test_another_run_tells_of_a_corridor_that_it_leaves(written):
    with pytest.warns(jaxnav.InputWarning, match="did not write corridor.geojson, corridor.kml"):
        warn_of_leftovers(written[0], [], [])


def test_an_export_has_a_known_format_and_replaces_no_input(written, tmp_path):
    folder, summary, scenario = written
    with pytest.raises(jaxnav.InputError, match="format is not known"):
        write_corridor(tmp_path / "corridor.shp", None, summary["mission"], scenario)
    reading = scenario._note_paths(folder / "corridor.geojson")
    with pytest.raises(jaxnav.InputError, match="would overwrite an input"):
        claim_campaign_folder(folder, reading).__enter__()


def test_a_long_one_way_route_on_which_all_fail_still_gets_its_report(tmp_path):
    route = 300j * np.arange(50) + 200 * (np.arange(50) % 2)
    scenario = mission(route, record_interval_s=10)
    fail(results := fly(scenario, random_winds(4), route), slice(None), 450)
    assert summarise_and_report(results, scenario, [], tmp_path)["mission"]["corridor"] is None
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "None of 4 simulated flights gets to the last waypoint" in page
    assert "This route ends 14.7 km from home" in with_plain_spaces(page)
    assert "There is no corridor" in page
    assert "The 10 largest misses of 49 waypoints" in page
