"""The examples in the docs work."""

import re
import shlex

import pytest
import typer.main

from jaxnav.aircraft import load_aircraft, trim
from jaxnav.cli._app import app
from jaxnav.simulation import load_scenario
from jaxnav.simulation._build import build_simulator
from sysid.cli import _app as sysid_app
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(
        r"\]\(([^):#]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in titles]


def test_commands_have_the_options_that_they_are_shown_with():
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES).replace("\\\n", "")
    lines = [
        x for x in re.findall(r"^jaxnav(?:-sysid)? [a-z]+ .*--.*", text, re.M) if "[-" not in x
    ]
    assert len(lines) > 20
    for program, name, *arguments in (shlex.split(line, comments=True) for line in lines):
        commands = typer.main.get_command(app if program == "jaxnav" else sysid_app).commands
        commands[name].make_context(name, arguments)


def test_the_aircraft_flies(tmp_path):
    (tmp_path / "trainer.toml").write_text(examples("aircraft.md", "toml")[0])
    assert 0.3 < trim(load_aircraft(tmp_path / "trainer.toml"), 54, 1000).controls[-1] < 0.9


def test_the_scenario_can_be_flown(tmp_path):
    (tmp_path / "fiji.toml").write_text(examples("scenarios.md", "toml")[0])
    assert build_simulator(load_scenario(tmp_path / "fiji.toml")).aircraft.name == "navion"


@pytest.mark.parametrize(
    "code",
    [
        code
        for page in ("python.md", "extending.md", "analysis.md", "live.md")
        for code in examples(page, "python")
    ],
    ids=lambda _: "",
)
def test_python_examples_print_finite_results(code, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(code, {"__name__": "__main__"})
    printed = capsys.readouterr().out
    assert re.search(r"\d\.\d", printed)
    assert not re.search(r"\b(nan|inf|None)\b", printed)
