"""The examples in the docs work."""

import re

import pytest

from jaxnav.aircraft import load_aircraft, trim
from jaxnav.simulation import load_scenario
from jaxnav.simulation._build import build_simulator
from tests.support import ROOT


def examples(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def test_the_aircraft_flies(tmp_path):
    (tmp_path / "trainer.toml").write_text(examples("aircraft.md", "toml")[0])
    assert 0.3 < trim(load_aircraft(tmp_path / "trainer.toml"), 54, 1000).controls[-1] < 0.9


def test_the_scenario_can_be_flown(tmp_path):
    (tmp_path / "fiji.toml").write_text(examples("scenarios.md", "toml")[0])
    assert build_simulator(load_scenario(tmp_path / "fiji.toml")).aircraft.name == "navion"


@pytest.mark.parametrize(
    "code",
    [code for page in ("python.md", "analysis.md", "live.md") for code in examples(page, "python")],
    ids=lambda _: "",
)
def test_python_examples_print_finite_results(code, capsys):
    exec(code, {"__name__": "__main__"})
    printed = capsys.readouterr().out
    assert re.search(r"\d\.\d", printed)
    assert not re.search(r"\b(nan|inf|None)\b", printed)
