"""The generated reference is current and complete, and the site builds."""

import re
import subprocess
import sys
from typing import Annotated, Literal

import pytest
from pydantic import Field

from jaxnav.files._schema import Positive, Triple
from manual._keys import _name_type
from manual._math import convert_equations
from manual._public import docstring_of, list_exports, list_packages
from manual._reference import GENERATED
from tests.compatibility.surface import surface
from tests.support import ROOT


@pytest.mark.parametrize("page", GENERATED, ids=lambda page: page.name)
def test_a_generated_page_is_current_and_describes_everything(page):
    text = GENERATED[page]()
    assert [line for line in text.splitlines() if line.endswith("|  |")] == [], "describe these"
    assert page.read_text(encoding="utf-8") == text, "run `make docs`"


def test_every_public_name_has_a_docstring():
    exports = [each for package in list_packages() for each in list_exports(package)]
    assert len(exports) > 300
    assert [each.path for each in exports if not docstring_of(each)] == []


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        (Annotated[Positive, Field(le=90)] | None, "number > 0, ≤ 90"),
        (Triple, "3 numbers"),
        (tuple[Literal["a", "b"], ...], 'list of `"a"`, `"b"`'),
        (dict[str, tuple[float, ...]], "table of lists of numbers"),
    ],
)
def test_types_are_named_with_their_bounds(kind, words):
    assert _name_type(kind).replace("\xa0", " ") == words


def test_equations_become_mathml_or_are_refused():
    marked = r'<span class="arithmatex">\({}\)</span>'.format
    assert "<mfrac>" in convert_equations(marked(r"\frac{a}{b} &lt; 1"))
    assert convert_equations("<code>$HOME</code>") == "<code>$HOME</code>"
    for page in (marked(r"\nosuch{x}"), marked(r"\left( x"), "<p>$$ x $$</p>"):
        with pytest.raises(ValueError, match="equation"):
            convert_equations(page)


@pytest.mark.slow
def test_the_site_has_every_public_name_and_needs_no_other_file(tmp_path):
    build = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    pages = {path: path.read_text(encoding="utf-8") for path in tmp_path.rglob("*.html")}
    del pages[tmp_path / "404.html"]  # only a server shows it
    titles = {name for text in pages.values() for name in re.findall(r' id="([\w.]+)"', text)}
    titles |= {name.replace("._command.uncertainty", "") for name in titles}
    commands = (ROOT / "docs" / "reference" / "commands.md").read_text(encoding="utf-8")
    for line in surface():
        if option := re.fullmatch(r"(jaxnav\S* \w+) (--\S+)", line):
            assert option[2] in commands.split(f"## `{option[1]}`")[1].split("\n## ")[0]
        elif re.fullmatch(r"[\w.]+", line):
            assert line in titles
    for path, text in pages.items():
        loaded = re.findall(r'<(?:script|img|link)\b[^>]*? (?:src|href)="([^"#]+)', text)
        linked = re.findall(r'<a\b[^>]*? href="([^"#:]+)["#]', text)
        assert [x for x in {*loaded, *linked} if not (path.parent / x).is_file()] == [], path
