"""Every experiment runs in its quick mode."""

import re

import pytest

from experiments.__main__ import NAMES, main
from tests.support import ROOT, shared_flight

pytestmark = pytest.mark.filterwarnings("ignore::jaxnav.InputWarning")
SLOW = ("aiding", "citation", "wind_tracking", "forecast", "spoofing", "coarse_fixes")


def test_none_is_left_out():
    assert {path.stem for path in (ROOT / "experiments").glob("[a-z]*.py")} == set(NAMES)


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=[pytest.mark.slow] * (x in SLOW)) for x in NAMES]
)
def test_it_prints_finite_figures_and_draws_what_it_says(name, tmp_path, capsys):
    log = [f"--citation={shared_flight('citation_2018.csv.gz')}"] if name == "citation" else []
    main([name, "--quick", "--workers=1", f"--out={tmp_path}", *log])
    printed = capsys.readouterr().out
    assert re.search(r"\| \d", printed)
    assert not re.search(r"\b(nan|inf|None)\b", printed)
    assert bool(list(tmp_path.glob("*.png"))) == bool(re.search(r"## .*Figure", printed))


def test_the_citation_is_skipped_without_its_log(tmp_path, capsys):
    main(["citation", f"--citation={tmp_path / 'absent.csv'}"])
    assert "Skipped" in capsys.readouterr().out
