"""A mission's summary and its corridor keep their keys and their meaning."""

import json
from pathlib import Path

import pytest

from jaxnav.campaign import build_corridor, summarise_mission
from jaxnav.report import write_corridor
from tests.missions.made_up import fly, mission

FOLDER = Path(__file__).with_name("mission-outputs-1")
ROUTE = (0, 600j)


def write_outputs(folder):
    scenario = mission(ROUTE, record_interval_s=5)
    results = fly(scenario, [-0.2, 0.1, 0.3], ROUTE, denied=(10, 99))
    corridor = build_corridor(results, scenario)
    figures = summarise_mission(results, scenario, corridor)
    (folder / "mission.json").write_text(json.dumps(figures, indent=1) + "\n", encoding="utf-8")
    write_corridor(folder / "corridor.geojson", corridor, figures, scenario)


def read_outputs(folder):
    texts = ((folder / x).read_text(encoding="utf-8") for x in ("mission.json", "corridor.geojson"))
    figures, collection = map(json.loads, texts)
    return figures, {x["properties"]["kind"]: x["properties"] for x in collection["features"]}


def test_the_stored_keys_are_still_written(tmp_path):
    write_outputs(tmp_path)
    (stored, stored_features), (figures, features) = map(read_outputs, (FOLDER, tmp_path))
    assert stored.keys() <= figures.keys()
    assert stored["corridor"].keys() <= figures["corridor"].keys()
    assert stored["waypoints"][0].keys() <= figures["waypoints"][0].keys()
    assert figures["home_miss_m"]["p95"] == pytest.approx(stored["home_miss_m"]["p95"])
    assert all(keys.keys() <= features[kind].keys() for kind, keys in stored_features.items())
