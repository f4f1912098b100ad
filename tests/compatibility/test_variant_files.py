"""The summary of `--vary` keeps its keys, and its variants keep their folders."""

import json
from pathlib import Path

from jaxnav.campaign.variants._comparison import FlownVariant, compare_variants
from jaxnav.commands.variants._folders import variant_folder
from jaxnav.commands.variants._scenarios import list_variants
from tests.missions import made_up

STORED = Path(__file__).with_name("variants-1") / "summary.json"


def compare():
    scenario, flown = made_up.mission(), []
    for scale, each in enumerate(list_variants({"wind.horizontal_sigma_m_s": [1, 2]}), 1):
        results = made_up.fly(scenario, made_up.random_winds(16, scale))
        flown.append(FlownVariant(each.name, each.values, variant_folder(each), scenario, results))
    return compare_variants(flown)


def keys(node, path=""):
    if not isinstance(node, dict | list):
        return {path}
    parts = node.items() if isinstance(node, dict) else enumerate(node)
    return {path}.union(*(keys(part, f"{path}/{name}") for name, part in parts))


def test_the_keys_and_the_folders_stay():
    stored, summary = json.loads(STORED.read_text(encoding="utf-8")), compare()
    assert keys(stored) <= keys(summary)
    for then, now in zip(stored["variants"], summary["variants"], strict=True):
        assert (then["name"], then["folder"]) == (now["name"], now["folder"])
