"""The manual's links and files work."""

import re

import pytest

from jaxnav.aircraft import load_aircraft, trim
from jaxnav.simulation import load_scenario
from jaxnav.simulation.scenarios._build import build_simulator
from tests.docs.pages import PAGES, examples, name_of


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(
        r"\]\(([^):#]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in titles]


def test_the_aircraft_flies(tmp_path):
    (tmp_path / "trainer.toml").write_text(examples("how-to/aircraft.md", "toml")[0])
    assert 0.3 < trim(load_aircraft(tmp_path / "trainer.toml"), 54, 1000).controls[-1] < 0.9


def test_the_scenario_can_be_flown(tmp_path):
    (tmp_path / "fiji.toml").write_text(examples("how-to/scenarios.md", "toml")[0])
    assert build_simulator(load_scenario(tmp_path / "fiji.toml")).aircraft.name == "navion"
