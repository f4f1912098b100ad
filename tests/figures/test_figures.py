"""`make figures` stores what is printed, goes on where it stopped, and fills the docs."""

import pytest

from experiments._setup import Setup
from figures import __main__ as figures
from figures import _fingerprint, _measure, _record
from figures._catalogue import CATALOGUE
from figures._pages import fill_page, list_pages

PRINTED = """
## A title

Each cell is in metres.

| Method | CEP | Cause |
|---|---:|---:|
| `ins` | 5.8 (5 to 6) | tilt |
| `adaptive` | ∞ | wind |

Figure: out/a.png
"""
RECORDS = {"trial": _record.parse_output(PRINTED) | {"command": "python -m experiments trial"}}


@pytest.mark.parametrize("page", list_pages(), ids=lambda page: page.name)
def test_the_docs_hold_the_stored_figures(page):
    text = page.read_text(encoding="utf-8")
    assert fill_page(text, _record.read_records()) == text, "Run `python -m figures --docs`."


def test_a_table_and_a_cell_replace_what_stood_in_their_places():
    page = "A <!-- figure trial 1; `ins`; CEP -->9<!-- / -->.\n<!-- figure trial 1 -->old<!-- / -->"
    filled = fill_page(page, RECORDS)
    assert "-->5.8 (5 to 6)<!--" in filled
    assert "|---|---:|---|\n| `ins` |" in filled
    assert "old" not in filled
    assert fill_page(filled, RECORDS) == filled
    assert fill_page(page, {}) == page
    assert _record.parse_output("| a |\n| --- |\n| 1 |")["tables"] == [["| a |", "| 1 |"]]
    assert RECORDS["trial"]["remarks"] == ["Each cell is in metres."]
    with pytest.raises(LookupError, match="no such row or column"):
        fill_page(page.replace("CEP", "R95"), RECORDS)


def test_a_table_can_leave_out_columns():
    filled = fill_page("<!-- figure trial 1; without CEP --><!-- / -->", RECORDS)
    assert "| Method | Cause |\n|---|---|\n| `ins` | tilt |\n" in filled


def test_only_a_change_of_the_code_itself_makes_a_figure_stale(tmp_path):
    texts = "x = 1\n", '"""Words."""\nx = (1)  # Why.\n', "x = 2\n"

    def edit(text):
        (path := tmp_path / "module.py").write_text(text)
        return _fingerprint._content_of(path)

    first, same, other = map(edit, texts)
    assert first == same != other


def test_a_run_stores_its_figures_and_does_not_repeat_them(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(_record, "FILE", tmp_path / "figures.json")
    monkeypatch.setattr(_measure, "WORK", tmp_path)
    monkeypatch.setattr(figures, "list_pages", list)
    assert figures.main(["lateral_modes"]) == 0
    record = _record.read_records()["lateral_modes"]
    assert record["command"] == CATALOGUE["lateral_modes"].command
    assert "12.59" in "".join(record["tables"][0])
    capsys.readouterr()
    figures.main(["lateral_modes", "turns", "--list"])
    assert capsys.readouterr().out == "turns\n"


def test_a_long_experiment_keeps_its_finished_rows(tmp_path, capsys):
    setup, flown = Setup(False, None, 0, 1, tmp_path, tmp_path, resume=True), []

    def run(stop):
        for case in setup.resumable("trial", "abc"):
            if case == stop:
                return
            flown.append(case)
            print(case)

    run(stop="b")
    run(stop=None)
    assert flown == list("abc")
    assert capsys.readouterr().out.split() == list("aabc")
